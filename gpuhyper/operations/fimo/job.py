"""The scan under FIMO's model, with its hits sorted by p-value in bounded memory."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gpuhyper.execution.choice import Request
from gpuhyper.io.read.background import read_background
from gpuhyper.io.sequences import Sequences, rereadable
from gpuhyper.model.motif import Background, Motif, normalised
from gpuhyper.operations.scan.background import UNIFORM, on_both_strands
from gpuhyper.operations.scan.engine import Engine
from gpuhyper.operations.scan.job import ScanJob
from gpuhyper.operations.scan.options import ScanOptions
from gpuhyper.operations.scan.plan import Plan

NRDB = (0.281774, 0.222020, 0.228876, 0.267330)

_BACKGROUND_PSEUDOCOUNT = 5e-7


def _backgrounds(motifs: Sequence[Motif], source: str, both_strands: bool) -> list[Background]:
    def adjusted(shares: Any) -> Background:
        shares = normalised(shares)
        shares = on_both_strands(shares) if both_strands else shares
        return normalised(np.add(shares, _BACKGROUND_PSEUDOCOUNT))

    if source in ("--motif--", "motif-file"):
        return [adjusted(motif.background or UNIFORM) for motif in motifs]
    named = {"--nrdb--": NRDB, "--uniform--": UNIFORM}
    return [adjusted(named.get(source) or read_background(source))] * len(motifs)


def fimo_job(
    motifs: Sequence[Motif],
    sequences: Sequences,
    options: ScanOptions,
    background: str,
    request: Request,
    by_qvalue: bool,
) -> ScanJob:
    """Set up the scan. With `by_qvalue`, it finds a few more hits than pass the threshold."""
    backgrounds = _backgrounds(motifs, background, options.strand == "both")
    sequences = rereadable(sequences) if by_qvalue else sequences
    job = ScanJob.of(Engine(Plan(motifs, options, backgrounds)), request, sequences)
    if not by_qvalue:
        return job
    # No q-value is below its p-value, so a first pass at this threshold sees all that matter.
    hits, qvalues = job.qvalues()
    passing = job.engine.plan.pvalues[(hits > 0) & (qvalues <= (options.pvalue or 0))]
    tighter = replace(options, pvalue=float(passing.max(initial=1e-300)))
    return ScanJob.of(Engine(Plan(motifs, tighter, backgrounds, quietly=True)), request, sequences)
