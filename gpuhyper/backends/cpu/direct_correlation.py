"""Correlate by direct sums: one byte lookup adds a letter of y to a whole register of lags."""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpuhyper.backends.cpu.peak_lists import insert_peak
from gpuhyper.backends.protocol.correlate import LetterPairs, PeakLists
from gpuhyper.backends.protocol.strings import Strings
from gpuhyper.backends.spectra import LagRows, StepRanges
from gpuhyper.core.alphabet import LETTERS, Codes
from gpuhyper.core.arrays import Integers, Reals, read_only
from gpuhyper.core.quaternions import times_conjugate
from gpuhyper.core.stopping import stop_if_asked
from gpuhyper.jit.compiler import inlined, kernel
from gpuhyper.jit.isa import LOOKUP_CYCLES
from gpuhyper.jit.simd import (
    VECTOR_BYTES,
    add_widened,
    get,
    greater_bits,
    highest_lane,
    lanes_of,
    load,
    lookup,
    lowest_bit,
    maximum,
    put,
    splat,
    store,
)
from gpuhyper.jit.words import greater, lesser

TILE = 4 * VECTOR_BYTES
LONGEST_Y = 1 << 21  # so that 32 bits hold the sums
MOST_PEAKS = 32

_NO_BASE = LETTERS.index("O")  # is zero in every encoding, so it stands outside the records
_DIGIT = 128
_FFT_CYCLES = 4.0  # per point and doubling, with its share of encoding and multiplying
_PIECE = 4096  # steps at a time, whose sums stay in the first-level cache
_LOOKUPS_PER_CALL = 1 << 25  # so that Ctrl-C is soon heard

_NO_VALUES, _NO_LISTS = np.empty((1, 0)), PeakLists(*np.empty((2, 0, 0, 1), np.int64))

Sums = NDArray[np.int32]


class Digits(NamedTuple):
    """Each part of the products of letters, as tables of one or two digits of a byte each.

    For the letters in use, product = least + unit × (the low digit + 128 × the high one).
    """

    tables: Codes  # [part, digit, y's letter, x's letter]
    periods: Integers  # [part, digit]: how many entries a byte can add up, or 0 for no digit
    units: Integers
    leasts: Integers
    cost: float  # in lookups; emptying a register of sums takes about as long as five


@functools.lru_cache(maxsize=64)
def _digits_of(table: bytes, parts: int, xs: tuple[int, ...], ys: tuple[int, ...]) -> Digits:
    """Make the tables for these letters of x and of y."""
    quaternions, cells = np.frombuffer(table, np.int64).reshape(16, 4), np.ix_(ys, xs)
    products = np.zeros((16, 16, 4), np.int64)
    products[cells] = times_conjugate(quaternions[None], quaternions[:, None])[cells]
    used = products.reshape(256, 4).T[:parts]
    leasts = used.min(axis=1)
    units = np.maximum(np.gcd.reduce(used - leasts[:, None], axis=1), 1)
    rest = (used - leasts[:, None]) // units[:, None]
    high = rest // _DIGIT * (rest.max(axis=1, keepdims=True) > 255)
    tables = np.stack([rest - _DIGIT * high, high], axis=1)
    periods = 255 // np.maximum(tables.max(axis=2), 1) * tables.any(axis=2)
    cost = float((1 + 5 / periods[periods > 0]).sum())
    return Digits(tables.astype(np.uint8, order="C"), periods.copy(), units, leasts, cost)


def _letters_in(codes: Codes) -> tuple[int, ...]:
    if codes.max(initial=0) < 4:
        return 0, 1, 2, 3
    return tuple(np.flatnonzero(np.bincount(codes)).tolist())


def direct_plan(pairs: LetterPairs, parts: int) -> Digits | None:
    """Return the tables if direct sums are wanted or faster, and else None."""
    table, x, rows, ys, method, _ = pairs
    longest, xs, y_count = int(ys.lengths.max()), len(rows.starts), len(ys.bounds) - 1
    if method == "fft" or longest > LONGEST_Y:
        return None
    digits = _digits_of(table.tobytes(), parts, _letters_in(x), _letters_in(ys.codes))
    if method == "direct" or longest * digits.cost * LOOKUP_CYCLES < 8 * _FFT_CYCLES:
        return digits
    opposite = np.minimum(rows.steps, rows.highs - rows.lows).sum() + TILE * xs
    size, transforms = rows.span(longest), 2 * xs + 2 * y_count + xs * y_count * (1 + (parts > 1))
    by_fft = transforms * size * math.log2(size + 1) * _FFT_CYCLES
    return digits if opposite * len(ys.codes) * LOOKUP_CYCLES * digits.cost < by_fft else None


def direct_sums(
    digits: Digits,
    pairs: LetterPairs,
    stretches: StepRanges,
    values: Reals = _NO_VALUES,
    lists: PeakLists = _NO_LISTS,
) -> None:
    """Write the curves into `values`, or else their peaks into `lists`."""
    x, rows, ys = read_only(pairs.x), pairs.rows, Strings(*map(read_only, pairs.ys))
    longest = int(ys.lengths.max())
    piece = _PIECE if longest * _PIECE < _LOOKUPS_PER_CALL * VECTOR_BYTES // 8 else TILE
    space = np.empty(piece + longest, np.uint8), np.empty(piece + VECTOR_BYTES, np.int32)
    place, task = (0, 0, 0), (digits, x, rows, ys, stretches, values, lists, *space)
    while place[0] < len(rows.starts):
        stop_if_asked()
        place = _correlate(*task, place, _LOOKUPS_PER_CALL)


