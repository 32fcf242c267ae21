"""Many sequences go to a back end as one array."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gpuhyper.core.alphabet import Codes
from gpuhyper.core.arrays import Integers, Positions, bounds_of


class Strings(NamedTuple):
    """Strings are sequences of letter codes, laid end to end."""

    codes: Codes
    bounds: Positions

    @classmethod
    def of(cls, sequences: Sequence[Codes]) -> "Strings":
        codes = np.concatenate([np.zeros(0, np.uint8), *sequences])
        return cls(codes, bounds_of([len(sequence) for sequence in sequences]))

    @property
    def lengths(self) -> Positions:
        return self.bounds[1:] - self.bounds[:-1]

    def string(self, number: int) -> Codes:
        return self.codes[self.bounds[number] : self.bounds[number + 1]]

    def chosen(self, numbers: Integers) -> "Strings":
        is_new = np.append(True, numbers[1:] != numbers[:-1] + 1)  # neighbours are copied as one
        runs = self.bounds[numbers[is_new]], self.bounds[numbers[np.roll(is_new, -1)] + 1]
        view = np.ascontiguousarray(self.codes).data
        codes = bytearray().join(
            [view[a:b] for a, b in zip(*(r.tolist() for r in runs), strict=True)]
        )
        return Strings(np.frombuffer(codes, np.uint8), bounds_of(self.lengths[numbers]))

    def each(self) -> list[Codes]:
        return [self.codes[start:stop] for start, stop in pairwise(self.bounds.tolist())]
