"""Lay strand matrices out with one in each lane, so that a row of a table serves a whole group.

A lane holds the sum's excess over the matrix's worst, in the largest unit that loses nothing, plus
1. So 0 stands for no window, and most matrices fit 16 bits; the others get wider lanes.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpuhyper.backends.protocol.windows import Spans, StrandMatrices
from gpuhyper.core.alphabet import Codes
from gpuhyper.core.arrays import Integers, Positions, bounds_of, spans

BASES_PER_KEY = 3

_LANE_TYPES = np.uint16, np.uint32, np.int64
_LARGEST_EXCESS = [(1 << 16) - 2, (1 << 32) - 2]


class LaneTables(NamedTuple):
    """Lookup tables for groups of strand matrices of about one width, with lanes of one type."""

    key_letters: int  # several bases, or else one of all 16 letters
    tables: NDArray[Any]  # [lookup, key, lane]
    bounds: Positions  # of each group's lookups
    # The rest are [group, lane].
    matrices: Integers  # -1 in a spare lane
    widths: NDArray[Any]
    limits: NDArray[Any]  # a lane above this is a hit
    units: Integers
    offsets: Integers  # the sum is the offset plus the unit times the lane


def lane_tables(
    matrices: StrandMatrices, is_by_letter: bool, lanes_of: Callable[[np.dtype[Any]], int]
) -> Iterator[LaneTables]:
    """Yield the tables for each type of lane that is needed, with `lanes_of` it to a group."""
    cells, firsts = (
        matrices.cells[: 16 if is_by_letter else 4].astype(np.int64),
        matrices.bounds[:-1],
    )
    widths, worst = np.diff(matrices.bounds), cells.min(axis=0)
    units = np.maximum(np.gcd.reduceat(np.gcd.reduce(cells - worst, axis=0), firsts), 1)
    excesses = (cells - worst) // np.repeat(units, widths)
    highest = np.add.reduceat(excesses.max(axis=0), firsts)
    offsets = np.add.reduceat(worst, firsts) - units
    limits = np.clip((matrices.thresholds - offsets - 1) // units, 0, highest + 1)
    columns = np.vstack([excesses.T, np.zeros(len(cells), np.int64)])  # the last adds nothing
    key_letters = 1 if is_by_letter else BASES_PER_KEY
    types = np.searchsorted(_LARGEST_EXCESS, highest)
    for number in np.unique(types).tolist():
        dtype, chosen = np.dtype(_LANE_TYPES[number]), np.flatnonzero(types == number)
        chosen = chosen[np.argsort(-widths[chosen], kind="stable")]
        spare = -len(chosen) % lanes_of(dtype)
        members = np.pad(chosen, (0, spare), "edge").reshape(-1, lanes_of(dtype))
        bounds = bounds_of(-(-widths[members[:, 0]] // key_letters))
        tables = np.empty((bounds[-1], len(cells) ** key_letters, members.shape[1]), dtype)
        for group, first, stop in zip(members, bounds, bounds[1:], strict=False):
            places = np.arange((stop - first) * key_letters)[:, None]
            terms = columns[np.where(places < widths[group], firsts[group] + places, -1)]
            tables[first:stop] = _by_key(terms.swapaxes(1, 2).astype(dtype), key_letters)
            tables[first] += 1
        yield LaneTables(
            key_letters,
            tables,
            bounds,
            np.pad(chosen, (0, spare), constant_values=-1).reshape(members.shape),
            widths[members].astype(dtype),
            limits[members].astype(dtype),
            units[members],
            offsets[members],
        )


def _by_key(terms: NDArray[Any], key_letters: int) -> NDArray[Any]:
    """Turn [column, letter, lane] into [lookup, key, lane]; the first letter is the lowest."""
    sums = terms[::key_letters]
    for column in range(1, key_letters):
        sums = terms[column::key_letters, :, None] + sums[:, None]
        sums = sums.reshape(len(sums), -1, terms.shape[2])
    return sums


def keys_of(codes: Codes, is_by_letter: bool, padding: int) -> Codes:
    """Return the key that starts at each letter, and so many more."""
    padded = np.zeros(len(codes) + padding + BASES_PER_KEY - 1, np.uint8)
    padded[: len(codes)] = codes
    if is_by_letter:
        return padded
    padded &= 3
    return padded[:-2] + 4 * padded[1:-1] + 16 * padded[2:]


def by_ambiguity(codes: Codes, given: Spans, widest: int, longest: int) -> tuple[Spans, Spans]:
    """Cut spans to at most `longest` windows: those of plain bases, and those that may not be."""
    has_long = (given.stops - given.starts).max(initial=0) > longest
    if not has_long and codes.max(initial=0) <= 3:
        return given, given.only(np.zeros_like(given.starts, bool))
    ambiguous = np.flatnonzero(codes > 3)
    is_first = np.diff(ambiguous, prepend=-widest - 1) > widest
    lows, highs = ambiguous[is_first] - widest + 1, ambiguous[np.roll(is_first, -1)] + 1
    cuts = edges = np.column_stack([lows, highs]).ravel()
    if has_long:
        cuts = np.union1d(edges, np.arange(0, len(codes), longest))
    firsts = cuts.searchsorted(given.starts, "right")
    counts = cuts.searchsorted(given.stops) - firsts + 1
    owners, between = np.repeat(np.arange(len(counts)), counts), spans(firsts, counts)
    cuts = np.concatenate([[0], cuts, [len(codes)]])
    starts = np.maximum(cuts[between], given.starts[owners])
    stops = np.minimum(cuts[between + 1], given.stops[owners])
    every = Spans(starts, stops, given.ends[owners], given.rows[owners])
    is_plain = edges.searchsorted(starts, "right") % 2 == 0
    return every.only(is_plain), every.only(~is_plain)
