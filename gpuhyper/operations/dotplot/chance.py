"""What shuffled sequences would give sets the default stringency and each diagonal's z-score."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpuhyper.core.arrays import Integers, Reals

SMALL = 60  # up to this length, single dots can be told apart
_WINDOWS = ((300, 11), (3000, 15), (30_000, 21), (300_000, 31), (math.inf, 41))


def binomial(trials: int, chance: float) -> Reals:
    """Return the chance of each number of successes."""
    successes = np.arange(trials + 1)
    if not 0 < chance < 1:
        return (successes == round(chance) * trials).astype(float)
    factorials = np.append(0, np.cumsum(np.log(successes[1:])))
    ways = factorials[-1] - factorials - factorials[::-1]
    return np.exp(ways + successes * math.log(chance) + successes[::-1] * math.log1p(-chance))


def _at_least(trials: int, chance: float, needed: Any) -> Any:
    tail = np.append(np.cumsum(binomial(trials, chance)[::-1])[::-1], 0)
    return tail[np.clip(needed, 0, trials + 1)]


class Composition(NamedTuple):
    """A composition says how cells fare when the letters of each sequence are in random order."""

    chance: float  # that a cell is a dot
    x_variance: float  # of that chance, from one letter of x to another
    y_variance: float

    @classmethod
    def of(cls, is_dot: NDArray[np.bool_], x: Integers, y: Integers) -> "Composition":
        x_shares, y_shares = (
            np.bincount(codes, minlength=size) / max(len(codes), 1)
            for codes, size in zip((x, y), is_dot.shape, strict=True)
        )
        by_x, by_y = is_dot @ y_shares, x_shares @ is_dot
        chance = float(x_shares @ by_x)
        variances = x_shares @ (by_x - chance) ** 2, y_shares @ (by_y - chance) ** 2
        return cls(chance, *map(float, variances))


def default_window(n: int, m: int) -> int:
    if max(n, m) <= SMALL:
        return 1
    return max(min(next(window for length, window in _WINDOWS if max(n, m) <= length), n, m), 1)


def default_stringency(window: int, n: int, m: int, chance: float) -> int:
    """Return the lowest stringency at which chance leaves a picture nearly white."""
    expected = n * m * _at_least(window, chance, np.arange(1, window + 1))
    return min(1 + int(np.count_nonzero(expected > min(max(n, m) / 4, 500))), window)


def expectation(
    windows: Integers, window: int, stringency: int, composition: Composition, n: int, m: int
) -> tuple[Any, Any]:
    """Return the mean and variance of the kept cells on diagonals with this many windows."""
    chance = composition.chance
    kept = float(_at_least(window, chance, stringency))
    variance = windows * kept * (1 - kept)
    for shift in range(1, window):  # windows that overlap are kept together
        needed = stringency - np.arange(window - shift + 1)
        both = binomial(window - shift, chance) @ _at_least(shift, chance, needed) ** 2
        variance = variance + 2 * np.maximum(windows - shift, 0) * (both - kept**2)
    # Shuffling, unlike drawing letters afresh, leaves the composition as it is.
    slope = window * binomial(window - 1, chance)[stringency - 1]
    fixed = (windows * slope) ** 2 * (composition.x_variance / n + composition.y_variance / m)
    return windows * kept, np.maximum(variance - fixed, 0)
