"""Correlate by direct sums: one byte lookup adds a letter of y to a whole register of lags."""

from typing import NamedTuple

import numpy as np

from gpuhyper.backends.spectra import Rows
from gpuhyper.core.alphabet import LETTERS, Codes
from gpuhyper.core.arrays import Integers
from gpuhyper.jit.compiler import kernel
from gpuhyper.jit.simd import VECTOR_BYTES, add_widened, get, load, lookup, put, splat

TILE = 4 * VECTOR_BYTES

_NO_BASE = LETTERS.index("O")  # is zero in every encoding, so it stands outside the records
_DIGIT = 128


class Digits(NamedTuple):
    """These tables hold the products of letter pairs as digits that each fit a byte.

    For the letters in use, products[y, x] = least + the sum of weight × tables[digit, y, x].
    """

    tables: Codes
    weights: Integers
    periods: Integers  # how many entries a byte can add up
    least: int

    @property
    def cost(self) -> float:
        """Return the cost in lookups; emptying a register of sums takes about as long as ten."""
        return float((1 + 10 / self.periods).sum())


def digits_of(products: Integers, x_letters: Codes, y_letters: Codes) -> Digits:
    used = np.zeros_like(products)
    cells = np.ix_(y_letters, x_letters)
    used[cells] = products[cells]
    least = int(used.min())
    unit = max(int(np.gcd.reduce((used - least).ravel())), 1)
    rest = (used - least) // unit
    tables = np.array([rest] if rest.max() < 256 else [rest % _DIGIT, rest // _DIGIT], np.uint8)
    periods = 255 // np.maximum(tables.max(axis=(1, 2)), 1).astype(np.int64)
    return Digits(tables, unit * _DIGIT ** np.arange(len(tables)), periods, least)


def direct_sums(digits: Digits, x: Codes, rows: Rows, y: Codes) -> Integers:
    """Return the sums as [row, step]. Values beyond a row's steps mean nothing."""
    width = -(-int(rows.steps.max()) // TILE) * TILE
    sums = np.full((len(rows.starts), width), digits.least * len(y), np.int64)
    window = np.empty(width + len(y), np.uint8)
    for table, weight, period in zip(*digits[:3], strict=True):
        _add_rows(table, weight, period, x, rows, y, window, sums)
    return sums


@kernel
def _add_rows(
    table: Codes,
    weight: int,
    period: int,
    x: Codes,
    rows: Rows,
    y: Codes,
    window: Codes,
    sums: Integers,
) -> None:
    outside = get(table, _NO_BASE)  # the same for every letter of y
    for row in range(len(rows.starts)):
        start = rows.starts[row]
        low, high = max(rows.lows[row] - start, 0), min(rows.highs[row] - start, len(window))
        for at in range(len(window)):
            put(window, at, _NO_BASE)
        for at in range(low, high):
            put(window, at, get(x, start + at))
        for step in range(0, rows.steps[row], TILE):
            first, last = 0, len(y)
            if outside == 0:
                first, last = max(low - step - TILE, 0), min(high - step, len(y))
            while first < last:
                a = b = c = d = splat(window, 0)
                stop = min(first + period, last)
                while first < stop:
                    entries, at = 16 * get(y, first), step + first
                    a = a + lookup(table, entries, 16, load(window, at))
                    b = b + lookup(table, entries, 16, load(window, at + VECTOR_BYTES))
                    c = c + lookup(table, entries, 16, load(window, at + 2 * VECTOR_BYTES))
                    d = d + lookup(table, entries, 16, load(window, at + 3 * VECTOR_BYTES))
                    first += 1
                at = row * sums.shape[1] + step
                add_widened(sums, at, a, weight)
                add_widened(sums, at + VECTOR_BYTES, b, weight)
                add_widened(sums, at + 2 * VECTOR_BYTES, c, weight)
                add_widened(sums, at + 3 * VECTOR_BYTES, d, weight)
