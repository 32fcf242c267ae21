"""A scan job turns one stream of sequences into a stream of results."""

import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import chain, dropwhile, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuhyper.backends.protocol.scan import Reduction
from gpuhyper.core.arrays import Positions
from gpuhyper.core.texts import Texts
from gpuhyper.execution.backend import Backend
from gpuhyper.execution.choice import Request, Workload
from gpuhyper.execution.cluster import RemoteWork, cluster_map, parts_for
from gpuhyper.execution.threads import ordered_map
from gpuhyper.io.read.fasta_parts import PART_BYTES, Part
from gpuhyper.io.regions import scan_size
from gpuhyper.io.sequences import Sequences, guess_letters, on_workers, paths_of
from gpuhyper.jit import why_no_compiler
from gpuhyper.model.batch import Batch
from gpuhyper.model.regions import Regions
from gpuhyper.operations.scan.chunk_scan import ChunkScan
from gpuhyper.operations.scan.chunks import Chunk, LooseChunk, Mark, chunks_of
from gpuhyper.operations.scan.describe import Found, RegionRows
from gpuhyper.operations.scan.engine import ROW_CELLS, Engine, Step
from gpuhyper.operations.scan.letters import closed_circles, scanned_batches
from gpuhyper.operations.scan.per_record import Edged, Render, Rows, merge_best, merge_rows
from gpuhyper.operations.scan.qvalues import qvalues_of
from gpuhyper.operations.scan.reports import SiteReport, count_rows, render_counts, tally

START = Mark(0, 0)

_GPU_ROWS = 8  # times the rows in a chunk, since a GPU's values need not stay in a cache
_CHUNK_RECORDS = 1 << 16
_COMPILED_FROM_LETTERS = 1 << 26  # Python encodes so many in the time that Numba takes to load
_MOST_READERS = 8  # more would only wait for the memory

Finish = Callable[[Found], Any]


def unchanged(result: Any) -> Any:
    return result


def read_quickly(sequences: Sequences, request: Request) -> Sequences:
    """Hand the reading of large files to compiled code on worker threads."""
    if not paths_of(sequences) or request.backend == "reference":
        return sequences
    least = _COMPILED_FROM_LETTERS // (1 if "numba" not in sys.modules else 16)
    if guess_letters(sequences) < least or why_no_compiler():
        return sequences
    readers = [None] * min(request.thread_count, _MOST_READERS)
    return on_workers(
        sequences, lambda work, items: ordered_map(lambda _, item: work(item), items, readers)
    )


