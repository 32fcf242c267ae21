"""What an alignment returns."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gpuhyper.core.alphabet import ASCII, KIND_144THS, MISMATCH_KINDS, Codes, on_strand
from gpuhyper.core.errors import UsageError
from gpuhyper.core.texts import Texts
from gpuhyper.model.pieces import Piece
from gpuhyper.model.record import Record
from gpuhyper.model.table import Column, Table
from gpuhyper.operations.align.options import AlignmentOptions

SPANS = ("target_start", "target_end", "query_start", "query_end")
SCORE_COLUMNS = ("target", "query", "strand", "score")
COLUMNS = (*SCORE_COLUMNS, *SPANS, "cigar", "identity", *MISMATCH_KINDS, "gaps")

_TEXT_COLUMNS = ("target", "query", "strand", "cigar")
_GAP = ord("-")


class Alignments(Table):
    """A row for each alignment; in the repeat modes for each match, in dialign for each fragment.

    The columns are ``target query strand score``; unless only scores were asked for,
    ``target_start target_end query_start query_end cigar identity complementary transition
    transversion gaps``; and ``total`` where a pair can have several rows.
    """


def _cigar(operations: Codes) -> str:
    starts = np.flatnonzero(np.diff(operations, prepend=0))
    lengths = np.diff(starts, append=len(operations))
    return "".join(map("{}{}".format, lengths.tolist(), operations[starts].tobytes().decode()))


@dataclass(frozen=True, eq=False, repr=False)
class Alignment:
    """One pair's alignment. ``str()`` shows it.

    Positions are 0-based and half-open, and the query's are on its plus strand; the CIGAR runs
    along the target. In the repeat modes and in dialign, `score` is the total, and the positions
    and CIGARs are those of the rows of `table`.
    """

    target: str
    query: str
    strand: str
    score: float
    backend: str
    _options: AlignmentOptions
    _records: tuple[Record, Record]
    _pieces: tuple[Piece, ...] | None  # None if only the score was asked for

    @property
    def mode(self) -> str:
        return self._options.mode

    @cached_property
    def _letters(self) -> tuple[Codes, Codes]:
        x, y = self._records
        return x.codes, on_strand(y.codes, self.strand)

    def _row(self, piece: Piece) -> dict[str, Any]:
        (x, y), (in_x, in_y) = self._letters, piece.positions()
        is_pair = (in_x >= 0) & (in_y >= 0)
        a, b = x[in_x[is_pair]], y[in_y[is_pair]]
        operations = np.frombuffer(piece.steps, np.uint8).copy()
        operations[is_pair] = np.where(a == b, ord("="), ord("X"))
        matches, *kinds = np.bincount(16 * a + b, minlength=256) @ KIND_144THS.reshape(256, 4) / 144
        start, end = piece.y_start, piece.y_end
        if self.strand == "-" and start < end:
            start, end = len(y) - end, len(y) - start
        values = (
            *(self.target, self.query, self.strand, piece.score),
            *(piece.x_start, piece.x_end, start, end, _cigar(operations)),
            *map(float, (matches / max(len(operations), 1), *kinds)),
            len(operations) - len(a),
        )
        return dict(zip(COLUMNS, values, strict=True))

    @cached_property
    def _rows(self) -> list[dict[str, Any]]:
        if self._pieces is None:
            return [{name: getattr(self, name) for name in SCORE_COLUMNS}]
        total = {"total": self.score} if self._options.has_many_pieces else {}
        return [self._row(piece) | total for piece in self._pieces]

    @property
    def table(self) -> Alignments:
        return table_of([self], self._options, self.backend)

    def _value(self, name: str) -> Any:
        if self._pieces is None:
            raise UsageError(f"this alignment has no {name}: it was made with score_only")
        if self._options.has_many_pieces:
            raise UsageError(f"in the mode {self.mode}, each row of .table has its own {name}")
        return self._rows[0][name]

    target_start = property(lambda self: self._value("target_start"))
    target_end = property(lambda self: self._value("target_end"))
    query_start = property(lambda self: self._value("query_start"))
    query_end = property(lambda self: self._value("query_end"))
    cigar = property(lambda self: self._value("cigar"))
    identity = property(lambda self: self._value("identity"))
    complementary = property(lambda self: self._value("complementary"))
    transition = property(lambda self: self._value("transition"))
    transversion = property(lambda self: self._value("transversion"))
    gaps = property(lambda self: self._value("gaps"))

    @property
    def aligned(self) -> tuple[str, str]:
        """The target over the query, with ``-`` for gaps.

        With several matches or fragments, the letters between them are in lower case.
        """
        if self._pieces is None:
            raise UsageError("this alignment has no letters: it was made with score_only")
        if not self._options.has_many_pieces:
            return spelled(self, self._pieces[0])
        x, y = (ASCII[codes].tobytes().decode().lower() for codes in self._letters)
        y = y if self.mode == "dialign" else ""  # repeats use the query again and again
        tops, bottoms, i, j = list[str](), list[str](), 0, 0
        for piece in (*self._pieces, Piece(0, len(x), len(y), b"")):
            between = x[i : piece.x_start], y[j : piece.y_start]
            for own, free, letters in zip(
                (tops, bottoms), between, spelled(self, piece), strict=True
            ):
                own += free.ljust(max(map(len, between)), "-"), letters
            i, j = piece.x_end, piece.y_end
        return "".join(tops), "".join(bottoms)

    def __repr__(self) -> str:
        pair = f"{self.target!r}, {self.query!r}, {self.strand}"
        return f"Alignment({pair}, {self.mode}, score {self.score:.10g}, {self.backend})"

    def __str__(self) -> str:
        from gpuhyper.operations.align.display import display

        return display(self)


def spelled(alignment: Alignment, piece: Piece) -> tuple[str, str]:
    rows = []
    for codes, positions in zip(alignment._letters, piece.positions(), strict=True):
        row = np.full(len(positions), _GAP, np.uint8)
        row[positions >= 0] = ASCII[codes[positions[positions >= 0]]]
        rows.append(row.tobytes().decode())
    return rows[0], rows[1]


def table_of(
    alignments: Sequence[Alignment], options: AlignmentOptions, backend: str
) -> Alignments:
    rows = [row for alignment in alignments for row in alignment._rows]
    reals = {"identity", *MISMATCH_KINDS, *("score", "total") * (options.mode == "dialign")}
    traced = *COLUMNS, *["total"] * options.has_many_pieces
    columns: dict[str, Column] = {}
    for name in SCORE_COLUMNS if options.score_only else traced:
        values = [row[name] for row in rows]
        dtype = float if name in reals else np.int64
        columns[name] = Texts.of(values) if name in _TEXT_COLUMNS else np.array(values, dtype)
    return Alignments(columns, backend)
