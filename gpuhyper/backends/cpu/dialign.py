"""Run DIALIGN on the CPU. Vectors find the few cells where a fragment ends, to score only those.

In a repeat such as poly-A, fragments end in nearly every cell, but few of them raise the score. So
there a diagonal carries a *ceiling*, which no chain exceeds whose last fragment ends in its cell.
No match adds more to a fragment than it does to a perfect one, so the ceiling rises by that much at
a step, and a cell is skipped unless its ceiling beats the cells above it and to its left.
"""

from typing import NamedTuple

import numpy as np

from gpuhyper.backends.protocol.dots import too_few_dots
from gpuhyper.core.alphabet import DOT_144THS, Codes
from gpuhyper.core.arrays import Integers, read_only
from gpuhyper.core.errors import TooManyResultsError
from gpuhyper.core.progress import advance
from gpuhyper.jit.compiler import inlined, kernel
from gpuhyper.jit.simd import (
    VECTOR_BYTES,
    Narrow,
    get,
    greater_bits,
    lanes_of,
    load,
    lowest_bit,
    maximum,
    minimum,
    put,
    splat,
    store,
)
from gpuhyper.jit.words import unsigned_quotient

_CELLS_PER_CALL = 1 << 26  # so that Ctrl-C is soon heard
_REPEAT_DOTS = 130  # in 144ths; after a lower mean, a ceiling would seldom rule a cell out


class _Tables(NamedTuple):
    weights: Integers
    profile: Narrow  # [x's letter, position of y], with room on both sides
    too_few: Narrow  # the highest sum of dots that makes no fragment of each length


class _State(NamedTuple):
    ring: Integers  # the last rows of scores that differ
    slots: Integers  # where each of the last rows is in the ring
    leads: Narrow  # for each diagonal, the most by which a run that ends here beats the slope
    ceilings: Integers  # [diagonal modulo a power of two, a ceiling / the row that it is for]


def corners(x: Codes, y: Codes, weights: Integers, capacity: int) -> Integers:
    n, m, longest = len(x), len(y), len(weights) - 1
    dtype = np.int16 if 144 * (longest + 1) < 1 << 15 else np.int32
    profile = np.zeros((16, longest + m + VECTOR_BYTES), dtype)
    profile[:, longest : longest + m] = DOT_144THS.take(y, axis=1)
    tables = _Tables(weights, profile, too_few_dots(weights).astype(dtype))
    ring, slots = np.empty((longest + 1, m + 1), np.int64), np.zeros(longest + 1, np.int64)
    ring[0], letters = 0, read_only(x)
    ceilings = np.zeros((1 << m.bit_length(), 2), np.int64)
    state = _State(ring, slots, np.zeros(n + m + VECTOR_BYTES, dtype), ceilings)
    found, count, rows = np.empty((capacity, 4), np.int64), 0, _CELLS_PER_CALL // (m * longest) + 1
    for first in range(0, n, rows):
        count = _fill(tables, letters, first, min(first + rows, n), state, found, count)
        if count < 0:
            raise TooManyResultsError
        advance(min(rows, n - first) * m)
    return found[:count]


