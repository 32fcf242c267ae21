"""What shuffled sequences would give sets the default stringency and each diagonal's z-score."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpuhyper.backends.protocol import Comparison
from gpuhyper.core.arrays import Integers, Reals

SMALL = 60  # up to this length, single dots can be told apart
_WINDOWS = ((300, 11), (3000, 15), (30_000, 21), (300_000, 31), (math.inf, 41))
_NEGLIGIBLE = 1e-15  # as a share of one window's variance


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
    x_letters: int
    y_letters: int

    @classmethod
    def of(cls, is_dot: NDArray[np.bool_], x: Integers, y: Integers) -> "Composition":
        x_shares, y_shares = (
            np.bincount(codes, minlength=size) / max(len(codes), 1)
            for codes, size in zip((x, y), is_dot.shape, strict=True)
        )
        by_x, by_y = is_dot @ y_shares, x_shares @ is_dot
        chance = float(x_shares @ by_x)
        variances = x_shares @ (by_x - chance) ** 2, y_shares @ (by_y - chance) ** 2
        return cls(chance, float(variances[0]), float(variances[1]), len(x), len(y))


def default_window(n: int, m: int) -> int:
    if max(n, m) <= SMALL:
        return 1
    return max(min(next(window for length, window in _WINDOWS if max(n, m) <= length), n, m), 1)


def default_stringency(window: int, n: int, m: int, chance: float) -> int:
    """Return the lowest stringency at which chance leaves a picture nearly white."""
    if not n or not m:
        return window
    expected = n * m * _at_least(window, chance, np.arange(1, window + 1))
    return min(1 + int(np.count_nonzero(expected > min(max(n, m) / 4, 500))), window)


def kept_share(window: int, stringency: int, chance: float) -> float:
    """Return the chance that a window is kept."""
    return float(_at_least(window, chance, stringency))


def opening_share(window: int, stringency: int, chance: float) -> float:
    """Return the chance that a window is kept, and the one before it on its diagonal is not."""
    return float(binomial(window - 1, chance)[stringency - 1]) * chance * (1 - chance)


def _covariances(window: int, stringency: int, chance: float) -> Iterator[tuple[int, float]]:
    """Yield each shift at which two windows overlap, and the covariance of their being kept."""
    kept = kept_share(window, stringency, chance)
    for shift in range(1, window):
        needed = stringency - np.arange(window - shift + 1)
        both = binomial(window - shift, chance) @ _at_least(shift, chance, needed) ** 2
        yield shift, both - kept**2


def _pairs_by_lag(x: NDArray[np.bool_], y: NDArray[np.bool_]) -> Integers:
    """Count at each lag the true places of x that stand opposite true places of y."""
    lags = len(x) + len(y) - 1
    size = 1 << (lags - 1).bit_length()
    sums = np.fft.irfft(np.fft.rfft(x, size) * np.fft.rfft(y[::-1], size), size)
    return np.rint(sums[:lags]).astype(np.int64)


def expectation(comparison: Comparison, composition: Composition) -> tuple[Integers, Any, Any]:
    """Return each diagonal's windows, and the mean and variance of how many of them are kept.

    The comparison is of one record with one record, and neither is shorter than the window.
    """
    window, stringency, chance = comparison.window, comparison.stringency, composition.chance
    x, y = (fits[: len(fits) - window + 1] for fits in (comparison.x_fits, comparison.y_fits))
    has_gaps = not (x.all() and y.all())
    if has_gaps:
        windows = _pairs_by_lag(x, y)
    else:
        lags = np.arange(1 - len(y), len(x))
        windows = np.minimum(len(x), len(y) + lags) - np.maximum(lags, 0)
    kept = kept_share(window, stringency, chance)
    variance = windows * kept * (1 - kept)
    for shift, covariance in _covariances(window, stringency, chance):
        if not has_gaps:
            overlapping = np.maximum(windows - shift, 0)
        elif covariance > _NEGLIGIBLE * kept * (1 - kept):
            x, y = (fits & np.append(fits[1:], False) for fits in (x, y))
            overlapping = _pairs_by_lag(x, y)
        else:  # it only falls from here on
            break
        variance = variance + 2 * overlapping * covariance
    # Shuffling, unlike drawing letters afresh, leaves the composition as it is.
    slope = window * binomial(window - 1, chance)[stringency - 1]
    n, m = max(composition.x_letters, 1), max(composition.y_letters, 1)
    fixed = (windows * slope) ** 2 * (composition.x_variance / n + composition.y_variance / m)
    return windows, windows * kept, np.maximum(variance - fixed, 0)
