"""Correlate sequences on the CPU, by direct sums or by FFTs, and pick the peaks."""

import math
from collections.abc import Iterator
from itertools import pairwise, starmap
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuhyper.backends.cpu.direct_correlation import TILE, Digits, digits_of, direct_sums
from gpuhyper.backends.cpu.fft_correlation import Shape, Spectra, correlated, spectra_of, unpack
from gpuhyper.backends.cpu.profile_sums import profile_sums
from gpuhyper.backends.protocol import Profile, Strings
from gpuhyper.backends.spectra import NO_PEAK, Rows, whole_rows
from gpuhyper.core.alphabet import TWELFTHS, Codes
from gpuhyper.core.arrays import Integers, Positions, Reals, bounds_of, on_host, spans
from gpuhyper.core.errors import TooManyResultsError
from gpuhyper.core.quaternions import times_conjugate
from gpuhyper.core.stopping import stop_if_asked
from gpuhyper.jit.compiler import kernel
from gpuhyper.jit.isa import LOOKUP_CYCLES
from gpuhyper.jit.simd import get, put

_FFT_CYCLES = 4.0  # per point and doubling, with its share of encoding and multiplying
_IN_CACHE = 16  # groups are this much smaller than memory alone would ask
_STEPS_PER_CALL = 1 << 25  # so that Ctrl-C is soon heard


def _letters_in(codes: Codes) -> Codes:
    return np.arange(4) if codes.max(initial=0) < 4 else np.flatnonzero(np.bincount(codes))


def _direct_plan(
    table: Integers, x: Codes, rows: Rows, ys: Strings, parts: int, method: str
) -> list[Digits] | None:
    """Return each part's tables if direct sums are wanted or faster, and else None."""
    if method == "fft":
        return None
    longest = int(ys.lengths.max())
    covered = x[max(rows.starts.min(), 0) : (rows.starts + rows.steps).max() + longest]
    products = times_conjugate(table[None], table[:, None])
    letters = _letters_in(covered), _letters_in(ys.codes)
    plan = [digits_of(products[..., part], *letters) for part in range(parts)]
    opposite = np.minimum(rows.steps + TILE, rows.highs - rows.lows + TILE).sum()
    direct = opposite * len(ys.codes) * LOOKUP_CYCLES * sum(digits.cost for digits in plan)
    size, xs = rows.span(longest), len(rows.starts)
    transforms = 2 * xs + 2 * len(ys.lengths) + xs * len(ys.lengths) * (1 + (parts > 1))
    by_fft = transforms * size * math.log2(size + 1) * _FFT_CYCLES
    return plan if method == "direct" or direct < by_fft else None


