"""Sort hits in bounded memory."""

import pickle
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from typing import IO

import numpy as np

from gpuhyper.core.arrays import Positions
from gpuhyper.core.texts import Texts
from gpuhyper.io.read.streams import PathLike
from gpuhyper.model.hits import Hits
from gpuhyper.model.table import compacted, stored_columns

HITS_IN_MEMORY = 1 << 20

_SLICE_ROWS = 1 << 16
_SAMPLES_PER_SHELF = 256

Key = Callable[[Hits], Positions]  # of the columns that hold numbers


class _Spool:
    """A spool keeps tables on numbered shelves in a temporary file."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._places = file, dict[int, list[int]]()

    def add(self, shelf: int, hits: Hits) -> None:
        self._places.setdefault(shelf, []).append(self._file.seek(0, 2))
        pickle.dump(hits, self._file, pickle.HIGHEST_PROTOCOL)

    def read(self, shelf: int) -> Iterator[Hits]:
        for place in self._places.get(shelf, ()):
            self._file.seek(place)
            yield pickle.load(self._file)


class Pile:
    """A pile takes hits, on disk if they are many, and then gives them in several orders."""

    def __init__(self, file: IO[bytes], folder: PathLike | None) -> None:
        self._spool, self._folder = _Spool(file), folder
        self._held: list[Hits] = []
        self._rows_held = 0
        self._samples: list[Hits] = []  # of those on disk

    def add(self, hits: Hits) -> None:
        if self._rows_held > HITS_IN_MEMORY:
            self._spill()
        if len(hits):
            self._held.append(hits)
            self._rows_held += len(hits)

    def _spill(self) -> None:
        hits = Hits.concatenate(self._held)
        self._held, self._rows_held = [], 0
        self._spool.add(0, hits)
        # Rows at a regular step could all belong to one motif.
        count = 1 + len(hits) * _SAMPLES_PER_SHELF // HITS_IN_MEMORY
        rows = np.random.default_rng(len(self._samples)).integers(len(hits), size=count)
        columns = stored_columns(hits[rows]).items()
        numbers = {name: column for name, column in columns if not isinstance(column, Texts)}
        self._samples.append(Hits(numbers, hits.backend))

    def sorted_by(self, *keys: Key) -> Iterator[Hits]:
        """Yield slices in the order of the keys, and then in the order added. None is empty."""
        if not self._samples:
            if self._held:
                self._held = [Hits.concatenate(self._held)]
            yield from _sorted_in_memory(self._held, keys)
            return
        if self._held:
            self._spill()
        # Between two limits of the first key lie about as many hits as fit in memory.
        values = np.sort(keys[0](Hits.concatenate(self._samples)))
        limits = np.unique(values[_SAMPLES_PER_SHELF - 1 :: _SAMPLES_PER_SHELF])
        with tempfile.TemporaryFile(dir=self._folder) as file:
            shelves = _Spool(file)
            for hits in self._spool.read(0):
                _shelve(hits, keys[0](hits), limits, shelves)
            for shelf in range(2 * len(limits) + 1):
                tables = shelves.read(shelf)
                if shelf % 2:
                    yield from self._sorted_ties(tables, keys[1:])
                else:
                    yield from _sorted_in_memory(tables, keys)

    def _sorted_ties(self, tables: Iterable[Hits], keys: Sequence[Key]) -> Iterator[Hits]:
        """Sort the hits that share one value of an earlier key, which may be any number."""
        if not keys:
            for hits in tables:
                yield from _slices(hits, np.arange(len(hits)))
            return
        with pile_in(self._folder) as pile:
            for hits in tables:
                pile.add(hits)
            yield from pile.sorted_by(*keys)


@contextmanager
def pile_in(folder: PathLike | None) -> Iterator[Pile]:
    """Yield an empty pile, whose files go in this folder or else the system's temporary one."""
    with tempfile.TemporaryFile(dir=folder) as file:
        yield Pile(file, folder)


def _shelve(hits: Hits, values: Positions, limits: Positions, shelves: _Spool) -> None:
    """Put the hits at a limit on an odd shelf, and those between two on the even one between."""
    rows = np.argsort(values, kind="stable")
    cuts = np.searchsorted(values[rows], np.column_stack([limits, limits + 1]).ravel())
    for shelf, shelved in enumerate(np.split(rows, cuts)):
        if len(shelved):
            shelves.add(shelf, compacted(hits[shelved]))


def _sorted_in_memory(tables: Iterable[Hits], keys: Sequence[Key]) -> Iterator[Hits]:
    source = iter(tables)
    if (first := next(source, None)) is None:
        return
    hits = Hits.concatenate(chain([first], source))
    yield from _slices(hits, np.lexsort([key(hits) for key in reversed(keys)]))


def _slices(hits: Hits, rows: Positions) -> Iterator[Hits]:
    return (hits[rows[at : at + _SLICE_ROWS]] for at in range(0, len(rows), _SLICE_ROWS))
