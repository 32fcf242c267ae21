"""The pipeline of `locate`, its counts, and the facts by which it is resumed."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from gpuhyper.core.texts import Texts
from gpuhyper.execution.pipeline import Pipeline
from gpuhyper.io.inputs import REGION_DEFAULTS
from gpuhyper.model.batch import START, Mark
from gpuhyper.model.loci import Loci
from gpuhyper.model.patterns import Pattern
from gpuhyper.model.table import Column, Table
from gpuhyper.scanning.locating.job import PatternInput, PatternJob
from gpuhyper.scanning.locating.loci import LociGoal
from gpuhyper.scanning.locating.options import EditOptions
from gpuhyper.scanning.options import ScanOptions


class LocateJob:
    def __init__(
        self, patterns: Sequence[Pattern], options: EditOptions, given: PatternInput, best: bool
    ) -> None:
        self._patterns, self._options, self._best = patterns, options, bool(best)
        self._names = Texts.of(pattern.name for pattern in patterns)
        self._job = PatternJob(options.searches(patterns, given.options.strands), given)
        self.backend = self._job.backend

    def pipeline(self, start: Mark = START) -> Pipeline[Loci]:
        return self._job.pipeline(LociGoal(self._names, self._best), start)

    def counts(self) -> Table:
        """Return a row for each pattern, with its sites by their number of edits."""
        counts = np.zeros((self._options.limits.edits + 1, len(self._patterns)), np.int64)
        for loci in self._job.pipeline(LociGoal(None, self._best)):
            np.add.at(counts.reshape(-1), loci.edits * counts.shape[1] + loci.pattern_index, 1)
        columns: dict[str, Column] = {"pattern": self._names, "sites": counts.sum(axis=0)}
        columns |= {f"edits_{edits}": row for edits, row in enumerate(counts)}
        return Table(columns, loci.backend)

    def facts(self, reading: dict[str, Any]) -> dict[str, Any]:
        """Return what decides the output besides its files, but for options at their defaults."""
        pairs = [
            (asdict(self._options), asdict(EditOptions())),
            (asdict(self._job.given.options), asdict(ScanOptions())),
            (reading, REGION_DEFAULTS),
        ]
        return {
            "patterns": self._patterns,
            "options": [{n: v for n, v in ours.items() if v != usual[n]} for ours, usual in pairs],
            "best": self._best,
        }
