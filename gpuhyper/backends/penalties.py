"""Turn strand matrices into small penalties, from which the fast back ends make filters.

A letter's penalty is how far it falls short of its column's best base, and a matrix's budget is how
far a hit may fall short in all. Penalties are scaled down and rounded down, so a filter lets
through every hit and a few windows more. Those are then scored exactly.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpuhyper.backends.protocol.windows import StrandMatrices
from gpuhyper.core.arrays import Integers, Positions, bounds_of, spans
from gpuhyper.core.stopping import on_threads

_LEAST_MATRICES = 1 << 8  # of a part; in a smaller one, NumPy's calls would outweigh their work
_MOST_MATRICES = 1 << 10  # so that its arrays stay in the cache


class Penalties(NamedTuple):
    cells: Integers  # [letter, column], never above the budget + 1
    bounds: Positions
    budgets: Integers  # negative for a matrix that no window can reach

    def widths(self, numbers: Integers) -> Integers:
        return self.bounds[numbers + 1] - self.bounds[numbers]

    def run_from(self, numbers: Integers, starts: Integers, size: int) -> Integers:
        """Return [matrix, column, letter], filled up with columns that cost nothing."""
        places = starts[:, None] + np.arange(size)
        is_inside = places < self.widths(numbers)[:, None]
        columns = np.where(is_inside, self.bounds[numbers, None] + places, 0)
        return self.cells.T[columns] * is_inside[:, :, None].astype(np.int64)


def penalties_of(matrices: StrandMatrices, letters: int) -> Penalties:
    """Return the penalties of the first `letters` letters: 4 for the bases, or all 16."""
    cells = matrices.cells[:letters]
    best = cells.max(axis=0)
    budgets = np.add.reduceat(best, matrices.bounds[:-1]) - matrices.thresholds
    ceilings = (np.clip(budgets, 0, np.iinfo(cells.dtype).max - 1) + 1).astype(cells.dtype)
    penalties = best - cells
    np.minimum(penalties, np.repeat(ceilings, np.diff(matrices.bounds)), out=penalties)
    return Penalties(penalties, matrices.bounds, budgets)


def in_parts(
    work: Callable[[Integers], Sequence[NDArray[Any]]], numbers: Integers, threads: int
) -> Sequence[NDArray[Any]]:
    """Have the workers make arrays for some of the matrices each, and join them end to end."""
    count = max(min(threads, len(numbers) // _LEAST_MATRICES), len(numbers) // _MOST_MATRICES)
    if count < 2:
        return work(numbers)
    parts = on_threads(work, np.array_split(numbers, count), threads)
    return [np.concatenate(arrays) for arrays in zip(*parts, strict=True)]


def scaled(penalties: Integers, budgets: Integers, limit: int) -> Integers:
    """Rescale penalties so that those within the budget add up to less than `limit`."""
    shares = penalties / (np.maximum(budgets, 0) + 1.0)
    # The last factor covers the rounding of the floats.
    within = np.minimum(shares * limit * (1 - 1e-12), limit - 1).astype(np.int64)
    return np.where(penalties > budgets, limit, within)


def most_selective(penalties: Penalties, numbers: Integers, size: int) -> tuple[Integers, Integers]:
    """Find the costliest run of `size` columns in each strand matrix of these `numbers`.

    Returns where each run starts in its matrix, and its penalties as [matrix, column, letter]. A
    narrower matrix is filled up with columns that cost nothing.
    """
    firsts, widths = penalties.bounds[numbers], penalties.widths(numbers)
    totals = bounds_of(penalties.cells[:4].take(spans(firsts, widths), axis=1).sum(axis=0))
    choices = np.maximum(widths - size, 0) + 1
    runs, owners = spans(bounds_of(widths)[:-1], choices), bounds_of(choices)[:-1]
    costs = totals[runs + np.repeat(np.minimum(widths, size), choices)] - totals[runs]
    best = np.flatnonzero(costs == np.repeat(np.maximum.reduceat(costs, owners), choices))
    starts = best[best.searchsorted(owners)] - owners
    return starts, penalties.run_from(numbers, starts, size)


class Lookups(NamedTuple):
    """Lookup tables that each score several neighbouring columns at once."""

    tables: NDArray[np.integer]  # [lookup, key]; the first letter is in the key's lowest bits
    offsets: Integers  # of each lookup's first column in its matrix
    counts: Integers  # of each matrix's lookups


def lookups_of(penalties: Penalties, numbers: Integers, columns: int, limit: int) -> Lookups:
    """Return a table for each group of `columns` columns in the strand matrices of these `numbers`.

    The penalties are scaled to `limit`. Groups that cost nothing are left out.
    """
    counts = -(-penalties.widths(numbers) // columns)
    owners = np.repeat(np.arange(len(numbers)), counts)
    offsets = spans(np.zeros_like(counts), counts) * columns
    runs = penalties.run_from(numbers[owners], offsets, columns)
    sums = np.zeros((len(offsets), 1), np.int64)
    for column in range(columns):
        keys = len(penalties.cells) ** (column + 1)
        sums = (runs[:, column, :, None] + sums[:, None, :]).reshape(len(offsets), keys)
    tables = scaled(sums, penalties.budgets[numbers][owners, None], limit)
    kept = tables.any(axis=1)
    return Lookups(tables[kept], offsets[kept], np.bincount(owners[kept], minlength=len(numbers)))
