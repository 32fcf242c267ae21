"""Alignments as pretty text, SAM, PAF, aligned FASTA and JSON."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any
from urllib.parse import quote

import numpy as np

from gpuhyper.core.alphabet import letters_of
from gpuhyper.core.errors import InputError, quoted
from gpuhyper.core.version import __version__
from gpuhyper.model.alignment import Alignment, aligned_pair, alignment_rows
from gpuhyper.model.pieces import Piece
from gpuhyper.model.record import Record

FORMATS = ("pretty", "tsv", "sam", "paf", "fasta", "json")
NEED_A_TRACEBACK = ("sam", "paf", "fasta")

_UNMAPPED, _REVERSED, _SECONDARY, _SUPPLEMENTARY = 4, 16, 256, 2048
_NO_QUALITY = 255
_LINE = 60


def _placed(alignment: Alignment) -> list[tuple[Piece, dict[str, Any]]]:
    """The pieces that pair some letters, with their rows."""
    pairs = zip(aligned_pair(alignment).pieces, alignment_rows(alignment), strict=True)
    return [(piece, row) for piece, row in pairs if b"M" in piece.steps]


def _certain_matches(alignment: Alignment, piece: Piece) -> int:
    top, bottom = (
        np.frombuffer(row.encode(), "S1") for row in aligned_pair(alignment).spell(piece)
    )
    return int(np.count_nonzero((top == bottom) & np.isin(top, list(np.frombuffer(b"ACGT", "S1")))))


def _tags(alignment: Alignment, piece: Piece) -> list[str]:
    """SAM's edit distance counts an ambiguous letter as a difference."""
    score = f"AS:i:{round(piece.score)}"
    return [score, f"NM:i:{len(piece.steps) - _certain_matches(alignment, piece)}"]


def _line(*fields: object) -> str:
    return "\t".join(map(str, fields)) + "\n"


def _reference_name(name: str) -> str:
    return re.sub(r"^[*=]", lambda found: quote(found[0]), quote(name, "!#$&*+/:;=?@^|"))


def _sam_header(targets: Sequence[Record]) -> Iterator[str]:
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


def sam(alignments: Iterable[Alignment], targets: Sequence[Record]) -> Iterator[str]:
    """A query's first placed alignment is its primary one. One with none comes last, unmapped."""
    yield "".join(_sam_header(targets))
    is_placed: dict[Record, bool] = {}
    for alignment in alignments:
        query = aligned_pair(alignment).query
        for number, (piece, row) in enumerate(_placed(alignment)):
            is_part = number > 0 and alignment.mode == "dialign"
            flag = _SUPPLEMENTARY if is_part else _SECONDARY * is_placed.get(query, False)
            flag |= _REVERSED * (alignment.strand == "-")
            before, after = (f"{n}S" * (n > 0) for n in (piece.y_start, len(query) - piece.y_end))
            place = _reference_name(alignment.target), piece.x_start + 1, _NO_QUALITY
            letters = letters_of(aligned_pair(alignment).codes[1]).replace("O", "N")
            rest = before + row["cigar"] + after, "*", 0, 0, letters, "*", *_tags(alignment, piece)
            yield _line(_query_name(query), flag, *place, *rest)
            is_placed[query] = True
        is_placed.setdefault(query, False)
    for query in (query for query, placed in is_placed.items() if not placed):
        letters = str(query).replace("O", "N") or "*"
        yield _line(_query_name(query), _UNMAPPED, "*", 0, 0, "*", "*", 0, 0, letters, "*")


def _query_name(query: Record) -> str:
    return quote(query.name, "!\"#$&'()*+,/:;<=>?[\\]^`{|}")[:254]


def paf(alignments: Iterable[Alignment]) -> Iterator[str]:
    for alignment in alignments:
        pair = aligned_pair(alignment)
        n, m = len(pair.target), len(pair.query)
        for piece, row in _placed(alignment):
            yield _line(
                *(alignment.query, m, row["query_start"], row["query_end"], alignment.strand),
                *(alignment.target, n, row["target_start"], row["target_end"]),
                *(_certain_matches(alignment, piece), len(piece.steps), _NO_QUALITY),
                *_tags(alignment, piece),
                f"cg:Z:{row['cigar']}",
            )


def fasta(alignments: Iterable[Alignment]) -> Iterator[str]:
    for alignment in alignments:
        titles = (
            alignment.target,
            alignment.query + " reverse complement" * (alignment.strand == "-"),
        )
        for title, row in zip(titles, alignment.aligned, strict=True):
            yield f">{title}\n"
            yield "".join(row[at : at + _LINE] + "\n" for at in range(0, len(row), _LINE))


def pretty(alignments: Iterable[Alignment]) -> Iterator[str]:
    for number, alignment in enumerate(alignments):
        yield "\n" * (number > 0) + f"{alignment}\n"


def as_json(alignments: Iterable[Alignment]) -> Iterator[str]:
    """A list with an object for each pair. Positions are 0-based and half-open."""
    yield "["
    for number, alignment in enumerate(alignments):
        names = "target", "query", "strand", "mode", "score"
        entry = {name: getattr(alignment, name) for name in names}
        rules = aligned_pair(alignment).rules
        if not rules.score_only:
            rows = alignment_rows(alignment)
            entry |= {"matches": rows} if rules.has_many_pieces else rows[0]
            entry["aligned_target"], entry["aligned_query"] = alignment.aligned
        yield "," * (number > 0) + "\n" + json.dumps(entry, ensure_ascii=False)
    yield "\n]\n"


def formatted(
    form: str, alignments: Iterable[Alignment], targets: Sequence[Record]
) -> Iterator[bytes]:
    """Any format but TSV, which is a table like the others."""
    writers = {"pretty": pretty, "paf": paf, "fasta": fasta, "json": as_json}
    texts = sam(alignments, targets) if form == "sam" else writers[form](alignments)
    return (text.encode() for text in texts)
