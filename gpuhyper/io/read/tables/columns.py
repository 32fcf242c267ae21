"""Find which column has which role: by the headings, or else by what the first rows hold."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from gpuhyper.core.errors import InputError, note, quoted
from gpuhyper.io.read.tables.cells import position_of
from gpuhyper.io.read.tables.layouts import (
    BED,
    BY_CONTENT,
    LOCUS,
    ROLE_OF_WORD,
    ROW_NAMES_FIRST,
    Layout,
    Schema,
)
from gpuhyper.model.variants import NO_LETTERS

Row = Sequence[str]

SAMPLED_ROWS = 100

# What R, pandas, Polars and Arrow call the columns of a file that has no header.
_AUTOMATIC = re.compile(r"(v|x|f|column_?)?\d+|<index>|", re.I)
_UNNAMED = re.compile(r"|x|unnamed: 0|\.\.\.1|__index_level_0__", re.I)
_WORDS = re.compile("(?:tx|geno|gene)(?=start|end)|[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
_RSID = re.compile(r"rs\d+")
_ROWS_THAT_TELL = 20


class Columns(NamedTuple):
    """A table's headings and first rows, and the column that has each role."""

    headings: Sequence[str]  # its own, or its layout's
    places: Mapping[str, int]  # by role
    layout: Layout | None
    has_header: bool
    sample: Sequence[Row]
    is_frame: bool = False

    @property
    def key_role(self) -> str:
        """The role that says which sequence a row is on."""
        return next(role for role in ("sequence", *BY_CONTENT) if role in self.places)

    def heading(self, role: str) -> str:
        return cell_at(self.headings, self.places[role]) if role in self.places else ""

    def sampled(self, role: str) -> list[str]:
        at = self.places.get(role)
        return [] if at is None else [cell_at(row, at) for row in self.sample]

    @property
    def starts_as_bed(self) -> bool:
        return [self.places.get(role) for role in ("sequence", "start", "end")] == [0, 1, 2]


class _RowsFitting(NamedTuple):
    """How many sampled rows bear out one reading of the columns. The greater is the better."""

    look_right: int  # in every cell
    in_order: int  # of those, with an end that goes with the start


def cell_at(row: Row, at: int) -> str:
    return row[at] if at < len(row) else ""


def key_of(heading: str) -> str:
    """Return a heading as the synonyms are spelled."""
    return re.sub(r"\(.*|\.exposure$|[\W_]", "", heading.lower())


def is_unnamed(heading: str) -> bool:
    return bool(_UNNAMED.fullmatch(heading))


def _roles_by_word(heading: str, schema: Schema) -> set[str]:
    roles = {ROLE_OF_WORD.get(word.lower(), "") for word in _WORDS.findall(heading)} - {""}
    if roles & {"start", "end"}:
        return roles & {"start", "end"}
    if "position" in roles:
        return {"position" if "position" in schema.synonyms else "start"}
    return roles


def _roles_by_synonym(heading: str, schema: Schema) -> list[str]:
    key = key_of(heading)
    return [role for role, synonyms in schema.synonyms.items() if key in synonyms.split()]


def _roles_of(heading: str, schema: Schema) -> set[str]:
    return set(_roles_by_synonym(heading, schema)) or _roles_by_word(heading, schema)


def rivals(columns: Columns, role: str, schema: Schema) -> int:
    """Count the columns that could have had a role."""
    places = range(len(columns.headings))
    if role in BY_CONTENT:
        return sum(_holds(role, at, columns.sample, schema) for at in places)
    return sum(role in _roles_of(columns.headings[at], schema) for at in places)


def _holds(role: str, at: int, sample: Sequence[Row], schema: Schema) -> bool:
    """Say whether most of a column's cells look as those of a role do."""
    matches = [re.fullmatch(schema.contents[role], cell_at(row, at)) for row in sample]
    return any(matches) if len(sample) < 3 else 2 * sum(map(bool, matches)) >= len(sample)


def _by_name(headings: Row, sample: Sequence[Row], schema: Schema) -> dict[str, int] | None:
    """Find by their headings the columns of the first of the schema's needs, and its extras."""
    keys = list(map(key_of, headings))
    roles = [_roles_of(text, schema) for text in headings[:3]]
    is_bed = schema.goes_by_order and roles[1:] == [{"start"}, {"end"}]

    def candidates(role: str) -> Iterator[int]:
        if is_bed and role in ("start", "end"):
            yield 1 + (role == "end")
        for synonym in schema.synonyms[role].split():
            yield from (at for at, key in enumerate(keys) if key == synonym)
        if role in BY_CONTENT:
            yield from range(len(keys))
        elif role in ROLE_OF_WORD.values():
            found = [at for at, text in enumerate(headings) if role in _roles_by_word(text, schema)]
            is_annotation = is_bed and role == "sequence" and keys[0] and not roles[0]
            yield from [0] if found and is_annotation else found

    def take(role: str, places: dict[str, int]) -> bool:
        for at in candidates(role):
            is_free = role in ("name", "summit") or at not in places.values()
            if is_free and (role not in BY_CONTENT or _holds(role, at, sample, schema)):
                places[role] = at
                return True
        return False

    for need in schema.needs:
        places: dict[str, int] = {}
        if all(take(role, places) for role in need.split()):
            for role in schema.extras.split():
                take(role, places)
            return places
    return None


