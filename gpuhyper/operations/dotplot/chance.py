"""What shuffled sequences would give sets the default stringency and each diagonal's z-score."""

import math
from collections.abc import Iterator, Sequence
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpuhyper.backends.protocol.dots import Comparison
from gpuhyper.core.arrays import Integers, Reals, bounds_of, overlaps_of, spans
from gpuhyper.operations.dotplot.sides import Side

Rule = tuple[int, int]  # the window and the stringency

SMALL = 60  # up to this length, single dots can be told apart
BY_FFT_FROM = 1 << 21  # diagonals of rectangles, past which transforms count them sooner
_WINDOWS = ((300, 11), (3000, 15), (30_000, 21), (300_000, 31), (math.inf, 41))
_NEGLIGIBLE = 1e-15  # as a share of one window's variance


def binomial(trials: int, chances: Any) -> Reals:
    """Return the chance of each number of successes, along a new last axis."""
    successes, chances = np.arange(trials + 1), np.asarray(chances)[..., None]
    is_open = (chances > 0) & (chances < 1)
    factorials = np.append(0, np.cumsum(np.log(successes[1:])))
    ways, inside = factorials[-1] - factorials - factorials[::-1], np.where(is_open, chances, 0.5)
    spread = np.exp(ways + successes * np.log(inside) + successes[::-1] * np.log1p(-inside))
    return np.where(is_open, spread, successes == np.rint(chances) * trials)


def _at_least(trials: int, chances: Any, needed: Any) -> Any:
    each = binomial(trials, chances)
    tails = np.cumsum(np.insert(each[..., ::-1], 0, 0, axis=-1), axis=-1)
    return tails[..., trials + 1 - np.clip(needed, 0, trials + 1)]


class Composition(NamedTuple):
    """How each pair's cells fare when the letters of both are in random order."""

    chances: Reals  # that a cell is a dot
    spreads: Reals  # the variance of that chance if the letters were drawn afresh

    @classmethod
    def of(cls, is_dot: NDArray[np.bool_], xs: Integers, ys: Integers) -> "Composition":
        """Take each record's count of each letter. The result is [x, y]."""
        n, m = (np.maximum(counts.sum(axis=1), 1) for counts in (xs, ys))
        by_x, by_y = ys @ is_dot.T, xs @ is_dot
        chances = xs @ by_x.T / np.outer(n, m)
        x_squares = xs[:, None] * (by_x / m[:, None] - chances[..., None]) ** 2
        y_squares = ys * ((by_y / n[:, None])[:, None] - chances[..., None]) ** 2
        return cls(chances, x_squares.sum(axis=2) / n[:, None] ** 2 + y_squares.sum(axis=2) / m**2)

    @classmethod
    def of_pair(cls, is_dot: NDArray[np.bool_], x: Side, y: Side) -> "Composition":
        xs = np.bincount(x.compared_codes(), minlength=is_dot.shape[0])[None]
        ys = np.bincount(y.compared_codes(), minlength=is_dot.shape[1])[None]
        return cls(*(column[0] for column in cls.of(is_dot, xs, ys)))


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


def _covariances(window: int, stringency: int, chances: Reals) -> Iterator[Reals]:
    """Yield the covariance of two windows' being kept, at each shift from 0 while they overlap."""
    kept = _at_least(window, chances, stringency)
    yield kept * (1 - kept)
    for shift in range(1, window):
        needed = stringency - np.arange(window - shift + 1)
        both = binomial(window - shift, chances) * _at_least(shift, chances, needed) ** 2
        yield both.sum(axis=1) - kept**2


def _pairs_by_lag(x: NDArray[np.bool_], y: NDArray[np.bool_]) -> Integers:
    """Count at each lag the true places of x that stand opposite true places of y."""
    lags = len(x) + len(y) - 1
    size = 1 << (lags - 1).bit_length()
    sums = np.fft.irfft(np.fft.rfft(x, size) * np.fft.rfft(y[::-1], size), size)
    return np.rint(sums[:lags]).astype(np.int64)


def _against_chance(
    rule: Rule,
    composition: Composition,
    pairs: Any,
    windows: Integers,
    dots: Integers,
    variance: Reals,
) -> tuple[Any, ...]:
    """Return the windows and dots of these pairs' diagonals, the dots' mean and their z-scores."""
    window, stringency = rule
    mean = windows * _at_least(window, composition.chances, stringency)[pairs]
    # Shuffling, unlike drawing letters afresh, leaves the composition as it is.
    slopes = window * binomial(window - 1, composition.chances)[:, stringency - 1]
    variance = variance - (windows * slopes[pairs]) ** 2 * composition.spreads[pairs]
    zscores = (dots - mean) / np.sqrt(np.where(variance > 1e-12 * mean, variance, np.inf)) + 0.0
    return windows, dots, mean, zscores


