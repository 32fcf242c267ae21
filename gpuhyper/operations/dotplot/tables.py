"""One pair of records on one strand gives rows of dots, of segments or of diagonals."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from gpuhyper.backends.protocol.dots import Comparison
from gpuhyper.core.progress import Progress
from gpuhyper.core.texts import Texts
from gpuhyper.execution.backend import Backend
from gpuhyper.model.table import Table
from gpuhyper.operations.dotplot.chance import pair_columns
from gpuhyper.operations.dotplot.runs import add_kept_cells, dots_of, segments_of
from gpuhyper.operations.dotplot.sides import Side

COLUMNS = {
    "dots": ("x_position", "y_position"),
    "segments": ("x_start", "x_end", "y_start", "y_end", "length", "dots", "identity"),
    "diagonals": ("lag", "windows", "dots", "expected", "zscore"),
}

Columns = Sequence[Any]  # an array for each of a view's names


class Pair(NamedTuple):
    backend: Backend
    comparison: Comparison
    sides: tuple[Side, Side]  # with y on the strand
    strand: str
    is_mirrored: bool  # a record against itself, of which one half is enough


def pair_table(view: str, labels: tuple[str, str, str], values: Columns, backend: str) -> Table:
    """Return a view's rows, which all have one x, one y and one strand."""
    names = zip(("x", "y", "strand"), labels, strict=True)
    columns = {name: Texts.repeated(text, len(values[0])) for name, text in names}
    return Table(columns | dict(zip(COLUMNS[view], values, strict=True)), backend)


def empty_columns(view: str) -> Columns:
    reals = "identity", "expected", "zscore"
    return [np.zeros(0, float if name in reals else np.int64) for name in COLUMNS[view]]


def _dots(pair: Pair, progress: Progress) -> Iterator[Columns]:
    m = len(pair.comparison.y)
    for i, j, rows in dots_of(pair.backend, pair.comparison):
        cells = np.sort(i * m + (j if pair.strand == "+" else m - 1 - j))
        yield np.divmod(cells, m)
        progress(rows * m)


def _segments(pair: Pair, progress: Progress) -> Iterator[Columns]:
    comparison, m = pair.comparison, len(pair.comparison.y)
    is_direct_half = pair.is_mirrored and pair.strand == "+"
    lags = range(comparison.lags.start, 0) if is_direct_half else comparison.lags
    for found, count in segments_of(pair.backend, comparison, lags):
        lag, x_start, x_end, dots = found.T
        y_start = x_start - lag if pair.strand == "+" else m - (x_end - lag)
        lengths = x_end - x_start
        values = x_start, x_end, y_start, y_start + lengths, lengths, dots, dots / lengths
        kept = x_start <= y_start if pair.is_mirrored else slice(None)
        yield [column[kept] for column in values]
        progress(len(comparison.x) * m * count // len(lags))


def _diagonals(pair: Pair, progress: Progress) -> Iterator[Columns]:
    comparison, n, m = pair.comparison, len(pair.comparison.x), len(pair.comparison.y)
    if min(n, m) < comparison.window:
        return
    dots, y_bins = np.zeros(len(comparison.lags), np.int64), m - comparison.window - np.arange(m)
    add_kept_cells(pair.backend, comparison, lambda i: i, y_bins, dots, progress)
    yield pair_columns(comparison, pair.sides, dots)


VIEWS = {"dots": _dots, "segments": _segments, "diagonals": _diagonals}
