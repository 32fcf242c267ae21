"""Cut a stream of sequences into chunks that can be scanned independently."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpuhyper.core.alphabet import CODE_BITS, MASKED, WRAPPED, Codes
from gpuhyper.core.arrays import Positions, bounds_of
from gpuhyper.model.batch import Batch, join

NO_CIRCLE = 1 << 62


class Mark(NamedTuple):
    """A mark is a place in the input."""

    record: int
    position: int


@dataclass(frozen=True)
class Chunk:
    """The windows that start before `stop` are the chunk's; the letters after it complete them."""

    batch: Batch
    stop: int

    def part(self, start: int, stop: int, reach: int) -> "Chunk":
        return Chunk(self.batch.between(start, min(stop + reach, len(self.batch))), stop - start)

    def split(self, parts: int, reach: int) -> list["Chunk"]:
        cuts = np.unique(np.linspace(0, self.stop, parts + 1).astype(int)).tolist()
        return [self.part(start, stop, reach) for start, stop in pairwise(cuts)]

    def after(self, mark: Mark, reach: int) -> "Chunk":
        """Return the chunk without the windows that start before the mark."""
        batch, piece = self.batch, mark.record - self.batch.first
        if piece < 0 or mark == (0, 0):
            return self
        start = self.stop
        if piece < len(batch.names):
            inside = max(mark.position - batch.origins[piece], 0)
            start = min(batch.bounds[piece] + inside, batch.bounds[piece + 1], start)
        return self.part(int(start), self.stop, reach) if start else self

    @property
    def end(self) -> Mark:
        """Return the place where the next chunk starts."""
        if len(self.batch.names) == 1:
            return Mark(self.batch.first, self.batch.origins.item() + self.stop)
        piece = int(self.batch.bounds[1:].searchsorted(self.stop))
        inside = self.stop - self.batch.bounds[piece]
        return Mark(self.batch.first + piece, int(self.batch.origins[piece] + inside))


class LooseChunk(NamedTuple):
    """This is a chunk still in pieces, which a worker joins so that the main thread copies none."""

    batches: list[Batch]
    stop: int

    def joined(self) -> Chunk:
        return Chunk(join(self.batches), self.stop)


def chunks_of(
    batches: Iterable[Batch], letters: int, records: int, reach: int
) -> Iterator[LooseChunk]:
    """Yield chunks of about so many letters or records. A window covers `reach` + 1 letters."""
    pending: list[Batch] = []
    start = size = 0  # both count from the first pending letter
    for batch in batches:
        pending.append(batch)
        size += len(batch)
        if size - start < letters + reach and batch.last - pending[0].first < 2 * records:
            continue
        while (stop := _next_cut(pending, start, letters, records)) + reach <= size:
            yield LooseChunk(_between(pending, start, stop + reach), stop - start)
            start = stop
        pending, start, size = _between(pending, start, size), 0, size - start
    while start + letters < size or (pending and pending[-1].last - pending[0].first >= records):
        if (stop := _next_cut(pending, start, letters, records)) >= size:
            break
        yield LooseChunk(_between(pending, start, stop + reach), stop - start)
        start = stop
    if pending:
        yield LooseChunk(_between(pending, start, size), size - start)


def _between(batches: list[Batch], start: int, stop: int) -> list[Batch]:
    """Return the parts of consecutive batches that touch these of their letters."""
    parts = []
    for batch in batches:
        size = len(batch)
        if start <= 0 and size <= stop:
            parts.append(batch)
        elif start <= size and stop >= 0:
            parts.append(batch.between(max(start, 0), min(stop, size)))
        start, stop = start - size, stop - size
    return parts


def _next_cut(batches: list[Batch], start: int, letters: int, records: int) -> int:
    offset = 0
    for batch in batches:
        piece = int(batch.bounds.searchsorted(start - offset, "right")) + records
        if piece < len(batch.bounds):
            return min(start + letters, offset + int(batch.bounds[piece]))
        records, offset = piece - len(batch.bounds) + 1, offset + len(batch)
    return start + letters


class Stretches(NamedTuple):
    """These are the parts of a chunk that are to be scanned, end to end."""

    codes: Codes
    bounds: Positions
    pieces: Positions  # the batch's piece that each lies in
    shifts: Positions  # from a position here to one in the stretch's sequence
    stop: int
    circles: Positions | None = None  # the length of each one's record, if it holds wrapped letters
    on_strands: NDArray[np.bool_] | None = None  # [stretch, plus or minus], if they differ

    def windows(self, widths: Positions, strands: int) -> Positions:
        """Count the windows of each width that are scored, on so many strands."""
        lengths, starts = np.diff(self.bounds), self.bounds[:-1]
        circles = NO_CIRCLE if self.circles is None else self.circles
        owned = np.maximum(np.minimum(self.stop, circles - self.shifts) - starts, 0)
        weights = strands if self.on_strands is None else self.on_strands.sum(axis=1)
        distinct, which = np.unique(widths, return_inverse=True)
        counts = (np.clip(lengths - width + 1, 0, owned) * (width <= circles) for width in distinct)
        return np.array([(count * weights).sum() for count in counts])[which]


def barred_bits(skip_ambiguous: bool, skip_masked: bool) -> int:
    """Return the bits of which any in a letter's code keeps its windows from counting."""
    return MASKED * skip_masked | (CODE_BITS - 3) * skip_ambiguous


def stretches_of(chunk: Chunk, skip_ambiguous: bool, skip_masked: bool) -> Stretches:
    batch = chunk.batch
    codes, shifts = batch.codes & CODE_BITS, batch.origins - batch.bounds[:-1]
    barred = barred_bits(skip_ambiguous, skip_masked)
    if not barred or not np.bitwise_or.reduce(batch.codes) & barred:
        return Stretches(codes, batch.bounds, np.arange(len(shifts)), shifts, chunk.stop)
    is_kept = batch.codes & barred == 0
    cuts = np.union1d(np.flatnonzero(np.diff(is_kept)) + 1, batch.bounds)
    wanted = is_kept[cuts[:-1]]
    starts, bounds = cuts[:-1][wanted], bounds_of(np.diff(cuts)[wanted])
    pieces = np.searchsorted(batch.bounds, starts, "right") - 1
    stop = int(np.count_nonzero(is_kept[: chunk.stop]))
    return Stretches(codes[is_kept], bounds, pieces, shifts[pieces] + starts - bounds[:-1], stop)


def with_circles(stretches: Stretches, batch: Batch) -> Stretches:
    """Add the lengths of the records, which end where their wrapped letters start."""
    lengths = np.diff(batch.bounds)
    wrapped = np.diff(np.searchsorted(np.flatnonzero(batch.codes & WRAPPED), batch.bounds))
    circles = np.where(wrapped > 0, batch.origins + lengths - wrapped, NO_CIRCLE)
    return stretches._replace(circles=circles[stretches.pieces])
