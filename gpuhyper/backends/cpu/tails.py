"""Work out the distributions of many motifs' sums, from which their p-values come."""

from typing import NamedTuple

import numpy as np

from gpuhyper.backends.protocol.windows import LISTED_COLUMNS, WantedTails
from gpuhyper.core.arrays import Integers, Positions, Reals
from gpuhyper.jit.compiler import kernel
from gpuhyper.jit.simd import get, put
from gpuhyper.jit.words import greater, lesser

_WORDS = 4**LISTED_COLUMNS


class _Rows(NamedTuple):
    """Room for the chances before and after a column, and then for those of the words."""

    chances: Reals
    margin: int  # of zeros before each row, as long as the longest step
    size: int  # of a row with its margin


def _rows_for(shortfalls: Integers, longest: int) -> _Rows:
    margin = int(shortfalls.max())
    rows = _Rows(np.empty(2 * (margin + longest) + _WORDS), margin, margin + longest)
    rows.chances[:margin] = rows.chances[rows.size : rows.size + margin] = 0
    return rows


def tail_chances(shortfalls: Integers, tails: WantedTails) -> tuple[Reals, Positions]:
    rows = _rows_for(
        shortfalls[tails.firsts.min() : tails.stops.max()], int(tails.limits.max()) + 1
    )
    totals, bounds = np.empty((tails.limits + 2).sum()), np.zeros(len(tails.limits) + 1, np.int64)
    _spread(shortfalls, tails, rows, np.empty(_WORDS, np.int64), totals, bounds)
    return totals[: bounds[-1]], bounds


def add_columns(chances: Reals, shortfalls: Integers, background: Reals, limit: int) -> Reals:
    room = min(len(chances) + int(shortfalls.max(axis=1).sum()), limit + 1)
    rows = _rows_for(shortfalls, room)
    rows.chances[rows.margin : rows.margin + len(chances)] = chances
    first, count = _add_columns(shortfalls, background, rows, len(chances), room)
    return rows.chances[first : first + count]


@kernel
def _add_columns(
    shortfalls: Integers, shares: Reals, rows: _Rows, count: int, room: int
) -> tuple[int, int]:
    """Add each column to `count` chances in the first row, writing to the two rows in turn.

    Return where the last chances start, and how many there are.
    """
    chances, old, new = rows.chances, rows.margin, rows.margin + rows.size
    of_a, of_t, of_g, of_c = get(shares, 0), get(shares, 1), get(shares, 2), get(shares, 3)
    for column in range(0, shortfalls.size, 4):
        a, t = get(shortfalls, column), get(shortfalls, column + 1)
        g, c = get(shortfalls, column + 2), get(shortfalls, column + 3)
        grown = lesser(count + greater(greater(a, t), greater(g, c)), room)
        for at in range(count, grown):
            put(chances, old + at, 0.0)
        for at in range(grown):
            chance = get(chances, old + at - a) * of_a + get(chances, old + at - t) * of_t
            chance += get(chances, old + at - g) * of_g
            put(chances, new + at, chance + get(chances, old + at - c) * of_c)
        old, new, count = new, old, grown
    return old, count


@kernel
def _spread(
    shortfalls: Integers,
    tails: WantedTails,
    both: _Rows,
    sums: Integers,
    totals: Reals,
    bounds: Positions,
) -> None:
    """The terms are added in the reference's order, so that the chances agree to the last bit."""
    (rows, margin, size), shares = both, tails.backgrounds
    motif = end = 0
    while motif < len(tails.limits):
        column, stop = get(tails.firsts, motif), get(tails.stops, motif)
        room, words, longest = get(tails.limits, motif) + 1, 1, 1
        put(sums, 0, 0)
        put(rows, 2 * size, 1.0)
        while column < stop and words < _WORDS:
            word = words = 4 * words
            while word:
                word -= 1
                total = get(sums, word >> 2) + get(shortfalls, 4 * column + (word & 3))
                chance = get(rows, 2 * size + (word >> 2)) * get(shares, 4 * motif + (word & 3))
                put(sums, word, total)
                put(rows, 2 * size + word, chance)
                longest = greater(longest, total + 1)
            column += 1
        count = lesser(longest, room)
        for at in range(count):
            put(rows, margin + at, 0.0)
        word = 0
        while word < words:
            if get(sums, word) < count:
                at = margin + get(sums, word)
                put(rows, at, get(rows, at) + get(rows, 2 * size + word))
            word += 1
        old, count = _add_columns(shortfalls[column:stop], shares[motif], both, count, room)
        chance, at = 0.0, old
        put(totals, end, chance)
        while at < old + count and chance <= get(tails.ceilings, motif):
            chance, at, end = chance + get(rows, at), at + 1, end + 1
            put(totals, end, chance if chance < 1 else 1.0)
        motif, end = motif + 1, end + 1
        put(bounds, motif, end)
