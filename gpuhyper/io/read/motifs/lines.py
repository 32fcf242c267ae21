"""Lines and numbers, as all the motif formats have them."""

import csv
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import chain, islice
from typing import NamedTuple

from gpuhyper.core.errors import InputError, quoted
from gpuhyper.model.motif import MAX_WIDTH

MAX_FILE_BYTES = 256 << 20

NUMBER = re.compile(r"[-+]?(?:\d++[.,]?\d*+|[.,]\d++)(?:[eE][-+]?\d++)?|[-+]?(?i:nan|inf)", re.A)
_PLAIN_ROW = re.compile(r"(?:-?\d++(?:\.\d*+)?+(?: |$))*+", re.A)
_GROUPED = re.compile(r"[1-9]\d{0,2},\d{3}")


class Line(NamedTuple):
    number: int
    text: str


class LineError(Exception):
    """A fault at a line. `read_motifs` adds the file's name."""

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


def _spreadsheet_delimiter(head: list[str]) -> str | None:
    for delimiter in ";\t,":
        for text in head:
            if text.count(delimiter) < 3 or (delimiter == "\t" and '"' not in text):
                continue
            cells = [cell.strip("[] ") for cell in _cells(text[:1000], delimiter)]
            if sum(bool(NUMBER.fullmatch(cell)) for cell in cells) >= 3:
                return delimiter
    return None


def numbered_lines(texts: Iterator[str]) -> Iterator[Line]:
    """Yield stripped lines, with a spreadsheet's delimiters turned into tabs."""
    head = list(islice(texts, 200))
    delimiter = _spreadsheet_delimiter(head)
    size = 0
    for number, text in enumerate(chain(head, texts), 1):
        size += len(text) + 1
        if size > MAX_FILE_BYTES:
            raise LineError(number, f"the file is past the limit of {MAX_FILE_BYTES >> 20} MB")
        if "\0" in text:
            raise LineError(number, "found a zero byte; this is not a text file of motifs")
        cells = _cells(text, delimiter) if delimiter else [text]
        yield Line(number, "\t".join(cells).replace("\N{MINUS SIGN}", "-").strip())


class Row(NamedTuple):
    line: int
    words: list[str]


def check_width(width: int, line: int, motif: str) -> None:
    if width > MAX_WIDTH:
        raise LineError(line, f"is wider than the limit of {MAX_WIDTH:,}", motif)


def matrix_of(rows: Sequence[Row], motif: str, columns: int | None = None) -> list[list[float]]:
    """Return the rows' numbers. Each row has `columns` of them, or else as many as the first."""
    expected = columns or len(rows[0].words)
    for line, words in rows:
        check_width(len(words), line, motif)
        for word in () if _PLAIN_ROW.fullmatch(" ".join(words)) else words:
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
