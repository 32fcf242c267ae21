"""Score both alleles for each motif, which is the part that runs on the workers.

A row needs a hit on one allele, so the scan's finder names the few motifs that are worth scoring.
A GPU tries them all instead, and names hardly more than the rows.
"""

import threading
from collections.abc import Mapping
from functools import partial
from itertools import pairwise
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from gpuhyper.backends.effects import ChangedLetters, EffectRule
from gpuhyper.backends.protocol.scan import EffectFilter
from gpuhyper.backends.protocol.windows import BARRED, NO_WINDOW, Places, Ranges, Sites, Windows
from gpuhyper.core.alphabet import CODE_BITS, Codes
from gpuhyper.core.arrays import Integers, Reals
from gpuhyper.core.errors import TooManyResultsError
from gpuhyper.core.stopping import stop_if_asked
from gpuhyper.core.texts import SIGNS, Texts
from gpuhyper.execution.backend import Backend
from gpuhyper.model.table import Column, Table, free_heading
from gpuhyper.operations.variants.alleles import Alleles
from gpuhyper.operations.variants.changes import KINDS
from gpuhyper.scanning.engine import Engine
from gpuhyper.scanning.pvalues import NEGLIGIBLE
from gpuhyper.scanning.scoring import kinds_of
from gpuhyper.scanning.sizing import ROOM
from gpuhyper.scanning.stretches import barred_bits

DEFAULT_MIN_FOLD = 4

_NO_SUM = np.iinfo(np.int64).max
_KINDS, _EFFECTS = Texts.of(KINDS), Texts.of(["loss", "none", "gain"])
_CELLS_PER_CALL = 1 << 25  # so that Ctrl-C is soon heard


def hits_per_motif(engine: Engine) -> float:
    """Return how many hits a motif is expected to have around the two alleles of a variant."""
    return engine.plan.hits_per_letter * 2 * (engine.plan.reach + 1) / len(engine.plan.motifs)


def _worth_scoring(engine: Engine, backend: Backend, alleles: Alleles, codes: Codes) -> Integers:
    """Return variant × motifs + motif for each pair that may have a hit over the change."""
    plan, motifs = engine.plan, len(engine.plan.motifs)
    if hits_per_motif(engine) > 2 or not len(codes):
        return np.arange(len(alleles.variants) * motifs)
    finder = engine.finder(backend)
    starts, matrices, _ = finder.find(codes, alleles.bounds, len(codes), ROOM * finder.chunk_hits)
    firsts = starts.searchsorted(alleles.bounds.astype(np.int32))
    owners = np.repeat(np.arange(len(alleles.lows)), np.diff(firsts))
    ends = starts + plan.facts.widths.take(matrices)
    is_over = (starts < alleles.highs.take(owners)) & (ends > alleles.lows.take(owners))
    variants, hit = owners[is_over] >> 1, plan.motif_of_matrix.take(matrices[is_over])
    pairs: Any = np.sort(variants * motifs + hit)
    return pairs[np.diff(pairs, prepend=-1) > 0]


def _changed_letters(engine: Engine, alleles: Alleles, codes: Codes) -> ChangedLetters:
    if barred := barred_bits(engine.plan.options):
        codes = codes | np.uint8(BARRED) * (alleles.codes & barred > 0)
    return ChangedLetters(codes, alleles.bounds, alleles.lows, alleles.highs)


