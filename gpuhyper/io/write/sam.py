"""Alignments are written as SAM 1.6, with the targets as its references."""

import re
from collections.abc import Iterable, Iterator, Sequence
from urllib.parse import quote

import numpy as np

from gpuhyper.core.alphabet import letters_of
from gpuhyper.core.errors import InputError, quoted
from gpuhyper.core.version import __version__
from gpuhyper.io.write.placements import NO_QUALITY, placements, tab_line
from gpuhyper.model.alignment import Alignment, aligned_pair
from gpuhyper.model.record import Record

_UNMAPPED, _REVERSED, _SECONDARY, _SUPPLEMENTARY = 4, 16, 256, 2048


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


def sam_text(alignments: Iterable[Alignment], targets: Sequence[Record]) -> Iterator[str]:
    """Yield the header, and a line for each piece that pairs some letters.

    A query's first placed alignment is its primary one. A query with none comes last, unmapped.
    """
    yield "".join(_header(targets))
    is_placed: dict[Record, bool] = {}
    for alignment in alignments:
        pair = aligned_pair(alignment)
        query = pair.query
        for number, placement in enumerate(placements(pair)):
            piece, cigar = placement.piece, placement.measures["cigar"]
            is_part = number > 0 and alignment.mode == "dialign"
            flag = _SUPPLEMENTARY if is_part else _SECONDARY * is_placed.get(query, False)
            flag |= _REVERSED * (alignment.strand == "-")
            before, after = (f"{n}S" * (n > 0) for n in (piece.y_start, len(query) - piece.y_end))
            place = _reference_name(alignment.target), piece.x_start + 1, NO_QUALITY
            letters = letters_of(pair.codes[1]).replace("O", "N")
            rest = before + cigar + after, "*", 0, 0, letters, "*", *placement.tags
            yield tab_line(_query_name(query), flag, *place, *rest)
            is_placed[query] = True
        is_placed.setdefault(query, False)
    for query in (query for query, placed in is_placed.items() if not placed):
        letters = str(query).replace("O", "N") or "*"
        yield tab_line(_query_name(query), _UNMAPPED, "*", 0, 0, "*", "*", 0, 0, letters, "*")