@inlined
def _add_tile(
    digits: Digits, digit: int, window: Codes, y: Codes, span: tuple[int, int], sums: Sums, at: int
) -> None:
    """Add y's letters in the span to a tile. Those a register apart share their loads of x."""
    tables, (first, last), period = digits.tables, span, get(digits.periods, digit)
    while first < last:
        a = b = c = d = splat(window, 0)
        stop = lesser(first + period, last)
        for j in range(first, lesser(first + VECTOR_BYTES, stop)):
            p, q = load(window, at + j), load(window, at + j + VECTOR_BYTES)
            r = load(window, at + j + 2 * VECTOR_BYTES)
            while j < stop:
                s, entries = load(window, at + j + 3 * VECTOR_BYTES), 256 * digit + 16 * get(y, j)
                a, b = a + lookup(tables, entries, 16, p), b + lookup(tables, entries, 16, q)
                c, d = c + lookup(tables, entries, 16, r), d + lookup(tables, entries, 16, s)
                p, q, r = q, r, s
                j += VECTOR_BYTES
        weight = _DIGIT if digit & 1 else 1
        add_widened(sums, at, a, weight)
        add_widened(sums, at + VECTOR_BYTES, b, weight)
        add_widened(sums, at + 2 * VECTOR_BYTES, c, weight)
        add_widened(sums, at + 3 * VECTOR_BYTES, d, weight)
        first = stop


@inlined
def _note_peaks(
    sums: Sums,
    first: int,
    stop: int,
    origin: int,
    unit: int,
    base: int,
    lists: PeakLists,
    pair: int,
) -> None:
    lanes, count = lanes_of(sums), lists.steps.shape[2]
    last = get(lists.heights, (pair + 1) * count - 1)
    lowest = (last - base) // unit if last >= base else -1
    store(sums, stop, splat(sums, -1))
    if count == 1:  # a curve climbs as the overlap grows, which would be a peak at each step
        highest = splat(sums, 0)
        for at in range(first, stop, lanes):
            highest = maximum(highest, load(sums, at))
        lowest = greater(lowest, highest_lane(highest) - 1)
    while first < stop:
        higher = greater_bits(load(sums, first), splat(sums, lowest))
        if higher:
            first += lowest_bit(higher)
            last = insert_peak(lists, pair, origin + first, base + unit * get(sums, first))
            lowest = (last - base) // unit if last >= base else -1
        first += 1 if higher else lanes


@kernel
def _correlate(
    digits: Digits,
    x: Codes,
    rows: LagRows,
    ys: Strings,
    stretches: StepRanges,
    values: Reals,
    lists: PeakLists,
    window: Codes,
    sums: Sums,
    place: tuple[int, int, int],
    work: int,
) -> tuple[int, int, int]:
    """Go on from a row, a step and a y for about so many lookups."""
    row, origin, which = place
    piece, y_count = len(sums) - VECTOR_BYTES, len(ys.bounds) - 1
    while row < len(rows.starts):
        start, stop = rows.starts[row] + origin, lesser(rows.steps[row] - origin, piece)
        size = len(window) - piece + lesser(stop + TILE, piece)
        low, high = greater(rows.lows[row] - start, 0), lesser(rows.highs[row] - start, size)
        for at in range(size):
            put(window, at, _NO_BASE)
        for at in range(low, high):
            put(window, at, get(x, start + at))
        while which < y_count:
            if work <= 0:
                return row, origin, which
            y, pair = ys.codes[ys.bounds[which] : ys.bounds[which + 1]], row * y_count + which
            first = greater(stretches.firsts[pair] - origin, 0)
            for part in range(len(digits.units) * (first < stop)):
                unit, base = get(digits.units, part), get(digits.leasts, part) * len(y)
                outside = get(digits.tables, 512 * part + _NO_BASE)
                outside += _DIGIT * get(digits.tables, 512 * part + 256 + _NO_BASE)
                for tile in range(first // TILE * TILE, stop, TILE):
                    # Letters of y that lie outside the record all along the tile need no lookup.
                    span = greater(low - tile - TILE, 0), lesser(high - tile, len(y))
                    inside = greater(span[1] - span[0], 0)
                    for at in range(tile, tile + TILE, lanes_of(sums)):
                        store(sums, at, splat(sums, outside * (len(y) - inside)))
                    for digit in range(2 * part, 2 * part + 2):
                        if get(digits.periods, digit):
                            _add_tile(digits, digit, window, y, span, sums, tile)
                    work -= 4 * inside + TILE
                if not values.size:
                    _note_peaks(sums, first, stop, origin, unit, base, lists, pair)
                    continue
                shift = part * values.shape[1] + stretches.places[pair] - stretches.firsts[pair]
                for at in range(first, stop):
                    put(values, shift + origin + at, base + unit * np.float64(get(sums, at)))
            which += 1
        origin, which = origin + piece, 0
        if origin >= rows.steps[row]:
            row, origin = row + 1, 0
    return row, origin, which
