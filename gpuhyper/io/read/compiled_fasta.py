"""Encode regular FASTA a vector at a time, without the interpreter lock.

Regular text has only letters and named ASCII headers. Anything else, such as a gap, a comment or a
stray byte, is left to `FastaParser`.
"""

import functools

import numpy as np
from numpy.typing import NDArray

from gpuhyper.core.alphabet import GAP, INVALID, Codes
from gpuhyper.core.arrays import Positions
from gpuhyper.io.read.letters import MAX_HEADER_BYTES, Dialect, EncodedText, first_word
from gpuhyper.jit.compiler import kernel
from gpuhyper.jit.simd import (
    VECTOR_BYTES,
    get,
    greater_bits,
    load,
    lookup,
    lowest_bit,
    put,
    splat,
    store,
    where_greater,
)
from gpuhyper.jit.words import loops_as_written

Bytes = NDArray[np.uint8]

PADDING = VECTOR_BYTES  # zero bytes that must follow a text

_DROPPED = GAP - 1
_NEWLINE, _RETURN, _SPACE, _TAB, _HEADER = b"\n\r \t>"


@functools.cache
def _table(dialect: Dialect) -> Bytes:
    table = np.frombuffer(dialect.translation, np.uint8).copy()
    table[list(dialect.layout)] = _DROPPED
    table[list(b"\0>;#")] = INVALID
    return table


def encode_text(padded: Bytes, dialect: Dialect) -> EncodedText | None:
    """Encode text in which each header is led by its line break, if it is regular."""
    size = len(padded) - PADDING
    codes, names = np.empty(len(padded), np.uint8), np.empty(len(padded), np.uint8)
    bounds, takes_words = np.empty(size // 2 + 2, np.int64), dialect.name_in is first_word
    records, name_bytes, lines, header_end = _encode(
        padded, _table(dialect), takes_words, codes, bounds, names
    )
    if records < 0 or not (headers := names[:name_bytes].tobytes()).isascii():
        return None
    if takes_words:
        found = headers.decode().split("\n")[:-1]
    else:
        found = [dialect.name_in(header).decode() for header in headers.split(b"\n")[:-1]]
    if "" in found:  # such a record is named by its number
        return None
    bounds = bounds[: records + 2].copy()
    return EncodedText(codes[: bounds[-1]], bounds, found, lines, header_end == size)


@kernel
def _encode(
    text: Bytes, table: Bytes, takes_words: bool, codes: Codes, bounds: Positions, names: Bytes
) -> tuple[int, int, int, int]:
    """Return the records (-1 if irregular), bytes of names, lines, and the last header's end."""
    loops_as_written()
    size, zero = len(text) - PADDING, splat(text, 0)
    at = count = records = name_bytes = lines = 0
    header_end = -1
    put(bounds, 0, 0)
    while at < size:
        # Letters are the bytes 64 to 127, so four tables of 16 hold their codes.
        raw = load(text, at)
        low, is_odd = raw & splat(text, 15), raw & splat(text, 16)
        upper = where_greater(is_odd, zero, lookup(table, 80, 16, low), lookup(table, 64, 16, low))
        lower = where_greater(is_odd, zero, lookup(table, 112, 16, low), lookup(table, 96, 16, low))
        found = where_greater(raw & splat(text, 32), zero, lower, upper)
        store(codes, count, found)
        others = greater_bits(raw - splat(text, 64), splat(text, 63))
        run = lowest_bit(others) if others else VECTOR_BYTES
        faults = greater_bits(found, splat(text, _DROPPED - 1))
        if faults and lowest_bit(faults) < run:
            return -1, 0, 0, 0
        at, count = at + run, count + run
        if others == 0 or at >= size:
            continue
        byte = get(text, at)
        at += 1
        if byte != _NEWLINE:
            is_lone_return = byte == _RETURN and at < size and get(text, at) != _NEWLINE
            if get(table, byte) != _DROPPED or is_lone_return:
                return -1, 0, 0, 0
            continue
        lines += 1
        if get(text, at) != _HEADER:
            continue
        first = at = at + 1
        is_name = True
        while at < size and get(text, at) != _NEWLINE:
            byte = get(text, at)
            at += 1
            if byte < _SPACE and byte != _TAB:
                if byte != _RETURN or (at < size and get(text, at) != _NEWLINE):
                    return -1, 0, 0, 0
                break
            is_name &= byte > _SPACE or not takes_words
            put(names, name_bytes, byte)
            name_bytes += is_name
        if at - first > MAX_HEADER_BYTES:
            return -1, 0, 0, 0
        put(names, name_bytes, _NEWLINE)
        name_bytes, records, header_end = name_bytes + 1, records + 1, at
        put(bounds, records, count)
    put(bounds, records + 1, count)
    return records, name_bytes, lines, header_end
