"""What every back end provides. They take and return plain arrays, and agree bit for bit."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from gpuhyper.backends.spectra import Rows
from gpuhyper.core.alphabet import Codes
from gpuhyper.core.batch import Positions, bounds_of

Integers = NDArray[np.int64]
Reals = NDArray[np.float64]
Profile = Any  # (n, 4) real numbers; for cuda, a CuPy array too


class Strings(NamedTuple):
    """Sequences of codes, end to end."""

    codes: Codes
    bounds: Positions

    @classmethod
    def of(cls, sequences: Sequence[Codes]) -> "Strings":
        codes = np.concatenate([np.zeros(0, np.uint8), *sequences])
        return cls(codes, bounds_of([len(sequence) for sequence in sequences]))

    @property
    def lengths(self) -> Positions:
        return np.diff(self.bounds)

    def string(self, number: int) -> Codes:
        return self.codes[self.bounds[number] : self.bounds[number + 1]]

    def each(self) -> list[Codes]:
        return [self.codes[start:stop] for start, stop in pairwise(self.bounds.tolist())]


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


class CorrelationBackend(Protocol):
    """`table` gives each letter's quaternion in whole numbers, so that results are whole too.

    `method` is "fft", "direct", or "auto" for whichever the back end expects to be faster.
    """

    def curve(
        self, table: Integers, x: Codes, rows: Rows, y: Codes, parts: int, method: str, threads: int
    ) -> Integers:
        """[part, every step of every row], for the real part alone or for all four."""

    def peaks(
        self, table: Integers, x: Codes, rows: Rows, ys: Strings, count: int, method: str
    ) -> tuple[Integers, Integers]:
        """The steps and heights [row, y, rank] of the highest real parts, the earliest first.

        Steps at which y ends before the record starts are left out. `NO_PEAK` fills up.
        """

    def candidates(
        self, x: Codes, rows: Rows, profiles: Reals, thresholds: Reals, capacity: int
    ) -> tuple[Integers, Integers]:
        """The starts and profiles, in any order, where the real part by FFT is at a threshold.

        `profiles` is [profile, position, base], and the letters count in twelfths. Raises
        `TooManyResultsError` if there are more than `capacity`.
        """

    def profile_curve(
        self, x: Profile, rows: Rows, y: Profile, cyclic: bool, method: str, threads: int
    ) -> Any:
        """As `curve`, for real numbers. If `cyclic`, x repeats as far as the rows reach."""

    def transform(self, q: Profile, basis: Reals, inverse: bool, threads: int) -> Any:
        """Change the basis, take orthonormal FFTs of the two complex halves, change it back."""

    def pair_counts(
        self, x: Codes, y: Codes, x_starts: Positions, y_starts: Positions, lengths: Positions
    ) -> Integers:
        """[run, 16 × x's letter + y's letter]: how often each pair stands opposite."""

    def running_sums(self, values: Integers, keys: Codes) -> Integers:
        """[column, position]: the running totals of ``values[column, keys]``."""
