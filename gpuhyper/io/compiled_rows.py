"""The compiled twin of `rows.format_plainly`: the same bytes, and no interpreter lock."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuhyper.backends.cpu.jit import inlined, kernel
from gpuhyper.backends.cpu.simd import fused_multiply_add, get, put
from gpuhyper.core.batch import bounds_of
from gpuhyper.core.texts import Texts
from gpuhyper.io.rows import Field

Bytes = NDArray[np.uint8]

_TEXT, _WHOLE = -1, 0  # a field's style; any other is the digits of a real number
_LONGEST_NUMBER = 24
_POWERS = np.array([float(f"1e{power}") for power in range(309)])
_EXACT_POWERS = 22
_ZERO, _POINT, _MINUS, _PLUS, _EXPONENT, _NEWLINE = b"0.-+e\n"


def format_compiled(fields: Sequence[Field]) -> bytes | None:
    """None if some number is too close to a tie, or too extreme, to be rounded for certain."""
    rows = len(fields[0].column)
    cells = np.empty((len(fields), rows), np.int64)
    styles = np.full(len(fields), _WHOLE)
    prefixes = Texts.of(field.prefix for field in fields)
    pools = [prefixes[:0]]
    strings = len(fields)
    size = rows * (len(prefixes.pool) + 1)
    for at, field in enumerate(fields):
        column = field.column
        if isinstance(column, Texts):
            styles[at] = _TEXT
            np.add(column.index, strings, out=cells[at], dtype=np.int64)
            pools.append(column[:0])
            strings += len(column.bounds) - 1
            size += int(np.diff(column.bounds)[column.index].sum())
            continue
        if column.dtype.kind == "f":
            styles[at] = field.digits
        cells[at].view(np.float64 if styles[at] else np.int64)[:] = column
        size += rows * _LONGEST_NUMBER
    pool = np.concatenate([texts.pool for texts in pools])
    bounds = bounds_of(np.concatenate([np.diff(texts.bounds) for texts in pools]))
    text = np.empty(size, np.uint8)
    size = _format(text, cells, cells.view(np.float64), styles, pool, bounds)
    return text[:size].tobytes() if size >= 0 else None


@inlined
def _put_text(text: Bytes, at: int, pool: Bytes, bounds: NDArray[np.int64], which: int) -> int:
    source, stop = get(bounds, which), get(bounds, which + 1)
    while source < stop:
        put(text, at, get(pool, source))
        at += 1
        source += 1
    return at


@inlined
def _count_digits(number: int) -> int:
    count = 1
    while count < 19 and number >= np.int64(_POWERS[count]):
        count += 1
    return count


@inlined
def _put_digits(text: Bytes, at: int, number: int, count: int, before_point: int) -> int:
    """The last `count` digits of the number, with a point if some are left for after it."""
    end = at + count + (before_point < count)
    rest, place = np.uint64(number), end
    while place > at:
        place -= 1
        if place == at + before_point:
            put(text, place, _POINT)
        else:
            put(text, place, np.uint64(_ZERO) + rest % np.uint64(10))
            rest //= np.uint64(10)
    return end


@inlined
def _rounded(value: float, power: int) -> int:
    """value × 10^power to the nearest whole number, as printf rounds it, or -1 if in doubt."""
    scaled = value * _POWERS[power] if power >= 0 else value / _POWERS[-power]
    floor = np.int64(scaled)
    excess = scaled - floor - 0.5
    if not 0 <= power <= _EXACT_POWERS:
        return floor + (excess > 0) if abs(excess) > scaled * 1e-15 else -1
    if excess == 0:  # the product's own rounding error decides, and then the even digit
        excess = fused_multiply_add(value, _POWERS[power], -scaled)
    return floor + (excess > 0 or (excess == 0 and floor % 2 == 1))


@inlined
def _put_real(text: Bytes, at: int, value: float, digits: int) -> int:
    if value == 0:
        return _put_digits(text, at, 0, 1, 1)
    if not 1e-290 < value < 1e290:
        return -1
    exponent = ((np.float64(value).view(np.int64) >> 52) - 1023) * 78913 >> 18  # × log10(2)
    number = _rounded(value, digits - 1 - exponent)
    while number >= _POWERS[digits]:
        exponent += 1
        number = _rounded(value, digits - 1 - exponent)
    if number < 0:
        return -1
    is_plain = -4 <= exponent < digits
    before_point = max(exponent + 1, 1) if is_plain else 1
    count = digits - min(exponent, 0) * is_plain
    while count > before_point and np.uint64(number) % np.uint64(10) == 0:
        number = np.int64(np.uint64(number) // np.uint64(10))
        count -= 1
    at = _put_digits(text, at, number, count, before_point)
    if is_plain:
        return at
    put(text, at, _EXPONENT)
    put(text, at + 1, _MINUS if exponent < 0 else _PLUS)
    count = 2 + (abs(exponent) > 99)
    return _put_digits(text, at + 2, abs(exponent), count, count)


@kernel
def _format(
    text: Bytes,
    cells: NDArray[np.int64],
    reals: NDArray[np.float64],
    styles: NDArray[Any],
    pool: Bytes,
    bounds: NDArray[np.int64],
) -> int:
    at = 0
    for row in range(cells.shape[1]):
        for field in range(len(styles)):
            at = _put_text(text, at, pool, bounds, field)
            cell, style = cells[field, row], styles[field]
            if style == _TEXT:
                at = _put_text(text, at, pool, bounds, cell)
                continue
            put(text, at, _MINUS)
            if style == _WHOLE:
                count = _count_digits(abs(cell))
                at = _put_digits(text, at + (cell < 0), abs(cell), count, count)
            else:
                real = reals[field, row]
                at = _put_real(text, at + (real < 0), math.fabs(real), style)
                if at < 0:
                    return -1
        put(text, at, _NEWLINE)
        at += 1
    return at
