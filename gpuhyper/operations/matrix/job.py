"""A matrix job reduces a scan to one value for each motif in each record or region."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from gpuhyper.backends.row_values import Value
from gpuhyper.core.alphabet import CODE_BITS
from gpuhyper.core.arrays import Reals, bounds_of, counts_between
from gpuhyper.core.checks import memory_allowed, one_of, require_memory
from gpuhyper.core.errors import counted, note, silently
from gpuhyper.execution.choice import split_request
from gpuhyper.execution.pipeline import Output, Pipeline
from gpuhyper.io.inputs import MotifsLike
from gpuhyper.io.sequences import batches_of, estimate_letters
from gpuhyper.model.batch import Batch
from gpuhyper.model.motif_matrix import (
    SPARSE_VALUES,
    VALUE_TYPES,
    Facts,
    Heading,
    MatrixRows,
    MotifMatrix,
    SparseRows,
)
from gpuhyper.model.table import as_written
from gpuhyper.scanning.background import BackgroundLike, backgrounds_if_known
from gpuhyper.scanning.goals import BestValues, SiteCounts
from gpuhyper.scanning.job import ScanJob
from gpuhyper.scanning.options import ScanOptions
from gpuhyper.scanning.per_record import RecordValues
from gpuhyper.scanning.prepared import PreparedScan, motifs_to_scan

_WAY_OUT = (
    "let 'gpuhyper matrix -o FILE.h5ad' write it as it goes, ask for the sparse count or match, "
    "or give fewer rows or motifs"
)


def prepare_matrix(
    motifs: MotifsLike,
    value: str,
    has_regions: bool,
    motif: str | Sequence[str] | None,
    background: BackgroundLike,
    **given: Any,
) -> PreparedScan[RecordValues]:
    """Prepare the scan behind a matrix, from the options of `motif_matrix`."""
    request, rest = split_request(given)
    is_counted = one_of("value", value, VALUE_TYPES) in SPARSE_VALUES
    options = ScanOptions(**rest, per_region=has_regions)
    if not is_counted and (options.pvalue is not None or options.min_score is not None):
        note(f"the threshold is not used: the {value} is that of the best window, however weak")
    goal = SiteCounts() if is_counted else BestValues(Value[value.upper()])
    chosen = motifs_to_scan(motifs, motif, options)
    return PreparedScan(chosen, backgrounds_if_known(chosen, background), options, goal, request)


def _matrix_rows(heading: Heading, rows: RecordValues) -> MatrixRows:
    return MatrixRows(heading, rows.names, rows.values)


def _stored(heading: Heading, rows: RecordValues) -> tuple[MatrixRows | SparseRows, str]:
    return _matrix_rows(heading, rows).stored(), rows.backend


def _dense_bytes(value: str, rows: int, motifs: int) -> int:
    return 0 if value in SPARSE_VALUES else rows * motifs * np.dtype(VALUE_TYPES[value]).itemsize


def require_room(value: str, rows: int, motifs: int) -> None:
    """Refuse a dense matrix that is too large for memory."""
    what = f"the {value}s of {counted(motifs, 'motif')} in {counted(rows, 'row')}"
    require_memory(_dense_bytes(value, rows, motifs), what, _WAY_OUT)


class _GcCounter:
    """Counts each region's G and C while it is read for the scan."""

    def __init__(self, records: int) -> None:
        self._strong, self._bases = np.zeros((2, records), np.int64)

    def counting(self, batches: Iterator[Batch]) -> Iterator[Batch]:
        for batch in batches:
            codes, records = batch.codes & CODE_BITS, slice(batch.first, batch.last + 1)
            self._strong[records] += counts_between(codes >> 1 == 1, batch.bounds)
            is_base = codes < 4
            self._bases[records] += (
                np.diff(batch.bounds) if is_base.all() else counts_between(is_base, batch.bounds)
            )
            yield batch

    @property
    def gc_shares(self) -> Reals:
        """Return each record's share of G and C among its plain bases, or NaN if it has none."""
        with np.errstate(invalid="ignore"):
            return self._strong / self._bases


@dataclass(frozen=True)
class MatrixJob:
    """A matrix, in batches of rows or whole."""

    scan: ScanJob[RecordValues]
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

    @cached_property
    def _gc_counter(self) -> _GcCounter:
        return _GcCounter(len(self.scan.regions or ()))

    def _pipeline(self, counts_gc: bool) -> Pipeline[RecordValues]:
        watch = self._gc_counter.counting if counts_gc and self.scan.regions else iter
        return replace(self.scan, watch=watch).pipeline()

    def batches(
        self, formatter: Callable[[MatrixRows], Output], counts_gc: bool = False
    ) -> Pipeline[Output]:
        return self._pipeline(counts_gc).then(partial(_matrix_rows, self.heading)).then(formatter)

    def facts(self) -> tuple[Facts, Facts]:
        """Describe the rows and the motifs, once the batches have been taken."""
        plan, regions = self.scan.engine.plan, self.scan.regions
        of_motifs = {"reaches_threshold": plan.can_hit} if self.scan.goal.has_threshold else {}
        if regions is None:
            return {}, of_motifs
        chroms = np.array(as_written(regions.spelled or regions.sequences), object)
        places = {"chrom": chroms, "start": regions.starts, "end": regions.ends}
        return places | {"gc": self._gc_counter.gc_shares}, of_motifs

    def _rows_ahead(self) -> int:
        """Count the rows if they could be too many, and if that uses no input up."""
        if self.scan.regions is not None:
            return len(self.scan.regions)
        letters, motifs = estimate_letters(self.scan.sequences), len(self.heading.motifs)
        if letters is None or _dense_bytes(self.value, letters, motifs) <= memory_allowed():
            return 0
        batches = silently(batches_of(self.scan.sequences))
        return max((batch.last + 1 for batch in batches), default=0)

    def whole(self) -> MotifMatrix:
        is_sparse, motifs = self.value in SPARSE_VALUES, len(self.heading.motifs)
        if not is_sparse:
            require_room(self.value, self._rows_ahead(), motifs)
        # A bytearray grows in place, so the result is never held twice.
        names, sizes, cells, columns = list[str](), [], bytearray(), bytearray()
        for rows, backend in self._pipeline(True).then(partial(_stored, self.heading)):  # noqa: B007
            names += rows.sequences
            if isinstance(rows, SparseRows):
                sizes.append(rows.sizes)
                columns += rows.columns.data
            else:
                require_room(self.value, len(names), motifs)
            cells += rows.values.ravel().data
        values: Any = np.frombuffer(cells, VALUE_TYPES[self.value])
        shape = len(names), motifs
        if is_sparse:
            from scipy.sparse import csr_array

            bounds = bounds_of(np.concatenate(sizes))
            narrow = bounds.astype(np.int32 if bounds[-1] < 1 << 31 else np.int64)
            values = csr_array((values, np.frombuffer(columns, np.int32), narrow), shape)
            values.has_canonical_format = True
        else:
            values = values.reshape(shape)
        return MotifMatrix(
            values, self.value, tuple(names), *self.heading[1:], backend, *self.facts()
        )
