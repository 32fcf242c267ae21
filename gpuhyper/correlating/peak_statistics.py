"""Peaks are described by their matches and mismatches, their significance, and their indels."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from gpuhyper.backends.protocol.strings import Strings
from gpuhyper.core.alphabet import DOT_144THS, MISMATCH_KINDS
from gpuhyper.core.arrays import Integers, Positions, Reals, bounds_of
from gpuhyper.core.texts import Texts, strand_column
from gpuhyper.correlating.chance import chances_of, letter_moments, strong_zscore, zscores_of
from gpuhyper.correlating.curves import Names, pair_values
from gpuhyper.correlating.lags import opposite, opposite_runs, overlaps_at
from gpuhyper.correlating.options import CorrelationOptions
from gpuhyper.correlating.peaks import Peaks
from gpuhyper.correlating.profile_pairs import Profiles
from gpuhyper.execution.backend import Backend
from gpuhyper.model.correlation import PARTS, Correlation


def _best_stretch(matches: Reals, in_y: Integers, chance: float) -> tuple[int, int]:
    """Return the part of y in which a lag matches best."""
    totals = np.append(0, np.cumsum(matches - (chance + (1 - chance) / 3)))
    end = int(np.argmax(totals - np.minimum.accumulate(totals)))
    return in_y[0] + int(np.argmin(totals[: end + 1])), in_y[0] + end


def _implied_indels(
    pairs: Integers, lags: Integers, strong: Integers, stretch_of: Callable[[int], tuple[int, int]]
) -> Integers:
    """Return the letters that y has gained (or lost, if negative) at each peak since the last.

    Only the `strong` peaks count, and only those that match different parts of y: two lags that
    match the same part are a repeat.
    """
    indels = np.zeros(len(lags), np.int64)
    strong = strong[np.argsort(pairs[strong], kind="stable")]
    for members in np.split(strong, np.flatnonzero(np.diff(pairs[strong])) + 1):
        chain: list[tuple[int, int, int]] = []
        for peak in members if len(members) > 1 else ():
            start, end = stretch_of(peak)
            shared = ((min(end, b) - max(start, a), b - a) for a, b, _ in chain)
            if all(2 * letters < min(end - start, length) for letters, length in shared):
                chain.append((start, end, peak))
        for (*_, before), (*_, peak) in pairwise(sorted(chain)):
            indels[peak] = lags[before] - lags[peak]
    return indels


def peak_columns(
    sides: tuple[Strings, Strings] | tuple[Profiles, Profiles],
    names: Names,
    peaks: Peaks,
    options: CorrelationOptions,
    sums: Any,
    chances: Reals,
    matches_at: Callable[[Positions, Positions], Reals],
) -> dict[str, Any]:
    """Return the columns, given each peak's four parts, matches and three mismatches as `sums`.

    `matches_at` tells how well some places of the xs match as many of the ys.
    """
    (xs, ys), strands, matches = sides, options.strands, sums[4]
    n, m = xs.lengths[peaks.xs], ys.lengths[peaks.ys]
    overlaps = overlaps_at(n, m, peaks.lags, options.cyclic)
    zscores = zscores_of(matches, overlaps, *chances)
    lag_counts = n + 1 if options.cyclic and isinstance(xs, Profiles) else n + m
    strong = np.flatnonzero(zscores > strong_zscore(lag_counts))
    pairs = peaks.xs * len(ys.bounds) + peaks.ys

    def stretch_of(peak: int) -> tuple[int, int]:
        in_x, in_y = opposite(n[peak], m[peak], peaks.lags[peak], options.cyclic)
        along = matches_at(xs.bounds[peaks.xs[peak]] + in_x, ys.bounds[peaks.ys[peak]] + in_y)
        return _best_stretch(along, in_y, chances[0, peak])

    return {
        "x": Texts.of(names[0], peaks.xs),
        "y": Texts.of(names[1], peaks.ys // len(strands)),
        "strand": strand_column(peaks.ys % len(strands), strands),
        "lag": peaks.lags,
        **dict(zip(PARTS, sums[:4], strict=True)),
        "matches": matches,
        "overlap": overlaps,
        "identity": matches / overlaps,
        **dict(zip(MISMATCH_KINDS, sums[5:], strict=True)),
        "zscore": zscores,
        "indel": _implied_indels(pairs, peaks.lags, strong, stretch_of),
    }


def describe_peaks(
    backend: Backend,
    xs: Strings,
    ys: Strings,
    names: Names,
    peaks: Peaks,
    options: CorrelationOptions,
) -> Correlation:
    """Return the table of these peaks. `ys` has each y on each of the options' strands."""
    turns, runs = opposite_runs(xs.bounds, ys.bounds, *peaks[:3], options.cyclic)
    sums = backend.correlate.pair_sums(pair_values(options.encoding).T, xs.codes, ys.codes, runs)
    if len(sums) > len(turns):
        sums = np.add.reduceat(sums, bounds_of(turns)[:-1])
    terms = *options.encoding.products(sums.T[:4]), *sums.T[4:] / 144
    moments = letter_moments(backend, xs, peaks.xs), letter_moments(backend, ys, peaks.ys)
    chances = chances_of(*moments, peaks.xs, peaks.ys)

    def matches_at(i: Positions, j: Positions) -> Reals:
        return DOT_144THS[xs.codes[i], ys.codes[j]] / 144

    columns = peak_columns((xs, ys), names, peaks, options, terms, chances, matches_at)
    return Correlation(columns, backend.name)