def workload_of(engine: Engine, letters: int) -> Workload:
    columns = engine.plan.matrices.cells.shape[1]
    lists_hits = engine.reduction is None
    hits = engine.plan.hits_per_letter * lists_hits
    is_written = engine.gpu_reduction is None
    operation = "scan" if is_written else "counts" if lists_hits else "matrix"
    # A GPU's time grows with each group of 128 strand matrices, and the cpu's index more slowly.
    groups = -(-(len(engine.plan.matrices.bounds) - 1) // 128)
    on_gpu = {"scan": groups * 1.3e-9, "counts": groups * 3.2e-9, "matrix": (columns + 500) * 5e-12}
    return Workload(
        operation,
        reference_seconds=(columns + 10) * (engine.letters + 2000) * 3e-9
        + hits * engine.letters * 3e-6,
        cpu_seconds=letters * ((columns + 500) * (3e-13 if lists_hits else 3e-12) + hits * 5e-8),
        probe_seconds=letters * on_gpu[operation],
        host_seconds=letters * (6e-10 + hits * is_written * 3e-8),
        transfer_seconds=letters * (4e-10 + hits * is_written * 5e-9),
    )


def _finish_found(finish: Finish, scan: ChunkScan) -> Any:
    return finish(scan.found())


def _edged_rows(
    tabulate: Callable[[ChunkScan], Rows], render: Render, first: int, scan: ChunkScan
) -> Edged:
    return tabulate(scan).edged(first, scan.chunk.end, render)


def _scan_piece(
    engine: Engine,
    step: Step,
    start: Mark,
    regions: RegionRows | None,
    backend: Backend,
    piece: Part | LooseChunk | Chunk,
) -> Any:
    piece = Chunk(*piece.read(engine.reach)) if isinstance(piece, Part) else piece
    chunk = piece.joined() if isinstance(piece, LooseChunk) else piece
    return engine.run(backend, chunk.after(start, engine.reach), step, regions)


@dataclass(frozen=True)
class ScanJob:
    """This job joins prepared motifs, an input and a back end; the result is pulled from it."""

    engine: Engine
    request: Request
    backend: Backend  # of this process
    sequences: Sequences
    regions: Regions | None
    client: Any

    @classmethod
    def of(
        cls,
        engine: Engine,
        request: Request,
        sequences: Sequences,
        regions: Regions | None = None,
        client: Any = None,
    ) -> "ScanJob":
        letters = scan_size(sequences, regions, engine.plan.options.is_per_region).scanned
        engine.letters += letters
        backend = Backend("reference") if client else request.choose(workload_of(engine, letters))
        return cls(engine, request, backend, sequences, regions, client)

    @cached_property
    def _region_rows(self) -> RegionRows | None:
        if not self.regions or not self.engine.plan.options.is_per_region:
            return None
        return RegionRows(Texts.of(self.regions.titles), self.regions.on_strands)

    def _chunks(self, letters: int, start: Mark, quietly: bool) -> Iterator[LooseChunk]:
        plan = self.engine.plan
        batches = scanned_batches(
            read_quickly(self.sequences, self.request), self.regions, plan.options, quietly
        )
        if plan.options.circular:
            batches = closed_circles(batches, self.engine.reach)
        cells = ROW_CELLS * (_GPU_ROWS if self.backend.devices else 1)
        has_rows = plan.options.count or self.engine.reduction is not None
        records = cells // len(plan.motifs) if has_rows else _CHUNK_RECORDS
        chunks = chunks_of(batches, letters, records, self.engine.reach)
        return chunks if start == START else dropwhile(lambda c: c.joined().end < start, chunks)

    def _remote_pieces(self, start: Mark, quietly: bool) -> Iterator[Part | LooseChunk]:
        is_cut_here = self.regions is not None or self.engine.plan.options.circular
        parts = None if is_cut_here else parts_for(self.client, self.sequences, quietly)
        if parts is None:
            yield from self._chunks(PART_BYTES, start, quietly)
            return
        for part, following in pairwise(chain(parts, [None])):
            if part and (following is None or Mark(following.first, following.origin) >= start):
                yield part

    def map(self, finish: Finish, quietly: bool = False) -> Iterator[Any]:
        """Yield what `finish` makes of each chunk's hits, with the chunk's end, in order."""
        return self._steps(partial(_finish_found, finish), None, quietly, START)

    def _steps(
        self, step: Step, reduction: Reduction | None, quietly: bool, start: Mark
    ) -> Iterator[Any]:
        engine = self.engine
        work = partial(_scan_piece, engine, step, start, self._region_rows)
        if self.client:
            remote = RemoteWork(work, self.request, workload_of(engine, engine.letters))
            return cluster_map(self.client, remote, self._remote_pieces(start, quietly))
        workers = self.backend.workers()
        letters = engine.chunk_letters(workers[0], reduction, len(workers))
        return ordered_map(work, self._chunks(letters, start, quietly), workers)

    def qvalues(
        self, tallies: Iterable[Any] | None = None
    ) -> tuple[Positions, NDArray[np.float64]]:
        """Return each level's hits and q-value. Without `tallies`, this takes a pass."""
        plan = self.engine.plan
        hits = np.zeros(len(plan.pvalues), np.int64)
        windows = np.zeros_like(plan.widths)
        for levels, counts, scored in tallies or (
            counted for counted, _ in self.map(tally, quietly=True)
        ):
            hits[levels] += counts
            windows += scored
        return hits, qvalues_of(plan, hits, windows)

    def results(
        self, render: Render = unchanged, start: Mark = START
    ) -> Iterator[tuple[Any, Mark | None]]:
        """Yield the result in rendered batches, at least one, each with the place reached."""
        plan, options = self.engine.plan, self.engine.plan.options
        if options.count:
            ids = tuple(motif.id for motif in plan.motifs)
            return self.rows(count_rows, partial(render_counts, render, ids), start)
        report = SiteReport(render, self.qvalues()[1] if options.qvalues else None)
        parts = self._at_least_one(report, start)
        return merge_best(parts, render, options.explain) if options.best else parts

    def rows(
        self, tabulate: Callable[[ChunkScan], Rows], render: Render, start: Mark = START
    ) -> Iterator[tuple[Any, Mark | None]]:
        """Yield a row for each record, in rendered batches as `results` does."""
        step = partial(_edged_rows, tabulate, render, start.record)
        return merge_rows(self._at_least_one(step, start), render)

    def _at_least_one(self, step: Step, start: Mark) -> Iterator[Any]:
        """Yield the parts, or for an input with no records an empty one with all the columns."""
        part = None
        for part in self._steps(step, self.engine.reduction_on(self.backend), False, start):
            yield part
        if part is None:
            nothing = Chunk(Batch.of([""], [b""], -1), 0)
            yield self.engine.run(self.backend.workers()[0], nothing, step, self._region_rows)
