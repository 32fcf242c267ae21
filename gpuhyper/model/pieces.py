"""A piece of an alignment is the whole of it, one match of a repeat, or one fragment."""

from typing import Any, NamedTuple

import numpy as np

from gpuhyper.core.alphabet import KIND_144THS, Codes
from gpuhyper.core.arrays import Integers

DELETION, INSERTION = b"DI"


class Piece(NamedTuple):
    """A piece is an alignment, a repeat's match or a fragment. y is read on the aligned strand."""

    score: float
    x_start: int
    y_start: int
    steps: bytes  # M, D or I for each column

    @property
    def x_end(self) -> int:
        return self.x_start + len(self.steps) - self.steps.count(INSERTION)

    @property
    def y_end(self) -> int:
        return self.y_start + len(self.steps) - self.steps.count(DELETION)

    def positions(self) -> tuple[Integers, Integers]:
        """Return the position in x and in y of each column, with -1 for a gap."""
        steps = np.frombuffer(self.steps, np.uint8)
        in_x, in_y = steps != INSERTION, steps != DELETION
        return (
            np.where(in_x, self.x_start - 1 + np.cumsum(in_x), -1),
            np.where(in_y, self.y_start - 1 + np.cumsum(in_y), -1),
        )

    def _opposite(self, x: Codes, y: Codes) -> tuple[Any, Codes, Codes]:
        """Return the columns that pair two letters, and those letters."""
        in_x, in_y = self.positions()
        is_pair = (in_x >= 0) & (in_y >= 0)
        return is_pair, x[in_x[is_pair]], y[in_y[is_pair]]

    def measured(self, x: Codes, y: Codes) -> tuple[str, list[int]]:
        """Return the CIGAR, and the matches and each kind of mismatch in 144ths."""
        is_pair, a, b = self._opposite(x, y)
        operations = np.frombuffer(self.steps, np.uint8).copy()
        operations[is_pair] = np.where(a == b, ord("="), ord("X"))
        kinds = np.bincount(16 * a + b, minlength=256) @ KIND_144THS.reshape(256, 4)
        starts = np.flatnonzero(np.diff(operations, prepend=0))
        runs = (
            np.diff(starts, append=len(operations)).tolist(),
            operations[starts].tobytes().decode(),
        )
        return "".join(map("{}{}".format, *runs)), kinds.tolist()

    def certain_matches(self, x: Codes, y: Codes) -> int:
        """Count the columns that hold two equal bases, which no ambiguous letter is."""
        _, a, b = self._opposite(x, y)
        return int(np.count_nonzero((a == b) & (a < 4)))


NOTHING = Piece(0, 0, 0, b"")
