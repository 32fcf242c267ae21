"""A `Scanner` prepares motifs once, and sets up a job for each input."""

from __future__ import annotations  # so that help() shows the types by name

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

from gpuhyper.core.errors import note, quoted
from gpuhyper.core.extras import Client
from gpuhyper.execution.choice import DeviceLike, Request
from gpuhyper.io.inputs import (
    MotifsLike,
    RegionsLike,
    as_motifs,
    as_regions,
    as_sequences,
    short_sequence,
)
from gpuhyper.io.sequences import SequencesLike, rereadable
from gpuhyper.model.counts import Counts
from gpuhyper.model.hits import Hits
from gpuhyper.model.motif import Background, Motif
from gpuhyper.model.regions import Regions
from gpuhyper.operations.scan.background import (
    BackgroundLike,
    backgrounds_for,
    count_background,
    is_from_sequences,
)
from gpuhyper.operations.scan.engine import Engine
from gpuhyper.operations.scan.job import ScanJob, read_quickly
from gpuhyper.operations.scan.letters import check_regions, scanned_batches
from gpuhyper.operations.scan.options import ScanOptions, Threshold
from gpuhyper.operations.scan.plan import Plan
from gpuhyper.operations.scan.pvalues import chances_for
from gpuhyper.operations.scan.short import SHORT_LETTERS, ShortScan


