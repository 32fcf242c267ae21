"""Every back end provides these functions, which work on plain arrays and agree bit for bit."""

from collections.abc import Sequence
from enum import IntEnum
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from gpuhyper.backends.spectra import Rows
from gpuhyper.core.alphabet import Codes
from gpuhyper.core.arrays import Integers, Positions, Reals, bounds_of, spans
from gpuhyper.core.growing import joined_texts
from gpuhyper.core.scores import Scores
from gpuhyper.core.texts import Texts
from gpuhyper.model.pieces import Piece

if TYPE_CHECKING:
    from gpuhyper.backends.effects import ChangedLetters, EffectRule
    from gpuhyper.backends.row_values import RowForm

Profile = Any  # (n, 4) real numbers; for cuda, a CuPy array too
AnyReals = Any  # real numbers in a NumPy array, or in a CuPy array if a profile came in one
Moves = Any  # bytes that `np.asarray` gives, and that may be on a GPU
MeasuredPiece = tuple[Piece, str, list[int]]  # with what `Piece.measured` gives

NO_WINDOW = -(1 << 63)
BARRED = 16  # added to a letter's code, it keeps the windows over it out of their range
LONGEST_SHORT_SIDE = 8192  # so that 32 bits hold any score of such a pair
LISTED_COLUMNS = 5  # the words of so many columns are fewer than their sums


class Strings(NamedTuple):
    """Strings are sequences of letter codes, laid end to end."""

    codes: Codes
    bounds: Positions

    @classmethod
    def of(cls, sequences: Sequence[Codes]) -> "Strings":
        codes = np.concatenate([np.zeros(0, np.uint8), *sequences])
        return cls(codes, bounds_of([len(sequence) for sequence in sequences]))

    @property
    def lengths(self) -> Positions:
        return self.bounds[1:] - self.bounds[:-1]

    def string(self, number: int) -> Codes:
        return self.codes[self.bounds[number] : self.bounds[number + 1]]

    def chosen(self, numbers: Integers) -> "Strings":
        is_new = np.append(True, numbers[1:] != numbers[:-1] + 1)  # neighbours are copied as one
        runs = self.bounds[numbers[is_new]], self.bounds[numbers[np.roll(is_new, -1)] + 1]
        view = np.ascontiguousarray(self.codes).data
        codes = bytearray().join(
            [view[a:b] for a, b in zip(*(r.tolist() for r in runs), strict=True)]
        )
        return Strings(np.frombuffer(codes, np.uint8), bounds_of(self.lengths[numbers]))

    def each(self) -> list[Codes]:
        return [self.codes[start:stop] for start, stop in pairwise(self.bounds.tolist())]


class StrandMatrices(NamedTuple):
    """A strand matrix is one motif on one strand, with its scores as whole numbers."""

    cells: Integers  # [letter, column], with the columns of all strand matrices end to end
    bounds: Positions  # of each strand matrix's columns
    thresholds: Integers  # a window whose cells add up to this is a hit

    def chosen(self, numbers: Integers) -> "StrandMatrices":
        widths = np.diff(self.bounds)[numbers]
        cells = np.ascontiguousarray(self.cells[:, spans(self.bounds[numbers], widths)])
        return StrandMatrices(cells, bounds_of(widths), self.thresholds[numbers])


class Windows(NamedTuple):
    """These windows are a scan's hits, sorted by start and then by strand matrix."""

    starts: NDArray[np.int32]
    matrices: NDArray[np.int32]  # the number of each hit's strand matrix
    sums: Integers


class Ranges(NamedTuple):
    """A range is some consecutive windows of one motif, on each of its strands."""

    starts: NDArray[np.int32]
    counts: NDArray[np.int32]
    matrices: NDArray[np.int32]  # the motif's first strand matrix


class MatrixFacts(NamedTuple):
    """These facts about each strand matrix turn its windows into sites.

    A site's *level* is its index in `pvalues`: its sum in whole units, rounded up, plus a shift.
    """

    motifs: NDArray[np.int32]
    is_minus: Codes
    widths: Integers
    divisors: Reals  # from a sum to a score
    level_shifts: Integers
    first_levels: Integers
    last_levels: Integers
    pvalues: Reals
    widest: int

    def levels(self, matrices: Any, ranked_sums: Integers) -> Integers:
        """Return the levels of sums, whose strand matrices an array or a slice picks."""
        levels = (ranked_sums + 11) // 12 + self.level_shifts[matrices]
        return levels.clip(self.first_levels[matrices], self.last_levels[matrices])


