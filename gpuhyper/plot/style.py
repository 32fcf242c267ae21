"""The colours and labels that the pictures share, and the thinning of long curves."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import NDArray

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
BLUE, ORANGE, GREEN, PURPLE = "#0072B2", "#D55E00", "#009E73", "#CC79A7"
SKY, AMBER, INK, GREY = "#56B4E9", "#E69F00", "#222222", "#BBBBBB"
SERIES = (BLUE, ORANGE, GREEN, PURPLE, AMBER, SKY, INK)
STRAND_COLOURS = {"+": BLUE, "-": ORANGE}
LEGEND: dict[str, Any] = {"frameon": False, "fontsize": "small", "borderaxespad": 0}

BINS = 2000  # more than a picture has pixels across
WIDE, WITH_STRIP = (8, 3.2), (8, 4.4)  # inches

Span = tuple[float, float]  # the lowest and the highest value


def axes_or_new(ax: Axes | None, size: tuple[float, float], **options: Any) -> Any:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.figure(figsize=size, dpi=150, layout="constrained").add_subplot(**options)


def plain(name: str, limit: int = 48) -> str:
    """Escape a user's text, so that Matplotlib neither reads it as mathematics nor hides it."""
    short = name if len(name) <= limit else name[: limit - 1] + "…"
    printable = "".join(letter if letter.isprintable() else "?" for letter in short)
    return "\N{WORD JOINER}" * printable.startswith("_") + printable.replace("$", r"\$")


def whole_ticks(*axes: Any) -> None:
    for axis in axes:
        axis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(FuncFormatter(lambda n, _: f"{n:,.0f}".replace("-", "−")))


def finish(ax: Axes, title: str, x_label: str, y_label: str) -> Axes:
    ax.set_title(title, loc="left", fontsize="medium")
    ax.set_xlabel(x_label)
    ax.set_ylabel(y_label, y=ax.yaxis.label.get_position()[1])  # a strip may have moved it up
    return ax


def _show_span(ax: Axes, low: float, high: float, ticks: int, pad: float, below: float) -> None:
    """Show these values with a margin, and leave the share `below` of the height empty."""
    size = (high - low) or 1
    bottom, top = low - pad * size, high + pad * size
    ax.set_ylim(bottom - (top - bottom) * below / (1 - below), top)
    places = np.asarray(MaxNLocator(ticks, steps=[1, 2, 5, 10]).tick_values(low, low + size))
    ax.set_yticks(places[(places >= low - 0.02 * size) & (places <= high + 0.02 * size)])
    ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: number(value, 6)))


def strip_below(ax: Axes, span: Span, strip_span: Span, share: float) -> Axes:
    """Give this share of the axes' height to a strip with a scale of its own, and return it.

    The strip lies inside the axes, so that it fits into any layout.
    """
    strip = ax.inset_axes((0, 0, 1, share), sharex=ax)
    strip.tick_params(bottom=False, labelbottom=False)
    _show_span(ax, *span, ticks=6, pad=0.06, below=share)
    _show_span(strip, *strip_span, ticks=4, pad=0.15, below=0)
    ax.yaxis.label.set_y((1 + share) / 2)
    return strip


def number(value: float, decimals: int = 2) -> str:
    """Write a number with commas, a true minus sign, and only the decimals that it needs."""
    text = f"{round(value, decimals) + 0.0:,.{decimals}f}"
    return text.rstrip("0").rstrip(".").replace("-", "−")


def side_legend(ax: Axes, handles: Any = None) -> None:
    """Put the legend beside the axes, where it hides nothing."""
    if handles := handles or ax.get_legend_handles_labels()[0]:
        ax.legend(handles=handles, loc="upper left", bbox_to_anchor=(1.01, 1), **LEGEND)


def extremes(*curves: NDArray[Any], bins: int = BINS) -> NDArray[np.intp]:
    """Return the points to draw: both ends, and each curve's highest and lowest in each bin."""
    count = len(curves[0])
    size = -(-count // bins)
    if size <= 2:
        return np.arange(count)
    whole = count // size * size
    kept = [np.array([0, count - 1])]
    for curve in curves:
        for start, rows in ((0, curve[:whole].reshape(-1, size)), (whole, curve[None, whole:])):
            if rows.size:
                firsts = start + size * np.arange(len(rows))
                kept += [firsts + rows.argmin(axis=1), firsts + rows.argmax(axis=1)]
    return np.unique(np.concatenate(kept))
