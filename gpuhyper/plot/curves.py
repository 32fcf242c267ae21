"""Draw curves: a correlation, its partial sums and a trajectory."""

from collections.abc import Iterator
from itertools import cycle, pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from gpuhyper.core.alphabet import MISMATCH_KINDS
from gpuhyper.core.arrays import Reals, highest
from gpuhyper.core.errors import UsageError
from gpuhyper.core.foreign_arrays import on_host
from gpuhyper.model.correlation import PARTS, Correlation, Trajectory
from gpuhyper.model.table import stored_columns
from gpuhyper.plot import style
from gpuhyper.plot.style import STRAND_COLOURS, WIDE, extremes, plain

_KIND_NAMES = "complementary", "transitions", "other transversions"
_KIND_LOOKS = (style.ORANGE, "--"), (style.GREEN, "-"), (style.PURPLE, "-.")
_MARKERS_UP_TO = 40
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

    A result of ``correlate(..., rank="zscore")`` is drawn in standard deviations instead.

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
        The axes that were drawn on.

    Examples
    --------
    >>> import gpuhyper as gh
    >>> gh.plot.correlation(gh.correlate("TTACGTAC", "ACGT"), peaks=1).get_xlabel()
    'lag'
    """
    if "overlap" in result.columns or "y_position" in result.columns:
        raise UsageError("the curve needs every lag: correlate without peaks or lag")
    ax, title = style.axes_or_new(ax, WIDE), _pair_title(result)
    is_standard = "zscore" in result.columns
    column, digits, label = (
        ("zscore", ".1f", "z-score") if is_standard else ("real", ",.7g", "real part")
    )
    for run in _cut_by(result, "strand"):
        strand, real = run[:1].strand[0], on_host(run[column])
        shown = extremes(real)
        line = {"color": STRAND_COLOURS[strand], "linewidth": 0.8, "zorder": 2 + (strand == "+")}
        ax.plot(run.lag[shown], real[shown], label=f"strand {strand}", **line)
    real = on_host(result[column])
    best = highest(real, peaks)
    ax.plot(result.lag[best], real[best], "o", color=style.INK, markersize=4, fillstyle="none")
    if len(best):
        listed = (f"{real[at]:{digits}} at lag {result.lag[at]:,}" for at in best[:_LABELLED_PEAKS])
        ax.lines[-1].set_label("\n".join(listed))
    style.whole_ticks(ax.xaxis)
    style.side_legend(ax)
    return style.finish(ax, title, "lag", label)


def _draw_total(
    ax: Axes, result: Correlation, sums: Reals, name: str, colour: str, dash: str = "-"
) -> Line2D:
    """Draw a running total from zero, and give its last value in its label."""
    in_y = on_host(result.y_position)
    positions, totals = np.append(in_y[0], in_y + 1), np.append(0, sums)
    shown, label = extremes(totals), f"{name}: {style.number(totals[-1])}"
    marker = "o" * (len(result) <= _MARKERS_UP_TO)
    look: dict[str, Any] = {"marker": marker, "markersize": 3, "linewidth": 1.2}
    return ax.plot(positions[shown], totals[shown], color=colour, ls=dash, label=label, **look)[0]


def _draw_totals(ax: Axes, result: Correlation) -> list[Line2D]:
    """Draw the counts above and the signed sums below, and return the legend's entries."""
    real, *signed = (on_host(result[part]) for part in PARTS)
    lines, names = [], list(PARTS[1:])
    is_hypercomplex = False
    if MISMATCH_KINDS[0] in result.columns:  # a selection of columns may lack them
        kinds = [on_host(result[kind]) for kind in MISMATCH_KINDS]
        mismatches = np.sum(kinds, axis=0)
        # Only in this encoding do the real part and the mismatches add up to whole letters.
        is_hypercomplex = bool(np.abs(real + mismatches - np.rint(real + mismatches)).max() < 1e-4)
        matches = real if is_hypercomplex else real + mismatches / 3
        name = "matches (real part)" if is_hypercomplex else "matches"
        lines.append(_draw_total(ax, result, matches, name, style.BLUE))
        for counts, name, look in zip(kinds, _KIND_NAMES, _KIND_LOOKS, strict=True):
            lines.append(_draw_total(ax, result, counts, name, *look))
    if is_hypercomplex:
        names = [f"{part}, net {kind}" for part, kind in zip(names, _KIND_NAMES, strict=True)]
    else:
        lines.append(_draw_total(ax, result, real, "real part", style.INK, ":"))
    span = min(0, *map(np.min, signed)), max(0, *map(np.max, signed))
    strip = style.strip_below(ax, (ax.dataLim.ymin, ax.dataLim.ymax), span, share=0.36)
    strip.axhline(0, color=style.GREY, linewidth=0.6)
    strip.set_ylabel("signed sum")
    heading = "\nsigned sums, in which\nopposite changes cancel"
    lines.append(Line2D([], [], linestyle="", label=heading))
    for sums, name, look in zip(signed, names, _KIND_LOOKS, strict=True):
        lines.append(_draw_total(strip, result, sums, name, *look))
    return lines


def partial_sums(result: Correlation, *, ax: Axes | None = None) -> Axes:
    """Draw the running counts of matches and of each kind of mismatch along y, at one lag.

    The signed sums i, j and k, in which opposite mismatches cancel, have a scale of their own in a
    strip below the counts. That strip is ``ax.child_axes[0]``.

    Parameters
    ----------
    result : Correlation
        It must come from ``correlate(..., lag=...)`` for one pair on one strand.
    ax : matplotlib.axes.Axes, default None
        The picture is drawn on these axes, or else on those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import gpuhyper as gh
    >>> gh.plot.partial_sums(gh.correlate("TTACGTAC", "ACGT", lag=2)).get_ylabel()
    'partial sum'
    """
    if "y_position" not in result.columns or len(list(_cut_by(result, "strand"))) > 1:
        raise UsageError("partial sums come from correlate with a lag, on one strand")
    ax, title = style.axes_or_new(ax, style.WITH_STRIP), _pair_title(result)
    if len(result):
        title += f", strand {result[:1].strand[0]}, lag {result.lag[0]:,}"
        style.side_legend(ax, _draw_totals(ax, result))
    style.whole_ticks(ax.xaxis)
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
        The axes that were drawn on.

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