class Places(NamedTuple):
    """These say where each stretch of scanned letters comes from."""

    bounds: Positions
    pieces: Positions  # the piece of the batch that each lies in
    shifts: Positions  # from a position among the scanned letters to one in the sequence
    first_record: int  # the number of the batch's first piece in the whole input


class Sites(NamedTuple):
    """These are the columns of a scan's hits."""

    motifs: NDArray[np.int32]
    is_minus: Codes
    pieces: Positions
    records: Positions
    starts: Positions
    ends: Positions
    levels: Positions
    scores: Reals
    pvalues: Reals
    bounds: Positions  # of each site's letters
    letters: Codes  # in ASCII, each site read on its strand


class Finder(Protocol):
    """A finder holds strand matrices, prepared for one back end.

    Several threads may call it at once.
    """

    chunk_letters: int  # a chunk should hold at most so many letters,
    chunk_hits: int  # and about so many hits

    def find(self, codes: Codes, bounds: Positions, stop: int, capacity: int) -> Windows:
        """Return the hits that start before `stop` and cross none of the records' `bounds`.

        May raise `TooManyResultsError` if there are more than `capacity`, or if memory is short.
        """


class Spans(NamedTuple):
    """A span is the windows that start in a range, which is not empty, and end by a limit."""

    starts: Positions  # in ascending order
    stops: Positions
    ends: Positions
    rows: Positions  # of the result, to which each counts

    def only(self, chosen: NDArray[np.bool_]) -> "Spans":
        return Spans(*(column[chosen] for column in self))


class Reduction(IntEnum):
    """A reducer counts the hits, or finds the highest sum, or that and its earliest start."""

    COUNT = 0
    BEST_SUM = 1
    BEST_WINDOW = 2


class Reduced(NamedTuple):
    """These are [row, strand matrix]. Where there is no window, the best sum is `NO_WINDOW`."""

    values: Integers
    starts: NDArray[np.int32]  # 0 where there is no window, and empty unless they are asked for

    @classmethod
    def empty(cls, reduction: Reduction, rows: int, matrices: int) -> "Reduced":
        values = np.full((rows, matrices), 0 if reduction == Reduction.COUNT else NO_WINDOW)
        shape = values.shape if reduction == Reduction.BEST_WINDOW else (0, 0)
        return cls(values, np.zeros(shape, np.int32))


class Reducer(Protocol):
    """A reducer scores every window and lists none. Several threads may call it at once."""

    chunk_letters: int  # a chunk should hold at most so many letters

    def reduce(self, reduction: Reduction, codes: Codes, spans: Spans, rows: int) -> Reduced:
        """Reduce each row's spans. May raise `TooManyResultsError` if memory is short."""

    def rows(self, form: "RowForm", codes: Codes, spans: Spans, rows: int) -> NDArray[Any]:
        """Return what the form makes of the reduced rows. A reducer is given only one form."""


class EffectFilter(Protocol):
    def pairs(self, alleles: "ChangedLetters") -> Integers:
        """Return in order every pair that makes a row or has an unpaired hit, and perhaps more.

        May raise `TooManyResultsError` if memory is short.
        """


class ScanBackend(Protocol):
    def effect_filter(self, rule: "EffectRule") -> EffectFilter | None:
        """Prepare a filter that tries every pair, or return None if the finder is quicker."""

    def reducer(self, matrices: StrandMatrices) -> Reducer:
        """Prepare strand matrices whose sums lie within 2^61 of 0."""

    def finder(self, matrices: StrandMatrices, letters: int) -> Finder:
        """Prepare the strand matrices for scanning.

        `letters` says roughly how much will be scanned, and so how much preparation pays.
        """

    def window_sums(
        self, cells: Integers, bounds: Positions, codes: Codes, windows: Windows
    ) -> Integers:
        """Score the windows again, with these `cells` for their strand matrices."""

    def best_in_ranges(
        self, cells: Integers, bounds: Positions, strands: int, codes: Codes, ranges: Ranges
    ) -> Windows:
        """Return each range's best window, with ties to the lower start and then strand matrix.

        A range with no window gives its own start and matrix, and the sum `NO_WINDOW`.
        """

    def describe(
        self,
        facts: MatrixFacts,
        places: Places,
        codes: Codes,
        windows: Windows,
        ranked_sums: Integers,
    ) -> Sites:
        """Turn windows into sites. Their sums give the scores, and `ranked_sums` the p-values."""

    def shortfall_chances(self, shortfalls: Integers, background: Reals, limit: int) -> Reals:
        """Return the chance that a random window falls short by 0, 1 and so on up to `limit`.

        `shortfalls` is [column, base]. The result ends at the largest sum if that comes first.
        """


