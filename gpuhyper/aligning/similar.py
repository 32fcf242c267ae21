"""Two shortcuts for similar pairs, each of which gives up on a pair that proves dissimilar.

A *close* pair has so few differences that its fronts align it. A long pair with more has a band.
"""

from collections.abc import Sequence

import numpy as np

from gpuhyper.aligning.sizing import band_cells, for_one_pair, most_points
from gpuhyper.aligning.strips import align_in_strips
from gpuhyper.backends.protocol.align import BandTask, ClosePairs, Pairs
from gpuhyper.core.alphabet import Codes
from gpuhyper.core.progress import advance, counting
from gpuhyper.execution.backend import Backend
from gpuhyper.model.alignment_batch import AlignmentRules
from gpuhyper.model.pieces import Piece


def close_pairs(
    backend: Backend, rules: AlignmentRules, pairs: Pairs, strands: int
) -> ClosePairs | None:
    """Align those that are close, of pairs that are given once for each strand."""
    count = len(pairs.x_lengths) // strands
    most = most_points(pairs.x_lengths[:count], pairs.y_lengths[:count])
    found = backend.align.align_close(rules.scores, pairs, rules.mode, most)
    advance(strands * pairs.cells[found.rows].sum() if found else 0)
    return found


def close_pair(
    backend: Backend, rules: AlignmentRules, x: Codes, ys: Sequence[Codes]
) -> ClosePairs | None:
    """Align one pair, if it is close on one of y's strands."""
    numbers, n, m = np.arange(len(ys)), np.full(len(ys), len(x)), np.full(len(ys), len(ys[0]))
    pairs = Pairs(x.copy(), 0 * numbers, n, np.concatenate(ys), numbers * m, m)
    return close_pairs(backend, rules, pairs, len(ys))


def align_if_similar(
    backend: Backend, x: Codes, ys: Sequence[Codes], rules: AlignmentRules
) -> tuple[int, float, Sequence[Piece]] | None:
    """Return the number of y's best strand, the first of equals, its score and its alignment.

    A narrow band is tried on one thread or block, and then a wide one on all that the back end has.
    The other strand need only be followed as far as it could still reach the same score.
    """
    n, m = len(x), len(ys[0])
    scores, mode, is_traced = rules.scores, rules.mode, not rules.score_only
    if len(ys) > 1 and 4 * scores.step * (n + m) >= 1 << 32:  # past what a band can hold
        return None
    backend = for_one_pair(backend, n, m, is_traced)
    tasks = [BandTask(scores, x, y, mode, is_traced, band_cells(backend, n, m)) for y in ys]
    narrow = map(backend.align.align_similar, tasks)
    wide = (align_in_strips(backend, *task[:5]) for task in tasks)
    found = ((at, piece) for each in (narrow, wide) for at, piece in enumerate(each) if piece)
    with counting(lambda _: None):  # a band that fails has done none of the work
        best = next(found, None)
    if best and len(ys) > 1:
        other = 1 - best[0]
        least = int(best[1].score) + other  # the minus strand must do better
        if rival := backend.align.align_similar(tasks[other]._replace(least_score=least)):
            best = other, rival
    advance(n * m * len(ys) if best else 0)
    return best and (best[0], best[1].score, [best[1]])
