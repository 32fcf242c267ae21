"""Tables are written as Parquet, through pyarrow."""

from collections.abc import Sequence
from typing import IO, Any

from gpuhyper.core.extras import optional_module

_ROW_GROUP_BYTES = 32 << 20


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


class ParquetFile:
    """Its row groups have a fixed number of rows, so that it does not depend on the chunks."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._writer: Any = None
        self._held: list[Any] = []

    def write(self, table: Any) -> None:
        if self._writer is None:
            parquet = optional_module("pyarrow.parquet", "tables")
            self._writer = parquet.ParquetWriter(self._file, table.schema, **_settings(table))
        self._held.append(table)
        group = max(_ROW_GROUP_BYTES // (8 * table.num_columns), 1)
        if sum(map(len, self._held)) >= group:
            rest = _joined(self._held)
            while len(rest) >= group:
                self._writer.write_table(rest[:group].combine_chunks())
                rest = rest[group:]
            self._held = [rest]

    def close(self) -> None:
        if self._writer is not None:
            self._writer.write_table(_joined(self._held).combine_chunks())
            self._writer.close()


def _joined(tables: Sequence[Any]) -> Any:
    return optional_module("pyarrow", "tables").concat_tables(tables)
