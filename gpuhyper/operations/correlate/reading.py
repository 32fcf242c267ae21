"""Peaks are described by their matches and mismatches, their significance, and their indels."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from gpuhyper.backends.protocol import Strings
from gpuhyper.core.alphabet import DOT_144THS, MISMATCH_KINDS, TWELFTHS
from gpuhyper.core.arrays import Integers, Reals
from gpuhyper.core.texts import Texts, strand_column
from gpuhyper.execution.backend import Backend
from gpuhyper.model.correlation import PARTS, Correlation
from gpuhyper.operations.correlate.curves import opposite, pair_values
from gpuhyper.operations.correlate.options import CorrelationOptions
from gpuhyper.operations.correlate.peaks import Peaks

_RUNS_AT_A_TIME = 1 << 13


def _pair_sums(backend: Backend, values: Integers, x: Any, y: Any, *runs: Integers) -> Integers:
    """Return the sums of ``values[:, pair]`` over runs of opposite letters, as [value, run]."""
    sums: list[Integers] = [np.zeros((len(values), 0), np.int64)]
    for first in range(0, len(runs[0]), _RUNS_AT_A_TIME):
        some = (np.ascontiguousarray(column[first : first + _RUNS_AT_A_TIME]) for column in runs)
        counts = backend.correlate.pair_counts(x, y, *some)
        used = counts.any(axis=0)
        sums.append(values[:, used] @ counts[:, used].T)
    return np.hstack(sums)


def _moments(backend: Backend, strings: Strings, wanted: Integers) -> Reals:
    """Return a row for each sequence: its mean quaternion, and 16 mean products of two parts."""
    numbers, which = np.unique(wanted, return_inverse=True)
    starts, lengths = strings.bounds[numbers], strings.lengths[numbers]
    squares = (TWELFTHS[:, :, None] * TWELFTHS[:, None]).reshape(16, 16)
    values = np.zeros((20, 256), np.int64)
    values[:, ::17] = np.hstack([12 * TWELFTHS, squares]).T  # each letter opposite itself
    sums = _pair_sums(backend, values, strings.codes, strings.codes, starts, starts, lengths)
    return (sums / (144 * lengths)).T[which]


def profile_moments(profile: Reals) -> Reals:
    return np.append(profile.mean(axis=0), profile.T @ profile / len(profile))[None]


def statistics(
    kinds: Reals, overlaps: Integers, x: Reals, y: Reals
) -> tuple[dict[str, Any], Reals]:
    """Return the columns that follow from [kind, peak] and the moments, and a match's chance."""
    chance = (x[:, :4] * y[:, :4]).sum(axis=1)
    variance = (x[:, 4:] * y[:, 4:]).sum(axis=1) - chance**2
    spread = np.sqrt(overlaps * np.where(variance > 1e-14 * chance**2, variance, np.inf))
    columns = {"matches": kinds[0], "overlap": overlaps, "identity": kinds[0] / overlaps}
    columns |= dict(zip(MISMATCH_KINDS, kinds[1:], strict=True))
    return columns | {"zscore": (kinds[0] - overlaps * chance) / spread + 0.0}, chance


def stretch(dots: Reals, in_y: Integers, chance: float) -> tuple[int, int]:
    """Return the part of y in which a lag matches best."""
    totals = np.append(0, np.cumsum(dots - (chance + (1 - chance) / 3)))
    end = int(np.argmax(totals - np.minimum.accumulate(totals)))
    return in_y[0] + int(np.argmin(totals[: end + 1])), in_y[0] + end


def implied_indels(
    groups: Integers,
    lags: Integers,
    zscores: Reals,
    lag_counts: Integers,
    stretch_of: Callable[[int], tuple[int, int]],
) -> Integers:
    """Return the letters that y has gained (or lost, if negative) at each peak since the last.

    Only peaks well above chance count, and only those that match different parts of y: two lags
    that match the same part are a repeat.
    """
    indels = np.zeros(len(lags), np.int64)
    strong = np.flatnonzero(zscores > np.sqrt(2 * np.log(lag_counts)) + 1.5)
    strong = strong[np.argsort(groups[strong], kind="stable")]
    for members in np.split(strong, np.flatnonzero(np.diff(groups[strong])) + 1):
        chain: list[tuple[int, int, int]] = []
        for peak in members if len(members) > 1 else ():
            start, end = stretch_of(peak)
            if all(
                2 * (min(end, b) - max(start, a)) < min(end - start, b - a) for a, b, _ in chain
            ):
                chain.append((start, end, peak))
        for (*_, before), (*_, peak) in pairwise(sorted(chain)):
            indels[peak] = lags[before] - lags[peak]
    return indels


def _runs(xs: Strings, ys: Strings, peaks: Peaks, cyclic: bool) -> tuple[Integers, ...]:
    """Return each run's peak, its starts in x and in y, and its length.

    A cyclic peak has several runs.
    """
    n, m, lags = xs.lengths[peaks.xs], ys.lengths[peaks.ys], peaks.lags
    turns = -(-(lags + m) // n) if cyclic else np.ones_like(lags)
    owners = np.repeat(np.arange(len(lags)), turns)
    lags = lags[owners] - n[owners] * (np.arange(len(owners)) - (np.cumsum(turns) - turns)[owners])
    in_y = np.maximum(-lags, 0)
    lengths = np.minimum(m[owners], n[owners] - lags) - in_y
    return (
        owners,
        xs.bounds[peaks.xs][owners] + in_y + lags,
        ys.bounds[peaks.ys][owners] + in_y,
        lengths,
    )


def describe_peaks(
    backend: Backend,
    xs: Strings,
    ys: Strings,
    names: tuple[Sequence[str], Sequence[str]],
    peaks: Peaks,
    options: CorrelationOptions,
) -> Correlation:
    """Return the table of these peaks. `ys` has each y on each of the options' strands."""
    owners, *runs = _runs(xs, ys, peaks, options.cyclic)
    sums = np.zeros((len(peaks.lags), 8), np.int64)
    values = pair_values(options.encoding)
    np.add.at(sums, owners, _pair_sums(backend, values, xs.codes, ys.codes, *runs).T)
    overlaps = np.bincount(owners, runs[2], len(sums)).astype(np.int64)
    moments = _moments(backend, xs, peaks.xs), _moments(backend, ys, peaks.ys)
    read, chances = statistics(sums.T[4:] / 144, overlaps, *moments)

    def stretch_of(peak: int) -> tuple[int, int]:
        x, y = xs.string(peaks.xs[peak]), ys.string(peaks.ys[peak])
        in_x, in_y = opposite(len(x), len(y), peaks.lags[peak], options.cyclic)
        return stretch(DOT_144THS[x[in_x], y[in_y]] / 144, in_y, chances[peak])

    groups = peaks.xs * len(ys.bounds) + peaks.ys
    lag_counts = xs.lengths[peaks.xs] + ys.lengths[peaks.ys]
    read["indel"] = implied_indels(groups, peaks.lags, read["zscore"], lag_counts, stretch_of)
    strands = options.strands
    columns = {
        "x": Texts.of(names[0], peaks.xs),
        "y": Texts.of(names[1], peaks.ys // len(strands)),
        "strand": strand_column(peaks.ys % len(strands), strands),
        "lag": peaks.lags,
        **dict(zip(PARTS, options.encoding.products(sums.T[:4]), strict=True)),
    }
    return Correlation(columns | read, backend.name)
