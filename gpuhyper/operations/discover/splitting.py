"""Part the sets at random: one sample to find motifs in, and one that is held back to test them."""

from typing import NamedTuple

import numpy as np

from gpuhyper.core.arrays import Integers
from gpuhyper.core.errors import note
from gpuhyper.enriching.comparison import MatchedSets
from gpuhyper.enriching.sets import SequenceSet

FEWEST_TO_HOLD_BACK = 40  # of the sequences, and of the controls

_HELD_BACK = 1 / 3
# More would slow every round and hardly sharpen a motif or its test.
_MOST_SEARCHED_LETTERS, _MOST_SEARCHED_ROWS = 2_000_000, 20_000
_MOST_CONTROLS = 2  # that are searched, for each sequence
_MOST_TESTED_LETTERS = 3_000_000  # of each set


class Subsets(NamedTuple):
    sequences: SequenceSet
    controls: SequenceSet | None  # or else shuffles

    @property
    def letters(self) -> int:
        return sum(
            int(side.lengths.sum()) for side in (self.sequences, self.controls or self.sequences)
        )


def _parted(
    given: SequenceSet, order: Integers, searched: int, noun: str
) -> tuple[SequenceSet, SequenceSet]:
    rest = order[searched:]
    tested = rest[given.lengths[rest].cumsum() <= _MOST_TESTED_LETTERS]
    if len(tested) < len(rest):
        note(
            f"a random {searched + len(tested):,} of the {given.size:,} {noun} are used, as enough"
        )
    return given.only(order[:searched]), given.only(tested)


def searched_and_held_back(sets: MatchedSets, random: np.random.Generator) -> list[Subsets]:
    """Return both pairs of subsets in random order, or only the first if none can be held back."""
    sequences = sets.sequences.kept
    controls = sets.controls.kept if sets.controls.shuffle_seeds is None else None
    if min(sequences.size, (controls or sequences).size) < FEWEST_TO_HOLD_BACK:
        some = controls and controls.only(random.permutation(controls.size)[:_MOST_SEARCHED_ROWS])
        return [
            Subsets(sequences.only(random.permutation(sequences.size)[:_MOST_SEARCHED_ROWS]), some)
        ]
    order = random.permutation(sequences.size)
    fitting = int(sequences.lengths[order].cumsum().searchsorted(_MOST_SEARCHED_LETTERS)) + 1
    searched = min(int(sequences.size * (1 - _HELD_BACK)), fitting, _MOST_SEARCHED_ROWS)
    first, second = _parted(sequences, order, searched, "sequences")
    if controls is None:
        return [Subsets(first, None), Subsets(second, None)]
    count = min(int(controls.size * (1 - _HELD_BACK)), _MOST_CONTROLS * searched)
    return list(
        map(
            Subsets,
            (first, second),
            _parted(controls, random.permutation(controls.size), count, "controls"),
        )
    )
