"""A variants job turns a stream of variants into a stream of their effects on motifs."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np

from gpuhyper.core.arrays import runs_of
from gpuhyper.core.checks import real_number
from gpuhyper.core.errors import UsageError, counted, note, silently
from gpuhyper.core.progress import Progress
from gpuhyper.execution.backend import Backend
from gpuhyper.execution.choice import Workload, split_request
from gpuhyper.execution.pipeline import Output, Pipeline
from gpuhyper.io.inputs import MotifsLike
from gpuhyper.io.regions import Genome, open_genome
from gpuhyper.io.sequences import Sequences, batches_of, rereadable
from gpuhyper.model.variants import Variant, Variants
from gpuhyper.operations.variants.alleles import Alleles, alleles_of
from gpuhyper.operations.variants.changes import LONGEST_CHANGE, changes_of
from gpuhyper.operations.variants.effects import Effects, Scorer, hits_per_motif
from gpuhyper.operations.variants.names import NamedGenome
from gpuhyper.operations.variants.screening import TOO_LONG, UNCHANGED, Screen
from gpuhyper.operations.variants.sizing import chunk_shares
from gpuhyper.scanning.background import (
    BackgroundLike,
    backgrounds_for,
    count_background,
    is_from_sequences,
)
from gpuhyper.scanning.engine import Engine
from gpuhyper.scanning.options import DEFAULT_PVALUE, ScanOptions
from gpuhyper.scanning.plan import Plan
from gpuhyper.scanning.prepared import motifs_to_scan
from gpuhyper.scanning.pvalues import tail_method_for
from gpuhyper.scanning.reading import read_quickly
from gpuhyper.scanning.sizing import workload_of

BATCH_VARIANTS = 1 << 12  # that are read and checked at a time

_NONE = np.zeros(0, np.int64)
_NO_ALLELES = Alleles([], _NONE, _NONE, np.zeros(0, np.uint8), np.zeros(1, np.int64), _NONE, _NONE)


@dataclass(frozen=True)
class VariantsJob:
    """Prepared motifs, variants, a genome, and the back end that was chosen for them."""

    engine: Engine
    backend: Backend
    scorer: Scorer
    variants: Variants
    genome: Genome

    def _chunks_of(self, variants: Sequence[Variant], screen: Screen) -> Iterator[Alleles]:
        engine, changes = self.engine, changes_of(variants, screen.genome)
        sizes = changes.sizes.max(axis=1)
        screen.skipped[UNCHANGED] += int((sizes == 0).sum())
        screen.skipped[TOO_LONG] += int((sizes > LONGEST_CHANGE).sum())
        rows = np.flatnonzero((sizes > 0) & (sizes <= LONGEST_CHANGE))
        letters = 2 * (sizes[rows] + 2 * engine.plan.reach)
        hits = hits_per_motif(engine) * letters / (4 * engine.plan.reach + 2)
        pairs = np.minimum(hits, 1) * len(engine.plan.motifs)
        shares = chunk_shares(self.backend, letters, pairs, len(engine.plan.motifs))
        chunks = np.cumsum(shares).astype(int)
        for run in runs_of(chunks):
            some = [variants[row] for row in rows[run].tolist()]
            yield alleles_of(some, changes.only(rows[run]), screen.genome, engine.plan.reach)

    def _chunks(self, progress: Progress | None) -> Iterator[Alleles]:
        genome = NamedGenome(self.genome, self.variants.label)
        stream = genome.matching(self.variants.stream)
        screen, is_empty = Screen(genome, self.variants), True
        while batch := list(islice(stream, BATCH_VARIANTS)):
            if passed := screen.passed(batch):
                for chunk in self._chunks_of(passed, screen):
                    is_empty = False
                    yield chunk
            if progress:
                progress(len(batch))
        screen.finish()
        if is_empty:
            yield _NO_ALLELES

    def results(
        self, formatter: Callable[[Effects], Output], progress: Progress | None = None
    ) -> Iterator[Output]:
        """Yield each chunk's effects through the formatter, in order. There is at least one."""
        pipeline = Pipeline(self._chunks(progress), self.scorer.effects_of, self.backend.workers())
        counting, unpaired = pipeline.then(lambda each: (formatter(each), each.unpaired)), 0
        with closing(iter(counting)) as results:
            for result, count in results:
                unpaired += count
                yield result
        if unpaired:
            note(
                f"{self.variants.label}: no row for {counted(unpaired, 'site')} whose other allele "
                "has no window to compare, at a sequence's end or among skipped letters"
            )


@contextmanager
def variants_job(
    motifs: MotifsLike,
    variants: Variants,
    genome: Sequences,
    min_fold: float,
    motif: str | Sequence[str] | None,
    background: BackgroundLike,
    **given: Any,
) -> Iterator[VariantsJob]:
    """Prepare the motifs and open the genome, given the options of `variant_effects`."""
    request, rest = split_request(given)
    real_number("min-fold", min_fold, 1)
    options = ScanOptions(**rest)
    options = replace(options, pvalue=DEFAULT_PVALUE) if options.pvalue is None else options
    if options.strand == "region":
        raise UsageError("variants have no regions; choose the strand from both, +, -")
    chosen = motifs_to_scan(motifs, motif, options)
    if is_from_sequences(background):
        genome = rereadable(genome)
        batches = silently(batches_of(read_quickly(genome, request)))
        background = count_background(batches, options, None)
    backgrounds, method = backgrounds_for(chosen, background), tail_method_for(request, chosen)
    plan = Plan(chosen, options, backgrounds, tail_method=method, has_whole_tails=True)
    plan.note_short_motifs(has_flag=True)
    engine = Engine(plan, request.thread_count)
    engine.letters = variants.expected * (4 * engine.plan.reach + 2)
    workload = workload_of(engine, engine.letters)
    seconds, writing = 4 * workload.cpu_seconds, 1e-5 * variants.expected
    workload = Workload("variants", workload.reference_seconds, seconds, seconds, writing)
    backend = request.choose(workload)
    with open_genome(read_quickly(genome, request)) as opened:
        scorer = Scorer(engine, min_fold, variants.kept)
        yield VariantsJob(engine, backend, scorer, variants, opened)
