"""What a correlation returns."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuhyper.core.arrays import on_host
from gpuhyper.model.table import Table

PARTS = ("real", "i", "j", "k")


class Correlation(Table):
    """The columns are ``x y strand lag real i j k``; the lag is where y starts on x.

    Peaks add ``matches overlap identity complementary transition transversion zscore indel``.
    Partial sums add ``x_position y_position complementary transition transversion``.
    """

    @property
    def values(self) -> NDArray[Any]:
        """The four parts, as an (n, 4) array of quaternions."""
        return np.column_stack([on_host(self[part]) for part in PARTS])


class Trajectory(Table):
    """The columns are ``sequence position i j k``: the sum up to and including each letter."""
