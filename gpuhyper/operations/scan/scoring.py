"""Turn each motif into whole numbers, with its threshold and its p-values."""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from gpuhyper.core.alphabet import ALLOWS, TWELFTHS
from gpuhyper.core.arrays import Integers, Positions, Reals, bounds_of
from gpuhyper.core.errors import InputError, quoted
from gpuhyper.model.motif import Motif, consensus_codes, frequencies, shares_of
from gpuhyper.operations.scan.options import DEFAULT_PVALUE, ScanOptions, share_of_range
from gpuhyper.operations.scan.pvalues import Tail

DEFAULT_NSITES = 20
STEPS = 1000  # FIMO's range for a matrix's entries
LARGEST_SUM = 1 << 52  # sums stay exact as floats
_FINE_SCALE = 720_720 * 10**4  # exact for five decimals, and for any share of up to 16 sites

# MATCHES[letter, pattern]: the pattern allows every base of the letter.
MATCHES: Any = (ALLOWS[:, None] <= ALLOWS).all(axis=2) & ALLOWS.any(1, keepdims=True)


class Grid(NamedTuple):
    """A grid holds weights as multiples of 1 / scale. Ambiguous letters make sums of twelfths."""

    columns: Integers
    scale: float
    is_exact: bool = True


class Cutoff(NamedTuple):
    """A cutoff says which of one motif's windows are hits, and holds their p-values."""

    measure: str  # what is compared with the threshold: "shown", "ranked" or "matches"
    threshold: int
    tail: Tail
    least_score: float  # the threshold as a score; NaN for mismatches
    density: float  # roughly the share of random windows that are hits


def _rounded(values: Reals) -> Integers:
    return np.floor(values + 0.5).astype(np.int64)


def _log_odds(motifs: Sequence[Motif], backgrounds: Reals, pseudocount: float) -> list[Grid]:
    widths = np.array([len(motif) for motif in motifs])
    nsites = np.repeat([motif.nsites or DEFAULT_NSITES for motif in motifs], widths)[:, None]
    expected, bounds = np.repeat(backgrounds, widths, axis=0), bounds_of(widths)
    observed = shares_of(np.concatenate([motif.matrix for motif in motifs]))
    shares = (observed * nsites + pseudocount * expected) / (nsites + pseudocount)
    if shares.min() <= 0:
        motif = motifs[np.searchsorted(bounds, (shares <= 0).any(axis=1).argmax(), "right") - 1]
        raise InputError(f"motif {quoted(motif.id)}: has a zero, so it needs a pseudocount above 0")
    return log_odds_grids(np.log2(shares / expected), bounds)


def log_odds_grids(scores: Reals, bounds: Positions) -> list[Grid]:
    """Round the log-odds of motifs that lie end to end to whole numbers, as FIMO does."""
    offsets = np.floor(np.minimum.reduceat(scores.ravel(), 4 * bounds[:-1]))
    ranges = np.maximum.reduceat(scores.ravel(), 4 * bounds[:-1]) - offsets
    scales = np.maximum(np.floor(STEPS / np.maximum(ranges, 1e-3)), 1)
    offset, scale = (np.repeat(values, np.diff(bounds))[:, None] for values in (offsets, scales))
    columns = _rounded((scores - offset) * scale) + (offset * scale).astype(np.int64)
    places = pairwise(bounds.tolist())
    return [
        Grid(columns[a:b], scale) for (a, b), scale in zip(places, scales.tolist(), strict=True)
    ]


def _on_grid(weights: Reals, scale: float) -> Grid:
    columns = _rounded(weights * scale)
    is_exact = np.allclose(columns, weights * scale, rtol=1e-14, atol=1e-9)
    return Grid(columns, scale, is_exact)


def _given(weights: Reals) -> tuple[Grid, Grid]:
    """Return the grid for the scores, and one coarse enough for the p-values."""
    spread = np.ptp(weights, axis=1).max()
    finest = LARGEST_SUM / (12 * max(np.abs(weights).max(axis=1).sum(), 1e-6))
    for scale in (1, 10, 12, 100, 1000):
        grid = _on_grid(weights, min(scale, finest))
        if grid.is_exact and spread * scale <= 2 * STEPS and grid.columns.any():
            return grid, grid
    fine = _FINE_SCALE if finest >= _FINE_SCALE else 10.0 ** math.floor(math.log10(finest))
    return _on_grid(weights, fine), _on_grid(weights, min(STEPS / max(spread, 1e-9), finest))


