"""Say whether a candidate is only an earlier motif again, of which erasing left some sites."""

import numpy as np

from gpuhyper.operations.discover.likeness import centred_shares, is_part_of, products_along
from gpuhyper.operations.discover.trials import Trial

_NEAR_THRESHOLD = 0.5  # of the earlier motif's, for the mean score of the new one's sites
_FARTHEST_GAP = 5  # between the sites of two halves


def _is_weak_form(earlier: Trial, trial: Trial, strands: str) -> bool:
    """Say whether the new motif's sites only just miss being the earlier one's."""
    weights = earlier.candidate.weights.astype(float)
    mean_score = weights.mean(axis=1).sum() + products_along(
        centred_shares(trial.counts), weights, strands
    )
    return bool(mean_score.max() > _NEAR_THRESHOLD * earlier.candidate.threshold)


def _is_continuation(earlier: Trial, trial: Trial) -> bool:
    """Say whether most sites adjoin the earlier motif's, as if that were too wide to be whole."""
    _, olds, news = np.intersect1d(earlier.keys, trial.keys, return_indices=True)
    old, new = earlier.starts[olds], trial.starts[news]
    widths = np.where(new > old, len(earlier.candidate.weights), len(trial.candidate.weights))
    return bool(2 * (np.abs(new - old) - widths <= _FARTHEST_GAP).sum() > len(trial.keys))


def is_given_by(earlier: Trial, trial: Trial, strands: str) -> bool:
    if _is_continuation(earlier, trial):
        return True
    # A transposon holds many a factor's word by chance. What erasing leaves of it is far rarer.
    if earlier.runs_on and 2 * trial.sequences.with_site > earlier.sequences.with_site:
        return False
    is_part = is_part_of(trial.counts, earlier.counts, strands)
    return is_part or _is_weak_form(earlier, trial, strands)
