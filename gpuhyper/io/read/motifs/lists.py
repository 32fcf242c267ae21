"""Read named strings of letters, from a table or from FASTA."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import chain, filterfalse

from gpuhyper.core.errors import counted, quoted
from gpuhyper.io.read.motifs.cells import (
    BARE_LETTERS,
    PRIME,
    Look,
    filled,
    is_missing,
    is_plain,
    is_rna,
    letters_in,
    look_of,
    names_an_enzyme,
    sure_bases_in,
    why_no_pattern,
)
from gpuhyper.io.read.motifs.columns import Layout, layout_of
from gpuhyper.io.read.motifs.lines import Line, LineError, check_width
from gpuhyper.io.read.motifs.table import SPACES, Cells, Table, column_of, table_of
from gpuhyper.model.motif import MAX_COLUMNS, MAX_WIDTH

MOST_CHARACTERS = 10 * MAX_COLUMNS

_SPREADSHEET_PADDING = ' \t,;"'


@dataclass(slots=True)
class Entry:
    line: int
    title: Sequence[str]
    letters: str = ""
    is_rna: bool = False  # its only U may have been in brackets


@dataclass
class Listing:
    entries: list[Entry] = field(default_factory=list)
    headings: str = ""  # those of the patterns and their names
    has_one_column: bool = True
    account: str = ""  # what was taken, where there was anything to choose


def _lines(numbers: Sequence[int]) -> str:
    more = f" and {len(numbers) - 3:,} more" if len(numbers) > 3 else ""
    return f"line{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers[:3]))}{more}"


def _columns(numbers: Sequence[int], header: Cells | None) -> str:
    shown = [quoted(header.at(at)) if header and header.at(at) else str(at + 1) for at in numbers]
    return f"column{'s' * (len(numbers) > 1)} {' and '.join(shown)}"


def _ending(header: Cells | None, column: int, number: int) -> str:
    """Return a heading as the ending of an ID: `Forward (5'-3')` gives `_Forward`."""
    words = re.split(rf"[(\[]|5{PRIME}", header.at(column))[0].split() if header else []
    return f"_{'_'.join(words) or number}"


def _row_entries(row: Cells, layout: Layout, separator: str) -> list[Entry]:
    given = list(filterfalse(is_missing, row.cells))
    places, names = layout.patterns, layout.names
    if len(row.cells) == 1 == len(given) and look_of(given[0]) > Look.WORD:
        places, names = [0], [[]]  # a pattern with no name, among named ones
    entries = []
    for number, (at, columns) in enumerate(zip(places, names, strict=True), 1):
        cell, title = row.at(at), [row.at(column) for column in columns if row.at(column)]
        is_subtitle = at == 0 and given == [cell] and look_of(cell) == Look.TEXT
        if is_missing(cell) or (is_subtitle and layout.header and len(layout.header.cells) > 1):
            continue
        letters = letters_in(cell) or letters_in(cell, any(map(names_an_enzyme, row.cells)))
        if letters is None:
            raise LineError(row.line, why_no_pattern(cell), title[0] if title else None)
        check_width(len(letters), row.line, " ".join(title))
        if title and names.count(columns) > 1:
            title[0] += _ending(layout.header, at, number)
        entries.append(Entry(row.line, title, letters, is_rna(cell)))
    if not entries and given and (separator == SPACES or max(map(look_of, given)) >= Look.FLAWED):
        where = _columns(layout.patterns, layout.header)
        cause = f"found {quoted(' '.join(given))}, with no pattern in {where} as the others have"
        raise LineError(row.line, cause + "; move it there, or start the line with #")
    return entries


def _column_entries(layout: Layout) -> list[Entry] | None:
    """Do what `_row_entries` does a column at a time, if every pattern is there and is bare."""
    rows, entries = layout.rows, []
    lines = [line for line, _ in rows]
    for number, (at, columns) in enumerate(zip(layout.patterns, layout.names, strict=True), 1):
        letters = column_of(rows, at)
        if not all(map(BARE_LETTERS.fullmatch, letters)) or len(filled(letters)) < len(rows):
            return None
        names = [column_of(rows, column) for column in columns]
        titles = list(zip(*names, strict=True)) or [()] * len(rows)
        if not all(map(all, names)):
            titles = [tuple(filter(None, title)) for title in titles]
        if layout.names.count(columns) > 1:
            ending = _ending(layout.header, at, number)
            titles = [title and (title[0] + ending, *title[1:]) for title in titles]
        entries.append(map(Entry, lines, titles, letters))
    return list(chain.from_iterable(zip(*entries, strict=True)))


def _check_words(entries: Sequence[Entry]) -> None:
    """Refuse a word such as `unknown` that is made of IUPAC letters by chance."""
    if is_plain("".join([entry.letters for entry in entries])):
        return
    has_capitals = any(entry.letters.isupper() for entry in entries)
    for entry in entries:
        word = entry.letters
        if is_plain(word) or 5 * sure_bases_in(word) >= 2 * len(word):
            continue
        if look_of(word) <= Look.WORD and (
            "O" in word.upper() or (has_capitals and not word.isupper())
        ):
            cause = f"found {quoted(word)}, which looks like a word; leave the cell empty"
            advice = ", or give a pattern in upper-case IUPAC letters"
            raise LineError(entry.line, cause + advice, next(iter(entry.title), None))


def listing_in(table: Table) -> Listing:
    if not table.rows:
        return Listing()
    layout = layout_of(table)
    entries = _column_entries(layout) or [
        entry for row in layout.rows for entry in _row_entries(row, layout, table.separator)
    ]
    _check_words(entries)
    header, names = layout.header, list(dict.fromkeys(at[0] for at in layout.names if at))
    used = {entry.line for entry in entries} | {header.line if header else 0}
    unused = [row.line for row in table.rows if row.line not in used]
    headings = " ".join(header.at(at) for at in layout.patterns + names) if header else ""
    listing = Listing(entries, headings, len(layout.patterns) == 1)
    is_bare = len(entries) == len(table.rows) and all(
        row.cells == [entry.letters] for row, entry in zip(table.rows, entries, strict=True)
    )
    if entries and not is_bare:
        first = entries[0]
        listing.account = (
            f"took {counted(len(entries), 'pattern')} from {_columns(layout.patterns, header)}"
            + (f", named by {_columns(names, header)}" if names else "")
            + f"; the first is {quoted(first.letters)}"
            + (f", named {quoted(first.title[0])}" if first.title else "")
            + (f"; found no pattern on {_lines(unused)}" if unused else "")
        )
    return listing


def _fasta(lines: Sequence[Line]) -> list[Entry]:
    entries: list[Entry] = []
    for number, padded in lines:
        text = padded.strip(_SPREADSHEET_PADDING)
        if text.startswith(">"):
            entries.append(Entry(number, text[1:].split()))
        elif text and text[0] != "#" and not padded.lstrip().startswith(";"):
            title = " ".join(entries[-1].title)
            letters = letters_in(text) or letters_in(text, names_an_enzyme(title))
            if letters is None:
                raise LineError(number, why_no_pattern(text), title)
            entries[-1].letters += letters
            entries[-1].is_rna |= is_rna(text)
            check_width(len(entries[-1].letters), number, title)
    for entry in entries:
        if not entry.letters:
            raise LineError(entry.line, "has no matrix and no letters", " ".join(entry.title))
    return entries


def listing_of(source: Iterable[Line]) -> Listing:
    lines: list[Line] = []
    size, headers = 0, []
    for line in source:
        if line.text.lstrip(' \t"').startswith(">"):
            headers.append((len(lines), size))
        lines.append(line)
        size += len(line.text)
        if headers and size - headers[-1][1] > 10 * MAX_WIDTH:  # a genome is refused at once
            _fasta(lines[headers[-1][0] :])
            headers.append((headers[-1][0], size))
        if size > MOST_CHARACTERS:
            raise LineError(line.number, f"is past the limit of {MOST_CHARACTERS:,} characters")
    if not headers:
        return listing_in(table_of(lines))
    above, records = lines[: headers[0][0]], lines[headers[0][0] :]
    words = [re.split(r"[\s,;]+", text) for _, text in above if text.lstrip()[:1] not in "#;"]
    is_title = all(look_of(word) < Look.FLAWED for line in words for word in line)
    listing = Listing() if is_title else listing_in(table_of(above))
    listing.entries += _fasta(records)
    return listing
