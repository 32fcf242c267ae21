"""A search job ranks a database, here or on a cluster, and describes the winners."""

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from gpuhyper.backends.protocol import Strings
from gpuhyper.core.alphabet import on_strand
from gpuhyper.execution.backend import Backend
from gpuhyper.execution.choice import Request
from gpuhyper.execution.cluster import RemoteWork, cluster_map, parts_for
from gpuhyper.execution.threads import ordered_map
from gpuhyper.io.read.fasta_parts import PART_BYTES
from gpuhyper.io.sequences import Sequences, batches_of, guess_letters
from gpuhyper.model.alignment import Alignment, Alignments, new_alignment, tabulate
from gpuhyper.model.alignment_pair import AlignedPair
from gpuhyper.model.batch import Batch, whole_records
from gpuhyper.model.correlation import Correlation
from gpuhyper.model.record import Record
from gpuhyper.operations.align.options import AlignmentOptions
from gpuhyper.operations.align.pairs import align_pair
from gpuhyper.operations.correlate.options import CorrelationOptions
from gpuhyper.operations.correlate.peaks import Peaks
from gpuhyper.operations.correlate.reading import describe_peaks
from gpuhyper.operations.search.options import SearchOptions
from gpuhyper.operations.search.ranking import Candidate, Ranker, Rankings, merged

if TYPE_CHECKING:
    from distributed import Client

BATCH_LETTERS = {"cuda": 1 << 26, "cpu": 1 << 22, "reference": 1 << 20}


class SearchJob:
    """This job streams a database past the queries, and then describes each query's best hits."""

    def __init__(
        self,
        queries: Sequences,
        database: Sequences,
        options: SearchOptions,
        request: Request,
        client: "Client | None" = None,
    ) -> None:
        self._queries, self._database = list(queries), database
        self._comparison = options.comparison
        codes = [query.codes for query in self._queries]
        self._ranker = Ranker(codes, options.comparison, options.top)
        self._request = request
        self._client = client
        self._workload = self._ranker.workload(guess_letters(database))
        if isinstance(self._comparison, AlignmentOptions):
            self._comparison.note_weak_scoring()
        # With a cluster, this process only traces the winners back, and need have no GPU.
        here = Request("cpu", request.threads) if client else request
        self.backend = here.choose(self._workload)

    def _batches(self, letters: int) -> Iterator[Batch]:
        return whole_records(batches_of(self._database), letters)

    @cached_property
    def _rankings(self) -> Rankings:
        if self._client:
            pieces = parts_for(self._client, self._database) or self._batches(PART_BYTES)
            work = RemoteWork(self._ranker, self._request, self._workload)
            found = cluster_map(self._client, work, pieces)
        else:
            batches = self._batches(BATCH_LETTERS[self.backend.name])
            found = (self._ranker(self.backend, batch) for batch in batches)
        best: Rankings = [[] for _ in self._queries]
        for rankings in found:
            best = merged(best, rankings, self._ranker.top)
        return best

    def rank(self) -> int:
        """Read the database now and return the number of hits. The cluster is then done with."""
        return sum(map(len, self._rankings))

    def targets(self) -> list[Record]:
        """Return the records that some query has kept, in the order of the database."""
        records = {found.number: found.record for ranking in self._rankings for found in ranking}
        return [records[number] for number in sorted(records)]

    def alignments(self) -> Iterator[Alignment]:
        """Yield each query's hits, best first. No other records are traced back."""
        options = self._comparison
        assert isinstance(options, AlignmentOptions)

        def work(worker: Backend, pair: tuple[Record, Candidate]) -> Alignment:
            query, found = pair
            target, strand = found.record, options.strands[found.strand]
            if not options.score_only:
                return align_pair(worker, target, query, options, strand)
            untraced = AlignedPair(options.rules, target, query, strand, ())
            return new_alignment(untraced, found.score, worker.name)

        pairs = (
            (query, found)
            for query, ranking in zip(self._queries, self._rankings, strict=True)
            for found in ranking
        )
        return ordered_map(work, pairs, self.backend.workers())

    def tables(self) -> Iterator[Alignments | Correlation]:
        """Yield the hits in a single batch, since none is known before the database has ended."""
        options = self._comparison
        if isinstance(options, AlignmentOptions):
            yield tabulate(self.alignments(), self.targets(), options.rules, self.backend.name)
        else:
            yield self._peaks(options)

    def _peaks(self, options: CorrelationOptions) -> Correlation:
        rankings = self._rankings
        records = {found.number: found.record for ranking in rankings for found in ranking}
        places = {number: place for place, number in enumerate(records)}
        rows = [
            (
                places[found.number],
                query * len(options.strands) + found.strand,
                found.lag,
                found.score,
            )
            for query, ranking in enumerate(rankings)
            for found in ranking
        ]
        xs = Strings.of([record.codes for record in records.values()])
        ys = Strings.of([on_strand(y, s) for y in self._ranker.queries for s in options.strands])
        names = [record.name for record in records.values()], [y.name for y in self._queries]
        peaks = Peaks(*np.array(rows, np.int64).reshape(-1, 4).T)
        return describe_peaks(self.backend, xs, ys, names, peaks, options)
