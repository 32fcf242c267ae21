"""Turn strand matrices into small penalties, from which the fast back ends make filters.

A letter's penalty is how far it falls short of its column's best base, and a matrix's budget is how
far a hit may fall short in all. Penalties are scaled down and rounded down, so a filter lets
through every hit and a few windows more. Those are then scored exactly.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpuhyper.backends.protocol.scan import StrandMatrices
from gpuhyper.core.arrays import Integers, Positions, spans


class Penalties(NamedTuple):
    cells: Integers  # [letter, column], never above the budget + 1
    bounds: Positions
    budgets: Integers  # negative for a matrix that no window can reach


def penalties_of(matrices: StrandMatrices, letters: int) -> Penalties:
    """Return the penalties of the first `letters` letters: 4 for the bases, or all 16."""
    cells = matrices.cells[:letters]
    best = cells.max(axis=0)
    budgets = np.add.reduceat(best, matrices.bounds[:-1]) - matrices.thresholds
    ceiling = np.repeat(np.maximum(budgets, 0) + 1, np.diff(matrices.bounds))
    return Penalties(np.minimum(best - cells, ceiling), matrices.bounds, budgets)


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
    firsts, widths = penalties.bounds[numbers], np.diff(penalties.bounds)[numbers]
    budgets = np.repeat(np.maximum(penalties.budgets, 0) + 1.0, np.diff(penalties.bounds))
    totals = np.append(0, np.cumsum(penalties.cells[:4].sum(axis=0) / budgets))
    choices = np.maximum(widths - size, 0) + 1
    runs = spans(firsts, choices)
    costs = totals[runs + np.repeat(np.minimum(widths, size), choices)] - totals[runs]
    order = np.lexsort((-costs, np.repeat(np.arange(len(numbers)), choices)))
    starts = runs[order[np.cumsum(choices) - choices]]
    is_inside = np.arange(size) < widths[:, None]
    columns = np.where(is_inside, starts[:, None] + np.arange(size), 0)
    return starts - firsts, penalties.cells.T[columns] * is_inside[:, :, None]


class Lookups(NamedTuple):
    """Each of these lookup tables scores several neighbouring columns at once."""

    tables: NDArray[np.integer]  # [lookup, key]; the first letter is in the key's lowest bits
    offsets: Integers  # of each lookup's first column in its matrix
    bounds: Positions  # of each matrix's lookups


def lookups_of(penalties: Penalties, numbers: Integers, columns: int, limit: int) -> Lookups:
    """Return a table for each group of `columns` columns in the strand matrices of these `numbers`.

    The penalties are scaled to `limit`. Groups that cost nothing are left out.
    """
    letters = len(penalties.cells)
    widths = np.diff(penalties.bounds)[numbers]
    counts = -(-widths // columns)
    owners = np.repeat(np.arange(len(numbers)), counts)
    offsets = spans(np.zeros_like(counts), counts) * columns
    sums = np.zeros((len(offsets), 1), np.int64)
    for column in range(columns):
        is_inside = offsets + column < widths[owners]
        at = np.where(is_inside, penalties.bounds[numbers][owners] + offsets + column, 0)
        terms = penalties.cells.T[at] * is_inside[:, None]
        sums = (terms[:, :, None] + sums[:, None, :]).reshape(len(at), letters ** (column + 1))
    tables = scaled(sums, penalties.budgets[numbers][owners, None], limit)
    kept = tables.any(axis=1)
    bounds = np.searchsorted(owners[kept], np.arange(len(numbers) + 1))
    return Lookups(tables[kept], offsets[kept], bounds)
