"""One motif as whole numbers, with its threshold and its p-values."""

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from gpuhyper.core.alphabet import ALLOWS, TWELFTHS
from gpuhyper.core.arrays import Integers, Reals
from gpuhyper.core.errors import InputError, quoted
from gpuhyper.model.motif import Motif, consensus_codes, frequencies
from gpuhyper.operations.scan.options import DEFAULT_PVALUE, ScanOptions, share_of_range
from gpuhyper.operations.scan.pvalues import Tail, tail_of

DEFAULT_NSITES = 20
STEPS = 1000  # FIMO's range for a matrix's entries
LARGEST_SUM = 1 << 52  # sums stay exact as floats
_FINE_SCALE = 720_720 * 10**4  # exact for five decimals, and for any share of up to 16 sites

# MATCHES[letter, pattern]: the pattern allows every base of the letter.
MATCHES: Any = (ALLOWS[:, None] <= ALLOWS).all(axis=2) & ALLOWS.any(1, keepdims=True)


class Grid(NamedTuple):
    """Weights as whole multiples of 1 / scale. Ambiguous letters make their sums twelfths."""

    columns: Integers
    scale: float
    is_exact: bool = True

    def cells(self) -> Integers:
        return TWELFTHS @ self.columns.T


class ScoredMotif(NamedTuple):
    cells: Integers  # [letter, column]; these and the threshold decide what is a hit
    threshold: int
    shown: Grid
    ranked: Grid  # the p-values' own
    tail: Tail
    is_too_short: bool
    least_score: float  # the threshold as a score; NaN for mismatches


def _rounded(values: Reals) -> Integers:
    return np.floor(values + 0.5).astype(np.int64)


def _log_odds(motif: Motif, background: Reals, pseudocount: float) -> Grid:
    nsites = motif.nsites or DEFAULT_NSITES
    shares = (frequencies(motif) * nsites + pseudocount * background) / (nsites + pseudocount)
    if shares.min() <= 0:
        raise InputError(f"motif {quoted(motif.id)}: has a zero, so it needs a pseudocount above 0")
    return log_odds_grid(np.log2(shares / background))


def log_odds_grid(scores: Reals) -> Grid:
    """Round log-odds to whole numbers, as FIMO does."""
    offset = math.floor(scores.min())
    scale = max(math.floor(STEPS / max(scores.max() - offset, 1e-3)), 1)
    return Grid(_rounded((scores - offset) * scale) + offset * scale, scale)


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


def _grids(motif: Motif, kind: str, background: Reals, pseudocount: float) -> tuple[Grid, Grid]:
    if kind == "weights":
        return _given(motif.matrix)
    if kind == "consensus":
        grid = Grid(TWELFTHS[consensus_codes(motif)], 12)
        return grid, grid
    if motif.kind == "weights":
        raise InputError(f"motif {quoted(motif.id)}: holds weights, which cannot be used as {kind}")
    if kind == "frequency":
        return _given(frequencies(motif))
    grid = _log_odds(motif, background, pseudocount)
    return grid, grid


def _least_sum(grid: Grid, score: float) -> int:
    """Return a score as a sum, so that meeting it exactly counts in spite of any rounding."""
    wanted = Fraction(score) * Fraction(12 * grid.scale)
    slack = abs(wanted) / 10**15 + (0 if grid.is_exact else 6 * len(grid.columns))
    return max(min(math.ceil(wanted - slack), 2 * LARGEST_SUM), -2 * LARGEST_SUM)


def score_motif(
    motif: Motif, options: ScanOptions, background: Reals, grid: Grid | None = None
) -> ScoredMotif:
    """Turn a motif into whole numbers, under a background in the order A, T, G, C.

    A `grid` is the motif's whole numbers, where the caller has a rule of its own for them.
    """
    natural = "log-odds" if motif.kind == "frequency" else motif.kind
    kind = options.kind or (natural if options.mismatches is None else "consensus")
    shown, ranked = (grid, grid) if grid else _grids(motif, kind, background, options.pseudocount)
    is_by_pvalue = options.min_score is None and (kind != "consensus" or options.pvalue)
    pvalue = (options.pvalue or DEFAULT_PVALUE) if is_by_pvalue else None
    tail = tail_of(ranked.columns, background, pvalue)
    is_too_short, least_score = False, math.nan
    if options.min_score is not None:
        if (share := share_of_range(options.min_score)) is None:
            least_score = float(options.min_score)
            threshold = _least_sum(shown, least_score)
        else:
            worst, best = int(shown.columns.min(axis=1).sum()), int(shown.columns.max(axis=1).sum())
            threshold = math.ceil(12 * (worst + share * (best - worst)))
            least_score = threshold / 12 / shown.scale
            threshold -= 0 if shown.is_exact else 12 * len(motif)  # as in `_least_sum`
        cells = shown.cells()
        slack = 0 if shown is ranked else 2 * len(motif)
        least = math.floor(threshold / 12 / shown.scale * ranked.scale)
        tail = tail.starting_at(least - slack)
    elif pvalue is None:
        cells = MATCHES[:, consensus_codes(motif)].astype(np.int64) - 1
        threshold = -min(int(options.mismatches or 0), len(motif))
    else:
        least = tail.first_within(pvalue)
        # Between two whole sums, the chance of "at least as high" is that of the higher one.
        cells = ranked.cells()
        threshold = 12 * least - 11 if least > tail.lowest else -LARGEST_SUM
        is_too_short = least > ranked.columns.max(axis=1).sum()
        tail, least_score = tail.starting_at(least), least / ranked.scale
    return ScoredMotif(cells, threshold, shown, ranked, tail, is_too_short, least_score)
