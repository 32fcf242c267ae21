"""A column of strings, held without a Python object for each row."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuhyper.core.arrays import Positions, bounds_of, spans


@dataclass(eq=False)  # never changed, but a frozen one takes four times as long to make
class Texts:
    """Texts are UTF-8 strings laid end to end, with an index of the one that each row holds."""

    pool: NDArray[np.uint8]
    bounds: Positions
    index: NDArray[np.integer]

    @classmethod
    def of(cls, strings: Iterable[str], index: NDArray[np.integer] | None = None) -> "Texts":
        listed: list[Any] = list(strings)
        rows = np.arange(len(listed)) if index is None else index
        if (text := "".join(listed)).isascii():
            data = text.encode()
        else:
            listed = [string.encode(errors="replace") for string in listed]
            data = b"".join(listed)
        bounds = bounds_of(np.fromiter(map(len, listed), np.int64, len(listed)))
        return cls(np.frombuffer(data, np.uint8), bounds, rows)

    @staticmethod
    def repeated(string: str, rows: int) -> "Texts":
        return _lone_text(string).choosing(np.zeros(rows, np.uint8))

    def __len__(self) -> int:
        return len(self.index)

    def __getitem__(self, rows: Any) -> "Texts":
        return self.choosing(self.index[rows])

    @property
    def sizes(self) -> Positions:
        """The number of bytes in each row."""
        return self.bounds[1:][self.index] - self.bounds[self.index]

    def item(self, row: int) -> str:
        """Return one row's string, as an array's `item` does its number."""
        at = self.index.item(row)
        return self.pool[self.bounds[at] : self.bounds[at + 1]].tobytes().decode()

    def choosing(self, index: NDArray[np.integer]) -> "Texts":
        """Return other rows from the same strings."""
        return Texts(self.pool, self.bounds, index)

    def strings(self) -> list[str]:
        """Return the strings that the index points into."""
        data = self.pool.tobytes()
        return [data[start:stop].decode() for start, stop in pairwise(self.bounds.tolist())]

    def compact(self) -> "Texts":
        """Return the same rows, without the strings that none of them holds."""
        if len(self.bounds) == 2:
            return self
        used, index = np.unique(self.index, return_inverse=True)
        sizes = self.bounds[1:][used] - self.bounds[used]
        return Texts(self.pool[spans(self.bounds[used], sizes)], bounds_of(sizes), index)

    def to_numpy(self) -> NDArray[Any]:
        texts = self.compact() if 8 * len(self) < len(self.bounds) else self
        return np.array(texts.strings(), np.dtypes.StringDType()).take(texts.index)


def texts_of(names: list[str]) -> Texts:
    """Return names as texts, which are shared if one comes again, as a chromosome's does."""
    return _lone_text(names[0]) if len(names) == 1 else Texts.of(names)


@lru_cache(maxsize=8)
def _lone_text(name: str) -> Texts:
    return Texts.of([name])


def strand_column(numbers: NDArray[Any], strands: str = "+-") -> Texts:
    """Return a column of signs, given each row's place among the strands."""
    return SIGNS.choosing(numbers.astype(np.uint8) + np.uint8(strands == "-"))


SIGNS = Texts.of("+-")
