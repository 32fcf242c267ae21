"""Runs of kept cells are turned into counts, into dots and into segments."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from gpuhyper.backends.protocol.dots import Comparison, DotBackend
from gpuhyper.backends.reference import dots as reference
from gpuhyper.core.arrays import Integers, spans
from gpuhyper.core.errors import TooManyResultsError
from gpuhyper.core.progress import Progress
from gpuhyper.execution.backend import Backend
from gpuhyper.execution.threads import Split, ordered_map

# A task is one launch on a GPU, which must end before a display's driver stops it.
CELLS_PER_TASK = {"cuda": 1 << 34, "cpu": 1 << 32, "reference": 1 << 26}
CAPACITY = 1 << 20  # runs, or dots, at a time


def _module_for(backend: Backend, comparison: Comparison) -> DotBackend:
    """Return the back end's module for letters, and the reference's for profiles.

    The fast back ends know 16 letters, and a profile has a letter for each position.
    """
    return backend.dots if comparison.x.dtype == comparison.y.dtype == np.uint8 else reference


def _row_band(comparison: Comparison, rows: range) -> Comparison:
    """Return the comparison of only those windows that start in these rows."""
    reach = slice(rows.start, rows.stop + comparison.window - 1)
    return comparison._replace(x=comparison.x[reach], x_fits=comparison.x_fits[reach])


def _pieces_of(whole: range, size: int) -> list[range]:
    return [whole[at : at + max(size, 1)] for at in range(0, len(whole), max(size, 1))]


def _row_bands(backend: Backend, comparison: Comparison) -> list[range]:
    n, m, window = len(comparison.x), len(comparison.y), comparison.window
    rows = range(n - window + 1 if m >= window else 0)
    share = max(-(-len(rows) // len(backend.workers())), 4096)
    return _pieces_of(rows, min(CELLS_PER_TASK[backend.name] // (m + 1), share))


def _quarters(whole: range) -> Split[range]:
    return Split(_pieces_of(whole, -(-len(whole) // 4)))


def add_kept_cells(
    backend: Backend,
    comparison: Comparison,
    x_bins_of: Callable[[Integers], Integers],
    y_bins: Integers,
    counts: Integers,
    progress: Progress,
) -> None:
    """Add each kept cell to ``counts[x_bins_of(i) + y_bins[j]]``. The bins ascend with i."""
    y_bin_count = y_bins.max(initial=0) + 1

    def work(worker: Backend, rows: range) -> tuple[int, Integers, int]:
        part = _row_band(comparison, rows)
        x_bins = x_bins_of(rows.start + np.arange(len(part.x)))
        first, x_bins = x_bins[0], x_bins - x_bins[0]
        size = x_bins[len(rows) - 1] + y_bin_count
        return first, _module_for(worker, comparison).tally(part, x_bins, y_bins, size), len(rows)

    for first, found, rows in ordered_map(work, _row_bands(backend, comparison), backend.workers()):
        counts[first : first + len(found)] += found
        progress(rows * len(comparison.y))


def dots_of(backend: Backend, comparison: Comparison) -> Iterator[tuple[Integers, Integers, int]]:
    """Yield for each band of rows the kept cells' i and j, in no order, and the band's height."""

    def work(worker: Backend, rows: range) -> Any:
        part, capacity = _row_band(comparison, rows), max(CAPACITY, len(comparison.y))
        room = min(capacity, len(rows) * len(comparison.y))
        try:
            starts, lags, lengths = _module_for(worker, comparison).runs(part, part.lags, room).T
        except TooManyResultsError:
            return _quarters(rows)
        if lengths.sum() > capacity:
            return _quarters(rows)
        i = spans(starts, lengths)
        return rows.start + i, i - np.repeat(lags, lengths), len(rows)

    return ordered_map(work, _row_bands(backend, comparison), backend.workers())


def _covered_spans(runs: Integers, window: int) -> tuple[Integers, Integers, Integers]:
    """Return the lags, starts and ends of the cells that runs cover, joining runs that overlap."""
    starts, lags, lengths = runs[np.lexsort((runs[:, 0], runs[:, 1]))].T
    ends = starts + lengths + window - 1
    is_new = np.append(True, (np.diff(lags) != 0) | (starts[1:] > ends[:-1]))[: len(lags)]
    return lags[is_new], starts[is_new], ends[np.roll(is_new, -1)]


def _excess(comparison: Comparison, lags: Integers, edges: Integers, inward: int) -> Integers:
    """Count the cells at one end of each segment that are only there because a window is wide.

    Each dot earns a point, and a miss costs what makes a window at the stringency come out even.
    The end is where the score is lowest, so a chance dot beyond a miss does not count.
    """
    i = edges[:, None] + inward * np.arange(comparison.window - 1)
    dots = comparison.are_dots(i, i - lags[:, None])
    scores = np.where(dots, comparison.window - comparison.stringency, -comparison.stringency)
    totals = np.column_stack([np.zeros(len(lags), int), np.cumsum(scores, axis=1)])
    return comparison.window - 1 - totals[:, ::-1].argmin(axis=1)


def _trimmed(
    module: DotBackend, comparison: Comparison, lags: Integers, starts: Integers, ends: Integers
) -> Integers:
    """Return the segments without the excess at their ends, as rows of (lag, start, end, dots)."""
    if comparison.stringency < comparison.window:
        first = starts + _excess(comparison, lags, starts, 1)
        last = ends - _excess(comparison, lags, ends - 1, -1)
        starts = np.where(first < last, first, starts)
        ends = np.where(first < last, last, ends)
    dots = module.dots_along(comparison, np.column_stack([starts, lags, ends - starts]))
    return np.column_stack([lags, starts, ends, dots])


def segments_of(
    backend: Backend, comparison: Comparison, lags: range
) -> Iterator[tuple[Integers, int]]:
    """Yield each band of lags as ordered rows of (lag, start, end, dots), with its width."""
    if (shorter := min(len(comparison.x), len(comparison.y))) < comparison.window:
        return iter(())

    def work(worker: Backend, some: range) -> Any:
        capacity = min(max(CAPACITY // comparison.window, shorter), len(some) * shorter)
        module = _module_for(worker, comparison)
        try:
            found = _covered_spans(module.runs(comparison, some, capacity), comparison.window)
        except TooManyResultsError:
            return _quarters(some)
        slab = CAPACITY // comparison.window + 1
        cuts = range(slab, len(found[0]), slab)
        parts = zip(*(np.split(column, cuts) for column in found), strict=True)
        return np.concatenate([_trimmed(module, comparison, *part) for part in parts]), len(some)

    bands = _pieces_of(lags, CELLS_PER_TASK[backend.name] // shorter)
    return ordered_map(work, bands, backend.workers())
