"""Split a list of patterns into rows of cells, by its one separator."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

from gpuhyper.core.alphabet import is_letters
from gpuhyper.core.errors import quoted
from gpuhyper.io.read.motifs.cells import Look, has_uneven_groups, letters_in, look_of
from gpuhyper.io.read.motifs.labels import PRIME, is_label
from gpuhyper.io.read.motifs.lines import SplitLine
from gpuhyper.io.read.text import Line, LineError

SPACES = " "
SAMPLE_ROWS = 200

_SEPARATORS = "\t;,|"
_COMMENT = re.compile(r'\s*"?#')
_WORD = re.compile(
    rf'"(?P<quoted>[^"]*)"|[53]{PRIME}[^\'`]{{1,1000}}?[53]{PRIME}'
    r"|(?P<groups>[A-Za-z]++(?: [A-Za-z]++(?!\S))++)|\S+"
)
_HEADINGS = ("sequence", "pattern", "consensus")
_GROUP_SIZES = (3, 4, 5, 10)
_NAMES_MADE_OF_BASES = ("GATA", "TATA", "CAAT", "CCAAT", "GAGA", "GC", "CAT")


class PatternTable(NamedTuple):
    """A list of patterns as rows of cells, before any column is understood."""

    separator: str
    rows: list[SplitLine]
    comment: SplitLine | None  # the last one above the rows, which may be their header


def could_be_a_name(word: str) -> bool:
    return word.upper() in _NAMES_MADE_OF_BASES or bool(word.upper().strip("ACGTU"))


def _joined_groups(words: list[str], starts_line: bool) -> Iterator[str]:
    """Yield the words, with letters that are printed in even groups as one."""
    first = 0
    while first < len(words):
        size, end = len(words[first]), first + 1
        is_name = starts_line and first == 0 and look_of(words[0]) < Look.SHORT
        if size in _GROUP_SIZES and is_letters(words[first]) and not is_name:
            while end < len(words) and len(words[end]) <= size == len(words[end - 1]):
                if not is_letters(words[end]) or words[end].isupper() != words[first].isupper():
                    break
                end += 1
        is_grouped = end - first > (1 if size == 3 else 2)
        if not is_grouped or look_of("".join(words[first:end])) < Look.SHORT:
            end = first + 1
        yield " ".join(words[first:end])
        first = end


def _words(text: str) -> list[str]:
    words: list[str] = []
    for found in _WORD.finditer(text.partition(" #")[0]):
        if found["groups"]:
            words += _joined_groups(found["groups"].split(), not words)
        else:
            words.append(found[0] if found["quoted"] is None else found["quoted"])
    return _labels_joined(words)


def _labels_joined(words: list[str]) -> list[str]:
    """Join dyes to the probe that they stand beside. A line's first word may be its name."""
    if len(words) < 2 or not any(map(is_label, words[1:])):
        return words
    joined = words[:1]
    for word in words[1:]:
        is_after = is_label(word) and look_of(joined[-1]) == Look.PATTERN
        is_before = len(joined) > 1 and is_label(joined[-1]) and look_of(word) == Look.PATTERN
        joined.append(f"{joined.pop()} {word}" if is_after or is_before else word)
    return joined


def _delimited(lines: Sequence[Line], separator: str) -> list[SplitLine]:
    texts = [text + "\n" for _, text in lines]
    reader = csv.reader(texts, delimiter=separator, skipinitialspace=True, strict=True)
    rows, first = [], 0
    try:
        for cells in reader:
            rows.append(SplitLine(lines[first][0], cells))
            first = reader.line_num
    except csv.Error:  # a stray quote must not swallow the rows after it
        if len(lines) > 1:
            return rows + [row for line in lines[first:] for row in _delimited([line], separator)]
        return [SplitLine(lines[0][0], [cell.strip('" ') for cell in texts[0].split(separator)])]
    return rows


def _split(lines: Sequence[Line], separator: str) -> list[SplitLine]:
    if separator == SPACES:
        return [SplitLine(number, _words(text)) for number, text in lines]
    rows = _delimited(lines, separator)
    return [SplitLine(n, [" ".join(cell.split()).strip('"') for cell in row]) for n, row in rows]


def _best_look(row: SplitLine) -> Look:
    return max(map(look_of, row.cells), default=Look.TEXT)


def _is_about_letters(cell: str) -> bool:
    return look_of(cell) > Look.TEXT or cell.lower() in _HEADINGS


def _may_start_with_a_name(cell: str) -> bool:
    first = cell.partition(" ")[0]
    if not (has_uneven_groups(cell) and cell.replace(" ", "").isalpha()):
        return False
    is_apart = first.isupper() != cell[-1].isupper() and len(first) == 1
    return is_apart or (could_be_a_name(first) and look_of(first) < Look.PATTERN)


