"""The engine scans chunks, which is the part of a scan that runs on the workers."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuhyper.backends.protocol import Finder
from gpuhyper.core.errors import BackendError, TooManyResultsError
from gpuhyper.execution.backend import Backend
from gpuhyper.execution.threads import Split
from gpuhyper.io.write.formats import Rendered
from gpuhyper.io.write.tsv import SITES_HEADER, TSV
from gpuhyper.operations.scan.chunks import Chunk, stretches_of, with_circles
from gpuhyper.operations.scan.describe import Found, RegionRows
from gpuhyper.operations.scan.per_record import best_of
from gpuhyper.operations.scan.plan import Plan
from gpuhyper.operations.scan.wide import finder_for

_ROOM = 8  # a chunk may have this many times the hits that a finder likes, before it is split
_HIT_BYTES = 64  # and the site's letters
_PARTS = 4
_CHUNK_CELLS = 1 << 20  # letters times columns, for each hit that a finder likes
COUNT_CELLS = 1 << 20  # of one chunk's table of counts


class Engine:
    """An engine holds a plan, and the finders that have been prepared for it."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.reach = int(plan.widths.max()) - 1
        self.letters = 0  # expected so far, which decides how much preparation pays
        self._finders: dict[Backend, tuple[Finder, int]] = {}
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return Engine, (self.plan,), {"letters": self.letters}

    def finder(self, backend: Backend) -> Finder:
        with self._lock:
            key = backend if backend.sampler is None else replace(backend, sampler=None)
            if key not in self._finders or self.letters > 8 * self._finders[key][1]:
                finder = finder_for(key, self.plan.matrices, self.letters, self.plan.options.method)
                self._finders[key] = finder, self.letters
            finder = self._finders[key][0]
        if backend.sampler is None:
            return finder
        from gpuhyper.execution.cross_check import CheckedFinder

        return CheckedFinder(finder, self.plan.matrices, backend.sampler)

    def chunk_letters(self, backend: Backend) -> int:
        """Return how many letters make a chunk with neither too many hits nor too much work."""
        finder, plan = self.finder(backend), self.plan
        by_hits = finder.chunk_hits / max(plan.hits_per_letter, 1e-9)
        by_work = finder.chunk_hits * _CHUNK_CELLS / plan.matrices.cells.shape[1]
        return min(finder.chunk_letters, max(int(min(by_hits, by_work)), 4 * self.reach + 16))

    def run(
        self,
        backend: Backend,
        chunk: Chunk,
        finish: Callable[[Found], Any],
        regions: RegionRows | None = None,
    ) -> Any:
        """Return what `finish` makes of a chunk's hits and the chunk's end, or smaller chunks."""
        options, finder = self.plan.options, self.finder(backend)
        is_crowded = len(chunk.batch.names) * len(self.plan.motifs) > 4 * COUNT_CELLS
        if options.count and is_crowded and chunk.stop > 1:
            return Split(chunk.split(_PARTS, self.reach))
        stretches = stretches_of(chunk, options.ambiguous == "skip", options.skip_masked)
        if options.circular:
            stretches = with_circles(stretches, chunk.batch)
        if regions and options.strand == "region":
            on_strands = regions.on_strands[chunk.batch.first + stretches.pieces]
            stretches = stretches._replace(on_strands=on_strands)
        hits = min(_ROOM * finder.chunk_hits, 2 * max(finder.chunk_letters, chunk.stop))
        capacity = hits * _HIT_BYTES // (_HIT_BYTES + self.reach)
        capacity = max(capacity, len(self.plan.motif_of_matrix))
        try:
            windows = finder.find(stretches.codes, stretches.bounds, stretches.stop, capacity)
        except TooManyResultsError:
            if chunk.stop <= 1:
                raise BackendError("the device has too little free memory for the scan") from None
            return Split(chunk.split(_PARTS, self.reach))
        found = Found(self.plan, backend, chunk.batch, stretches, windows, regions).allowed()
        return finish(found.on_better_strand() if options.max_strand else found), chunk.end


@dataclass(frozen=True)
class Report:
    """A report makes a chunk's share of the result, and renders plain hits, on the worker."""

    render: Callable[[Any], Any]
    qvalues: NDArray[np.float64] | None = None

    def __call__(self, found: Found) -> Any:
        options = found.plan.options
        if options.count:
            return found.batch.first, found.counts()
        if options.best:
            return best_of(found.highest().hits(self.qvalues, explain=True))
        is_plain_tsv = self.render == TSV and self.qvalues is None and not options.explain
        if is_plain_tsv and (lines := found.tsv_lines()) is not None:
            return Rendered(SITES_HEADER, lines, len(found.windows.starts))
        return self.render(found.hits(self.qvalues, options.explain))


def tally(found: Found) -> tuple[Any, Any, Any]:
    """Return the levels hit, how often each is, and the windows scored for each motif."""
    plan = found.plan
    strands = 1 if plan.options.max_strand else len(plan.strands)
    levels, counts = np.unique(found.levels, return_counts=True)
    return levels, counts, found.stretches.windows(plan.widths, strands)
