"""Tell counts from weights, since a plain matrix does not say which it holds."""

from dataclasses import replace
from typing import Any

import numpy as np

from gpuhyper.core.arrays import Reals, bounds_of
from gpuhyper.core.errors import counted, note, quoted
from gpuhyper.io.read.motifs.lines import at_line
from gpuhyper.io.read.text import LineError
from gpuhyper.model.motif import Motif, sites_counted, unchecked_copy

_FAULT = "_fault_as_counts"  # an attribute that no motif keeps past `of_one_kind`
# The totals of whole counts differ up to sixfold in JASPAR; weighted counts hardly differ.
_MOST_UNEQUAL_WHOLE, _MOST_UNEQUAL = 8, 1.25


def matrix_motif(line: int, values: Reals, **facts: Any) -> Motif:
    """Make a motif. A position of zeros is a fault only in counts, so that error has to wait."""
    try:
        with at_line(line):
            return Motif.from_matrix(values, **facts)
    except LineError as error:
        if values.any(axis=1).all() or not values.any():
            raise
        with at_line(line):
            negated = Motif.from_matrix(-np.abs(values), **facts)
        return unchecked_copy(replace(negated, matrix=np.abs(negated.matrix)), **{_FAULT: error})


def has_equal_totals(matrix: Reals) -> bool:
    with np.errstate(all="ignore"):
        totals = matrix.sum(axis=1)
        return bool(matrix.min() >= 0 and np.ptp(totals) <= 0.02 * totals.max())


def _as_weights(motif: Motif) -> Motif:
    is_stated = motif.nsites != sites_counted(motif.matrix)
    return unchecked_copy(motif, kind="weights", nsites=motif.nsites if is_stated else None)


def of_one_kind(motifs: list[Motif], label: str) -> list[Motif]:
    """If any matrix has a negative entry, read as weights all that are not plainly counts."""
    faults = [vars(motif).pop(_FAULT) for motif in motifs if _FAULT in vars(motif)]
    # MEME's log-odds, a subclass, say what they are, so they tell nothing of the other matrices.
    weights = (motif for motif in motifs if motif.kind == "weights" and type(motif) is Motif)
    if (negative := next((motif for motif in weights if motif.matrix.min() < 0), None)) is None:
        if faults:
            raise faults[0]
        return motifs
    are_weights = [m.kind == "frequency" and not has_equal_totals(m.matrix) for m in motifs]
    if any(are_weights):
        note(
            f"{label}: motif {quoted(negative.id)} has a negative entry, so weights are read "
            f"from {counted(sum(are_weights), 'motif')} with none too; give counts their own file"
        )
    return [_as_weights(m) if chosen else m for m, chosen in zip(motifs, are_weights, strict=True)]


def note_unlikely_counts(motifs: list[Motif], label: str) -> None:
    """Warn of matrices that have no negative entry, and yet do not look like counts."""
    if not (given := [motif for motif in motifs if motif.kind == "frequency"]):
        return
    matrices = [motif.matrix for motif in given]
    values, bounds = np.concatenate(matrices), bounds_of(list(map(len, matrices)))
    firsts, totals = bounds[:-1], values.sum(axis=1)
    least, most = np.minimum.reduceat(totals, firsts), np.maximum.reduceat(totals, firsts)
    if not (are_no_shares := (least < 0.98) | (most > 1.02)).any():
        return
    are_whole = np.logical_and.reduceat((values == np.round(values)).ravel(), 4 * firsts)
    are_unequal = most > least * np.where(are_whole, _MOST_UNEQUAL_WHOLE, _MOST_UNEQUAL)
    have_one_zero = np.logical_and.reduceat((values == 0).sum(axis=1) == 1, firsts)
    are_odd = are_unequal | (have_one_zero & (np.diff(bounds) >= 4))
    if len(doubts := np.flatnonzero(are_no_shares & are_odd)):
        first, more = doubts[0], f" (and {len(doubts) - 1:,} more)" * (len(doubts) > 1)
        why = "each position has exactly one 0"
        if are_unequal[first]:
            why = f"its positions' totals run from {least[first]:g} to {most[first]:g}"
        note(
            f"{label}: motif {quoted(given[first].id)}{more} is read as counts, but {why}; if "
            "these are energies, where lowest is best, negate them; if scores, give --kind weights"
        )
