"""Matrices of peaks by motifs, beside lightmotif's best scores and MOODS's counts."""

import os
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
from scipy.sparse import coo_array

import gpuhyper as gh
from bench import common, internals
from bench.common import GPUHYPER, ChoiceError, heading, line, seconds, verdict
from bench.scan_answers import WrongAnswerError
from bench.scan_inputs import PEAK_LETTERS, Inputs, Query, fasta_records
from bench.scan_peers import PSEUDOCOUNT, Moods
from bench.scan_versions import OURS

COUNT_PVALUE = 5e-5  # motifmatchr's default

_ONE_THREAD = {"backend": "cpu", "threads": 1, "ambiguous": "skip"}  # the peers skip N too
_SAMPLE_PARTS = 10
_CHECKED_PEAKS = 200


def _lightmotif_best(matrices: Sequence[Any], fasta: Path, most: int | None = None) -> np.ndarray:
    """Each motif's best score in each record, on either strand, or 0 if that is higher."""
    import lightmotif

    rows = []
    for _, letters in list(fasta_records(fasta))[:most]:
        striped = lightmotif.stripe(letters.decode().upper())
        rows.append(np.array([matrix.calculate(striped).max() for matrix in matrices], np.float32))
    return np.array(rows).reshape(len(rows), -1, 2).max(axis=2)


def lightmotif_matrices(query: Query) -> list[Any]:
    """lightmotif's own log-odds: each motif on the plus strand and then on the minus."""
    import lightmotif

    motifs = lightmotif.load(str(query.counts_path), "jaspar16")
    forward = [motif.counts.normalize(PSEUDOCOUNT / 4).log_odds() for motif in motifs]
    return [way for matrix in forward for way in (matrix, matrix.reverse_complement())]


def lifted_matrices(scanner: gh.Scanner) -> tuple[list[Any], np.ndarray]:
    """Our whole numbers for lightmotif, and what to add to each motif's sums.

    Its `max()` is never below 0, so no sum may be.
    """
    import lightmotif

    matrices, floors = [], []
    for rows, _ in internals.strand_matrices(scanner):
        floors.append(rows.min(axis=0).sum())
        lifted = [*(rows - rows.min(axis=0)).tolist(), [-np.inf] * rows.shape[1]]
        matrices.append(lightmotif.ScoringMatrix(dict(zip("ACGTN", lifted, strict=True))))
    return matrices, np.array(floors[::2])


def _lightmotif_job(query: Query, fasta: Path) -> np.ndarray:
    return _lightmotif_best(lightmotif_matrices(query), fasta)


def check_scores(query: Query, fasta: Path, ours: gh.MotifMatrix) -> str:
    """Give lightmotif our whole numbers, and require our scores to the last bit."""
    scanner = query.scanner(threads=1)
    matrices, floors = lifted_matrices(scanner)
    sums = _lightmotif_best(matrices, fasta, _CHECKED_PEAKS) + floors
    sums[np.isnan(ours.values[: len(sums)]) & (sums == floors)] = np.nan
    theirs = (sums / internals.scales(scanner)).astype(np.float32)
    if not np.array_equal(ours.values[: len(theirs)], theirs, equal_nan=True):
        raise WrongAnswerError("lightmotif finds other best scores with our matrices")
    return f"equal on {len(theirs)} peaks, given our matrices"


def _moods_counts(peer: Moods, fasta: Path) -> Any:
    joined, hits = peer.search(fasta)
    starts = np.array([hit.pos for some in hits for hit in some], np.int64)
    motifs = np.repeat(np.array(list(peer.reachable)) >> 1, [*map(len, hits)])
    cells = np.searchsorted(joined.starts, starts, "right") - 1, motifs
    return coo_array((np.ones_like(starts), cells), (len(joined.names), len(peer.ids))).tocsr()


def check_counts(query: Query, fasta: Path) -> str:
    """Give MOODS our matrices and thresholds, and require our counts."""
    ours = gh.motif_matrix(query.path, fasta, pvalue=query.pvalue, **_ONE_THREAD).values
    peer = Moods(query, 1, internals.strand_matrices(query.scanner(threads=1)))
    if (ours != _moods_counts(peer, fasta)).nnz:
        raise WrongAnswerError("MOODS counts other sites with our matrices")
    return f"equal on {ours.shape[0]:,} peaks, given our matrices"


