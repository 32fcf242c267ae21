"""One scan of one input, from the stream of sequences to the stream of results."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuhyper.core.arrays import Positions
from gpuhyper.execution.backend import Backend
from gpuhyper.execution.choice import Request
from gpuhyper.execution.cluster import cluster_map
from gpuhyper.execution.threads import ordered_map
from gpuhyper.io.read.fasta_parts import PART_BYTES, Part, index_parts
from gpuhyper.io.sequences import Sequences, batches_of, guess_letters, only_files, report_bytes
from gpuhyper.model.batch import Batch
from gpuhyper.operations.scan.chunks import Chunk, Mark, chunks_of
from gpuhyper.operations.scan.describe import Found
from gpuhyper.operations.scan.engine import COUNT_CELLS, Engine, Report, tally
from gpuhyper.operations.scan.per_record import merge_best, merge_counts
from gpuhyper.operations.scan.qvalues import qvalues_of
from gpuhyper.operations.scan.regions import Regions

START = Mark(0, 0)

_CHUNK_RECORDS = 1 << 16

Finish = Callable[[Found], Any]


def unchanged(result: Any) -> Any:
    return result


def _backend_for(engine: Engine, request: Request, letters: int) -> Backend:
    columns = engine.plan.matrices.cells.shape[1]
    return request.choose(
        "scan",
        reference_seconds=(columns + 10) * (engine.letters + 2000) * 3e-9,
        cpu_seconds=(columns + 1000) * letters * 3e-12,
    )


@dataclass(frozen=True)
class _RemoteScan:
    """Runs on a cluster's worker, which chooses its own back end."""

    engine: Engine
    request: Request
    finish: Finish
    start: Mark

    @cached_property
    def backend(self) -> Backend:
        return _backend_for(self.engine, replace(self.request, threads=1), self.engine.letters)

    def __call__(self, item: Part | Chunk) -> Any:
        reach = self.engine.reach
        chunk = Chunk(*item.read(reach)) if isinstance(item, Part) else item
        return self.engine.run(
            self.backend.workers()[0], chunk.after(self.start, reach), self.finish
        )


@dataclass(frozen=True)
class ScanJob:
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
        regions: Any = None,
        client: Any = None,
    ) -> "ScanJob":
        letters = guess_letters(sequences)
        engine.letters += letters
        backend = Backend("reference") if client else _backend_for(engine, request, letters)
        chosen = None if regions is None else Regions(regions)
        return cls(engine, request, backend, sequences, chosen, client)

    def _chunks(self, letters: int, start: Mark, quietly: bool) -> Iterator[Chunk]:
        plan = self.engine.plan
        batches = batches_of(self.sequences, quietly)
        if self.regions is not None:
            batches = self.regions.select(batches, plan.options.count, quietly)
        records = COUNT_CELLS // len(plan.motifs) if plan.options.count else _CHUNK_RECORDS
        chunks = chunks_of(batches, letters, records, self.engine.reach)
        return (chunk for chunk in chunks if chunk.end >= start)

    def _parts(self, start: Mark, quietly: bool) -> Iterator[Part | Chunk]:
        """Parts of the files if the workers can read them, and else chunks to send."""
        paths = only_files(self.sequences) if self.regions is None else []
        parts = index_parts(paths, partial(cluster_map, self.client), quietly)
        if parts is None:
            yield from self._chunks(PART_BYTES, start, quietly)
            return
        for part, following in pairwise([*parts, None]):
            assert part is not None
            if following is None or Mark(following.first, following.origin) >= start:
                yield part
            report_bytes(self.sequences, (part.stop - part.start) * (not quietly))

    def map(self, finish: Finish, quietly: bool = False, start: Mark = START) -> Iterator[Any]:
        """What `finish` makes of each chunk's hits, with the chunk's end, in order."""
        engine = self.engine
        if self.client:
            work = _RemoteScan(engine, self.request, finish, start)
            return cluster_map(self.client, work, self._parts(start, quietly))
        workers = self.backend.workers()
        return ordered_map(
            lambda backend, chunk: engine.run(backend, chunk.after(start, engine.reach), finish),
            self._chunks(engine.finder(workers[0]).chunk_letters, start, quietly),
            workers,
        )

    def qvalues(
        self, tallies: Iterable[Any] | None = None
    ) -> tuple[Positions, NDArray[np.float64]]:
        """The hits at each level, and its q-value; from a pass of their own, unless tallied."""
        plan = self.engine.plan
        hits = np.zeros(len(plan.pvalues), np.int64)
        windows = np.zeros_like(plan.widths)
        for levels, counts, scored in tallies or (own for own, _ in self.map(tally, quietly=True)):
            hits[levels] += counts
            windows += scored
        return hits, qvalues_of(plan, hits, windows)

    def results(
        self, render: Callable[[Any], Any] = unchanged, start: Mark = START
    ) -> Iterator[tuple[Any, Mark | None]]:
        """Rendered batches of the result, at least one, each with how far the input is done."""
        options = self.engine.plan.options
        report = Report(render, self.qvalues()[1] if options.qvalues else None)
        parts = self._at_least_one(self.map(report, start=start), report)
        if not options.count and not options.best:
            return parts
        merged = (
            merge_counts(parts, start.record)
            if options.count
            else merge_best(parts, options.explain)
        )
        return ((render(result), mark) for result, mark in merged)

    def _at_least_one(self, parts: Iterator[Any], report: Report) -> Iterator[Any]:
        """An input with no records still has a result with all its columns."""
        part = None
        for part in parts:
            yield part
        if part is None:
            nothing = Chunk(Batch.of([""], [b""], -1), 0)
            yield self.engine.run(self.backend.workers()[0], nothing, report)
