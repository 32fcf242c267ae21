"""Score both alleles for each motif, which is the part that runs on the workers.

A row needs a hit on one allele, so the scan's finder names the few motifs that are worth scoring.
"""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from gpuhyper.backends.protocol import BARRED, NO_WINDOW, Places, Ranges, Sites, Windows
from gpuhyper.core.alphabet import CODE_BITS, Codes
from gpuhyper.core.arrays import Integers, Reals
from gpuhyper.core.errors import TooManyResultsError
from gpuhyper.core.stopping import stop_if_asked
from gpuhyper.core.texts import SIGNS, Texts
from gpuhyper.execution.backend import Backend
from gpuhyper.model.table import Column, Table
from gpuhyper.operations.scan.chunks import barred_bits
from gpuhyper.operations.scan.engine import Engine
from gpuhyper.operations.scan.pvalues import NEGLIGIBLE
from gpuhyper.operations.variants.alleles import Alleles
from gpuhyper.operations.variants.changes import KINDS

_KINDS, _EFFECTS = Texts.of(KINDS), Texts.of(["loss", "none", "gain"])
_CELLS_PER_CALL = 1 << 25  # so that Ctrl-C is soon heard
_ROOM = 8  # for so many times the hits that a finder likes


def hits_per_motif(engine: Engine) -> float:
    """Return how many hits a motif is expected to have around the two alleles of a variant."""
    return engine.plan.hits_per_letter * 2 * (engine.reach + 1) / len(engine.plan.motifs)


def _worth_scoring(engine: Engine, backend: Backend, alleles: Alleles, codes: Codes) -> Integers:
    """Return variant × motifs + motif for each pair that may have a hit over the change."""
    plan, motifs = engine.plan, len(engine.plan.motifs)
    if hits_per_motif(engine) > 2 or not len(codes):
        return np.arange(len(alleles.variants) * motifs)
    finder = engine.finder(backend)
    starts, matrices, _ = finder.find(codes, alleles.bounds, len(codes), _ROOM * finder.chunk_hits)
    firsts = starts.searchsorted(alleles.bounds.astype(np.int32))
    owners = np.repeat(np.arange(len(alleles.lows)), np.diff(firsts))
    ends = starts + plan.facts.widths.take(matrices)
    is_over = (starts < alleles.highs.take(owners)) & (ends > alleles.lows.take(owners))
    pairs: Any = np.sort(
        (owners[is_over] >> 1) * motifs + plan.motif_of_matrix.take(matrices[is_over])
    )
    return pairs[np.diff(pairs, prepend=-1) > 0]


def _best_windows(engine: Engine, backend: Backend, alleles: Alleles, pairs: Integers) -> Windows:
    """Return the best window over the change, for each pair's REF and then its ALT."""
    plan, strands = engine.plan, len(engine.plan.strands)
    variants, motifs = np.divmod(pairs, len(plan.motifs))
    owners, widths = 2 * variants[:, None] + [0, 1], plan.widths[motifs, None]
    starts = np.maximum(alleles.lows[owners] - widths + 1, alleles.bounds[owners])
    stops = np.minimum(alleles.highs[owners], alleles.bounds[owners + 1] - widths + 1)
    counts = np.maximum(stops - starts, 0)
    columns = starts.ravel(), counts.ravel(), np.repeat(motifs * strands, 2)
    ranges = [column.astype(np.int32) for column in columns]
    barred = barred_bits(plan.options.ambiguous == "skip", plan.options.skip_masked)
    codes = alleles.codes & CODE_BITS | np.uint8(BARRED) * (alleles.codes & barred > 0)
    calls = np.cumsum(counts * widths) // _CELLS_PER_CALL
    cuts = [0, *(np.flatnonzero(np.diff(calls)) + 1).tolist(), len(calls)]
    parts = []
    for first, stop in pairwise(cuts):
        stop_if_asked()
        some = Ranges(*(column[first:stop] for column in ranges))
        bounds = plan.matrices.bounds
        parts.append(backend.scan.best_in_ranges(plan.shown_cells, bounds, strands, codes, some))
    return Windows(*map(np.concatenate, zip(*parts, strict=True)))


