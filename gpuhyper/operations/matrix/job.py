"""A matrix job reduces a scan to one value for each motif in each record or region."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from gpuhyper.backends.protocol.scan import NO_WINDOW, Reduction, Windows
from gpuhyper.backends.row_values import RowForm, Value
from gpuhyper.core.arrays import bounds_of
from gpuhyper.core.checks import memory_allowed, require_memory
from gpuhyper.core.errors import counted, note
from gpuhyper.io.sequences import batches_of, estimate_letters
from gpuhyper.io.write.matrix_formats import as_stored
from gpuhyper.model.motif_matrix import SPARSE_VALUES, VALUE_TYPES, Heading, MatrixRows, MotifMatrix
from gpuhyper.operations.scan.chunk_scan import ChunkScan
from gpuhyper.operations.scan.job import ScanJob
from gpuhyper.operations.scan.per_record import Rows
from gpuhyper.operations.scan.reports import count_rows

_WAY_OUT = (
    "let 'gpuhyper matrix -o FILE.h5ad' write it as it goes, ask for the sparse count or match, "
    "or give fewer rows or motifs"
)


def best_value_rows(form: RowForm, scan: ChunkScan) -> Rows:
    batch, backend = scan.chunk.batch, scan.backend.name
    if scan.engine.reduction != Reduction.BEST_WINDOW:
        return Rows(batch.first, batch.names, scan.values(form), None, backend, form.merge)
    merits, (starts, matrices, sums) = scan.best_windows()
    exist = merits != NO_WINDOW
    windows = Windows(starts[exist], matrices[exist], sums[exist])
    sums[exist] = scan.sums_of(scan.engine.plan.ranked_cells, windows)
    return Rows(batch.first, batch.names, form.of_sums(sums, ~exist), merits, backend)


def _rendered(render: Callable[[MatrixRows], Any], heading: Heading, rows: Rows) -> Any:
    return render(MatrixRows(heading, rows.names, rows.values))


def _stored_with_backend(heading: Heading, rows: Rows) -> tuple[Any, str]:
    return _rendered(as_stored, heading, rows), rows.backend


def _dense_bytes(value: str, rows: int, motifs: int) -> int:
    return 0 if value in SPARSE_VALUES else rows * motifs * np.dtype(VALUE_TYPES[value]).itemsize


def require_room(value: str, rows: int, motifs: int) -> None:
    """Refuse a dense matrix that is too large for memory."""
    what = f"the {value}s of {counted(motifs, 'motif')} in {counted(rows, 'row')}"
    require_memory(_dense_bytes(value, rows, motifs), what, _WAY_OUT)


@dataclass(frozen=True)
class MatrixJob:
    """This job gives a matrix in batches of rows, or whole."""

    scan: ScanJob
    value: str

    def __post_init__(self) -> None:
        titles = self.scan.regions.titles if self.scan.regions else []
        if repeats := len(titles) - len(set(titles)):
            note(f"{counted(repeats, 'region')} with the name of an earlier one; all are kept")

    @cached_property
    def heading(self) -> Heading:
        motifs = self.scan.engine.plan.motifs
        ids, names = (m.id for m in motifs), (m.name or m.id for m in motifs)
        return Heading(self.value, tuple(ids), tuple(names))

    def _rows(self, render: Callable[[Rows], Any]) -> Iterator[Any]:
        tabulate: Callable[[ChunkScan], Rows] = count_rows
        if self.value not in SPARSE_VALUES:
            tabulate = partial(best_value_rows, self.scan.engine.form(Value[self.value.upper()]))
        return (batch for batch, _ in self.scan.rows(tabulate, render))

    def batches(self, render: Callable[[MatrixRows], Any]) -> Iterator[Any]:
        """Yield the rows in rendered batches, at least one."""
        return self._rows(partial(_rendered, render, self.heading))

    def _require_memory(self, rows: int) -> None:
        require_room(self.value, rows, len(self.heading.motifs))

    def _rows_ahead(self) -> int:
        """Count the rows if they could be too many, and if that uses no input up."""
        if self.scan.regions is not None:
            return len(self.scan.regions)
        letters, motifs = estimate_letters(self.scan.sequences), len(self.heading.motifs)
        if letters is None or _dense_bytes(self.value, letters, motifs) <= memory_allowed():
            return 0
        return max((batch.last + 1 for batch in batches_of(self.scan.sequences, True)), default=0)

    def whole(self) -> MotifMatrix:
        is_sparse = self.value in SPARSE_VALUES
        if not is_sparse:
            self._require_memory(self._rows_ahead())
        # A bytearray grows in place, so the result is never held twice.
        names, sizes, cells, columns = list[str](), [], bytearray(), bytearray()
        for rows, backend in self._rows(partial(_stored_with_backend, self.heading)):  # noqa: B007
            names += rows.sequences
            if is_sparse:
                sizes.append(rows.sizes)
                columns += rows.columns.data
            else:
                self._require_memory(len(names))
            cells += rows.values.ravel().data
        values: Any = np.frombuffer(cells, VALUE_TYPES[self.value])
        shape = len(names), len(self.heading.motifs)
        if is_sparse:
            from scipy.sparse import csr_array

            bounds = bounds_of(np.concatenate(sizes))
            narrow = bounds.astype(np.int32 if bounds[-1] < 1 << 31 else np.int64)
            values = csr_array((values, np.frombuffer(columns, np.int32), narrow), shape)
            values.has_canonical_format = True
        else:
            values = values.reshape(shape)
        return MotifMatrix(values, self.value, tuple(names), *self.heading[1:], backend)
