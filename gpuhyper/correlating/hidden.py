"""Matches grow with the overlap, so ranking by them can hide a short overlap that is perfect."""

from dataclasses import replace

import numpy as np

from gpuhyper.backends.protocol.strings import Strings
from gpuhyper.backends.standard_scores import HEIGHT_OF_A_DEVIATION
from gpuhyper.core.alphabet import Codes
from gpuhyper.core.arrays import Integers, Reals, highest
from gpuhyper.core.errors import note, quoted
from gpuhyper.core.progress import counting
from gpuhyper.correlating.chance import strong_zscore
from gpuhyper.correlating.curves import Names
from gpuhyper.correlating.lags import opposite
from gpuhyper.correlating.options import CorrelationOptions
from gpuhyper.correlating.peak_statistics import describe_peaks
from gpuhyper.correlating.peaks import Peaks, find_peaks
from gpuhyper.execution.backend import Backend

_SAMPLE_LAGS, _MOST_LAGS = 1 << 20, 1 << 23  # of the first pairs together, and of the very first
_MOST_TRIED = 100
_FAR_ABOVE = 2  # times the z-score that chance can reach


def _sample(strings: Strings, lags: Integers, strands: int = 1) -> Strings:
    """Keep the first records, each of which has so many lags and a string for each strand."""
    records = max(int(lags.cumsum().searchsorted(_SAMPLE_LAGS)), 1)
    return Strings(strings.codes, strings.bounds[: strands * records + 1])


def _own_zscore(backend: Backend, x: Codes, y: Codes, lag: int) -> float:
    """Judge an overlap by its own letters, since runs of N elsewhere make any lag look high."""
    in_x, in_y = opposite(len(x), len(y), lag, False)
    sides, at_lag_0 = (Strings.of([x[in_x]]), Strings.of([y[in_y]])), np.zeros((4, 1), np.int64)
    peak = describe_peaks(backend, *sides, (["x"], ["y"]), Peaks(*at_lag_0), CorrelationOptions())
    return peak.zscore.item()


def note_hidden_peak(
    backend: Backend,
    sides: tuple[Strings, Strings],
    names: Names,
    shown: Peaks,
    zscores: Reals,
    options: CorrelationOptions,
) -> bool:
    """Rank the first pairs again by z-score. If that finds far more than is shown, say so."""
    if options.by_zscore or options.cyclic or not len(zscores):
        return False
    (xs, ys), strands, backend = sides, len(options.strands), backend.unchecked
    far = _FAR_ABOVE * strong_zscore(xs.lengths[shown.xs] + ys.lengths[shown.ys])
    ys = _sample(ys, strands * (xs.lengths[0] + ys.lengths[::strands]), strands)
    lags = len(ys.lengths) * xs.lengths + ys.lengths.sum()
    xs = _sample(xs, lags)
    is_weak = (shown.xs < len(xs.lengths)) & (shown.ys < len(ys.lengths)) & (zscores < far)
    if not is_weak.any() or lags[0] > _MOST_LAGS:
        return False
    with counting(lambda _: None):
        by_zscore = replace(options, rank="zscore")
        best = find_peaks(backend, xs, ys, options.peaks or 1, by_zscore, None)
    heights = best.heights / HEIGHT_OF_A_DEVIATION
    least = _FAR_ABOVE * strong_zscore(xs.lengths[best.xs] + ys.lengths[best.ys])
    high = np.flatnonzero(heights > least)
    for at in high[highest(heights[high], _MOST_TRIED)].tolist():
        x, y, lag = best.xs[at], best.ys[at], best.lags[at]
        is_pair = (shown.xs == x) & (shown.ys // strands == y // strands)
        is_shown = (is_pair & (shown.ys == y) & (shown.lags == lag)).any()
        if is_shown or not (_FAR_ABOVE * zscores[is_pair & is_weak] < heights[at]).any():
            continue
        if _own_zscore(backend, xs.string(x), ys.string(y), lag) > least[at]:
            turned = " on the minus strand" * (options.strands[y % strands] == "-")
            note(
                f"lag {lag:,} of {quoted(names[0][x])} against {quoted(names[1][y // strands])}"
                f"{turned} has a z-score of {heights[at]:.1f}, but is left out since its overlap "
                "is short; --rank zscore finds such lags"
            )
            return True
    return False
