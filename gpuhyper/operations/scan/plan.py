"""A plan prepares all the motifs of a scan, once for every back end."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from gpuhyper.backends.protocol.scan import MatrixFacts, StrandMatrices
from gpuhyper.core.alphabet import COMPLEMENT, TWELFTHS, Codes
from gpuhyper.core.arrays import Integers, bounds_of, spans
from gpuhyper.core.errors import counted, note
from gpuhyper.core.texts import Texts
from gpuhyper.model.motif import Background, Motif, consensus_codes
from gpuhyper.operations.scan.explain import explaining_cells, mismatch_kinds
from gpuhyper.operations.scan.options import DEFAULT_PVALUE, ScanOptions
from gpuhyper.operations.scan.pvalues import BY_NUMPY, Chances, Tail, tails_of
from gpuhyper.operations.scan.scoring import (
    MATCHES,
    Cutoff,
    Grid,
    cutoff_of,
    grids_of,
    wanted_pvalue,
)

if TYPE_CHECKING:
    from gpuhyper.io.write.compiled_sites import SiteLines


class Plan:
    """A plan holds strand matrices, motif by motif and the plus strand first, with p-values.

    A hit's *level* is its index in `pvalues`, which holds the motifs' tails end to end.
    """

    def __init__(
        self,
        motifs: Sequence[Motif],
        options: ScanOptions,
        backgrounds: Sequence[Background],
        quietly: bool = False,
        grids: Sequence[Grid] | None = None,
        chances: Chances = BY_NUMPY,
        has_whole_tails: bool = False,
    ) -> None:
        """Prepare the motifs. A caller with its own rule for rounding gives the `grids`.

        A plan that `has_whole_tails` also knows the p-values of windows that are no hits.
        """
        self.motifs, self.options, self.backgrounds = motifs, options, backgrounds
        self.ids = Texts.of(motif.id for motif in motifs)
        self.names = Texts.of(motif.name or motif.id for motif in motifs)
        self.widths = np.array([len(motif) for motif in motifs])
        self.strands = options.strands
        self.motif_of_matrix = np.repeat(np.arange(len(motifs), dtype=np.int32), len(self.strands))
        self.is_minus = np.tile([sign == "-" for sign in self.strands], len(motifs)).view(np.uint8)

        shares, bounds = np.array(backgrounds)[:, [0, 3, 2, 1]].copy(), bounds_of(self.widths)
        shown = ranked = grids or ()
        if grids is None:
            shown, ranked = zip(*grids_of(motifs, options, shares), strict=True)
        self._columns = np.concatenate([grid.columns for grid in shown])
        ranked_columns = np.concatenate([grid.columns for grid in ranked])
        each_options = [options.for_motif(motif) for motif in motifs]
        pvalues = list(map(wanted_pvalue, motifs, each_options))
        limits = [None] * len(motifs) if has_whole_tails else pvalues
        tails: Iterable[Tail] = tails_of(ranked_columns, bounds, shares, limits, chances)
        whole = list(tails) if has_whole_tails else None
        cutoffs = list(map(cutoff_of, each_options, pvalues, shown, ranked, whole or tails))
        tails = whole or [cutoff.tail for cutoff in cutoffs]

        # Where two of these are one array, a hit's sum need not be taken twice.
        self.shown_cells = self.ranked_cells = self._on_strands(TWELFTHS @ self._columns.T)
        if not np.array_equal(ranked_columns, self._columns):
            self.ranked_cells = self._on_strands(TWELFTHS @ ranked_columns.T)
        widths = self.widths[self.motif_of_matrix]
        thresholds = np.array([cutoff.threshold for cutoff in cutoffs])[self.motif_of_matrix]
        self.matrices = StrandMatrices(self._selecting(cutoffs), bounds_of(widths), thresholds)

        self.divisors = np.array([12.0 * grid.scale for grid in shown])
        self.least_scores = [cutoff.least_score for cutoff in cutoffs]
        self.hits_per_letter = len(self.strands) * float(sum(cutoff.density for cutoff in cutoffs))
        self.pvalues = np.concatenate([tail.chances for tail in tails])
        self.level_bounds = bounds_of([len(tail.chances) for tail in tails])
        shifts = self.level_bounds[:-1] - [tail.lowest for tail in tails]
        by_motif: Any = self.divisors, shifts, self.level_bounds[:-1], self.level_bounds[1:] - 1
        divisors, *levels = (values[self.motif_of_matrix] for values in by_motif)
        self.facts = MatrixFacts(
            self.motif_of_matrix,
            self.is_minus,
            widths,
            divisors,
            levels[0],
            levels[1],
            levels[2],
            self.pvalues,
            int(widths.max()),
        )

        too_short = sum(c.measure == "ranked" and len(c.tail.chances) == 1 for c in cutoffs)
        if too_short and not quietly and not options.value:
            pvalue = options.pvalue or DEFAULT_PVALUE
            wanted = "their p-values" if isinstance(pvalue, dict) else f"p <= {pvalue:g}"
            other_way = "" if has_whole_tails else " or a score threshold"
            note(
                f"{too_short:,} of {counted(len(motifs), 'motif')} cannot reach "
                f"{wanted} even with a perfect site, being too "
                f"short; a larger p-value{other_way} finds their sites"
            )

    def _selecting(self, cutoffs: Sequence[Cutoff]) -> Integers:
        """Return the cells whose sums are compared with the thresholds."""
        measures = {cutoff.measure for cutoff in cutoffs}
        if "matches" not in measures:
            return self.shown_cells if "shown" in measures else self.ranked_cells
        matches = self._on_strands(MATCHES[:, self._consensus].astype(np.int64) - 1)
        is_ranked = [cutoff.measure == "ranked" for cutoff in cutoffs]
        by_column = np.repeat(is_ranked, self.widths * len(self.strands))
        return np.where(by_column, self.ranked_cells, matches)

    @cached_property
    def _consensus(self) -> Codes:
        return np.concatenate([consensus_codes(motif) for motif in self.motifs])

    def _on_strands(self, cells: Integers) -> Integers:
        """Turn [letter, each motif's columns] into [letter, each matrix's columns]."""
        widths = self.widths[self.motif_of_matrix]
        starts = bounds_of(self.widths)[self.motif_of_matrix]
        forward = spans(starts, widths)
        backward = np.repeat(2 * starts + widths - 1, widths) - forward
        columns = np.where(np.repeat(self.is_minus, widths), backward + cells.shape[1], forward)
        return np.hstack([cells, cells[COMPLEMENT]]).take(columns, axis=1)

    @cached_property
    def merit_scales(self) -> Integers:
        """Return the power of two that scales each motif's sum in a merit; 1 if it overflows."""
        firsts = self.matrices.bounds[:-1]
        largest = np.add.reduceat(np.abs(self.shown_cells).max(axis=0), firsts) + 1.0
        scales = 1 << np.frexp((self.widths + 1) ** 3 - 1)[1].astype(np.int64)
        return np.where(largest[:: len(self.strands)] * scales < 2.0**61, scales, 1)

    @cached_property
    def merit_cells(self) -> Integers:
        """Return cells whose sum, the *merit*, orders windows by score and then by the tie rule."""
        widths = self.facts.widths
        base = np.repeat(widths + 1, widths)
        scales = np.repeat(self.merit_scales[self.motif_of_matrix], widths)
        kinds = self._on_strands(mismatch_kinds(self._consensus))
        faults = np.choose(kinds, [0, 1, base, base**2])
        return self.shown_cells * scales - faults * (scales > 1)

    @cached_property
    def site_lines(self) -> "SiteLines":
        from gpuhyper.io.write.compiled_sites import SiteLines

        return SiteLines(self.facts, self.ids, self.names)

    @cached_property
    def explaining_cells(self) -> dict[str, Integers]:
        layers = explaining_cells(self._columns, self._consensus)
        return {name: self._on_strands(cells) for name, cells in layers.items()}
