"""Read many matrices' numbers at once, without holding the interpreter lock for most of it."""

import numpy as np

from gpuhyper.core.arrays import Integers, Reals, bounds_of, spans

TO_ATGC = np.array([0, 3, 2, 1])  # from A, C, G, T

_LONGEST = 15  # so many digits are a whole number that a float holds exactly
_POWERS = np.array([10**exponent for exponent in range(_LONGEST + 1)], float)


def numbers_in(text: str) -> tuple[Reals, Integers]:
    """Return the very floats that `float` would, and how many of them each line has.

    The text holds only numbers and white space, and ends in a line break.
    """
    data = np.frombuffer(f" {text}".encode(), np.uint8)
    is_space = data <= ord(" ")
    edges = np.flatnonzero(is_space[1:] != is_space[:-1]) + 1
    starts, sizes = edges[::2], edges[1::2] - edges[::2]
    counts = np.diff(starts.searchsorted(np.flatnonzero(data == ord("\n"))), prepend=0)
    if sizes.max() > _LONGEST or data.max() > ord("9"):  # or has an exponent
        return np.array(text.split(), float), counts
    wholes, points = np.zeros(len(starts)), sizes - 1
    for place in range(sizes.max()):
        characters, is_inside = data.take(starts + place, mode="clip"), place < sizes
        is_digit = is_inside & (characters >= ord("0"))
        wholes = np.where(is_digit, 10 * wholes + (characters - ord("0")), wholes)
        points[is_inside & (characters == ord("."))] = place
    # Both sides of the division are exact, so its result is correctly rounded.
    values = wholes / _POWERS[sizes - 1 - points]
    return np.where(data[starts] == ord("-"), -values, values), counts


def by_position(rows: Reals, widths: Integers) -> Reals:
    """Turn each matrix's rows for A, C, G and T, all end to end, into [position, base]."""
    in_first_row = spans(4 * bounds_of(widths)[:-1], widths)
    return rows[in_first_row[:, None] + widths.repeat(widths)[:, None] * TO_ATGC]
