"""Compute Benjamini-Hochberg q-values from a tally of the hits at each p-value."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from gpuhyper.core.arrays import Positions
from gpuhyper.operations.scan.plan import Plan


def qvalues_of(plan: Plan, hits: Positions, windows: Positions) -> NDArray[np.float64]:
    """Return the q-value of each level, given the hits at each level and each motif's windows."""
    qvalues = np.ones(len(plan.pvalues))
    for tests, (start, stop) in zip(windows, pairwise(plan.level_bounds), strict=True):
        ranks = np.cumsum(hits[start:stop][::-1])[::-1]
        bounds = plan.pvalues[start:stop] * tests / np.maximum(ranks, 1)
        bounds[hits[start:stop] == 0] = 1
        qvalues[start:stop] = np.minimum.accumulate(np.minimum(bounds, 1))
    return qvalues
