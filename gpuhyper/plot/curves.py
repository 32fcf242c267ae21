"""Curves: a correlation, its partial sums, a motif's score and a trajectory."""

from collections.abc import Iterator
from itertools import cycle, pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from gpuhyper.backends.reference.scan import scores_along
from gpuhyper.core.arrays import on_host
from gpuhyper.core.errors import UsageError, counted
from gpuhyper.io.inputs import MotifsLike, as_sequences, one_record
from gpuhyper.io.sequences import SequencesLike
from gpuhyper.model.correlation import PARTS, Correlation, Trajectory
from gpuhyper.model.record import Record
from gpuhyper.model.table import Table, stored_columns
from gpuhyper.operations.scan.api import Scanner, job_of
from gpuhyper.operations.scan.job import ScanJob
from gpuhyper.plot import style
from gpuhyper.plot.style import STRAND_COLOURS, extremes, plain

WIDE = 8, 3.2

_MEANINGS = "matches", "complementary", "transitions", "transversions"
_LABELLED_PEAKS = 5
_LETTERS_AT_A_TIME = 1 << 20
_MOST_NAMES = 12


def _runs(table: Table, *names: str) -> Iterator[Any]:
    """The table cut wherever one of these columns of text changes."""
    stored = stored_columns(table)
    changes = np.any([np.diff(stored[name].index) != 0 for name in names], axis=0)
    cuts = [0, *(np.flatnonzero(changes) + 1), len(table)]
    return (table[start:stop] for start, stop in pairwise(cuts) if start < stop)


def _pair_title(result: Correlation) -> str:
    pairs = {(run[:1].x[0], run[:1].y[0]) for run in _runs(result, "x", "y")}
    if len(pairs) > 1:
        raise UsageError(f"a picture shows one pair, and this result has {len(pairs)}")
    return " against ".join(map(plain, pairs.pop())) if pairs else "an empty sequence"


def correlation(result: Correlation, *, peaks: int = 3, ax: Axes | None = None) -> Axes:
    """The real part at every lag, with the highest `peaks` marked."""
    if "overlap" in result.columns or "y_position" in result.columns:
        raise UsageError("the curve needs every lag: correlate without peaks or lag")
    ax, title = style.axes_or_new(ax, WIDE), _pair_title(result)
    for run in _runs(result, "strand"):
        strand, real = run[:1].strand[0], on_host(run.real)
        shown = extremes(real)
        line = {"color": STRAND_COLOURS[strand], "linewidth": 0.8, "zorder": 2 + (strand == "+")}
        ax.plot(run.lag[shown], real[shown], label=f"strand {strand}", **line)
    real = on_host(result.real)
    count = min(peaks, len(real))
    above = np.flatnonzero(real >= np.partition(real, -count)[-count]) if count else result.lag[:0]
    best = above[np.argsort(-real[above], kind="stable")[:count]]
    ax.plot(result.lag[best], real[best], "o", color=style.INK, markersize=4, fillstyle="none")
    if count:
        listed = (f"{real[at]:,.7g} at lag {result.lag[at]:,}" for at in best[:_LABELLED_PEAKS])
        ax.lines[-1].set_label("\n".join(listed))
    style.whole_ticks(ax.xaxis)
    style.side_legend(ax)
    return style.finish(ax, title, "lag", "real part")


def partial_sums(result: Correlation, *, ax: Axes | None = None) -> Axes:
    """The running totals of the four parts, from ``correlate(..., lag=...)`` on one strand."""
    if "y_position" not in result.columns or len(list(_runs(result, "strand"))) > 1:
        raise UsageError("partial sums come from correlate with a lag, on one strand")
    ax, title = style.axes_or_new(ax, WIDE), _pair_title(result)
    if len(result):
        title += f", strand {result[:1].strand[0]}, lag {result.lag[0]:,}"
        positions = np.append(result.y_position[0], result.y_position + 1)
        dashes = "-", "--", "-.", ":"
        for part, meaning, colour, dash in zip(
            PARTS, _MEANINGS, style.SERIES, dashes, strict=False
        ):
            totals = np.append(0, result[part])
            shown = extremes(totals)
            look = {"marker": "o" if len(result) <= 40 else "", "markersize": 3, "linestyle": dash}
            ax.plot(
                positions[shown], totals[shown], color=colour, label=f"{part}: {meaning}", **look
            )
    style.whole_ticks(ax.xaxis)
    style.side_legend(ax)
    return style.finish(ax, title, "position in y", "partial sum")


