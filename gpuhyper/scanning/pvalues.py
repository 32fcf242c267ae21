"""The exact distribution of each motif's whole-number scores gives its p-values."""

from collections.abc import Iterator, Sequence
from itertools import pairwise, starmap
from typing import NamedTuple

import numpy as np

from gpuhyper.backends.protocol.windows import WantedTails
from gpuhyper.backends.reference.scan import summed_chances
from gpuhyper.core.arrays import Integers, Positions, Reals, bounds_of, spans
from gpuhyper.core.stopping import stop_if_asked
from gpuhyper.execution.backend import Backend
from gpuhyper.execution.choice import Request
from gpuhyper.jit.choice import BreakEven, compiled_code_pays
from gpuhyper.model.motif import Motif

NEGLIGIBLE = 1e-305  # just above the subnormal numbers, which are slow
ROUNDING = 1 + 1e-12  # a p-value within this factor of a threshold meets it

# Sums this far below the others add at most about this share to any p-value.
_HOPELESS = 1e-25
_TRIM_FROM_WIDTH = 105
_FIRST_TRIM, _TRIM_EVERY = 110, 8  # columns
_GUESSED_BELOW = 0.01  # a higher p-value lies nearer the mean than the guess
_COMPILED_FROM_MOTIFS = BreakEven(cold=600, warm=60)
_USUAL_WIDTH = 20  # up to which a tail's time is mostly that of its calls
_CELLS_PER_CALL = 1 << 21  # columns times sums: a millisecond or two
_CELLS_PER_COLUMN = 500  # for what a column costs besides


class TailMethod(NamedTuple):
    """How the tails of the scores' distributions are worked out."""

    backend: Backend
    threads: int


BY_NUMPY = TailMethod(Backend("reference"), 1)


class Tails(NamedTuple):
    """A motif's chances[n] is the chance of a sum of at least its lowest + n. Its last is 0."""

    lowest: Integers
    chances: Reals  # with the motifs end to end
    bounds: Positions

    def places(self, sums: Integers) -> Positions:
        """Return where each motif's chance of such a sum is, or else the nearest one."""
        firsts = self.bounds[:-1]
        return np.minimum(firsts + np.maximum(sums - self.lowest, 0), self.bounds[1:] - 1)

    def first_within(self, pvalues: Reals) -> Integers:
        """Return the lowest sums with at most these p-values, allowing for floats' rounding."""
        is_above = self.chances > np.repeat(pvalues * ROUNDING, np.diff(self.bounds))
        ends = np.flatnonzero(~is_above)
        return self.lowest + ends[ends.searchsorted(self.bounds[:-1])] - self.bounds[:-1]

    def starting_at(self, lowest: Integers) -> "Tails":
        if not (lowest > self.lowest).any():
            return self
        firsts = self.places(lowest)
        sizes = self.bounds[1:] - firsts
        lowest = self.lowest + firsts - self.bounds[:-1]
        return Tails(lowest, self.chances[spans(firsts, sizes)], bounds_of(sizes))


def joined_tails(parts: Sequence[Tails]) -> Tails:
    if len(parts) == 1:
        return parts[0]
    lowest, chances, bounds = zip(*parts, strict=True)
    sizes = np.concatenate(list(map(np.diff, bounds)))
    return Tails(np.concatenate(lowest), np.concatenate(chances), bounds_of(sizes))