def _kind_of(motif: Motif, options: ScanOptions) -> str:
    natural = "log-odds" if motif.kind == "frequency" else motif.kind
    kind = options.kind or (natural if options.mismatches is None else "consensus")
    if motif.kind == "weights" and kind in ("frequency", "log-odds"):
        raise InputError(f"motif {quoted(motif.id)}: holds weights, which cannot be used as {kind}")
    return kind


def grids_of(
    motifs: Sequence[Motif], options: ScanOptions, backgrounds: Reals
) -> list[tuple[Grid, Grid]]:
    """Return each motif's grid for its scores, and that for its p-values.

    The `backgrounds` are in the order A, T, G, C.
    """
    kinds = [_kind_of(motif, options) for motif in motifs]
    chosen = [number for number, kind in enumerate(kinds) if kind == "log-odds"]
    as_log_odds = [motifs[number] for number in chosen]
    log_odds = iter(
        _log_odds(as_log_odds, backgrounds[chosen], options.pseudocount) if chosen else ()
    )

    def grids(motif: Motif, kind: str) -> tuple[Grid, Grid]:
        if kind in ("weights", "frequency"):
            return _given(motif.matrix if kind == "weights" else frequencies(motif))
        grid = next(log_odds) if kind == "log-odds" else Grid(TWELFTHS[consensus_codes(motif)], 12)
        return grid, grid

    return list(map(grids, motifs, kinds))


def _least_sum(grid: Grid, score: float) -> int:
    """Return a score as a sum, so that meeting it exactly counts in spite of any rounding."""
    wanted = Fraction(score) * Fraction(12 * grid.scale)
    slack = abs(wanted) / 10**15 + (0 if grid.is_exact else 6 * len(grid.columns))
    return max(min(math.ceil(wanted - slack), 2 * LARGEST_SUM), -2 * LARGEST_SUM)


def wanted_pvalue(motif: Motif, options: ScanOptions) -> float | None:
    """Return the p-value that decides a motif's hits, unless its score or mismatches do."""
    if options.value:
        return 1 if options.value == "pvalue" else DEFAULT_PVALUE
    if options.pvalue is not None or options.min_score is not None:
        return options.pvalue
    return None if _kind_of(motif, options) == "consensus" else DEFAULT_PVALUE


def cutoff_of(
    options: ScanOptions, pvalue: float | None, shown: Grid, ranked: Grid, tail: Tail
) -> Cutoff:
    if pvalue is not None:
        least = tail.first_within(pvalue)
        # Between two whole sums, the chance of "at least as high" is that of the higher one.
        threshold = 12 * least - 11 if least > tail.lowest else -LARGEST_SUM
        tail = tail.starting_at(least)
        return Cutoff("ranked", threshold, tail, least / ranked.scale, tail.chances[0])
    width = len(shown.columns)
    if options.min_score is None:
        most = min(int(options.mismatches or 0), width)
        words = min(math.comb(width, min(most, width // 2)) * 3**most, 10**300)
        return Cutoff("matches", -most, tail, math.nan, min(tail.chances[-2] * float(words), 1))
    if (share := share_of_range(options.min_score)) is None:
        least_score = float(options.min_score)
        threshold = _least_sum(shown, least_score)
    else:
        worst, best = int(shown.columns.min(axis=1).sum()), int(shown.columns.max(axis=1).sum())
        threshold = math.ceil(12 * (worst + share * (best - worst)))
        least_score = threshold / 12 / shown.scale
        threshold -= 0 if shown.is_exact else 12 * width  # as in `_least_sum`
    slack = 0 if shown is ranked else 2 * width
    tail = tail.starting_at(math.floor(threshold / 12 / shown.scale * ranked.scale) - slack)
    return Cutoff("shown", threshold, tail, least_score, tail.chances[0])
