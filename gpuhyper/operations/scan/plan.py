"""All the motifs of a scan, prepared once for every back end."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from gpuhyper.backends.protocol import Lanes
from gpuhyper.core.alphabet import COMPLEMENT, TWELFTHS
from gpuhyper.core.arrays import Integers, bounds_of, spans
from gpuhyper.core.checks import strands_of
from gpuhyper.core.errors import counted, note
from gpuhyper.core.texts import Texts
from gpuhyper.model.motif import Background, Motif, consensus_codes
from gpuhyper.operations.scan.explain import explaining_cells
from gpuhyper.operations.scan.options import DEFAULT_PVALUE, ScanOptions
from gpuhyper.operations.scan.scoring import score_motif


class Plan:
    """Lanes run motif by motif, the plus strand first.

    A hit's *level* is its index in `pvalues`, which holds the motifs' tails end to end.
    """

    def __init__(
        self,
        motifs: Sequence[Motif],
        options: ScanOptions,
        backgrounds: Sequence[Background],
        quietly: bool = False,
    ) -> None:
        scorings = [
            score_motif(motif, options, np.array(background)[[0, 3, 2, 1]])
            for motif, background in zip(motifs, backgrounds, strict=True)
        ]
        self.motifs, self.options, self.backgrounds = motifs, options, backgrounds
        self.ids = Texts.of(motif.id for motif in motifs)
        self.names = Texts.of(motif.name or motif.id for motif in motifs)
        self.widths = np.array([len(motif) for motif in motifs])
        self.strands = strands_of(options.strand)
        self.motif_of_lane = np.repeat(np.arange(len(motifs), dtype=np.int32), len(self.strands))
        self.is_minus = np.tile([sign == "-" for sign in self.strands], len(motifs)).view(np.uint8)

        selecting = np.hstack([scoring.cells for scoring in scorings])
        cells = self._on_strands(selecting)
        thresholds = np.array([scoring.threshold for scoring in scorings])[self.motif_of_lane]
        self.lanes = Lanes(cells, bounds_of(self.widths[self.motif_of_lane]), thresholds)
        self._columns = np.vstack([scoring.shown.columns for scoring in scorings])
        self.divisors = np.array([12.0 * scoring.shown.scale for scoring in scorings])
        ranked = np.vstack([scoring.ranked.columns for scoring in scorings])
        # Sharing the lanes' own array tells that no second sum is needed.
        self.shown_cells, self.ranked_cells = (
            cells if np.array_equal(own, selecting) else self._on_strands(own)
            for own in (TWELFTHS @ self._columns.T, TWELFTHS @ ranked.T)
        )

        self.least_scores = [scoring.least_score for scoring in scorings]
        self.pvalues = np.concatenate([scoring.tail.chances for scoring in scorings])
        self.level_bounds = bounds_of([len(scoring.tail.chances) for scoring in scorings])
        self.level_shifts = self.level_bounds[:-1] - [scoring.tail.lowest for scoring in scorings]

        too_short = sum(scoring.is_too_short for scoring in scorings)
        if too_short and not quietly:
            note(
                f"{too_short:,} of {counted(len(motifs), 'motif')} cannot reach "
                f"p <= {options.pvalue or DEFAULT_PVALUE:g} even with a perfect site, being too "
                "short; a larger p-value or a score threshold finds their sites"
            )

    def _on_strands(self, cells: Integers) -> Integers:
        """From [letter, each motif's columns] to [letter, each lane's columns]."""
        widths = self.widths[self.motif_of_lane]
        starts = bounds_of(self.widths)[self.motif_of_lane]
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
