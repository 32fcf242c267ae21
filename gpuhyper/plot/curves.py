"""These functions draw curves: a correlation, its partial sums and a trajectory."""

from collections.abc import Iterator
from itertools import cycle, pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from gpuhyper.core.arrays import on_host
from gpuhyper.core.errors import UsageError
from gpuhyper.model.correlation import PARTS, Correlation, Trajectory
from gpuhyper.model.table import stored_columns
from gpuhyper.plot import style
from gpuhyper.plot.style import STRAND_COLOURS, WIDE, extremes, plain

_MEANINGS = "matches", "complementary", "transitions", "transversions"
_LABELLED_PEAKS = 5
_MOST_NAMES = 12


def _cut_by(table: Correlation, *names: str) -> Iterator[Correlation]:
    """Cut the table wherever one of these columns of text changes."""
    stored = stored_columns(table)
    changes = np.any([np.diff(stored[name].index) != 0 for name in names], axis=0)
    cuts = [0, *(np.flatnonzero(changes) + 1), len(table)]
    return (table[start:stop] for start, stop in pairwise(cuts) if start < stop)


def _pair_title(result: Correlation) -> str:
    pairs = {(run[:1].x[0], run[:1].y[0]) for run in _cut_by(result, "x", "y")}
    if len(pairs) > 1:
        raise UsageError(f"a picture shows one pair, and this result has {len(pairs)}")
    return " against ".join(map(plain, pairs.pop())) if pairs else "an empty sequence"


def correlation(result: Correlation, *, peaks: int = 3, ax: Axes | None = None) -> Axes:
    """Draw the real part of a correlation at every lag, and mark its highest peaks.

    Parameters
    ----------
    result : Correlation
        It must hold every lag of one pair, as `correlate` gives without `peaks` or `lag`.
    peaks : int, default 3
        This many of the highest lags are marked.
    ax : matplotlib.axes.Axes, default None
        The picture is drawn on these axes, or else on those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        These are the axes that were drawn on.

    Examples
    --------
    >>> import gpuhyper as gh
    >>> gh.plot.correlation(gh.correlate("TTACGTAC", "ACGT"), peaks=1).get_xlabel()
    'lag'
    """
    if "overlap" in result.columns or "y_position" in result.columns:
        raise UsageError("the curve needs every lag: correlate without peaks or lag")
    ax, title = style.axes_or_new(ax, WIDE), _pair_title(result)
    for run in _cut_by(result, "strand"):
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
    """Draw the running totals of a correlation's four parts along y, at one lag.

    Parameters
    ----------
    result : Correlation
        It must come from ``correlate(..., lag=...)`` for one pair on one strand.
    ax : matplotlib.axes.Axes, default None
        The picture is drawn on these axes, or else on those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        These are the axes that were drawn on.

    Examples
    --------
    >>> import gpuhyper as gh
    >>> gh.plot.partial_sums(gh.correlate("TTACGTAC", "ACGT", lag=2)).get_ylabel()
    'partial sum'
    """
    if "y_position" not in result.columns or len(list(_cut_by(result, "strand"))) > 1:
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


def trajectory(result: Trajectory, *, ax: Axes | None = None) -> Axes:
    """Draw the path of each sequence in three dimensions.

    Parameters
    ----------
    result : Trajectory
        It holds the paths, as `gpuhyper.trajectory` returns them.
    ax : matplotlib.axes.Axes, default None
        The picture is drawn on these axes, which must have ``projection="3d"``, or else on those
        of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        These are the axes that were drawn on.

    Examples
    --------
    >>> import gpuhyper as gh
    >>> gh.plot.trajectory(gh.trajectory("GATTACA")).name
    '3d'
    """
    space = style.axes_or_new(ax, (7, 6), projection="3d")
    cuts = [0, *(np.flatnonzero(np.diff(result.position) <= 0) + 1), len(result)]
    paths = [result[start:stop] for start, stop in pairwise(cuts) if start < stop]
    for path, colour in zip(paths, cycle(style.SERIES), strict=False):
        shown = extremes(path.i, path.j, path.k)
        points = [np.append(0, path[part][shown]) for part in "ijk"]
        name = plain(path[:1].sequence[0], 30) if len(paths) <= _MOST_NAMES else None
        space.plot(*points, color=colour, linewidth=0.8, label=name)
        space.plot(*(part[-1:] for part in points), "o", color=colour, markersize=4)
    space.plot([0], [0], [0], "s", color=style.INK, markersize=4, label="start")
    space.set_zlabel("k (towards A)")
    for axis in (space.xaxis, space.yaxis, space.zaxis):
        axis.set_major_locator(MaxNLocator(4))
        axis.labelpad = 12
    if len(result):  # from the side of the drift, or the paths would point at the eye
        space.view_init(15, 45 if result.i[-1] * result.j[-1] < 0 else -45)
    space.set_box_aspect(None, zoom=0.88)
    space.legend(loc="upper left", frameon=False, fontsize="small")
    return style.finish(space, "Trajectory", "i (towards T)", "j (from G towards C)")
