"""The pictures share these colours and labels, and this reduction of long curves."""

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

BINS = 2000  # more than a picture has pixels across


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
    ax.set(xlabel=x_label, ylabel=y_label)
    return ax


def side_legend(ax: Axes, handles: Any = None) -> None:
    """Put the legend beside the axes, where it hides nothing."""
    handles = handles or ax.get_legend_handles_labels()[0]
    if handles:
        look: dict[str, Any] = {"frameon": False, "fontsize": "small", "borderaxespad": 0}
        ax.legend(handles=handles, loc="upper left", bbox_to_anchor=(1.01, 1), **look)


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


WIDE = 8, 3.2
