"""Tables as Parquet, through pyarrow."""

from collections.abc import Sequence
from typing import IO, Any

from gpuhyper.core.extras import optional_module

_ROW_GROUP_BYTES = 32 << 20


class ParquetFile:
    """Row groups of a fixed number of rows, so that the file does not depend on the chunks."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._writer: Any = None
        self._held: list[Any] = []

    def write(self, table: Any) -> None:
        if self._writer is None:
            parquet = optional_module("pyarrow.parquet", "tables")
            self._writer = parquet.ParquetWriter(self._file, table.schema, compression="zstd")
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
