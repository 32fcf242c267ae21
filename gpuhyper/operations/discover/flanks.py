"""Describe what lies around the sites of a motif that runs on, so that it can be erased too.

Otherwise a transposon comes back piece by piece, and its remains crowd out the factors' motifs.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gpuhyper.enriching.words import BLANK
from gpuhyper.operations.discover.refining import UNITS_PER_BIT, CandidateMotif, log_odds
from gpuhyper.operations.discover.samples import Sample
from gpuhyper.operations.discover.sites import SiteSearch, Weights

TILE_WIDTH, TILE_THRESHOLD = 20, 18 * UNITS_PER_BIT  # which allows about three mismatches

_REACH = 150  # letters on each side, which is half an Alu
_TILE_STEP = 5
_MOST_SITES, _FEWEST_SITES = 500, 10
_LEAST_BITS = 0.8  # for each column of a tile


def flank_tiles(candidate: CandidateMotif, sample: Sample, search: SiteSearch) -> list[Weights]:
    """Return matrices for the stretches in and beside the sites in which the sequences agree."""
    sample = sample.with_first_controls(0)
    sums, starts, is_minus = (column[0] for column in search.best(sample, [candidate.weights]))
    rows = np.flatnonzero(sums >= candidate.threshold)[:_MOST_SITES]
    frames = sample.frames(starts[rows], is_minus[rows], len(candidate.weights), _REACH)
    counts = (frames[..., None] == np.arange(BLANK)).sum(axis=0)
    weights, sites = log_odds(counts, sample.bases(search.strands)), counts.sum(axis=1)
    bits = (counts * weights).sum(axis=1) / np.maximum(sites, _FEWEST_SITES) / UNITS_PER_BIT
    is_alike = sliding_window_view(bits, TILE_WIDTH).mean(axis=1) >= _LEAST_BITS
    is_alike &= sliding_window_view(sites, TILE_WIDTH).min(axis=1) >= _FEWEST_SITES
    return [
        weights[at : at + TILE_WIDTH] for at in np.flatnonzero(is_alike) if at % _TILE_STEP == 0
    ]