def is_header(cells: Row, schema: Schema) -> bool:
    """Say whether these headings alone place all that is needed."""
    return len(cells) > 2 and _by_name(cells, (), schema) is not None


def _is_in_order(row: Row, places: Mapping[str, int]) -> bool:
    """Say whether a row's end goes with its start: it is not before it, and spans any REF."""
    if "end" not in places or "start" not in places:
        return True
    with suppress(ValueError):
        start, end = (position_of(cell_at(row, places[role])) for role in ("start", "end"))
        allele = places.get("ref", places.get("alleles"))
        if allele is None:
            return start <= end
        ref = cell_at(row, allele).partition("/")[0]
        return end - start - len(ref) in (-2 * (ref == NO_LETTERS), -1, 0)
    return False


def _fit(cells: Mapping[int, str], places: Mapping[str, int], rows: Sequence[Row]) -> _RowsFitting:
    """Count the rows whose cells match these patterns, which are given by column."""
    last = max((at for at, pattern in cells.items() if pattern), default=0)
    fitting = [
        row
        for row in rows
        if last < len(row) and all(re.fullmatch(cells[at], cell_at(row, at)) for at in cells)
    ]
    return _RowsFitting(len(fitting), sum(_is_in_order(row, places) for row in fitting))


def _fit_by_role(columns: Columns, schema: Schema) -> _RowsFitting:
    roles = columns.places.keys() & schema.contents.keys() - set(schema.extras.split())
    patterns = {columns.places[role]: schema.contents[role] for role in roles}
    return _fit(patterns, columns.places, columns.sample[:_ROWS_THAT_TELL])


def _has_row_names(headings: Row, sample: Sequence[Row]) -> bool:
    """Say whether the rows could start with a name that the header leaves out, as R's do."""
    firsts = {row[0] for row in sample if len(row) == len(headings) + 1 and row[-1]}
    is_chromosome = any(re.fullmatch(r"chr\w{1,2}", first) for first in firsts)
    return len(firsts) == len(sample) > 0 and not is_chromosome


def _under_header(headings: Row, sample: Sequence[Row], schema: Schema) -> Columns | None:
    shifted = [["", *headings]] if _has_row_names(headings, sample) else []
    readings = [
        Columns(aligned, places, None, True, sample)
        for aligned in (*shifted, headings, list(filter(None, headings)))
        if (places := _by_name(aligned, sample, schema))
    ]
    if not readings:
        return None
    columns = max(readings, key=lambda reading: _fit_by_role(reading, schema))
    return columns._replace(layout=_marked_layout(columns, schema))


def _marked_layout(columns: Columns, schema: Schema) -> Layout | None:
    lowered = [heading.lower() for heading in columns.headings]
    is_bed6 = columns.starts_as_bed and columns.places.get("strand") == 5  # whatever it names
    for layout in schema.layouts:
        is_marked = all(any(re.fullmatch(mark, text) for text in lowered) for mark in layout.marks)
        if layout.marks and is_marked and not (is_bed6 and layout.first == 1):
            return layout
    return None


@cache
def _bare_columns(bare: str, schema: Schema) -> tuple[list[str], dict[str, int], dict[int, str]]:
    """Return a layout's headings, the places of its roles, and the patterns of its cells."""
    headings, places, patterns = bare.replace("|", "").split(), {}, {}
    for at, heading in enumerate(headings):
        role = next(iter(_roles_by_synonym(heading, schema)), "")
        if role not in ("", "number", "nothing", *BY_CONTENT):
            places[role] = at
        pattern = schema.contents.get(heading, schema.contents.get(role))
        if pattern is not None and at < len(bare.partition("|")[0].split()):
            patterns[at] = pattern
    return headings, places, patterns


def in_layout(layout: Layout, sample: Sequence[Row], schema: Schema, skipped: int = 0) -> Columns:
    """Return the columns of a table that has this layout, after so many other columns."""
    headings, places, _ = _bare_columns(layout.bare, schema)
    shifted = {role: at + skipped for role, at in places.items()}
    return Columns([""] * skipped + headings, shifted, layout, False, sample)


def _by_content(sample: Sequence[Row], schema: Schema, skipped: int = 0) -> Columns | None:
    """Return the layout without a header that fits best, if any fits at all."""
    while sample and all(skipped < len(row) and not row[skipped] for row in sample):
        skipped += 1
    rows, best, most = [row[skipped:] for row in sample[:_ROWS_THAT_TELL]], None, (0, 0)
    for layout in filter(lambda layout: layout.bare, schema.layouts):
        _, places, patterns = _bare_columns(layout.bare, schema)
        if (fit := _fit(patterns, places, rows)) > most:
            best, most = layout, fit
    return best and in_layout(best, sample, schema, skipped)


