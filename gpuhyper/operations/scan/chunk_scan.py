"""A chunk is scanned by listing its hits, or by reducing all its windows in the kernel."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpuhyper.backends.protocol.scan import NO_WINDOW, Reduced, Reduction, Spans, Windows
from gpuhyper.backends.row_values import RowForm, Value
from gpuhyper.core.arrays import Integers
from gpuhyper.execution.backend import Backend
from gpuhyper.operations.scan.chunks import NO_CIRCLE, Chunk, Stretches
from gpuhyper.operations.scan.describe import Found, RegionRows
from gpuhyper.operations.scan.per_record import best_rows

if TYPE_CHECKING:
    from gpuhyper.operations.scan.engine import Engine

MOST_GROWTH = 3  # of the chunks that a finder likes, in a long job on several threads

_ROOM = 8  # a chunk may have this many times the hits that a finder likes, before it is split
_HIT_BYTES = 64  # and the site's letters


class ChunkScan(NamedTuple):
    """A worker asks this for what it wants of a chunk. The matrices are [piece, motif]."""

    engine: "Engine"
    backend: Backend
    chunk: Chunk
    stretches: Stretches
    regions: RegionRows | None

    def _found(self, windows: Windows) -> Found:
        batch = self.chunk.batch
        return Found(self.engine.plan, self.backend, batch, self.stretches, windows, self.regions)

    def found(self) -> Found:
        """List the hits."""
        plan, finder, stretches = self.engine.plan, self.engine.finder(self.backend), self.stretches
        expected = min(int(plan.hits_per_letter * self.chunk.stop), MOST_GROWTH * finder.chunk_hits)
        hits = _ROOM * finder.chunk_hits + (0 if self.backend.devices else 2 * expected)
        hits = min(hits, 2 * max(finder.chunk_letters, self.chunk.stop))
        capacity = hits * _HIT_BYTES // (_HIT_BYTES + self.engine.reach)
        capacity = max(capacity, len(plan.motif_of_matrix))
        windows = finder.find(stretches.codes, stretches.bounds, stretches.stop, capacity)
        found = self._found(windows).allowed()
        return found.on_better_strand() if plan.options.max_strand else found

    @property
    def _spans(self) -> Spans:
        stretches = self.stretches
        starts, ends = stretches.bounds[:-1], stretches.bounds[1:]
        stops = np.minimum(ends, stretches.stop)
        if stretches.circles is not None:
            stops = np.minimum(stops, stretches.circles - stretches.shifts)
        return Spans(starts, stops, ends, stretches.pieces).only(starts < stops)

    def _reduced(self, reduction: Reduction) -> Reduced:
        plan, stretches, rows = self.engine.plan, self.stretches, len(self.chunk.batch.names)
        reducer = self.engine.reducer(self.backend, reduction)
        reduced = reducer.reduce(reduction, stretches.codes, self._spans, rows)
        nothing = 0 if reduction == Reduction.COUNT else NO_WINDOW
        if stretches.circles is not None:
            circles = np.full(rows, NO_CIRCLE)
            circles[stretches.pieces] = stretches.circles
            reduced.values[circles[:, None] < plan.facts.widths] = nothing
        if stretches.on_strands is not None:
            on_strands = np.ones((rows, 2), bool)
            on_strands[stretches.pieces] = stretches.on_strands
            reduced.values[~on_strands[:, plan.is_minus]] = nothing
        return reduced

    def values(self, form: RowForm) -> NDArray[Any]:
        """Return the counts or the best windows' values, by reducing every window."""
        stretches, rows = self.stretches, len(self.chunk.batch.names)
        if stretches.circles is not None or stretches.on_strands is not None:
            return form.of_reduced(self._reduced(form.reduction).values)
        reducer = self.engine.reducer(self.backend, form.reduction)
        return reducer.rows(form, stretches.codes, self._spans, rows)

    def counts(self) -> NDArray[np.integer]:
        if self.engine.reduction_on(self.backend) is not None:
            return self.values(self.engine.form(Value.COUNT))
        found, shape = self.found(), (len(self.chunk.batch.names), len(self.engine.plan.motifs))
        cells = found.pieces * shape[1] + found.motifs
        return np.bincount(cells, minlength=shape[0] * shape[1]).reshape(shape)

    def best_windows(self) -> tuple[Integers, Windows]:
        """Return the best windows' merits, or `NO_WINDOW`, and the windows with shown sums."""
        plan = self.engine.plan
        merits, starts = self._reduced(Reduction.BEST_WINDOW)
        matrices = np.arange(merits.shape[1], dtype=np.int32)[:: len(plan.strands)]
        if len(plan.strands) == 2:
            plus, minus = merits[:, ::2], merits[:, 1::2]
            is_minus = minus + (starts[:, 1::2] < starts[:, ::2]) > plus  # the earlier wins a tie
            merits, starts = (
                np.maximum(plus, minus),
                np.where(is_minus, starts[:, 1::2], starts[:, ::2]),
            )
            matrices = matrices + is_minus
        else:
            matrices = np.tile(matrices, (len(merits), 1))
        sums = merits + (plan.merit_scales - 1)
        sums >>= np.bitwise_count(plan.merit_scales - 1)
        return merits, Windows(starts, matrices, sums)

    def best_found(self) -> Found:
        """Return each motif's best hit in each piece, in the order of piece and motif."""
        plan = self.engine.plan
        if self.engine.reduction is None:
            found = self.found().highest()
            return found.only(best_rows(found.hits(explain=True)))
        merits, every = self.best_windows()
        is_hit = merits != NO_WINDOW
        if plan.matrices.cells is plan.shown_cells:
            is_hit &= every.sums >= plan.matrices.thresholds[:: len(plan.strands)]
        rows = slice(None) if is_hit.all() else is_hit.ravel()
        windows = Windows(
            every.starts.ravel()[rows], every.matrices.ravel()[rows], every.sums.ravel()[rows]
        )
        if plan.matrices.cells is not plan.shown_cells:
            windows = windows._replace(sums=self.sums_of(plan.matrices.cells, windows))
        return self._found(windows)

    def sums_of(self, cells: Integers, windows: Windows) -> Integers:
        if not len(windows.starts):
            return windows.sums
        bounds = self.engine.plan.matrices.bounds
        return self.backend.scan.window_sums(cells, bounds, self.stretches.codes, windows)
