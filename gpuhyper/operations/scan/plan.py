"""All the motifs of a scan, prepared once for every back end."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from gpuhyper.backends.protocol import StrandMatrices
from gpuhyper.core.alphabet import COMPLEMENT, TWELFTHS
from gpuhyper.core.arrays import Integers, bounds_of, spans
from gpuhyper.core.errors import counted, note
from gpuhyper.core.texts import Texts
from gpuhyper.model.motif import Background, Motif, consensus_codes
from gpuhyper.operations.scan.explain import explaining_cells
from gpuhyper.operations.scan.options import DEFAULT_PVALUE, ScanOptions
from gpuhyper.operations.scan.scoring import Grid, score_motif


class Plan:
    """The motifs as strand matrices, motif by motif and the plus strand first, with p-values.

    A hit's *level* is its index in `pvalues`, which holds the motifs' tails end to end.
    """

    def __init__(
        self,
        motifs: Sequence[Motif],
        options: ScanOptions,
        backgrounds: Sequence[Background],
        quietly: bool = False,
        grids: Sequence[Grid] | None = None,
    ) -> None:
        given: Sequence[Grid | None] = [None] * len(motifs) if grids is None else grids
        scored_motifs = [
            score_motif(motif, options.for_motif(motif), np.array(shares)[[0, 3, 2, 1]], grid)
            for motif, shares, grid in zip(motifs, backgrounds, given, strict=True)
        ]
        self.motifs, self.options, self.backgrounds = motifs, options, backgrounds
        self.ids = Texts.of(motif.id for motif in motifs)
        self.names = Texts.of(motif.name or motif.id for motif in motifs)
        self.widths = np.array([len(motif) for motif in motifs])
        self.strands = options.strands
        self.motif_of_matrix = np.repeat(np.arange(len(motifs), dtype=np.int32), len(self.strands))
        self.is_minus = np.tile([sign == "-" for sign in self.strands], len(motifs)).view(np.uint8)

        selecting = np.hstack([scored.cells for scored in scored_motifs])
        cells = self._on_strands(selecting)
        thresholds = np.array([scored.threshold for scored in scored_motifs])[self.motif_of_matrix]
        self.matrices = StrandMatrices(
            cells, bounds_of(self.widths[self.motif_of_matrix]), thresholds
        )
        self._columns = np.vstack([scored.shown.columns for scored in scored_motifs])
        self.divisors = np.array([12.0 * scored.shown.scale for scored in scored_motifs])
        ranked = np.vstack([scored.ranked.columns for scored in scored_motifs])
        # Sharing the matrices' own array tells that no second sum is needed.
        self.shown_cells, self.ranked_cells = (
            cells if np.array_equal(other, selecting) else self._on_strands(other)
            for other in (TWELFTHS @ self._columns.T, TWELFTHS @ ranked.T)
        )

        self.least_scores = [scored.least_score for scored in scored_motifs]
        self.pvalues = np.concatenate([scored.tail.chances for scored in scored_motifs])
        self.level_bounds = bounds_of([len(scored.tail.chances) for scored in scored_motifs])
        self.level_shifts = self.level_bounds[:-1] - [
            scored.tail.lowest for scored in scored_motifs
        ]

        too_short = sum(scored.is_too_short for scored in scored_motifs)
        if too_short and not quietly:
            pvalue = options.pvalue or DEFAULT_PVALUE
            wanted = "their p-values" if isinstance(pvalue, dict) else f"p <= {pvalue:g}"
            note(
                f"{too_short:,} of {counted(len(motifs), 'motif')} cannot reach "
                f"{wanted} even with a perfect site, being too "
                "short; a larger p-value or a score threshold finds their sites"
            )

    def _on_strands(self, cells: Integers) -> Integers:
        """Turn [letter, each motif's columns] into [letter, each matrix's columns]."""
        widths = self.widths[self.motif_of_matrix]
        starts = bounds_of(self.widths)[self.motif_of_matrix]
        forward = spans(starts, widths)
        backward = np.repeat(2 * starts + widths - 1, widths) - forward
        is_minus = np.repeat(self.is_minus, widths)
        both = np.where(is_minus, cells[COMPLEMENT][:, backward], cells[:, forward])
        return np.ascontiguousarray(both)

    @cached_property
    def explaining_cells(self) -> dict[str, Integers]:
        consensus = np.concatenate([consensus_codes(motif) for motif in self.motifs])
        layers = explaining_cells(self._columns, consensus)
        return {name: self._on_strands(cells) for name, cells in layers.items()}
