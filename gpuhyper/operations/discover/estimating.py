"""Estimate the matrix that is reported, from the best sites of a candidate that has passed.

A hard threshold would cut the weak sites off and let chance sites in. So a site counts by how far
it lies above or below the threshold, and the controls' sites count against it.
"""

from collections.abc import Sequence

import numpy as np

from gpuhyper.core.arrays import Reals
from gpuhyper.core.quaternions import profile_on_strand
from gpuhyper.enriching.words import BLANK
from gpuhyper.operations.discover.likeness import mirrored_columns, spelled
from gpuhyper.operations.discover.refining import UNITS_PER_BIT, CandidateMotif, Widths
from gpuhyper.operations.discover.samples import Sample
from gpuhyper.operations.discover.sites import TopWindows

_HALF_COUNTED_BITS = 3  # below the threshold
_UNCOUNTED_BITS = 7  # below that again
_TAKEN_AWAY = 0.5  # of the controls' sites; all would leave 0 for every rare base
_PRIOR_SITES = 0.1  # of each base, so that no column is empty


def soft_counts(
    candidate: CandidateMotif, sample: Sample, best: TopWindows, reach: int
) -> tuple[Reals, Reals]:
    """Count the `frames` of the best sites in the sequences, and in as many controls."""
    middle = candidate.threshold - _HALF_COUNTED_BITS * UNITS_PER_BIT
    rows = np.flatnonzero(best.sums[0] > middle - _UNCOUNTED_BITS * UNITS_PER_BIT)
    shares = 1 / (1 + np.exp2((middle - best.sums[0, rows]) / UNITS_PER_BIT))
    bases = sample.frames(
        best.starts[0, rows], best.is_minus[0, rows], len(candidate.weights), reach
    )
    bases[rows >= sample.sequences] += BLANK + 1
    counts = np.array([np.bincount(column, shares, 2 * BLANK + 2) for column in bases.T], float)
    return counts[:, :BLANK], counts[:, BLANK + 1 : -1] * (sample.sequences / sample.controls)


def _symmetrical(framed: Reals, margin: int, widths: Widths) -> Reals | None:
    """Average a palindrome's strands: each site was read on its better one, which skews them."""
    middle, width = mirrored_columns(framed[margin:-margin]), len(framed) - 2 * margin
    if (size := middle.stop - middle.start) == 0:
        return None
    added = min(width - size, margin, (widths.most - size) // 2)  # on each side
    columns = framed[margin + middle.start - added : margin + middle.stop + added]
    return (columns + profile_on_strand(columns, "-")) / 2 if len(columns) >= widths.least else None


def estimated_counts(
    candidate: CandidateMotif,
    samples: Sequence[Sample],
    bests: Sequence[TopWindows],
    widths: Widths,
    strands: int,
) -> Reals:
    """Return [column, base], with the same sum in each column, and without flat ends."""
    margin = samples[0].margin
    each = [soft_counts(candidate, *both, margin) for both in zip(samples, bests, strict=True)]
    own, theirs = np.sum(each, axis=0)
    framed = own - _TAKEN_AWAY * theirs
    sites, framed = max(round(framed[margin].sum()), 1), framed.clip(0) + _PRIOR_SITES
    framed *= sites / framed.sum(axis=1, keepdims=True)
    symmetrical = _symmetrical(framed, margin, widths) if strands == 2 else None
    counts = framed[margin:-margin] if symmetrical is None else symmetrical
    letters, spare = spelled(counts), len(counts) - widths.least
    first = min(len(letters) - len(letters.lstrip("N")), spare)
    return counts[first : max(len(letters.rstrip("N")), first + widths.least)]
