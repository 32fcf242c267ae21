"""The formats of alignments, for the commands and the results' `write` methods alike."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any, Generic, TypeVar

import numpy as np

from gpuhyper.core.arrays import Integers
from gpuhyper.core.errors import UsageError
from gpuhyper.core.texts import Texts
from gpuhyper.io.read.streams import PathLike
from gpuhyper.io.write.alignment_json import json_objects
from gpuhyper.io.write.alignment_pretty import pretty_paragraphs
from gpuhyper.io.write.fields import Lines
from gpuhyper.io.write.files import open_output
from gpuhyper.io.write.formats import Rendered, format_for
from gpuhyper.io.write.paf import paf_lines
from gpuhyper.io.write.sam import sam_file, sam_lines
from gpuhyper.io.write.text_columns import cache_sized_runs, cut_from, interleaved, joined, wrapped
from gpuhyper.io.write.tsv import TSV
from gpuhyper.model.alignment import Alignment, Alignments, batch_of, traced_pairs
from gpuhyper.model.alignment_batch import AlignmentBatch
from gpuhyper.model.alignment_letters import pair_letters
from gpuhyper.model.record import Record
from gpuhyper.model.table import Table
from gpuhyper.model.writing import pretty_text, write_result

Part = TypeVar("Part")

_HEADING_LETTERS = 50  # what a pair counts for, besides its letters


@dataclass(frozen=True)
class AlignmentFormat(Generic[Part]):
    """A format's two halves: a worker renders each batch, and the writer assembles the file."""

    render: Callable[[AlignmentBatch], Part]
    assemble: Callable[[Iterable[Part], Sequence[Record]], Iterable[Lines]]  # given the targets
    letters: Callable[[AlignmentBatch], Integers] | None  # each pair's work, for cutting batches

    def parts(self, batch: AlignmentBatch) -> Iterator[Part]:
        if self.letters is None or len(runs := cache_sized_runs(self.letters(batch))) == 1:
            return iter([self.render(batch)])
        return (self.render(batch.only(run)) for run in runs)

    def __call__(self, batch: AlignmentBatch) -> list[Part]:
        """The formatter for a pipeline. It copies lines, so that their buffer is soon reused."""
        return [bytes(p) if isinstance(p, memoryview) else p for p in self.parts(batch)]  # type: ignore[misc]

    def write(
        self, path: PathLike | None, batches: Iterable[Iterable[Part]], targets: Sequence[Record]
    ) -> None:
        with open_output(path) as file:
            for text in self.assemble(chain.from_iterable(batches), targets):
                file.write(text)


@dataclass(frozen=True)
class _Framing:
    """The text before the first part, between any two, and after the last."""

    opening: bytes = b""
    first: bytes = b""
    between: bytes = b""
    closing: bytes = b""

    def __call__(self, parts: Iterable[Lines], _: object) -> Iterator[Lines]:
        yield self.opening
        for number, part in enumerate(parts):
            yield from (self.between if number else self.first, part)
        yield self.closing


def _under_a_header(tables: Iterable[Any], _: object) -> Iterator[Lines]:
    for number, table in enumerate(tables):
        yield from (b"" if number else table.header, table.body)


def _tsv_lines(batch: AlignmentBatch) -> Rendered:
    return TSV(Table(batch.columns(), batch.backend))


def _fasta_records(batch: AlignmentBatch) -> Lines:
    """Return two records for each pair: the target and then the query, with ``-`` for gaps."""
    pairs, (target, query, bounds) = batch.pairs, pair_letters(batch)
    turned = Texts.of(["", " reverse complement"], pairs.is_minus.astype(np.uint8))
    starts, sizes, owners = wrapped(bounds)
    return interleaved(
        (joined(">", pairs.target_names), np.arange(len(pairs))),
        (cut_from(target, starts, sizes), owners),
        (joined(">", pairs.query_names, turned), np.arange(len(pairs))),
        (cut_from(query, starts, sizes), owners),
    )


def _aligned_letters(batch: AlignmentBatch) -> Integers:
    if batch.rules.score_only:
        return np.full(len(batch), _HEADING_LETTERS)
    pairs = batch.pairs
    is_whole = batch.rules.has_many_pieces
    letters = pairs.target_lengths + pairs.query_lengths if is_whole else batch.pieces.width
    return letters + _HEADING_LETTERS


def _query_letters(batch: AlignmentBatch) -> Integers:
    return batch.pairs.query_lengths + _HEADING_LETTERS


FORMATS: dict[str, AlignmentFormat[Any]] = {
    "pretty": AlignmentFormat(pretty_paragraphs, _Framing(between=b"\n"), _aligned_letters),
    "tsv": AlignmentFormat(_tsv_lines, _under_a_header, None),
    "sam": AlignmentFormat(sam_lines, sam_file, _query_letters),
    "paf": AlignmentFormat(paf_lines, _Framing(), lambda batch: 8 * batch.counts),
    "fasta": AlignmentFormat(_fasta_records, _Framing(), _aligned_letters),
    "json": AlignmentFormat(
        json_objects, _Framing(b"[", b"\n", b",\n", b"\n]\n"), _aligned_letters
    ),
}
_TABLE_FORMATS = ("tsv", "parquet")


def require_traceback(form: str, score_only: bool, option: str) -> None:
    if score_only and form in ("sam", "paf", "fasta"):
        raise UsageError(f"{form} needs the alignment itself; leave out {option}")


@pretty_text.register
def _show(alignment: Alignment) -> str:
    return str(pretty_paragraphs(batch_of([alignment]))[:-1], "utf-8")


@write_result.register
def _write_one(alignment: Alignment, path: PathLike, form: str | None) -> None:
    form, batch = format_for(form, path, FORMATS), batch_of([alignment])
    require_traceback(form, batch.rules.score_only, "score_only")
    FORMATS[form].write(path, [FORMATS[form].parts(batch)], batch.pairs.targets)


@write_result.register
def _write_table(table: Alignments, path: PathLike, form: str | None) -> None:
    form = format_for(form, path, dict.fromkeys((*_TABLE_FORMATS, *FORMATS)))
    if form in _TABLE_FORMATS:
        write_result.dispatch(Table)(table, path, form)
    elif traced := traced_pairs(table):
        FORMATS[form].write(path, map(FORMATS[form].parts, traced.batches), traced.targets)
    else:
        raise UsageError(
            f"{form} needs the aligned sequences, which this table has not kept; "
            "leave out score_only and keep every column, or write tsv or parquet"
        )
