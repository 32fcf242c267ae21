"""A dotplot job compares two sides, and gives the result as tables or as a grid of pixels."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from gpuhyper.backends.protocol.dots import Comparison
from gpuhyper.core.arrays import Integers, Reals
from gpuhyper.core.checks import require_memory
from gpuhyper.core.progress import Progress
from gpuhyper.execution.backend import Backend
from gpuhyper.execution.choice import Request, Workload
from gpuhyper.model.table import Table
from gpuhyper.operations.dotplot import batches, chance
from gpuhyper.operations.dotplot.options import DotplotOptions
from gpuhyper.operations.dotplot.runs import add_kept_cells
from gpuhyper.operations.dotplot.sides import Side, dot_table
from gpuhyper.operations.dotplot.tables import VIEWS, Pair, empty_columns, pair_table


@dataclass(frozen=True, eq=False)
class DotplotJob:
    """Every record of x against every record of y, under settled options."""

    x: Side
    y: Side  # the same object as x if x is compared with itself
    truncation: float
    window: int
    stringency: int
    strands: str
    backend: Backend
    skip_masked: bool

    @classmethod
    def of(cls, x: Side, y: Side, options: DotplotOptions, request: Request) -> Self:
        """Choose a back end, and also the window and the stringency if they were left open."""
        n, m = len(x), len(y)
        cells = n * m * len(options.strands)
        seconds = (n + m) * 4e-5 + cells * 2e-8, cells * 2.5e-11, cells * 3.1e-11
        backend = request.choose(Workload("dots", *seconds))
        window, stringency = options.window, options.stringency
        if window is None or stringency is None:
            window = stringency = chance.default_window(n, m)
            if window > 1:
                is_dot = dot_table(backend, x, y, options.truncation)
                dot = chance.Composition.of_pair(is_dot, x, y).chances.item()
                compared = len(x.compared_codes()), len(y.compared_codes())
                stringency = chance.default_stringency(window, *compared, dot)
        settings = options.truncation, window, stringency, options.strands
        return cls(x, y, *settings, backend, options.skip_masked)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.x), len(self.y)

    @property
    def cells(self) -> int:
        """Return the number of cells on all strands, in which progress is counted."""
        return len(self.x) * len(self.y) * len(self.strands)

    def _comparison(self, x: Side, y: Side) -> Comparison:
        is_dot = dot_table(self.backend, x, y, self.truncation)
        fits = x.fits(self.window), y.fits(self.window)
        return Comparison(is_dot, x.codes, y.codes, *fits, self.window, self.stringency)

    def _pairs(self, x: Side, y: Side, is_mirrored: bool = False) -> Iterator[Pair]:
        """Yield x against each strand of y."""
        for strand in self.strands:
            sides = x, y.on_strand(strand)
            yield Pair(self.backend, self._comparison(*sides), sides, strand, is_mirrored)

    def tables(self, view: str, progress: Progress | None = None) -> Iterator[Table]:
        """Yield a view's rows by x, y and strand, in at least one batch."""
        advance, backend = progress or (lambda _: None), self.backend.name
        is_half = view == "segments" and self.x is self.y
        yield pair_table(view, ("", "", ""), empty_columns(view), backend)
        bands = batches.FEWEST_BANDS[backend] if is_half else 1
        for xs, ys in batches.batches_of(self.x, self.y, self._batch_cells(view), is_half, bands):
            if len(xs) * len(ys) > 1:
                spaced = batches.SpacedRecords.of(self.x, xs), batches.SpacedRecords.of(self.y, ys)
                pairs = list(self._pairs(spaced[0].side, spaced[1].side))
                yield batches.batch_table(view, *spaced, pairs, is_half)
                advance(int(spaced[0].lengths.sum() * spaced[1].lengths.sum()) * len(pairs))
                continue
            x, y = self.x.record(xs[0]), self.y.record(ys[0])
            for pair in self._pairs(x, y, is_half and xs == ys):
                for columns in VIEWS[view](pair, advance):
                    yield pair_table(view, (x.names[0], y.names[0], pair.strand), columns, backend)

    def _batch_cells(self, view: str) -> int:
        """Return how many cells of several pairs may be done together."""
        if len(self.x.names) * len(self.y.names) < 2 or not self.cells:
            return 0
        rows = self.expected_rows(view, "+")
        if view == "diagonals":  # each pair of runs of windows is worked out by itself
            xs, ys = (side.runs(self.window)[1] for side in (self.x, self.y))
            rows = max(rows, chance.diagonals_of(xs, ys)) + self.expected_rows("dots", "+")
        rows_per_cell = max(rows / (len(self.x) * len(self.y)), 1e-12)
        most = batches.MOST_CELLS[view] * batches.BATCH_FACTOR[self.backend.name]
        return int(min(most, batches.EXPECTED_ROWS / rows_per_cell))

    def expected_rows(self, view: str, strand: str) -> float:
        """Return about how many rows one strand would give if the letters were shuffled."""
        x, y = self.x, self.y.on_strand(strand)
        if view == "diagonals":
            xs, ys = (np.diff(side.bounds) - self.window + 1 for side in (x, y))
            return chance.diagonals_of(xs[xs > 0], ys[ys > 0])
        comparison = self._comparison(x, y)
        windows = float(comparison.x_fits.sum()) * float(comparison.y_fits.sum())
        dot = chance.Composition.of_pair(comparison.is_dot, x, y)
        rule = self.window, self.stringency, dot.chances.item()
        if view == "dots":
            return windows * chance.kept_share(*rule)
        return windows * chance.opening_share(*rule) / (2 if self.x is self.y else 1)

    def dot_products(self) -> Reals:
        """Return the dense matrix of the plus strand, which stays on the GPU for CuPy profiles."""
        way_out = "dots, segments and density never build it"
        require_memory(8 * len(self.x) * len(self.y), "the matrix of dot products", way_out)
        (x, x_scale), (y, y_scale) = self.x.quaternions(), self.y.quaternions()
        return self.backend.dots.products(x, y, x_scale * y_scale)

    def density(
        self, width: int, height: int, strand: str, shift: int = 0, progress: Progress | None = None
    ) -> Integers:
        """Count the kept windows in a grid of pixels, each one `shift` cells down its diagonal."""
        comparison, (n, m) = self._comparison(self.x, self.y.on_strand(strand)), self.shape
        j = np.minimum(np.arange(m) + shift, m - 1)
        y_bins = (j if strand == "+" else m - 1 - j) * height // max(m, 1)

        def x_bins_of(i: Integers) -> Integers:
            return np.minimum(i + shift, n - 1) * width // n * height

        image, advance = np.zeros(width * height, np.int64), progress or (lambda _: None)
        add_kept_cells(self.backend, comparison, x_bins_of, y_bins, image, advance)
        return image.reshape(width, height)
