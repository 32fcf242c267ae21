"""`dot_matrix` and what it returns."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement, product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuhyper.backends.protocol import Comparison
from gpuhyper.core.arrays import Integers
from gpuhyper.core.checks import real_number, require_memory, strands_of, whole_number
from gpuhyper.core.errors import UsageError
from gpuhyper.core.progress import Progress
from gpuhyper.execution.backend import Backend
from gpuhyper.execution.choice import DeviceLike, Request, Workload
from gpuhyper.execution.threads import ordered_map
from gpuhyper.io.sequences import SequencesLike
from gpuhyper.model.table import Table
from gpuhyper.operations.dotplot import chance, tables
from gpuhyper.operations.dotplot.runs import module_for, row_band, row_bands
from gpuhyper.operations.dotplot.sides import Side, dot_table, sides_of

MAX_WINDOW = 10_000


@dataclass(frozen=True, eq=False, repr=False)
class DotMatrix:
    """Every record of x against every record of y. Each view of it is computed when asked for.

    On the minus strand y is read backwards, and its positions are still those of its plus strand.
    """

    truncation: float
    window: int
    stringency: int
    strands: str
    _x: Side
    _y: Side
    _backend: Backend

    @property
    def backend(self) -> str:
        return self._backend.name

    @property
    def shape(self) -> tuple[int, int]:
        """The letters of x and of y, all records together."""
        return len(self._x), len(self._y)

    def __repr__(self) -> str:
        settings = f"truncation {self.truncation:g}, {self.stringency} of {self.window}"
        return f"DotMatrix({len(self._x):,} x {len(self._y):,}, {settings}, {self.backend})"

    @cached_property
    def values(self) -> Any:
        """The dense matrix of dot products, on the plus strand."""
        way_out = "dots, segments and density never build it"
        require_memory(8 * len(self._x) * len(self._y), "the matrix of dot products", way_out)
        (x, x_scale), (y, y_scale) = self._x.quaternions(), self._y.quaternions()
        values = self._backend.dots.products(x, y, x_scale * y_scale)
        if isinstance(values, np.ndarray):
            values.flags.writeable = False
        return values

    def _comparison(self, x: Side, y: Side, strand: str) -> Comparison:
        y = y.on_strand(strand)
        is_dot = dot_table(self._backend, x, y, self.truncation)
        fits = x.fits(self.window), y.fits(self.window)
        return Comparison(is_dot, x.codes, y.codes, *fits, self.window, self.stringency)

    def _tables(self, view: str, progress: Progress | None = None) -> Iterator[Table]:
        """At least one batch of a view's rows, by x, y and strand."""
        xs, ys = self._x.records(), self._y.records()
        is_self = view == "segments" and self._x is self._y
        yield tables.empty(view, self.backend)
        for x, y in combinations_with_replacement(xs, 2) if is_self else product(xs, ys):
            for strand in self.strands:
                own = self._comparison(x, y, strand)
                pair = tables.Pair(
                    self._backend, own, x.names[0], y.names[0], strand, x is y and is_self
                )
                yield from tables.VIEWS[view](pair, progress or (lambda _: None))

    def _whole(self, view: str, bytes_per_row: int) -> Table:
        parts, rows = [], 0
        for part in self._tables(view):
            parts.append(part)
            rows += len(part)
            require_memory(rows * bytes_per_row, f"the table of {view}", "raise the window")
        return Table.concatenate(parts)

    @cached_property
    def dots(self) -> Table:
        """``x y strand x_position y_position``: where each kept window starts."""
        own = self._comparison(self._x, self._y, self.strands[0])
        dot = chance.Composition.of(own.is_dot, own.x, own.y).chance
        expected = (
            len(own.x) * len(own.y) * chance.binomial(self.window, dot)[self.stringency :].sum()
        )
        require_memory(
            expected * 48, f"some {expected:,.0f} dots", "raise the window or use density()"
        )
        return self._whole("dots", 48)

    @cached_property
    def segments(self) -> Table:
        """``x y strand x_start x_end y_start y_end length dots identity``: the repeats.

        Of a sequence against itself, each repeat is listed once, and the main diagonal is not.
        """
        return self._whole("segments", 128)

    @cached_property
    def diagonals(self) -> Table:
        """``x y strand lag windows dots expected zscore``, with the lags of `correlate`."""
        return self._whole("diagonals", 96)

    def density(self, shape: tuple[int, int], *, strand: str = "+") -> NDArray[np.int64]:
        """The kept cells of one strand, counted in a grid of pixels (along x, along y)."""
        if strands_of(strand) != strand:
            raise UsageError("a density is of one strand; give + or -")
        size = [whole_number("shape", side, 1, 1 << 14) for side in shape]
        return self._density(size[0], size[1], strand, 0, None)

    def _density(
        self, width: int, height: int, strand: str, shift: int, progress: Progress | None
    ) -> Integers:
        """Each window counts `shift` cells down its diagonal."""
        own, (n, m) = self._comparison(self._x, self._y, strand), self.shape
        j = np.minimum(np.arange(m) + shift, m - 1)
        y_bins = (j if strand == "+" else m - 1 - j) * height // max(m, 1)

        def work(worker: Backend, rows: range) -> tuple[int, Integers, int]:
            part = row_band(own, rows)
            pixels = np.minimum(np.arange(len(part.x)) + rows.start + shift, n - 1) * width // n
            size = (pixels[-1] - pixels[0] + 1) * height
            counts = module_for(worker, own).tally(
                part, (pixels - pixels[0]) * height, y_bins, size
            )
            return pixels[0], counts.reshape(-1, height), len(rows) * m

        image = np.zeros((width, height), np.int64)
        bands = row_bands(self._backend, own)
        for first, counts, cells in ordered_map(work, bands, self._backend.workers()):
            image[first : first + len(counts)] += counts
            if progress:
                progress(cells)
        return image


