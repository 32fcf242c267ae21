"""The compiled twin of `rows.format_plainly`: the same bytes, and no interpreter lock."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuhyper.core.texts import Texts
from gpuhyper.io.write.rows import Field
from gpuhyper.jit.compiler import inlined, kernel
from gpuhyper.jit.simd import fused_multiply_add, get, load_lanes, prefetch, put, store

Bytes = NDArray[np.uint8]

_TEXT, _WHOLE = -1, 0  # a field's style; any other is the digits of a real number
_LONGEST_NUMBER = 24
_COPIED = 32  # bytes of text at a time
_SIZE_BITS = 30
_SIZE_MASK = (1 << _SIZE_BITS) - 1
_AHEAD = 8  # rows between a prefetch and its use
_LEAST = 300
_POWERS_FROM_LEAST = np.array([float(f"1e{power}") for power in range(-_LEAST, 309)])
_POWERS = _POWERS_FROM_LEAST[_LEAST:].copy()
_WHOLE_POWERS = 10 ** np.arange(19)
_FOUR_DIGITS = (np.arange(10_001)[:, None] // [1000, 100, 10, 1] % 10 + 48).astype(np.uint8).ravel()
_LOG10_2 = 78_913  # times 2^18
_EXACT_POWERS = 22
_ZERO, _POINT, _MINUS, _PLUS, _EXPONENT, _NEWLINE = b"0.-+e\n"


def format_compiled(fields: Sequence[Field]) -> bytes | None:
    """Return the lines, or None if a number is too near a tie, or too extreme, to round."""
    rows = len(fields[0].column)
    cells = np.empty((len(fields), rows), np.int64)
    styles = np.full(len(fields), _WHOLE)
    prefixes = Texts.of(field.prefix for field in fields)
    pools = [prefixes.pool]
    size = rows * (len(prefixes.pool) + 1)
    for at, field in enumerate(fields):
        column = field.column
        if isinstance(column, Texts):
            styles[at], cells[at] = _TEXT, _places(column, sum(map(len, pools)))
            pools.append(column.pool)
            size += int((cells[at] & _SIZE_MASK).sum())
            continue
        if column.dtype.kind == "f":
            styles[at] = field.digits
        cells[at].view(np.float64 if styles[at] else np.int64)[:] = column
        size += rows * _LONGEST_NUMBER
    pool = np.concatenate([*pools, np.zeros(_COPIED, np.uint8)])
    text = np.empty(size + _COPIED, np.uint8)
    size = _format(text, cells, styles, pool, _places(prefixes, 0), np.zeros_like(styles))
    return text[:size].tobytes() if size >= 0 else None


def _places(texts: Texts, offset: int) -> NDArray[np.int64]:
    """Return each row's start in the pool and its size, as one number."""
    bounds, is_short = texts.bounds, len(texts.bounds) < len(texts)
    starts, ends = (
        edge if is_short else edge.take(texts.index) for edge in (bounds[:-1], bounds[1:])
    )
    places = (starts + offset) << _SIZE_BITS | (ends - starts)
    return places.take(texts.index) if is_short else places


@inlined
def _put_text(text: Bytes, at: int, pool: Bytes, place: int) -> int:
    source, size, done = place >> _SIZE_BITS, place & _SIZE_MASK, 0
    while True:  # too much is copied, and what follows overwrites it
        store(text, at + done, load_lanes(pool, source + done, _COPIED))
        done += _COPIED
        if done >= size:
            return at + size


@inlined
def _count_digits(number: int) -> int:
    count = (_binary_exponent(number | 1) + 1) * _LOG10_2 >> 18
    return count + ((number | 1) >= get(_WHOLE_POWERS, min(count, 18)) and count < 19)


@inlined
def _binary_exponent(value: float) -> int:
    return int(np.float64(value).view(np.int64) >> 52) - 1023