class Rectangles(NamedTuple):
    """A rectangle is an unbroken run of one pair's windows in x, against one in y."""

    pairs: Integers
    lags: Integers  # of its first cell
    heights: Integers
    widths: Integers

    @classmethod
    def of(cls, pairs: Any, x_runs: Sequence[Integers], y_runs: Sequence[Integers]) -> "Rectangles":
        """Take the starts and the lengths of the runs, and the pair of each [x's run, y's run]."""
        (x_starts, heights), (y_starts, widths) = x_runs, y_runs
        columns = pairs, x_starts[:, None] - y_starts, heights[:, None], widths
        return cls(*map(np.ravel, np.broadcast_arrays(*columns)))


def diagonals_of(heights: Integers, widths: Integers) -> float:
    """Count the diagonals of the rectangles that pair every height with every width."""
    rows, columns = len(heights), len(widths)
    return float(heights.sum()) * columns + float(widths.sum()) * rows - rows * columns


def _by_lag(
    rule: Rule, composition: Composition, rectangles: Rectangles
) -> tuple[Integers, Integers, Integers, Reals]:
    """Return each rectangle's diagonals: their pairs, lags, windows and variance by chance."""
    counts = rectangles.heights + rectangles.widths - 1
    pairs, shifts, heights, widths = (column.repeat(counts) for column in rectangles)
    lags = spans(1 - rectangles.widths, counts)
    windows = overlaps_of(lags, widths, heights)
    # At a shift s, each of two orders has `windows` - s pairs of windows.
    terms = np.column_stack(list(_covariances(*rule, composition.chances)))
    terms[:, 1:] *= 2
    reach = pairs * rule[0] + np.minimum(windows, rule[0]) - 1
    sums, moments = (np.cumsum(terms * s, axis=1).take(reach) for s in (1, np.arange(rule[0])))
    return pairs, lags + shifts, windows, windows * sums - moments


def diagonal_columns(
    rule: Rule,
    composition: Composition,
    x_windows: Integers,
    y_windows: Integers,
    dots: Integers,
    rectangles: Rectangles | None = None,
) -> tuple[Any, ...]:
    """Return lags, windows, dots, their mean by chance and z-scores.

    Each pair has room for so many windows in x and in y, at least one, and its diagonals follow the
    last's. If some windows are missing, the `rectangles` hold the others.
    """
    numbers = np.arange(len(x_windows))
    if rectangles is None:
        whole = Rectangles(numbers, 0 * numbers, x_windows, y_windows)
        pairs, lags, windows, variance = _by_lag(rule, composition, whole)
        return lags, *_against_chance(rule, composition, pairs, windows, dots, variance)
    counts = x_windows + y_windows - 1
    # Windows of two rectangles share no cell, so their variances add up.
    pairs, lags, *terms = _by_lag(rule, composition, rectangles)
    rows = (bounds_of(counts)[:-1] + y_windows - 1)[pairs] + lags
    totals, variance = (np.bincount(rows, values, len(dots)).astype(float) for values in terms)
    pairs, lags, windows = numbers.repeat(counts), spans(1 - y_windows, counts), totals.astype(int)
    return lags, *_against_chance(rule, composition, pairs, windows, dots, variance)


def pair_columns(
    comparison: Comparison, sides: tuple[Side, Side], dots: Integers
) -> tuple[Any, ...]:
    """Return what `diagonal_columns` does, for one record against one record."""
    rule = comparison.window, comparison.stringency
    composition = Composition.of_pair(comparison.is_dot, *sides)
    x, y = (fits[: len(fits) - rule[0] + 1] for fits in (comparison.x_fits, comparison.y_fits))
    pair = rule, composition, np.array([len(x)]), np.array([len(y)]), dots
    if x.all() and y.all():
        return diagonal_columns(*pair)
    x_runs, y_runs = (side.runs(comparison.window) for side in sides)
    if diagonals_of(x_runs[1], y_runs[1]) <= BY_FFT_FROM:
        return diagonal_columns(*pair, Rectangles.of(0, x_runs, y_runs))
    windows, covariances = _pairs_by_lag(x, y), _covariances(*rule, composition.chances)
    variance = windows * (own := next(covariances))
    for covariance in takewhile(lambda c: c > _NEGLIGIBLE * own, covariances):  # it only falls
        x, y = (fits & np.append(fits[1:], False) for fits in (x, y))
        variance += 2 * _pairs_by_lag(x, y) * covariance
    lags = np.arange(1 - len(y), len(x))
    return lags, *_against_chance(rule, composition, 0, windows, dots, variance)
