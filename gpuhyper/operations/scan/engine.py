"""The engine scans chunks, which is the part of a scan that runs on the workers."""

import threading
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from gpuhyper.backends.protocol.scan import Finder, Reducer, Reduction
from gpuhyper.backends.row_values import RowForm, Value
from gpuhyper.core.arrays import Reals
from gpuhyper.core.errors import BackendError, TooManyResultsError
from gpuhyper.execution.backend import Backend
from gpuhyper.execution.threads import Split
from gpuhyper.operations.scan.chunk_scan import MOST_GROWTH, ChunkScan
from gpuhyper.operations.scan.chunks import Chunk, stretches_of, with_circles
from gpuhyper.operations.scan.describe import RegionRows
from gpuhyper.operations.scan.plan import Plan
from gpuhyper.operations.scan.scoring import LARGEST_SUM
from gpuhyper.operations.scan.wide import finder_for

_PARTS = 4
_CHUNK_CELLS = 1 << 20  # letters times columns, for each hit that a finder likes
_REDUCED_CELLS = 1 << 14  # and for each letter that a reducer likes
ROW_CELLS = 1 << 18  # records times motifs, in a chunk that gives a row for each record
# Listing a hit, to count it or to rank it, takes as long as so many lookups in a lane.
_COUNTED_HIT_LOOKUPS, _RANKED_HIT_LOOKUPS = 8000, 24_000
_HOST_HIT_COST = 32  # times as many on a GPU, whose lookups are quick but whose host is not
_NO_CUTOFFS = np.zeros(0)
_LEAST_LANES = 64
_FEW_FOR_A_GPU = 1 << 17  # letters, which the cpu scans sooner than a GPU would in parts
_LEAST_TURNS = 16  # of each worker, so that all finish at about the same time

Step = Callable[[ChunkScan], Any]


