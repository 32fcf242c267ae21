"""A motif's score along a sequence, with its threshold and its sites."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from gpuhyper.backends.reference.scan import scores_along
from gpuhyper.core.errors import UsageError, counted
from gpuhyper.execution.choice import DeviceLike
from gpuhyper.io.inputs import MotifsLike, as_sequences, one_record
from gpuhyper.io.sequences import SequencesLike
from gpuhyper.model.record import Record
from gpuhyper.operations.scan.api import Scanner, job_of
from gpuhyper.operations.scan.background import BackgroundLike
from gpuhyper.operations.scan.job import ScanJob
from gpuhyper.operations.scan.options import Threshold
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
    """Draw one of a job's motifs along a record, which is all that the job scans."""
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
    drawn = plan.motifs[motif]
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
    kind : {"consensus", "frequency", "weights", "log-odds"}, optional
        How windows are scored. By default frequencies become log-odds, and the rest stay as given.
    strand : {"both", "+", "-"}, default "both"
        The strands to scan.
    background : str, path, four numbers or mapping, optional
        The frequencies of A, C, G and T: as numbers, as a Markov background file, ``"uniform"``
        (the default), ``"motifs"`` for the motif file's, or ``"sequences"`` for those of the
        letters that are scanned.
    pseudocount : float, default 0.1
        The sites, shared out as the background is, that are added to frequencies for log-odds.
    ambiguous : {"score", "skip"}, default "score"
        An ambiguous letter scores the mean of its bases, or else its windows are left out.
    skip_masked : bool, default False
        Leave out the windows that hold a lower-case letter.
    circular : bool, default False
        Take the sequence to be a circle, and mark the sites across its origin too.
    explain, qvalues, best, count : bool, default False
        These change nothing in the picture. They are taken so that a scan's options can be
        passed on as they are.
    method : {"auto", "fft", "direct"}, default "auto"
        By default only very wide motifs go through the FFT. The hits are the same either way.
    backend : {"auto", "cuda", "cpu", "reference"}, default "auto"
        Where to compute. The results do not depend on it.
    threads : int, optional
        How many threads to use. The default is every usable core.
    device : int, list of int or "all", optional
        Which GPUs to use. The default is the first.
    cross_check : bool, default False
        Re-do a sample of the work on the reference, and raise `BackendError` if it differs.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import gpuhyper as gh
    >>> gh.plot.scores("TATAWAWR", "GGTATTTAAGCC", mismatches=1).figure.savefig("scores.png")
    """
    scanner = Scanner(
        motif,
        pvalue=pvalue,
        min_score=min_score,
        mismatches=mismatches,
        kind=kind,
        strand=strand,
        background=background,
        pseudocount=pseudocount,
        ambiguous=ambiguous,
        skip_masked=skip_masked,
        circular=circular,
        explain=explain,
        qvalues=qvalues,
        best=best,
        count=count,
        method=method,
        backend=backend,
        threads=threads,
        device=device,
        cross_check=cross_check,
    )
    record = one_record(sequence, "sequence")
    if len(scanner.motifs) > 1:
        raise UsageError(f"a picture shows one motif, and here are {len(scanner.motifs)}")
    job = job_of(scanner, as_sequences(record))
    return draw_scores(style.axes_or_new(ax, WIDE), job, 0, record)
