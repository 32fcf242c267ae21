"""The seeds of motifs are the words that most sequences have in excess of the controls.

A word has a head of three letters, then any gap, as between the halves of a dimer, and a tail.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from gpuhyper.core.alphabet import Codes
from gpuhyper.core.arrays import Integers, Positions, highest
from gpuhyper.core.stopping import stop_if_asked
from gpuhyper.enriching.words import BLANK, Words, bases_of, reverse_complements, words_of
from gpuhyper.jit.choice import compiled
from gpuhyper.operations.discover.samples import Bar, Sample

HEAD = 3
SEEDS = 16  # twice as many take a fifth longer, and recover no more planted motifs

_SIZES, _GAPS = range(5, 9), range(1, 13)  # of plain words; of those whose tail is like the head
_GAPPED_SEEDS = 4

Shape = tuple[int, int]  # a word's letters, and its gap


def _count_rows(
    words: Words,
    room: Codes,
    starts: Positions,
    size: int,
    gap: int,
    names: Words,
    last_rows: NDArray[np.int32],
    counts: NDArray[np.int32],
) -> None:
    """Count the rows that have each word, under its name. `last_rows` holds -1 at first."""
    step, tail, tail_mask = HEAD + gap, size - HEAD, 4 ** (size - HEAD) - 1
    for row in range(len(starts) - 1):
        heads, tails = words[starts[row] : starts[row + 1] - step], words[starts[row] + step :]
        head_room, tail_room = room[starts[row] :], room[starts[row] + step :]
        for at in range(len(heads)):
            if head_room[at] >= HEAD and tail_room[at] >= tail:
                name = names[heads[at] & 4**HEAD - 1 | (tails[at] & tail_mask) << 2 * HEAD]
                counts[name] += last_rows[name] != row
                last_rows[name] = row


class _Seeder:
    """A seeder counts the words of a sample, with all its controls or with the first few."""

    def __init__(self, letters: Codes, bar: Bar, strands: int, is_compiled: bool) -> None:
        self._bar, self._strands, self._words = bar, strands, words_of(letters)
        self._count = compiled(_count_rows) if is_compiled else _count_rows

    def _counts(self, starts: Positions, shape: Shape) -> NDArray[np.int32]:
        names = np.arange(4 ** shape[0], dtype=np.uint16)
        names = np.minimum(names, reverse_complements(shape[0])) if self._strands == 2 else names
        counts, last_rows = np.zeros(len(names), np.int32), np.full(len(names), -1, np.int32)
        stop_if_asked()
        self._count(*self._words, starts, *shape, names, last_rows, counts)
        return counts

    def best(self, sample: Sample, shapes: Sequence[Shape], count: int) -> Iterator[Integers]:
        """Yield the best words of these shapes, which are of one size."""
        found, control_found = (
            np.array([self._counts(starts, shape) for shape in shapes], np.int64).ravel()
            for starts in (sample.starts[: sample.sequences + 1], sample.starts[sample.sequences :])
        )
        some = np.flatnonzero(found * sample.controls > control_found * sample.sequences)
        separations = sample.evidence(found[some], control_found[some], self._bar)
        for number in some[highest(separations, min(count, int((separations > 0).sum())))]:
            size, gap = shapes[number * len(shapes) // len(found)]
            yield np.insert(bases_of(number, size), HEAD, np.full(gap, BLANK))


def seed_words(
    sample: Sample, fewer: Sample, bar: Bar, widest: int, strands: int, is_compiled: bool
) -> list[Integers]:
    """Return the bases of the best words, with a blank in each place of a gap.

    Words with a gap are short and of many shapes, so they are counted with `fewer` controls.
    """
    seeder = _Seeder(sample.letters, bar, strands, is_compiled)
    sizes = sorted({min(size, widest) for size in _SIZES})
    gapped = [(2 * HEAD, gap) for gap in _GAPS if 2 * HEAD + gap <= widest]
    seeds = list(seeder.best(fewer, gapped, _GAPPED_SEEDS))
    count = (SEEDS - len(seeds)) // len(sizes)
    return [word for size in sizes for word in seeder.best(sample, [(size, 0)], count)] + seeds