def tails_of(
    columns: Integers, bounds: Positions, backgrounds: Reals, pvalues: Reals, method: TailMethod
) -> Iterator[tuple[slice, Tails]]:
    """Yield some motifs' tails at a time, down to beyond each p-value, or whole where it is NaN.

    The motifs' `columns` lie end to end, and the bases' order is A, T, G, C.
    """
    by_base, firsts, widths = np.ascontiguousarray(columns.T), bounds[:-1], np.diff(bounds)
    tops = by_base.max(axis=0)
    shortfalls = np.ascontiguousarray(tops[:, None] - columns)
    shares = np.repeat(backgrounds, widths, axis=0)
    means = np.einsum("cb,cb->c", shortfalls, shares)
    variances = np.einsum("cb,cb->c", (shortfalls - means[:, None]) ** 2, shares)
    mean, variance, top, spread = (
        np.add.reduceat(values, firsts)
        for values in (means, variances, tops, tops - by_base.min(axis=0))
    )
    ceilings = np.where(np.isnan(pvalues), np.inf, 2 * pvalues)
    guesses = np.maximum(mean - 2.5 * variance**0.5, 0).astype(np.int64)
    limits = np.where(ceilings < 2 * _GUESSED_BELOW, guesses, spread)
    wanted = WantedTails(firsts, bounds[1:], np.array(backgrounds, order="C"), limits, ceilings)

    turns = np.cumsum(widths * (limits + _CELLS_PER_COLUMN)) // _CELLS_PER_CALL
    is_wide = widths > _TRIM_FROM_WIDTH
    cuts = np.flatnonzero((np.diff(turns) > 0) | is_wide[1:] | is_wide[:-1]) + 1
    for motifs in starmap(slice, pairwise([0, *cuts.tolist(), len(widths)])):
        some = wanted.only(motifs)
        tails = _tails(method, shortfalls, some, top[motifs])
        ends_early = tails.chances[tails.bounds[:-1]] <= some.ceilings
        if len(again := np.flatnonzero(ends_early & (some.limits < spread[motifs]))):
            whole = some._replace(limits=spread[motifs]).only(again)
            tails = _replaced(tails, again, _tails(method, shortfalls, whole, top[motifs][again]))
        starts = tails.bounds[:-1]
        tails.chances[starts[tails.chances[starts] <= some.ceilings]] = 1  # of the whole tails
        tails.chances[tails.chances < NEGLIGIBLE] = 0
        yield motifs, tails


def _replaced(tails: Tails, motifs: Integers, others: Tails) -> Tails:
    lowest, chances, bounds = joined_tails([tails, others])
    chosen = np.arange(len(tails.lowest))
    chosen[motifs] = len(chosen) + np.arange(len(motifs))
    sizes = np.diff(bounds)[chosen]
    return Tails(lowest[chosen], chances[spans(bounds[chosen], sizes)], bounds_of(sizes))


def _tails(method: TailMethod, shortfalls: Integers, wanted: WantedTails, tops: Integers) -> Tails:
    """Return the tails of one wide motif, or of some narrow ones, given their highest sums."""
    stop_if_asked()
    if (wanted.stops - wanted.firsts).max() > _TRIM_FROM_WIDTH:
        return _wide_tail(method.backend, shortfalls, wanted, int(tops[0]))
    # The totals run from the highest sum down, so the motifs too are worked out backwards.
    backwards = WantedTails._make(column[::-1].copy() for column in wanted)
    totals, ends = method.backend.scan.tail_chances(shortfalls, backwards)
    bounds = ends[-1] - ends[::-1]
    return Tails(tops - np.diff(bounds) + 2, totals[::-1].copy(), bounds)


def _wide_tail(backend: Backend, shortfalls: Integers, wanted: WantedTails, top: int) -> Tails:
    """Leave out the sums that are too unlikely to count, since they would be most of the work."""
    first, stop, background, limit, ceiling = (column[0] for column in wanted)
    masses = np.ones(1)
    trims = range(first + _FIRST_TRIM, stop + 1, _TRIM_EVERY)
    for start, end in pairwise(sorted({first, *trims, stop})):
        stop_if_asked()
        masses = backend.scan.add_columns(masses, shortfalls[start:end], background, int(limit))
        if end in trims:
            unused = int((masses > NEGLIGIBLE).argmax())
            masses = masses[unused : len(masses) - int((masses[::-1] > _HOPELESS).argmax())]
            top, limit = top - unused, limit - unused
    totals = summed_chances(masses, ceiling)
    return Tails(np.array([top - len(totals) + 2]), totals[::-1].copy(), bounds_of([len(totals)]))


def work_of(widths: Integers) -> Reals:
    """Return about how long each motif's tail takes, counted in those of a usual motif."""
    return np.maximum((widths / _USUAL_WIDTH) ** 2, 1)


def tail_method_for(request: Request, motifs: Sequence[Motif]) -> TailMethod:
    """Choose the compiled code on all threads where that repays its loading, and else NumPy."""
    widths = np.array([len(motif.matrix) for motif in motifs])
    if compiled_code_pays(work_of(widths).sum(), _COMPILED_FROM_MOTIFS, request.backend):
        return TailMethod(Backend("cpu"), request.thread_count)
    return BY_NUMPY
