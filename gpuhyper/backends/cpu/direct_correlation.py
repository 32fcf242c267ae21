"""Correlate by direct sums: one byte lookup adds a letter of y to a whole register of lags."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpuhyper.backends.spectra import Rows
from gpuhyper.core.alphabet import LETTERS, Codes
from gpuhyper.core.arrays import Integers
from gpuhyper.core.stopping import stop_if_asked
from gpuhyper.jit.compiler import kernel
from gpuhyper.jit.simd import VECTOR_BYTES, add_widened, get, load, lookup, put, splat

TILE = 4 * VECTOR_BYTES

_NO_BASE = LETTERS.index("O")  # is zero in every encoding, so it stands outside the records
_DIGIT = 128
_LOOKUPS_PER_CALL = 1 << 25  # so that Ctrl-C is soon heard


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
    most = (_LOOKUPS_PER_CALL * VECTOR_BYTES // (TILE * len(y)) + 1) * TILE
    window = np.empty(min(width, most) + len(y), np.uint8)
    for some, their_sums in _parts(rows, sums, most):
        for table, weight, period in zip(*digits[:3], strict=True):
            stop_if_asked()
            _add_rows(table, weight, period, x, some, y, window, their_sums)
    return sums


def _parts(rows: Rows, sums: Integers, most: int) -> Iterator[tuple[Rows, Integers]]:
    """Yield several rows, or a stretch of one, with up to `most` steps and their part of `sums`."""
    if sums.size <= most:
        yield rows, sums
        return
    height = max(most // sums.shape[1], 1)
    for row in range(0, len(sums), height):
        some = rows.part(slice(row, row + height))
        for step in range(0, some.steps.max(), most):
            steps = np.minimum(some.steps - step, most)
            stretch = some._replace(starts=some.starts + step, steps=steps)
            yield stretch, sums[row : row + height, step : step + most]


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
