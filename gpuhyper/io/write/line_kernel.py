"""The kernel of the compiled formatter, which writes the lines of every format.

It takes a block of rows at a time, and gives each row a slot that stays in the cache:

    slot 0   MA0139.1 CTCF chr1 10468......      one field after another is added to
    slot 1   MA0002.2 RUNX1 chr1 10471.....      all the slots, by a loop of its own,
    slot 2   MA0058.3 MAX chr1 10502.......      and then the slots are packed into the text

So a field's style is looked at once for a block, and real numbers are rounded a vector at a time.
Text is copied in whole words and vectors: what is too much is overwritten by what follows.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpuhyper.core.arrays import Integers
from gpuhyper.io.write.compiled_numbers import as_whole, put_real, put_whole, round_real
from gpuhyper.jit.compiler import inlined, kernel
from gpuhyper.jit.simd import get, load_lanes, put, store
from gpuhyper.jit.words import (
    copy_from,
    greater,
    lesser,
    loops_as_written,
    prefetch_at,
    put_word,
    read_at,
    real_of_bits,
)

Bytes = NDArray[np.uint8]

TEXT, WHOLE = -1, 0  # a field's style; any other is the digits of a real number
COPIED, PACKED = 32, 96  # bytes at a time, of a field and of a line
BLOCK_ROWS = 64

# The kernel's `work` is one array, so that the compiler can see that its parts do not overlap. For
# each row it has the field's value, the end of the line, and a real number's digits and exponent.
_ENDS, _NUMBERS, _EXPONENTS, WORK_SIZE = (BLOCK_ROWS * part for part in (1, 2, 3, 4))
_TOO_LARGE = 10**16
_NEWLINE = ord("\n")


class Source(NamedTuple):
    """Where the kernel finds a field. Arrays are given by address, so that none is copied."""

    style: int
    prefix: int  # as a word
    prefix_size: int
    values: int  # the numbers, or the index of the texts
    stride: int
    item_size: int
    bounds: int = 0
    pool: int = 0  # or a real number's layouts
    pool_size: int = 0


_STYLE, _PREFIX, _PREFIX_SIZE, _VALUES, _STRIDE, _ITEM_SIZE, _BOUNDS, _POOL, _POOL_SIZE = range(9)


@kernel
def longest_text(bounds: Integers) -> int:
    longest = 0
    for at in range(1, len(bounds)):
        longest = greater(longest, get(bounds, at) - get(bounds, at - 1))
    return longest


@inlined
def _add_texts(slots: Bytes, work: Integers, count: int, source: Integers) -> None:
    prefix, prefix_size = get(source, _PREFIX), get(source, _PREFIX_SIZE)
    bounds, pool, last = get(source, _BOUNDS), get(source, _POOL), get(source, _POOL_SIZE) - COPIED
    for row in range(count):
        at, bound = get(work, _ENDS + row) + prefix_size, bounds + 8 * get(work, row)
        start, end = read_at(bound, 8), read_at(bound + 8, 8)
        put_word(slots, at - prefix_size, prefix)
        put(work, _ENDS + row, at + end - start)
        if start <= last:
            copy_from(pool + start, slots, at, COPIED)
        if (start > last) | (end - start > COPIED):
            copy_from(pool + start, slots, at, end - start)


@inlined
def _add_wholes(slots: Bytes, work: Integers, count: int, source: Integers) -> bool:
    """Return whether all had few enough digits."""
    prefix, prefix_size = get(source, _PREFIX), get(source, _PREFIX_SIZE)
    for row in range(count):
        at, number = get(work, _ENDS + row), get(work, row)
        if not -_TOO_LARGE < number < _TOO_LARGE:
            return False
        put_word(slots, at, prefix)
        put(work, _ENDS + row, put_whole(slots, at + prefix_size, number))
    return True


@inlined
def _add_reals(slots: Bytes, work: Integers, count: int, source: Integers) -> bool:
    """Return whether all could be rounded for certain."""
    prefix, prefix_size = get(source, _PREFIX), get(source, _PREFIX_SIZE)
    digits, layouts, lanes, doubts = get(source, _STYLE), get(source, _POOL), (count + 7) & ~7, 0
    for row in range(count, lanes):
        put(work, row, 0)
    for row in range(lanes):
        is_certain, number, exponent = round_real(real_of_bits(get(work, row)), digits)
        put(work, _NUMBERS + row, as_whole(number))
        put(work, _EXPONENTS + row, exponent)
        doubts += not is_certain
    for row in range(0 if doubts else count):
        at, value = get(work, _ENDS + row), real_of_bits(get(work, row))
        put_word(slots, at, prefix)
        number, exponent = get(work, _NUMBERS + row), get(work, _EXPONENTS + row)
        put(
            work,
            _ENDS + row,
            put_real(slots, at + prefix_size, value, number, exponent, digits, layouts),
        )
    return not doubts


@inlined
def _fetch_values(work: Integers, count: int, source: Integers, first: int) -> None:
    step, size = get(source, _STRIDE), get(source, _ITEM_SIZE)
    address = get(source, _VALUES) + first * step
    for ahead in range(0, BLOCK_ROWS * size, 64):  # the next block's
        prefetch_at(address + BLOCK_ROWS * step + ahead)
    if step == size == 8 and count == BLOCK_ROWS:
        copy_from(address, work, 0, 8 * BLOCK_ROWS)
    elif step == size == 4:
        for row in range(count):
            put(work, row, read_at(address + 4 * row, 4))
    else:
        for row in range(count):
            put(work, row, read_at(address + step * row, size))


@inlined
def _pack(text: Bytes, at: int, slots: Bytes, work: Integers, count: int) -> int:
    """Copy the lines out of their slots, and return the end of the text."""
    stride = slots.shape[1]
    for row in range(count):
        start, size = row * stride, get(work, _ENDS + row) - row * stride
        # Most lines are about half as long, so a test of their size would be a coin toss.
        store(text, at, load_lanes(slots, start, PACKED))
        if size > PACKED:
            copy_from(slots.ctypes.data + start, text, at, size)
        put(text, at + size, _NEWLINE)
        at += size + 1
    return at


@kernel
def format_blocks(
    text: Bytes, limit: int, slots: Bytes, work: Integers, sources: Integers, first: int, rows: int
) -> tuple[int, int]:
    """Write blocks until the text is past its limit or a number is in doubt; say how far it got."""
    loops_as_written()
    at, before, (block, stride) = 0, 0, slots.shape
    while first < rows and at <= limit:
        count = lesser(lesser(block, BLOCK_ROWS), rows - first)
        for row in range(count):
            put(work, _ENDS + row, row * stride)
        share = (at - before) // len(sources) + 64 & -64
        before = at
        for field in range(len(sources)):
            source = sources[field]
            _fetch_values(work, count, source, first)
            for ahead in range(field * share, (field + 1) * share, 64):
                prefetch_at(text.ctypes.data + at + ahead)
            if get(source, _STYLE) == TEXT:
                _add_texts(slots, work, count, source)
            elif get(source, _STYLE) == WHOLE:
                if not _add_wholes(slots, work, count, source):
                    return first, at
            elif not _add_reals(slots, work, count, source):
                return first, at
        at = _pack(text, at, slots, work, count)
        first += count
    return first, at
