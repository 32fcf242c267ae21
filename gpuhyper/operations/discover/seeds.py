"""The seeds of motifs are the words that most sequences have in excess of the controls.

A word is plain, or has two halves of three letters with a gap between them, as a dimer's site does.
Its *name* is its number or, if both strands are searched, the lesser of its two strands' numbers.
"""

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from gpuhyper.core.alphabet import Codes
from gpuhyper.core.arrays import Integers, Positions, highest
from gpuhyper.core.stopping import stop_if_asked
from gpuhyper.enriching.words import (
    BLANK,
    LONGEST_WORD,
    Words,
    bases_of,
    reverse_complements,
    words_of,
)
from gpuhyper.jit.choice import compiled
from gpuhyper.operations.discover.samples import Bar, Sample

HALF = 3
SEEDS = 16  # twice as many take a fifth longer, and recover no more planted motifs

_SIZES, _GAPS = range(5, 9), range(1, 13)
_GAPPED_SEEDS = 4
_NO_WORD = np.uint16(0xFFFF)  # it hides only CCCCCCCC on one strand, for which CCCCCCC is a seed
_COUNT_BITS = (1 << 32) - 1


class _Names(NamedTuple):
    """The name of the word of one shape at each place. With a blank, it is past all real names."""

    names: Words
    size: int
    gap: int = 0


def _count_rows(names: Words, starts: Positions, stops: Positions, tallies: Integers) -> None:
    """Count the rows that have each name. A tally has the last such row above its count."""
    for row in range(len(starts)):
        in_row, stamp = names[starts[row] : stops[row]], (row + 1) << 32
        for at in range(len(in_row)):
            name = in_row[at]
            if name < len(tallies):
                tally = tallies[name]
                tallies[name] = stamp | ((tally & _COUNT_BITS) + (tally < stamp))


class _Seeder:
    """A seeder counts the words of a sample, with all its controls or with the first few."""

    def __init__(self, letters: Codes, bar: Bar, strands: int, is_compiled: bool) -> None:
        self._bar, self._strands, (self._words, self._room) = bar, strands, words_of(letters)
        self._opposites = reverse_complements(LONGEST_WORD).take(self._words)
        self._count = compiled(_count_rows) if is_compiled else _count_rows

    def _numbers(self, size: int, sample: Sample) -> tuple[Words, Words]:
        """Return the numbers of the plain words, as they read on each strand."""
        own = slice(len(sample.letters))
        blanks = (self._room[own] < size) * _NO_WORD
        opposites = self._opposites[own] >> 2 * (LONGEST_WORD - size)
        return self._words[own] & 4**size - 1 | blanks, opposites | blanks

    def _named(self, plus: Words, minus: Words) -> Words:
        return np.minimum(plus, minus) if self._strands == 2 else plus

    def plain(self, size: int, sample: Sample) -> list[_Names]:
        return [_Names(self._named(*self._numbers(size, sample)), size)]

    def gapped(self, gaps: Iterable[int], sample: Sample) -> Iterator[_Names]:
        plus, minus = self._numbers(HALF, sample)
        later_plus, later_minus = plus << 2 * HALF, minus << 2 * HALF
        for gap in gaps:
            left, right = slice(-HALF - gap), slice(HALF + gap, None)
            names = self._named(plus[left] | later_plus[right], minus[right] | later_minus[left])
            yield _Names(names, 2 * HALF, gap)

    def _counts(self, shape: _Names, sample: Sample, rows: slice) -> Integers:
        starts, places = sample.starts[rows], sample.lengths[rows] - (shape.size + shape.gap - 1)
        tallies = np.zeros(min(4**shape.size, int(_NO_WORD)), np.int64)
        stop_if_asked()
        self._count(shape.names, starts, starts + np.maximum(places, 0), tallies)
        return tallies & _COUNT_BITS

    def best(self, sample: Sample, shapes: Iterable[_Names], count: int) -> Iterator[Integers]:
        """Yield the best words of these shapes, which are of one size."""
        counted = [
            (shape.size, shape.gap, *(self._counts(shape, sample, side) for side in sample.sides))
            for shape in shapes
        ]
        if not counted:
            return
        sizes, gaps, *sides = zip(*counted, strict=True)
        found, control_found = map(np.concatenate, sides)
        some = np.flatnonzero(found * sample.controls > control_found * sample.sequences)
        separations = sample.evidence(found[some], control_found[some], self._bar)
        for number in some[highest(separations, min(count, int((separations > 0).sum())))]:
            gap = gaps[number // 4 ** sizes[0]]
            yield np.insert(bases_of(number, sizes[0]), HALF, np.full(gap, BLANK))


def seed_words(
    sample: Sample, fewer: Sample, bar: Bar, widest: int, strands: int, is_compiled: bool
) -> list[Integers]:
    """Return the bases of the best words, with a blank in each place of a gap.

    Words with a gap are short and of many shapes, so they are counted with `fewer` controls.
    """
    seeder = _Seeder(sample.letters, bar, strands, is_compiled)
    sizes = sorted({min(size, widest) for size in _SIZES})
    gaps = [gap for gap in _GAPS if 2 * HALF + gap <= widest]
    gapped = list(seeder.best(fewer, seeder.gapped(gaps, fewer), _GAPPED_SEEDS))
    count = (SEEDS - len(gapped)) // len(sizes)
    plain = (seeder.best(sample, seeder.plain(size, sample), count) for size in sizes)
    return [*chain.from_iterable(plain), *gapped]
