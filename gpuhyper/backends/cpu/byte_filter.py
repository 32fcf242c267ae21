"""Filter windows with a byte each, from which penalties are subtracted with saturation."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpuhyper.backends.penalties import Penalties, lookups_of
from gpuhyper.core.alphabet import Codes
from gpuhyper.core.arrays import Integers
from gpuhyper.jit.compiler import inlined
from gpuhyper.jit.isa import ISA
from gpuhyper.jit.simd import (
    VECTOR_BYTES,
    Vector,
    get,
    greater_bits,
    load,
    lookup,
    lowest_bit,
    put,
    splat,
    subtract_saturating,
)

FULL = 255
TILE = 4 * VECTOR_BYTES  # windows at a time
BASES_PER_KEY = 3 if ISA.table_bytes == 64 else 2
_BASE_TABLE = ISA.table_bytes

Survivors = NDArray[np.int64]  # each is start << 32 | the number of its strand matrix


class Filter(NamedTuple):
    matrices: Integers  # the number of each member's strand matrix
    tables: NDArray[np.uint8]
    offsets: Integers
    bounds: Integers


def filter_of(penalties: Penalties, numbers: Integers) -> Filter:
    """Return the filter for the strand matrices of these `numbers`.

    Its tables are keyed by a few bases if the penalties are the bases' alone, and else by one
    letter.
    """
    columns = BASES_PER_KEY if len(penalties.cells) == 4 else 1
    tables, offsets, bounds = lookups_of(penalties, numbers, columns, FULL)
    return Filter(numbers, tables.astype(np.uint8).ravel(), offsets, bounds)


@inlined
def _append(survivors: Survivors, count: int, left: Vector, start: int, matrix: int) -> int:
    bits = greater_bits(left, splat(left, 0))
    while bits:
        put(survivors, count, (start + lowest_bit(bits)) << 32 | matrix)
        count += 1
        bits &= bits - 1
    return count


@inlined
def _base_penalties(tables: Codes, table: int, keys: Vector) -> Vector:
    return lookup(tables, table * _BASE_TABLE, _BASE_TABLE, keys)


@inlined
def _letter_penalties(tables: Codes, table: int, keys: Vector) -> Vector:
    return lookup(tables, table * 16, 16, keys)


def _filter_with(
    penalties: Callable[[Codes, int, Vector], Vector],
) -> Callable[[Filter, Codes, Integers, Survivors, int], int]:
    @inlined
    def run(
        byte_filter: Filter, keys: Codes, tiles: Integers, survivors: Survivors, count: int
    ) -> int:
        """Append the windows of the tiles that pass. Returns the new count, or -1 if full."""
        tables, offsets = byte_filter.tables, byte_filter.offsets
        for member in range(len(byte_filter.matrices)):
            matrix = byte_filter.matrices[member]
            first, last = byte_filter.bounds[member], byte_filter.bounds[member + 1]
            for tile in range(len(tiles)):
                start = get(tiles, tile)
                a = b = c = d = splat(keys, FULL)
                table = first
                while table < last:
                    at = start + get(offsets, table)
                    a = subtract_saturating(a, penalties(tables, table, load(keys, at)))
                    at += VECTOR_BYTES
                    b = subtract_saturating(b, penalties(tables, table, load(keys, at)))
                    at += VECTOR_BYTES
                    c = subtract_saturating(c, penalties(tables, table, load(keys, at)))
                    at += VECTOR_BYTES
                    d = subtract_saturating(d, penalties(tables, table, load(keys, at)))
                    table += 1
                if greater_bits(a | b | c | d, splat(keys, 0)):
                    if count + TILE > len(survivors):
                        return -1
                    count = _append(survivors, count, a, start, matrix)
                    count = _append(survivors, count, b, start + VECTOR_BYTES, matrix)
                    count = _append(survivors, count, c, start + 2 * VECTOR_BYTES, matrix)
                    count = _append(survivors, count, d, start + 3 * VECTOR_BYTES, matrix)
        return count

    return run


filter_bases = _filter_with(_base_penalties)
filter_letters = _filter_with(_letter_penalties)
