"""Draw the leading motifs of `enrich` or `discover`: each one's logo, ratio and places."""

from __future__ import annotations  # so that help() shows the types by name

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from gpuhyper.core.checks import whole_number
from gpuhyper.core.errors import UsageError, counted
from gpuhyper.enriching.statistics import SIGNIFICANT
from gpuhyper.model.discoveries import Discoveries
from gpuhyper.model.motif_stack import PlacedMotif
from gpuhyper.model.table import Table, stored_columns
from gpuhyper.plot import style
from gpuhyper.plot.logos import draw_letters
from gpuhyper.plot.stacks import row_heights, short_name

_TOP = 10
_INCHES_ACROSS, _ROW_INCHES, _MARGIN_INCHES = 6.5, 0.55, 0.9
_FEWEST_SLOTS, _MOST_SLOTS = 12, 40
_LOGOS, _RATIOS, _PLACES = (0, 0.5), (0.54, 0.2), (0.8, 0.2)  # each one's left edge and width
_FILLED = 0.8  # of a row's height


def _leading(table: Table, top: int) -> Table:
    if isinstance(table, Discoveries):
        return table[:top]
    if not isinstance(table, Table) or "_followers" not in stored_columns(table):
        raise UsageError("give what discover returns, or what enrich does with groups=True")
    has_places = np.array([places is not None for places in table["_places"]], bool)
    return table[(table["_followers"] >= 0) & (table["qvalue"] < SIGNIFICANT) & has_places][:top]


def _label(rows: Table, row: int) -> str:
    name = "E" if isinstance(rows, Discoveries) else "q"
    value = rows[f"{name.lower()}value"][row]
    remark = f"{name} = {value:.1g}" if value > 1e-300 else f"{name} < 1e-300"
    if name == "q" and (followers := rows["_followers"][row]):
        remark += f", and {followers:,} similar"
    return f"{short_name(rows['_motif'][row])}\n{remark.replace('-', '−')}"


def _panel(ax: Axes, across: tuple[float, float], rows: int, label: str) -> Axes:
    """Add a column in which row n has the floor -n."""
    panel = ax.inset_axes((across[0], 0, across[1], 1))
    panel.set(ylim=(0.9 - rows, 1), yticks=[], xlabel=label)
    panel.spines[["top", "right", "left"]].set_visible(False)
    panel.tick_params(labelsize="small", length=2)
    return panel


def _draw_ratios(panel: Axes, ratios: np.ndarray) -> None:
    logs, middles = np.log2(ratios), _FILLED / 2 - np.arange(len(ratios))
    panel.barh(middles, logs, 0.4, color=np.where(logs < 0, style.ORANGE, style.BLUE))
    for middle, log, ratio in zip(middles, logs, ratios, strict=True):
        text = f" {ratio:.2g}" if ratio < 10 else f" {ratio:,.0f}"
        panel.text(max(log, 0), middle, text, va="center", fontsize="small")
    low, high = min(logs.min(), 0), max(logs.max(), 0)
    panel.set_xlim(low, high + 0.35 * max(high - low, 1))
    panel.axvline(0, color=style.INK, linewidth=0.8)
    ticks = np.asarray(MaxNLocator(3, integer=True).tick_values(0, max(high, 1)))
    panel.set_xticks([*[np.ceil(low)] * bool(low <= -1), *ticks[(ticks >= 0) & (ticks <= high)]])
    panel.xaxis.set_major_formatter(lambda log, _: f"{2**log:g}" if log >= 0 else f"1/{2**-log:g}")


def _draw_places(panel: Axes, each: np.ndarray) -> None:
    for row, places in enumerate(each):
        heights = _FILLED * places / (places.max() or 1) - row
        edges = np.linspace(-1, 1, places.shape[1] + 1)
        panel.stairs(heights[0], edges, baseline=-row, fill=True, color=style.SKY)
        panel.stairs(heights[1], edges, baseline=None, color=style.INK, linewidth=0.8)
        panel.text(1.04, _FILLED - row, f"{100 * places.max():.2g}%", va="top", fontsize="x-small")
    panel.axvline(0, color=style.GREY, linestyle=":", linewidth=0.8)
    panel.set_xlim(-1, 1)
    panel.set_xticks([-1, 0, 1], ["start", "centre", "end"])
    bars, line = Patch(color=style.SKY), Line2D([], [], color=style.INK)
    look: dict[str, Any] = style.LEGEND | {"loc": "lower right", "ncols": 2, "handlelength": 1}
    panel.legend([bars, line], ["sequences", "controls"], bbox_to_anchor=(1.05, 1), **look)


def _draw(ax: Axes, rows: Table) -> Axes:
    ax.spines[:].set_visible(False)
    ax.set(xticks=[], yticks=[])
    if not len(rows):
        return style.finish(ax, "no motif is significant", "", "")
    motifs, floors = rows["_motif"], -np.arange(len(rows), dtype=float)
    slots = np.clip(max(map(len, motifs)), _FEWEST_SLOTS, _MOST_SLOTS)
    for motif, floor in zip(motifs, floors, strict=True):
        heights = _FILLED * row_heights(PlacedMotif(motif, 0, False))[:slots]
        draw_letters(ax, heights, motif.alphabet, 0.5, floor)
    ax.set(xlim=(0, slots / _LOGOS[1]), ylim=(0.9 - len(rows), 1))
    ax.set_yticks(floors + _FILLED / 2, [_label(rows, row) for row in range(len(rows))])
    ax.tick_params(labelsize="small", left=False)
    _draw_ratios(_panel(ax, _RATIOS, len(rows), "ratio to controls"), rows["ratio"])
    _draw_places(_panel(ax, _PLACES, len(rows), "best sites"), rows["_places"])
    return style.finish(ax, counted(len(rows), "leading motif"), "", "")


def draw_enrichment(figure: Figure, table: Table) -> None:
    rows = _leading(table, _TOP)
    figure.set_size_inches(_INCHES_ACROSS, _ROW_INCHES * max(len(rows), 1))
    _draw(figure.add_axes((0, 0, 1, 1)), rows)


def enrichment(result: Table, *, top: int = 10, ax: Axes | None = None) -> Axes:
    """Draw the leading motifs, each with its logo, its ratio and the places of its best sites.

    Parameters
    ----------
    result : Table
        What `discover` returned, or `enrich` with ``groups=True``, or some of its rows. Of the
        latter, the best motif of each group with q < 0.05 is drawn.
    top : int, default 10
        The most motifs to draw.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        It holds the logos, and the other two columns as inset axes.

    Examples
    --------
    >>> import numpy as np, gpuhyper as gh
    >>> flanks = np.random.default_rng(0).choice(list("ACGT"), (40, 60))
    >>> peaks = ["TGACGTCA".join(map("".join, np.split(row, 2))) for row in flanks]
    >>> gh.plot.enrichment(gh.enrich("TGACGTCA", peaks, groups=True)).get_title("left")
    '1 leading motif'
    """
    rows = _leading(result, whole_number("top", top, 1))
    size = _INCHES_ACROSS + 2, _ROW_INCHES * max(len(rows), 1) + _MARGIN_INCHES
    return _draw(style.axes_or_new(ax, size), rows)
