"""`align`, `align_all` and `alignment_matrix`."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuhyper.core.alphabet import on_strand
from gpuhyper.core.errors import UsageError
from gpuhyper.execution.choice import DeviceLike, Request, split_request
from gpuhyper.io.inputs import one_record
from gpuhyper.io.read.streams import PathLike
from gpuhyper.io.sequences import SequencesLike
from gpuhyper.model.alignment import Alignment, Alignments
from gpuhyper.operations.align.job import AlignmentJob, matrix_rows
from gpuhyper.operations.align.options import AlignmentOptions, alignment_workload


def align(
    target: SequencesLike,
    query: SequencesLike,
    *,
    mode: str = "global",
    scoring: str | None = None,
    match: int | None = None,
    mismatch: int | None = None,
    gap_open: int | None = None,
    gap_extend: int | None = None,
    matrix: PathLike | None = None,
    threshold: float | None = None,
    max_length: int | None = None,
    score_only: bool = False,
    strand: str = "+",
    backend: str = "auto",
    threads: int | None = None,
    device: DeviceLike = None,
    cross_check: bool = False,
) -> Alignment:
    """Align one query to one target. `align_all` takes many.

    Parameters
    ----------
    mode : {"global", "local", "overlap", "fit", "repeat", "overlap-repeat", "dialign"}
    scoring : {"hypercomplex", "blastn"}
        The default is the first. `match`, `mismatch`, `gap_open` and `gap_extend` overrule its
        numbers; a gap of k letters costs gap_open + (k - 1)·gap_extend.
    matrix
        A file of scores in NCBI's format, in place of `match` and `mismatch`.
    threshold
        What each match of a repeat costs (20), or what a fragment must weigh more than
        (the logarithm of the product of the lengths).
    max_length
        Of a fragment (40). 0 lifts the limit.
    score_only
        Skip the traceback.
    strand : {"+", "-", "both"}
        Of the query. With both, the better one is kept.
    backend, threads, device, cross_check
        As for `Scanner`.

    Examples
    --------
    >>> align("ACTGA", "ACGA").cigar
    '2=1D2='
    """
    scores = scoring, match, mismatch, gap_open, gap_extend, matrix
    options = AlignmentOptions(mode, *scores, threshold, max_length, score_only, strand)
    request = Request(backend, threads, device, cross_check)
    pair = one_record(target, "target", "align_all"), one_record(query, "query", "align_all")
    return next(AlignmentJob(*pair, options, request).alignments())


def align_all(targets: SequencesLike, queries: SequencesLike, **options: Any) -> Alignments:
    """Align every query to every target, in the order of target and query.

    The options are those of `align`.

    Examples
    --------
    >>> align_all(["ACGT", "ACGA"], "ACGT", score_only=True).score
    array([60, 40])
    """
    request, own = split_request(options)
    job = AlignmentJob(targets, queries, AlignmentOptions(**own), request)
    return job.whole_table()


def alignment_matrix(
    target: SequencesLike, query: SequencesLike, **options: Any
) -> NDArray[np.int64]:
    """The filled matrix: cell (i, j) is the score after i letters of the target and j of the query.

    The options are those of `align`, for one strand.

    Examples
    --------
    >>> alignment_matrix("AC", "A")
    array([[  0,  -8],
           [ -8,  15],
           [-16,   7]])
    """
    request, own = split_request(options)
    checked = AlignmentOptions(**own)
    if len(checked.strands) > 1:
        raise UsageError("a matrix is of one strand; give + or -")
    x, y = one_record(target, "target").codes, one_record(query, "query").codes
    backend = request.choose(alignment_workload(checked.rules, len(x), len(x) * len(y)))
    return matrix_rows(
        backend, x, on_strand(y, checked.strand), checked.rules, np.arange(len(x) + 1)
    )
