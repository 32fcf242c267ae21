"""Tables that are already in Python: data frames, our own tables, and plain rows."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice, zip_longest
from typing import Any

import numpy as np

from gpuhyper.core.errors import InputError, quoted
from gpuhyper.io.read.tables.blocks import BLOCK_ROWS, RowBlock
from gpuhyper.io.read.tables.cells import is_total, text_of
from gpuhyper.io.read.tables.columns import (
    SAMPLED_ROWS,
    Columns,
    Row,
    cell_at,
    find_columns,
    is_row,
    shown,
    what_is_needed,
)
from gpuhyper.io.read.tables.layouts import Layout, Schema
from gpuhyper.model.labelled import is_data_frame
from gpuhyper.model.table import Table

RowChange = Callable[[Sequence[Any]], Sequence[Any]]

INDEX = "<index>"  # the heading of a pandas index that holds places

_OUR_OWN = Layout("gpuhyper", 0, is_standard=True)


def _listed(values: Any) -> list[Any]:
    """Return a column of NumPy, pandas, Polars or Arrow as Python's values."""
    for method in ("to_pylist", "tolist", "to_list"):
        if hasattr(values, method):
            return getattr(values, method)()
    return list(values)


def _sampled_columns(headings: Row | None, rows: Iterable[Any], schema: Schema) -> Columns:
    texts = (list(map(text_of, row)) for row in rows)
    sample = [cells for cells in texts if not is_total(cell_at(cells, 0))]
    found = find_columns(headings, sample, schema, schema.noun)
    if found is None:
        first = quoted(", ".join(sample[0]) if sample else "", 60)
        raise InputError(f"found {first} among the {schema.noun}; {what_is_needed(schema, sample)}")
    return found


def text_rows(frame: Any) -> Iterator[Sequence[str]]:
    """Yield a frame's headings, unless they are only numbers, and then its rows."""
    if getattr(getattr(frame, "index", None), "inferred_type", "") == "string":
        frame = frame.reset_index(names=frame.index.name or "name", allow_duplicates=True)
    headings, columns = _columns_of(frame, None)
    if not all(map(str.isdigit, headings)):
        yield headings
    yield from zip(*(map(text_of, _listed(column)) for column in columns), strict=True)


def _columns_of(frame: Any, schema: Schema | None) -> tuple[list[str], list[Any]]:
    """Return the headings and the columns, with pandas's index last if the schema can use it."""
    if isinstance(frame, Table):
        return list(frame.columns), [frame[name] for name in frame.columns]
    if hasattr(frame, "column_names"):
        return list(frame.column_names), list(frame.columns)
    if hasattr(frame, "get_columns"):
        return list(frame.columns), frame.get_columns()
    frame = frame.to_pandas() if hasattr(frame, "to_pandas") else frame
    pairs = [(heading, column.array) for heading, column in frame.items()]
    for level in map(frame.index.get_level_values, range(frame.index.nlevels)) if schema else ():
        firsts = map(text_of, level[:SAMPLED_ROWS].tolist())
        if schema and any(re.fullmatch(schema.contents["place"], text) for text in firsts):
            pairs.append((INDEX, level))
        elif isinstance(level.name, str) and level.name.lower() not in ("name", "region"):
            pairs.append((level.name, level))
    return [str(heading) for heading, _ in pairs], [column for _, column in pairs]


class FrameTable:
    """A data frame of pandas, Polars or Arrow, or a `Table`."""

    def __init__(self, frame: Any, schema: Schema) -> None:
        self.label, self._rows = schema.noun, len(frame)
        headings, self._columns = _columns_of(frame, schema)
        is_numbered = all(heading.isdigit() for heading in headings if heading != INDEX)
        if not is_numbered and is_row(headings, None, schema):
            raise InputError(
                f"the {schema.noun}' column names, {shown(headings)}, look like their first row; "
                "read the file without a header, or give its path"
            )
        firsts = (_listed(column[:SAMPLED_ROWS]) for column in self._columns)
        found = _sampled_columns(headings, zip(*firsts, strict=True), schema)
        layout = _OUR_OWN if isinstance(frame, Table) else found.layout
        self.columns = found._replace(layout=layout, is_frame=True)

    def dtype_of(self, at: int) -> np.dtype[Any] | None:
        """Return a column's type, if it holds numbers."""
        dtype = np.asarray(self._columns[at]).dtype
        return dtype if dtype.kind in "biuf" else None

    def blocks(self, places: Mapping[str, int]) -> Iterator[RowBlock]:
        present = {role: at for role, at in places.items() if at < len(self._columns)}
        for start in range(0, self._rows, BLOCK_ROWS):
            stop = min(start + BLOCK_ROWS, self._rows)
            cells = {role: _listed(self._columns[at][start:stop]) for role, at in present.items()}
            yield RowBlock(self.label, cells, range(start + 1, stop + 1))


def _fields(row: Any, keys: Sequence[Any] | None = None) -> Sequence[Any]:
    """Return a row's cells. Those of a mapping are its values for the `keys`, if there are any."""
    if type(row) in (tuple, list):
        return row
    if keys is not None and isinstance(row, Mapping):
        return list(map(row.get, keys))
    is_many = isinstance(row, Iterable | np.void) and not isinstance(row, str | bytes)
    return tuple(row) if is_many else (row,)


class RowsTable:
    """Tuples, which may have named fields, or mappings, or names of places."""

    def __init__(self, rows: Iterable[Any], schema: Schema, completed: RowChange | None) -> None:
        self.label, rest = schema.noun, iter(_listed(rows) if hasattr(rows, "to_pylist") else rows)
        first = list(islice(rest, SAMPLED_ROWS))
        row = first[0] if first else dict.fromkeys(schema.needs[0].split())
        keys = getattr(row, "_fields", None) or getattr(getattr(row, "dtype", None), "names", None)
        self._rows: Iterator[Sequence[Any]] = map(_fields, chain(first, rest))
        if isinstance(row, Mapping):
            keys = list(row)
            self._rows = (_fields(each, keys) for each in chain(first, rest))
        elif completed and not keys:
            self._rows = map(completed, self._rows)
        sample = list(islice(self._rows, SAMPLED_ROWS))
        self._rows = chain(sample, self._rows)
        self.columns = _sampled_columns(keys and list(map(str, keys)), sample, schema)

    def blocks(self, places: Mapping[str, int]) -> Iterator[RowBlock]:
        before, width = 0, max(places.values()) + 1
        while rows := list(islice(self._rows, BLOCK_ROWS)):
            columns = list(islice(zip_longest(*rows), width))
            columns += [(None,) * len(rows)] * (width - len(columns))
            cells = {role: columns[at] for role, at in places.items()}
            yield RowBlock(self.label, cells, range(before + 1, before + len(rows) + 1))
            before += len(rows)


def table_in_memory(
    source: Any, schema: Schema, completed: RowChange | None = None
) -> FrameTable | RowsTable:
    """Return the table of a frame or of rows. Plain rows are `completed`, if that is given."""
    if isinstance(source, Table) or is_data_frame(source):
        return FrameTable(source, schema)
    if not isinstance(source, Iterable):
        raise InputError(f"found {type(source).__name__} where {schema.noun} were expected")
    return RowsTable(source, schema, completed)
