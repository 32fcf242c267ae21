"""Keep each curve's highest steps in a list. Of equal heights, the earliest comes first."""

import numpy as np

from gpuhyper.backends.protocol.correlate import LetterPairs, PeakLists, sorted_peaks
from gpuhyper.backends.spectra import NO_PEAK, LagRows, StepRanges
from gpuhyper.backends.standard_scores import Chance, standard_height
from gpuhyper.core.arrays import Integers, Reals
from gpuhyper.jit.compiler import inlined, kernel
from gpuhyper.jit.simd import get, put

_INSERTIONS_PER_CALL = 1 << 27  # at worst; so that Ctrl-C is soon heard


@inlined
def insert_peak(lists: PeakLists, pair: int, step: int, height: int) -> int:
    """Insert a peak that is higher than the list's last, and return the new last's height."""
    steps, heights = lists
    best, last = pair * steps.shape[2], (pair + 1) * steps.shape[2] - 1
    rank = last
    while rank > best and get(heights, rank - 1) < height:
        put(heights, rank, get(heights, rank - 1))
        put(steps, rank, get(steps, rank - 1))
        rank -= 1
    put(heights, rank, height)
    put(steps, rank, step)
    return get(heights, last)


@kernel
def _insert_all(values: Reals, stretches: StepRanges, lists: PeakLists) -> None:
    for pair in range(len(stretches.firsts)):
        lowest, origin = NO_PEAK, stretches.places[pair] - stretches.firsts[pair]
        for step in range(stretches.firsts[pair], stretches.stops[pair]):
            if get(values, origin + step) > lowest:
                lowest = insert_peak(lists, pair, step, int(get(values, origin + step)))


_standard_height = inlined(standard_height)


@kernel
def _standardise(
    values: Reals, stretches: StepRanges, rows: LagRows, y_lengths: Integers, chance: Chance
) -> None:
    for pair in range(len(stretches.firsts)):
        row, which = divmod(pair, len(y_lengths))
        mean, scale, length = chance.means[row, which], chance.scales[row, which], y_lengths[which]
        low, high, first = rows.lows[row], rows.highs[row], stretches.places[pair]
        shift = rows.starts[row] + stretches.firsts[pair] - first
        for at in range(first, stretches.places[pair + 1]):
            overlap = min(at + shift + length, high) - max(at + shift, low)
            put(values, at, _standard_height(int(get(values, at)), overlap, mean, scale))


def pick_peaks(pairs: LetterPairs, curves: Reals, count: int, chance: Chance | None) -> PeakLists:
    """Read the lists off whole curves. A few peaks are inserted as they come, and many sorted."""
    stretches = pairs.stretches
    if chance is not None:
        _standardise(curves, stretches, pairs.rows, pairs.ys.lengths, chance)
    if count > 1 and count * len(curves) > _INSERTIONS_PER_CALL:
        return sorted_peaks(pairs, np.split(curves, stretches.places[1:-1]), count, None)
    lists = PeakLists.empty(pairs, count)
    _insert_all(curves, stretches, lists)
    return lists
