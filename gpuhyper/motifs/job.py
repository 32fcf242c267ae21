"""One scan of one input, from the stream of sequences to the stream of results."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuhyper.backends import Backend
from gpuhyper.core.batch import Batch, Positions
from gpuhyper.io.regions import Regions
from gpuhyper.io.sequences import Sequences, batches_of
from gpuhyper.motifs.chunks import Chunk, Mark, chunks_of
from gpuhyper.motifs.describe import Found
from gpuhyper.motifs.engine import Engine, Report, tally
from gpuhyper.motifs.per_record import merge_best, merge_counts
from gpuhyper.motifs.qvalues import qvalues_of
from gpuhyper.parallel.ordered import ordered_map

START = Mark(0, 0)

_COUNT_CELLS = 1 << 20  # of one chunk's table of counts
_CHUNK_RECORDS = 1 << 16


def unchanged(result: Any) -> Any:
    return result


@dataclass(frozen=True)
class Job:
    engine: Engine
    backend: Backend
    sequences: Sequences
    regions: Regions | None = None

    def _chunks(self, quietly: bool) -> Iterator[Chunk]:
        plan = self.engine.plan
        batches = batches_of(self.sequences, quietly)
        if self.regions is not None:
            batches = self.regions.select(batches, plan.options.count, quietly)
        letters = self.engine.finder(self.backend.workers()[0]).chunk_letters
        records = _COUNT_CELLS // len(plan.motifs) if plan.options.count else _CHUNK_RECORDS
        return chunks_of(batches, letters, records, self.engine.reach)

    def map(self, finish: Callable[[Found], Any], quietly: bool = False) -> Iterator[Any]:
        """What `finish` makes of each chunk's hits, with the chunk's end, in order."""

        def work(backend: Backend, chunk: Chunk) -> Any:
            return self.engine.run(backend, chunk, finish)

        return ordered_map(work, self._chunks(quietly), self.backend.workers())

    def tally(self) -> tuple[Positions, NDArray[np.float64]]:
        """The hits at each level, and its q-value. A pass of its own keeps the memory bounded."""
        plan = self.engine.plan
        hits, windows = np.zeros(len(plan.pvalues), np.int64), np.zeros_like(plan.widths)
        for (levels, counts, scored), _ in self.map(tally, quietly=True):
            hits[levels] += counts
            windows += scored
        return hits, qvalues_of(plan, hits, windows)

    def results(self, render: Callable[[Any], Any] = unchanged) -> Iterator[tuple[Any, Any]]:
        """Rendered batches of the result, at least one, each with how far the input is done."""
        options = self.engine.plan.options
        report = Report(render, self.tally()[1] if options.qvalues else None)
        parts = self.map(report)
        if options.count or options.best:
            merged = merge_counts(parts, 0) if options.count else merge_best(parts, options.explain)
            parts = ((render(result), mark) for result, mark in merged)
        part = None
        for part in parts:
            yield part
        if part is None:
            yield render(self._empty(report)), None

    def _empty(self, report: Report) -> Any:
        """The result for no records at all."""
        nothing = Chunk(Batch.of([""], [b""], 0), 0)
        finish = Report(unchanged, report.qvalues)
        result, _ = self.engine.run(self.backend.workers()[0], nothing, finish)
        options = self.engine.plan.options
        if options.count:
            return next(merge_counts([(result, START)], 0))[0]
        return next(merge_best([(result, START)], options.explain))[0] if options.best else result
