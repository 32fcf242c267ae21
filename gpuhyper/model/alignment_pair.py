"""An alignment keeps its two records, its pieces and its rules for the writers and the plots."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gpuhyper.core.alphabet import ASCII, MISMATCH_KINDS, Codes, on_strand
from gpuhyper.core.scores import Scores
from gpuhyper.model.pieces import DELETION, INSERTION, Piece
from gpuhyper.model.record import Record

REPEAT_MODES = ("repeat", "overlap-repeat")

SPANS = ("target_start", "target_end", "query_start", "query_end")
PIECE_COLUMNS = ("score", *SPANS, "cigar", "identity", *MISMATCH_KINDS, "gaps")

GAP = ord("-")


def widths_of(columns: dict[str, Any]) -> Any:
    """Return how many columns each of a table's alignments has."""
    target_start, target_end, query_start, query_end = (columns[name] for name in SPANS)
    return (target_end - target_start + query_end - query_start + columns["gaps"]) // 2


class AlignmentRules(NamedTuple):
    """These rules are enough to tabulate an alignment and to fill its matrix again."""

    mode: str
    scores: Scores
    repeat_threshold: int  # what each match costs in the repeat modes
    score_only: bool
    scale: int = 1  # scores with decimals are whole numbers times this, in `scores` too

    def shown(self, scores: Any) -> Any:
        return scores if self.scale == 1 else scores / self.scale

    @property
    def has_many_pieces(self) -> bool:
        """Tell whether a pair can have any number of matches or fragments, and not exactly one."""
        return self.mode in (*REPEAT_MODES, "dialign")


@dataclass(frozen=True, eq=False)
class AlignedPair:
    """A target and one strand of a query are aligned in these pieces."""

    rules: AlignmentRules
    target: Record
    query: Record
    strand: str
    pieces: tuple[Piece, ...]  # none if only the score was asked for

    @cached_property
    def codes(self) -> tuple[Codes, Codes]:
        """Return the target's letters, and the query's on the strand that was aligned."""
        return self.target.codes, on_strand(self.query.codes, self.strand)

    @cached_property
    def measures(self) -> list[dict[str, Any]]:
        """Return the values of `PIECE_COLUMNS` for each piece."""
        return [self.columns_of(piece, *piece.measured(*self.codes)) for piece in self.pieces]

    def columns_of(self, piece: Piece, cigar: str, kinds: list[int]) -> dict[str, Any]:
        """Return a piece's columns, given what `Piece.measured` does."""
        score, x_start, start, steps = piece
        inserted, deleted = steps.count(INSERTION), steps.count(DELETION)
        end = start + len(steps) - deleted
        if self.strand == "-" and start < end:
            start, end = len(self.query) - end, len(self.query) - start
        places = score, x_start, x_start + len(steps) - inserted, start, end
        mismatches = kinds[1] / 144, kinds[2] / 144, kinds[3] / 144
        values = *places, cigar, kinds[0] / 144 / (len(steps) or 1), *mismatches, inserted + deleted
        return dict(zip(PIECE_COLUMNS, values, strict=True))

    def spell(self, piece: Piece) -> tuple[str, str]:
        """Return one piece's letters of the target and of the query, with ``-`` for gaps."""
        rows = []
        for codes, positions in zip(self.codes, piece.positions(), strict=True):
            row = np.full(len(positions), GAP, np.uint8)
            row[positions >= 0] = ASCII[codes[positions[positions >= 0]]]
            rows.append(row.tobytes().decode())
        return rows[0], rows[1]

    def spell_all(self) -> tuple[str, str]:
        """Return the letters of all pieces, with those between the pieces in lower case."""
        if not self.rules.has_many_pieces:
            return self.spell(self.pieces[0])
        x, y = (ASCII[codes].tobytes().decode().lower() for codes in self.codes)
        y = y if self.rules.mode == "dialign" else ""  # repeats use the query again and again
        tops, bottoms, i, j = list[str](), list[str](), 0, 0
        for piece in (*self.pieces, Piece(0, len(x), len(y), b"")):
            between = x[i : piece.x_start], y[j : piece.y_start]
            for row, free, letters in zip((tops, bottoms), between, self.spell(piece), strict=True):
                row += free.ljust(max(map(len, between)), "-"), letters
            i, j = piece.x_end, piece.y_end
        return "".join(tops), "".join(bottoms)


def remember_measures(pair: AlignedPair, measures: list[dict[str, Any]]) -> None:
    """Spare a pair the work, if a back end has measured its pieces."""
    vars(pair)["measures"] = measures
