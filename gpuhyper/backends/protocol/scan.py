"""A scan back end lists, counts or ranks the windows of strand matrices."""

from typing import Any, Protocol

from numpy.typing import NDArray

from gpuhyper.backends.effects import ChangedLetters, EffectRule
from gpuhyper.backends.protocol.windows import (
    MatrixFacts,
    Places,
    Ranges,
    Reduced,
    Reduction,
    Sites,
    Spans,
    StrandMatrices,
    WantedTails,
    Windows,
)
from gpuhyper.backends.row_values import RowForm
from gpuhyper.core.alphabet import Codes
from gpuhyper.core.arrays import Integers, Positions, Reals


class Finder(Protocol):
    """A finder holds strand matrices, prepared for one back end.

    Several threads may call it at once.
    """

    chunk_letters: int  # a chunk should hold at most so many letters,
    chunk_hits: int  # and about so many hits
    columns: int  # a letter takes about as long as scoring so many columns does

    def find(self, codes: Codes, bounds: Positions, stop: int, capacity: int) -> Windows:
        """Return the hits that start before `stop` and cross none of the records' `bounds`.

        May raise `TooManyResultsError` if there are more than `capacity`, or if memory is short.
        """


class Reducer(Protocol):
    """A reducer scores every window and lists none. Several threads may call it at once."""

    chunk_letters: int  # a chunk should hold at most so many letters

    def reduce(self, reduction: Reduction, codes: Codes, spans: Spans, rows: int) -> Reduced:
        """Reduce each row's spans. May raise `TooManyResultsError` if memory is short."""

    def rows(self, form: RowForm, codes: Codes, spans: Spans, rows: int) -> NDArray[Any]:
        """Return what the form makes of the reduced rows. A reducer is given only one form."""


class EffectFilter(Protocol):
    def pairs(self, alleles: ChangedLetters) -> Integers:
        """Return in order every pair that makes a row or has an unpaired hit, and perhaps more.

        May raise `TooManyResultsError` if memory is short.
        """


class ScanBackend(Protocol):
    def effect_filter(self, rule: EffectRule) -> EffectFilter | None:
        """Prepare a filter that tries every pair, or return None if the finder is quicker."""

    def reducer(self, matrices: StrandMatrices) -> Reducer:
        """Prepare strand matrices whose sums lie within 2^61 of 0."""

    def finder(self, matrices: StrandMatrices, letters: int, threads: int) -> Finder:
        """Prepare the strand matrices for scanning, on so many threads.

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

    def tail_chances(self, shortfalls: Integers, tails: WantedTails) -> tuple[Reals, Positions]:
        """Return the chances that a random window falls short by less than 0, 1, 2 and so on.

        `shortfalls` is [column, base]. The motifs' chances lie end to end, within the bounds given.
        """

    def add_columns(
        self, chances: Reals, shortfalls: Integers, background: Reals, limit: int
    ) -> Reals:
        """Return the chance of each shortfall up to the limit, after so many more columns."""
