"""Read TRANSFAC, and the dialects of it that JASPAR, RSAT and STAMP write."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from gpuhyper.core.errors import quoted
from gpuhyper.io.read.motifs.lines import Line, LineError, Row, at_line, check_width, matrix_of
from gpuhyper.model.motif import Motif

NAME_TAGS = ("AC", "ID", "NA", "DE")


def names_in(tags: dict[str, str], default: str) -> tuple[str, str]:
    identifier = next(filter(None, map(tags.get, NAME_TAGS)), default)
    names = (tags.get(tag, "") for tag in ("NA", "ID"))
    return identifier, next((name for name in names if name and name != identifier), "")


@dataclass
class _Entry:
    line: int = 0
    tags: dict[str, str] = field(default_factory=dict)
    order: str = ""
    rows: list[Row] = field(default_factory=list)
    next_position: int | None = None
    is_past_matrix: bool = False  # under a later tag, whose numbered rows are something else

    def id(self, default: str) -> str:
        return names_in(self.tags, default)[0]


def parse(lines: Iterable[Line], stem: str) -> Iterator[Motif]:
    entry = _Entry()
    for number, text in lines:
        tag, *words = text.split() or [""]
        is_name, is_heading = tag in NAME_TAGS, tag in ("P0", "PO")
        starts_anew = (is_name and tag in entry.tags and tag != "DE") or (
            bool(entry.rows) and (is_heading or (is_name and tag in entry.tags))
        )
        if tag == "//" or starts_anew:
            yield from _motif(entry, stem)
            entry = _Entry()
        if is_name:
            entry.tags.setdefault(tag, " ".join(words))
        elif is_heading:
            entry.order = "".join(words).upper()
        elif tag.isascii() and tag.isdigit() and len(tag) < 9:
            goes_on = int(tag) == entry.next_position and len(words) >= 4
            if goes_on or not entry.is_past_matrix:
                _add_row(entry, int(tag), Row(number, words), stem)
            elif int(tag) <= 1:
                entry.next_position = -1  # no row of this block continues the matrix
        elif tag[:1].isdigit():
            cause = f"found {quoted(tag)} where a position was expected"
            raise LineError(number, cause, entry.id(stem))
        else:
            entry.is_past_matrix |= bool(entry.rows) and tag not in ("", "XX")
            continue
        entry.line = entry.line or number
    yield from _motif(entry, stem)


def _add_row(entry: _Entry, position: int, row: Row, stem: str) -> None:
    if position not in ((0, 1) if entry.next_position is None else (entry.next_position,)):
        raise LineError(row.line, f"position {position} is out of order", entry.id(stem))
    entry.next_position, entry.is_past_matrix = position + 1, False
    has_consensus = len(row.words) == 5 and row.words[4].isalpha()
    entry.rows.append(Row(row.line, row.words[: 4 if has_consensus else None]))
    check_width(len(entry.rows), row.line, entry.id(stem))


def _motif(entry: _Entry, stem: str) -> Iterator[Motif]:
    if not entry.line:
        return
    identifier, name = names_in(entry.tags, stem)
    if not entry.rows:
        raise LineError(entry.line, "has no matrix", identifier)
    values = matrix_of(entry.rows, identifier, columns=4)
    with at_line(entry.line):
        yield Motif.from_matrix(values, id=identifier, name=name, order=entry.order or "ACGT")
