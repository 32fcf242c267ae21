"""Alignments are written as SAM 1.6, with the targets as its references."""

import pickle
import re
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from urllib.parse import quote

import numpy as np

from gpuhyper.core.alphabet import letters_of, on_strand
from gpuhyper.core.arrays import Integers
from gpuhyper.core.errors import InputError, quoted
from gpuhyper.core.texts import Texts
from gpuhyper.core.version import __version__
from gpuhyper.io.write.placements import NO_QUALITY, Placements, lengths_of, placements
from gpuhyper.io.write.rows import Field, Lines, format_rows
from gpuhyper.model.alignment_rows import Aligned
from gpuhyper.model.record import Record, qualities_of

_UNMAPPED, _REVERSED, _SECONDARY, _SUPPLEMENTARY = 4, 16, 256, 2048
_QUALITIES = re.compile(rb"[!-~]+")
_SPOOLED_BYTES = 32 << 20


def _reference_name(name: str) -> str:
    return re.sub(r"^[*=]", lambda found: quote(found[0]), quote(name, "!#$&*+/:;=?@^|"))


def _query_name(query: Record) -> str:
    return quote(query.name, "!\"#$&'()*+,/:;<=>?[\\]^`{|}")[:254]


def _header(targets: Sequence[Record]) -> Iterator[str]:
    yield "@HD\tVN:1.6\tSO:unsorted\n"
    seen: dict[str, Record] = {}
    for target in filter(len, targets):
        if target.name not in seen:
            yield f"@SQ\tSN:{_reference_name(target.name)}\tLN:{len(target)}\n"
        elif not np.array_equal(seen[target.name].codes, target.codes):
            raise InputError(
                f"two targets are named {quoted(target.name)}; SAM needs them to differ"
            )
        seen[target.name] = target
    yield f"@PG\tID:gpuhyper\tPN:gpuhyper\tVN:{__version__}\n"


def _qualities(query: Record, strand: str) -> str:
    """Return FASTQ's qualities along the target, unless gaps or odd bytes make them unfit."""
    qualities = qualities_of(query) or b""
    if len(qualities) != len(query) or not _QUALITIES.fullmatch(qualities):
        return "*"
    return qualities.decode()[:: -1 if strand == "-" else 1]


def _read(query: Record, strand: str) -> str:
    letters = letters_of(on_strand(query.codes, strand)).replace("O", "N")
    return f"{letters or '*'}\t{_qualities(query, strand)}"


def _clips(letters: Integers) -> Texts:
    counts, index = np.unique(letters, return_inverse=True)
    return Texts.of([f"{count}S" * (count > 0) for count in counts.tolist()], index)


def _after_the_flag(placed: Placements) -> list[Field]:
    columns, is_minus = placed.columns, placed.is_minus
    before = columns["query_start"]
    after = lengths_of(placed.queries, placed.query_numbers) - columns["query_end"]
    reads, index = np.unique(2 * placed.query_numbers + is_minus, return_inverse=True)
    texts = [_read(placed.queries[read // 2], "+-"[read % 2]) for read in reads.tolist()]
    names = [_reference_name(target.name) for target in placed.targets]
    return [
        Field(Texts.of(names, placed.target_numbers)),
        Field(columns["target_start"] + 1),
        Field(_clips(np.where(is_minus, after, before)), f"\t{NO_QUALITY}\t"),
        Field(columns["cigar"].compact(), ""),
        Field(_clips(np.where(is_minus, before, after)), ""),
        Field(Texts.of(texts, index), "\t*\t0\t0\t"),
        *placed.tags,
    ]


class _Queries:
    """This numbers the queries as they come, and notes each one's best alignment."""

    def __init__(self) -> None:
        self.numbers: dict[Record, int] = {}
        self.best = np.zeros(0, np.int64)  # the alignment's number, or -1
        self._scores, self._alignments = np.zeros(0), 0

    def note(self, placed: Placements) -> tuple[Integers, Integers]:
        """Return the number of each line's query, and that of its alignment."""
        known = [self.numbers.setdefault(query, len(self.numbers)) for query in placed.queries]
        if (count := len(self.numbers)) > len(self.best):
            self.best = np.append(self.best, np.full(count, -1))
            self._scores = np.append(self._scores, np.full(count, -np.inf))
        queries, scores = np.array(known)[placed.query_numbers], placed.totals
        alignments = self._alignments + np.cumsum(~placed.is_part)
        self._alignments += len(queries)
        order = np.argsort(-scores, kind="stable")
        lines = order[np.unique(queries[order], return_index=True)[1]]
        lines = lines[scores[lines] > self._scores[queries[lines]]]
        self.best[queries[lines]], self._scores[queries[lines]] = alignments[lines], scores[lines]
        return queries, alignments


def sam_lines(results: Iterable[Aligned], targets: Sequence[Record]) -> Iterator[Lines]:
    """Yield the header, and a line for each piece that pairs some letters.

    A query's best alignment, or the first of equals, is its primary one, so the lines wait in a
    temporary file until all are known. A query with none comes last, unmapped.
    """
    yield "".join(_header(targets)).encode()
    queries, batches = _Queries(), 0
    with tempfile.SpooledTemporaryFile(_SPOOLED_BYTES) as spool:
        for placed in placements(results):
            numbers = queries.note(placed)
            flags = _REVERSED * placed.is_minus | _SUPPLEMENTARY * placed.is_part
            if len(flags):
                pickle.dump((*numbers, flags, _after_the_flag(placed)), spool)
                batches += 1
        spool.seek(0)
        names = Texts.of(map(_query_name, queries.numbers))
        for query, alignment, flags, rest in (pickle.load(spool) for _ in range(batches)):
            flags |= _SECONDARY * (alignment != queries.best[query])
            yield format_rows([Field(names.choosing(query).compact()), Field(flags), *rest])
    for record, query in queries.numbers.items():
        if queries.best[query] < 0:
            place = f"{_UNMAPPED}\t*\t0\t0\t*\t*\t0\t0"
            yield f"{_query_name(record)}\t{place}\t{_read(record, '+')}\n".encode()