class Effects(NamedTuple):
    """These are the rows of some variants. Each has two of the `sites`: REF's, and then ALT's."""

    engine: Engine
    backend: Backend
    alleles: Alleles
    sites: Sites  # whose starts count from their allele's first letter
    log2_folds: Reals
    unpaired: int  # the hits that have no row, since the other allele has no window

    def table(self) -> Table:
        plan, sites, alleles = self.engine.plan, self.sites, self.alleles
        rows, motifs = sites.pieces[::2] >> 1, sites.motifs[::2]
        names, sequences, starts, refs, alts = list(zip(*alleles.variants, strict=True)) or [()] * 5
        positions = np.array(starts, np.int64)[rows]
        columns: dict[str, Column] = {
            "variant": Texts.of(names, rows),
            "sequence": Texts.of(sequences, rows),
            "position": positions,
            "ref": Texts.of(refs, rows),
            "alt": Texts.of(alts, rows),
            "kind": _KINDS.choosing(alleles.kinds[rows]),
            "motif": plan.ids.choosing(motifs),
            "name": plan.names.choosing(motifs),
            "effect": _EFFECTS.choosing(np.sign(self.log2_folds).astype(np.int64) + 1),
            "log2_fold": self.log2_folds,
        }
        of_both: dict[str, Any] = {
            "score": sites.scores,
            "pvalue": sites.pvalues,
            "offset": sites.starts + np.repeat(alleles.origins[rows] - positions, 2),
            "strand": SIGNS.choosing(sites.is_minus),
            "site": Texts(sites.letters, sites.bounds, np.arange(len(sites.starts))),
        }
        for name, column in of_both.items():
            columns |= {f"ref_{name}": column[::2], f"alt_{name}": column[1::2]}
        return Table(columns, self.backend.name)


def _of_pairs(windows: Windows, is_kept: Any) -> Windows:
    rows = np.flatnonzero(np.repeat(is_kept, 2))
    return Windows(windows.starts[rows], windows.matrices[rows], windows.sums[rows])


def effects_of(engine: Engine, backend: Backend, alleles: Alleles, min_fold: float) -> Effects:
    """Raises `TooManyResultsError` if the variants should be taken in parts."""
    plan, codes = engine.plan, alleles.codes & CODE_BITS
    try:
        pairs = _worth_scoring(engine, backend, alleles, codes)
    except TooManyResultsError:
        if len(alleles.variants) > 1:
            raise
        pairs = np.arange(len(plan.motifs))
    best = _best_windows(engine, backend, alleles, pairs)
    exists, ranked = best.sums != NO_WINDOW, best.sums
    if plan.ranked_cells is not plan.shown_cells and exists.any():
        windows, ranked = Windows(best.starts[exists], best.matrices[exists], ranked), ranked.copy()
        ranked[exists] = backend.scan.window_sums(
            plan.ranked_cells, plan.matrices.bounds, codes, windows
        )
    is_hit = ranked >= plan.matrices.thresholds.take(best.matrices)
    has_hit, has_both = is_hit[::2] | is_hit[1::2], exists[::2] & exists[1::2]
    pvalues = plan.pvalues.take(plan.facts.levels(best.matrices, ranked))
    bits = np.log2(np.maximum(pvalues, NEGLIGIBLE))
    folds = bits[::2] - bits[1::2]
    # A fold that is met exactly counts, in spite of the rounding of floats.
    is_row = has_hit & has_both & (np.abs(folds) >= np.log2(min_fold) - 1e-11)
    places = Places(alleles.bounds, np.arange(len(alleles.lows)), -alleles.bounds[:-1], 0)
    windows, ranked = _of_pairs(best, is_row), ranked[np.repeat(is_row, 2)]
    sites = backend.scan.describe(plan.facts, places, codes, windows, ranked)
    return Effects(engine, backend, alleles, sites, folds[is_row], int((has_hit & ~has_both).sum()))
