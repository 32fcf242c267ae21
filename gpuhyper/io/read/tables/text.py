"""A table in a file: most blocks of lines are split at once, and untidy ones line by line."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, islice
from operator import itemgetter

from gpuhyper.core.errors import InputError, counted, note, quoted
from gpuhyper.io.read.tables.blocks import BLOCK_ROWS, RowBlock
from gpuhyper.io.read.tables.cells import (
    SPACES,
    are_digits,
    is_total,
    separators_in,
    split,
    split_all,
)
from gpuhyper.io.read.tables.columns import (
    SAMPLED_ROWS,
    Row,
    cell_at,
    find_columns,
    in_layout,
    what_is_needed,
)
from gpuhyper.io.read.tables.head import LONGEST_SAMPLE, TableHead, could_be_row, header_in
from gpuhyper.io.read.tables.layouts import Layout, Schema

NO_TEXT_TABLES = {  # by their first bytes
    b"PK\3\4": "a workbook or a zip archive; save it as tab-separated text",
    b"\xd0\xcf\x11\xe0": "a workbook; save it as tab-separated text",
    b"PAR1": "Parquet; save it as text, or give it in Python as a data frame",
}


def _is_of_totals(cells: Row) -> bool:
    return is_total(next(filter(None, cells), ""))


class TextTable:
    """A table in a file. `layout` is that of a file which says what format it is."""

    def __init__(
        self, lines: Iterator[list[str]], label: str, schema: Schema, layout: Layout | None = None
    ) -> None:
        self.label, self._schema = label, schema
        head = TableHead(lines, schema)
        self._header, self._separator = head.header, head.separator
        first = [block for block in islice(head.rest, 2) if block[1]]
        self._rest = chain(first, head.rest)
        texts = islice(filter(could_be_row, chain(*(block[1] for block in first))), SAMPLED_ROWS)
        rows = (split(line[:LONGEST_SAMPLE], self._separator) for line in texts)
        sample = [row for row in rows if row != self._header and not _is_of_totals(row)]
        found = find_columns(self._header, sample, schema, label)
        if layout and not (found and found.has_header):
            found = in_layout(layout, sample, schema)
        if found is None and not sample:
            raise InputError(f"{label}: holds no {schema.noun}; {what_is_needed(schema, sample)}")
        if found is None:
            raise RowBlock(label, {}, *first[0]).fault(0, what_is_needed(schema, sample))
        self.columns, self._width = found, min(map(len, sample), default=0)
        if titles := head.titles:
            lines_above = counted(len(titles), "line")
            note(f"{label}: passed over {lines_above} above the rows, such as {quoted(titles[0])}")
        self._commented = 0
        self._places: dict[str, int] = {}
        self._essential = found.places.keys() - {*schema.extras.split(), "attributes"}

    def blocks(self, places: Mapping[str, int]) -> Iterator[RowBlock]:
        self._places = dict(places)
        for numbers, lines in self._rest:
            for start in range(0, len(lines), BLOCK_ROWS):
                some = slice(start, start + BLOCK_ROWS)
                block = RowBlock(self.label, {}, numbers[some], lines[some])
                cells = self._plain_cells(lines[some])
                yield block.changed(**cells) if cells else self._line_by_line(block)
        if self._commented:
            note(f"{self.label}: passed over {counted(self._commented, 'row')} marked as a comment")

    @property
    def _needed(self) -> int:
        return 1 + max(map(self._places.__getitem__, self._essential))

    def _plain_cells(self, lines: list[str]) -> dict[str, Sequence[str]] | None:
        """Split lines all at once, or return None if any needs a closer look."""
        rows = split_all(lines, self._separator, max(self._places.values()) + 1)
        if rows is None:
            return None
        shortest, longest = min(map(len, rows)), max(map(len, rows))
        if shortest < self._needed:
            return None
        firsts = set(map(itemgetter(0), rows)) - {""}
        if not all(map(could_be_row, firsts)) or any(map(is_total, firsts)):
            return None
        cells: dict[str, Sequence[str]] = {}
        for role, at in self._places.items():
            if at >= longest:
                continue
            if at >= shortest:
                return None
            column = list(map(itemgetter(at), rows))
            if '"' in (text := "".join(column)):
                return None
            cells[role] = list(map(str.strip, column)) if " " in text else column
        keys, heading = cells[self.columns.key_role], self.columns.heading(self.columns.key_role)
        is_plain = are_digits(cells["start"]) if "start" in cells else heading not in keys
        return cells if is_plain and all(keys) else None

    def _is_whole(self, cells: Row) -> bool:
        """Say whether a line, split so, has all that a row needs."""
        if len(cells) < self._needed or cells == self._header:
            return False
        key, start = cells[self._places[self.columns.key_role]], self._places.get("start")
        return bool(key) and (start is None or (" " not in key and cells[start][:1].isdigit()))

    def _is_another_header(self, block: RowBlock, row: int, line: str) -> bool:
        """Pass over the header of a table that was joined on, and follow its order."""
        if (found := header_in(line, self._schema)) is None:
            return split(line, self._separator) == self._header
        headings, old = found[0], self._header or ()
        if sorted(headings) == sorted(old):
            shift = len(self.columns.headings) == len(old) + 1  # R's row names have no heading
            moved = {at + shift: headings.index(text) + shift for at, text in enumerate(old)}
            self._places = {role: moved.get(at, at) for role, at in self._places.items()}
            self._header = headings
            return True
        new = find_columns(headings, (), self._schema, self.label)
        if found[1] != SPACES and any(
            not new or new.places.get(role) != self._places[role] for role in self._essential
        ):
            raise block.fault(row, "another table starts here, with other columns; part the two")
        return True

    def _cells_of(self, block: RowBlock, row: int, line: str) -> Row | None:
        """Return a line's cells, however it was typed, or None if it is no row."""
        if not could_be_row(line):
            self._is_another_header(block, row, line := line[:LONGEST_SAMPLE])
            if "start" in self._places:
                self._commented += self._is_whole(split(line, self._separator))
            return None
        is_whole = self._is_whole(cells := split(line, self._separator))
        key = cell_at(cells, self._places[self.columns.key_role])
        if _is_of_totals(cells) and (not is_whole or key.isdigit()):
            return ()
        if is_whole:
            return cells
        fewest = self._width if len(cells) >= self._width else 0  # or an empty cell would vanish
        for separator in separators_in(line):
            if len(other := split(line, separator)) >= fewest and self._is_whole(other):
                return other
        if self._is_another_header(block, row, line[:LONGEST_SAMPLE]):
            return None
        if len(cells) < self._needed:
            expected = ", ".join(filter(None, self.columns.headings[: self._needed]))
            raise block.fault(row, f"expected {self._needed} columns or more: {expected}")
        return cells

    def _line_by_line(self, block: RowBlock) -> RowBlock:
        rows, is_kept = [], []
        for row, line in enumerate(block.lines or ()):
            is_kept.append((cells := self._cells_of(block, row, line)) is not None)
            if cells is not None:
                rows.append([cell_at(cells, at) for at in self._places.values()])
        columns = list(zip(*rows, strict=True)) or [()] * len(self._places)
        cells_by_role = dict(zip(self._places, columns, strict=True))
        return block.only(is_kept)._replace(cells=cells_by_role)
