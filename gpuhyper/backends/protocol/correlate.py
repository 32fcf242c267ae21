"""A correlation back end sums products of letters or profiles."""

from collections.abc import Iterable
from typing import Any, NamedTuple, Protocol

import numpy as np

from gpuhyper.backends.kept_spectra import NO_SHELVES, Shelves
from gpuhyper.backends.protocol.strings import Strings
from gpuhyper.backends.spectra import NO_PEAK, LagRows, StepRanges
from gpuhyper.backends.standard_scores import Chance, standard_height
from gpuhyper.core.alphabet import Codes
from gpuhyper.core.arrays import Integers, Positions, Reals, highest, overlaps_of
from gpuhyper.core.stopping import stop_if_asked

Profile = Any  # (n, 4) real numbers; for cuda, a CuPy array too
AnyReals = Any  # real numbers in a NumPy array, or in a CuPy array if a profile came in one


class Runs(NamedTuple):
    """A run is some letters of x, opposite as many of y."""

    x_starts: Positions
    y_starts: Positions
    lengths: Integers

    def only(self, rows: Any) -> "Runs":
        return Runs(*(column[rows] for column in self))


class LetterPairs(NamedTuple):
    """Letters to correlate: each row of x's lags is paired with each y."""

    table: Integers  # each letter's quaternion in whole numbers, so that results are whole too
    x: Codes
    rows: LagRows
    ys: Strings
    method: str  # "fft", "direct", or "auto" for whichever the back end expects to be faster
    shelves: Shelves = NO_SHELVES  # on which the back end may keep the spectra

    @property
    def stretches(self) -> StepRanges:
        return self.rows.stretches(self.ys.lengths)

    def part(self, rows: LagRows, *ys: Codes) -> "LetterPairs":
        """Pair other rows with other ys, and keep only the letters of x that they reach."""
        reached = rows.with_letters(self.x, max(map(len, ys)))
        return LetterPairs(self.table, *reached, Strings.of(ys), self.method)


class PeakLists(NamedTuple):
    """The highest peaks of each pair's curve, as [row, y, rank]."""

    steps: Integers
    heights: Integers

    @classmethod
    def empty(cls, pairs: LetterPairs, count: int) -> "PeakLists":
        shape = len(pairs.rows.starts), len(pairs.ys.lengths), count
        return cls(np.zeros(shape, np.int64), np.full(shape, NO_PEAK))


def sorted_peaks(
    pairs: LetterPairs, curves: Iterable[Reals], count: int, chance: Chance | None
) -> PeakLists:
    """Return what a back end's `peaks` does, given the real parts of each stretch in turn."""
    lists, rows, y_lengths = PeakLists.empty(pairs, count), pairs.rows, pairs.ys.lengths
    for pair, (first, curve) in enumerate(zip(pairs.stretches.firsts, curves, strict=True)):
        stop_if_asked()
        row, which = divmod(pair, len(y_lengths))
        if chance is not None:
            lags = rows.starts[row] - rows.lows[row] + np.arange(first, rows.steps[row])
            overlaps = overlaps_of(lags, y_lengths[which], rows.highs[row] - rows.lows[row])
            mean, scale = chance.means[row, which], chance.scales[row, which]
            curve = standard_height(curve.astype(np.int64), overlaps, mean, scale)
        best = highest(curve, count)
        lists.steps[row, which, : len(best)] = first + best
        lists.heights[row, which, : len(best)] = curve[best]
    return lists


class CorrelationBackend(Protocol):
    """A correlation back end sums the products of x and the conjugate of y at each lag."""

    def curves(self, pairs: LetterPairs, parts: int, threads: int) -> Reals:
        """Return the sums, whole numbers held as doubles, as [part, each step of each stretch].

        `parts` is 1 for the real part alone, or 4.
        """

    def peaks(
        self, pairs: LetterPairs, count: int, chance: Chance | None
    ) -> tuple[Integers, Integers]:
        """Return the steps and heights of the highest real parts, as [row, y, rank].

        Given `chance`, the heights are those of `standard_height` instead. Of equal heights, the
        earliest comes first. Steps at which y ends before the record starts are left out. `NO_PEAK`
        fills up.
        """

    def candidates(
        self, x: Codes, rows: LagRows, profiles: Reals, thresholds: Reals, capacity: int
    ) -> tuple[Integers, Integers]:
        """Find where the real part, computed by FFT, reaches a profile's threshold.

        Returns the starts and the numbers of their profiles, in any order. `profiles` is [profile,
        position, base], and the letters count in twelfths. Raises `TooManyResultsError` if there
        are more than `capacity`.
        """

    def profile_curve(
        self, x: Profile, rows: LagRows, y: Profile, strand: str, method: str, threads: int
    ) -> AnyReals:
        """Return the sums as `curves` does, but for profiles of real numbers.

        x repeats if the rows reach past its end. It is y that is read on the `strand`.
        """

    def transform(self, q: Profile, basis: Reals, inverse: bool, threads: int) -> AnyReals:
        """Change the basis, take orthonormal FFTs of the two complex halves, change it back."""

    def pair_sums(self, values: Integers, x: Codes, y: Codes, runs: Runs) -> Integers:
        """Add up the values of each run's pairs of letters, as [run, column].

        `values` is [16 × x's letter + y's letter, column].
        """

    def running_sums(self, values: Integers, keys: Codes) -> Integers:
        """Return the running totals of ``values[column, keys]``, as [column, position]."""