def _fft_curve(
    tables: tuple[NDArray[Any], NDArray[Any]],
    codes: tuple[Codes, Codes] | tuple[None, None],
    rows: Rows,
    parts: NDArray[Any],
    threads: int,
) -> None:
    length = len(tables[1] if codes[1] is None else codes[1])
    shape, at = Shape.holding(rows.span(length)), 0
    (y,) = spectra_of(tables[1], codes[1], whole_rows(np.array([0, length])), shape, threads)
    for group in rows.groups(2 * shape.size * _IN_CACHE // threads):
        xs = spectra_of(tables[0], codes[0], group, shape, threads)
        unpack(correlated(xs, y, min(len(parts), 2), threads), group, parts, at)
        at += group.steps.sum()


def curve(
    table: Integers, x: Codes, rows: Rows, y: Codes, parts: int, method: str, threads: int
) -> Integers:
    values = np.empty((parts, rows.steps.sum()), np.int64)
    plan = _direct_plan(table, x, rows, Strings.of([y]), parts, method)
    if plan is None:
        _fft_curve((table, table), (x, y), rows, values, threads)
        return values
    at = 0
    for group in rows.groups(int(rows.steps.max()) * _IN_CACHE):
        for part, digits in enumerate(plan):
            sums = direct_sums(digits, x, group, y)
            is_step = np.arange(sums.shape[1]) < group.steps[:, None]
            values[part, at : at + group.steps.sum()] = sums[is_step]
        at += group.steps.sum()
    return values


def profile_curve(
    x: Profile, rows: Rows, y: Profile, cyclic: bool, method: str, threads: int
) -> Reals:
    x = np.resize(on_host(x), (rows.highs.max(), 4)) if cyclic else on_host(x)
    if method == "direct" or (method == "auto" and len(y) <= 4):
        return profile_sums(x, rows, on_host(y))
    values = np.empty((4, rows.steps.sum()))
    _fft_curve((x, on_host(y)), (None, None), rows, values, threads)
    return values


def _real_parts(
    x_table: Integers, x: Codes, rows: Rows, ys: Spectra, shape: Shape, dtype: type
) -> Iterator[tuple[int, int, Rows, NDArray[Any]]]:
    """Yield the real parts of the correlation of each group of rows with each spectrum of y.

    Each item has the number of the group's first row, the number of y, the rows, and their values.
    """
    done = 0
    for group in rows.groups(2 * shape.size * _IN_CACHE):
        xs = spectra_of(x_table, x, group, shape)
        values: NDArray[Any] = np.empty((1, group.steps.sum()), dtype)
        for which, y in enumerate(ys):
            unpack(correlated(xs, y, 1), group, values, 0)
            yield done, which, group, values[0]
        done += len(group.starts)


def peaks(
    table: Integers, x: Codes, rows: Rows, ys: Strings, count: int, method: str
) -> tuple[Integers, Integers]:
    lengths = ys.lengths
    size = len(rows.starts), len(lengths), count
    steps, heights = np.zeros(size, np.int64), np.full(size, NO_PEAK)
    plan = _direct_plan(table, x, rows, ys, 1, method)
    if plan is None:
        shape = Shape.holding(rows.span(int(lengths.max())))
        spectra = spectra_of(table, ys.codes, whole_rows(ys.bounds), shape)
        for first, which, group, values in _real_parts(table, x, rows, spectra, shape, np.int64):
            offsets = bounds_of(group.steps)
            _pick(values, offsets, group, lengths[which], steps[first:], heights[first:], which)
        return steps, heights
    first = 0
    for group in rows.groups(int(rows.steps.max()) * _IN_CACHE):
        for which, y in enumerate(ys.each()):
            sums = direct_sums(plan[0], x, group, y)
            offsets = np.arange(len(sums)) * sums.shape[1]
            _pick(sums.ravel(), offsets, group, len(y), steps[first:], heights[first:], which)
        first += len(group.starts)
    return steps, heights


def _pick(
    values: Integers,
    offsets: Positions,
    rows: Rows,
    length: int,
    steps: Integers,
    heights: Integers,
    which: int,
) -> None:
    """Write each row's peaks. A few are inserted as they come, and many are sorted."""
    count = steps.shape[2]
    if count * len(values) <= _STEPS_PER_CALL * 4 or count == 1:
        _insert_peaks(values, offsets, rows, length, steps, heights, which)
        return
    for row, first in enumerate(np.maximum(rows.lows - rows.starts - length + 1, 0).tolist()):
        stop_if_asked()
        depths = -values[offsets[row] + first : offsets[row] + rows.steps[row]]
        best = np.arange(len(depths))
        if len(depths) > count:
            best = best[depths <= np.partition(depths, count - 1)[count - 1]]
        best = best[np.argsort(depths[best], kind="stable")[:count]]
        steps[row, which, : len(best)] = first + best
        heights[row, which, : len(best)] = -depths[best]


@kernel
def _insert_peaks(
    values: Integers,
    offsets: Positions,
    rows: Rows,
    length: int,
    steps: Integers,
    heights: Integers,
    which: int,
) -> None:
    for row in range(len(rows.starts)):
        best_steps, best = steps[row, which], heights[row, which]
        lowest, offset = NO_PEAK, offsets[row]
        for step in range(max(rows.lows[row] - rows.starts[row] - length + 1, 0), rows.steps[row]):
            value = get(values, offset + step)
            if value > lowest:
                rank = len(best) - 1
                while rank and best[rank - 1] < value:
                    best[rank], best_steps[rank] = best[rank - 1], best_steps[rank - 1]
                    rank -= 1
                best[rank], best_steps[rank] = value, step
                lowest = best[-1]


def candidates(
    x: Codes, rows: Rows, profiles: Reals, thresholds: Reals, capacity: int
) -> tuple[Integers, Integers]:
    count, length, _ = profiles.shape
    shape = Shape.holding(rows.span(length))
    each = whole_rows(np.arange(count + 1) * length)
    spectra = spectra_of(profiles.reshape(-1, 4), None, each, shape)
    starts, owners = [], []
    for _, which, group, values in _real_parts(TWELFTHS, x, rows, spectra, shape, np.float64):
        passed = values >= thresholds[which]
        starts.append(spans(group.starts, group.steps)[passed] if passed.any() else rows.starts[:0])
        owners.append(np.full(len(starts[-1]), which))
        if (capacity := capacity - len(starts[-1])) < 0:
            raise TooManyResultsError
    return np.concatenate(starts), np.concatenate(owners)


def transform(q: Profile, basis: Reals, inverse: bool, threads: int) -> Reals:
    from scipy import fft

    halves = (on_host(q) @ basis.T).view(complex)
    function = fft.ifft if inverse else fft.fft
    spectra = function(halves, axis=0, norm="ortho", overwrite_x=True, workers=threads)
    return np.ascontiguousarray(spectra).view(float) @ basis


def pair_counts(
    x: Codes, y: Codes, x_starts: Positions, y_starts: Positions, lengths: Positions
) -> Integers:
    counts = np.zeros((len(lengths), 256), np.int64)
    cuts = np.flatnonzero(np.diff(np.cumsum(lengths) // _STEPS_PER_CALL)) + 1
    for some in starmap(slice, pairwise([0, *cuts, len(lengths)])):
        stop_if_asked()
        _count_pairs(x, y, x_starts[some], y_starts[some], lengths[some], counts[some])
    return counts


@kernel
def _count_pairs(
    x: Codes,
    y: Codes,
    x_starts: Positions,
    y_starts: Positions,
    lengths: Positions,
    counts: Integers,
) -> None:
    for run in range(len(lengths)):
        run_counts, a, b = counts[run], x_starts[run], y_starts[run]
        for at in range(lengths[run]):
            run_counts[np.uint8(16 * get(x, a + at) + get(y, b + at))] += 1


def running_sums(values: Integers, keys: Codes) -> Integers:
    if len(keys) and not 0 <= keys.min() <= keys.max() < values.shape[1]:
        raise IndexError(f"a key lies outside the {values.shape[1]} that have values")
    sums = np.empty((len(values), len(keys)), np.int64)
    _accumulate(np.array(values, np.int64, order="C"), np.array(keys, order="C"), sums)
    return sums


@kernel
def _accumulate(values: Integers, keys: Codes, sums: Integers) -> None:
    for column in range(len(values)):
        terms, totals, total = values[column], sums[column], 0
        for at in range(len(keys)):
            total += get(terms, get(keys, at))
            put(totals, at, total)