def dot_matrix(
    x: SequencesLike,
    y: SequencesLike = None,
    *,
    truncation: float = 1,
    window: int | None = None,
    stringency: int | None = None,
    strand: str = "both",
    backend: str = "auto",
    threads: int | None = None,
    device: DeviceLike = None,
    cross_check: bool = False,
) -> DotMatrix:
    """Compare x with y, or with itself. Both may be sequences or (n, 4) profiles.

    Parameters
    ----------
    truncation
        A cell is a dot if its dot product is at least this.
    window, stringency
        A cell is kept if at least `stringency` of the `window` cells from there down the diagonal
        are dots. With only a window, all must be. With neither, both follow from the lengths.
    strand : {"both", "+", "-"}
    backend, threads, device, cross_check
        As for `Scanner`.

    Examples
    --------
    >>> len(dot_matrix("TGRBWBHKMWCY", "SYAGMWDSHVRK", truncation=0.5, strand="+").dots)
    24
    """
    request = Request(backend, threads, device, cross_check).for_arrays(x, y)
    truncation, strands = real_number("truncation", truncation), strands_of(strand)
    if window is not None:
        window = whole_number("window", window, 1, MAX_WINDOW)
        stringency = whole_number(
            "stringency", window if stringency is None else stringency, 1, window
        )
    elif stringency is not None:
        raise UsageError("a stringency counts the dots in a window; give the window too")
    xs, ys = sides_of(x, y)
    n, m = len(xs), len(ys)
    cells = n * m * len(strands)
    chosen = request.choose(Workload("dots", (n + m) * 4e-5 + cells * 2e-8, cells * 4e-11))
    if window is None or stringency is None:
        window = stringency = chance.default_window(n, m)
        if window > 1:
            dot = chance.Composition.of(dot_table(chosen, xs, ys, truncation), xs.codes, ys.codes)
            stringency = chance.default_stringency(window, n, m, dot.chance)
    return DotMatrix(truncation, window, stringency, strands, xs, ys, chosen)
