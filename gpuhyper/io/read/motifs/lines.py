"""Lines, rows of numbers and matrices, as all the motif formats have them."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from gpuhyper.core.arrays import Reals
from gpuhyper.core.errors import InputError, quoted
from gpuhyper.io.read.text import Line, LineError
from gpuhyper.model.motif import MAX_WIDTH, Motif

MAX_FILE_BYTES = 256 << 20
_SHEET_LINES = 200  # the first so many tell whether a spreadsheet saved the file

NUMBER = re.compile(r"[-+]?(?:\d++[.,]?\d*+|[.,]\d++)(?:[eE][-+]?\d++)?|[-+]?(?i:nan|inf)", re.A)
_PLAIN_NUMBERS = re.compile(r"(?:-?\d++(?:\.\d*+)?+(?: |$))*+", re.A)
PLAIN_ROW = re.compile(  # as most lines of most files are, so that they are told at once
    r"(?:[ACGT][ \t]++\[?+[ \t]*+)?+(?:-?\d++(?:\.\d*+)?+(?:[ \t]++|\]?$)){4,}+\]?", re.A
)
_GROUPED = re.compile(r"[1-9]\d{0,2},\d{3}")

Parser = Callable[[Iterable[Line], str], Iterator[Motif]]  # given the file's stem too


class SplitLine(NamedTuple):
    """The words or cells of one line, such as a row of a matrix or of a list of patterns."""

    line: int
    cells: list[str]

    def at(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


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


def checked_lines(lines: Iterable[Line]) -> Iterator[Line]:
    """Yield the lines, unless they are too many or binary."""
    size = 0
    for number, text in lines:
        size += len(text) + 1
        if size > MAX_FILE_BYTES:
            raise LineError(number, f"the file is past the limit of {MAX_FILE_BYTES >> 20} MB")
        if "\0" in text:
            raise LineError(number, "found a zero byte; this is not a text file of motifs")
        yield number, text


def stripped_lines(lines: Iterator[Line]) -> Iterator[Line]:
    """Yield stripped lines, with plain minus signs, and tabs for a spreadsheet's delimiters."""
    head = list(islice(lines, _SHEET_LINES))
    delimiter = _spreadsheet_delimiter([text for _, text in head])
    for number, text in chain(head, lines):
        text = "\t".join(_cells(text, delimiter)) if delimiter else text
        yield number, text.replace("\N{MINUS SIGN}", "-").strip()


def are_the_bases(letters: str) -> bool:
    """Say whether these are A, C, G and T or U, in any order."""
    return len(letters) == 4 and sorted(letters.replace("U", "T")) == list("ACGT")


def first_few(texts: Sequence[str], most: int) -> str:
    """List the first texts for a message, and count the rest."""
    return ", ".join(texts[:most]) + f" and {len(texts) - most:,} more" * (len(texts) > most)


def check_width(width: int, line: int, motif: str) -> None:
    if width > MAX_WIDTH:
        raise LineError(line, f"is wider than the limit of {MAX_WIDTH:,}", motif)


def _check_numbers(rows: Sequence[SplitLine], motif: str, expected: int) -> None:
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


def matrix_of(rows: Sequence[SplitLine], motif: str, columns: int | None = None) -> Reals:
    """Return the rows' numbers. Each row has `columns` of them, or else as many as the first."""
    expected = columns or len(rows[0].cells)
    words = [word for row in rows for word in row.cells]
    is_even = expected <= MAX_WIDTH and {len(row.cells) for row in rows} == {expected}
    if is_even and _PLAIN_NUMBERS.fullmatch(" ".join(words)):
        with suppress(ValueError):  # a value of XML may be empty, or have a space
            return np.array(words, float).reshape(len(rows), expected)
    _check_numbers(rows, motif, expected)
    return np.array([word.replace(",", ".") for word in words], float).reshape(len(rows), expected)


def numbers_of(line: int, words: list[str], motif: str) -> list[float]:
    return matrix_of([SplitLine(line, words)], motif)[0].tolist()


@contextmanager
def at_line(number: int) -> Iterator[None]:
    """Give a place to the errors of `Motif`."""
    try:
        yield
    except InputError as error:
        raise LineError(number, str(error)) from error
