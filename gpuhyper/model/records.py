"""Many records held as arrays, and pairs of them given by their numbers."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from gpuhyper.core.alphabet import CODE_BITS, COMPLEMENT, Codes, on_strand
from gpuhyper.core.arrays import Integers, Positions, bounds_of, spans, turned
from gpuhyper.core.texts import Texts
from gpuhyper.model.batch import Batch, join
from gpuhyper.model.record import Record, qualities_of

_SHORT_STRETCH = 1000  # letters; longer ones are copied sooner than each letter is indexed


class NumberedNames(Sequence[str]):
    """Names such as query1 and query2, which take longer to make than short pairs do to align."""

    def __init__(self, stem: str, count: int) -> None:
        self._stem, self._numbers = stem, range(1, count + 1)

    def __len__(self) -> int:
        return len(self._numbers)

    def __getitem__(self, at: Any) -> Any:
        return list(self)[at] if isinstance(at, slice) else f"{self._stem}{self._numbers[at]}"

    def texts(self) -> Texts:
        stem, numbers = np.frombuffer(self._stem.encode(), np.uint8), np.arange(1, len(self) + 1)
        powers = 10 ** np.arange(len(str(len(self))), dtype=np.int32)[::-1]
        digits = numbers.astype(np.int32)[:, None] // powers
        letters = np.hstack([np.tile(stem, (len(self), 1)), (digits % 10 + 48).astype(np.uint8)])
        is_written = np.hstack([np.ones((len(self), len(stem)), bool), digits > 0])
        sizes = len(stem) + powers[::-1].searchsorted(numbers, "right")
        return Texts(letters[is_written], bounds_of(sizes), numbers - 1)


class Records(Sequence[Record]):
    """Records that become objects only on request. A number always gives the same object."""

    def __init__(
        self, names: Sequence[str], lengths: Integers, made: dict[int, Record], batch: Batch | None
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
        return self.names.texts() if isinstance(self.names, NumberedNames) else Texts.of(self.names)

    @cached_property
    def has_distinct_names(self) -> bool:
        return len(set(self.names)) == len(self)

    @cached_property
    def identities(self) -> Integers:
        """Return each record's own number, or an earlier one if that object was given before."""
        if self._batch is not None:
            return np.arange(len(self))
        firsts: dict[Record, int] = {}
        return np.array([firsts.setdefault(each, n) for n, each in enumerate(self)], np.int64)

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
        qualities = traits and traits.qualities
        record = Record(self.names[number], self._codes[letters], marked, qualities)
        return self._made.setdefault(number, record)

    def letters(self, numbers: Integers) -> tuple[Codes, Positions]:
        """Return the codes of some records, and where each of them starts there."""
        if self._batch is not None:
            starts = self._batch.bounds[numbers]
            low, high = starts.min(), self._batch.bounds[numbers.max() + 1]
            if high - low <= self.lengths[numbers].sum():
                return self._for_kernels[low:high], starts - low
        used, index = np.unique(numbers, return_inverse=True)
        codes = self.stretches(used, 0 * used, self.lengths[used])
        return codes, bounds_of(self.lengths[used])[index]

    def stretches(
        self, numbers: Integers, starts: Positions, ends: Positions, is_minus: Any = False
    ) -> Codes:
        """Return a stretch of each of some records, end to end, each on its strand."""
        sizes = ends - starts
        if self._batch is not None and sizes.sum() <= _SHORT_STRETCH * len(numbers):
            codes = self._codes.take(spans(self._batch.bounds[numbers] + starts, sizes))
            return turned(codes, sizes, is_minus, COMPLEMENT)
        columns = numbers, starts, ends, np.zeros(len(numbers), bool) | is_minus
        each = zip(*[column.tolist() for column in columns], strict=True)
        parts = [on_strand(self[n].codes[a:b], "+-"[minus]) for n, a, b, minus in each]
        return np.concatenate([np.zeros(0, np.uint8), *parts])


def _numbered(records: Iterable[Record]) -> tuple[Records, Integers]:
    """Return the distinct objects in the order in which they come, and the number of each."""
    known: dict[Record, int] = {}
    numbers = np.array([known.setdefault(record, len(known)) for record in records], np.int64)
    return Records.of(list(known)), numbers


def _joined_side(sides: Sequence[tuple[Records, Integers]]) -> tuple[Records, Integers]:
    if all(records is sides[0][0] for records, _ in sides):
        return sides[0][0], np.concatenate([numbers for _, numbers in sides])
    return _numbered(records[n] for records, numbers in sides for n in numbers.tolist())


@dataclass(eq=False)
class PairList:
    """Pairs of a target and a query: a chunk of an alignment's work, and the labels of a batch."""

    targets: Records
    target_numbers: Integers
    queries: Records
    query_numbers: Integers
    is_minus: Any = None  # for each pair, once the query's strand is known

    @staticmethod
    def of(pairs: Sequence[tuple[Record, Record]]) -> "PairList":
        return PairList(*_numbered((x for x, _ in pairs)), *_numbered(y for _, y in pairs))

    @staticmethod
    def joined(lists: Sequence["PairList"]) -> "PairList":
        return PairList(
            *_joined_side([(each.targets, each.target_numbers) for each in lists]),
            *_joined_side([(each.queries, each.query_numbers) for each in lists]),
            np.concatenate([each.is_minus for each in lists]),
        )

    def __len__(self) -> int:
        return len(self.target_numbers)

    def __getitem__(self, rows: Any) -> "PairList":
        sides = self.targets, self.target_numbers[rows], self.queries, self.query_numbers[rows]
        return PairList(*sides, None if self.is_minus is None else self.is_minus[rows])

    def on_strands(self, is_minus: Any) -> "PairList":
        sides = self.targets, self.target_numbers, self.queries, self.query_numbers
        return PairList(*sides, is_minus)

    def records(self, pair: int) -> tuple[Record, Record]:
        return self.targets[self.target_numbers[pair]], self.queries[self.query_numbers[pair]]

    @property
    def target_names(self) -> Texts:
        return self.targets.names_of(self.target_numbers)

    @property
    def query_names(self) -> Texts:
        return self.queries.names_of(self.query_numbers)

    @property
    def target_lengths(self) -> Integers:
        return self.targets.lengths[self.target_numbers]

    @property
    def query_lengths(self) -> Integers:
        return self.queries.lengths[self.query_numbers]

    def target_letters(self, starts: Positions, ends: Positions) -> Codes:
        return self.targets.stretches(self.target_numbers, starts, ends)

    def query_letters(self, starts: Positions, ends: Positions) -> Codes:
        return self.queries.stretches(self.query_numbers, starts, ends, self.is_minus)