class Runs(NamedTuple):
    """A run is some letters of x, opposite as many of y."""

    x_starts: Positions
    y_starts: Positions
    lengths: Integers

    def only(self, rows: Any) -> "Runs":
        return Runs(*(column[rows] for column in self))


class CorrelationBackend(Protocol):
    """A correlation back end sums the products of x and the conjugate of y at each lag.

    `table` gives each letter's quaternion in whole numbers, so that results are whole too. `method`
    is "fft", "direct", or "auto" for whichever the back end expects to be faster.
    """

    def curves(
        self,
        table: Integers,
        x: Codes,
        rows: Rows,
        ys: Strings,
        parts: int,
        method: str,
        threads: int,
    ) -> Reals:
        """Return the sums, whole numbers held as doubles, as [part, each step of each stretch].

        `parts` is 1 for the real part alone, or 4.
        """

    def peaks(
        self, table: Integers, x: Codes, rows: Rows, ys: Strings, count: int, method: str
    ) -> tuple[Integers, Integers]:
        """Return the steps and heights of the highest real parts, as [row, y, rank].

        Of equal heights, the earliest comes first. Steps at which y ends before the record starts
        are left out. `NO_PEAK` fills up.
        """

    def candidates(
        self, x: Codes, rows: Rows, profiles: Reals, thresholds: Reals, capacity: int
    ) -> tuple[Integers, Integers]:
        """Find where the real part, computed by FFT, reaches a profile's threshold.

        Returns the starts and the numbers of their profiles, in any order. `profiles` is [profile,
        position, base], and the letters count in twelfths. Raises `TooManyResultsError` if there
        are more than `capacity`.
        """

    def profile_curve(
        self, x: Profile, rows: Rows, y: Profile, cyclic: bool, method: str, threads: int
    ) -> AnyReals:
        """Return the sums as `curve` does, but for profiles of real numbers.

        If `cyclic`, x repeats as far as the rows reach.
        """

    def transform(self, q: Profile, basis: Reals, inverse: bool, threads: int) -> AnyReals:
        """Change the basis, take orthonormal FFTs of the two complex halves, change it back."""

    def pair_sums(self, values: Integers, x: Codes, y: Codes, runs: Runs) -> Integers:
        """Add up the values of each run's pairs of letters, as [run, column].

        `values` is [16 × x's letter + y's letter, column].
        """

    def running_sums(self, values: Integers, keys: Codes) -> Integers:
        """Return the running totals of ``values[column, keys]``, as [column, position]."""


