"""Rows of lags, the sizes of their transforms, and the bound that makes rounding exact."""

import functools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpuhyper.core.arrays import Integers, Positions, bounds_of, spans

FFT_CELLS = 1 << 20  # complex numbers in one group of transforms, which bounds the memory
SHORTEST_BLOCK = 4096  # a record with so few lags is never cut
NO_PEAK = np.iinfo(np.int64).min


class StepRanges(NamedTuple):
    """A stretch is the steps of one row at which one y has reached the row's record."""

    firsts: Positions
    stops: Positions
    places: Positions  # where the stretches lie end to end, and where the last one ends

    def part(self, pairs: slice) -> "StepRanges":
        places = self.places[pairs.start : pairs.stop + 1]
        return StepRanges(self.firsts[pairs], self.stops[pairs], places)


class LagRows(NamedTuple):
    """A row is a run of lags that takes one Fourier transform.

    At step t of a row, y's first letter lies on index ``starts + t`` of the letters of x. Only
    those from `lows` up to `highs` count: they are one record's.
    """

    starts: Positions
    lows: Positions
    highs: Positions
    steps: Positions

    def part(self, rows: slice | NDArray[np.integer]) -> "LagRows":
        return LagRows(*(np.ascontiguousarray(column[rows]) for column in self))

    def span(self, longest: int) -> int:
        """Return the least transform length in which nothing wraps, for y up to `longest` long."""
        reach = np.minimum(self.steps + longest - 1, self.highs - self.starts)
        # Beyond the record's end the transform may wrap, but only onto the zeros before its start.
        wrapped = self.steps + longest - 1 - np.maximum(self.lows - self.starts, 0)
        return int(max(reach.max(), wrapped.max(), self.steps.max(), longest))

    def with_letters(self, x: Any, longest: int) -> tuple[Any, "LagRows"]:
        """Keep only the letters of x that the rows reach: a GPU should be sent no more."""
        high = max(int(np.minimum(self.starts + self.steps + longest - 1, self.highs).max()), 1)
        low = min(int(np.maximum(self.starts, self.lows).min()), high - 1)
        lows, highs = np.maximum(self.lows, low), np.minimum(self.highs, high)
        return x[low:high], LagRows(self.starts - low, lows - low, highs - low, self.steps)

    def repeated(self, profile: Any) -> Any:
        """Return the profile, and as much of it again as cyclic rows reach past its end."""
        reach = self.highs.max()
        return np.resize(profile, (reach, 4)) if reach > len(profile) else profile

    def stretches(self, y_lengths: Integers) -> StepRanges:
        """Return the first row's stretch for each y, then the second row's, and so on."""
        firsts = np.maximum((self.lows - self.starts + 1)[:, None] - y_lengths, 0).ravel()
        stops = self.steps.repeat(len(y_lengths))
        return StepRanges(firsts, stops, bounds_of(stops - firsts))

    def groups(self, cells_each: int, ys: int) -> Iterator[tuple["LagRows", slice, slice]]:
        """Yield several rows with all ys, or one with some: the rows, the ys, and their pairs."""
        pairs = max(FFT_CELLS // cells_each, 1)
        height = max(pairs // ys, 1)
        for row in range(0, len(self.starts), height):
            rows = self.part(slice(row, row + height))
            for low in range(0, ys, pairs):
                high = min(low + pairs, ys)
                stop = (row + len(rows.starts) - 1) * ys + high
                yield rows, slice(low, high), slice(row * ys + low, stop)


def whole_rows(bounds: Positions) -> LagRows:
    """Return a row for each of some sequences that lie end to end, to take their spectra."""
    starts, ends = bounds[:-1].copy(), bounds[1:].copy()
    return LagRows(starts, starts, ends, ends - starts)


def lag_rows(
    lows: Positions, highs: Positions, before: Any, lags: Positions, longest: int
) -> tuple[LagRows, Positions]:
    """Return rows for each record's `lags` lags from -`before`, and the record of each row.

    A record much longer than y is cut up: this is overlap-save.
    """
    block = 1 << (max(SHORTEST_BLOCK, longest * (6 if longest < 1 << 16 else 3)) - 1).bit_length()
    stride = np.where(lags <= block, np.maximum(lags, 1), block - longest + 1)
    counts = -(-lags // stride)
    owners = np.repeat(np.arange(len(lags)), counts)
    done = spans(0 * counts, counts) * stride[owners]
    steps = np.minimum(stride[owners], lags[owners] - done)
    return LagRows((lows - before)[owners] + done, lows[owners], highs[owners], steps), owners


@functools.lru_cache(maxsize=64)
def fast_length(least: int) -> int:
    """Return a length of at least `least` that has no prime factor above 5."""
    odd = [3**a * 5**b for a in range(7) for b in range(5)]
    return min(factor << (-(-least // factor) - 1).bit_length() for factor in odd)


def error_bound(x_norm: Any, y_norm: Any, length: int) -> Any:
    """Return how far a part of a correlation by FFT can be from the truth.

    Each of the three transforms has a relative error of under 7·log2(length)·2^-53 in the 2-norm
    if its twiddle factors are accurate, and the product adds 3·2^-53. The constant leaves room.
    """
    return 32 * (math.log2(length) + 1) * 2.0**-53 * x_norm * y_norm