@inlined
def _line_below(too_few: Narrow) -> tuple[int, int]:
    """Return a slope and a lead: every fragment has more dots than slope × its length + lead."""
    longest, shortest = len(too_few) - 1, 1
    while shortest < longest and get(too_few, shortest) >= 144 * shortest:
        shortest += 1
    rise = get(too_few, longest) - get(too_few, shortest)
    slope, lead = min(max(rise // max(longest - shortest, 1), 0), 144), 144 * longest
    for length in range(shortest, longest + 1):
        lead = min(lead, get(too_few, length) - slope * length)
    return slope, lead


@inlined
def _fragment_ends(tables: _Tables, x: Codes, i: int, start: int) -> int:
    """Return a bit for each of a vector's cells, from (i, start) on, in which a fragment ends."""
    profile, longest = tables.profile, len(tables.too_few) - 1
    dots, ends, stride = splat(profile, 0), 0, profile.shape[1]
    for length in range(1, min(i, longest) + 1):
        dots = dots + load(profile, get(x, i - length) * stride + longest + start - length)
        ends |= greater_bits(dots, splat(profile, get(tables.too_few, length)))
    return ends


@inlined
def _best_fragment(
    tables: _Tables, x: Codes, i: int, j: int, state: _State
) -> tuple[int, int, bool]:
    """Return a cell's best total, its last fragment's length, and whether it lies in a repeat."""
    ring, stride = state.ring, tables.profile.shape[1]
    longest, row = len(ring) - 1, i % len(ring)
    best = best_length = dots = 0
    for length in range(1, min(min(i, j), longest) + 1):
        row = row - 1 if row else longest
        dots += get(tables.profile, get(x, i - length) * stride + longest + j - length)
        if dots > get(tables.too_few, length):
            matches = unsigned_quotient(dots, 144)
            total = get(tables.weights, length * len(ring) + matches)
            total += get(ring, get(state.slots, row) * ring.shape[1] + j - length)
            if total >= best:
                best, best_length = total, length
    return best, best_length, dots > _REPEAT_DOTS * min(min(i, j), longest)


@inlined
def _ceiling(tables: _Tables, x: Codes, i: int, j: int, state: _State, per_match: int) -> int:
    """Return a cell's best total if every stretch were a fragment, at `per_match` a match."""
    ring, stride = state.ring, tables.profile.shape[1]
    longest, row = len(ring) - 1, i % len(ring)
    ceiling = dots = 0
    for length in range(1, min(min(i, j), longest) + 1):
        row = row - 1 if row else longest
        dots += get(tables.profile, get(x, i - length) * stride + longest + j - length)
        before = get(ring, get(state.slots, row) * ring.shape[1] + j - length)
        ceiling = max(ceiling, before + per_match * unsigned_quotient(dots, 144))
    return ceiling


@kernel
def _fill(
    tables: _Tables, x: Codes, first: int, stop: int, state: _State, found: Integers, count: int
) -> int:
    profile, ring, leads, ceilings = tables.profile, state.ring, state.leads, state.ceilings
    longest, m, stride = len(ring) - 1, ring.shape[1] - 1, profile.shape[1]
    slope, least = _line_below(tables.too_few)
    per_match = -(-tables.weights[longest, longest] // longest)
    zero, most = splat(profile, 0), splat(profile, (144 - slope) * longest)
    for i in range(first + 1, stop + 1):
        old = get(state.slots, (i - 1) % len(ring))
        new = old + 1 if old < longest else 0
        above, row = old * (m + 1), new * (m + 1)
        reached = written = 0  # the best that this row's fragments give, and the columns done
        for start in range(1, m + 1, lanes_of(profile)):
            last = load(profile, get(x, i - 1) * stride + longest + start - 1)
            lead = load(leads, len(x) - i + start) + last - splat(profile, slope)
            store(leads, len(x) - i + start, minimum(maximum(lead, zero), most))
            # A fragment that ends in a mismatch weighs less than the same without it.
            may_end = greater_bits(lead, splat(profile, least)) & greater_bits(last, zero)
            is_sifted = False
            while may_end and start + lowest_bit(may_end) <= m:
                j = start + lowest_bit(may_end)
                to_beat, at = max(reached, get(ring, above + j)), 2 * (j - i & len(ceilings) - 1)
                if get(ceilings, at + 1) == i - 1:
                    ceiling = max(get(ceilings, at), get(ring, above + j - 1)) + per_match
                    if ceiling <= to_beat:
                        put(ceilings, at, ceiling)
                        put(ceilings, at + 1, i)
                        may_end &= may_end - 1
                        continue
                if not is_sifted:
                    may_end, is_sifted = may_end & _fragment_ends(tables, x, i, start), True
                    continue
                may_end &= may_end - 1
                total, length, is_in_repeat = _best_fragment(tables, x, i, j, state)
                if is_in_repeat:
                    put(ceilings, at, _ceiling(tables, x, i, j, state, per_match))
                    put(ceilings, at + 1, i)
                if total > to_beat:
                    if count == len(found):
                        return -1
                    found[count, 0], found[count, 1] = i, j
                    found[count, 2], found[count, 3] = total, length
                    for column in range(written, j):
                        put(ring, row + column, max(get(ring, above + column), reached))
                    reached, written, count = total, j, count + 1
        for column in range(written, m + 1 if reached else 0):
            put(ring, row + column, max(get(ring, above + column), reached))
        put(state.slots, i % len(ring), new if reached else old)
    return count
