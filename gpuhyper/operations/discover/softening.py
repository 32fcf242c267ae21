"""Give a weak candidate the sites that its threshold has cut off.

Refining stays close to the seed of a weak motif, since no mismatch reaches the threshold and so
none is counted. Here the sites below it count in part, and the controls tell how many are chance.
"""

import numpy as np

from gpuhyper.operations.discover.estimating import soft_counts
from gpuhyper.operations.discover.refining import UNITS_PER_BIT, CandidateMotif, log_odds
from gpuhyper.operations.discover.samples import Sample
from gpuhyper.operations.discover.sites import SiteSearch, Weights

_ROUNDS = 3


def softened(candidate: CandidateMotif, sample: Sample, search: SiteSearch, widest: int) -> Weights:
    """Return a new matrix for the candidate, with a column more at each end if there is room."""
    bases, flank = sample.bases(search.strands), int(len(candidate.weights) + 2 <= widest)
    for added in [flank] + [0] * (_ROUNDS - 1):
        best = search.best(sample, [candidate.weights])
        own, theirs = soft_counts(candidate, sample, best, added)
        odds = np.exp2(np.pad(candidate.weights, [(added, added), (0, 0)]) / UNITS_PER_BIT)
        # Chance sites are replaced by sites like the matrix, so that only the excess moves it.
        counts = own - theirs + theirs.sum(axis=1, keepdims=True) * odds * bases / bases.sum()
        candidate = candidate._replace(weights=log_odds(counts.clip(0), bases, prior_share=0))
    return candidate.weights
