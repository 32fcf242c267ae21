"""The seeds of motifs are the words that most sequences have in excess of the controls.

A word is plain, or has two halves of three letters with a gap between them, as a dimer's site does.
Its *name* is its number or, if both strands are searched, the lesser of its two strands' numbers.
"""

from collections.abc import Iterable, Iterator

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


def _count_rows(names: Words, starts: Positions, tallies: Integers) -> None:
    """Count the rows that have each name. A tally has the last such row above its count."""
    for row in range(len(starts) - 1):
        in_row, stamp = names[starts[row] : starts[row + 1]], row + 1 << 32
        for at in range(len(in_row)):
            name = in_row[at]
            if name != _NO_WORD:
                tally = tallies[name]
                tallies[name] = stamp | (tally & _COUNT_BITS) + (tally < stamp)


class _Namer:
    """A namer gives the name of the word at each place, or `_NO_WORD` if it holds a blank."""

    def __init__(self, letters: Codes, strands: int) -> None:
        self._words, self._room = words_of(letters)
        self._opposites = reverse_complements(LONGEST_WORD).take(self._words)
        self._strands = strands

    def _numbers(self, size: int, letters: int) -> tuple[Words, Words]:
        """Return the plain words' numbers on each strand, among so many first letters."""
        blanks = (self._room[:letters] < size) * _NO_WORD
        opposites = self._opposites[:letters] >> 2 * (LONGEST_WORD - size)
        return self._words[:letters] & 4**size - 1 | blanks, opposites | blanks

    def _named(self, plus: Words, minus: Words) -> Words:
        return np.minimum(plus, minus) if self._strands == 2 else plus

    def plain(self, size: int) -> Words:
        return self._named(*self._numbers(size, len(self._words)))

    def gapped(self, gaps: Iterable[int], letters: int) -> Iterator[Words]:
        plus, minus = self._numbers(HALF, letters)
        # A blank half's low bits stay set, so that the whole word is blank.
        later_plus, later_minus = (half << 2 * HALF | (half == _NO_WORD) * _NO_WORD for half in (plus, minus))
        for step in (HALF + gap for gap in gaps):
            yield self._named(plus[:-step] | later_plus[step:], minus[step:] | later_minus[:-step])


def _best_words(
    each: Iterable[Words], size: int, count: int, sample: Sample, bar: Bar, is_compiled: bool
) -> Iterator[tuple[int, Integers]]:
    """Yield the bases of the best words in `each` array of names, after that array's number."""
    count_rows, rows = compiled(_count_rows) if is_compiled else _count_rows, []
    for names in each:
        stop_if_asked()
        for side in sample.sides:
            tallies = np.zeros(4**size, np.int64)
            count_rows(names, sample.starts[side.start : side.stop + 1], tallies)
            rows.append(tallies & _COUNT_BITS)
    found, control_found = np.array(rows[::2], int).ravel(), np.array(rows[1::2], int).ravel()
    some = np.flatnonzero(found * sample.controls > control_found * sample.sequences)
    separations = sample.evidence(found[some], control_found[some], bar)
    for number in some[highest(separations, min(count, int((separations > 0).sum())))]:
        yield number // 4**size, bases_of(number, size)


def seed_words(
    sample: Sample, fewer: Sample, bar: Bar, widest: int, strands: int, is_compiled: bool
) -> list[Integers]:
    """Return the bases of the best words, with a blank in each place of a gap.

    Words with a gap are short and of many shapes, so they are counted with `fewer` controls.
    """
    namer, gaps = _Namer(sample.letters, strands), _GAPS[: max(widest - 2 * HALF, 0)]
    names = namer.gapped(gaps, len(fewer.letters))
    gapped = [
        np.insert(bases, HALF, np.full(gaps[shape], BLANK))
        for shape, bases in _best_words(names, 2 * HALF, _GAPPED_SEEDS, fewer, bar, is_compiled)
    ]
    sizes = sorted({min(size, widest) for size in _SIZES})
    count = (SEEDS - len(gapped)) // len(sizes)
    return [
        bases
        for size in sizes
        for _, bases in _best_words([namer.plain(size)], size, count, sample, bar, is_compiled)
    ] + gapped
