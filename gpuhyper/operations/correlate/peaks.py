"""The highest lags of many sequences against many are found in bins of about one length."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gpuhyper.backends.protocol import Strings
from gpuhyper.backends.spectra import FFT_CELLS, NO_PEAK, Rows, lag_rows
from gpuhyper.core.alphabet import Codes
from gpuhyper.core.arrays import Integers, bounds_of, spans
from gpuhyper.core.progress import advance
from gpuhyper.execution.backend import Backend
from gpuhyper.execution.threads import ordered_map
from gpuhyper.operations.correlate.options import CorrelationOptions

_LAGS_PER_TASK = {"cuda": 1 << 27, "cpu": 1 << 21, "reference": 1 << 18}
_PEAKS_PER_TASK = 1 << 20


class Peaks(NamedTuple):
    xs: Integers
    ys: Integers
    lags: Integers
    heights: Integers

    @classmethod
    def join(cls, parts: Sequence["Peaks"]) -> "Peaks":
        return cls(*(np.concatenate(column) for column in zip(_NONE, *parts, strict=True)))

    def highest(self, count: int, strands: int = 1) -> "Peaks":
        """Return each pair's best peaks in order. Each run of `strands` ys competes as one."""
        order = np.lexsort((self.lags, self.ys, -self.heights, self.ys // strands, self.xs))
        is_first = np.diff(self.xs[order], prepend=-1) != 0
        is_first |= np.diff(self.ys[order] // strands, prepend=-1) != 0
        places = np.arange(len(order))
        ranks = places - np.maximum.accumulate(places * is_first)
        return Peaks(*(column[order[ranks < count]] for column in self))


_NONE = Peaks(*np.zeros((4, 0), np.int64))


class _Task(NamedTuple):
    x: Codes
    rows: Rows
    owners: Integers  # each row's record and first lag
    ys: Strings
    y_numbers: Integers


def _bins(lengths: Integers, per_doubling: int) -> Iterator[Integers]:
    """Yield the indices of about equal lengths, leaving out length 0, which has no lags."""
    keys = np.where(lengths > 0, np.ceil(per_doubling * np.log2(np.maximum(lengths, 16))), 0)
    return (np.flatnonzero(keys == key) for key in np.unique(keys[keys > 0]))


def _repeated(xs: Strings, more: int) -> Strings:
    lengths = xs.lengths
    grown = (lengths + more) * (lengths > 0)
    at = spans(0 * lengths, grown) % np.repeat(lengths, grown) + np.repeat(xs.bounds[:-1], grown)
    return Strings(xs.codes[at], bounds_of(grown))


def _covered(codes: Codes, rows: Rows, longest: int) -> tuple[Codes, Rows]:
    """Keep only the letters that the rows reach, which is all that a GPU should be sent."""
    low = int(np.maximum(rows.starts, rows.lows).min())
    high = int(np.minimum(rows.starts + rows.steps + longest - 1, rows.highs).max())
    lows, highs = np.maximum(rows.lows, low), np.minimum(rows.highs, high)
    return codes[low:high], Rows(rows.starts - low, lows - low, highs - low, rows.steps)


def _tasks(
    xs: Strings, ys: Sequence[Codes], count: int, cyclic: bool, lags: int
) -> Iterator[_Task]:
    y_lengths = np.array([len(y) for y in ys], np.int64)
    for y_bin in _bins(y_lengths, 1):
        longest = int(y_lengths[y_bin].max())
        letters = _repeated(xs, longest - 1) if cyclic else xs
        before = 0 if cyclic else longest - 1
        counts = (xs.lengths + before) * (xs.lengths > 0)
        rows, owners = lag_rows(letters.bounds[:-1], letters.bounds[1:], before, counts, longest)
        for row_bin in _bins(rows.steps, 3):
            span = rows.part(row_bin).span(longest)
            for numbers in np.array_split(y_bin, -(-len(y_bin) // max(FFT_CELLS // span, 1))):
                group = Strings.of([ys[number] for number in numbers])
                each = min(lags // span, _PEAKS_PER_TASK // count) // len(numbers) + 1
                for part in np.array_split(row_bin, -(-len(row_bin) // each)):
                    some = rows.part(part)
                    origins = np.column_stack([owners[part], some.starts - some.lows])
                    yield _Task(*_covered(letters.codes, some, longest), origins, group, numbers)


def find_peaks(
    backend: Backend, xs: Strings, ys: Sequence[Codes], count: int, options: CorrelationOptions
) -> Peaks:
    """Return the `count` highest lags of each pair.

    `ys` has each y on each of the options' strands.
    """
    table, strands = options.encoding.table, len(options.strands)

    def work(worker: Backend, task: _Task) -> Peaks:
        most = min(count, int(task.rows.steps.max()))
        steps, heights = worker.correlate.peaks(
            table, task.x, task.rows, task.ys, most, options.method
        )
        advance(task.rows.steps.sum() * len(task.y_numbers))
        row, which, _ = found = np.nonzero(heights != NO_PEAK)
        records, first_lags = task.owners[row].T
        return Peaks(records, task.y_numbers[which], first_lags + steps[found], heights[found])

    tasks = _tasks(xs, ys, count, options.cyclic, _LAGS_PER_TASK[backend.name])
    held: list[Peaks] = []
    size, limit = 0, _PEAKS_PER_TASK
    for peaks in ordered_map(work, tasks, backend.workers()):
        held.append(peaks)
        if (size := size + len(peaks.xs)) > limit:
            held = [Peaks.join(held).highest(count, strands)]
            size = len(held[0].xs)
            limit = max(limit, 2 * size)
    return Peaks.join(held).highest(count, strands)
