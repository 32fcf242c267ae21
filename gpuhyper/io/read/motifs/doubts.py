"""Matrices that have no negative entry, and yet do not look like counts, get a note."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from gpuhyper.core.arrays import bounds_of
from gpuhyper.core.errors import note, quoted
from gpuhyper.model.motif import Motif

# The totals of whole counts differ up to sixfold in JASPAR; weighted counts hardly differ.
_MOST_UNEQUAL_WHOLE, _MOST_UNEQUAL = 8, 1.25


def _why_not_counts(motif: Motif) -> str | None:
    matrix, totals = motif.matrix, motif.matrix.sum(axis=1).tolist()
    least, most = min(totals), max(totals)
    are_whole = bool((matrix == np.round(matrix)).all())
    if most > least * (_MOST_UNEQUAL_WHOLE if are_whole else _MOST_UNEQUAL):
        return f"its positions' totals run from {least:g} to {most:g}"
    if len(motif) >= 4 and ((matrix == 0).sum(axis=1) == 1).all():
        return "each position has exactly one 0"
    return None


def note_unlikely_counts(motifs: Sequence[Motif], label: str) -> None:
    if not (given := [motif for motif in motifs if motif.kind == "frequency"]):
        return
    totals = np.concatenate([motif.matrix for motif in given]).sum(axis=1)
    firsts = bounds_of(list(map(len, given)))[:-1]
    are_no_shares = np.logical_or.reduceat((totals < 0.98) | (totals > 1.02), firsts)
    doubts = [(m, why) for m in compress(given, are_no_shares) if (why := _why_not_counts(m))]
    if doubts:
        (motif, why), more = doubts[0], f" (and {len(doubts) - 1:,} more)" * (len(doubts) > 1)
        note(
            f"{label}: motif {quoted(motif.id)}{more} is read as counts, but {why}; if these are "
            "energies, where lowest is best, negate them; if scores, give --kind weights"
        )
