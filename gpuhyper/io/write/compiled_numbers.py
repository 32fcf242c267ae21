"""Write numbers as printf does, eight digits to a machine word and with hardly a branch."""

import numpy as np
from numpy.typing import NDArray

from gpuhyper.jit.compiler import inlined
from gpuhyper.jit.simd import get, lowest_bit, put
from gpuhyper.jit.words import (
    fused_multiply_add,
    highest_bit,
    put_word,
    real_of_bits,
    unsigned_quotient,
)

Bytes = NDArray[np.uint8]

LONGEST_NUMBER = 24

_LEAST = 300
_POWERS = np.array([float(f"1e{power}") for power in range(-_LEAST, 309)])
_WHOLE_POWERS = 10 ** np.arange(19)
_EXACT_POWERS = 22
_LOG10_2 = 78_913  # times 2^18
# A word holds digits as the numbers 0 to 9, the first in its lowest byte.
_FOUR_DIGITS = (np.arange(10_000)[:, None] // [1000, 100, 10, 1] % 10) @ 256 ** np.arange(4)
_FOUR_DIGITS = _FOUR_DIGITS.astype(np.int32)
_ZEROS, _FRACTION = (int.from_bytes(text, "little") for text in (b"00000000", b"0.000000"))
_NAN = int.from_bytes(b"nan", "little")
_POINT, _MINUS, _PLUS, _EXPONENT = b".-+e"


@inlined
def _word(number: int) -> int:
    """Return the eight digits of a number below 10^8."""
    high = unsigned_quotient(number, 10_000)
    return get(_FOUR_DIGITS, high) | get(_FOUR_DIGITS, number - 10_000 * high) << 32


@inlined
def put_whole(text: Bytes, at: int, number: int) -> int:
    """Write a whole number and return its end, or -1 past 16 digits. Eight bytes are spoiled."""
    put(text, at, _MINUS)
    at, number = at + (number < 0), abs(number)
    if not 0 <= number < 10**16:
        return -1
    high = unsigned_quotient(number, 10**8)
    low = _word(number - 10**8 * high)
    first = _word(high) if high else low
    zeros = lowest_bit(first | 1 << 56) >> 3
    put_word(text, at, (first | _ZEROS) >> 8 * zeros)
    at += 8 - zeros
    put_word(text, at, low | _ZEROS)
    return at + 8 if high else at


@inlined
def put_four_digits(text: Bytes, at: int, number: int) -> None:
    """Write a number below 10,000 with its leading zeros. Eight bytes are spoiled."""
    put_word(text, at, get(_FOUR_DIGITS, number) | _ZEROS)


@inlined
def put_real(text: Bytes, at: int, bits: int, digits: int) -> int:
    """Write the double with these bits as %g with up to 15 digits, and return its end.

    Returns -1 if it is too near a tie, or too extreme, to be rounded for certain.
    """
    value = abs(real_of_bits(bits))
    if value == 0:
        put_word(text, at, _ZEROS)
        return at + 1
    if value != value:
        put_word(text, at, _NAN)
        return at + 3
    if not 1e-290 < value < 1e290:
        return -1
    put(text, at, _MINUS)
    at += bits < 0
    exponent = ((bits >> 52 & 0x7FF) - 1023) * _LOG10_2 >> 18
    exponent += value >= get(_POWERS, _LEAST + exponent + 1)
    power = digits - 1 - exponent
    factor = get(_POWERS, _LEAST + abs(power))
    scaled = value * factor if power >= 0 else value / factor
    number = np.int64(scaled)
    excess = scaled - number - 0.5
    if abs(excess) <= scaled * 1e-15:
        if not 0 <= power <= _EXACT_POWERS:
            return -1
        if excess == 0:  # the product's own rounding error decides, and then the even digit
            excess = fused_multiply_add(value, factor, -scaled)
            excess = excess if excess else (number & 1) - 0.5
    number += excess > 0
    if number >= get(_WHOLE_POWERS, digits):
        exponent, number = exponent + 1, get(_WHOLE_POWERS, digits - 1)
    if digits <= 8:
        first, second = _word(number * get(_WHOLE_POWERS, 8 - digits)), 0
    else:
        number *= get(_WHOLE_POWERS, 16 - digits)
        high = unsigned_quotient(number, 10**8)
        first, second = _word(high), _word(number - 10**8 * high)
    count = 9 + (highest_bit(second) >> 3) if second else 1 + (highest_bit(first) >> 3)
    is_plain = -4 <= exponent < digits
    if is_plain and exponent < 0:
        put_word(text, at, _FRACTION)
        put_word(text, at + 1 - exponent, first | _ZEROS)
        put_word(text, at + 9 - exponent, second | _ZEROS)
        return at + 1 - exponent + count
    whole = exponent + 1 if is_plain else 1  # the digits before the point
    put_word(text, at, first | _ZEROS)
    if whole < 8:
        put_word(text, at + whole + 1, (first | _ZEROS) >> 8 * whole)
        put_word(text, at + 9, second | _ZEROS)
    else:
        put_word(text, at + 8, second | _ZEROS)
        put_word(text, at + whole + 1, (second | _ZEROS) >> 8 * (whole - 8))
    put(text, at + whole, _POINT)
    at += count + 1 if count > whole else whole
    if is_plain:
        return at
    put(text, at, _EXPONENT)
    put(text, at + 1, _MINUS if exponent < 0 else _PLUS)
    count = 2 + (abs(exponent) > 99)
    put_word(text, at + 2, (get(_FOUR_DIGITS, abs(exponent)) | _ZEROS) >> 8 * (4 - count))
    return at + 2 + count
