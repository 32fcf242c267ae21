"""What an output format is, and the two that any table can have: TSV and Parquet."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, NamedTuple

from gpuhyper.core.extras import optional_module
from gpuhyper.io.write.compression import COMPRESSED_ENDINGS
from gpuhyper.io.write.files import open_output
from gpuhyper.io.write.rows import header_line, tsv_rows
from gpuhyper.model.table import Table


class Rendered(NamedTuple):
    header: bytes
    body: Any  # bytes, or an Arrow table
    rows: int


@dataclass(frozen=True)
class Format:
    """Renders a batch of results. It runs on the workers, so it must pickle."""

    header: Callable[[Any], bytes]
    body: Callable[[Any], Any]

    def __call__(self, result: Any) -> Rendered:
        return Rendered(self.header(result), self.body(result), len(result))


def no_header(_: Any) -> bytes:
    return b""


def _column_names(table: Table) -> bytes:
    return header_line(table.columns)


def _arrow(result: Any) -> Any:
    return result.to_arrow()


TSV = Format(_column_names, tsv_rows)
PARQUET = Format(no_header, _arrow)

_ROW_GROUP_BYTES = 32 << 20


def write_rendered(file: IO[bytes], batches: Iterable[Rendered]) -> int:
    """Write the first header and every body. Returns the number of rows."""
    rows = 0
    parquet = _ParquetFile(file)
    for number, batch in enumerate(batches):
        if number == 0:
            file.write(batch.header)
        (file if isinstance(batch.body, bytes) else parquet).write(batch.body)
        rows += batch.rows
    parquet.close()
    return rows


class _ParquetFile:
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


_SLICE_ROWS = 1 << 16

_FORMAT_ENDINGS = {".gff": "gff3", ".fa": "fasta"}


def format_for(form: str | None, output: str | None, choices: Collection[str]) -> str:
    endings = [ending.lower() for ending in Path(output or "").suffixes]
    ending = next((e for e in reversed(endings) if e not in COMPRESSED_ENDINGS), "")
    implied = _FORMAT_ENDINGS.get(ending, ending[1:])
    return form or (implied if implied in choices else next(iter(choices)))


def in_slices(tables: Iterable[Any]) -> Iterator[Any]:
    """Cut tables into slices, so that a large one's text is never held whole."""
    for table in tables:
        yield from (table[at : at + _SLICE_ROWS] for at in range(0, len(table) or 1, _SLICE_ROWS))


def write_output(output: str | None, batches: Iterable[Rendered]) -> int:
    with open_output(output) as file:
        return write_rendered(file, batches)
