"""Read named strings of letters, from a table or from FASTA."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import filterfalse

from gpuhyper.core.errors import counted, note, quoted
from gpuhyper.io.read.motifs.cells import (
    Look,
    is_missing,
    is_plain,
    is_rna,
    letters_in,
    look_of,
    names_an_enzyme,
    sure_bases_in,
    why_no_pattern,
)
from gpuhyper.io.read.motifs.columns import ColumnRoles, column_roles
from gpuhyper.io.read.motifs.labels import PRIME, without_labels
from gpuhyper.io.read.motifs.lines import SplitLine, check_width, first_few
from gpuhyper.io.read.motifs.table import SPACES, PatternTable, table_of
from gpuhyper.io.read.text import Line, LineError
from gpuhyper.model.motif import MAX_COLUMNS, MAX_WIDTH

MOST_CHARACTERS = 10 * MAX_COLUMNS

_LABELS_SHOWN = 12
_SPREADSHEET_PADDING = ' \t,;"'


@dataclass(slots=True)
class ListedPattern:
    """One string of letters of a list, with its ID and the words of its name as the `title`."""

    line: int
    title: Sequence[str]
    letters: str = ""
    is_rna: bool = False  # its only U may have been in brackets
    labels: Sequence[str] = ()  # the dyes and the like that were left out
    column: int = 0
    row_name: str = ""  # the ID before a heading was added to it


@dataclass
class PatternList:
    """The strings of a list, and what its header says about them."""

    entries: list[ListedPattern] = field(default_factory=list)
    headings: str = ""  # those of the patterns and their names
    has_one_column: bool = True
    summary: str = ""  # for a note of what was taken, where there was anything to choose
    header: SplitLine | None = None
    rows: Sequence[SplitLine] = ()


def _which_lines(numbers: Sequence[int]) -> str:
    return f"line{'s' * (len(numbers) > 1)} {first_few(list(map(str, numbers)), 3)}"


def _which_columns(numbers: Sequence[int], header: SplitLine | None) -> str:
    shown = [quoted(header.at(at)) if header and header.at(at) else str(at + 1) for at in numbers]
    return f"column{'s' * (len(numbers) > 1)} {' and '.join(shown)}"


def _id_suffix(header: SplitLine | None, column: int, number: int) -> str:
    """Return a heading as the ending of an ID: `Forward (5'-3')` gives `_Forward`."""
    words = re.split(rf"[(\[]|5{PRIME}", header.at(column))[0].split() if header else []
    return f"_{'_'.join(words) or number}"


def _filled(row: SplitLine) -> list[str]:
    return list(filterfalse(is_missing, row.cells))


def _labels_in(cell: str) -> Sequence[str]:
    return () if cell.isalpha() else without_labels(cell.partition(" #")[0])[1]


def _is_subtitle(row: SplitLine, header: SplitLine | None) -> bool:
    is_first_alone = header and len(header.cells) > 1 and _filled(row) == row.cells[:1]
    return bool(is_first_alone) and look_of(row.cells[0]) == Look.TEXT


def _row_patterns(row: SplitLine, roles: ColumnRoles, separator: str) -> list[ListedPattern]:
    places, names = roles.patterns, roles.names
    if len(row.cells) == 1 and _filled(row) and look_of(row.cells[0]) > Look.WORD:
        places, names = [0], [[]]  # a pattern with no name, among named ones
    entries = []
    for number, (at, columns) in enumerate(zip(places, names, strict=True), 1):
        cell, title = row.at(at), list(filter(None, map(row.at, columns)))
        if is_missing(cell) or (at == 0 and _is_subtitle(row, roles.header)):
            continue
        letters = letters_in(cell) or letters_in(cell, any(map(names_an_enzyme, row.cells)))
        if letters is None:
            raise LineError(row.line, why_no_pattern(cell), title[0] if title else None)
        check_width(len(letters), row.line, " ".join(title))
        name = title[0] if title else ""
        if title and names.count(columns) > 1:
            title[0] += _id_suffix(roles.header, at, number)
        facts = is_rna(cell), _labels_in(cell), at, name
        entries.append(ListedPattern(row.line, title, letters, *facts))
    given = [] if entries else _filled(row)
    if given and (separator == SPACES or max(map(look_of, given)) >= Look.FLAWED):
        where = _which_columns(roles.patterns, roles.header)
        cause = f"found {quoted(' '.join(given))}, with no pattern in {where} as the others have"
        raise LineError(row.line, cause + "; move it there, or start the line with #")
    return entries


def _check_words(entries: Sequence[ListedPattern]) -> None:
    """Refuse a word such as `unknown` that is made of IUPAC letters by chance."""
    if is_plain("".join([entry.letters for entry in entries])):
        return
    has_capitals = any(entry.letters.isupper() for entry in entries)
    for entry in entries:
        word = entry.letters
        if is_plain(word) or 5 * sure_bases_in(word) >= 2 * len(word):
            continue
        is_unlike_the_rest = has_capitals and not word.isupper()
        if look_of(word) <= Look.WORD and ("O" in word.upper() or is_unlike_the_rest):
            cause = f"found {quoted(word)}, which looks like a word; leave the cell empty"
            advice = ", or give a pattern in upper-case IUPAC letters"
            raise LineError(entry.line, cause + advice, next(iter(entry.title), None))


def _table_patterns(table: PatternTable) -> PatternList:
    if not table.rows:
        return PatternList()
    roles = column_roles(table)
    entries = [entry for row in roles.rows for entry in _row_patterns(row, roles, table.separator)]
    _check_words(entries)
    header, names = roles.header, list(dict.fromkeys(at[0] for at in roles.names if at))
    used = {entry.line for entry in entries} | {header.line if header else 0}
    unused = [row.line for row in table.rows if row.line not in used]
    headings = " ".join(header.at(at) for at in roles.patterns + names) if header else ""
    listing = PatternList(entries, headings, len(roles.patterns) == 1, "", header, roles.rows)
    is_bare = len(entries) == len(table.rows) and all(
        row.cells == [entry.letters] for row, entry in zip(table.rows, entries, strict=True)
    )
    if entries and not is_bare:
        first = entries[0]
        listing.summary = (
            f"took {counted(len(entries), 'pattern')} from {_which_columns(roles.patterns, header)}"
            + (f", named by {_which_columns(names, header)}" if names else "")
            + f"; the first is {quoted(first.letters)}"
            + (f", named {quoted(first.title[0])}" if first.title else "")
            + (f"; found no pattern on {_which_lines(unused)}" if unused else "")
        )
    return listing


def _fasta(lines: Sequence[Line]) -> list[ListedPattern]:
    entries: list[ListedPattern] = []
    for number, padded in lines:
        text = padded.strip(_SPREADSHEET_PADDING)
        if text.startswith(">"):
            entries.append(ListedPattern(number, text[1:].split()))
        elif text and text[0] != "#" and not padded.lstrip().startswith(";"):
            title = " ".join(entries[-1].title)
            letters = letters_in(text) or letters_in(text, names_an_enzyme(title))
            if letters is None:
                raise LineError(number, why_no_pattern(text), title)
            entries[-1].letters += letters
            entries[-1].is_rna |= is_rna(text)
            entries[-1].labels = (*entries[-1].labels, *_labels_in(text))
            check_width(len(entries[-1].letters), number, title)
    for entry in entries:
        if not entry.letters:
            raise LineError(entry.line, "has no matrix and no letters", " ".join(entry.title))
    return entries


def _is_header(text: str) -> bool:
    return ">" in text and text.lstrip(' \t"').startswith(">")


def header_places(lines: Sequence[Line]) -> list[int]:
    return [at for at, (_, text) in enumerate(lines) if _is_header(text)]


def list_lines(source: Iterable[Line], most: int = MOST_CHARACTERS) -> list[Line]:
    """Return all the lines, unless they are too many, or those of a genome."""
    lines: list[Line] = []
    size, header, checked = 0, -1, 0
    for line in source:
        if _is_header(line[1]):
            header, checked = len(lines), size
        lines.append(line)
        size += len(line[1])
        if header >= 0 and size - checked > 10 * MAX_WIDTH:
            _fasta(lines[header:])
            checked = size
        if size > most:
            raise LineError(line[0], f"is past the limit of {most:,} characters")
    return lines


def note_labels(entries: Sequence[ListedPattern]) -> None:
    if labelled := [entry for entry in entries if entry.labels]:
        labels = dict.fromkeys(label for entry in labelled for label in entry.labels)
        listed = first_few(list(map(quoted, labels)), _LABELS_SHOWN)
        where = _which_lines(list(dict.fromkeys(entry.line for entry in labelled)))
        note(f"left out the dyes or other labels {listed}, on {where}")


def pattern_list(lines: Sequence[Line]) -> PatternList:
    """Read a table, or FASTA, or a table and then FASTA."""
    if not (headers := header_places(lines)):
        return _table_patterns(table_of(lines))
    above, records = lines[: headers[0]], lines[headers[0] :]
    words = [re.split(r"[\s,;]+", text) for _, text in above if text.lstrip()[:1] not in "#;"]
    is_title = all(look_of(word) < Look.FLAWED for line in words for word in line)
    listing = PatternList() if is_title else _table_patterns(table_of(above))
    listing.entries += _fasta(records)
    return listing
