"""A piece of an alignment is the whole of it, one match of a repeat, or one fragment."""

from typing import NamedTuple

import numpy as np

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
