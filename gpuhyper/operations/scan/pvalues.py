"""The exact distribution of each motif's whole-number scores gives its p-values."""

import sys
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from gpuhyper.backends.protocol.scan import WantedTails
from gpuhyper.backends.reference.scan import (
    add_column,
    shortfall_chances,
    summed_chances,
    tail_chances,
)
from gpuhyper.core.arrays import Integers, Positions, Reals
from gpuhyper.core.stopping import stop_if_asked
from gpuhyper.execution.backend import Backend
from gpuhyper.execution.choice import Request
from gpuhyper.execution.threads import ordered_map
from gpuhyper.jit import why_no_compiler

NEGLIGIBLE = 1e-305  # just above the subnormal numbers, which are slow
ROUNDING = 1 + 1e-12  # a p-value within this factor of a threshold meets it

# Sums this far below the others add at most about this share to any p-value.
_HOPELESS = 1e-25
_TRIM_FROM_WIDTH = 105
_GUESSED_BELOW = 0.01  # a higher p-value lies nearer the mean than the guess
_COMPILED_FROM_MOTIFS = 600
_CELLS_PER_CALL = 1 << 21  # columns times sums: a millisecond or two
_CELLS_PER_COLUMN = 500  # for what a column costs besides


class Chances(NamedTuple):
    """This says how the distributions are worked out."""

    of_tails: Callable[[Integers, WantedTails], tuple[Reals, Positions]]  # `tail_chances`
    threads: int


BY_NUMPY = Chances(tail_chances, 1)


class Tail(NamedTuple):
    """chances[n] is the chance of a sum of at least lowest + n. The last is 0."""

    lowest: int
    chances: Reals

    def first_within(self, pvalue: float) -> int:
        """Return the lowest sum with at most this p-value, allowing for the rounding of floats."""
        within = self.chances[::-1].searchsorted(pvalue * ROUNDING, "right")
        return self.lowest + len(self.chances) - int(within)

    def starting_at(self, lowest: int) -> "Tail":
        skipped = min(max(lowest - self.lowest, 0), len(self.chances) - 1)
        return Tail(self.lowest + skipped, self.chances[skipped:].copy()) if skipped else self


def tails_of(
    columns: Integers,
    bounds: Positions,
    backgrounds: Reals,
    pvalues: Sequence[float | None],
    chances: Chances = BY_NUMPY,
) -> Iterator[Tail]:
    """Yield each motif's tail down to beyond its p-value, or all of it where that is None.

    The motifs' `columns` lie end to end, and the bases' order is A, T, G, C.
    """
    tops, firsts, widths = columns.max(axis=1), bounds[:-1], np.diff(bounds)
    shortfalls = np.ascontiguousarray(tops[:, None] - columns)
    shares = np.repeat(backgrounds, widths, axis=0)
    means = np.einsum("cb,cb->c", shortfalls, shares)
    variances = np.einsum("cb,cb->c", (shortfalls - means[:, None]) ** 2, shares)
    mean, variance, top, spread = (
        np.add.reduceat(values, firsts) for values in (means, variances, tops, shortfalls.max(1))
    )
    ceilings = np.array([np.inf if pvalue is None else 2 * pvalue for pvalue in pvalues])
    guesses = np.maximum(mean - 2.5 * variance**0.5, 0).astype(np.int64)
    limits = np.where(ceilings < 2 * _GUESSED_BELOW, guesses, spread)
    wanted = WantedTails(firsts, bounds[1:], np.array(backgrounds, order="C"), limits, ceilings)
    whole = wanted._replace(limits=spread)

    def work(_: None, motifs: Integers) -> list[Tail]:
        tails = _tails(chances, shortfalls, wanted.only(motifs), top[motifs])
        for at, motif in enumerate(motifs.tolist()):
            if tails[at].chances[0] <= ceilings[motif] and limits[motif] < spread[motif]:
                (tails[at],) = _tails(chances, shortfalls, whole.only([motif]), top[[motif]])
            if tails[at].chances[0] <= ceilings[motif]:  # so it is the whole tail
                tails[at].chances[0] = 1
        return tails

    turns = np.cumsum(widths * (limits + _CELLS_PER_COLUMN)) // _CELLS_PER_CALL
    is_wide = widths > _TRIM_FROM_WIDTH
    cuts = np.flatnonzero((np.diff(turns) > 0) | is_wide[1:] | is_wide[:-1]) + 1
    groups = np.split(np.arange(len(widths)), cuts)
    return chain.from_iterable(ordered_map(work, groups, [None] * chances.threads))


def _tails(
    chances: Chances, shortfalls: Integers, wanted: WantedTails, tops: Integers
) -> list[Tail]:
    """Return the tails of one wide motif, or of some narrow ones, given their highest sums."""
    if (wanted.stops - wanted.firsts).max() > _TRIM_FROM_WIDTH:
        first, stop, background, limit, ceiling = (column[0] for column in wanted)
        return [_wide_tail(shortfalls[first:stop], background, int(tops[0]), int(limit), ceiling)]
    totals, bounds = chances.of_tails(shortfalls, wanted)
    each = zip(pairwise(bounds.tolist()), tops.tolist(), strict=True)
    return [Tail(top - (b - a) + 2, totals[a:b][::-1]) for (a, b), top in each]


def _wide_tail(
    shortfalls: Integers, background: Reals, top: int, limit: int, ceiling: float
) -> Tail:
    """Leave out the sums that are too unlikely to count, since they would be most of the work."""
    masses = shortfall_chances(shortfalls[:_TRIM_FROM_WIDTH], background, limit)
    for column, steps in enumerate(shortfalls[_TRIM_FROM_WIDTH:].tolist(), _TRIM_FROM_WIDTH):
        stop_if_asked()
        masses = add_column(masses, steps, background.tolist(), limit)
        if column % 8 == 5:
            unused = int((masses > NEGLIGIBLE).argmax())
            masses = masses[unused : len(masses) - int((masses[::-1] > _HOPELESS).argmax())]
            top, limit = top - unused, limit - unused
    totals = summed_chances(masses, ceiling)
    return Tail(top - len(totals) + 2, totals[::-1])


def chances_for(request: Request, motifs: int) -> Chances:
    """Choose the compiled code on all threads where that repays its loading, and else NumPy."""
    least = _COMPILED_FROM_MOTIFS // (10 if "numba" in sys.modules else 1)
    if request.backend == "reference" or motifs < least or why_no_compiler():
        return BY_NUMPY
    return Chances(Backend("cpu").scan.tail_chances, request.thread_count)