@inlined
def _put_digits(text: Bytes, at: int, number: int, count: int) -> int:
    """Write the last `count` digits of the number. Up to three bytes after them are spoiled."""
    place = at
    while count > 0:
        count, group = (count - 1) & ~3, (count - 1) % 4 + 1
        four = _quotient(number, count) % np.uint64(10_000)
        store(text, place, load_lanes(_FOUR_DIGITS, 4 * np.int64(four) + 4 - group, 4))
        place += group
    return place


@inlined
def _quotient(number: int, power: int) -> np.uint64:
    """Return number // 10^power for a multiple of 4, dividing only by a constant."""
    rest = np.uint64(number)
    while power > 0:
        rest //= np.uint64(10_000)
        power -= 4
    return rest


@inlined
def _rounded(value: float, power: int) -> int:
    """Round value × 10^power to a whole number as printf does, or return -1 if in doubt."""
    scaled = value * get(_POWERS, power) if power >= 0 else value / get(_POWERS, -power)
    floor = np.int64(scaled)
    excess = scaled - floor - 0.5
    if not 0 <= power <= _EXACT_POWERS:
        return floor + (excess > 0) if abs(excess) > scaled * 1e-15 else -1
    if excess == 0:  # the product's own rounding error decides, and then the even digit
        excess = fused_multiply_add(value, get(_POWERS, power), -scaled)
        return floor + (excess > 0 or (excess == 0 and floor % 2 == 1))
    return floor + (excess > 0)


@inlined
def _put_real(text: Bytes, at: int, value: float, digits: int) -> int:
    if value == 0:
        return _put_digits(text, at, 0, 1)
    if not 1e-290 < value < 1e290:
        return -1
    exponent = _binary_exponent(value) * _LOG10_2 >> 18
    exponent += value >= get(_POWERS_FROM_LEAST, exponent + 1 + _LEAST)
    number = _rounded(value, digits - 1 - exponent)
    if number < 0:
        return -1
    if number >= get(_WHOLE_POWERS, digits):
        exponent, number = exponent + 1, get(_WHOLE_POWERS, digits - 1)
    is_plain = -4 <= exponent < digits
    point = at + (max(exponent, 0) * is_plain + 1)
    # The digits go one place too far, and those before the point then move back.
    end = _put_digits(text, at + 1, number, digits - min(exponent, 0) * is_plain)
    while at < point:
        put(text, at, get(text, at + 1))
        at += 1
    put(text, point, _POINT)
    while get(text, end - 1) == _ZERO:
        end -= 1
    end -= end == point + 1
    if is_plain:
        return end
    put(text, end, _EXPONENT)
    put(text, end + 1, _MINUS if exponent < 0 else _PLUS)
    return _put_digits(text, end + 2, abs(exponent), 2 + (abs(exponent) > 99))


@kernel
def _format(
    text: Bytes,
    cells: NDArray[np.int64],
    styles: NDArray[Any],
    pool: Bytes,
    prefixes: NDArray[np.int64],
    above: NDArray[np.int64],  # where each field's last number was written
) -> int:
    at, rows = 0, cells.shape[1]
    for row in range(rows):
        for field in range(len(styles)):
            at = _put_text(text, at, pool, get(prefixes, field))
            index, style = field * rows + row, get(styles, field)
            cell, start = get(cells, index), at
            if style == _TEXT:
                prefetch(pool, get(cells, index + min(_AHEAD, rows - 1 - row)) >> _SIZE_BITS)
                at = _put_text(text, at, pool, cell)
            elif row and cell == get(cells, index - 1):  # sorted columns repeat themselves
                at = _put_text(text, at, text, get(above, field))
            else:
                put(text, at, _MINUS)
                if style == _WHOLE:
                    at = _put_digits(text, at + (cell < 0), abs(cell), _count_digits(abs(cell)))
                else:
                    real = np.int64(cell).view(np.float64)
                    at = _put_real(text, at + int(real < 0), math.fabs(real), style)
                if at < 0:
                    return -1
                put(above, field, start << _SIZE_BITS | (at - start))
        put(text, at, _NEWLINE)
        at += 1
    return at
