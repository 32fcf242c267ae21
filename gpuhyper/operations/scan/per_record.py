"""Best sites and rows of values are complete only when a record has ended, so they are merged here.

A worker renders the records that lie wholly in its chunk. Only those at its edges come back as
they are.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpuhyper.core.alphabet import MISMATCH_KINDS
from gpuhyper.core.arrays import Integers
from gpuhyper.model.hits import Hits
from gpuhyper.model.table import compacted, stored_columns
from gpuhyper.operations.scan.chunks import Mark
from gpuhyper.operations.scan.explain import PARTS

Render = Callable[[Any], Any]


class Edged(NamedTuple):
    """This is a chunk's result. If it has no `body`, all of it is in the `head`."""

    head: Any
    body: Any = None
    tail: Any = None


def best_rows(hits: Hits) -> Integers:
    """Return the row of each motif's best site in each record, from explained hits.

    Equal scores go to the fewest transversions, then transitions, then complementary
    mismatches, then to the earliest row.
    """
    kinds = [hits[kind] for kind in MISMATCH_KINDS]
    order = np.lexsort([*kinds, -hits.score, hits.motif_index, hits.sequence_index])
    is_first = np.diff(hits.motif_index[order], prepend=-1) != 0
    is_first |= np.diff(hits.sequence_index[order], prepend=-1) != 0
    return order[is_first]


def _unexplained(hits: Hits) -> Hits:
    columns = stored_columns(hits).items()
    return Hits({n: c for n, c in columns if n not in PARTS + MISMATCH_KINDS}, hits.backend)


def merge_best(
    parts: Iterable[tuple[Edged, Mark]], render: Render, explain: bool
) -> Iterator[tuple[Any, Mark | None]]:
    """Yield the best sites of each record once it has ended. The edges are explained hits."""

    def rendered(hits: Hits) -> Any:
        return render(hits if explain else _unexplained(hits))

    carried: list[Hits] = []
    for (head, body, tail), end in parts:
        best = Hits.concatenate([*carried, head])
        best = best[best_rows(best)]
        is_done = best.sequence_index < end.record
        carried = [compacted(best[~is_done] if body is None else tail)]
        yield rendered(best[is_done]), Mark(end.record, 0) if body is None else None
        if body is not None:
            yield body, Mark(end.record, 0)
    for best in carried:
        yield rendered(best), None


@dataclass(frozen=True)
class Rows:
    """These are the values of consecutive records, as [record, motif]."""

    first: int
    names: list[str]
    values: NDArray[Any]
    merits: Integers | None  # the higher one's value is kept; without them, `merge` joins values
    backend: str
    merge: np.ufunc = np.add

    def between(self, start: int, stop: int) -> "Rows":
        """Return the rows of the records with these numbers."""
        start = max(start, self.first)
        rows = slice(start - self.first, max(stop - self.first, 0))
        merits = None if self.merits is None else self.merits[rows]
        return Rows(start, self.names[rows], self.values[rows], merits, self.backend, self.merge)

    def from_record(self, start: int) -> "Rows":
        return self.between(start, self.first + len(self.names))

    def followed_by(self, later: "Rows") -> "Rows":
        """Join the next chunk's rows on. Only its first record can have windows here too."""
        count = min(later.first - self.first, len(self.names))
        values, merits = np.concatenate([self.values[:count], later.values]), None
        if self.merge is np.add and self.merits is None:  # counts may come in a narrow type
            values = values.astype(np.int64, copy=False)
        is_shared = count < len(self.names) and bool(later.names)
        if self.merits is not None and later.merits is not None:
            merits = np.concatenate([self.merits[:count], later.merits])
            if is_shared:
                is_kept = self.merits[count] >= merits[count]
                np.copyto(values[count], self.values[count], where=is_kept)
                np.copyto(merits[count], self.merits[count], where=is_kept)
        elif is_shared:
            self.merge(values[count], self.values[count], out=values[count])
        names = self.names[:count] + later.names
        return Rows(later.first - count, names, values, merits, later.backend, later.merge)

    def edged(self, start: int, end: Mark, render: Render) -> Edged:
        """Render the records that are whole, leaving out those before `start`."""
        rows = self.from_record(start)
        if end.record <= rows.first + 1:
            return Edged(rows)
        body = render(rows.between(rows.first + 1, end.record))
        return Edged(rows.between(0, rows.first + 1), body, rows.from_record(end.record))


def merge_rows(
    parts: Iterable[tuple[Edged, Mark]], render: Render
) -> Iterator[tuple[Any, Mark | None]]:
    """Yield each record's row once it has ended."""
    carried = None
    for (head, body, tail), end in parts:
        rows = head if carried is None else carried.followed_by(head)
        carried = rows.from_record(end.record) if body is None else tail
        yield render(rows.between(0, end.record)), Mark(end.record, 0) if body is None else None
        if body is not None:
            yield body, Mark(end.record, 0)
    if carried is not None:
        yield render(carried), None
