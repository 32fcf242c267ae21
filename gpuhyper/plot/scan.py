"""A motif's score along a sequence, with its threshold and its sites."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from gpuhyper.backends.reference.scan import scores_along
from gpuhyper.core.errors import UsageError, counted
from gpuhyper.io.inputs import MotifsLike, as_sequences, one_record
from gpuhyper.io.sequences import SequencesLike
from gpuhyper.model.record import Record
from gpuhyper.operations.scan.api import Scanner, job_of
from gpuhyper.operations.scan.job import ScanJob
from gpuhyper.plot import style
from gpuhyper.plot.style import STRAND_COLOURS, WIDE, extremes, plain

_LETTERS_AT_A_TIME = 1 << 20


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
