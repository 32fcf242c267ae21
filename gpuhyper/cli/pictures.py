"""The commands share the ``--plot`` option, and save each picture whole or not at all."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from gpuhyper.cli.common import Decorator, option
from gpuhyper.core.errors import UsageError
from gpuhyper.io.write.files import whole_file

MAX_PANELS = 12

_FORMATS = ("png", "svg", "pdf")
# Text stays text that a drawing program can edit. TeX would outline it, and misread names.
_EDITABLE_TEXT: dict[Any, Any] = {"svg.fonttype": "none", "pdf.fonttype": 42, "text.usetex": False}


def _format_of(path: str) -> str:
    return Path(path).suffix[1:].lower()


def _picture_path(path: str) -> str:
    if _format_of(path) not in _FORMATS:
        raise click.BadParameter(f"{path!r} must end in .png, .svg or .pdf")
    return path


def plot_option(text: str) -> Decorator:
    return option("--plot FILE", _picture_path, f"{text} (PNG, SVG, PDF).")


@contextmanager
def panels(path: str, count: int, size: tuple[float, float], **options: Any) -> Iterator[list[Any]]:
    """Yield axes to draw on, one above another. The picture is saved when the block ends."""
    if not 1 <= count <= MAX_PANELS:
        raise UsageError(f"this picture would have {count:,} panels; it can have 1 to {MAX_PANELS}")
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    with rc_context(_EDITABLE_TEXT), whole_file(path) as file:
        figure = Figure((size[0], size[1] * count), dpi=200, layout="constrained")
        yield [figure.add_subplot(count, 1, number + 1, **options) for number in range(count)]
        with warnings.catch_warnings():
            # A name may be in a script that the font lacks.
            warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
            figure.savefig(file, format=_format_of(path), bbox_inches="tight")


@contextmanager
def free_figure(path: str) -> Iterator[Any]:
    """Yield an empty figure with no layout engine, for a picture that places its own axes."""
    with panels(path, 1, (1, 1)) as (ax,):
        figure = ax.figure
        figure.clear()
        figure.set_layout_engine("none")
        yield figure