class Engine:
    """An engine holds a plan, and the finders and reducers that have been prepared for it."""

    def __init__(self, plan: Plan, threads: int = 1) -> None:
        self.plan = plan
        self._threads = threads  # for preparing, while the workers have nothing else to do
        self.reach = int(plan.widths.max()) - 1
        self.letters = 0  # expected so far, which decides how much preparation pays
        self._finders: dict[Backend, tuple[Finder, int]] = {}
        self._reducers: dict[Backend, Reducer] = {}
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return Engine, (self.plan,), {"letters": self.letters}

    def reduction_on(self, backend: Backend) -> Reduction | None:
        return self.gpu_reduction if backend.devices else self.reduction

    @cached_property
    def reduction(self) -> Reduction | None:
        return self._reduction(1)

    @cached_property
    def gpu_reduction(self) -> Reduction | None:
        return self._reduction(_HOST_HIT_COST if self.plan.options.count else 1)

    def form(self, value: Value, cutoffs: Reals = _NO_CUTOFFS) -> RowForm:
        return RowForm(value, len(self.plan.strands), self.plan.facts, cutoffs)

    def _reduction(self, hit_cost: int) -> Reduction | None:
        """Say how the kernel reduces the windows, unless listing the hits is needed or quicker."""
        plan, options = self.plan, self.plan.options
        is_fine = plan.ranked_cells is not plan.shown_cells
        if options.value:
            needs_window = options.value == "pvalue" and is_fine
            return Reduction.BEST_WINDOW if needs_window else Reduction.BEST_SUM
        if not (options.count or options.best) or options.method == "fft":
            return None
        widths = plan.facts.widths
        lookups = (widths.mean() / 3 + 1) * max(len(widths), _LEAST_LANES) * (3 if is_fine else 1)
        hit_lookups = _COUNTED_HIT_LOOKUPS if options.count else _RANKED_HIT_LOOKUPS
        if plan.hits_per_letter * hit_lookups * hit_cost < lookups:
            return None
        if options.count:
            return Reduction.COUNT
        cells, _, thresholds = plan.matrices
        # Otherwise the best window may be no hit while a worse one is.
        is_by_score = cells is plan.shown_cells or (thresholds == -LARGEST_SUM).all()
        return Reduction.BEST_WINDOW if is_by_score and (plan.merit_scales > 1).all() else None

    def finder(self, backend: Backend) -> Finder:
        with self._lock:
            key = backend if backend.sampler is None else replace(backend, sampler=None)
            finder, planned_letters = self._finders.get(key, (None, 0))
            if finder is None or self.letters > 8 * planned_letters:
                task = self.plan.matrices, self.letters, self.plan.options.method
                finder = finder_for(replace(key, threads=self._threads), *task)
                self._finders[key] = finder, self.letters
        if backend.sampler is None:
            return finder
        from gpuhyper.execution.cross_check.scan import CheckedFinder

        return CheckedFinder(finder, self.plan.matrices, backend.sampler)

    def reducer(self, backend: Backend, reduction: Reduction) -> Reducer:
        """Return the reducer for the one reduction that this engine does."""
        with self._lock:
            matrices = self.plan.matrices
            if reduction != Reduction.COUNT:
                is_placed = reduction == Reduction.BEST_WINDOW
                cells = self.plan.merit_cells if is_placed else self.plan.shown_cells
                matrices = matrices._replace(cells=cells)
            key = replace(backend, sampler=None)
            if key not in self._reducers:
                self._reducers[key] = key.scan.reducer(matrices)
        if backend.sampler is None:
            return self._reducers[key]
        from gpuhyper.execution.cross_check.scan import CheckedReducer

        return CheckedReducer(self._reducers[key], matrices, backend.sampler)

    def chunk_letters(self, backend: Backend, reduction: Reduction | None, workers: int) -> int:
        """Return how many letters make a chunk with neither too many hits nor too much work."""
        columns, least = self.plan.matrices.cells.shape[1], 4 * self.reach + 16
        if reduction is not None:
            most = self.reducer(backend, reduction).chunk_letters
            return min(most, max(most * _REDUCED_CELLS // columns, least))
        finder = self.finder(backend)
        by_hits = finder.chunk_hits / max(self.plan.hits_per_letter, 1e-9)
        by_work = finder.chunk_hits * _CHUNK_CELLS / columns
        letters = max(int(min(by_hits, by_work)), least)
        if workers > 1 and not backend.devices:
            # Each chunk holds the interpreter for a millisecond, so a long job takes fewer.
            letters *= min(max(self.letters // (_LEAST_TURNS * workers * letters), 1), MOST_GROWTH)
        return min(finder.chunk_letters, letters)

    def run(
        self, backend: Backend, chunk: Chunk, step: Step, regions: RegionRows | None = None
    ) -> Any:
        """Return what `step` makes of a chunk and the chunk's end, or else smaller chunks."""
        options = self.plan.options
        is_crowded = len(chunk.batch.names) * len(self.plan.motifs) > 16 * ROW_CELLS
        if (options.count or self.reduction is not None) and is_crowded and chunk.stop > 1:
            return Split(chunk.split(_PARTS, self.reach))
        stretches = stretches_of(chunk, options.ambiguous == "skip", options.skip_masked)
        if options.circular:
            stretches = with_circles(stretches, chunk.batch)
        if regions and options.strand == "region":
            on_strands = regions.on_strands[chunk.batch.first + stretches.pieces]
            stretches = stretches._replace(on_strands=on_strands)
        try:
            return step(ChunkScan(self, backend, chunk, stretches, regions)), chunk.end
        except TooManyResultsError as error:
            if chunk.stop <= _FEW_FOR_A_GPU and (cpu := backend.stand_in(error)):
                return self.run(cpu, chunk, step, regions)
            if chunk.stop <= 1:
                raise BackendError("the device has too little free memory for the scan") from None
            return Split(chunk.split(_PARTS, self.reach))
