"""Alignments are written as SAM 1.6, with the targets as its references."""

import re
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple
from urllib.parse import quote

import numpy as np

from gpuhyper.core.alphabet import letters_of
from gpuhyper.core.errors import InputError, quoted
from gpuhyper.core.version import __version__
from gpuhyper.io.write.placements import NO_QUALITY, placements, tab_line
from gpuhyper.model.alignment import Alignment, aligned_pair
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


class _Line(NamedTuple):
    """This is a line as it would be in the query's best alignment."""

    query: int
    alignment: int
    flag: int
    rest: str


def _lines(
    alignments: Iterable[Alignment], queries: dict[Record, int], best: dict[int, tuple[float, int]]
) -> Iterator[_Line]:
    """Yield the lines, while numbering the `queries` and noting the `best` alignment of each."""
    count = 0
    for alignment in alignments:
        pair = aligned_pair(alignment)
        query = queries.setdefault(pair.query, len(queries))
        read = letters_of(pair.codes[1]).replace("O", "N"), _qualities(pair.query, pair.strand)
        is_chain = alignment.mode == "dialign"
        for number, placement in enumerate(placements(pair)):
            piece, is_part = placement.piece, is_chain and number > 0
            count += not is_part
            score = alignment.score if is_chain else piece.score
            if query not in best or score > best[query][0]:
                best[query] = score, count
            clips = piece.y_start, len(pair.query) - piece.y_end
            before, after = (f"{letters}S" * (letters > 0) for letters in clips)
            place = _reference_name(alignment.target), piece.x_start + 1, NO_QUALITY
            cigar = before + placement.measures["cigar"] + after
            flag = _SUPPLEMENTARY * is_part | _REVERSED * (pair.strand == "-")
            rest = tab_line(*place, cigar, "*", 0, 0, *read, *placement.tags)
            yield _Line(query, count, flag, rest)


def sam_text(alignments: Iterable[Alignment], targets: Sequence[Record]) -> Iterator[str]:
    """Yield the header, and a line for each piece that pairs some letters.

    A query's best alignment, or the first of equals, is its primary one, so the lines wait in a
    temporary file until all are known. A query with none comes last, unmapped.
    """
    yield "".join(_header(targets))
    queries: dict[Record, int] = {}
    best: dict[int, tuple[float, int]] = {}
    with tempfile.SpooledTemporaryFile(_SPOOLED_BYTES, "w+", encoding="utf-8") as spool:
        for line in _lines(alignments, queries, best):
            spool.write("\t".join(map(str, line)))
        spool.seek(0)
        names = list(map(_query_name, queries))
        for text in spool:
            *numbers, rest = text.split("\t", 3)
            query, alignment, flag = map(int, numbers)
            yield f"{names[query]}\t{flag | _SECONDARY * (alignment != best[query][1])}\t{rest}"
    for record in (record for record, query in queries.items() if query not in best):
        read = str(record).replace("O", "N") or "*", _qualities(record, "+")
        yield tab_line(_query_name(record), _UNMAPPED, "*", 0, 0, "*", "*", 0, 0, *read)
