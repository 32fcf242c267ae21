"""Draw a motif's score along a sequence, with its threshold and its sites.

A long sequence is drawn as its sites, over the best score in each stretch of it.
"""

from __future__ import annotations  # so that help() shows the types by name

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from gpuhyper.backends.reference.scan import scores_along
from gpuhyper.core.alphabet import BASES, MASKED, Codes, N
from gpuhyper.core.arrays import Integers, Reals
from gpuhyper.core.checks import passed_on
from gpuhyper.core.errors import UsageError, counted
from gpuhyper.core.progress import Progress
from gpuhyper.execution.choice import DeviceLike
from gpuhyper.io.inputs import MotifsLike, as_sequences, one_record
from gpuhyper.io.sequences import SequencesLike
from gpuhyper.model.hits import Hits
from gpuhyper.model.record import Record
from gpuhyper.operations.scan.scanner import Scanner, job_of
from gpuhyper.plot import style
from gpuhyper.plot.style import STRAND_COLOURS, WIDE, plain
from gpuhyper.scanning.background import BackgroundLike
from gpuhyper.scanning.goals import AllWindows
from gpuhyper.scanning.job import ScanJob
from gpuhyper.scanning.options import Threshold
from gpuhyper.scanning.plan import Plan

_EVERY_WINDOW_UP_TO = 2000  # letters; past this, the curve of every window is a solid block
_LETTERS_AT_A_TIME = 1 << 20
_STRETCHES, _BARS = 500, 120  # at most
_SPOTS = 1000, 200  # across and up; of the sites on one spot, only the best is drawn
_COUNTED_FROM = 50  # sites; fewer can be counted by eye
_UNITS = (10**6, "Mbp"), (1000, "kbp"), (1, "bp")


class _StrandSites(NamedTuple):
    """The sites of one strand."""

    points: Reals  # rows of a 1-based start and a score
    per_bar: Integers


def _with_overhang(plan: Plan, motif: int, codes: Codes) -> Codes:
    """Follow a circle by its first letters again, for the windows across its origin."""
    width = int(plan.widths[motif])
    is_closed = plan.options.circular and width <= len(codes)
    return np.append(codes, codes[: width - 1]) if is_closed else codes


def _scores_of(plan: Plan, motif: int, codes: Codes) -> Iterator[Reals]:
    """Yield for each strand a motif's score at every start."""
    for matrix in range(motif * len(plan.strands), (motif + 1) * len(plan.strands)):
        cells = plan.shown_cells[:, plan.matrices.bounds[matrix] : plan.matrices.bounds[matrix + 1]]
        yield scores_along(cells, codes) / plan.divisors[motif]


def _sites_of(job: ScanJob[object], motif: int) -> Iterable[Hits]:
    return job.extra_pass(AllWindows()).then(lambda found: found.only(found.motifs == motif).hits())


def _round_size(letters: int, most: int) -> int:
    """Return the least of 1, 2, 5, 10, 20 and so on that cuts the letters into so few parts."""
    sizes = (digit * 10**power for power in range(19) for digit in (1, 2, 5))
    return next(size for size in sizes if size * most >= letters)


def _in_each_window(flags: NDArray[np.bool_], width: int) -> Integers:
    before = np.append(0, np.cumsum(flags))
    return before[width:] - before[:-width]


