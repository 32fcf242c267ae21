"""Find where a file's rows start, below whatever titles, comments and header it has."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain, takewhile

from gpuhyper.io.read.tables.cells import SPACES, WHOLE_LINE, separators_in, split
from gpuhyper.io.read.tables.columns import Row, cell_at, is_header, is_row
from gpuhyper.io.read.tables.layouts import Schema
from gpuhyper.io.read.text import Line

LONGEST_SAMPLE = 1 << 18  # the rest of a line tells nothing more about the table

_MOST_TITLES = 100
# A spreadsheet's error, such as #REF!, is no comment.
_NO_ROW = re.compile(
    r'[\s;,"]*+(?:(#)(?!N/A|[A-Z/0]{3,5}[!?])(#?)|(?:track|browser)\s|@(?:HD|SQ|RG|PG|CO)\t|$)'
)
_VALUE = re.compile(r'(^|[\s,;"])(rs)?-?[\d.]*\d($|[\s,;"])')
_NAMES_A_PLACE = re.compile(r'"?(rs\d+\b|[A-Za-z]\w*:\d+[-:])')

NumberedLines = tuple[Sequence[int], list[str]]


def could_be_row(line: str) -> bool:
    """Say whether a line is neither blank nor a comment, nor one of BED's or Picard's heading."""
    return not _NO_ROW.match(line)


def header_in(line: str, schema: Schema) -> tuple[Row, str] | None:
    """Return the headings and their separator, if they place all that is needed."""
    for separator in separators_in(line):
        if is_header(cells := split(line.removeprefix("# "), separator), schema):
            return cells, separator
    return None


def _looks_like_data(line: str) -> bool:
    cells = split(line, separator := next(separators_in(line)))
    is_prose = separator == SPACES and cell_at(cells, 1).isalpha()
    return len(cells) > 2 and not is_prose and any(cell[:1].isdigit() for cell in cells[1:3])


def _is_numbering(cells: Row) -> bool:
    """Say whether this is the header that pandas writes for columns without names."""
    numbers = list(filter(None, cells))
    return len(numbers) > 2 and numbers == list(map(str, range(len(numbers))))


class TableHead:
    """The header and the separator of a file, which is read as far as its first row."""

    rest: Iterator[NumberedLines]  # from the first row on
    titles: list[str]  # the lines above that are neither comments nor the header

    def __init__(self, blocks: Iterator[list[str]], schema: Schema) -> None:
        self._schema, self.separator = schema, "\t"
        self.header: Row | None = None
        self._unplaced: list[Line] = []  # the lines since any header, of comments only the last
        self.rest = _numbered(blocks)
        self._place_the_lines_above(*self._read_to_first_row())

    def _read_to_first_row(self) -> NumberedLines:
        """Return the lines of the first row's block from that row on, or none if there is none."""
        for numbers, lines in self.rest:
            for at, line in enumerate(lines):
                if self._is_first_row(numbers[at], line[:LONGEST_SAMPLE]):
                    return numbers[at:], lines[at:]
                if len(self._unplaced) >= _MOST_TITLES:
                    self.rest = chain([(numbers[at + 1 :], lines[at + 1 :])], self.rest)
                    return (), []
        return (), []

    def _separator_of_row(self, line: str) -> str | None:
        if not self.header and re.fullmatch(self._schema.contents["place"], line.strip()):
            return WHOLE_LINE
        title = self._unplaced[-1][1] if self._unplaced else ""
        for separator in sorted(separators_in(line), key=lambda each: each != self.separator):
            cells = split(line, separator)
            is_prose = separator == SPACES and cells[1:] and "".join(cells[:2]).isalpha()
            headings = self.header or (split(title, separator) if title else None)
            if (self.header or not is_prose) and is_row(cells, headings, self._schema):
                return None if _is_numbering(cells) else separator
        return None

    def _is_first_row(self, number: int, line: str) -> bool:
        """Say whether the next line is a row. If not, keep it as the header or as unplaced."""
        no_row = _NO_ROW.match(line)
        may_be_hidden = no_row and self.header and _VALUE.search(line)
        if may_be_hidden and is_row(split(line, self.separator), self.header, self._schema):
            return True  # for the count of rows that are commented out
        if no_row and (not no_row[1] or no_row[2]):
            return False
        if found := header_in(line, self._schema):
            (self.header, self.separator), self._unplaced = found, []
        elif no_row:
            is_after_title = any(could_be_row(text) for _, text in self._unplaced)
            if not (is_after_title or _VALUE.search(line)):
                self._unplaced = [(number, line)]
        elif separator := self._separator_of_row(line):
            self.separator = separator
            return True
        else:
            self._unplaced.append((number, line))
        return False

    def _says_nothing(self, line: str) -> bool:
        return not could_be_row(line) or _is_numbering(split(line, self.separator))

    def _is_title(self, line: str, has_rows: bool) -> bool:
        if self._says_nothing(line):
            return True
        if self.header:
            return not re.search(r"\d|\bNA\b", line)
        if _NAMES_A_PLACE.match(line):
            return False
        return not (_looks_like_data(line) or (not has_rows and _VALUE.search(line)))

    def _place_the_lines_above(self, numbers: Sequence[int], lines: list[str]) -> None:
        """Sort the unplaced lines into titles, any unknown header, and rows that have errors."""
        has_rows = bool(lines)
        titles = list(takewhile(lambda line: self._is_title(line[1], has_rows), self._unplaced))
        faulty = self._unplaced[len(titles) :]
        numbers, lines = [n for n, _ in faulty] + list(numbers), [t for _, t in faulty] + lines
        self.rest = chain([(numbers, lines)], self.rest)
        if lines and not (has_rows or self.header):
            self.separator = next(separators_in(lines[0]))
        if lines and titles and not self.header:
            self.header = _headings_of(titles[-1][1], lines[0][:LONGEST_SAMPLE], self.separator)
            titles = titles[:-1] if self.header else titles
        self.titles = [text for _, text in titles if not self._says_nothing(text)]


def _headings_of(title: str, first_row: str, separator: str) -> Row | None:
    """Return the cells of the line above the first row, if it has a heading for each column."""
    headings, cells = split(title.removeprefix("# "), separator), split(first_row, separator)
    unnamed = sum(map(bool, cells)) - sum(map(bool, headings))
    is_prose = separator in (SPACES, WHOLE_LINE) and len(title.split()) > len(cells) + 1
    return headings if unnamed <= (len(cells) > 2) and not is_prose else None


def _numbered(blocks: Iterator[list[str]]) -> Iterator[NumberedLines]:
    first = 1
    for lines in blocks:
        yield range(first, first + len(lines)), lines
        first += len(lines)
