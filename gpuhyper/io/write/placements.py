"""SAM and PAF both give a line, with the same tags, to each piece that pairs some letters."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, islice
from typing import Any, NamedTuple

import numpy as np

from gpuhyper.core.texts import Texts
from gpuhyper.io.write.rows import Field
from gpuhyper.model.alignment import Alignment, aligned_pair
from gpuhyper.model.alignment_pair import SPANS, widths_of
from gpuhyper.model.alignment_rows import CERTAIN_MATCHES, Aligned, AlignmentRows
from gpuhyper.model.record import Record

NO_QUALITY = 255

_ALIGNMENTS_AT_A_TIME = 256


class Placements(NamedTuple):
    """These are the lines of some alignments, as columns."""

    targets: Sequence[Record]
    queries: Sequence[Record]  # those without a line too, in the order in which they first came
    target_numbers: Any
    query_numbers: Any
    is_minus: Any
    is_part: Any  # a fragment after the first of a chain, which is one alignment with them
    totals: Any  # the score of each line's alignment
    columns: dict[str, Any]

    @property
    def lengths(self) -> Any:
        return widths_of(self.columns)

    @property
    def tags(self) -> list[Field]:
        """Return the score and the edit distance, in which an ambiguous letter is a difference."""
        score = Field(np.rint(self.columns["score"]).astype(np.int64), "\tAS:i:")
        return [score, Field(self.lengths - self.columns[CERTAIN_MATCHES], "\tNM:i:")]


def _used(records: Sequence[Record], numbers: Any) -> tuple[list[Record], Any]:
    """Return the records in the order of their first use, and the numbers among those."""
    used, firsts, index = np.unique(numbers, return_index=True, return_inverse=True)
    order = np.argsort(firsts)
    return [records[number] for number in used[order].tolist()], np.argsort(order)[index]


def _of_rows(rows: AlignmentRows) -> Placements:
    targets, target_numbers = _used(rows.targets, rows.target_numbers)
    queries, query_numbers = _used(rows.queries, rows.query_numbers)
    columns = rows.columns
    letters = sum(columns[end] - columns[start] for start, end in (SPANS[:2], SPANS[2:]))
    pairs_some = letters > columns["gaps"]
    columns = {name: column[pairs_some] for name, column in columns.items()}
    numbers = target_numbers[pairs_some], query_numbers[pairs_some]
    flags = columns["strand"].index > 0, np.zeros(len(numbers[0]), bool)
    return Placements(targets, queries, *numbers, *flags, columns["score"], columns)


def _of_alignments(alignments: Sequence[Alignment]) -> Placements:
    pairs, labels = list(map(aligned_pair, alignments)), []
    rows: list[dict[str, Any]] = []
    for number, (alignment, pair) in enumerate(zip(alignments, pairs, strict=True)):
        is_chain, first = alignment.mode == "dialign", len(rows)
        for piece, measures in zip(pair.pieces, pair.measures, strict=True):
            if b"M" in piece.steps:
                labels.append((number, pair.strand == "-", is_chain and len(rows) > first))
                total = alignment.score if is_chain else piece.score
                rows.append(
                    measures | {CERTAIN_MATCHES: piece.certain_matches(*pair.codes), "total": total}
                )
    columns: dict[str, Any] = {
        name: np.array([row[name] for row in rows], dtype)
        for names, dtype in ((["score", "total"], float), ([*SPANS, "gaps", CERTAIN_MATCHES], int))
        for name in names
    }
    columns["cigar"] = Texts.of(row["cigar"] for row in rows)
    numbers, *flags = np.array(labels, np.int64).reshape(-1, 3).T
    records = [pair.target for pair in pairs], [pair.query for pair in pairs]
    return Placements(
        *records, numbers, numbers, flags[0] > 0, flags[1] > 0, columns["total"], columns
    )


def placements(results: Iterable[Aligned]) -> Iterator[Placements]:
    group: Any
    for kind, group in groupby(results, type):
        if kind is AlignmentRows:
            yield from map(_of_rows, group)
            continue
        while some := list(islice(group, _ALIGNMENTS_AT_A_TIME)):
            yield _of_alignments(some)


def lengths_of(records: Sequence[Record], numbers: Any) -> Any:
    return np.array([len(record.codes) for record in records], np.int64)[numbers]