def _best_scores(plan: Plan, motif: int, record: Record, size: int, progress: Progress) -> Reals:
    """Return the best score in each stretch, or NaN where it is all skipped or all N."""
    best, width = np.full(-(-len(record) // size), np.nan), int(plan.widths[motif])
    letters = _with_overhang(plan, motif, record.codes)
    marked = None if record.marked is None else _with_overhang(plan, motif, record.marked)
    for first in range(0, len(record), _LETTERS_AT_A_TIME):
        part = slice(first, first + _LETTERS_AT_A_TIME + width - 1)
        codes = letters[part]
        values = np.max(list(_scores_of(plan, motif, codes)), axis=0)
        values[_in_each_window(codes == N, width) == width] = np.nan
        if plan.options.ambiguous == "skip":
            values[_in_each_window(codes >= len(BASES), width) > 0] = np.nan
        if plan.options.skip_masked and marked is not None:
            values[_in_each_window(marked[part] >= MASKED, width) > 0] = np.nan
        np.fmax.at(best, (first + np.arange(len(values))) // size, values)
        progress(min(len(record) - first, _LETTERS_AT_A_TIME))
    return best


def _thinned(points: Reals, letters: int) -> Reals:
    """Keep the best point on each spot of the picture, so that their number is bounded."""
    if len(points) <= _SPOTS[0]:
        return points
    points = points[np.argsort(-points[:, 1], kind="stable")]
    starts, scores = points.T
    rows = ((scores[0] - scores) / (np.ptp(scores) or 1) * (_SPOTS[1] - 1)).astype(int)
    spots = (starts * _SPOTS[0] // letters).astype(int) * _SPOTS[1] + rows
    return points[np.unique(spots, return_index=True)[1]]


def _sites(job: ScanJob[object], motif: int, letters: int, bar: int) -> dict[str, _StrandSites]:
    strands, bars = job.engine.plan.strands, -(-letters // bar)
    points: dict[str, list[Reals]] = {strand: [np.zeros((0, 2))] for strand in strands}
    counts = {strand: np.zeros(bars, np.int64) for strand in strands}
    for hits in _sites_of(job, motif):
        for strand in strands:
            some = hits[hits.strand == strand]
            counts[strand] += np.bincount(some.start // bar, minlength=bars)
            points[strand].append(_thinned(np.column_stack([some.start + 1, some.score]), letters))
    return {
        strand: _StrandSites(_thinned(np.concatenate(points[strand]), letters), counts[strand])
        for strand in strands
    }


def _edges(letters: int, size: int) -> Reals:
    return np.append(np.arange(0, letters, size), letters) + 0.5


def _draw_threshold(ax: Axes, score: float) -> None:
    if np.isfinite(score):
        ax.axhline(score, label="threshold", color=style.INK, linestyle="--", linewidth=0.8)


def _draw_sites(ax: Axes, sites: dict[str, _StrandSites], total: int) -> None:
    colours = []
    for strand, (points, counts) in sites.items():
        colours += [STRAND_COLOURS[strand]] * len(points)
        name = f"{counted(int(counts.sum()), 'site')} on {strand.replace('-', '−')}"
        ax.plot([], [], "o", color=STRAND_COLOURS[strand], markersize=4, label=name)
    points = np.concatenate([points for points, _ in sites.values()])
    order = np.argsort(points[:, 0], kind="stable")  # so that neither strand covers the other
    diameter = np.clip(18 / max(total, 1) ** 0.28, 1.8, 5)
    look: dict[str, Any] = {"s": diameter**2, "linewidths": 0, "zorder": 3}
    ax.scatter(points[order, 0], points[order, 1], c=[colours[at] for at in order], **look)


def _draw_counts(
    ax: Axes, span: style.Span, sites: dict[str, _StrandSites], letters: int, bar: int
) -> None:
    most = np.sum([counts for _, counts in sites.values()], axis=0).max()
    strip = style.strip_below(ax, span, (0, max(most, 4)), share=0.26)
    edges, below = _edges(letters, bar), np.zeros(-(-letters // bar))
    for strand, (_, counts) in sites.items():
        strip.stairs(below + counts, edges, baseline=below, fill=True, color=STRAND_COLOURS[strand])
        below = below + counts
    strip.set_ylim(bottom=0)
    size = next(f"{bar // unit} {name}" for unit, name in _UNITS if bar >= unit)
    strip.set_ylabel(f"sites in\n{size}")


def _draw_peaks(
    ax: Axes, job: ScanJob[object], motif: int, record: Record, progress: Progress
) -> None:
    """Draw the peaks of the score and the sites, with a count of the sites below if many."""
    plan, letters = job.engine.plan, len(record)
    size, bar = _round_size(letters, _STRETCHES), _round_size(letters, _BARS)
    best = _best_scores(plan, motif, record, size, progress)
    sites = _sites(job, motif, letters, bar)
    total = sum(int(counts.sum()) for _, counts in sites.values())

    scored, least = best[np.isfinite(best)], plan.least_scores[motif]
    # A few poor stretches, as at the edge of a gap, would squeeze the peaks together.
    shown = [np.percentile(scored, [2, 100]) if len(scored) else [], [least]]
    heights = np.concatenate([*shown, *(points[:, 1] for points, _ in sites.values())])
    heights = heights[np.isfinite(heights)] if np.isfinite(heights).any() else np.zeros(1)
    span = np.ptp(heights) or 1
    low, high = heights.min() - 0.1 * span, heights.max()
    floor = low - 0.07 * span

    name = f"best score in\neach {size:,} letters"
    ax.stairs(best, _edges(letters, size), baseline=floor, fill=True, color="#CCCCCC", label=name)
    _draw_threshold(ax, least)
    _draw_sites(ax, sites, total)
    ax.set(xlim=(-0.01 * letters, 1.01 * letters), ylim=(floor, high + 0.07 * span))
    if total >= _COUNTED_FROM:
        _draw_counts(ax, (low, high), sites, letters, bar)


def _draw_every_window(ax: Axes, job: ScanJob[object], motif: int, record: Record) -> None:
    plan = job.engine.plan
    codes = _with_overhang(plan, motif, record.codes)
    for strand, values in zip(plan.strands, _scores_of(plan, motif, codes), strict=True):
        look: dict[str, Any] = {"color": STRAND_COLOURS[strand], "linewidth": 0.6, "alpha": 0.8}
        ax.plot(np.arange(len(values)) + 1, values, label=f"strand {strand}", **look)
    _draw_threshold(ax, plan.least_scores[motif])
    sites = np.zeros((2, 0))
    for hits in _sites_of(job, motif):
        sites = np.hstack([sites, [hits.start + 1, hits.score]])
    look = {"color": style.INK, "markersize": 5, "fillstyle": "none"}
    ax.plot(*sites, "o", label=counted(sites.shape[1], "site"), **look)


def draw_scores(
    ax: Axes, job: ScanJob[object], motif: int, record: Record, progress: Progress = lambda _: None
) -> Axes:
    """Draw one of a job's motifs along a record, which is all that the job scans.

    Progress is counted in the record's letters.
    """
    if len(record) <= _EVERY_WINDOW_UP_TO:
        _draw_every_window(ax, job, motif, record)
        progress(len(record))
    else:
        _draw_peaks(ax, job, motif, record, progress)
    style.whole_ticks(ax.xaxis)
    style.side_legend(ax)
    drawn = job.engine.plan.motifs[motif]
    title = f"{plain(f'{drawn.id} {drawn.name}'.strip())} along {plain(record.name)}"
    return style.finish(ax, title, "start of the window", "score")


def scores(
    motif: MotifsLike,
    sequence: SequencesLike,
    *,
    ax: Axes | None = None,
    pvalue: Threshold = None,
    min_score: Threshold = None,
    mismatches: Threshold = None,
    relax_short: bool = False,
    kind: str | None = None,
    strand: str = "both",
    background: BackgroundLike = None,
    pseudocount: float = 0.1,
    ambiguous: str = "score",
    skip_masked: bool = False,
    circular: bool = False,
    explain: bool = False,
    qvalues: bool = False,
    best: bool = False,
    count: bool = False,
    method: str = "auto",
    backend: str = "auto",
    threads: int | None = None,
    device: DeviceLike = None,
    cross_check: bool = False,
) -> Axes:
    """Draw one motif's score along one sequence, with its threshold and its sites.

    Parameters
    ----------
    motif : Motif, str or path
        One motif, as an object, as IUPAC letters or as a file.
    sequence : str, path or Record
        One sequence, as letters or as a file.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default they are new.
    pvalue, min_score, mismatches : number or mapping, optional
        The threshold; give at most one. The default is a p-value of 1e-4 for a matrix, and no
        mismatch for a consensus.
    strand : {"both", "+", "-"}, default "both"
        The strands to scan.
    circular : bool, default False
        Take the sequence to be a circle, and mark the sites across its origin too.
    explain, qvalues, best, count : bool, default False
        These change nothing in the picture. They are taken so that a scan's options can be
        passed on as they are.
    ...
        The other parameters are those of `scan`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import gpuhyper as gh
    >>> gh.plot.scores("TATAWAWR", "GGTATTTAAGCC", mismatches=1).figure.savefig("scores.png")
    """
    scanner = Scanner(motif, **passed_on(locals(), but="motif sequence ax"))
    record = one_record(sequence, "sequence")
    if len(scanner.motifs) > 1:
        raise UsageError(f"a picture shows one motif, and here are {len(scanner.motifs)}")
    job = job_of(scanner, as_sequences(record))
    return draw_scores(style.axes_or_new(ax, WIDE), job, 0, record)
