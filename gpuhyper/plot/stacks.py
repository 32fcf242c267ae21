"""Draw aligned motifs as logos, one above another."""

from __future__ import annotations  # so that help() shows the types by name

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gpuhyper.core.arrays import Reals
from gpuhyper.core.errors import UsageError, counted, quoted
from gpuhyper.model.logo import letter_heights
from gpuhyper.model.matches import (
    Groups,
    Matches,
    stack_of_matches,
    stack_of_members,
    stacked_rows,
)
from gpuhyper.model.motif import Motif
from gpuhyper.model.motif_stack import PlacedMotif
from gpuhyper.plot import style
from gpuhyper.plot.logos import draw_letters

MOST_LOGOS = 12  # of matches or members, in one stack

_PITCH = 1.25  # of the rows, in logos' heights
_LETTER_INCHES, _ROW_INCHES, _LABEL_INCHES, _TITLE_INCHES, _AXIS_INCHES = 0.2, 0.6, 2.6, 0.45, 0.55
_FEWEST_SLOTS, _MOST_SLOTS = 14, 60
_LONGEST_NAME = 28


class Stack(NamedTuple):
    """Motifs that are aligned along the first of them, each with a remark for its label."""

    title: str
    motifs: list[PlacedMotif]
    remarks: list[str]

    @property
    def span(self) -> tuple[int, int]:
        first = min(each.start for each in self.motifs)
        return first, max(first + _FEWEST_SLOTS, *(each.stop for each in self.motifs))

    @property
    def inches(self) -> tuple[float, float]:
        """The width and the height of the axes, without their labels."""
        first, stop = self.span
        return _LETTER_INCHES * min(stop - first, _MOST_SLOTS), _ROW_INCHES * len(self.motifs)


