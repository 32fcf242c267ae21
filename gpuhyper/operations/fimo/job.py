"""A fimo job goes from the sequences to their sites and q-values, under FIMO's model."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from operator import attrgetter
from typing import IO, Any, NamedTuple

import numpy as np

from gpuhyper.core.arrays import Positions, Reals
from gpuhyper.core.errors import note
from gpuhyper.core.texts import Texts
from gpuhyper.execution.backend import Backend
from gpuhyper.execution.choice import Request
from gpuhyper.io.sequences import Sequences, in_dialect, spooled
from gpuhyper.model.hits import Hits
from gpuhyper.model.table import stored_columns
from gpuhyper.operations.fimo.coordinates import Place, doubts_about, note_doubts, place_of
from gpuhyper.operations.fimo.letters import as_written, fimo_dialect, is_plainly_written
from gpuhyper.operations.fimo.model import FimoModel
from gpuhyper.operations.fimo.null_share import WindowSample
from gpuhyper.operations.scan.describe import Found
from gpuhyper.operations.scan.engine import Engine
from gpuhyper.operations.scan.job import ScanJob
from gpuhyper.operations.scan.plan import Plan
from gpuhyper.operations.scan.qvalues import qvalues_of
from gpuhyper.operations.scan.reports import tally


class _Part(NamedTuple):
    """A part is what a worker makes of a chunk."""

    result: Any
    doubts: dict[str, str]  # about the records that end in it
    doubts_if_last: dict[str, str]  # about its last record, should that end too


def _sites(found: Found, places: list[Place] | None) -> Hits:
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


def _part(finish: Callable[[Hits, Found], Any], reads_coordinates: bool, found: Found) -> _Part:
    if not reads_coordinates:
        return _Part(finish(_sites(found, None), found), {}, {})
    places = list(map(place_of, found.batch.names))
    lengths = (found.batch.origins + np.diff(found.batch.bounds)).tolist()
    return _Part(
        finish(_sites(found, places), found),
        doubts_about(places[:-1], lengths[:-1]),
        doubts_about(places[-1:], lengths[-1:]),
    )


class Tally:
    """A tally counts each level's hits and the windows scored, from which come the q-values."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self.hits: Positions = np.zeros(len(plan.pvalues), np.int64)
        self._windows = np.zeros_like(plan.widths)

    def add(self, levels: Positions, counts: Positions, windows: Positions) -> None:
        self.hits[levels] += counts
        self._windows += windows

    def motifs_hit(self) -> Any:
        return np.add.reduceat(self.hits, self._plan.level_bounds[:-1]) > 0

    def qvalues(self, null_shares: Reals) -> Reals:
        """Return each level's q-value, for which only the null windows count as tests."""
        tests: Any = self._windows * null_shares
        return qvalues_of(self._plan, self.hits, tests)


@dataclass(frozen=True)
class FimoJob:
    """This job describes a scan's hits as FIMO does."""

    model: FimoModel
    scan: ScanJob
    reads_coordinates: bool

    @classmethod
    def of(
        cls, model: FimoModel, sequences: Sequences, request: Request, reads_coordinates: bool
    ) -> "FimoJob":
        sequences = in_dialect(sequences, fimo_dialect(reads_coordinates))
        engine = Engine(model.plan(), request.thread_count)
        return cls(model, ScanJob.of(engine, request, sequences), reads_coordinates)

    @property
    def backend(self) -> Backend:
        return self.scan.backend

    def map(self, finish: Callable[[Hits, Found], Any]) -> Iterator[Any]:
        """Yield what `finish` makes of each chunk's sites, in order. It runs on the workers."""
        doubts: dict[str, str] = {}
        part = None
        for part, _ in self.scan.map(partial(_part, finish, self.reads_coordinates)):
            doubts = part.doubts | doubts
            yield part.result
        if part is None:
            note("the input holds no sequences")
        else:
            note_doubts(part.doubts_if_last | doubts)

    def within_qvalue(self, most: float, file: IO[bytes]) -> "FimoJob":
        """Return a job that finds every hit with at most this q-value, and few others.

        This reads the input twice, so one that can be read only once is kept in the `file`.
        """
        sequences = spooled(self.scan.sequences, file)

        def scan_at(pvalues: Reals) -> ScanJob:
            engine = Engine(self.model.plan(pvalues), self.scan.request.thread_count)
            return ScanJob.of(engine, self.scan.request, sequences)

        sample, motifs = WindowSample(self.model), len(self.model.motifs)
        for stretches, _ in scan_at(np.zeros(motifs)).map(attrgetter("stretches"), quietly=True):
            sample.add(stretches)
        null_shares = sample.null_shares(np.ones(motifs, bool))
        # No q-value is below pi0 times its p-value, so this pass sees all hits that matter.
        wide = scan_at(most / np.maximum(null_shares, most))
        plan = wide.engine.plan
        counts = Tally(plan)
        for counted, _ in wide.map(tally, quietly=True):
            counts.add(*counted)
        passing = plan.pvalues * ((counts.hits > 0) & (counts.qvalues(null_shares) <= most))
        return replace(self, scan=scan_at(np.maximum.reduceat(passing, plan.level_bounds[:-1])))
