"""A `Scanner` prepares motifs once, and sets up a job for each input."""

from __future__ import annotations  # so that help() shows the types by name

from collections.abc import Iterator, Sequence
from dataclasses import asdict, fields
from functools import partial
from typing import Any

from gpuhyper.core.errors import silence
from gpuhyper.core.extras import Client
from gpuhyper.execution.backend import Backend
from gpuhyper.execution.choice import DeviceLike, Request
from gpuhyper.execution.pipeline import Pipeline
from gpuhyper.io.inputs import MotifsLike, RegionsLike, as_regions, as_sequences, short_sequence
from gpuhyper.io.sequences import SequencesLike
from gpuhyper.io.watching import watched_in_notebook
from gpuhyper.model.batch import Batch
from gpuhyper.model.counts import Counts
from gpuhyper.model.hits import Hits
from gpuhyper.model.motif import Background, Motif
from gpuhyper.model.regions import Regions
from gpuhyper.operations.scan.job import Report, scan_pipeline
from gpuhyper.scanning.background import BackgroundLike, backgrounds_if_known
from gpuhyper.scanning.chunks import Chunk
from gpuhyper.scanning.engine import Engine
from gpuhyper.scanning.goals import AllSites
from gpuhyper.scanning.job import ScanJob, scan_chunk
from gpuhyper.scanning.options import ScanOptions, Threshold
from gpuhyper.scanning.prepared import PreparedScan, motifs_to_scan
from gpuhyper.scanning.sizing import workload_of

SHORT_LETTERS = 1 << 14


class Scanner:
    """A scanner prepares motifs once, to scan many times.

    Parameters
    ----------
    ...
        The other parameters are those of `scan`.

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
        relax_short: bool = False,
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
            method=method,
            pseudocount=pseudocount,
            per_region=bool(per_region),
            circular=bool(circular),
            relax_short=bool(relax_short),
        )
        report = Report(explain=explain, best=best, count=count, qvalues=qvalues)
        chosen = motifs_to_scan(motifs, motif, options)
        self._prepare(chosen, backgrounds_if_known(chosen, background), options, report, request)

    def _prepare(
        self,
        motifs: tuple[Motif, ...],
        backgrounds: Sequence[Background] | None,
        options: ScanOptions,
        report: Report,
        request: Request,
    ) -> None:
        self._report = report
        self._prepared = PreparedScan(motifs, backgrounds, options, report.goal, request)
        needs_job = report.best or report.count or report.qvalues or request.cross_check
        self._takes_short = not (needs_job or options.circular or options.is_per_region)
        self._short_worker: Backend | None = None

    def __getstate__(self) -> dict[str, Any]:
        """Return plain values, so that a pickle names nothing private."""
        prepared = self._prepared
        return {
            "motifs": self.motifs,
            "options": asdict(prepared.options) | asdict(self._report),
            "request": asdict(prepared.request),
            "backgrounds": prepared.engine and prepared.engine.plan.backgrounds,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        given = state["options"]
        options, report = (
            {field.name: given[field.name] for field in fields(kind) if field.name in given}
            for kind in (ScanOptions, Report)
        )
        settings = ScanOptions(**options), Report(**report), Request(**state["request"])
        with silence():
            self._prepare(state["motifs"], state["backgrounds"], *settings)

    @property
    def motifs(self) -> tuple[Motif, ...]:
        """The motifs that are scanned, in the order that `Hits.motif_index` counts."""
        return tuple(self._prepared.motifs)

    def __repr__(self) -> str:
        return f"Scanner({len(self.motifs):,} motifs)"

    def stream(
        self,
        sequences: SequencesLike,
        *,
        regions: RegionsLike | None = None,
        count_from: int | None = None,
        summits: int | None = None,
        row_names: str = "name",
        client: Client | None = None,
    ) -> Iterator[Hits | Counts]:
        """Scan in bounded memory, and give the result in batches.

        Parameters
        ----------
        ...
            The other parameters are those of `scan`.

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
        chosen = as_regions(regions, count_from, summits, row_names)
        return iter(scan_pipeline(job_of(self, sequences, chosen, client), self._report))

    def scan(
        self,
        sequences: SequencesLike,
        *,
        regions: RegionsLike | None = None,
        count_from: int | None = None,
        summits: int | None = None,
        row_names: str = "name",
        client: Client | None = None,
    ) -> Hits | Counts:
        """Find the motifs' sites in the sequences.

        Parameters
        ----------
        ...
            The other parameters are those of `scan`.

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
        engine, chosen = self._prepared.engine, as_regions(regions, count_from, summits, row_names)
        may_be_short = self._takes_short and chosen is None and client is None
        if engine and may_be_short and (batch := short_sequence(sequences, SHORT_LETTERS)):
            return self._scan_short(engine, batch)
        kind: Any = Counts if self._report.count else Hits
        with watched_in_notebook("scanning", as_sequences(sequences)) as watched:
            job = job_of(self, watched, chosen, client)
            return kind.concatenate(scan_pipeline(job, self._report))

    def _scan_short(self, engine: Engine, batch: Batch) -> Hits:
        """Scan one short sequence as one chunk, since setting up a job would take far longer."""
        engine.letters += len(batch)
        worker = self._short_worker
        if worker is None or not worker.is_compiled:  # which `auto` leaves as the calls add up
            worker = self._prepared.request.choose(workload_of(engine, len(batch))).workers()[0]
            self._short_worker = worker
        chunk = Chunk([batch], len(batch), engine.plan.reach)
        work = partial(scan_chunk, engine, AllSites(self._report.explain), None)
        return Hits.concatenate(Pipeline([chunk], work, [worker]))


def job_of(
    scanner: Scanner,
    source: SequencesLike,
    regions: Regions | None = None,
    client: Client | None = None,
) -> ScanJob[object]:
    """Set up a scanner's work on one input."""
    return scanner._prepared.job(source, regions, client, has_extra_pass=scanner._report.qvalues)


def report_of(scanner: Scanner) -> Report:
    return scanner._report
