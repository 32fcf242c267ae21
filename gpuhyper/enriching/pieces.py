"""Draw random pieces of a genome that are as long as some regions, and lie outside them."""

from collections.abc import Callable, Iterable

import numpy as np

from gpuhyper.core.arrays import Integers, Positions, bounds_of
from gpuhyper.core.errors import InputError, note
from gpuhyper.enriching.sets import SequenceSet
from gpuhyper.io.regions import Genome, interval_batches
from gpuhyper.model.batch import Batch
from gpuhyper.model.regions import Regions

PIECES_PER_REGION = 10

_MOST_UNKNOWN = 0.1  # of a piece's letters
_DRAWS = 20  # for a piece that has too many
_MOST_COVERAGE = 2  # more, and the pieces would repeat each other too much to count as so many

Spool = Callable[[Iterable[Batch]], SequenceSet]


def _gaps(genome: Genome, regions: Regions) -> tuple[list[str], Positions, Positions]:
    """Return the stretches between the regions, the longest first."""
    names, lengths = list(genome.lengths), np.fromiter(genome.lengths.values(), np.int64)
    parts = regions.merged_within(names, 0, lengths)
    bounds = parts.owners.searchsorted(np.arange(len(names) + 1))
    lows, highs = (
        np.insert(parts.ends, bounds[:-1], 0),
        np.insert(parts.starts, bounds[1:], lengths),
    )
    order = np.argsort(lows - highs, kind="stable")
    owners = np.arange(len(names)).repeat(np.diff(bounds) + 1)[order]
    return [names[at] for at in owners.tolist()], lows[order], highs[order]


def _random_places(
    gap_sizes: Integers, lengths: Integers, random: np.random.Generator
) -> tuple[Integers, Positions]:
    """Return a gap and a place in it for each length, with all that fit equally likely."""
    totals = bounds_of(gap_sizes + 1)
    low, high = np.zeros_like(lengths), np.searchsorted(-gap_sizes, -lengths, "right")
    picks = random.integers(totals[high] - high * lengths)  # the first n gaps have so many places
    while (high - low > 1).any():
        middle = (low + high) // 2
        is_later = totals[middle] - middle * lengths <= picks
        low, high = np.where(is_later, middle, low), np.where(is_later, high, middle)
    return low, picks - (totals[low] - low * lengths)


def _without_overlaps(starts: Positions, lengths: Integers) -> Integers:
    """Return the pieces that begin after the last one kept has ended, going from left to right."""
    kept, end, order = [], 0, np.argsort(starts, kind="stable")
    for number, start, length in np.column_stack([order, starts[order], lengths[order]]).tolist():
        if start >= end:
            kept.append(number)
            end = start + length
    return np.array(kept, np.int64)


def random_pieces(
    genome: Genome,
    regions: Regions,
    lengths: Integers,
    random: np.random.Generator,
    spool: Spool,
    may_overlap: bool,
) -> SequenceSet:
    """Return pieces of these lengths, several of each, outside the regions and mostly free of N."""
    names, lows, highs = _gaps(genome, regions)
    room = int((highs - lows).sum())
    copies = min(_MOST_COVERAGE * room // int(lengths.sum()), PIECES_PER_REGION)
    if copies < _MOST_COVERAGE:
        raise InputError(
            f"{regions.label}: the regions leave too little of the genome for controls "
            f"({room:,} letters); give controls, or give their sequences to have them shuffled"
        )
    wanted, pieces = np.tile(lengths[lengths <= highs[0] - lows[0]], copies), spool([])
    kept_offsets = np.zeros(0, np.int64)
    for _ in range(_DRAWS):
        if not len(wanted):
            break
        gaps, places = _random_places(highs - lows, wanted, random)
        offsets = bounds_of(highs - lows)[gaps] + places
        order = np.argsort(offsets, kind="stable")
        gaps, starts, wanted = gaps[order], (lows[gaps] + places)[order], wanted[order]
        drawn = spool(
            interval_batches(genome, [names[at] for at in gaps.tolist()], starts, starts + wanted)
        )
        is_known = drawn.unknown <= _MOST_UNKNOWN * wanted
        pieces, wanted = pieces.joined(drawn.only(is_known)), wanted[~is_known]
        kept_offsets = np.append(kept_offsets, offsets[order][is_known])
    room_for = f"{copies} control pieces for each region"
    if not may_overlap:
        pieces = pieces.only(_without_overlaps(kept_offsets, pieces.lengths))
        room_for = (
            f"{pieces.size:,} separate control pieces; for more, give the regions' sequences "
            "to have them shuffled"
        )
    if copies < PIECES_PER_REGION:
        note(f"the rest of the genome has room for only {room_for}")
    return pieces
