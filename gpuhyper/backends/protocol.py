"""What every back end provides. They take and return plain arrays, and agree bit for bit."""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from gpuhyper.core.alphabet import Codes
from gpuhyper.core.batch import Positions

Integers = NDArray[np.int64]


class Lanes(NamedTuple):
    """Motifs as whole numbers: a lane for each motif on each strand."""

    cells: Integers  # [letter, column], the lanes' columns end to end
    bounds: Positions  # of each lane's columns
    thresholds: Integers  # a window whose cells add up to this is a hit


class Windows(NamedTuple):
    """Hits, by start and then by lane."""

    starts: NDArray[np.int32]
    lanes: NDArray[np.int32]
    sums: Integers


class Finder(Protocol):
    """Lanes made ready for one back end. Several threads may call it at once."""

    chunk_letters: int

    def find(self, codes: Codes, bounds: Positions, stop: int, capacity: int) -> Windows:
        """The hits that start before `stop` and cross none of the records' `bounds`.

        May raise `TooManyResultsError` if there are more than `capacity`, or if memory is short.
        """


class ScanBackend(Protocol):
    def finder(self, lanes: Lanes, letters: int) -> Finder:
        """`letters` says roughly how much will be scanned, and so how much preparation pays."""

    def window_sums(
        self, cells: Integers, bounds: Positions, codes: Codes, windows: Windows
    ) -> Integers:
        """The windows' sums under other cells."""

    def sites(self, codes: Codes, starts: Positions, bounds: Positions, is_minus: Codes) -> Codes:
        """The ASCII letters of windows, each read on its own strand and placed at `bounds`."""
