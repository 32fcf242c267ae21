"""Sequences travel from the readers to the back ends in batches, laid end to end."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gpuhyper.core.alphabet import CODE_BITS, Codes
from gpuhyper.core.arrays import Positions, bounds_of
from gpuhyper.model.record import Record


class Mark(NamedTuple):
    """A place in the input."""

    record: int
    position: int


START = Mark(0, 0)


class Traits(NamedTuple):
    """What some formats say of a record besides its name and its letters."""

    qualities: bytes | None = None
    is_circular: bool = False


@dataclass(frozen=True, eq=False)
class Batch:
    """Pieces of consecutive records. A long record runs on through several batches."""

    codes: Codes  # may carry the MASKED bit
    bounds: Positions
    names: list[str]
    origins: Positions  # of each piece, in its sequence
    first: int  # the first piece's record, counted from the start of the input
    traits: Mapping[int, Traits] = field(default_factory=dict)  # by record, where there are any

    @classmethod
    def of(
        cls, names: list[str], pieces: Sequence[bytes], first: int, origin: int | list[int] = 0
    ) -> "Batch":
        """Lay pieces end to end, given the origin of the first or of each."""
        origins = np.zeros(len(names), np.int64)
        origins[: len(origin) if isinstance(origin, list) else 1] = origin
        codes = np.frombuffer(pieces[0] if len(pieces) == 1 else b"".join(pieces), np.uint8)
        return cls(codes, bounds_of(list(map(len, pieces))), names, origins, first)

    def __len__(self) -> int:
        return len(self.codes)

    @property
    def last(self) -> int:
        return self.first + len(self.names) - 1

    def each(self) -> Iterator[Record]:
        """Yield the pieces as records."""
        has_mask = self.codes.max(initial=0) > CODE_BITS
        codes = self.codes & CODE_BITS if has_mask else self.codes[:]
        codes.flags.writeable = False
        for piece, (start, stop) in enumerate(pairwise(self.bounds.tolist())):
            marked = self.codes[start:stop] if has_mask else None
            traits = self.traits.get(self.first + piece)
            yield Record(self.names[piece], codes[start:stop], marked, traits and traits.qualities)

    def records(self, start: int, stop: int) -> "Batch":
        """Return the pieces from `start` up to `stop`."""
        bounds = self.bounds[int(start) : stop + 1]
        codes, pieces = self.codes[bounds[0] : bounds[-1]], slice(int(start), stop)
        names, origins = self.names[pieces], self.origins[pieces]
        return Batch(codes, bounds - bounds[0], names, origins, self.first + start, self.traits)

    def between(self, start: int, stop: int) -> "Batch":
        """Return these letters with every record that touches them, so no empty one is lost."""
        low = int(np.searchsorted(self.bounds[1:], start, "left"))
        high = int(np.searchsorted(self.bounds[:-1], stop, "right"))
        origins = self.origins[low:high].copy()
        origins[0] += start - self.bounds[low]
        bounds = np.clip(self.bounds[low : high + 1], start, stop) - start
        codes, names = self.codes[start:stop], self.names[low:high]
        return Batch(codes, bounds, names, origins, self.first + low)


def join(batches: Sequence[Batch]) -> Batch:
    """Return consecutive batches as one, with the pieces of each record made whole."""
    if len(batches) == 1:
        return batches[0]
    starts, origins, names = [], [], []
    size, last = 0, -1
    for batch in batches:
        continued = int(batch.first == last)
        starts.append(batch.bounds[continued:-1] + size)
        origins.append(batch.origins[continued:])
        names += batch.names[continued:]
        size, last = size + len(batch), batch.last
    codes = np.concatenate([batch.codes for batch in batches])
    bounds = np.concatenate([*starts, [size]])
    first = batches[0].first
    traits = {n: found for batch in batches for n, found in batch.traits.items() if n >= first}
    return Batch(codes, bounds, names, np.concatenate(origins), first, traits)


def whole_records(batches: Iterable[Batch], letters: int) -> Iterator[Batch]:
    """Yield the same records in batches of about this many letters, none of them cut."""
    pending: list[Batch] = []
    size = 0
    for batch in batches:
        pending.append(batch)
        size += len(batch) + len(batch.names)
        if size >= letters and batch.last > pending[0].first:
            held = join(pending)
            count = len(held.names)
            yield held.records(0, count - 1)
            pending = [held.records(count - 1, count)]
            size = len(pending[0])
    if pending:
        yield join(pending)