class Block(NamedTuple):
    """A block is a rectangle of an alignment's matrix, with the edges that fix its cells.

    x runs down and y across. Each edge has the cells' scores, and then their best scores that end
    in a gap across the edge.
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


class Pairs(NamedTuple):
    """These are pairs of sequences, of 1 to `LONGEST_SHORT_SIDE` letters each.

    Neighbours should be of about one size, since they are aligned side by side.
    """

    x_codes: Codes
    x_starts: Positions
    x_lengths: Integers
    y_codes: Codes
    y_starts: Positions
    y_lengths: Integers

    @property
    def cells(self) -> Integers:
        return self.x_lengths * self.y_lengths

    def pair(self, number: int) -> tuple[Codes, Codes]:
        x, y = self.x_codes[self.x_starts[number] :], self.y_codes[self.y_starts[number] :]
        return x[: self.x_lengths[number]], y[: self.y_lengths[number]]

    def only(self, rows: Integers) -> "Pairs":
        xs = self.x_codes, self.x_starts[rows], self.x_lengths[rows]
        return Pairs(*xs, self.y_codes, self.y_starts[rows], self.y_lengths[rows])


class AlignedPairs(NamedTuple):
    """These are the alignments of pairs. One with no columns lies at 0 and 0."""

    scores: Integers
    x_starts: Positions
    y_starts: Positions
    x_ends: Positions
    y_ends: Positions
    columns: Integers
    certain_matches: Integers  # of equal bases
    kinds: Integers  # [pair, a match and each kind of mismatch], in 144ths
    cigars: Texts

    @classmethod
    def joined(cls, parts: Sequence["AlignedPairs"]) -> "AlignedPairs":
        *numbers, cigars = zip(*parts, strict=True)
        return cls._make([*map(np.concatenate, numbers), joined_texts(cigars)])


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
        """Compute the block's cells, and return its edges at the cuts and its maxima.

        The cuts ascend from 0 to the length.
        """

    def moves(self, scores: Scores, block: Block, goal: int) -> Moves:
        """Return each cell's `Move` as [row, column], flagging cells whose score is `goal`."""

    def first_goal(self, moves: Moves) -> tuple[int, int] | None:
        """Return the row and the column of the earliest cell that is flagged, if any is."""

    def follow(self, moves: Moves, i: int, j: int, gap: int, steps: Codes) -> tuple[int, ...]:
        """Walk back along the moves from cell (i, j), as `alignment_matrix.follow` does."""

    def repeat_rows(
        self, scores: Scores, x: Codes, y: Codes, threshold: int, to_end: bool
    ) -> tuple[Integers, Integers]:
        """Return the totals of a repeat mode, and the column where a match in each row best ends.

        The totals are F(i, 0), for i up to len(x) + 1.
        """

    def batch_scores(self, scores: Scores, xs: Strings, ys: Strings, mode: str) -> Integers:
        """Return the alignment score of every pair, as [y, x].

        No sequence may be empty, and the xs must ascend in length.
        """

    def align_small(self, scores: Scores, x: Codes, y: Codes, mode: str) -> MeasuredPiece | None:
        """Align and measure a pair at once, or return None if it is too large for that."""

    def align_similar(
        self,
        scores: Scores,
        x: Codes,
        y: Codes,
        mode: str,
        is_traced: bool,
        most_cells: float,
        least_score: int | None,
    ) -> Piece | None:
        """Align a pair that is so similar that about `most_cells` need be filled.

        Returns None for any other, and may for these too. Given a `least_score`, it returns None
        only for a pair that scores less, whatever that takes. Neither sequence may be empty.
        """

    def pair_scores(self, scores: Scores, pairs: Pairs, mode: str) -> Integers:
        """Return the alignment score of each of one or more pairs."""

    def align_pairs(self, scores: Scores, pairs: Pairs, mode: str) -> AlignedPairs:
        """Align one or more pairs, with the ends and the tie rule of `best_end` and `follow`."""

    def measure_piece(self, x: Codes, y: Codes, piece: Piece) -> tuple[str, list[int]]:
        """Return what `Piece.measured` does."""


def too_few_dots(weights: Integers) -> Integers:
    """Return for each length the highest sum of dot products, in 144ths, that is no fragment."""
    return 144 * np.where(weights.any(axis=1), (weights > 0).argmax(axis=1), len(weights)) - 1


class DialignBackend(Protocol):
    def corners(self, x: Codes, y: Codes, weights: Integers, capacity: int) -> Integers:
        """Return the cells whose score exceeds those of both cells before them, in any order.

        Each is (i, j, score, the length of its longest best fragment). `weights` is [length,
        matches], 0 for no fragment. May raise `TooManyResultsError` past `capacity`.
        """


class Comparison(NamedTuple):
    """A comparison holds the two sequences of a dot matrix and its rule for keeping cells.

    Cell (i, j) is kept if enough of the window's cells from there down the diagonal are dots.
    """

    is_dot: NDArray[np.bool_]  # [x's letter, y's letter]
    x: Codes
    y: Codes
    x_fits: NDArray[np.bool_]  # whether a window from this position stays in its record
    y_fits: NDArray[np.bool_]
    window: int
    stringency: int

    @property
    def lags(self) -> range:
        """Return every i - j at which a window fits."""
        return range(self.window - len(self.y), len(self.x) - self.window + 1)


class DotBackend(Protocol):
    def products(self, x: Profile, y: Profile, divisor: float) -> AnyReals:
        """Return the dense matrix of dot products, divided by `divisor`."""

    def tally(
        self, comparison: Comparison, x_bins: Integers, y_bins: Integers, size: int
    ) -> Integers:
        """Count each kept cell in bin ``x_bins[i] + y_bins[j]``."""

    def runs(self, comparison: Comparison, lags: range, capacity: int) -> Integers:
        """Return (i, i - j, length) for each run of kept cells with i - j in `lags`, in any order.

        A run may come in pieces. May raise `TooManyResultsError` past `capacity`.
        """
