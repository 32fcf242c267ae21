"""Chang's maps set every lag against every position of y."""

from __future__ import annotations  # so that help() shows the types by name

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.patches import Patch
from numpy.typing import NDArray

from gpuhyper.core.alphabet import BASES, DOT_144THS, Codes, on_strand
from gpuhyper.core.arrays import Integers, Reals
from gpuhyper.core.encodings import letter_quaternions
from gpuhyper.core.errors import InputError, UsageError
from gpuhyper.core.progress import Progress
from gpuhyper.core.quaternions import times_conjugate
from gpuhyper.correlating.curves import whole_curve
from gpuhyper.correlating.options import CorrelationOptions, workload
from gpuhyper.execution.backend import Backend
from gpuhyper.execution.choice import DeviceLike, Request
from gpuhyper.execution.threads import ordered_map
from gpuhyper.io.inputs import one_record
from gpuhyper.io.sequences import SequencesLike
from gpuhyper.plot import style
from gpuhyper.plot.style import plain

SIZE = 8, 6.5
LAG_PIXELS, POSITION_PIXELS = 700, 500

_OUTSIDE = to_rgb(style.GREY)
_LEAST_RUN = 12  # in fewer letters, the best of a few lags would often match by chance
_COLOUR_SAMPLES = 64  # letters of a pixel


def _pair_colours() -> Reals:
    """Return the colour of each pair of letters, as [x, y]. A match is black.

    Red, green and blue are the i, j and k of the tetrahedral product.
    """
    letters = letter_quaternions("tetrahedral")
    parts = times_conjugate(letters[:, None], letters[None])[..., 1:]
    colours = (1 + parts / np.abs(parts).max(axis=(0, 1))) / 2
    return colours * (1 - DOT_144THS[..., None] / 144)


class _PixelColumn(NamedTuple):
    """A column is a run of y's positions. In each pixel, its best lag stands for all of them."""

    start: int
    stop: int
    lags: Integers
    matches: Reals  # as a share of the run; NaN outside the overlap


