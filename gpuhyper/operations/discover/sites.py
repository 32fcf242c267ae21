"""Find the sites of candidates in a sample, with the scan's kernels on any back end."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpuhyper.backends.protocol.scan import Finder, Reducer
from gpuhyper.backends.protocol.windows import Reduced, Reduction, Spans, StrandMatrices
from gpuhyper.core.alphabet import LETTERS, Codes
from gpuhyper.core.arrays import Integers, Positions, bounds_of
from gpuhyper.core.errors import BackendError
from gpuhyper.core.quaternions import profile_on_strand
from gpuhyper.enriching.words import row_ranges
from gpuhyper.execution.backend import Backend
from gpuhyper.execution.pipeline import Pipeline
from gpuhyper.operations.discover.samples import Sample
from gpuhyper.operations.discover.sizing import SMALL_CHUNK, chunk_letters, workers_of

Weights = NDArray[np.int16]  # [column, base]


class TopWindows(NamedTuple):
    """Each candidate's best window in each sequence and control, as [candidate, row]."""

    sums: Integers  # `NO_WINDOW` if there is none
    starts: Positions  # among the sample's letters
    is_minus: NDArray[np.bool_]


class _SomeRows(NamedTuple):
    sample: Sample
    rows: range

    @property
    def first(self) -> int:
        return int(self.sample.starts[self.rows.start])

    @property
    def codes(self) -> Codes:
        """No span holds a blank."""
        return self.sample.plain_letters[self.first : self.sample.starts[self.rows.stop]]

    @property
    def spans(self) -> Spans:
        starts, ends, rows = self.sample.runs
        some = slice(*rows.searchsorted([self.rows.start, self.rows.stop]))
        starts, ends = starts[some] - self.first, ends[some] - self.first
        return Spans(starts, ends, ends, rows[some] - self.rows.start)

    @property
    def is_small(self) -> bool:
        return len(self.rows) == 1 or self.sample.starts[self.rows.stop] - self.first < SMALL_CHUNK

    def parts(self) -> "list[_SomeRows]":
        if not (half := len(self.rows) // 2):
            raise BackendError("the GPU has too little free memory for one sequence")
        return [self._replace(rows=rows) for rows in (self.rows[:half], self.rows[half:])]


class SiteSearch:
    """A search holds the back end and the strands on which all candidates are tried."""

    def __init__(self, backend: Backend, strands: int) -> None:
        self.backend, self.strands, self._workers = backend, strands, workers_of(backend)

    def _matrices(self, each: Sequence[Weights], threshold: int = 0) -> StrandMatrices:
        turned = [profile_on_strand(w, strand) for w in each for strand in "+-"[: self.strands]]
        bases = np.concatenate(turned).T
        cells = np.vstack([bases, np.tile(bases.min(axis=0), (len(LETTERS) - 4, 1))])
        bounds, thresholds = bounds_of(list(map(len, turned))), np.full(len(turned), threshold)
        return StrandMatrices(np.ascontiguousarray(cells), bounds, thresholds)

    def _chunks(self, sample: Sample, most: int) -> list[_SomeRows]:
        letters = chunk_letters(len(sample.letters), most, self.backend)
        return [_SomeRows(sample, rows) for rows in row_ranges(sample.starts, letters)]

    def best(self, sample: Sample, candidates: Sequence[Weights]) -> TopWindows:
        """Of equal windows, that on the plus strand wins, and then the earlier."""
        matrices = self._matrices(candidates)
        reducers: dict[Backend, Reducer] = {}

        def reducer(backend: Backend) -> Reducer:
            if backend not in reducers:
                reducers[backend] = backend.scan.reducer(matrices)
            return reducers[backend]

        def work(backend: Backend, chunk: _SomeRows) -> TopWindows:
            task = Reduction.BEST_WINDOW, chunk.codes, chunk.spans, len(chunk.rows)
            return self._on_better_strand(reducer(backend).reduce(*task), chunk.first)

        chunks = self._chunks(sample, reducer(self._workers[0]).chunk_letters)
        parts = list(Pipeline(chunks, work, self._workers))
        return (
            parts[0] if len(parts) == 1 else TopWindows(*map(np.hstack, zip(*parts, strict=True)))
        )

    def _on_better_strand(self, reduced: Reduced, first: int) -> TopWindows:
        (sums, starts), plus = reduced, np.s_[:, :: self.strands]
        minus = np.s_[:, self.strands - 1 :: self.strands]
        is_minus = sums[minus] > sums[plus]
        places = np.where(is_minus, starts[minus], starts[plus]).astype(np.int64) + first
        return TopWindows(np.maximum(sums[plus], sums[minus]).T, places.T, is_minus.T)

    def every(self, sample: Sample, each: Sequence[Weights], threshold: int) -> Positions:
        """Return where the windows start that reach the threshold, on either strand."""
        matrices = self._matrices(each, threshold)

        def finder(backend: Backend) -> Finder:
            return backend.scan.finder(matrices, 0, 1)

        def work(backend: Backend, chunk: _SomeRows) -> Positions:
            codes, (starts, ends, *_) = chunk.codes, chunk.spans
            edges = np.column_stack([starts, ends]).ravel()
            bounds = np.concatenate([[0], edges, [len(codes)]])
            hits = (
                finder(backend).find(codes, bounds, len(codes), 2 * len(each) * len(codes)).starts
            )
            return hits[edges.searchsorted(hits, "right") % 2 == 1] + np.int64(chunk.first)

        chunks = self._chunks(sample, finder(self._workers[0]).chunk_letters)
        return np.concatenate(list(Pipeline(chunks, work, self._workers)))
