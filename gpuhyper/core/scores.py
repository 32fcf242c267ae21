"""Results and back ends hold the scores of an alignment as whole numbers."""

from typing import NamedTuple

import numpy as np

from gpuhyper.core.arrays import Integers


class Scores(NamedTuple):
    """A gap of k letters costs open + (k - 1)·extend, where open >= extend >= 0."""

    table: Integers  # [x's letter, y's letter]
    open: int
    extend: int

    @property
    def step(self) -> int:
        """Return the most by which two neighbouring cells of a matrix can differ."""
        return max(int(np.abs(self.table).max()) + self.open, 1)