def _columns(backend: Backend, x: Codes, y: Codes, size: int) -> Iterator[_PixelColumn]:
    """Yield the map column by column, with `size` lags in each pixel."""
    pixels = -(-(len(x) + len(y) - 1) // size)

    def work(worker: Backend, run: tuple[int, int]) -> _PixelColumn:
        start, stop = run
        curve = whole_curve(worker, x, y[start:stop], CorrelationOptions(), parts=1)[0]
        grid = np.full(pixels * size, -1)
        grid[len(y) - stop : len(y) - stop + len(curve)] = curve
        best = grid.reshape(pixels, size).argmax(axis=1) + size * np.arange(pixels)
        matches = np.where(grid[best] < 0, np.nan, grid[best] / (144 * (stop - start)))
        return _PixelColumn(start, stop, best + 1 - len(y), matches)

    step = -(-len(y) // POSITION_PIXELS)
    if size * step > 1:
        step = max(step, _LEAST_RUN)
    runs = pairwise(np.linspace(0, len(y), -(-len(y) // step) + 1).astype(int).tolist())
    return ordered_map(work, runs, backend.workers())


def _commonest_mismatches(column: _PixelColumn, x: Codes, y: Codes) -> Integers:
    """Return each pixel's commonest mismatch, as 16 × x's letter + y's.

    A pixel that has no mismatch gives a matching pair.
    """
    in_y = np.arange(column.start, column.stop, -(-(column.stop - column.start) // _COLOUR_SAMPLES))
    pairs = 16 * x[np.clip(column.lags[:, None] + in_y, 0, len(x) - 1)] + y[in_y]
    counts = np.zeros((len(pairs), 256))
    np.add.at(counts, (np.arange(len(pairs))[:, None], pairs), 145 - DOT_144THS.ravel()[pairs])
    return counts.argmax(axis=1)


def _greys(matches: Reals, is_reduced: bool) -> Reals:
    """Return the grey of each pixel.

    The best of many lags matches a good deal by chance, so white is set to the typical pixel.
    """
    white = min(float(np.nanmedian(matches)), 0.9) if is_reduced else 0
    return np.repeat(1 - np.clip((matches - white) / (1 - white), 0, 1)[..., None], 3, axis=2)


def draw_map(
    x: SequencesLike,
    y: SequencesLike,
    strand: str,
    ax: Axes | None,
    request: Request,
    *,
    in_colour: bool,
    progress: Progress | None = None,
) -> Axes:
    """Draw either map. Progress is counted in cells, of which there are len(x) × len(y)."""
    if strand not in ("+", "-"):
        raise UsageError("a map takes one strand, + or -, and the options of the back end")
    first, second = one_record(x, "x"), one_record(y, "y")
    if not len(first) or not len(second):
        raise InputError("a map needs two sequences that are not empty")
    xs, ys = first.codes, on_strand(second.codes, strand)
    runs, size = min(len(ys), POSITION_PIXELS), -(-(len(xs) + len(ys) - 1) // LAG_PIXELS)
    columns, commonest = [], []
    for column in _columns(request.choose(workload(runs, runs * len(xs))), xs, ys, size):
        columns.append(column)
        if in_colour:
            commonest.append(_commonest_mismatches(column, xs, ys))
        if progress:
            progress(len(xs) * (column.stop - column.start))
    matches = np.array([column.matches for column in columns])
    step = columns[-1].stop - columns[-1].start
    image: NDArray[Any] = _greys(matches, size * step > 1)
    keys: dict[str, Any] = {"match": "black", "mismatch": "white"}
    if in_colour:
        table = _pair_colours()
        shown = table[tuple(np.divmod(commonest, 16))]
        if size * step > 1:  # pale colours let the black lines of matches stand out
            table, shown = (1 + table) / 2, image**2 * (1 + shown) / 2
        image = shown
        pairs = ((a, b) for a in range(4) for b in range(4) if a != b)
        keys = {"match": "black"} | {f"x {BASES[a]}, y {BASES[b]}": table[a, b] for a, b in pairs}
    image[np.isnan(matches)] = _OUTSIDE
    ax = style.axes_or_new(ax, SIZE)
    left = 0.5 - len(ys)
    extent = left, left + size * matches.shape[1], 0.5 + len(ys), 0.5
    # Not "nearest", which would drop thin lines from a small figure.
    ax.imshow(image, extent=extent, aspect="auto", interpolation="antialiased")
    keys["no overlap"] = _OUTSIDE
    patches = [
        Patch(facecolor=c, edgecolor=style.INK, linewidth=0.4, label=n) for n, c in keys.items()
    ]
    style.side_legend(ax, patches)
    style.whole_ticks(ax.xaxis, ax.yaxis)
    title = f"{plain(first.name)} against {plain(second.name)}, strand {strand}"
    if size * step > 1:
        title += f"\neach pixel: the best of {size:,} lags over {step:,} letters"
        title += ", and its commonest mismatch" * in_colour
    return style.finish(ax, title, "lag", "position in y")


def match_map(
    x: SequencesLike,
    y: SequencesLike,
    *,
    strand: str = "+",
    ax: Axes | None = None,
    backend: str = "auto",
    threads: int | None = None,
    device: DeviceLike = None,
    cross_check: bool = False,
) -> Axes:
    """Draw Chang's map of matches, with every lag against every position of y.

    A match is black, a mismatch is white, and what lies outside the overlap is grey.

    Parameters
    ----------
    x, y : sequence
        Each is one sequence, given as letters, a path, a `Record` or a Biopython record.
    strand : {"+", "-"}, default "+"
        This strand of y is drawn.
    ax : matplotlib.axes.Axes, default None
        The picture is drawn on these axes, or else on those of a new figure.
    backend, threads, device, cross_check : default "auto", None, None, False
        The work runs on "cuda", "cpu" or "reference" ("auto" chooses), on this many threads (every
        usable core) and these GPUs (a number, several or "all"). A cross-check does a sample of
        it again on the reference, and fails if the two differ.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    References
    ----------
    Chang, Kuo, Lo and Lv, DNA sequence representation and comparison based on quaternion number
    system.

    Examples
    --------
    >>> import gpuhyper as gh
    >>> gh.plot.match_map("TTACGTAC", "ACGT").get_ylabel()
    'position in y'
    """
    request = Request(backend, threads, device, cross_check)
    return draw_map(x, y, strand, ax, request, in_colour=False)


def mismatch_map(
    x: SequencesLike,
    y: SequencesLike,
    *,
    strand: str = "+",
    ax: Axes | None = None,
    backend: str = "auto",
    threads: int | None = None,
    device: DeviceLike = None,
    cross_check: bool = False,
) -> Axes:
    """Draw Chang's map of mismatches, with every lag against every position of y.

    Each of the twelve mismatches has a colour, a match is black, and what lies outside the overlap
    is grey.

    Parameters
    ----------
    ...
        The other parameters are those of `match_map`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    References
    ----------
    Chang, Kuo, Lo and Lv, DNA sequence representation and comparison based on quaternion number
    system.

    Examples
    --------
    >>> import gpuhyper as gh
    >>> gh.plot.mismatch_map("TTACGTAC", "ACGT").get_ylabel()
    'position in y'
    """
    request = Request(backend, threads, device, cross_check)
    return draw_map(x, y, strand, ax, request, in_colour=True)