def short_name(motif: Motif) -> str:
    """Return a motif's ID and name. A long ID loses its middle, since endings tell two apart."""
    name = "" if motif.name in motif.id else f" {motif.name}"
    name = name[: max(_LONGEST_NAME // 2, _LONGEST_NAME - len(motif.id))]
    shown, room = motif.id, _LONGEST_NAME - len(name)
    if len(shown) > room:
        shown = f"{shown[: (room - 1) // 2]}\N{HORIZONTAL ELLIPSIS}{shown[-(room // 2) :]}"
    return style.plain(shown + name, _LONGEST_NAME)


def _of_so_many(rows: Sequence[int], noun: str) -> str:
    total = counted(len(rows), noun)
    return total if len(rows) <= MOST_LOGOS else f"{MOST_LOGOS} of {total}"


def row_heights(placed: PlacedMotif) -> Reals:
    """Return the letters' heights as shares of two bits, or of the tallest column of weights."""
    heights = placed.as_it_lies(letter_heights(placed.motif))
    if placed.motif.kind != "weights":
        return heights / 2
    above = (heights - heights.mean(axis=1, keepdims=True)).clip(0)
    return above / (above.sum(axis=1).max() or 1)


def _similarity(table: Matches | Groups, row: int) -> str:
    return f"similarity {table['similarity'][row]:.2f}".replace("-", "−")


def match_stack(matches: Matches, rows: Sequence[int]) -> Stack:
    shown = rows[:MOST_LOGOS]
    motifs, remarks = stack_of_matches(matches, shown), [_similarity(matches, r) for r in shown]
    if "pvalue" in matches:
        pairs = zip(remarks, matches["pvalue"][shown], strict=True)
        remarks = [f"{remark}, p = {pvalue:.2g}" for remark, pvalue in pairs]
    title = f"{short_name(motifs[0].motif)}: {_of_so_many(rows, 'match')}"
    return Stack(title, motifs, ["query", *remarks])


def group_stack(groups: Groups, rows: Sequence[int]) -> Stack:
    centre = groups["_centre"][rows[0]]
    motifs, similarities = groups["_motif"], groups["similarity"]
    shown = sorted(rows, key=lambda r: (motifs[r] is not centre, -similarities[r]))[:MOST_LOGOS]
    remarks = ["centre" if motifs[row] is centre else _similarity(groups, row) for row in shown]
    title = f"{short_name(centre)}: {_of_so_many(rows, 'member')}"
    return Stack(title, stack_of_members(groups, shown), remarks)


def _draw(ax: Axes | None, stack: Stack) -> Axes:
    across, down = stack.inches
    axes = style.axes_or_new(ax, (across + _LABEL_INCHES, down + _TITLE_INCHES + _AXIS_INCHES))
    floors, labels = -_PITCH * np.arange(len(stack.motifs)), []
    for placed, floor, remark in zip(stack.motifs, floors, stack.remarks, strict=True):
        draw_letters(axes, row_heights(placed), placed.motif.alphabet, placed.start + 1, floor)
        ends = placed.start + 0.5, placed.stop + 0.5
        axes.plot(ends, [floor, floor], color=style.GREY, linewidth=0.8)
        labels.append(f"{short_name(placed.motif)}{' (−)' * placed.is_reversed}\n{remark}")
    first, stop = stack.span
    axes.set(xlim=(first + 0.5, stop + 0.5), ylim=(floors[-1] - 0.15, _PITCH - 0.15))
    axes.set_yticks(floors + 0.45, labels)
    axes.tick_params(labelsize="small", length=2, left=False)
    axes.spines[["top", "right", "left"]].set_visible(False)
    style.whole_ticks(axes.xaxis)
    return style.finish(axes, stack.title, "position", "")


def draw_stacks(figure: Figure, stacks: Sequence[Stack]) -> None:
    """Size the figure and fill it row by row, with logos of one size in every stack."""
    columns = math.ceil(math.sqrt(len(stacks)))
    rows = [stacks[at : at + columns] for at in range(0, len(stacks), columns)]
    pitch = _LABEL_INCHES + max(stack.inches[0] for stack in stacks)
    heights = [_TITLE_INCHES + max(s.inches[1] for s in row) + _AXIS_INCHES for row in rows]
    size = np.array([columns * pitch, sum(heights)])
    figure.set_size_inches(*size)
    for row, top in zip(rows, np.cumsum(heights[::-1])[::-1], strict=True):
        for column, stack in enumerate(row):
            corner = column * pitch + _LABEL_INCHES, top - _TITLE_INCHES - stack.inches[1]
            _draw(figure.add_axes((*(corner / size), *(stack.inches / size))), stack)


def _rows_of_one(what: str, wanted: str | None, table: Matches | Groups) -> list[int]:
    ids = table[what]
    found = [rows for rows in stacked_rows(table) if wanted in (None, ids[rows[0]])]
    if not found:
        raise UsageError(f"the table has no {f'{what} {quoted(wanted)}' if wanted else 'rows'}")
    if len(found) > 1:
        way_out = f"name it with {what}=" if wanted is None else "give only its rows"
        raise UsageError(f"a picture shows one {what}, and these are {len(found):,}; {way_out}")
    return found[0]


def matches(result: Matches, *, query: str | None = None, ax: Axes | None = None) -> Axes:
    """Draw a query's logo over those of its first 12 matches, aligned.

    Each logo has room for two bits. Of weights, those above their column's mean are drawn. A target
    that matches on its minus strand is reversed and complemented, and marked (−).

    Parameters
    ----------
    result : Matches
        What `compare` returned, or some of its rows.
    query : str, optional
        The query's ID, if there are several.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        Its positions are the query's, from 1.

    Examples
    --------
    >>> import gpuhyper as gh
    >>> found = gh.compare("GATAAG", ["CTTATCT", "CACGTG"], method="correlation")
    >>> gh.plot.matches(found).get_title("left")
    'GATAAG: 2 matches'
    """
    if not isinstance(result, Matches):
        raise UsageError(f"found {type(result).__name__}; give the Matches that compare returns")
    rows = _rows_of_one("query", query, result)
    return _draw(ax, match_stack(result, rows))


def group(result: Groups, *, group: str | None = None, ax: Axes | None = None) -> Axes:
    """Draw the logos of a group's 12 most central members, aligned as in `matches`.

    Parameters
    ----------
    result : Groups
        What `gpuhyper.group` returned, or some of its rows.
    group : str, optional
        The group's ID, if there are several.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        Its positions are those of the central member, from 1.

    Examples
    --------
    >>> import gpuhyper as gh
    >>> gh.plot.group(gh.group(["AGATAAG", "TTATCT"])).get_title("left")
    'AGATAAG: 2 members'
    """
    if not isinstance(result, Groups):
        raise UsageError(f"found {type(result).__name__}; give the Groups that group returns")
    rows = _rows_of_one("group", group, result)
    return _draw(ax, group_stack(result, rows))
