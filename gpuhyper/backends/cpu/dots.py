"""Compute dot matrices on the CPU: each lane slides a window's count down one diagonal."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpuhyper.backends.protocol.correlate import Profile
from gpuhyper.backends.protocol.dots import Comparison
from gpuhyper.core.alphabet import Codes
from gpuhyper.core.arrays import Integers, Reals, read_only, runs_of
from gpuhyper.core.errors import TooManyResultsError
from gpuhyper.core.quaternions import profile_on_host
from gpuhyper.core.stopping import stop_if_asked
from gpuhyper.jit.compiler import inlined, kernel
from gpuhyper.jit.simd import (
    VECTOR_BYTES,
    Narrow,
    get,
    greater_bits,
    lanes_of,
    load,
    lowest_bit,
    minimum,
    multiply_add,
    put,
    splat,
    sum_lanes,
)
from gpuhyper.jit.words import lesser

_MARGIN = 2 * VECTOR_BYTES
_ROWS = 2048  # at a time, so that the letters of y under them stay in the first-level cache
_NOTHING = np.zeros(0, np.int64)
_STEPS_PER_CALL = 1 << 23  # rows of registers and kept cells; so that Ctrl-C is soon heard

_Place = tuple[int, int, int]  # the band's first row, the next lag, and the size of the output


class _AlongY(NamedTuple):
    """The arrays that run along y, with a margin on both sides."""

    dots: Narrow  # [x's letter, position]: 1 for a dot
    too_few: Narrow  # the highest count that is not kept


class _Sink(NamedTuple):
    """Kept cells go into bins if there are any, and else into runs."""

    x_bins: Integers
    y_bins: Integers
    out: Integers
    starts: Integers  # of the open run in each lane


def products(x: Profile, y: Profile, divisor: float) -> Reals:
    # Copies, since the kernel needs contiguous doubles, and y's with one component in each row.
    x_values, y_values = np.empty((len(x), 4)), np.empty((4, len(y)))
    x_values[...], y_values[...] = profile_on_host(x), profile_on_host(y).T
    values = np.empty((len(x), len(y)))
    height = _STEPS_PER_CALL // (len(y) + 1) + 1
    for i in range(0, len(x), height):
        stop_if_asked()
        _multiply(x_values[i : i + height], y_values, float(divisor), values[i : i + height])
    return values


@kernel
def _multiply(x: Reals, y: Reals, divisor: float, values: Reals) -> None:
    width = y.shape[1]
    for i in range(len(x)):
        a, t, g, c, row = x[i, 0], x[i, 1], x[i, 2], x[i, 3], values[i]
        for j in range(width):
            total = multiply_add(a, get(y, j), 0.0)
            total = multiply_add(t, get(y, width + j), total)
            total = multiply_add(g, get(y, 2 * width + j), total)
            total = multiply_add(c, get(y, 3 * width + j), total)
            put(row, j, total / divisor)


def _sweep(
    comparison: Comparison, lags: range, x_bins: Integers, y_bins: Integers, out: Integers
) -> int:
    dtype = np.uint8 if comparison.window < 255 else np.uint16
    dots = np.zeros((comparison.x.max() + 1, len(comparison.y) + 2 * _MARGIN), dtype)
    dots[:, _MARGIN:-_MARGIN] = comparison.is_dot[: len(dots)].take(comparison.y, axis=1)
    too_few = np.full(dots.shape[1], comparison.window, dtype)
    too_few[_MARGIN:-_MARGIN][comparison.y_fits] = comparison.stringency - 1
    sink = _Sink(x_bins, y_bins, out, np.zeros(_MARGIN, np.int64))
    rows = read_only(comparison.x), read_only(comparison.x_fits), comparison.window
    inputs = _AlongY(dots, too_few), *rows, lags.start, lags.stop, sink
    band, lag, size = 0, lags.stop - 1, 0
    while band <= len(comparison.x) - comparison.window and (len(x_bins) or size <= len(out)):
        stop_if_asked()
        band, lag, size = _slide(*inputs, (band, lag, size), _STEPS_PER_CALL)
    return size


def tally(comparison: Comparison, x_bins: Integers, y_bins: Integers, size: int) -> Integers:
    counts = np.zeros(size, np.int64)
    _sweep(comparison, comparison.lags, x_bins, y_bins, counts)
    return counts


def runs(comparison: Comparison, lags: range, capacity: int) -> Integers:
    found = np.empty(3 * capacity, np.int64)
    size = _sweep(comparison, lags, _NOTHING, _NOTHING, found)
    if size > len(found):
        raise TooManyResultsError
    return found[:size].reshape(-1, 3)


def dots_along(comparison: Comparison, runs: Integers) -> Integers:
    bits = (1 << np.arange(comparison.is_dot.shape[1])).astype(np.uint16)
    xs, ys = (comparison.is_dot @ bits).take(comparison.x), bits.take(comparison.y)
    counts = np.empty(len(runs), np.int64)
    for some in runs_of(np.cumsum(runs[:, 2]) // (VECTOR_BYTES * _STEPS_PER_CALL)):
        stop_if_asked()
        _count_dots(xs, ys, runs[some].copy(), counts[some])
    return counts


@kernel
def _count_dots(xs: Narrow, ys: Narrow, runs: Integers, counts: Integers) -> None:
    """A letter of y is a bit, and one of x has the bits of those with which it makes a dot."""
    lanes, one = lanes_of(xs), splat(xs, 1)
    for run in range(len(runs)):
        i, lag, total = get(runs, 3 * run), get(runs, 3 * run + 1), 0
        end = i + get(runs, 3 * run + 2)
        while i + lanes <= end:
            dots, stop = one - one, lesser(end - lanes, i + _ROWS)
            while i <= stop:
                dots, i = dots + minimum(load(xs, i) & load(ys, i - lag), one), i + lanes
            total += sum_lanes(dots)
        while i < end:
            total, i = total + (get(xs, i) & get(ys, i - lag) > 0), i + 1
        put(counts, run, total)


@inlined
def _take(sink: _Sink, size: int, kept: int, before: int, i: int, lag: int, lane: int) -> int:
    """Put the kept cells of row i into the sink, and return how much it has taken in all.

    `kept` has a bit for each of a register's diagonals, the first of which is at `lag`. `before`
    has the same for the row above.
    """
    bits = kept if len(sink.x_bins) else kept ^ before
    while bits:
        bit = lowest_bit(bits)
        bits &= bits - 1
        if len(sink.x_bins):
            at = get(sink.x_bins, i) + get(sink.y_bins, i - lag + bit)
            put(sink.out, at, get(sink.out, at) + 1)
            size += 1
        elif kept >> bit & 1:
            sink.starts[lane + bit] = i
        else:
            if size < len(sink.out):
                start = sink.starts[lane + bit]
                sink.out[size], sink.out[size + 1], sink.out[size + 2] = start, lag - bit, i - start
            size += 3
    return size


@inlined
def _lowest_bits(count: int, lanes: int) -> int:
    return -1 if count >= lanes else (1 << max(count, 0)) - 1


@kernel
def _slide(
    columns: _AlongY,
    x: Codes,
    x_fits: NDArray[np.bool_],
    window: int,
    lowest: int,
    stop: int,
    sink: _Sink,
    place: _Place,
    steps: int,
) -> _Place:
    """Go on from a place for about so many steps, or until there is no room for the runs."""
    dots, too_few, lanes = columns.dots, columns.too_few, lanes_of(columns.dots)
    stride, (first_band, first_lag, size) = dots.shape[1], place
    starts, height = stride - 2 * _MARGIN - window + 1, max(_ROWS, 8 * window)
    for band in range(first_band, len(x) - window + 1, height):
        for lag in range(first_lag if band == first_band else stop - 1, lowest - 1, -2 * lanes):
            first = max(band, lag - 2 * lanes + 1)
            last = min(min(band + height, len(x) - window + 1), starts + lag)
            if first >= last:
                continue
            wanted_a = _lowest_bits(lag - lowest + 1, lanes)
            wanted_b = _lowest_bits(lag - lowest + 1 - lanes, lanes)
            shift, a_before, b_before = _MARGIN - lag, 0, 0
            a = b = splat(dots, 0)
            for i in range(first, first + window - 1):
                at = get(x, i) * stride + i + shift
                a, b = a + load(dots, at), b + load(dots, at + lanes)
            for i in range(first, last):
                at = get(x, i + window - 1) * stride + i + window - 1 + shift
                a, b = a + load(dots, at), b + load(dots, at + lanes)
                a_kept = greater_bits(a, load(too_few, i + shift))
                b_kept = greater_bits(b, load(too_few, i + shift + lanes))
                if a_kept | b_kept | a_before | b_before:
                    a_kept &= wanted_a * x_fits[i]
                    b_kept &= wanted_b * x_fits[i]
                    size = _take(sink, size, a_kept, a_before, i, lag, 0)
                    size = _take(sink, size, b_kept, b_before, i, lag - lanes, lanes)
                    a_before, b_before = a_kept, b_kept
                at = get(x, i) * stride + i + shift
                a, b = a - load(dots, at), b - load(dots, at + lanes)
            size = _take(sink, size, 0, a_before, last, lag, 0)
            size = _take(sink, size, 0, b_before, last, lag - lanes, lanes)
            steps -= last - first + window
            if size - place[2] >= steps or (size > len(sink.out) and not len(sink.x_bins)):
                return band, lag - 2 * lanes, size
    return len(x), stop, size
