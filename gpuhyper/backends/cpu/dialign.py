"""Run DIALIGN on the CPU. Vectors find the few cells where a fragment ends, to score only those."""

from typing import NamedTuple

import numpy as np

from gpuhyper.backends.protocol import too_few_dots
from gpuhyper.core.alphabet import DOT_144THS, Codes
from gpuhyper.core.arrays import Integers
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
    put,
    splat,
)

_CELLS_PER_CALL = 1 << 26  # so that Ctrl-C is soon heard


class _Tables(NamedTuple):
    weights: Integers
    profile: Narrow  # [x's letter, position of y], with room on both sides
    too_few: Narrow  # the highest sum of dots that makes no fragment of each length


def corners(x: Codes, y: Codes, weights: Integers, capacity: int) -> Integers:
    longest = len(weights) - 1
    dtype = np.int16 if 144 * (longest + 1) < 1 << 15 else np.int32
    profile = np.pad(DOT_144THS[:, y], [(0, 0), (longest, VECTOR_BYTES)]).astype(dtype, order="C")
    tables = _Tables(weights, profile, too_few_dots(weights).astype(dtype))
    ring, found = np.zeros((longest + 1, len(y) + 1), np.int64), np.empty((capacity, 4), np.int64)
    count, rows = 0, _CELLS_PER_CALL // (len(y) * longest) + 1
    for first in range(0, len(x), rows):
        count = _fill(tables, x, first, min(first + rows, len(x)), ring, found, count)
        if count < 0:
            raise TooManyResultsError
        advance(min(rows, len(x) - first) * len(y))
    return found[:count]


@inlined
def _best_fragment(tables: _Tables, x: Codes, i: int, j: int, ring: Integers) -> tuple[int, int]:
    longest, stride = len(ring) - 1, tables.profile.shape[1]
    best = best_length = dots = 0
    slot = i % len(ring)
    for length in range(1, min(min(i, j), longest) + 1):
        slot = slot - 1 if slot else longest
        dots += get(tables.profile, get(x, i - length) * stride + longest + j - length)
        if dots > get(tables.too_few, length):
            total = get(
                tables.weights, length * len(ring) + np.int64(np.uint32(dots) // np.uint32(144))
            )
            total += get(ring, slot * ring.shape[1] + j - length)
            if total >= best:
                best, best_length = total, length
    return best, best_length


@kernel
def _fill(
    tables: _Tables, x: Codes, first: int, stop: int, ring: Integers, found: Integers, count: int
) -> int:
    profile, longest, m = tables.profile, len(ring) - 1, ring.shape[1] - 1
    for i in range(first + 1, stop + 1):
        row, above = ring[i % len(ring)], ring[(i - 1) % len(ring)]
        reached = written = 0  # the best that this row's fragments give, and the columns done
        for start in range(1, m + 1, lanes_of(profile)):
            dots, ends = splat(profile, 0), 0
            for length in range(1, min(i, longest) + 1):
                at = get(x, i - length) * profile.shape[1] + longest + start - length
                dots = dots + load(profile, at)
                ends |= greater_bits(dots, splat(profile, get(tables.too_few, length)))
            while ends and start + lowest_bit(ends) <= m:
                j = start + lowest_bit(ends)
                ends &= ends - 1
                total, length = _best_fragment(tables, x, i, j, ring)
                if total > max(reached, get(above, j)):
                    if count == len(found):
                        return -1
                    found[count, 0], found[count, 1] = i, j
                    found[count, 2], found[count, 3] = total, length
                    for column in range(written, j):
                        put(row, column, max(get(above, column), reached))
                    reached, written, count = total, j, count + 1
        for column in range(written, m + 1):
            put(row, column, max(get(above, column), reached))
    return count
