"""A sum's height above chance, as a whole number that every back end rounds alike."""

from typing import Any, NamedTuple

import numpy as np

from gpuhyper.core.arrays import Integers, Reals

MEAN_BITS = 20  # of a mean's fraction, so that a sum's excess over it is a whole number
HEIGHT_OF_A_DEVIATION = 1 << 24


class Chance(NamedTuple):
    """What one letter of the overlap adds to a sum by chance, as [row, y]."""

    means: Integers
    scales: Reals  # from an excess over the square root of the overlap, to a height

    @classmethod
    def of(cls, means: Reals, deviations: Reals) -> "Chance":
        whole = np.rint(np.ldexp(means, MEAN_BITS)).astype(np.int64)
        return cls(whole, np.ldexp(HEIGHT_OF_A_DEVIATION / deviations, -MEAN_BITS))


def standard_height(total: Any, overlap: Any, mean: Any, scale: Any) -> Any:
    """Return the height of a whole sum. `cpu` compiles this, and `correlate_read.cu` repeats it."""
    return np.rint(((total << MEAN_BITS) - overlap * mean) * scale / np.sqrt(overlap))
