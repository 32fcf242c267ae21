"""Many pairs' alignments are held as columns, and become `Alignment`s only on request."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from gpuhyper.core.arrays import Integers, bounds_of
from gpuhyper.core.texts import Texts
from gpuhyper.model.alignment import Alignment, Alignments, TracedPairs, as_whole, new_alignment
from gpuhyper.model.alignment_pair import (
    PIECE_COLUMNS,
    AlignedPair,
    AlignmentRules,
    remember_measures,
)
from gpuhyper.model.pieces import Piece
from gpuhyper.model.record import Record
from gpuhyper.model.records import Records
from gpuhyper.model.table import Column, stored_columns

CERTAIN_MATCHES = "_certain_matches"  # a column for SAM and PAF

_ROWS_AT_A_TIME = 1 << 13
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
    columns: dict[str, Any]  # from the strand on
    backend: str

    def __len__(self) -> int:
        return len(self.target_numbers)

    @property
    def target_names(self) -> Texts:
        return self.targets.names_of(self.target_numbers)

    @property
    def query_names(self) -> Texts:
        return self.queries.names_of(self.query_numbers)

    @property
    def is_minus(self) -> Any:
        return self.columns["strand"].index > 0

    def only(self, rows: Any) -> "AlignmentRows":
        columns = {name: column[rows] for name, column in self.columns.items()}
        if "cigar" in columns:
            columns["cigar"] = columns["cigar"].compact()
        numbers = self.target_numbers[rows], self.query_numbers[rows]
        return AlignmentRows(
            self.rules, self.targets, self.queries, *numbers, columns, self.backend
        )

    def table(self) -> Alignments:
        columns: dict[str, Column] = {
            "target": self.targets.texts.choosing(self.target_numbers),
            "query": self.queries.texts.choosing(self.query_numbers),
            **{name: column for name, column in self.columns.items() if name != CERTAIN_MATCHES},
        }
        if not self.rules.score_only:
            columns["_alignment"] = np.array([self.alignment]).repeat(len(self))
            columns["_piece"] = np.arange(len(self))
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
        return map(self.alignment, range(len(self)))


def whole_table(batches: Iterable[AlignmentRows], targets: Sequence[Record]) -> Alignments:
    """Join a traced result's batches, of which there is at least one."""
    held = list(batches)
    return as_whole(Alignments.concatenate(map(AlignmentRows.table, held)), held, targets)


def _joined(batches: Sequence[AlignmentRows]) -> AlignmentRows:
    table = Alignments.concatenate(Alignments(batch.columns, batch.backend) for batch in batches)
    return replace(
        batches[0],
        target_numbers=np.concatenate([batch.target_numbers for batch in batches]),
        query_numbers=np.concatenate([batch.query_numbers for batch in batches]),
        columns=dict(stored_columns(table)),
    )


def chosen_pairs(table: Alignments) -> TracedPairs | None:
    """Return a sliced or sorted table's pairs in batches, if all are from one job's batches."""
    stored = stored_columns(table)
    makers = list(stored.get("_alignment", ()))
    places = {maker: place for place, maker in enumerate(dict.fromkeys(makers))}
    batches: list[Any] = [getattr(maker, "__self__", None) for maker in places]
    if not batches or None in batches or any(b.queries is not batches[0].queries for b in batches):
        return None
    if not batches[0].queries.has_distinct_names:  # equal queries are to be one read
        return None
    whole = _joined(batches)
    firsts = bounds_of(list(map(len, batches)))
    rows = firsts[list(map(places.__getitem__, makers))] + stored["_piece"]
    targets = [whole.targets[n] for n in dict.fromkeys(whole.target_numbers[rows].tolist())]
    cuts = range(0, len(rows), _ROWS_AT_A_TIME)
    return TracedPairs((whole.only(rows[at : at + _ROWS_AT_A_TIME]) for at in cuts), targets)


Aligned = Alignment | AlignmentRows


def one_at_a_time(results: Iterable[Aligned]) -> Iterator[Alignment]:
    for result in results:
        yield from result if isinstance(result, AlignmentRows) else [result]
