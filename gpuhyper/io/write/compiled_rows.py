"""This compiled twin of `rows.format_plainly` gives the same bytes without the interpreter lock."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpuhyper.core.arrays import Integers, spans
from gpuhyper.core.texts import Texts
from gpuhyper.io.write.compiled_numbers import LONGEST_NUMBER, put_real, put_whole
from gpuhyper.io.write.rows import Field, Lines, format_plainly
from gpuhyper.jit.compiler import kernel
from gpuhyper.jit.simd import get, put
from gpuhyper.jit.words import copy_from, loops_as_written, read_at

Bytes = NDArray[np.uint8]

_TEXT, _WHOLE = -1, 0  # a field's style; any other is the digits of a real number
_COPIED = 32  # bytes of text at a time
_BUFFER_BYTES = 32 << 20
_NEWLINE = ord("\n")
_READABLE = frozenset(map(np.dtype, (np.uint8, np.int32, np.int64, np.float64)))


class _Source(NamedTuple):
    """These numbers tell the kernel where a field's arrays are, so that none has to be copied."""

    style: int
    prefix: int  # its address
    prefix_size: int
    values: int  # the address of the numbers, or of the index of a text
    stride: int
    item_size: int
    bounds: int = 0
    pool: int = 0
    pool_size: int = 0
    columns: int = 1  # side by side in the values


_SOURCE_SIZE = len(_Source._fields)
_VALUES, _ITEM_SIZE = map(_Source._fields.index, ("values", "item_size"))


def _address(array: NDArray[Any]) -> int:
    return array.__array_interface__["data"][0]


def _source_of(field: Field, alive: list[Any]) -> tuple[_Source, int]:
    """Return a field's source and its longest text, and keep its arrays `alive`."""
    column, prefix = field.column, field.prefix.encode()
    values = column.index if isinstance(column, Texts) else column
    is_real = values.dtype.kind == "f"
    if values.dtype not in _READABLE:
        values = values.astype(np.float64 if is_real else np.int64)
    values = values if values.ndim == 1 else np.ascontiguousarray(values)
    padded = np.frombuffer(prefix + bytes(_COPIED), np.uint8)
    alive += values, padded
    common = _address(padded), len(prefix), _address(values), values.strides[0], values.itemsize
    if not isinstance(column, Texts):
        count = 1 if values.ndim == 1 else values.shape[1]
        source = _Source(field.digits if is_real else _WHOLE, *common, columns=count)
        return source, (len(prefix) + LONGEST_NUMBER) * count
    bounds, pool = np.ascontiguousarray(column.bounds, np.int64), np.ascontiguousarray(column.pool)
    if len(pool) < 64 * _COPIED:  # so that the quick copy can be used up to its end
        pool = np.append(pool, np.zeros(_COPIED, np.uint8))
    alive += bounds, pool
    longest = int((bounds[1:] - bounds[:-1]).max(initial=0))
    source = _Source(_TEXT, *common, _address(bounds), _address(pool), len(pool))
    return source, len(prefix) + longest


def format_compiled(fields: Sequence[Field]) -> Lines:
    """Return the lines. Python formats the rare ones with a number that cannot be rounded here."""
    alive: list[Any] = []
    sources, longest = zip(*(_source_of(field, alive) for field in fields), strict=True)
    table, room = np.array(sources, np.int64), sum(longest) + 2 * _COPIED
    if (counts := table[:, -1]).max() > 1:
        table = np.repeat(table, counts, axis=0)
        table[:, _VALUES] += spans(np.zeros_like(counts), counts) * table[:, _ITEM_SIZE]
    rows, row, patience = len(fields[0].column), 0, 1
    parts: list[Lines] = []
    while row < rows:
        text = np.empty(min((rows - row) * room, _BUFFER_BYTES) + room, np.uint8)
        row, size = _format(text, len(text) - room, table, row, rows)
        parts.append(text[:size].data)
        if row < rows and size <= len(text) - room:
            some = slice(row, row + patience)
            parts.append(
                format_plainly([Field(f.column[some], f.prefix, f.digits) for f in fields])
            )
            row, patience = row + patience, 2 * patience
    return parts[0] if len(parts) == 1 else b"".join(parts)


@kernel
def _format(text: Bytes, limit: int, sources: Integers, row: int, rows: int) -> tuple[int, int]:
    """Write rows until the text is past its limit or a number is in doubt; say how far it got."""
    loops_as_written()
    at = 0
    while row < rows and at <= limit:
        line, field = at, 0
        while field < sources.size:
            style, size, done = get(sources, field), get(sources, field + 2), 0
            while True:  # too much is copied, and what follows overwrites it
                copy_from(get(sources, field + 1) + done, text, at + done, _COPIED)
                done += _COPIED
                if done >= size:
                    break
            at += size
            address = get(sources, field + 3) + row * get(sources, field + 4)
            value = read_at(address, get(sources, field + 5))
            if style == _TEXT:
                address = get(sources, field + 6) + 8 * value
                start, end = read_at(address, 8), read_at(address + 8, 8)
                pool, shift = get(sources, field + 7), at - start
                at += end - start
                while start + _COPIED <= get(sources, field + 8):
                    copy_from(pool + start, text, shift + start, _COPIED)
                    start += _COPIED
                    if start >= end:
                        break
                while start < end:
                    put(text, shift + start, read_at(pool + start, 1))
                    start += 1
            else:
                at = (
                    put_whole(text, at, value)
                    if style == _WHOLE
                    else put_real(text, at, value, style)
                )
                if at < 0:
                    return row, line
            field += _SOURCE_SIZE
        put(text, at, _NEWLINE)
        at += 1
        row += 1
    return row, at
