"""Put all the sites of a scan, with their q-values, in the orders of FIMO's three files."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np

from gpuhyper.core.arrays import Positions, Reals
from gpuhyper.io.read.streams import PathLike
from gpuhyper.model.hits import Hits
from gpuhyper.model.table import compacted, stored_columns
from gpuhyper.operations.fimo.job import FimoJob
from gpuhyper.operations.fimo.null_share import WindowSample
from gpuhyper.operations.fimo.sorting import Pile, pile_in
from gpuhyper.scanning.qvalues import ChunkTally, Tally, tally_of
from gpuhyper.scanning.sites import FoundSites
from gpuhyper.scanning.stretches import Stretches


class SortedSites:
    """A finished scan's sites. Each order is a stream of tables, none of them empty."""

    def __init__(
        self, job: FimoJob, piles: tuple[Pile, Pile], with_qvalues: bool, most: float | None
    ) -> None:
        (self._all, self._best), self._most = piles, most
        plan, sample = job.scan.engine.plan, WindowSample(job.model)
        counts, self._records = Tally(plan), 1
        for hits, counted, stretches in job.results(_with_counts):
            self._all.add(hits)
            counts.add(counted)
            self._records = int(hits.sequence_index[-1]) + 1 if len(hits) else self._records
            if with_qvalues:
                sample.add(stretches)
        self._qvalues: Reals | None = None
        if with_qvalues:
            self._qvalues = counts.qvalues(sample.null_shares(counts.motifs_hit()))
        is_hit = counts.hits > 0
        self._ranks = np.zeros(len(is_hit), np.int64)
        self._ranks[is_hit] = np.unique(plan.pvalues[is_hit], return_inverse=True)[1]
        self._is_best_known = False

    def _rank(self, hits: Hits) -> Positions:
        return self._ranks.take(hits["_level"])

    def _group(self, hits: Hits) -> Positions:
        return hits.motif_index.astype(np.int64) * self._records + hits.sequence_index

    def _passing(self, tables: Iterator[Hits]) -> Iterator[Hits]:
        if self._qvalues is None:
            yield from tables
            return
        for hits in tables:
            hits = _with(hits, qvalue=self._qvalues.take(hits["_level"]))
            hits = hits if self._most is None else hits[hits.qvalue <= self._most]
            if len(hits):
                yield hits

    def by_pvalue(self) -> Iterator[Hits]:
        """Yield the sites by p-value, and then in the order of a scan."""
        return self._passing(self._all.sorted_by(self._rank))

    def by_motif_and_record(self) -> Iterator[Hits]:
        """Yield each motif's sites in each record by p-value, with their `number` from 1."""
        group, number = -1, 0
        for hits in self._passing(self._all.sorted_by(self._group, self._rank)):
            groups, rows = self._group(hits), np.arange(len(hits))
            is_first = np.diff(groups, prepend=group) != 0
            numbers = 1 + rows - np.maximum.accumulate(np.where(is_first, rows, -number))
            group, number = groups[-1], numbers[-1]
            if not self._is_best_known:
                self._best.add(compacted(hits[is_first]))
            yield _with(hits, number=numbers)
        self._is_best_known = True

    def best(self) -> Iterator[Hits]:
        """Yield each motif's best site in each record, by p-value, motif and record."""
        if not self._is_best_known:
            for _ in self.by_motif_and_record():
                pass
        return self._best.sorted_by(self._rank)


def _with_counts(hits: Hits, found: FoundSites) -> tuple[Hits, ChunkTally, Stretches]:
    return hits, tally_of(found), found.stretches


def _with(hits: Hits, **columns: Any) -> Hits:
    return Hits(stored_columns(hits) | columns, hits.backend)


@contextmanager
def all_sites(
    job: FimoJob, folder: PathLike | None, with_qvalues: bool, most: float | None
) -> Iterator[SortedSites]:
    """Run the scan, with temporary files in the `folder`. `most` is the highest q-value kept."""
    with ExitStack() as stack:
        if most is not None:
            job = job.within_qvalue(most, stack.enter_context(tempfile.TemporaryFile(dir=folder)))
        piles = stack.enter_context(pile_in(folder)), stack.enter_context(pile_in(folder))
        yield SortedSites(job, piles, with_qvalues, most)
