"""A variants job turns a stream of variants into a stream of their effects on motifs."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from gpuhyper.core.arrays import runs_of
from gpuhyper.core.checks import real_number
from gpuhyper.core.errors import BackendError, TooManyResultsError, UsageError, counted, note
from gpuhyper.core.progress import Progress
from gpuhyper.execution.backend import Backend
from gpuhyper.execution.choice import Request, Workload, split_request
from gpuhyper.execution.threads import Split, ordered_map
from gpuhyper.io.inputs import MotifsLike, as_motifs
from gpuhyper.io.regions import Genome, open_genome
from gpuhyper.io.sequences import Sequences, batches_of, rereadable
from gpuhyper.io.variants import Variants
from gpuhyper.model.variants import Variant
from gpuhyper.operations.scan.background import (
    BackgroundLike,
    backgrounds_for,
    count_background,
    is_from_sequences,
)
from gpuhyper.operations.scan.engine import Engine
from gpuhyper.operations.scan.job import read_quickly, workload_of
from gpuhyper.operations.scan.options import DEFAULT_PVALUE, ScanOptions
from gpuhyper.operations.scan.plan import Plan
from gpuhyper.operations.scan.pvalues import chances_for
from gpuhyper.operations.scan.scanner import note_rna
from gpuhyper.operations.variants.alleles import Alleles, alleles_of
from gpuhyper.operations.variants.changes import LONGEST_CHANGE, changes_of
from gpuhyper.operations.variants.effects import Effects, Scorer, hits_per_motif
from gpuhyper.operations.variants.screening import TOO_LONG, UNCHANGED, Screen

DEFAULT_MIN_FOLD = 4

BATCH_VARIANTS = 1 << 12  # are read and checked at a time,
CHUNK_LETTERS = 1 << 19  # and go to the workers in chunks of about so many letters,
CHUNK_PAIRS = 1 << 16  # or pairs of a variant and a motif to be scored

_GPU_PAIRS, _GPU_LETTERS = 8, 4  # times as many make a GPU's chunk
_FEW_FOR_A_GPU = 1 << 10  # variants, which the cpu scores sooner than a GPU would in parts

Finish = Callable[[Effects], Any]

_NONE = np.zeros(0, np.int64)
_NO_ALLELES = Alleles([], _NONE, _NONE, np.zeros(0, np.uint8), np.zeros(1, np.int64), _NONE, _NONE)


@dataclass(frozen=True)
class VariantsJob:
    """This job joins prepared motifs, variants and a genome; the result is pulled from it."""

    engine: Engine
    request: Request
    backend: Backend
    scorer: Scorer
    variants: Variants
    genome: Genome

    def _chunks_of(self, variants: Sequence[Variant], screen: Screen) -> Iterator[Alleles]:
        engine, changes = self.engine, changes_of(variants, self.genome)
        sizes = changes.sizes.max(axis=1)
        screen.skipped[UNCHANGED] += int((sizes == 0).sum())
        screen.skipped[TOO_LONG] += int((sizes > LONGEST_CHANGE).sum())
        rows = np.flatnonzero((sizes > 0) & (sizes <= LONGEST_CHANGE))
        letters = 2 * (sizes[rows] + 2 * engine.reach)
        hits = hits_per_motif(engine) * letters / (4 * engine.reach + 2)
        pairs = np.minimum(hits, 1) * len(engine.plan.motifs)
        if self.backend.devices:  # which lists few pairs, but has a thread for each
            pairs = np.maximum(pairs / _GPU_PAIRS, len(engine.plan.motifs) / _GPU_PAIRS**2)
            letters = letters // _GPU_LETTERS
        chunks = np.cumsum(np.maximum(letters / CHUNK_LETTERS, pairs / CHUNK_PAIRS)).astype(int)
        for run in runs_of(chunks):
            some = [variants[row] for row in rows[run].tolist()]
            yield alleles_of(some, changes.only(rows[run]), self.genome, engine.reach)

    def _chunks(self, progress: Progress | None) -> Iterator[Alleles]:
        screen, is_empty = Screen(self.genome, self.variants.label), True
        while batch := list(islice(self.variants.stream, BATCH_VARIANTS)):
            for chunk in (
                self._chunks_of(passed, screen) if (passed := screen.passed(batch)) else ()
            ):
                is_empty = False
                yield chunk
            if progress:
                progress(len(batch))
        screen.finish()
        if is_empty:
            yield _NO_ALLELES

    def _finished(self, finish: Finish, backend: Backend, alleles: Alleles) -> Any:
        try:
            effects = self.scorer.effects_of(backend, alleles)
            return finish(effects), effects.unpaired
        except TooManyResultsError as error:
            if len(alleles.variants) <= _FEW_FOR_A_GPU and (cpu := backend.stand_in(error)):
                return self._finished(finish, cpu, alleles)
            if (count := len(alleles.variants)) <= 1:
                raise BackendError("the device has too little free memory for a variant") from None
            return Split([alleles.part(0, count // 2), alleles.part(count // 2, count)])

    def results(self, finish: Finish, progress: Progress | None = None) -> Iterator[Any]:
        """Yield what `finish` makes of each chunk's effects, in order. There is at least one."""
        work, chunks, unpaired = partial(self._finished, finish), self._chunks(progress), 0
        with closing(ordered_map(work, chunks, self.backend.workers())) as results:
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
    chosen = as_motifs(motifs, motif, request.thread_count)
    note_rna(chosen, options)
    if is_from_sequences(background):
        genome = rereadable(genome)
        background = count_background(
            batches_of(read_quickly(genome, request), True), options, None
        )
    backgrounds, chances = backgrounds_for(chosen, background), chances_for(request, chosen)
    plan = Plan(chosen, options, backgrounds, chances=chances, has_whole_tails=True)
    engine = Engine(plan, request.thread_count)
    engine.letters = variants.expected * (4 * engine.reach + 2)
    workload = workload_of(engine, engine.letters)
    seconds, writing = 4 * workload.cpu_seconds, 1e-5 * variants.expected
    workload = Workload("variants", workload.reference_seconds, seconds, seconds, writing)
    backend = request.choose(workload)
    with open_genome(read_quickly(genome, request)) as opened:
        yield VariantsJob(engine, request, backend, Scorer(engine, min_fold), variants, opened)