def scores(inputs: Inputs) -> None:
    heading("matrix scores: JASPAR's best in 5,000 peaks, from files to memory, one thread")
    query, peaks = inputs.query("jaspar"), inputs.peaks(5000 * PEAK_LETTERS)
    works = [
        partial(gh.motif_matrix, query.path, peaks, value="score", **_ONE_THREAD),
        partial(gh.scan, query.path, peaks, best=True, pvalue=1, **_ONE_THREAD),
    ]
    matrix, hits = (work() for work in works)
    listed = np.full(matrix.shape, np.nan, np.float32)
    listed[hits.sequence_index, hits.motif_index] = hits.score
    common.require_equal("scan --best", np.nan_to_num(listed), np.nan_to_num(matrix.values))
    before = common.side_by_side(works, 2)
    theirs, found = common.best_of(partial(_lightmotif_job, query, peaks), 0)
    times = np.mean([before, common.side_by_side(works, 2)], axis=0)
    close = np.isclose(found, np.fmax(matrix.values, 0), 0, 0.2).mean()
    if close < 0.95:
        raise WrongAnswerError(f"only {close:.0%} of lightmotif's own scores are near ours")
    seconds("lightmotif", theirs, f"{close:.1%} within 0.2; {check_scores(query, peaks, matrix)}")
    for what, elapsed in zip(("motif_matrix", "scan(best=True, pvalue=1)"), times, strict=True):
        seconds(what, elapsed)
    verdict("motif_matrix against lightmotif", theirs / times[0], 25)
    flags = ["--best", "--ambiguous", "skip"]
    command = [*inputs.query("jaspar", 1).arguments(peaks, os.devnull), *flags]
    runs = [
        OURS.measure("command", warm_up=[command], arguments=command, is_released=False)
        for _ in range(3)
    ]
    unwritten = median(run["seconds"] - run["formatting"] for run in runs)
    seconds("scan --best --pvalue 1, but for its writing", unwritten)
    verdict("  against lightmotif", theirs / unwritten, 25)


def counts(inputs: Inputs) -> None:
    heading("matrix counts: JASPAR in 100,000 peaks at p = 5e-5, files to CSR, one thread")
    query, letters = inputs.query("jaspar", COUNT_PVALUE), 100_000 * PEAK_LETTERS
    peaks, sample = inputs.peaks(letters), inputs.peaks(letters / _SAMPLE_PARTS)
    job = partial(gh.motif_matrix, query.path, peaks, pvalue=COUNT_PVALUE, **_ONE_THREAD)
    ours, matrix = common.best_of(job, 2)
    preparing, peer = common.best_of(partial(Moods, query, 1), 0)
    scanning, found = common.best_of(partial(_moods_counts, peer, sample), 0)
    theirs = preparing + scanning * len(matrix) / found.shape[0]
    seconds("motif_matrix", ours, f"{matrix.values.sum():,} sites")
    seconds("MOODS, its scan timed on a tenth and scaled", theirs, check_counts(query, sample))
    verdict("against MOODS", theirs / ours, 15)


def million(inputs: Inputs) -> None:
    heading("matrix million: JASPAR's counts at p = 5e-5, whole process, all cores")
    query, output = inputs.query("jaspar", COUNT_PVALUE), inputs.scratch / "matrix.h5ad"
    few, many = (inputs.peaks(count * PEAK_LETTERS) for count in (100_000, 1_000_000))
    flags = ["--pvalue", COUNT_PVALUE, "--backend", "cpu", "-o", output]
    runs = [common.run_process([*GPUHYPER, "matrix", query.path, to, *flags]) for to in (few, many)]
    for what, run in zip(("100,000 peaks", "a million"), runs, strict=True):
        seconds(f"{what} to h5ad", run.seconds, f"{run.megabytes:.0f} MB")
    verdict("a million over 100,000", runs[1].seconds / runs[0].seconds, 10, at_most=True)
    verdict("peak memory, written as it goes", runs[1].megabytes, 500, "MB", at_most=True)
    code = f"import gpuhyper as gh; gh.motif_matrix({str(query.path)!r}, {str(many)!r}, "
    held = common.run_process([GPUHYPER[0], "-c", f"{code}pvalue={COUNT_PVALUE}, backend='cpu')"])
    size = output.stat().st_size / 1e6
    line("a million in memory", f"{held.seconds:.3f} s", f"{held.megabytes:.0f} MB")
    verdict(f"  beyond the result's {size:.0f} MB", held.megabytes - size, 500, "MB", at_most=True)


ROWS = {"scores": scores, "counts": counts, "million": million}


def run(folder: Path, words: Sequence[str] = (), scale: float = 1) -> None:
    if unknown := set(words) - set(ROWS):
        raise ChoiceError(f"matrix has no row {min(unknown)!r}; choose from {', '.join(ROWS)}")
    for name in words or ROWS:
        ROWS[name](Inputs(folder, scale))