def _track(job: ScanJob, matrix: int, record: Record, bins: int) -> tuple[Any, Any]:
    plan = job.engine.plan
    cells = plan.shown_cells[:, plan.matrices.bounds[matrix] : plan.matrices.bounds[matrix + 1]]
    codes, starts, values = record.codes, [np.zeros(0, int)], [np.zeros(0)]
    for first in range(0, len(codes), _LETTERS_AT_A_TIME):
        sums = scores_along(cells, codes[first : first + _LETTERS_AT_A_TIME + cells.shape[1] - 1])
        shown = extremes(sums, bins=bins)
        starts.append(first + shown)
        values.append(sums[shown] / plan.divisors[plan.motif_of_matrix[matrix]])
    return np.concatenate(starts), np.concatenate(values)


def draw_scores(ax: Axes, job: ScanJob, motif: int, record: Record) -> Axes:
    """`job` scans just this record."""
    plan = job.engine.plan
    bins = style.BINS * min(_LETTERS_AT_A_TIME, len(record)) // max(len(record), 1) + 1
    for number, strand in enumerate(plan.strands):
        starts, values = _track(job, motif * len(plan.strands) + number, record, bins)
        look: dict[str, Any] = {"color": STRAND_COLOURS[strand], "linewidth": 0.6, "alpha": 0.8}
        ax.plot(starts + 1, values, label=f"strand {strand}", **look)
    if np.isfinite(least := plan.least_scores[motif]):
        ax.axhline(least, color=style.INK, linestyle="--", linewidth=0.8, label="threshold")
    sites, count = [np.zeros((2, 0))], 0
    for hits, _ in job.map(lambda found: found.only(found.motifs == motif).hits(), quietly=True):
        shown = extremes(hits.score, bins=bins)
        sites.append(np.array([hits.start[shown] + 1, hits.score[shown]]))
        count += len(hits)
    look = {"color": style.INK, "markersize": 5, "fillstyle": "none"}
    ax.plot(*np.hstack(sites), "o", label=counted(count, "site"), **look)
    style.whole_ticks(ax.xaxis)
    style.side_legend(ax)
    own = plan.motifs[motif]
    title = f"{plain(f'{own.id} {own.name}'.strip())} along {plain(record.name)}"
    return style.finish(ax, title, "start of the window", "score")


def scores(
    motif: MotifsLike, sequence: SequencesLike, *, ax: Axes | None = None, **options: Any
) -> Axes:
    """One motif's score along one sequence, with its threshold and sites.

    The options are those of `Scanner`.
    """
    scanner, record = Scanner(motif, **options), one_record(sequence, "sequence")
    if len(scanner.motifs) > 1:
        raise UsageError(f"a picture shows one motif, and here are {len(scanner.motifs)}")
    job = job_of(scanner, as_sequences(record))
    return draw_scores(style.axes_or_new(ax, WIDE), job, 0, record)


def trajectory(result: Trajectory, *, ax: Any = None) -> Axes:
    """The paths in three dimensions. Given axes must have ``projection="3d"``."""
    ax = style.axes_or_new(ax, (7, 6), projection="3d")
    cuts = [0, *(np.flatnonzero(np.diff(result.position) <= 0) + 1), len(result)]
    paths = [result[start:stop] for start, stop in pairwise(cuts) if start < stop]
    for path, colour in zip(paths, cycle(style.SERIES), strict=False):
        shown = extremes(path.i, path.j, path.k)
        points = [np.append(0, path[part][shown]) for part in "ijk"]
        name = plain(path[:1].sequence[0], 30) if len(paths) <= _MOST_NAMES else None
        ax.plot(*points, color=colour, linewidth=0.8, label=name)
        ax.plot(*(part[-1:] for part in points), "o", color=colour, markersize=4)
    ax.plot([0], [0], [0], "s", color=style.INK, markersize=4, label="start")
    ax.set_zlabel("k (towards A)")
    for axis in (ax.xaxis, ax.yaxis, ax.zaxis):
        axis.set_major_locator(MaxNLocator(4))
        axis.labelpad = 12
    if len(result):  # from the side of the drift, or the paths would point at the eye
        ax.view_init(15, 45 if result.i[-1] * result.j[-1] < 0 else -45)
    ax.set_box_aspect(None, zoom=0.88)
    ax.legend(loc="upper left", frameon=False, fontsize="small")
    return style.finish(ax, "Trajectory", "i (towards T)", "j (from G towards C)")
