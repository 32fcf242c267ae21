"""A fimo job goes from the sequences to their sites and q-values, under FIMO's model."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import IO

import numpy as np

from gpuhyper.core.arrays import Reals
from gpuhyper.core.errors import note
from gpuhyper.core.texts import Texts
from gpuhyper.execution.backend import Backend
from gpuhyper.execution.choice import Request
from gpuhyper.execution.pipeline import Output
from gpuhyper.io.sequences import Sequences, in_dialect, spooled
from gpuhyper.model.hits import Hits
from gpuhyper.model.table import stored_columns
from gpuhyper.operations.fimo.coordinates import Place, doubts_about, note_doubts, place_of
from gpuhyper.operations.fimo.letters import as_written, fimo_dialect, is_plainly_written
from gpuhyper.operations.fimo.model import FimoModel
from gpuhyper.operations.fimo.null_share import WindowSample
from gpuhyper.scanning.engine import Engine
from gpuhyper.scanning.goals import AllWindows
from gpuhyper.scanning.job import ScanJob
from gpuhyper.scanning.qvalues import Tally, tally_of
from gpuhyper.scanning.sites import FoundSites

_Doubts = dict[str, str]  # what is amiss with coordinates, each with its first record


def _sites(found: FoundSites, places: list[Place]) -> Hits:
    """Return the hits with FIMO's names, positions and spelling, and with their levels."""
    hits, batch, pieces = found.hits(), found.batch, found.pieces
    columns = stored_columns(hits)
    columns["_level"] = found.levels
    del columns["motif"], columns["name"]
    if not is_plainly_written(batch.codes):
        rows = np.flatnonzero(columns["strand"].index == 0)  # FIMO respells the minus strand
        starts = hits.start[rows] + (batch.bounds[:-1] - batch.origins).take(pieces[rows])
        columns["site"] = as_written(columns["site"], rows, batch.codes, starts)
    if places:
        shifts = np.array([place.start - 1 for place in places]).take(pieces)
        columns["sequence"] = Texts.of((place.sequence for place in places), pieces)
        columns |= {"start": hits.start + shifts, "end": hits.end + shifts}
    if len(batch.names) > len(hits):
        columns["sequence"] = columns["sequence"].compact()
    return Hits(columns, hits.backend)


@dataclass(frozen=True)
class FimoJob:
    """A scan whose hits are described as FIMO describes them."""

    model: FimoModel
    scan: ScanJob[FoundSites]
    reads_coordinates: bool

    @classmethod
    def of(
        cls, model: FimoModel, sequences: Sequences, request: Request, reads_coordinates: bool
    ) -> "FimoJob":
        sequences = in_dialect(sequences, fimo_dialect(reads_coordinates))
        engine = Engine(model.plan(), request.thread_count)
        engine.plan.note_short_motifs()
        return cls(model, ScanJob.of(engine, AllWindows(), request, sequences), reads_coordinates)

    @property
    def backend(self) -> Backend:
        return self.scan.backend

    def results(self, formatter: Callable[[Hits, FoundSites], Output]) -> Iterator[Output]:
        """Yield each chunk's sites through the formatter, in order. There is at least one."""

        def formatted(found: FoundSites) -> tuple[Output, _Doubts, _Doubts, int]:
            batch = found.batch
            places = list(map(place_of, batch.names)) if self.reads_coordinates else []
            lengths = (batch.origins + np.diff(batch.bounds)).tolist() if places else []
            of_ended = doubts_about(places[:-1], lengths[:-1])
            if_last = doubts_about(places[-1:], lengths[-1:])  # that record may go on
            return formatter(_sites(found, places), found), of_ended, if_last, batch.last + 1

        so_far: _Doubts = {}
        for result, of_ended, if_last, records in self.scan.pipeline().then(formatted):  # noqa: B007
            so_far = of_ended | so_far
            yield result
        if records:
            note_doubts(if_last | so_far)
        else:
            note("the input holds no sequences")

    def within_qvalue(self, most: float, file: IO[bytes]) -> "FimoJob":
        """Return a job that finds every hit with at most this q-value, and few others.

        This reads the input twice, so one that can be read only once is kept in the `file`.
        """
        sequences = spooled(self.scan.sequences, file)

        def scan_at(pvalues: Reals) -> ScanJob[FoundSites]:
            engine = Engine(self.model.plan(pvalues), self.scan.request.thread_count)
            return ScanJob.of(engine, AllWindows(), self.scan.request, sequences)

        sample, motifs = WindowSample(self.model), len(self.model.motifs)
        for found in scan_at(np.zeros(motifs)).extra_pass(AllWindows()):
            sample.add(found.stretches)
        null_shares = sample.null_shares(np.ones(motifs, bool))
        # No q-value is below pi0 times its p-value, so this pass sees all hits that matter.
        wide = scan_at(most / np.maximum(null_shares, most))
        plan = wide.engine.plan
        counts = Tally(plan, wide.extra_pass(AllWindows()).then(tally_of))
        passing = plan.pvalues * ((counts.hits > 0) & (counts.qvalues(null_shares) <= most))
        return replace(self, scan=scan_at(np.maximum.reduceat(passing, plan.level_bounds[:-1])))
