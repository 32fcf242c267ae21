"""The highest lags of many sequences against many are found in bins of about one length."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gpuhyper.backends.kept_spectra import Shelf, Shelves
from gpuhyper.backends.protocol.correlate import sorted_peaks
from gpuhyper.backends.protocol.strings import Strings
from gpuhyper.backends.spectra import NO_PEAK
from gpuhyper.backends.standard_scores import Chance
from gpuhyper.core.arrays import Integers, Reals
from gpuhyper.core.progress import advance
from gpuhyper.correlating.chance import chances_of, letter_moments, usable_variance
from gpuhyper.correlating.narrow import is_narrow, narrow_real_parts
from gpuhyper.correlating.options import CorrelationOptions
from gpuhyper.correlating.tasks import Task, tasks_for
from gpuhyper.execution.backend import Backend
from gpuhyper.execution.threads import ordered_map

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
        pairs = self.xs * (self.ys.max(initial=0) + 1) + self.ys // strands
        order = np.argsort(pairs, kind="stable")
        is_first = np.diff(pairs[order], prepend=-1) != 0
        if not is_first.all():
            order = np.lexsort((self.lags, self.ys, -self.heights, pairs))
        places = np.arange(len(order))
        ranks = places - np.maximum.accumulate(places * is_first)
        return Peaks(*(column[order[ranks < count]] for column in self))


_NONE = Peaks(*np.zeros((4, 0), np.int64))


def _chance(task: Task, x_moments: Reals, y_moments: Reals) -> Chance:
    xs, ys = np.meshgrid(task.owners[:, 0], task.y_numbers, indexing="ij")
    chances = chances_of(x_moments, y_moments, xs.ravel(), ys.ravel())
    chance, variance = chances.reshape(2, *xs.shape)
    return Chance.of(144 * chance, 144 * np.sqrt(usable_variance(chance, variance)))


def find_peaks(
    backend: Backend,
    xs: Strings,
    ys: Strings,
    count: int,
    options: CorrelationOptions,
    shelf: Shelf | None,
) -> Peaks:
    """Return the `count` highest lags of each pair.

    `ys` has each y on each of the options' strands, and their spectra are kept on any `shelf`.
    """
    strands = len(options.strands)
    if options.by_zscore:  # which is of the matches, in any encoding
        options = replace(options, encoding_name="hypercomplex")
        moments = letter_moments(backend, xs), letter_moments(backend, ys)

    def work(worker: Backend, task: Task) -> Peaks:
        pairs, chance = task.pairs, _chance(task, *moments) if options.by_zscore else None
        most = min(count, int(pairs.rows.steps.max()))
        if options.max_lag is not None and is_narrow(pairs):
            steps, heights = sorted_peaks(pairs, narrow_real_parts(worker, pairs), most, chance)
        else:
            steps, heights = worker.correlate.peaks(pairs, most, chance)
        advance(pairs.rows.steps.sum() * len(task.y_numbers))
        row, which, _ = found = np.nonzero(heights != NO_PEAK)
        records, first_lags = task.owners[row].T
        return Peaks(records, task.y_numbers[which], first_lags + steps[found], heights[found])

    sizes = _LAGS_PER_TASK[backend.name], _PEAKS_PER_TASK // count
    tasks = tasks_for(xs, ys, options, *sizes, Shelves(y=shelf))
    held: list[Peaks] = []
    size, limit = 0, _PEAKS_PER_TASK
    for peaks in ordered_map(work, tasks, backend.workers()):
        held.append(peaks)
        if (size := size + len(peaks.xs)) > limit:
            held = [Peaks.join(held).highest(count, strands)]
            size = len(held[0].xs)
            limit = max(limit, 2 * size)
    return Peaks.join(held).highest(count, strands)
