"""`Scanner` and `scan`."""

from collections.abc import Iterator, Sequence
from typing import Any

from gpuhyper.execution.choice import DeviceLike, Request
from gpuhyper.io.inputs import MotifsLike, as_motifs, as_sequences
from gpuhyper.io.sequences import SequencesLike, rereadable
from gpuhyper.model.counts import Counts
from gpuhyper.model.hits import Hits
from gpuhyper.model.motif import Motif
from gpuhyper.operations.scan.background import (
    FROM_SEQUENCES,
    BackgroundLike,
    backgrounds_for,
    count_background,
)
from gpuhyper.operations.scan.engine import Engine
from gpuhyper.operations.scan.job import ScanJob
from gpuhyper.operations.scan.options import ScanOptions
from gpuhyper.operations.scan.plan import Plan


class Scanner:
    """Motifs prepared once, to scan many times.

    Parameters
    ----------
    motifs
        `Motif` objects, IUPAC letters, a motif file or Biopython motifs; one or several.
    pvalue, min_score, mismatches
        The threshold; give at most one. The default is a p-value of 1e-4 for a matrix and no
        mismatch for a consensus.
    kind : {"consensus", "frequency", "weights", "log-odds"}
        How to score. By default, frequencies become log-odds and the rest are used as they are.
    strand : {"both", "+", "-"}
    background
        Four numbers for A, C, G and T, a Markov background file, ``"uniform"`` (the default),
        ``"motifs"`` for that of the motif file, or ``"sequences"`` for their composition.
    ambiguous : {"score", "skip"}
        What to do with a window that holds an ambiguous letter.
    skip_masked
        Leave out the windows that hold a lower-case letter.
    motif
        Use only the motifs with these IDs or names.
    explain, qvalues
        Add each site's i, j and k parts and kinds of mismatch; add its q-value.
    best
        Keep only each motif's best site in each sequence, of those that reach the threshold.
    count
        Return `Counts` instead of `Hits`.
    method : {"auto", "fft", "direct"}
        By default, only very wide motifs go through the FFT. The hits are the same.
    backend, threads, device
        Where to run. The results do not depend on it.
    cross_check
        Re-do a sample of the work on the reference, and raise `BackendError` if it differs.

    Examples
    --------
    >>> scanner = Scanner("TATAWAWR", mismatches=1, strand="+")
    >>> scanner.scan("GGTATTTAAGCC").site.tolist()
    ['TATTTAAG']
    """

    def __init__(
        self,
        motifs: MotifsLike,
        *,
        pvalue: float | None = None,
        min_score: float | None = None,
        mismatches: int | None = None,
        kind: str | None = None,
        strand: str = "both",
        background: BackgroundLike = None,
        ambiguous: str = "score",
        skip_masked: bool = False,
        motif: str | Sequence[str] | None = None,
        explain: bool = False,
        qvalues: bool = False,
        best: bool = False,
        count: bool = False,
        method: str = "auto",
        backend: str = "auto",
        threads: int | None = None,
        device: DeviceLike = None,
        cross_check: bool = False,
    ) -> None:
        self._request = Request(backend, threads, device, cross_check)
        self._options = ScanOptions(
            pvalue=pvalue,
            min_score=min_score,
            mismatches=mismatches,
            kind=kind,
            strand=strand,
            ambiguous=ambiguous,
            skip_masked=bool(skip_masked),
            explain=explain,
            qvalues=qvalues,
            best=best,
            count=count,
            method=method,
        )
        self._motifs = tuple(as_motifs(motifs, motif))
        must_wait = isinstance(background, str) and background == FROM_SEQUENCES
        self._engine = None if must_wait else self._prepared(background)

    def _prepared(self, background: BackgroundLike) -> Engine:
        return Engine(Plan(self._motifs, self._options, backgrounds_for(self._motifs, background)))

    @property
    def motifs(self) -> tuple[Motif, ...]:
        return self._motifs

    def __repr__(self) -> str:
        return f"Scanner({len(self._motifs):,} motifs)"

    def stream(
        self, sequences: SequencesLike, *, regions: Any = None, client: Any = None
    ) -> Iterator[Any]:
        """The result in batches, at least one, in bounded memory.

        `regions` is a BED file or (name, start, end) triples: only sites inside them are found.
        `client` is a ``distributed.Client``, on whose cluster the scan then runs.
        """
        return (result for result, _ in job_of(self, sequences, regions, client).results())

    def scan(self, sequences: SequencesLike, *, regions: Any = None, client: Any = None) -> Any:
        """The whole result: `Hits`, or `Counts` with ``count=True``."""
        kind = Counts if self._options.count else Hits
        return kind.concatenate(self.stream(sequences, regions=regions, client=client))


def job_of(
    scanner: Scanner, source: SequencesLike, regions: Any = None, client: Any = None
) -> ScanJob:
    sequences, engine = as_sequences(source), scanner._engine
    if engine is None or scanner._options.qvalues:
        sequences = rereadable(sequences)
    if engine is None:
        engine = scanner._prepared(count_background(sequences, scanner._options.strand))
    return ScanJob.of(engine, scanner._request, sequences, regions, client)


def scan(
    motifs: MotifsLike,
    sequences: SequencesLike,
    *,
    regions: Any = None,
    client: Any = None,
    **options: Any,
) -> Any:
    """Find the motifs' sites in the sequences. The options are those of `Scanner`.

    Examples
    --------
    >>> scan("ACGA", "ACGACGACGA", strand="+").start
    array([0, 3, 6])
    """
    return Scanner(motifs, **options).scan(sequences, regions=regions, client=client)
