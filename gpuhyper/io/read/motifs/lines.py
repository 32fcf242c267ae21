"""Read lines and numbers, as all the motif formats have them."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain, islice
from typing import NamedTuple

from gpuhyper.core.errors import InputError, quoted
from gpuhyper.io.read.streams import PathLike, byte_blocks, label_of, text_blocks
from gpuhyper.model.motif import MAX_WIDTH, Motif

MAX_FILE_BYTES = 256 << 20
LONGEST_LINE = 16 << 20
SHEET_LINES = 200  # the first so many tell whether a spreadsheet saved the file

_NOT_TEXT = {
    b"PK\x03\x04": "a workbook (.xlsx, .ods) or a zip archive; save the sheet as CSV, or unpack it",
    b"\xd0\xcf\x11\xe0": "an Excel or Word file; save it as CSV or plain text",
    b"%PDF": "a PDF; copy its motifs into a text file",
    b"{\\rtf": "rich text (RTF); save it as plain text",
}

NUMBER = re.compile(r"[-+]?(?:\d++[.,]?\d*+|[.,]\d++)(?:[eE][-+]?\d++)?|[-+]?(?i:nan|inf)", re.A)
_PLAIN_NUMBERS = re.compile(r"(?:-?\d++(?:\.\d*+)?+(?: |$))*+", re.A)
PLAIN_ROW = re.compile(  # as most lines of most files are, so that they are told at once
    r"(?:[ACGT][ \t]++\[?+[ \t]*+)?+(?:-?\d++(?:\.\d*+)?+(?:[ \t]++|\]?$)){4,}+\]?", re.A
)
_GROUPED = re.compile(r"[1-9]\d{0,2},\d{3}")


class Line(NamedTuple):
    number: int
    text: str


Parser = Callable[[Iterable[Line], str], Iterator[Motif]]  # given the file's stem too


class LineError(Exception):
    """A line has a fault. `read_motifs` adds the file's name."""

    def __init__(self, number: int, cause: str, motif: str | None = None) -> None:
        which = "" if motif is None else f"motif {quoted(motif)}: "
        super().__init__(f"line {number:,}: {which}{cause}")


@contextmanager
def at_line(number: int) -> Iterator[None]:
    """Give a place to the errors of `Motif`."""
    try:
        yield
    except InputError as error:
        raise LineError(number, str(error)) from error


def _cells(text: str, delimiter: str) -> list[str]:
    try:
        return [cell.strip() for cell in next(csv.reader([text], delimiter=delimiter), [])]
    except csv.Error:
        return text.split(delimiter)


def spreadsheet_delimiter(head: list[str]) -> str | None:
    for delimiter in ";\t,":
        for text in head:
            if text.count(delimiter) < 3 or (delimiter == "\t" and '"' not in text):
                continue
            cells = [cell.strip("[] ") for cell in _cells(text[:1000], delimiter)]
            if sum(bool(NUMBER.fullmatch(cell)) for cell in cells) >= 3:
                return delimiter
    return None


def blocks_of_text(path: PathLike) -> Iterator[bytes]:
    """Return a file's text, or say what it is if it is a document and not text."""
    label, blocks = label_of(path), byte_blocks(path)
    first = next(blocks)
    for start, what in _NOT_TEXT.items():
        if first.startswith(start):
            raise InputError(f"{label}: is {what}")
    return text_blocks(chain([first], blocks), label)


def lines_as_written(texts: Iterator[str]) -> Iterator[Line]:
    size = 0
    for number, text in enumerate(texts, 1):
        size += len(text) + 1
        if size > MAX_FILE_BYTES:
            raise LineError(number, f"the file is past the limit of {MAX_FILE_BYTES >> 20} MB")
        if "\0" in text:
            raise LineError(number, "found a zero byte; this is not a text file of motifs")
        yield Line(number, text)


def tidied(lines: Iterator[Line]) -> Iterator[Line]:
    """Yield stripped lines, with a spreadsheet's delimiters turned into tabs."""
    head = list(islice(lines, SHEET_LINES))
    delimiter = spreadsheet_delimiter([line.text for line in head])
    for line in chain(head, lines):
        text = "\t".join(_cells(line.text, delimiter)) if delimiter else line.text
        text = text.replace("\N{MINUS SIGN}", "-").strip()
        yield line if text is line.text else Line(line.number, text)


def numbered_lines(texts: Iterator[str]) -> Iterator[Line]:
    return tidied(lines_as_written(texts))


class Row(NamedTuple):
    line: int
    words: list[str]


def check_width(width: int, line: int, motif: str) -> None:
    if width > MAX_WIDTH:
        raise LineError(line, f"is wider than the limit of {MAX_WIDTH:,}", motif)


def matrix_of(rows: Sequence[Row], motif: str, columns: int | None = None) -> list[list[float]]:
    """Return the rows' numbers. Each row has `columns` of them, or else as many as the first."""
    expected = columns or len(rows[0].words)
    words = [word for row in rows for word in row.words]
    is_even = expected <= MAX_WIDTH and all(len(row.words) == expected for row in rows)
    if is_even and _PLAIN_NUMBERS.fullmatch(" ".join(words)):
        return [list(map(float, row.words)) for row in rows]
    for line, words in rows:
        check_width(len(words), line, motif)
        for word in words:
            if not NUMBER.fullmatch(word) or word[-1].isalpha():
                raise LineError(line, f"found {quoted(word)} where a number was expected", motif)
        if len(words) != expected:
            hint = "; protein motifs cannot be scanned" if len(words) == 20 else ""
            cause = f"found {len(words)} numbers where {expected} were expected{hint}"
            raise LineError(line, cause, motif)
    with_commas = [(line, word) for line, words in rows for word in words if "," in word]
    if with_commas and all(_GROUPED.fullmatch(word) for _, word in with_commas):
        line, word = with_commas[0]
        cause = f"the comma in {word} may mark decimals or thousands; save it without commas"
        raise LineError(line, cause, motif)
    return [[float(word.replace(",", ".")) for word in words] for _, words in rows]
