"""Correlate sequences one row of lags at a time, by direct sums or by the split complex FFT."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuhyper.backends.protocol.correlate import LetterPairs, Profile, Runs, sorted_peaks
from gpuhyper.backends.spectra import LagRows, fast_length
from gpuhyper.backends.standard_scores import Chance
from gpuhyper.core.alphabet import TWELFTHS, Codes
from gpuhyper.core.arrays import Integers, Reals, spans
from gpuhyper.core.errors import TooManyResultsError
from gpuhyper.core.quaternions import profile_on_host, profile_on_strand, times_conjugate
from gpuhyper.core.stopping import stop_if_asked

Array = NDArray[Any]

_DIRECT_UP_TO = 32  # letters of y
_PAIRS_PER_CALL = 1 << 24  # so that Ctrl-C is soon heard

# _SIGNS[a, b] is the product of the a-th unit and the conjugate of the b-th.
_SIGNS = times_conjugate(np.eye(4)[:, None], np.eye(4)[None])


def _direct(x: Array, y: Array) -> Array:
    parts, steps = [], _PAIRS_PER_CALL // len(y) + 1
    for at in range(0, len(x) - len(y) + 1, steps):
        stop_if_asked()
        some = x[at : at + steps + len(y) - 1]
        sums = [[np.correlate(some[:, a], y[:, b]) for b in range(4)] for a in range(4)]
        parts.append(np.einsum("abt,abp->pt", sums, _SIGNS))
    return np.hstack(parts)


def _by_fft(x: Array, y: Array) -> Array:
    length = fast_length(len(x))
    (x1, x2), (y1, y2) = (np.fft.fft(q.view(complex).T, length) for q in (x, y))
    reverse = -np.arange(length)
    z1 = np.fft.ifft(x1 * y1.conj() + x2 * y2.conj())
    z2 = np.fft.ifft(x2 * y1[reverse] - x1 * y2[reverse])
    return np.array([z1.real, z1.imag, z2.real, z2.imag])[:, : len(x) - len(y) + 1]


def _row_sums(
    x: Array, row: tuple[int, ...], y: Array, method: str, table: Integers | None = None
) -> Array:
    """Return one row's sums as [part, step]. x holds quaternions, or codes if there is a table."""
    stop_if_asked()
    start, low, high, steps = row
    at = np.arange(start, start + steps + len(y) - 1)
    is_inside = (low <= at) & (at < high)
    values = x[at[is_inside] % len(x)]
    window = np.zeros((len(at), 4))
    window[is_inside] = values if table is None else table[values]
    is_direct = method == "direct" or (method == "auto" and len(y) <= _DIRECT_UP_TO)
    return (_direct if is_direct else _by_fft)(window, np.ascontiguousarray(y, float))


def _each_stretch(pairs: LetterPairs, parts: int) -> Iterator[Reals]:
    table, x, rows, ys, method, _ = pairs
    every_pair = product(zip(*rows, strict=True), ys.each())
    for (row, y), first in zip(every_pair, pairs.stretches.firsts, strict=True):
        yield np.rint(_row_sums(x, row, table[y], method, table)[:parts, first:]) + 0.0


def curves(pairs: LetterPairs, parts: int, threads: int) -> Reals:
    return np.hstack(list(_each_stretch(pairs, parts)))


def peaks(pairs: LetterPairs, count: int, chance: Chance | None) -> tuple[Integers, Integers]:
    return sorted_peaks(pairs, (real for (real,) in _each_stretch(pairs, 1)), count, chance)


def candidates(
    x: Codes, rows: LagRows, profiles: Reals, thresholds: Reals, capacity: int
) -> tuple[Integers, Integers]:
    found = []
    for profile, threshold in zip(profiles, thresholds, strict=True):
        sums = (_row_sums(x, row, profile, "fft", TWELFTHS) for row in zip(*rows, strict=True))
        real = np.concatenate([parts[0] for parts in sums])
        found.append(spans(rows.starts, rows.steps)[real >= threshold])
        if (capacity := capacity - len(found[-1])) < 0:
            raise TooManyResultsError
    return np.concatenate(found), np.repeat(np.arange(len(found)), list(map(len, found)))


def profile_curve(
    x: Profile, rows: LagRows, y: Profile, strand: str, method: str, threads: int
) -> Reals:
    x, y = profile_on_host(x), profile_on_strand(profile_on_host(y), strand)
    return np.hstack([_row_sums(x, row, y, method) for row in zip(*rows, strict=True)])


def transform(q: Profile, basis: Reals, inverse: bool, threads: int) -> Reals:
    halves = (profile_on_host(q) @ basis.T).view(complex)
    spectra = (np.fft.ifft if inverse else np.fft.fft)(halves, axis=0, norm="ortho")
    return np.ascontiguousarray(spectra).view(float) @ basis


def pair_sums(values: Integers, x: Codes, y: Codes, runs: Runs) -> Integers:
    sums = np.zeros((len(runs.lengths), values.shape[1]), np.int64)
    for run, (a, b, length) in enumerate(zip(*runs, strict=True)):
        sums[run] = np.bincount(16 * x[a : a + length] + y[b : b + length], minlength=256) @ values
    return sums


def running_sums(values: Integers, keys: Codes) -> Integers:
    return np.cumsum(values[:, keys], axis=1)
