"""Tables are written as Parquet, through pyarrow."""

from collections.abc import Sequence
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from gpuhyper.core.arrow import arrow_numbers, arrow_strings
from gpuhyper.core.extras import optional_module
from gpuhyper.io.write.in_order import InOrder
from gpuhyper.io.write.parquet_footer import MAGIC, ending, row_group_of
from gpuhyper.model.hits import Hits
from gpuhyper.model.table import stored_columns

_ROW_GROUP_BYTES = 32 << 20
_MOST_THREADS = 16  # each holds a row group twice
_FEW_STRINGS = ("motif", "name", "sequence", "strand")  # columns that go as dictionaries


def _settings(table: Any) -> dict[str, Any]:
    """Return the encodings that suit each column. A dictionary for all takes twice as long."""
    names = table.column_names
    if "site" not in names:
        return {"compression": "zstd"}
    places = [name for name in ("start", "end") if name in names and table[name].type == "int64"]
    return {
        "compression": {name: "snappy" if name == "site" else "zstd" for name in names},
        "use_dictionary": [name for name in names if name not in (*places, "site")],
        "column_encoding": dict.fromkeys(places, "DELTA_BINARY_PACKED"),
        # Only these are in order, so only their ranges let a reader skip row groups.
        "write_statistics": [name for name in names if name in (*places, "sequence")],
    }


def arrow_of(result: Any) -> Any:
    """Convert a batch. Names stay as dictionaries, which spares copying and hashing them."""
    if not isinstance(result, Hits):
        return result.to_arrow()
    arrow, columns = optional_module("pyarrow", "tables"), stored_columns(result)
    coded = [name for name in result.columns if name in _FEW_STRINGS]
    table = result[[name for name in result.columns if name not in coded]].to_arrow()
    for name in coded:
        texts = columns[name]
        texts = texts.compact() if len(texts) < len(texts.bounds) else texts
        index = arrow_numbers(texts.index.astype(np.int32, copy=False))
        column = arrow.DictionaryArray.from_arrays(index, arrow_strings(texts), safe=False)
        table = table.add_column(result.columns.index(name), name, column)
    return table


def _numbers_of(array: Any) -> NDArray[np.int32]:
    return np.frombuffer(array.buffers()[1], np.int32, len(array), 4 * array.offset)


def _in_one_piece(column: Any) -> Any:
    """Join a column's pieces. A dictionary gets the strings that are used, sorted and once each."""
    arrow, compute = (optional_module(name, "tables") for name in ("pyarrow", "pyarrow.compute"))
    if not arrow.types.is_dictionary(column.type):
        return column.combine_chunks()
    column = column.unify_dictionaries().combine_chunks()
    index = _numbers_of(column.indices)
    used = np.flatnonzero(np.bincount(index))
    strings = column.dictionary.take(arrow_numbers(used))
    distinct = strings.unique().sort()
    places = np.zeros(len(column.dictionary), np.int32)
    places[used] = _numbers_of(compute.index_in(strings, distinct))
    renumbered = arrow_numbers(places.take(index))
    return arrow.DictionaryArray.from_arrays(renumbered, distinct, safe=False)


def _encoded(table: Any, **options: Any) -> memoryview:
    sink = optional_module("pyarrow", "tables").BufferOutputStream()
    options |= _settings(table) | {"row_group_size": max(len(table), 1), "write_page_index": False}
    optional_module("pyarrow.parquet", "tables").write_table(table, sink, **options)
    return memoryview(sink.getvalue()).cast("B")


def _row_group(table: Any) -> memoryview:
    joined = table.from_arrays(list(map(_in_one_piece, table.columns)), table.column_names)
    return _encoded(joined, store_schema=False)


class ParquetFile:
    """Its row groups have a fixed number of rows, so that it does not depend on the chunks."""

    def __init__(self, file: IO[bytes], threads: int) -> None:
        self._file, self._encoding = file, InOrder(self._append, min(threads, _MOST_THREADS))
        self._held: list[Any] = []
        self._groups: list[bytes] = []
        self._rows, self._size = 0, len(MAGIC)

    def write(self, table: Any) -> None:
        if not self._held:
            self._file.write(MAGIC)
        self._held.append(table)
        self._rows += len(table)
        group = max(_ROW_GROUP_BYTES // (8 * table.num_columns), 1)
        if sum(map(len, self._held)) >= group:
            rest = _joined(self._held)
            while len(rest) >= group:
                self._encoding.submit(_row_group, rest[:group])
                rest = rest[group:]
            self._held = [rest]

    def _append(self, encoded: memoryview) -> None:
        pages, group = row_group_of(encoded, self._size, len(self._groups))
        self._file.write(pages)
        self._groups.append(group)
        self._size += len(pages)

    def close(self) -> None:
        if not self._held:
            return
        if len(rest := _joined(self._held)):
            self._encoding.submit(_row_group, rest)
        self._encoding.settle()
        # Readers get plain strings, as from `to_arrow`.
        plain = [f.with_type(getattr(f.type, "value_type", f.type)) for f in rest.schema]
        empty = rest.from_batches([], optional_module("pyarrow", "tables").schema(plain))
        self._file.write(ending(_encoded(empty), self._groups, self._rows))


def _joined(tables: Sequence[Any]) -> Any:
    return optional_module("pyarrow", "tables").concat_tables(tables)