def _best_windows(
    backend: Backend, rule: EffectRule, letters: ChangedLetters, pairs: Integers
) -> Windows:
    """Return the best window over the change, for each pair's REF and then its ALT."""
    ranges = rule.ranges(letters, pairs)
    cuts = [0, len(ranges.counts)]
    if int(ranges.counts.sum()) * rule.facts.widest > _CELLS_PER_CALL:
        cells = np.cumsum(ranges.counts * rule.facts.widths.take(ranges.matrices))
        cuts[1:1] = (np.flatnonzero(np.diff(cells // _CELLS_PER_CALL)) + 1).tolist()
    parts = []
    for first, stop in pairwise(cuts):
        stop_if_asked()
        some = Ranges(*(column[first:stop] for column in ranges))
        parts.append(
            backend.scan.best_in_ranges(*rule.matrices[:2], rule.strands, letters.codes, some)
        )
    return parts[0] if len(parts) == 1 else Windows(*map(np.concatenate, zip(*parts, strict=True)))


class Effects(NamedTuple):
    """The effects of some variants. Each has two of the `sites`: REF's, and then ALT's."""

    engine: Engine
    backend: Backend
    alleles: Alleles
    sites: Sites  # whose starts count from their allele's first letter
    log2_folds: Reals
    unpaired: int  # the hits that have no row, since the other allele has no window
    kept: Mapping[str, Any]  # the input's columns that are carried along, with their dtypes

    def table(self) -> Table:
        plan, sites, alleles = self.engine.plan, self.sites, self.alleles
        rows, motifs = sites.pieces[::2] >> 1, sites.motifs[::2]
        names, sequences, starts, refs, alts = (
            list(map(itemgetter(field), alleles.variants)) for field in range(5)
        )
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
        for at, (heading, dtype) in enumerate(self.kept.items()):
            cells = [variant.kept[at] for variant in alleles.variants]
            column = Texts.of(cells, rows) if dtype is None else np.array(cells, dtype)[rows]
            columns[free_heading(heading, columns)] = column
        return Table(columns, self.backend.name)


class Scorer:
    """A scorer holds the rule for a row, and the filter that each GPU has prepared for it."""

    def __init__(self, engine: Engine, min_fold: float, kept: Mapping[str, Any]) -> None:
        self._engine, self._kept, plan = engine, kept, engine.plan
        matrices = plan.matrices._replace(cells=plan.shown_cells)
        self._rule = EffectRule(matrices, plan.facts, len(plan.strands), min_fold, NEGLIGIBLE)
        self._filtered_by = self._rule
        is_consensus = np.array(kinds_of(plan.motifs, plan.options)) == "consensus"
        if is_consensus.any() and min_fold <= DEFAULT_MIN_FOLD:
            # Losing a letter of R, or of H, changes the p-value less than one of A does.
            exact = np.where(is_consensus[plan.motif_of_matrix], plan.best_sums, _NO_SUM)
            self._filtered_by = self._rule._replace(min_fold=1)
            self._rule = self._rule._replace(exact_matches=exact)
        self._filters: dict[Backend, EffectFilter | None] = {}
        self._lock = threading.Lock()

    def _filter_on(self, backend: Backend) -> EffectFilter | None:
        plan = self._engine.plan
        with self._lock:
            if backend not in self._filters and not plan.has_fine_scores:
                self._filters[backend] = backend.scan.effect_filter(self._filtered_by)
        return self._filters.get(backend)

    def _pairs(
        self, backend: Backend, alleles: Alleles, codes: Codes, letters: ChangedLetters
    ) -> Integers:
        try:
            if effect_filter := self._filter_on(backend):
                return effect_filter.pairs(letters)
            return _worth_scoring(self._engine, backend, alleles, codes)
        except TooManyResultsError:
            if len(alleles.variants) > 1:
                raise
            return np.arange(self._rule.motifs)

    def effects_of(self, backend: Backend, alleles: Alleles) -> Effects:
        """Raises `TooManyResultsError` if the variants should be taken in parts."""
        engine, plan, codes = self._engine, self._engine.plan, alleles.codes & CODE_BITS
        letters = _changed_letters(engine, alleles, codes)
        pairs = self._pairs(backend, alleles, codes, letters)
        best = _best_windows(backend, self._rule, letters, pairs)
        ranked = best.sums
        if plan.has_fine_scores and (exists := ranked != NO_WINDOW).any():
            windows = Windows(best.starts[exists], best.matrices[exists], ranked)
            ranked = ranked.copy()
            ranked[exists] = backend.scan.window_sums(
                plan.ranked_cells, plan.matrices.bounds, codes, windows
            )
        places = Places(alleles.bounds, np.arange(len(alleles.lows)), -alleles.bounds[:-1], 0)
        describe = partial(backend.scan.describe, plan.facts, places, codes)
        # After a filter, all pairs usually make rows, and their p-values need looking up only once.
        is_likely = self._filters.get(backend) and NO_WINDOW not in best.sums
        sites = describe(best, ranked) if is_likely else None
        is_row, is_unpaired, folds = self._rule.judged(best, ranked, sites and sites.pvalues)
        if sites is None or not is_row.all():
            rows = np.flatnonzero(is_row.repeat(2))
            kept = Windows(best.starts[rows], best.matrices[rows], best.sums[rows])
            sites, folds = describe(kept, ranked[rows]), folds[is_row]
        return Effects(engine, backend, alleles, sites, folds, int(is_unpaired.sum()), self._kept)