def is_row(cells: Row, headings: Row | None, schema: Schema) -> bool:
    """Say whether these cells could be a row, under these headings or without any."""
    named = headings and _under_header(headings, [cells], schema)
    if (named and _fit_by_role(named, schema).look_right) or _by_content([cells], schema):
        return True
    is_indexed = bool(headings) and _by_content([cells], schema, 1) is not None
    return is_indexed or _under_header([""] * len(cells), [cells], schema) is not None


def _agrees(headings: Row, columns: Columns, schema: Schema) -> bool:
    """Say whether no heading tells against the role that a layout would give its column."""
    roles = {at: role for role, at in columns.places.items()}
    for at, heading in enumerate(headings):
        known, role = _roles_of(heading, schema), roles.get(at)
        is_essential = role not in (None, "strand", "name")
        if is_essential and known and not known & {role, "name" if role == "sequence" else role}:
            return False
        if role == "name" and known & {"start", "end"}:
            return False
    return True


def _refuse_row_numbers(columns: Columns, schema: Schema, label: str) -> None:
    """Refuse rows such as `0,1,180,230`, unless it is plain that they are BED."""
    rows = columns.sample[:_ROWS_THAT_TELL]
    numbers = [[str(first + n) for n in range(len(rows))] for first in (0, 1)]
    is_numbered = len(rows) > 1 and [row[0] for row in rows] in numbers
    if columns.layout is BED and (is_numbered or columns.has_header):
        _, places, patterns = _bare_columns(ROW_NAMES_FIRST.bare, schema)
        if _fit(patterns | {1: r"[1-9]\d?"}, places, rows).in_order == len(rows):
            raise InputError(
                f"{label}: the first column could be the chromosome or the row's number; give "
                "it a header that names the columns chrom, start and end"
            )


def shown(headings: Row) -> str:
    return quoted(", ".join(headings), 120)


def what_is_needed(schema: Schema, sample: Sequence[Row]) -> str:
    cells = [cell for row in sample[:1] for cell in row]
    is_placed = sum(map(str.isdigit, cells)) >= 2 or any(map(re.compile(LOCUS).fullmatch, cells))
    is_bare_rsid = not is_placed and any(map(_RSID.fullmatch, cells))
    hint = "an rsID does not say where a variant is, so positions are needed: " * is_bare_rsid
    return f"{hint}{schema.noun} need {schema.needed}"


def find_columns(
    headings: Row | None, sample: Sequence[Row], schema: Schema, label: str
) -> Columns | None:
    """Return the columns, or None if nothing fits and there is no header to complain of."""
    is_indexed = bool(headings and (is_unnamed(headings[0]) or _has_row_names(headings, sample)))
    if headings and all(_AUTOMATIC.fullmatch(text) for text in headings[is_indexed:]):
        headings = None
    named = headings and _under_header(headings, sample, schema)
    is_by_content = named and not named.places.keys().isdisjoint(BY_CONTENT)
    if named and not is_by_content and (not sample or _fit_by_role(named, schema).look_right):
        return named
    bare = (is_indexed and _by_content(sample, schema, 1)) or _by_content(sample, schema)
    if bare and not headings:
        _refuse_row_numbers(bare, schema, label)
        return bare
    if not headings:
        unnamed = _under_header([""] * max(map(len, sample), default=0), sample, schema)
        return unnamed and unnamed._replace(has_header=False)
    aligned = ["", *headings] if _has_row_names(headings, sample) else headings
    if bare and _agrees(aligned, bare, schema) and _fit_by_role(bare, schema).in_order:
        _refuse_row_numbers(bare._replace(has_header=True), schema, label)
        taken = [bare.headings[at] for at in sorted(bare.places.values()) if at < len(aligned)]
        note(
            f"{label}: its header {shown(headings)} is not known, so the columns are taken by "
            f"their order, as {shown(taken)}; name them if they are not"
        )
        extras = _by_name(aligned, (), replace(schema, needs=("",))) or {}  # with no role needed
        return bare._replace(headings=aligned, places={**bare.places, **extras}, has_header=True)
    if not named and not is_indexed and not _roles_of(headings[0], schema):
        named = _under_header(["chrom", *headings[1:]], sample, schema)
        if named and all(map(str.isdigit, named.sampled("sequence"))):
            named = None  # they could be the rows' numbers
        elif named:
            note(f"{label}: its first column, {quoted(headings[0])}, is taken as the chromosome")
    if not named:
        needed = what_is_needed(schema, sample)
        raise InputError(f"{label}: has the columns {shown(headings)}; {needed}")
    return named
