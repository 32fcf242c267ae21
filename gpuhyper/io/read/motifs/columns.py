"""Tell which columns of a table hold patterns and which names, by the header or by their rows."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import filterfalse, pairwise, zip_longest
from typing import NamedTuple

from gpuhyper.core.errors import quoted
from gpuhyper.io.read.motifs.cells import (
    Look,
    is_heading_word,
    is_missing,
    is_plain,
    letters_in,
    look_of,
    sure_bases_in,
)
from gpuhyper.io.read.motifs.labels import PRIME, PRIMER_LETTERS, is_label
from gpuhyper.io.read.motifs.lines import NUMBER, SplitLine
from gpuhyper.io.read.motifs.table import SAMPLE_ROWS, SPACES, PatternTable, could_be_a_name
from gpuhyper.io.read.text import LineError

Rows = Sequence[SplitLine]


def _heading(words: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z])(?:{words})s?(?![a-z])")


_LETTERS = _heading(f"seq|sequence|sequenz|séquence|secuencia|pattern|consensus|iupac|5{PRIME}")
_KIND = _heading(
    "motif|primer|oligo|oligonucleotide|probe|guide|spacer|s?grna|site|barcode|adapter|"
    "forward|reverse|fwd?|rev"
)
_NAME = _heading("name|id|identifier|label")
_OWN_NAME = _heading("name|id|identifier")
_DYE = _heading("dye|fluorophore|fluorochrome|quencher|modification")
_SUBJECT = _heading("gene|symbol|tf|factor|enzyme|direction|orientation")
_PROPERTY = _heading("pam|overhang|complement|revcomp|rc|length|tm|amplicon|context|strand")
_MEASURE = _heading("count|score|gc|size|frequency")
_WAY_OUT = "add a header that calls the columns 'name' and 'sequence'"


class ColumnRoles(NamedTuple):
    """The header and rows of a table, and the numbers of its columns of patterns and names."""

    header: SplitLine | None
    rows: list[SplitLine]
    patterns: list[int]
    names: list[list[int]]  # for each column of patterns


@dataclass
class _TableColumn:
    number: int
    heading: str  # in lower case, with spaces between its words
    cells: list[str]  # those that are filled

    @cached_property
    def looks(self) -> Counter[Look]:
        return Counter(map(look_of, self.cells))

    @property
    def look(self) -> Look:
        """The look of its best cell, if at least half of them are letters."""
        is_letters = 2 * self.looks[Look.TEXT] <= len(self.cells)
        return max(self.looks) if self.looks and is_letters else Look.TEXT

    @property
    def is_all_letters(self) -> bool:
        return not {Look.TEXT, Look.FLAWED} & set(self.looks)

    @property
    def has_primers(self) -> bool:
        return min(map(len, self.cells)) >= PRIMER_LETTERS

    @cached_property
    def has_dyes(self) -> bool:
        is_named = _OWN_NAME.search(self.heading) or _SUBJECT.search(self.heading)  # HEX is a gene
        cells = self.cells[:SAMPLE_ROWS]
        return not is_named and 2 * sum(map(is_label, cells)) >= len(cells)

    @property
    def is_headed_as_other(self) -> bool:
        is_subject = _SUBJECT.search(self.heading) and not _LETTERS.search(self.heading)
        return bool(is_subject or _NAME.search(self.heading) or _PROPERTY.search(self.heading))


def _spelled_out(heading: str) -> str:
    return re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]|ID)", " ", heading).lower()


def _is_heading(cell: str) -> bool:
    headings = _LETTERS, _KIND, _NAME, _SUBJECT
    return any(words.search(_spelled_out(cell)) for words in headings) or is_heading_word(cell)


def _columns(rows: Rows, header: SplitLine | None) -> list[_TableColumn]:
    """Return the columns in which any cell is filled."""
    return [
        _TableColumn(at, _spelled_out(header.at(at)) if header else "", filled)
        for at, cells in enumerate(zip_longest(*(row.cells for row in rows), fillvalue=""))
        if (filled := list(filterfalse(is_missing, cells)))
    ]


def _may_name(columns: list[_TableColumn]) -> list[_TableColumn]:
    """Leave out the columns of dyes, as `Label` is beside `Name`."""
    kept = [c for c in columns if not (c.has_dyes or _DYE.search(c.heading))]
    unlabelled = [column for column in kept if "label" not in column.heading]
    return unlabelled if any("name" in column.heading for column in unlabelled) else kept


def _is_bare_header(row: SplitLine) -> bool:
    """Say whether a row is plainly a header, even with no patterns under it."""
    cells = list(filter(None, row.cells))
    if any(cell.isupper() and _is_short_pattern(cell) and cell != "GC" for cell in cells):
        return False
    is_declared = any(_LETTERS.fullmatch(cell.lower()) for cell in cells)
    return (is_declared and len(cells) < 3) or sum(map(_is_heading, cells)) >= 2


def _first_row(table: PatternTable) -> int:
    """Return where the patterns start, below any title and header."""
    looks = []
    for row in table.rows:
        cells = [cell for cell in row.cells if not is_heading_word(cell) and not is_missing(cell)]
        if table.separator == SPACES and len(cells) > 2:  # prose has short IUPAC words too
            cells = [cell for cell in cells if len(cell) > 3]
        look = max(map(look_of, cells), default=Look.TEXT)
        is_stray_word = look == Look.WORD and len(cells) > 2  # any wide table has some
        looks.append(Look.TEXT if is_stray_word else look)
        if look == Look.PATTERN:
            break
    last = table.rows[-1]
    if max(looks) < Look.SHORT and _is_bare_header(last):
        raise LineError(last.line, "is a header, and there are no rows under it")
    # A title may name a gene such as GATA, so a header below it counts for more.
    headers = [
        at
        for at, row in enumerate(table.rows[: len(looks) - 1])
        if looks[at] < Look.SHORT and any(_LETTERS.fullmatch(cell.lower()) for cell in row.cells)
    ]
    for least in (Look.SHORT, Look.WORD):
        for at in range(headers[0] + 1 if headers else 0, len(looks)):
            if looks[at] >= least:
                return at
    if headers:
        return headers[0] + 1
    line, cells = table.rows[0]
    found = quoted(" ".join(filter(None, cells)))
    cause = f"found {found}, which is neither a matrix nor IUPAC DNA letters"
    raise LineError(line, cause + "; is this a motif file?")


def _ambiguity(rows: Rows, one: _TableColumn, other: _TableColumn, readings: str) -> LineError:
    """Return the error for two columns that can be read in two ways, which `readings` words."""
    row = next((row for row in rows if row.at(one.number) and row.at(other.number)), rows[0])
    cells = row.at(one.number), row.at(other.number)
    cause = readings.format(*map(quoted, cells), joined=quoted("".join(cells)))
    return LineError(row.line, f"can be read in two ways: {cause}")


def _names_short_patterns(rows: Rows, first: _TableColumn, other: _TableColumn) -> bool:
    """Say whether rows such as `start,ATG` or `TATA,TATAA` read better with the name first."""
    pairs = [(row.at(first.number), row.at(other.number)) for row in rows]
    is_told = False
    for name, pattern in filter(all, pairs):
        look, bases = look_of(name), sure_bases_in(name)
        is_word = look == Look.FLAWED and not name.isupper() and 4 * bases < 3 * len(name)
        is_text = look == Look.TEXT or is_word
        if not could_be_a_name(name) or not (pattern.isupper() or is_plain(pattern)):
            return False
        if not is_text and look >= Look.FLAWED:
            return False
        is_lower_word = not name.isupper() and look == Look.WORD and is_plain(pattern)
        if not (is_text or is_lower_word) and bases > sure_bases_in(pattern):
            return False
        is_told |= is_text or not name.isupper() or len(pattern) > len(name)
    return is_told and other.is_all_letters


def _check_all_letters(rows: Rows, columns: list[_TableColumn]) -> None:
    """Refuse rows of three or more patterns, the first of which may be the name of the rest."""
    if len(columns) < 3 or any(c.heading or c.has_primers for c in columns):
        return
    are_letters = all(c.is_all_letters and min(c.looks) >= Look.SHORT for c in columns)
    if are_letters and (len(rows) == 1 or not any(map(could_be_a_name, columns[0].cells))):
        readings = "{} names the pattern {}, or all are patterns; put each pattern on a line, or "
        raise _ambiguity(rows, columns[0], columns[1], readings + _WAY_OUT)


def _is_less_like_patterns(first: _TableColumn, rest: list[_TableColumn]) -> bool:
    rivals = [other for other in rest if other.is_all_letters and other.look >= Look.SHORT]
    if not rivals or _LETTERS.search(first.heading):
        return False
    best = max(rivals, key=lambda column: column.look)
    return (
        first.cells == best.cells
        or (best.has_primers and not all(map(is_plain, first.cells)))
        or (not first.is_all_letters and best.look >= min(first.look, Look.SHORT) != first.look)
        or (best.look == Look.PATTERN and min(first.looks) < min(best.looks))
    )


def _without_names(rows: Rows, columns: list[_TableColumn]) -> list[_TableColumn]:
    """Leave out the first column, where names usually are, if it is less like patterns."""
    first, *rest = columns
    if not rest or first.has_primers:
        return columns
    is_name = _is_less_like_patterns(first, rest) or _names_short_patterns(rows, first, rest[0])
    return rest if is_name else columns


def _check_spaces(rows: Rows, columns: list[_TableColumn], chosen: list[int]) -> None:
    """Refuse letters side by side, since a space may part two cells or two pieces of one."""
    for left, right in pairwise(columns):
        are_told_apart = left.heading or (left.has_primers and right.has_primers)
        if are_told_apart or (left.number not in chosen and right.number not in chosen):
            continue
        other = right if left.number in chosen else left
        if other is columns[0]:
            are_letters = not any(map(could_be_a_name, other.cells))
        else:
            are_letters = other.number in chosen or all(map(is_plain, other.cells))
        if are_letters:
            readings = "as the one pattern {joined}, or as {} and {} apart; "
            advice = "take the spaces out of the pattern, or put a tab or a comma between the two"
            raise _ambiguity(rows, left, right, readings + advice)


def _pattern_columns(rows: Rows, columns: list[_TableColumn], separator: str) -> list[int]:
    first = columns[0]
    open_columns = [column for column in columns if not column.is_headed_as_other] or columns
    declared = [column for column in open_columns if _LETTERS.search(column.heading)]
    if declared:
        sure = [c for c in open_columns if c.look == Look.PATTERN and c is not first]
        chosen = [column for column in declared if column.look > Look.TEXT] + sure or declared
        return sorted({column.number for column in chosen})
    if separator != SPACES:
        _check_all_letters(rows, columns)
    if open_columns[0] is first:
        open_columns = _without_names(rows, open_columns)
    best = max(column.look for column in open_columns)
    if best == Look.TEXT:  # few rows are patterns, and the others will be reported
        return [max(open_columns, key=lambda column: max(column.looks)).number]
    chosen = [column for column in open_columns if column.look == best]
    if not all(column.is_all_letters for column in chosen):  # the faulty cell will be reported
        return [column.number for column in chosen]
    if separator == SPACES:
        _check_spaces(rows, columns, [column.number for column in chosen])
    if best == Look.SHORT and chosen == [first]:  # GATA,RYR
        rest = (column for column in open_columns[1:] if column.is_all_letters)
        chosen += [column for column in rest if all(map(str.isupper, column.cells))]
    if len(chosen) > 1 and best < Look.FLAWED:
        readings = "{0} names the pattern {1}, or {1} names the pattern {0}; "
        raise _ambiguity(rows, chosen[0], chosen[1], readings + _WAY_OUT)
    if len(chosen) > 1 and chosen[0] is first and not (first.has_primers or first.heading):
        readings = "{} names the pattern {}, or both are patterns; "
        raise _ambiguity(rows, first, chosen[1], readings + _WAY_OUT + ", or both 'sequence'")
    return [column.number for column in chosen]


def _is_measure(column: _TableColumn, pattern: int) -> bool:
    """Say whether a column has numbers such as counts or temperatures, which name nothing."""
    if not all(NUMBER.fullmatch(cell.replace(",", ".")) for cell in set(column.cells)):
        return False
    if _PROPERTY.search(column.heading) or _MEASURE.search(column.heading):
        return True
    are_repeated = len(set(column.cells)) < len(column.cells)
    return column.number > pattern and (are_repeated or not "".join(column.cells).isdigit())


def _name_columns(others: list[_TableColumn], header: SplitLine | None, pattern: int) -> list[int]:
    """Return the columns that give the ID and then the name."""
    labels = [column for column in others if not _is_measure(column, pattern)]
    if header is None:
        return list(dict.fromkeys(c.number for c in labels[:1] + others)) if labels else []
    headed = [c for c in others if any(w.search(c.heading) for w in (_NAME, _KIND, _SUBJECT))]
    named = [column for column in headed if not _PROPERTY.search(column.heading)]
    named.sort(key=lambda column: len(set(column.cells)) < len(column.cells))
    texts = [c for c in labels if not all(map(NUMBER.fullmatch, c.cells))]
    beyond = [column for column in others if column.number >= len(header.cells)]
    return list(dict.fromkeys(c.number for c in (named or texts[:1] or labels[:1]) + beyond))


def _header(table: PatternTable, first: int) -> SplitLine | None:
    """Return the row above the patterns, unless it is a title or does not match their columns."""
    width = len(table.rows[first].cells)
    above = [row for row in table.rows[:first] if sum(map(bool, row.cells)) >= min(width, 2)]
    headers = [row for row in above if any(map(_is_heading, row.cells))] or above
    if headers and table.separator == SPACES:
        is_matched = len(headers[-1].cells) == width and any(map(_is_heading, headers[-1].cells))
        return headers[-1] if is_matched else None
    return headers[-1] if headers else None


def _is_short_pattern(cell: str) -> bool:
    return bool(letters_in(cell)) and not (cell.istitle() or _is_heading(cell))


def _is_faulty_row(row: SplitLine, header: SplitLine | None, column: int) -> bool:
    """Say whether a row under the header has no pattern by mistake, and is not one of units."""
    cell = row.at(column)
    is_unit = is_missing(cell) or _is_heading(cell) or cell[0] in "(["
    return header is not None and row.line > header.line and not is_unit


def _commented_header(table: PatternTable, width: int) -> SplitLine | None:
    """Return a comment that fits the columns. Among spaces, it is as likely to be a sentence."""
    fits = table.comment and table.separator != SPACES and len(table.comment.cells) == width
    return table.comment if fits else None


def column_roles(table: PatternTable) -> ColumnRoles:
    first = _first_row(table)
    header = _header(table, first)
    rows = [row for row in table.rows[first:] if not header or row.cells != header.cells]
    columns = _columns(rows, header or _commented_header(table, len(table.rows[first].cells)))
    declared = [cell for cell in header.cells if _LETTERS.fullmatch(cell.lower())] if header else []
    if not columns or (declared and not any(_LETTERS.search(c.heading) for c in columns)):
        cause = f"the column {quoted(declared[0])} is empty" if declared else "has no pattern"
        raise LineError(table.rows[first].line, cause)
    undyed = [column for column in columns if not column.has_dyes]
    patterns = _pattern_columns(rows, undyed or columns, table.separator)
    # Patterns such as CG or RY look like words, so they may have been taken for a heading.
    for row in reversed(table.rows[:first]):
        if not (_is_short_pattern(row.at(patterns[0])) or _is_faulty_row(row, header, patterns[0])):
            break
        rows.insert(0, row)
        header = None if header is row else header
    columns = _columns(rows, header)
    others = [column for column in columns if column.number not in patterns]
    names = _name_columns(_may_name(others), header, patterns[0])
    names = names or _name_columns(others, header, patterns[0])
    is_side_by_side = len(patterns) > 1 and all(at - 1 in names for at in patterns)
    names_of_each = [[at - 1] if is_side_by_side else names for at in patterns]
    return ColumnRoles(header, rows, patterns, names_of_each)
