"""Work out what each variant changes, in a way that does not depend on how it was spelled."""

from collections.abc import Sequence
from itertools import compress, count
from operator import ne
from typing import Any, NamedTuple

import numpy as np

from gpuhyper.core.alphabet import CODE_BITS, KIND_144THS, MISMATCH_KINDS, codes_of
from gpuhyper.core.arrays import Integers, Positions, bounds_of
from gpuhyper.io.regions import Genome
from gpuhyper.model.variants import NO_LETTERS, Variant

KINDS = (*MISMATCH_KINDS, "insertion", "deletion", "complex")
LONGEST_CHANGE = 100_000

_INSERTION, _DELETION, _COMPLEX = range(3, 6)
# A substitution has a class if all the pairs of bases that differ have the same.
_CAN_DIFFER = KIND_144THS[:, :, 1:] > 0
_SUBSTITUTIONS = np.where(_CAN_DIFFER.sum(axis=2) == 1, _CAN_DIFFER.argmax(axis=2), _COMPLEX)
_FIRST_LOOK = 32  # letters along a repeat, beyond which few indels slide


class Changes(NamedTuple):
    """In each, the genome's letters from its start to its end give way to new ones."""

    starts: Positions
    ends: Positions
    new_letters: list[str]
    kinds: Integers
    lefts: Integers  # how far an insertion or a deletion can slide along a repeat
    rights: Integers

    @property
    def sizes(self) -> Integers:
        """Return the changed letters of both alleles, with their repeat, as [change, allele]."""
        new_sizes = np.fromiter(map(len, self.new_letters), np.int64)
        slides = self.lefts + self.rights
        return np.column_stack([self.ends - self.starts + slides, new_sizes + slides])

    def only(self, rows: Integers) -> "Changes":
        new_letters = [self.new_letters[row] for row in rows.tolist()]
        starts, ends, _, kinds, lefts, rights = self
        return Changes(
            starts[rows], ends[rows], new_letters, kinds[rows], lefts[rows], rights[rows]
        )


def _shared(first: Any, second: Any) -> int:
    """Return how many letters the two start with alike."""
    return next(compress(count(), map(ne, first, second)), min(len(first), len(second)))


def _trimmed(variant: Variant) -> tuple[int, str, str]:
    """Return the start and the alleles without the letters that they share at both ends."""
    ref, alt = variant.ref.upper().replace("U", "T"), variant.alt.upper().replace("U", "T")
    if NO_LETTERS in (ref, alt):
        return variant.position + (ref == NO_LETTERS), ref.strip(NO_LETTERS), alt.strip(NO_LETTERS)
    if ref[0] != alt[0] and ref[-1] != alt[-1]:
        return variant.position, ref, alt
    shared = _shared(ref, alt)
    start, ref, alt = variant.position + shared, ref[shared:], alt[shared:]
    shared = _shared(ref[::-1], alt[::-1])
    return start, ref[: len(ref) - shared], alt[: len(alt) - shared]


def changes_of(variants: Sequence[Variant], genome: Genome) -> Changes:
    """Return the changes of one or more variants that fit the genome."""
    starts, old, new = zip(*map(_trimmed, variants), strict=True)
    old_sizes, new_sizes = (np.fromiter(map(len, texts), np.int64) for texts in (old, new))
    kinds = np.select([old_sizes == 0, new_sizes == 0], [_INSERTION, _DELETION], _COMPLEX)
    single = np.flatnonzero((old_sizes == 1) & (new_sizes == 1))
    old_codes = codes_of("".join(old))[bounds_of(old_sizes)[single]]
    kinds[single] = _SUBSTITUTIONS[old_codes, codes_of("".join(new))[bounds_of(new_sizes)[single]]]
    lefts, rights = np.zeros((2, len(variants)), np.int64)
    changes = Changes(np.array(starts), old_sizes + starts, list(new), kinds, lefts, rights)
    indels = np.flatnonzero((old_sizes == 0) != (new_sizes == 0)).tolist()
    units = {row: codes_of(old[row] or new[row]).tobytes() for row in indels}
    _slide(changes, units, [variant.sequence for variant in variants], genome, _FIRST_LOOK)
    return changes


def _slide(
    changes: Changes, units: dict[int, bytes], names: list[str], genome: Genome, look: int
) -> None:
    """Fill in how far the letters that are inserted or deleted in these rows can slide."""
    if not (rows := list(units)):
        return
    starts, ends, sequences = changes.starts[rows], changes.ends[rows], [names[row] for row in rows]
    lows = np.maximum(starts - look, 0)
    highs = np.minimum(ends + look, [genome.lengths[name] for name in sequences])
    text = (genome.fetch_many(sequences, lows, highs) & CODE_BITS).tobytes()
    bounds = bounds_of(highs - lows)
    firsts, stops = bounds[:-1], bounds[1:]
    places = np.column_stack([firsts, firsts + starts - lows, stops + ends - highs, stops])
    for row, (low, start, end, high) in zip(rows, places.tolist(), strict=True):
        unit, before, after = units[row], text[low:start][::-1], text[end:high]
        left, right = _shared(unit[::-1] + before, before), _shared(unit + after, after)
        changes.lefts[row], changes.rights[row] = left, right
        if max(left, right) == look <= LONGEST_CHANGE:
            _slide(changes, {row: unit}, names, genome, 16 * look)
