"""Correlate sequences on the CPU, by direct sums or by FFTs, and pick the peaks."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuhyper.backends.cpu.direct_correlation import MOST_PEAKS, direct_plan, direct_sums
from gpuhyper.backends.cpu.fft_correlation import Shape, Spectra, correlated, spectra_of, unpack
from gpuhyper.backends.cpu.peak_lists import pick_peaks
from gpuhyper.backends.cpu.profile_sums import profile_sums
from gpuhyper.backends.kept_spectra import NO_SHELVES, Shelf, Shelves, digest_of
from gpuhyper.backends.protocol.correlate import LetterPairs, PeakLists, Profile, Runs
from gpuhyper.backends.spectra import LagRows, StepRanges, whole_rows
from gpuhyper.backends.standard_scores import Chance
from gpuhyper.core.alphabet import TWELFTHS, Codes
from gpuhyper.core.arrays import Integers, Positions, Reals, bounds_of, read_only, runs_of
from gpuhyper.core.errors import TooManyResultsError
from gpuhyper.core.quaternions import profile_on_host, profile_on_strand
from gpuhyper.core.stopping import stop_if_asked
from gpuhyper.jit.compiler import kernel
from gpuhyper.jit.simd import (
    VECTOR_BYTES,
    aligned_zeros,
    get,
    lanes_of,
    load,
    put,
    splat,
    store,
)

Source = tuple[NDArray[Any], Codes | None]  # quaternions, and the letters that pick them, if any

_IN_CACHE = 16  # groups are this much smaller than memory alone would ask
_STEPS_PER_CALL = 1 << 25  # so that Ctrl-C is soon heard


def _transformer(
    source: Source, shape: Shape, threads: int, shelf: Shelf | None
) -> Callable[[LagRows], tuple[Spectra, bool]]:
    """Return a function that gives some rows' spectra, and whether they are kept."""
    table, codes = source
    if shelf is None or codes is None:
        return lambda rows: (spectra_of(table, codes, rows, shape, threads), False)
    letters = digest_of(table, codes), shape
    return lambda rows: shelf.spectra(
        (letters, digest_of(*rows[:3])),
        32 * shape.size * len(rows.starts),
        partial(spectra_of, table, codes, rows, shape, threads),
    )


def _products(
    x: Source,
    rows: LagRows,
    y: Source,
    y_bounds: Positions,
    halves: int,
    threads: int = 1,
    shelves: Shelves = NO_SHELVES,
) -> Iterator[tuple[slice, Spectra]]:
    """Yield some pairs of a row and a y, and their correlations. Each is transformed once."""
    shape, last = Shape.holding(rows.span(int(np.diff(y_bounds).max()))), None
    ys, _ = _transformer(y, shape, threads, shelves.y)(whole_rows(y_bounds))
    spectra_of_rows = _transformer(x, shape, threads, shelves.x)
    for group, some, pairs in rows.groups(2 * shape.size * _IN_CACHE // threads, len(ys)):
        if group is not last:
            (xs, are_kept), last = spectra_of_rows(group), group
        is_spent = some.stop == len(ys) and not are_kept
        yield pairs, correlated(xs, ys[some], halves, is_spent, threads)


def curves(pairs: LetterPairs, parts: int, threads: int) -> Reals:
    table, x, rows, ys, _, shelves = pairs
    stretches = pairs.stretches
    values = np.empty((parts, stretches.places[-1]))
    if digits := direct_plan(pairs, parts):
        direct_sums(digits, pairs, stretches, values=values)
        return values
    sources = (table, x), rows, (table, ys.codes), ys.bounds
    for some, products in _products(*sources, min(parts, 2), threads, shelves):
        unpack(products, stretches.part(some), values, True)
    return values


def profile_curve(
    x: Profile, rows: LagRows, y: Profile, strand: str, method: str, threads: int
) -> Reals:
    x, y = rows.repeated(profile_on_host(x)), profile_on_strand(profile_on_host(y), strand)
    if method == "direct" or (method == "auto" and len(y) <= 4):
        return profile_sums(x, rows, y)
    values, stretches = np.empty((4, rows.steps.sum())), rows.stretches(np.array([len(y)]))
    sources = (x, None), rows, (y, None), np.array([0, len(y)])
    for pairs, products in _products(*sources, 2, threads):
        unpack(products, stretches.part(pairs), values, False)
    return values


def peaks(pairs: LetterPairs, count: int, chance: Chance | None) -> tuple[Integers, Integers]:
    if chance is None and count <= MOST_PEAKS and (digits := direct_plan(pairs, 1)):
        lists = PeakLists.empty(pairs, count)
        direct_sums(digits, pairs, pairs.stretches, lists=lists)
        return lists
    return pick_peaks(pairs, curves(pairs, 1, 1)[0], count, chance)


def candidates(
    x: Codes, rows: LagRows, profiles: Reals, thresholds: Reals, capacity: int
) -> tuple[Integers, Integers]:
    count, length, _ = profiles.shape
    sources = (TWELFTHS, x), rows, (profiles.reshape(-1, 4), None), np.arange(count + 1) * length
    starts, owners = [], []
    for pairs, products in _products(*sources, 1):
        row, which = np.divmod(np.arange(pairs.start, pairs.stop), count)
        steps = rows.steps[row]
        stretches = StepRanges(0 * steps, steps, bounds_of(steps))
        values = np.empty((1, stretches.places[-1]))
        unpack(products, stretches, values, False)
        passed = np.flatnonzero(values[0] >= thresholds[which].repeat(steps))
        pair = stretches.places.searchsorted(passed, "right") - 1
        starts.append(rows.starts[row[pair]] + passed - stretches.places[pair])
        owners.append(which[pair])
        if (capacity := capacity - len(starts[-1])) < 0:
            raise TooManyResultsError
    return np.concatenate(starts), np.concatenate(owners)


def transform(q: Profile, basis: Reals, inverse: bool, threads: int) -> Reals:
    from scipy import fft

    halves = (profile_on_host(q) @ basis.T).view(complex)
    function = fft.ifft if inverse else fft.fft
    spectra = function(halves, axis=0, norm="ortho", overwrite_x=True, workers=threads)
    return np.ascontiguousarray(spectra).view(float) @ basis


def pair_sums(values: Integers, x: Codes, y: Codes, runs: Runs) -> Integers:
    count, columns = len(runs.lengths), values.shape[1]
    width = columns + -columns % (VECTOR_BYTES // 8)
    padded, sums = aligned_zeros(256 * width, np.int64), np.empty((count, width), np.int64)
    letters = read_only(x), read_only(y)
    padded.reshape(256, width)[:, :columns] = values
    for some in runs_of(np.cumsum(runs.lengths) * width // (8 * _STEPS_PER_CALL)):
        stop_if_asked()
        _add_pairs(padded, *letters, runs.only(some), sums[some])
    return sums[:, :columns]


@kernel
def _add_pairs(values: Integers, x: Codes, y: Codes, runs: Runs, sums: Integers) -> None:
    width = sums.shape[1]
    for run in range(len(sums)):
        a, b = runs.x_starts[run], runs.y_starts[run]
        for column in range(0, width, lanes_of(values)):
            total = splat(values, 0)
            for at in range(runs.lengths[run]):
                total = total + load(
                    values, (16 * get(x, a + at) + get(y, b + at)) * width + column
                )
            store(sums, run * width + column, total)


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