def _pattern_score(cell: str) -> int:
    """Return 2 for a pattern or its heading, 1 for what may be one, and otherwise 0."""
    look = look_of(cell)
    if look >= Look.FLAWED and re.search("[,;|]", cell) and not letters_in(cell):
        return 0  # cells that were not split
    if look == Look.WORD or (look > Look.WORD and _may_start_with_a_name(cell)):
        return 1
    return 2 if look > Look.WORD or cell.lower() in _HEADINGS else 0


def _best_column(rows: Sequence[SplitLine], score: Callable[[str], int]) -> int:
    """Return the highest sum of the cells' scores that any column has."""
    columns = range(max((len(row.cells) for row in rows), default=0))
    return max((sum(score(row.at(at)) for row in rows) for at in columns), default=0)


def _check_one_reading(lines: Sequence[Line], separator: str) -> None:
    """Refuse rows that are all like `p53,RRRC WWGYYY`, where the name may end at either mark."""
    rows = _split(lines, separator)
    for row in rows:
        cell = row.cells[-1]
        is_letters_alone = cell.isupper() and not {"X", "O"} & set(cell) and letters_in(cell)
        if len(row.cells) != 2 or not (is_letters_alone and _may_start_with_a_name(cell)):
            return
    whole = rows[0].cells[-1]
    raise LineError(
        rows[0].line,
        f"can be read in two ways: the pattern is {quoted(whole)}, or {quoted(whole.split()[-1])}; "
        "take the spaces out of the pattern, or put a tab after the name",
    )


def _separator_of(lines: Sequence[Line]) -> str:
    """Return the separator that best sets a column of patterns apart, or else spaces."""

    @cache
    def split_rows(separator: str) -> list[SplitLine]:
        return [row for row in _split(lines, separator) if len(row.cells) > 1]

    @cache
    def rows_with_letters(separator: str) -> int:
        return sum(any(map(_is_about_letters, row.cells)) for row in split_rows(separator))

    def column_score(separator: str) -> int:
        return _best_column(_lined_up(split_rows(separator), separator), _pattern_score)

    whole = "".join(text for _, text in lines)
    if not (marks := [mark for mark in _SEPARATORS if mark in whole]):
        return SPACES
    best = marks[0]
    if len(marks) > 1:
        best = max(marks, key=lambda mark: (column_score(mark), rows_with_letters(mark)))
    found = rows_with_letters(best)
    if not found or (2 * found < len(lines) and 2 * found < rows_with_letters(SPACES)):
        return SPACES
    if best == "\t" or not split_rows(SPACES) or column_score(best) >= column_score(SPACES):
        return best
    _check_one_reading(lines, best)
    return SPACES  # the marks are inside names, as in Myc,Max


def _lined_up(rows: list[SplitLine], separator: str) -> list[SplitLine]:
    """Line up a list that was typed by hand, with runs of tabs or with names of several words."""
    if separator not in (SPACES, "\t") or len({len(row.cells) for row in rows}) < 2:
        return rows
    packed = [SplitLine(line, [cell for cell in cells if cell]) for line, cells in rows]
    width = max(len(row.cells) for row in packed)
    from_right = [SplitLine(line, [""] * (width - len(cells)) + cells) for line, cells in packed]
    ways = (rows, packed, from_right) if separator == SPACES else (rows, packed)
    return max(ways, key=lambda way: _best_column(way[:SAMPLE_ROWS], look_of))


def table_of(lines: Sequence[Line]) -> PatternTable:
    """Split the lines, and leave out comments and empty rows."""
    filled = [(number, text) for number, text in lines if text.strip(' \t,;|"')]
    plain = [(number, text) for number, text in filled if not _COMMENT.match(text)]
    separator = _separator_of(plain[:SAMPLE_ROWS])
    if separator != ";":
        plain = [(number, text) for number, text in plain if not text.lstrip().startswith(";")]
    texts = dict(plain)
    rows = []
    for row in _split(plain, separator):
        text = texts[row.line]
        if text.startswith(";") and _best_look(row) < Look.SHORT and len(row.cells) < 3:
            continue  # a comment, where a first cell may be empty too
        if len(row.cells) == 1 and (look_of(text) < Look.PATTERN or not letters_in(text)):
            # A line that was added by hand may have another separator than the rest.
            (other,) = _split([(row.line, text)], _separator_of([(row.line, text)]))
            is_split = len(other.cells) > 1 and _best_look(other) == Look.PATTERN
            row = other if is_split else row
        rows.append(row)
    above = [(n, text.replace("#", "", 1)) for n, text in filled if rows and n < rows[0].line]
    comment = next(iter(_split(above[-1:], separator)), None)
    return PatternTable(separator, _lined_up(rows, separator), comment)
