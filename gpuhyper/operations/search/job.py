"""`search`."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gpuhyper.backends.protocol import Strings
from gpuhyper.core.alphabet import on_strand
from gpuhyper.core.checks import whole_number
from gpuhyper.execution.backend import Backend
from gpuhyper.execution.choice import Request
from gpuhyper.execution.cluster import RemoteWork, cluster_map, parts_for
from gpuhyper.execution.threads import ordered_map
from gpuhyper.io.inputs import as_sequences
from gpuhyper.io.read.fasta_parts import PART_BYTES
from gpuhyper.io.sequences import (
    Sequences,
    SequencesLike,
    batches_of,
    guess_letters,
)
from gpuhyper.model.alignment import Alignment, new_alignment, tabulate
from gpuhyper.model.alignment_pair import AlignedPair
from gpuhyper.model.batch import Batch, whole_records
from gpuhyper.model.record import Record
from gpuhyper.model.table import Table
from gpuhyper.operations.align.options import AlignmentOptions
from gpuhyper.operations.align.pairs import align_pair
from gpuhyper.operations.correlate.peaks import Peaks
from gpuhyper.operations.correlate.reading import describe_peaks
from gpuhyper.operations.search.options import search_options
from gpuhyper.operations.search.ranking import Candidate, Ranker, Rankings, merged

BATCH_LETTERS = {"cuda": 1 << 26, "cpu": 1 << 22, "reference": 1 << 20}


class SearchJob:
    def __init__(
        self,
        queries: SequencesLike,
        database: Sequences,
        method: str,
        top: int,
        options: dict[str, Any],
        request: Request,
        client: Any = None,
    ) -> None:
        self.options = search_options(method, options)
        self._queries, self._database = list(as_sequences(queries, "query")), database
        codes = [query.codes for query in self._queries]
        self._ranker = Ranker(codes, self.options, whole_number("top", top, 1))
        self._request = request
        self._client = client
        self._workload = self._ranker.workload(guess_letters(database))
        if isinstance(self.options, AlignmentOptions):
            self.options.note_weak_scoring()
        # With a cluster, this process only traces the winners back, and need have no GPU.
        here = Request("cpu", request.threads) if client else request
        self.backend = here.choose(self._workload)

    def _batches(self, letters: int) -> Iterator[Batch]:
        return whole_records(batches_of(self._database), letters)

    def rankings(self) -> Rankings:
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

    def alignments(self, rankings: Rankings) -> Iterator[Alignment]:
        """Only these are traced back."""
        options = self.options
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
            for query, ranking in zip(self._queries, rankings, strict=True)
            for found in ranking
        )
        return ordered_map(work, pairs, self.backend.workers())

    def table(self, rankings: Rankings) -> Table:
        options = self.options
        if isinstance(options, AlignmentOptions):
            alignments = list(self.alignments(rankings))
            return tabulate(alignments, options.rules, self.backend.name)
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
