"""The pipeline of `scan`: what it reports of the sites, and the facts by which it is resumed."""

from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from gpuhyper.core.errors import UsageError
from gpuhyper.execution.pipeline import Pipeline
from gpuhyper.io.inputs import REGION_DEFAULTS
from gpuhyper.model.batch import START, Mark
from gpuhyper.model.counts import Counts
from gpuhyper.model.hits import Hits
from gpuhyper.scanning.goals import AllSites, AllWindows, BestSites, Goal, SiteCounts
from gpuhyper.scanning.job import ScanJob
from gpuhyper.scanning.options import ScanOptions
from gpuhyper.scanning.per_record import RecordValues
from gpuhyper.scanning.qvalues import Tally, tally_of


@dataclass(frozen=True)
class Report:
    """What `scan` reports of the sites."""

    explain: bool = False
    best: bool = False
    count: bool = False
    qvalues: bool = False

    def __post_init__(self) -> None:
        if self.count and (self.best or self.explain or self.qvalues):
            raise UsageError("count lists no sites, so it excludes best, explain and qvalues")

    @property
    def goal(self) -> Goal[Hits | RecordValues]:
        return SiteCounts() if self.count else (BestSites if self.best else AllSites)(self.explain)


def _counts(motifs: tuple[str, ...], rows: RecordValues) -> Counts:
    return Counts(tuple(rows.names), motifs, rows.values.astype(np.int64, copy=False), rows.backend)


def scan_pipeline(
    job: ScanJob[Any], report: Report, start: Mark = START
) -> Pipeline[Hits | Counts]:
    """Return the pipeline of a job with the report's goal. Q-values take their pass now."""
    plan = job.engine.plan
    if report.count:
        return job.pipeline(start).then(partial(_counts, tuple(motif.id for motif in plan.motifs)))
    if report.qvalues and isinstance(job.goal, AllSites):
        tally = Tally(plan, job.extra_pass(AllWindows()).then(tally_of))
        job = replace(job, goal=replace(job.goal, qvalues=tally.qvalues()))
    return job.pipeline(start)


def facts_of(job: ScanJob[object], report: Report, reading: dict[str, Any]) -> dict[str, Any]:
    """Return what decides a scan's output besides its files, so that only the same is resumed.

    It is made from what the user gave, not from anything prepared, and leaves out options at their
    defaults, so that a later release with more options gets the same digest.
    """
    plan, defaults = job.engine.plan, asdict(ScanOptions()) | asdict(Report()) | REGION_DEFAULTS
    given = asdict(plan.options) | asdict(report) | reading
    del given["method"]  # it changes no hit
    return {
        "motifs": [(m.id, m.name, m.kind, m.nsites, m.matrix.tolist()) for m in plan.motifs],
        "backgrounds": list(plan.backgrounds),
        "options": {name: value for name, value in given.items() if value != defaults[name]},
    }
