"""Hits sorted by p-value in bounded memory."""

import pickle
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from gpuhyper.core.arrays import Positions
from gpuhyper.io.read.streams import PathLike
from gpuhyper.model.hits import Hits
from gpuhyper.model.table import compacted, stored_columns
from gpuhyper.operations.scan.describe import Found
from gpuhyper.operations.scan.engine import tally
from gpuhyper.operations.scan.job import ScanJob

HITS_IN_MEMORY = 1 << 20

_SLICE_ROWS = 1 << 16


def _levelled(found: Found) -> tuple[Hits, Any]:
    columns = stored_columns(found.hits()) | {"_level": found.levels}
    for unwanted in ("motif", "name", "_record"):
        del columns[unwanted]
    return Hits(columns, found.backend.name), tally(found)


class _Spool:
    """Tables in a temporary file."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._places = file, dict[int, list[int]]()

    def add(self, shelf: int, hits: Hits) -> None:
        self._places.setdefault(shelf, []).append(self._file.seek(0, 2))
        pickle.dump(hits, self._file, pickle.HIGHEST_PROTOCOL)

    def read(self, shelf: int) -> Iterator[Hits]:
        for place in self._places.get(shelf, ()):
            self._file.seek(place)
            yield pickle.load(self._file)


def _ranks(pvalues: NDArray[np.float64], counts: Positions) -> tuple[Positions, Positions]:
    """Return each level's rank by p-value, and the hits of each rank."""
    ranks = np.zeros(len(counts), np.int64)
    ranks[counts > 0] = np.unique(pvalues[counts > 0], return_inverse=True)[1]
    return ranks, np.bincount(ranks, counts).astype(np.int64)


def _shelves(totals: Positions) -> tuple[Positions, Any]:
    """Return each shelf's highest rank, and whether it has no other. The rest fit in memory."""
    is_large = totals > HITS_IN_MEMORY
    ends = np.diff(np.cumsum(totals) // HITS_IN_MEMORY, append=-1) != 0
    ends |= is_large | np.append(is_large[1:], False)
    return np.flatnonzero(ends), is_large[ends]


def _order(hits: Hits, ranks: Positions) -> tuple[Positions, Positions]:
    """Return the ranks in order and their rows, by a quick sort of whole numbers."""
    keys = np.sort(ranks[hits["_level"]] << 32 | np.arange(len(hits)))
    return keys >> 32, keys & 0xFFFFFFFF


def sorted_hits(job: ScanJob, folder: PathLike) -> Iterator[Hits]:
    """Yield all hits with their q-values, by p-value and then in the order of a scan."""
    with ExitStack() as stack:
        unsorted, shelves = (
            _Spool(stack.enter_context(tempfile.TemporaryFile(dir=folder))) for _ in "12"
        )
        held: list[Hits] = []

        def tallies() -> Iterator[Any]:
            for (hits, counted), _ in job.map(_levelled):
                if sum(map(len, held)) > HITS_IN_MEMORY:
                    unsorted.add(0, Hits.concatenate(held))
                    held.clear()
                held.append(hits)
                yield counted

        counts, qvalues = job.qvalues(tallies())

        ranks, totals = _ranks(job.engine.plan.pvalues, counts)

        def in_order(tables: Iterable[Hits]) -> Iterator[Hits]:
            hits = Hits.concatenate(tables)
            for rows in np.array_split(_order(hits, ranks)[1], len(hits) // _SLICE_ROWS + 1):
                part = hits[rows]
                yield Hits(stored_columns(part) | {"qvalue": qvalues[part["_level"]]}, part.backend)

        if counts.sum() == sum(map(len, held)):
            yield from in_order(held)
            return
        unsorted.add(0, Hits.concatenate(held))
        held.clear()
        limits, is_one_value = _shelves(totals)
        for hits in unsorted.read(0):
            sorted_ranks, rows = _order(hits, ranks)
            for shelf, shelved in enumerate(
                np.split(rows, np.searchsorted(sorted_ranks, limits, "right"))
            ):
                if len(shelved):
                    shelves.add(shelf, compacted(hits[shelved]))
        for shelf, is_sorted in enumerate(is_one_value):
            for tables in zip(shelves.read(shelf)) if is_sorted else [shelves.read(shelf)]:
                yield from in_order(tables)
