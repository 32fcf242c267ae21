"""One pair of records on one strand gives rows of dots, of segments or of diagonals."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from gpuhyper.backends.protocol.dots import Comparison
from gpuhyper.core.arrays import Integers
from gpuhyper.core.progress import Progress
from gpuhyper.core.texts import Texts
from gpuhyper.execution.backend import Backend
from gpuhyper.execution.threads import ordered_map
from gpuhyper.model.table import Table
from gpuhyper.operations.dotplot.chance import Composition, pair_columns
from gpuhyper.operations.dotplot.runs import dots_of, module_for, row_band, row_bands, segments_of
from gpuhyper.operations.dotplot.sides import Side

COLUMNS = {
    "dots": ("x_position", "y_position"),
    "segments": ("x_start", "x_end", "y_start", "y_end", "length", "dots", "identity"),
    "diagonals": ("lag", "windows", "dots", "expected", "zscore"),
}


class Pair(NamedTuple):
    backend: Backend
    comparison: Comparison
    sides: tuple[Side, Side]  # with y on the strand
    strand: str
    is_mirrored: bool  # a record against itself, of which one half is enough

    def table(self, view: str, *values: Any) -> Table:
        x, y = self.sides
        return _table(view, (x.names[0], y.names[0], self.strand), values, self.backend.name)


def _table(view: str, labels: tuple[str, ...], values: Any, backend: str) -> Table:
    names = zip(("x", "y", "strand"), labels, strict=True)
    columns = {name: Texts.repeated(text, len(values[0])) for name, text in names}
    return Table(columns | dict(zip(COLUMNS[view], values, strict=True)), backend)


def empty_view(view: str, backend: str) -> Table:
    reals = "identity", "expected", "zscore"
    values = [np.zeros(0, float if name in reals else np.int64) for name in COLUMNS[view]]
    return _table(view, ("", "", ""), values, backend)


def _dots(pair: Pair, progress: Progress) -> Iterator[Table]:
    m = len(pair.comparison.y)
    for i, j, rows in dots_of(pair.backend, pair.comparison):
        cells = np.sort(i * m + (j if pair.strand == "+" else m - 1 - j))
        yield pair.table("dots", *np.divmod(cells, m))
        progress(rows * m)


def _segments(pair: Pair, progress: Progress) -> Iterator[Table]:
    comparison, m = pair.comparison, len(pair.comparison.y)
    is_direct_half = pair.is_mirrored and pair.strand == "+"
    lags = range(comparison.lags.start, 0) if is_direct_half else comparison.lags
    for found, count in segments_of(pair.backend, comparison, lags):
        lag, x_start, x_end, dots = found.T
        y_start = x_start - lag if pair.strand == "+" else m - (x_end - lag)
        lengths = x_end - x_start
        values = x_start, x_end, y_start, y_start + lengths, lengths, dots, dots / lengths
        table = pair.table("segments", *values)
        yield table[x_start <= y_start] if pair.is_mirrored else table
        progress(len(comparison.x) * m * count // len(lags))


def _diagonals(pair: Pair, progress: Progress) -> Iterator[Table]:
    comparison, n, m = pair.comparison, len(pair.comparison.x), len(pair.comparison.y)
    if min(n, m) < comparison.window:
        return

    def work(worker: Backend, rows: range) -> tuple[range, Integers]:
        part = row_band(comparison, rows)
        bins = np.arange(len(part.x)), m - comparison.window - np.arange(m)
        return rows, module_for(worker, comparison).tally(part, *bins, len(part.lags))

    dots = np.zeros(len(comparison.lags), np.int64)
    for rows, counts in ordered_map(
        work, row_bands(pair.backend, comparison), pair.backend.workers()
    ):
        dots[rows.start : rows.start + len(counts)] += counts
        progress(len(rows) * m)
    letters = (side.compared_codes() for side in pair.sides)
    composition = Composition.of_pair(comparison.is_dot, *letters)
    runs = [side.runs(comparison.window) for side in pair.sides]
    yield pair.table("diagonals", *pair_columns(comparison, composition, dots, runs))


VIEWS = {"dots": _dots, "segments": _segments, "diagonals": _diagonals}
