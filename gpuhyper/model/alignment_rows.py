"""Many pairs' alignments are held as columns, and become `Alignment`s only to be written."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gpuhyper.core.arrays import Integers
from gpuhyper.model.alignment import Alignment, Alignments, as_whole, new_alignment
from gpuhyper.model.alignment_pair import (
    PIECE_COLUMNS,
    AlignedPair,
    AlignmentRules,
    remember_measures,
)
from gpuhyper.model.pieces import Piece
from gpuhyper.model.record import Record
from gpuhyper.model.records import Records
from gpuhyper.model.table import Column

CERTAIN_MATCHES = "_certain_matches"  # a column for SAM and PAF

_RUN = re.compile(r"(\d+)(\D)")
_STEPS = {"=": b"M", "X": b"M", "D": b"D", "I": b"I"}


@dataclass(frozen=True, eq=False)
class AlignmentRows:
    """These pairs have one row each, as they do in every mode without repeats or fragments."""

    rules: AlignmentRules
    targets: Records
    queries: Records
    target_numbers: Integers
    query_numbers: Integers
    columns: dict[str, Column]  # from the strand on
    backend: str

    def table(self) -> Alignments:
        columns: dict[str, Column] = {
            "target": self.targets.texts.choosing(self.target_numbers),
            "query": self.queries.texts.choosing(self.query_numbers),
            **{name: column for name, column in self.columns.items() if name != CERTAIN_MATCHES},
        }
        if not self.rules.score_only:
            columns["_alignment"] = np.array([self.alignment]).repeat(len(self.target_numbers))
            columns["_piece"] = np.arange(len(self.target_numbers))
        return Alignments(columns, self.backend)

    @cached_property
    def _values(self) -> dict[str, list[Any]]:
        table = Alignments(self.columns, self.backend)
        return {name: table[name].tolist() for name in self.columns}

    def alignment(self, row: int) -> Alignment:
        values = {name: column[row] for name, column in self._values.items()}
        target, query = (
            self.targets[self.target_numbers[row]],
            self.queries[self.query_numbers[row]],
        )
        pieces: tuple[Piece, ...] = ()
        if not self.rules.score_only:
            start, end = values["query_start"], values["query_end"]
            start = len(query) - end if values["strand"] == "-" and start < end else start
            steps = b"".join(_STEPS[kind] * int(n) for n, kind in _RUN.findall(values["cigar"]))
            pieces = (Piece(values["score"], values["target_start"], start, steps),)
        pair = AlignedPair(self.rules, target, query, values["strand"], pieces)
        remember_measures(pair, [{name: values[name] for name in PIECE_COLUMNS} for _ in pieces])
        return new_alignment(pair, values["score"], self.backend)

    def __iter__(self) -> Iterator[Alignment]:
        return map(self.alignment, range(len(self.target_numbers)))


def whole_table(batches: Iterable[AlignmentRows], targets: Sequence[Record]) -> Alignments:
    """Join a traced result's batches, of which there is at least one."""
    held = list(batches)
    return as_whole(Alignments.concatenate(map(AlignmentRows.table, held)), held, targets)


Aligned = Alignment | AlignmentRows


def one_at_a_time(results: Iterable[Aligned]) -> Iterator[Alignment]:
    for result in results:
        yield from result if isinstance(result, AlignmentRows) else [result]