class Scanner:
    """A scanner prepares motifs once, to scan many times.

    Parameters
    ----------
    motifs : Motif, str, path or data frame, or a list or mapping of them
        A string is IUPAC letters, a motif file, or a name such as ``"jaspar:MA0139.1"``. A data
        frame or dict with the labels A, C, G and T is one matrix. Biopython's motifs will do too.
    pvalue : float or mapping, optional
        The highest p-value of a site; for a matrix the default is 1e-4. Give at most one of the
        three thresholds. Each may be a mapping that has a value for every motif's ID.
    min_score : float, str or mapping, optional
        The lowest score of a site, or a percentage of each motif's range, such as ``"80%"``.
    mismatches : int or mapping, optional
        The most letters of a site that the consensus does not allow; for a consensus the default
        is 0.
    kind : {"consensus", "frequency", "weights", "log-odds"}, optional
        How windows are scored. By default frequencies become log-odds, and the rest stay as given.
    strand : {"both", "+", "-", "region"}, default "both"
        The strands to scan. ``"region"`` takes each region's own, and implies `per_region`.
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
    motif : str or list of str, optional
        Use only the motifs with these IDs or names.
    per_region : bool, default False
        Scan each region by itself, in the given order, and add the column ``region``.
    circular : bool, default False
        Take every sequence to be a circle. A site across the origin ends past its length.
    explain : bool, default False
        Add each site's i, j and k parts and its mismatches by kind.
    qvalues : bool, default False
        Add each site's q-value, at the cost of a second pass.
    best : bool, default False
        Keep only each motif's best site in each sequence, of those that reach the threshold.
    count : bool, default False
        Return `Counts` instead of `Hits`.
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

    Attributes
    ----------
    motifs : tuple of Motif
        The motifs that are scanned, in the order that `Hits.motif_index` counts.

    Examples
    --------
    >>> import gpuhyper as gh
    >>> scanner = gh.Scanner("TATAWAWR", mismatches=1, strand="+")
    >>> scanner.scan("GGTATTTAAGCC").site.tolist()
    ['TATTTAAG']
    """

    def __init__(
        self,
        motifs: MotifsLike,
        *,
        pvalue: Threshold = None,
        min_score: Threshold = None,
        mismatches: Threshold = None,
        kind: str | None = None,
        strand: str = "both",
        background: BackgroundLike = None,
        pseudocount: float = 0.1,
        ambiguous: str = "score",
        skip_masked: bool = False,
        motif: str | Sequence[str] | None = None,
        per_region: bool = False,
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
    ) -> None:
        request = Request(backend, threads, device, cross_check)
        options = ScanOptions(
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
            pseudocount=pseudocount,
            per_region=bool(per_region),
            circular=bool(circular),
        )
        self._set_up(as_motifs(motifs, motif, request.thread_count), background, options, request)

    def _set_up(
        self,
        motifs: list[Motif],
        background: BackgroundLike,
        options: ScanOptions,
        request: Request,
    ) -> None:
        self._motifs, self._options, self._request = tuple(motifs), options, request
        note_rna(motifs, options)
        must_wait = is_from_sequences(background)
        self._prepare(None if must_wait else backgrounds_for(self._motifs, background))

    def _prepare(self, backgrounds: Sequence[Background] | None, quietly: bool = False) -> None:
        """Build the engine, unless the background has to be counted in each input first."""
        self._engine = self._short_scan = None
        if backgrounds is not None:
            self._engine = self._engine_for(backgrounds, quietly)
            self._short_scan = ShortScan.of(self._engine, self._request)

    def _engine_for(self, backgrounds: Sequence[Background], quietly: bool = False) -> Engine:
        chances = chances_for(self._request, self._motifs)
        plan = Plan(self._motifs, self._options, backgrounds, quietly, chances=chances)
        return Engine(plan, self._request.thread_count)

    def __getstate__(self) -> dict[str, Any]:
        """Return plain values, so that a pickle names nothing private."""
        return {
            "motifs": self._motifs,
            "options": asdict(self._options),
            "request": asdict(self._request),
            "backgrounds": self._engine and self._engine.plan.backgrounds,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._motifs, self._options = state["motifs"], ScanOptions(**state["options"])
        self._request = Request(**state["request"])
        self._prepare(state["backgrounds"], quietly=True)

    @property
    def motifs(self) -> tuple[Motif, ...]:
        """The motifs that are scanned, in the order that `Hits.motif_index` counts."""
        return self._motifs

    def __repr__(self) -> str:
        return f"Scanner({len(self._motifs):,} motifs)"

    def stream(
        self,
        sequences: SequencesLike,
        *,
        regions: RegionsLike | None = None,
        client: Client | None = None,
    ) -> Iterator[Hits | Counts]:
        """Scan in bounded memory, and give the result in batches.

        Parameters
        ----------
        sequences : str, path, Record or array, or a list, iterator or mapping of them
            A string is letters or a file's name. Biopython's records will do too.
        regions : path, data frame or iterable of (name, start, end), optional
            Only the sites that lie wholly in these are found. Regions that overlap are merged,
            unless `per_region` is set. A file is BED, narrowPeak, GFF3 or GTF.
        client : distributed.Client, optional
            The scan then runs on this Dask cluster.

        Returns
        -------
        iterator of Hits, or of Counts with ``count=True``
            There is at least one batch. Together they are what `scan` returns.

        Examples
        --------
        >>> import gpuhyper as gh
        >>> sum(len(hits) for hits in gh.Scanner("ACGA").stream(["ACGACGA", "TCGT"]))
        3
        """
        return (result for result, _ in job_of(self, sequences, regions, client).results())

    def scan(
        self,
        sequences: SequencesLike,
        *,
        regions: RegionsLike | None = None,
        client: Client | None = None,
    ) -> Hits | Counts:
        """Find the motifs' sites in the sequences.

        Parameters
        ----------
        sequences : str, path, Record or array, or a list, iterator or mapping of them
            A string is letters or a file's name. Biopython's records will do too.
        regions : path, data frame or iterable of (name, start, end), optional
            Only the sites that lie wholly in these are found. Regions that overlap are merged,
            unless `per_region` is set. A file is BED, narrowPeak, GFF3 or GTF.
        client : distributed.Client, optional
            The scan then runs on this Dask cluster.

        Returns
        -------
        Hits, or Counts with ``count=True``
            The sites are in the order of sequence, start, motif and strand.

        Examples
        --------
        >>> import gpuhyper as gh
        >>> gh.Scanner("ACGA").scan({"chr1": "ACGACGA"}, regions=[("chr1", 2, 7)]).start
        array([3])
        """
        short_scan = self._short_scan if regions is None and client is None else None
        if short_scan and (batch := short_sequence(sequences, SHORT_LETTERS)) is not None:
            return short_scan(batch)
        kind: Any = Counts if self._options.count else Hits
        return kind.concatenate(self.stream(sequences, regions=regions, client=client))


def note_rna(motifs: Sequence[Motif], options: ScanOptions) -> None:
    if options.strand == "both" and (rna := [m.id for m in motifs if m.alphabet == "RNA"]):
        note(
            f"motif {quoted(rna[0])} is RNA, but both strands are scanned, so antisense sites "
            "are listed too; for transcripts, give --strand +"
        )


def scanner_of(
    motifs: MotifsLike,
    chosen: str | Sequence[str] | None,
    background: BackgroundLike,
    options: ScanOptions,
    request: Request,
) -> Scanner:
    """Prepare a scanner with options that only other operations may give."""
    scanner = Scanner.__new__(Scanner)
    scanner._set_up(as_motifs(motifs, chosen, request.thread_count), background, options, request)
    return scanner


def job_of(
    scanner: Scanner,
    source: SequencesLike,
    regions: RegionsLike | Regions | None = None,
    client: Client | None = None,
) -> ScanJob:
    """Set up a scanner's work on one input."""
    sequences, chosen = as_sequences(source), as_regions(regions)
    motifs, options, engine = scanner._motifs, scanner._options, scanner._engine
    check_regions(chosen, options)
    if engine is None or options.qvalues:
        sequences = rereadable(sequences)
    if engine is None:
        counted = count_background(
            scanned_batches(read_quickly(sequences, scanner._request), chosen, options, True),
            options,
            chosen,
        )
        engine = scanner._engine_for(backgrounds_for(motifs, counted))
    return ScanJob.of(engine, scanner._request, sequences, chosen, client)
