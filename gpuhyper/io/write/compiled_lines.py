"""Hand fields to the compiled formatter, and lend it memory for their text."""

import weakref
from collections import deque
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuhyper.core.arrays import read_only
from gpuhyper.core.texts import Texts
from gpuhyper.io.write.compiled_numbers import LONGEST_NUMBER, layouts_for
from gpuhyper.io.write.fields import Field, Lines, format_in_python
from gpuhyper.io.write.line_kernel import (
    BLOCK_ROWS,
    COPIED,
    PACKED,
    TEXT,
    WHOLE,
    WORK_SIZE,
    Bytes,
    Source,
    format_blocks,
    longest_text,
)

BUFFER_BYTES = 128 << 20  # only the part that is written takes up memory
BLOCK_BYTES = 4 << 20
ROWS_FOR_JOINING = 16  # for each string: with fewer, joining two columns' strings does not pay

_SPARE_BYTES = 384 << 20  # of all the buffers that wait to be lent again
_PREFIX_BYTES = 8
_READABLE = frozenset(map(np.dtype, (np.uint8, np.int32, np.int64, np.float64)))
_VALUES = Source._fields.index("values")

# The system clears fresh memory page by page, which takes as long as formatting does.
_spare_buffers: deque[Bytes] = deque()


def _take_back(buffer: Bytes) -> None:
    if len(buffer) + sum(map(len, list(_spare_buffers))) <= _SPARE_BYTES:
        _spare_buffers.append(buffer)


def _lent_buffer(size: int) -> Bytes:
    """Return memory for text. It is lent again once nothing refers to it or to its `data`."""
    try:
        buffer = _spare_buffers.pop()
    except IndexError:
        buffer = np.empty(0, np.uint8)
    if len(buffer) < size:
        buffer = np.empty(size + size // 4, np.uint8)
    lent = buffer[:size]
    weakref.finalize(lent, _take_back, buffer).atexit = False
    return lent


@lru_cache(8)
def _joined_strings(between: str, *columns: tuple[bytes, bytes]) -> Texts:
    strings = (
        [pool[start:stop].decode() for start, stop in pairwise(np.frombuffer(bounds, np.int64))]
        for pool, bounds in columns
    )
    return Texts.of(map(between.join, zip(*strings, strict=True)))


def _fewer(fields: Sequence[Field]) -> list[Field]:
    """Take a text that all rows share into the next prefix, and join texts with one index."""
    fewer: list[Field] = []
    for field in fields:
        before, column = fewer[-1].column if fewer else None, field.column
        is_single = isinstance(column, Texts) or column.ndim == 1
        if is_single and isinstance(before, Texts) and len(before.bounds) == 2:
            field = field._replace(prefix=fewer.pop().prefix + before.strings()[0] + field.prefix)
        elif (
            isinstance(before, Texts)
            and isinstance(column, Texts)
            and before.index is column.index
            and len(before.bounds) == len(column.bounds) <= len(column) // ROWS_FOR_JOINING
        ):
            both = (
                (t.pool.tobytes(), t.bounds.astype(np.int64).tobytes()) for t in (before, column)
            )
            joined = _joined_strings(field.prefix, *both)
            field = Field(joined.choosing(column.index), fewer.pop().prefix)
        fewer.append(field)
    return fewer


def _address(array: NDArray[Any]) -> int:
    return array.__array_interface__["data"][0]


def _sources_of(field: Field, alive: list[Any]) -> Iterator[tuple[NDArray[np.int64], int]]:
    """Yield a `Source` for each of a field's columns, and their longest text together."""
    column, prefix = field.column, field.prefix.encode()
    values = column.index if isinstance(column, Texts) else column
    is_real = values.dtype.kind == "f"
    style = TEXT if isinstance(column, Texts) else field.digits if is_real else WHOLE
    if len(prefix) > _PREFIX_BYTES:
        for each in [column] if values.ndim == 1 else values.T:
            shared = Texts.of([field.prefix], np.broadcast_to(np.uint8(0), len(each)))
            yield from _sources_of(Field(shared, ""), alive)
            yield from _sources_of(Field(each, "", field.digits), alive)
        return
    if values.dtype == np.uint64:  # so that the largest stay too large for the kernel
        values = np.minimum(values, np.uint64(1 << 62))
    if values.dtype not in _READABLE:
        values = values.astype(np.float64 if is_real else np.int64)
    word = int.from_bytes(prefix, "little", signed=len(prefix) == 8)
    source = Source(style, word, len(prefix), _address(values), values.strides[0], values.itemsize)
    alive.append(values)
    longest = LONGEST_NUMBER
    if is_real:
        source = source._replace(pool=_address(layouts_for(style)))
    if isinstance(column, Texts):
        bounds = read_only(np.asarray(column.bounds, np.int64))
        pool = np.ascontiguousarray(column.pool)
        if len(pool) < 64 * COPIED:  # so that whole vectors can be copied up to its end
            pool = np.frombuffer(pool.tobytes() + bytes(COPIED), np.uint8)
        alive += bounds, pool
        source = source._replace(bounds=_address(bounds), pool=_address(pool), pool_size=len(pool))
        longest = longest_text(bounds)
    sources = np.array([source], np.int64)
    if values.ndim == 2:
        sources = sources.repeat(values.shape[1], axis=0)
        sources[:, _VALUES] += values.strides[1] * np.arange(len(sources))
    yield sources, (len(prefix) + longest) * len(sources)


def format_compiled(fields: Sequence[Field]) -> Lines:
    """Return the lines. Python formats the rare block with a number that cannot be rounded here."""
    alive: list[Any] = []
    described = (each for field in _fewer(fields) for each in _sources_of(field, alive))
    each_source, longest = zip(*described, strict=True)
    sources, line = np.concatenate(each_source), sum(longest) + 1
    block = max(min(BLOCK_ROWS, BLOCK_BYTES // line), 1)
    # An odd number of cache lines, or the slots would compete for a few of the cache's sets.
    slots = np.empty((block, ((line + PACKED) // 64 + 1 | 1) * 64), np.uint8)
    work, row, rows = np.empty(WORK_SIZE, np.int64), 0, len(fields[0].column)
    parts: list[Lines] = []
    while row < rows:
        limit = min((rows - row) * line, BUFFER_BYTES)
        text = _lent_buffer(limit + slots.size)
        row, size = format_blocks(text, limit, slots, work, sources, row, rows)
        parts.append(text.data[:size])
        if row < rows and size <= limit:
            some = [field._replace(column=field.column[row : row + block]) for field in fields]
            parts[-1:] = bytes(parts[-1]), format_in_python(some)
            row += block
    return parts[0] if len(parts) == 1 else b"".join(parts)
