"""What every back end provides. They take and return plain arrays, and agree bit for bit."""

from collections.abc import Sequence
from enum import IntEnum
from itertools import pairwise
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from gpuhyper.backends.spectra import Rows
from gpuhyper.core.alphabet import Codes
from gpuhyper.core.arrays import Integers, Positions, Reals, bounds_of
from gpuhyper.core.scores import Scores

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

    def chosen(self, numbers: Integers) -> "Strings":
        starts, stops = self.bounds[numbers], self.bounds[numbers + 1]
        pieces = [self.codes[a:b] for a, b in zip(starts.tolist(), stops.tolist(), strict=True)]
        return Strings(np.concatenate(pieces), bounds_of(stops - starts))

    def each(self) -> list[Codes]:
        return [self.codes[start:stop] for start, stop in pairwise(self.bounds.tolist())]


class StrandMatrices(NamedTuple):
    """Motifs as whole numbers: a matrix for each motif on each strand."""

    cells: Integers  # [letter, column], with the columns of all strand matrices end to end
    bounds: Positions  # of each strand matrix's columns
    thresholds: Integers  # a window whose cells add up to this is a hit


class Windows(NamedTuple):
    """Hits, by start and then by matrix."""

    starts: NDArray[np.int32]
    matrices: NDArray[np.int32]  # the number of each hit's strand matrix
    sums: Integers


class Finder(Protocol):
    """StrandMatrices made ready for one back end. Several threads may call it at once."""

    chunk_letters: int

    def find(self, codes: Codes, bounds: Positions, stop: int, capacity: int) -> Windows:
        """The hits that start before `stop` and cross none of the records' `bounds`.

        May raise `TooManyResultsError` if there are more than `capacity`, or if memory is short.
        """


class ScanBackend(Protocol):
    def finder(self, matrices: StrandMatrices, letters: int) -> Finder:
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


class Block(NamedTuple):
    """A rectangle of an alignment's matrix, x down and y across, with the edges that fix it.

    Each edge has the cells' scores, and then their best scores that end in a gap across the edge.
    """

    x: Codes
    y: Codes
    top: Integers  # [2, len(y) + 1]
    left: Integers  # [2, len(x) + 1]
    floors: Integers | None  # the least score of each row's cells, in the local modes


class Filled(NamedTuple):
    rows: Integers  # [cut, 2, len(y) + 1]: the edge at each cut
    columns: Integers  # [cut, 2, len(x) + 1]
    maxima: Integers  # between the cuts, with floors; may count a cell on the cut itself


class Move(IntEnum):
    """A cell's move is one of the first four, the earliest that gives its score, plus flags."""

    START = 0
    PAIR = 1
    DELETION = 2
    INSERTION = 3
    LONGER_DELETION = 4  # the best deletion that ends here is longer than one letter
    LONGER_INSERTION = 8
    GOAL = 16


class AlignmentBackend(Protocol):
    LEAF_SIDE: int  # blocks with up to this squared cells are traced from their moves

    def fill(
        self,
        scores: Scores,
        block: Block,
        row_cuts: Positions,
        column_cuts: Positions,
        threads: int,
    ) -> Filled:
        """The cuts ascend from 0 to the length."""

    def moves(self, scores: Scores, block: Block, goal: int) -> Codes:
        """[row, column], flagging the cells whose score is the `goal`."""

    def follow(self, moves: Codes, i: int, j: int, gap: int, steps: Codes) -> tuple[int, ...]:
        """`alignment_matrix.follow`."""

    def repeat_rows(
        self, scores: Scores, x: Codes, y: Codes, threshold: int, to_end: bool
    ) -> tuple[Integers, Integers]:
        """F(i, 0) for i up to len(x) + 1, and the column in which a match in row i best ends."""

    def batch_scores(self, scores: Scores, xs: Strings, ys: Strings, mode: str) -> Integers:
        """[y, x], for sequences that are not empty. The xs ascend in length."""


def too_few_dots(weights: Integers) -> Integers:
    """For each length, the highest sum of dot products, in 144ths, that makes no fragment."""
    return 144 * np.where(weights.any(axis=1), (weights > 0).argmax(axis=1), len(weights)) - 1


class DialignBackend(Protocol):
    def corners(self, x: Codes, y: Codes, weights: Integers, capacity: int) -> Integers:
        """The cells whose score exceeds those of both cells before them, in any order.

        Each is (i, j, score, the length of its longest best fragment). `weights` is [length,
        matches], 0 for no fragment. May raise `TooManyResultsError` past `capacity`.
        """


class Comparison(NamedTuple):
    """Cell (i, j) is kept if enough of the window's cells from there down the diagonal are dots."""

    is_dot: NDArray[np.bool_]  # [x's letter, y's letter]
    x: Codes
    y: Codes
    x_fits: NDArray[np.bool_]  # whether a window from this position stays in its record
    y_fits: NDArray[np.bool_]
    window: int
    stringency: int

    @property
    def lags(self) -> range:
        """Every i - j at which a window fits."""
        return range(self.window - len(self.y), len(self.x) - self.window + 1)


class DotBackend(Protocol):
    def products(self, x: Profile, y: Profile, divisor: float) -> Any:
        """The dense matrix of dot products, over the divisor."""

    def tally(
        self, comparison: Comparison, x_bins: Integers, y_bins: Integers, size: int
    ) -> Integers:
        """Count each kept cell in bin ``x_bins[i] + y_bins[j]``."""

    def runs(self, comparison: Comparison, lags: range, capacity: int) -> Integers:
        """(i, i - j, length) of runs of kept cells with i - j in `lags`, in any order.

        A run may come in pieces. May raise `TooManyResultsError` past `capacity`.
        """
