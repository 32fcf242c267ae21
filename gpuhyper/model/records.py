"""Many records are held as arrays, and become `Record`s only when one is asked for."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from gpuhyper.core.alphabet import CODE_BITS, COMPLEMENT, Codes, on_strand
from gpuhyper.core.arrays import Integers, Positions, bounds_of, spans, turned
from gpuhyper.core.texts import Texts
from gpuhyper.model.batch import Batch, join
from gpuhyper.model.record import Record, qualities_of

_SHORT_STRETCH = 1000  # letters; longer ones are copied sooner than each letter is indexed


class Records(Sequence[Record]):
    """A number always gives the same `Record` object."""

    def __init__(
        self, names: list[str], lengths: Integers, made: dict[int, Record], batch: Batch | None
    ) -> None:
        self.names, self.lengths, self._made, self._batch = names, lengths, made, batch
        if batch is not None:
            self._has_mask = batch.codes.max(initial=0) > CODE_BITS
            plain = batch.codes & CODE_BITS if self._has_mask else batch.codes
            # Numba would compile each kernel again for an array that is read-only.
            self._for_kernels = np.require(plain, requirements=["C", "W"])
            self._codes = self._for_kernels[:]
            self._codes.flags.writeable = False

    @classmethod
    def of(cls, records: Sequence[Record]) -> "Records":
        lengths = np.array([len(record.codes) for record in records], np.int64)
        return cls([record.name for record in records], lengths, dict(enumerate(records)), None)

    @classmethod
    def joined(cls, batches: Sequence[Batch]) -> "Records":
        if not batches:
            return cls.of([])
        batch = join(batches)
        return cls(batch.names, np.diff(batch.bounds), {}, batch)

    @cached_property
    def texts(self) -> Texts:
        return Texts.of(self.names)

    @cached_property
    def has_distinct_names(self) -> bool:
        return len(set(self.names)) == len(self)

    @cached_property
    def identities(self) -> Integers:
        """Return a number for each record, which is the same if one object was given twice."""
        return np.arange(len(self)) if self._batch is not None else numbered(self, {})

    def names_of(self, numbers: Integers) -> Texts:
        return self.texts.choosing(numbers).compact()

    def qualities(self, numbers: Integers) -> list[bytes]:
        """Return FASTQ's qualities of some records, which are empty where there are none."""
        if self._batch is None:
            return [qualities_of(self._made[number]) or b"" for number in numbers.tolist()]
        found = map(self._batch.traits.get, numbers.tolist())
        return [(traits and traits.qualities) or b"" for traits in found]

    def __len__(self) -> int:
        return len(self.names)

    def __getitem__(self, number: Any) -> Any:
        if (batch := self._batch) is None or number in self._made or number >= len(self):
            return self._made[range(len(self))[number]]
        letters = slice(*batch.bounds[number : number + 2].tolist())
        marked, traits = batch.codes[letters] if self._has_mask else None, batch.traits.get(number)
        record = Record(
            self.names[number], self._codes[letters], marked, traits and traits.qualities
        )
        return self._made.setdefault(number, record)

    def letters(self, numbers: Integers) -> tuple[Codes, Positions]:
        """Return the codes of some records, and where each of them starts there."""
        if self._batch is not None:
            starts = self._batch.bounds[numbers]
            low, high = starts.min(), self._batch.bounds[numbers.max() + 1]
            if high - low <= self.lengths[numbers].sum():
                return self._for_kernels[low:high], starts - low
        used, index = np.unique(numbers, return_inverse=True)
        codes = np.concatenate([self[number].codes for number in used.tolist()])
        return codes, bounds_of(self.lengths[used])[index]

    def stretches(
        self, numbers: Integers, starts: Positions, ends: Positions, is_minus: Any = False
    ) -> Codes:
        """Return a stretch of each of some records, end to end, each on its strand."""
        sizes = ends - starts
        if self._batch is not None and sizes.sum() <= _SHORT_STRETCH * len(numbers):
            codes = self._codes.take(spans(self._batch.bounds[numbers] + starts, sizes))
            return turned(codes, sizes, is_minus, COMPLEMENT)
        strands = np.where(np.broadcast_to(is_minus, len(numbers)), "-", "+")
        each = zip(*(column.tolist() for column in (numbers, starts, ends, strands)), strict=True)
        parts = [on_strand(self[n].codes[start:end], strand) for n, start, end, strand in each]
        return np.concatenate([np.zeros(0, np.uint8), *parts])


def numbered(records: Iterable[Record], known: dict[Record, int]) -> Integers:
    """Number the objects in the order in which they first come, after those that are known."""
    return np.array([known.setdefault(record, len(known)) for record in records], np.int64)
