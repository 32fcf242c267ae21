"""Find the sequences that are mostly copies of earlier ones, shifted or on the other strand too.

A sample of each sequence's words of 24 letters stands for it. A word's own middle decides whether
it is taken, so copies have the same sample.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpuhyper.core.alphabet import CODE_BITS, Codes, reverse_complement
from gpuhyper.core.arrays import Integers, Positions
from gpuhyper.enriching.sets import SequenceSet
from gpuhyper.enriching.words import (
    LONGEST_WORD,
    reverse_complements,
    row_ranges,
    spaced,
    spaced_starts,
    words_of,
)

_LETTERS_AT_A_TIME = 1 << 21
_FEWEST_SHARED = 4  # words, so that one site of a wide motif makes no copy


class Copies(NamedTuple):
    is_copy: NDArray[np.bool_]
    overlap: float  # the share of the other sequences' long words that an earlier one has too


def _sampled_words(letters: Codes) -> tuple[Integers, Positions]:
    """Return an eighth of the long words, each as its lesser strand, and their places."""
    (words, sizes), opposites = words_of(letters), reverse_complements(LONGEST_WORD)
    scrambled = np.minimum(np.arange(len(opposites)), opposites) * 40_503 & 0xFFFF
    places = np.flatnonzero((scrambled < 1 << 13)[words[LONGEST_WORD:-LONGEST_WORD]])
    thirds = places[:, None] + LONGEST_WORD * np.arange(3)
    thirds = thirds[(sizes[thirds] == LONGEST_WORD).all(axis=1)]
    weights = 1 << 2 * LONGEST_WORD * np.arange(3)
    strands = words[thirds] @ weights, opposites[words[thirds]] @ weights[::-1]
    return np.minimum(*strands), thirds[:, 0]


def _shared_words(sequences: SequenceSet) -> tuple[Integers, Integers]:
    """Count each sequence's sampled words that an earlier one has too, and all its words."""
    found, owners = [], []
    for rows in row_ranges(spaced_starts(sequences.lengths, 1), _LETTERS_AT_A_TIME):
        some = sequences.only(np.asarray(rows))
        words, places = _sampled_words(spaced(some.each(), 1, CODE_BITS))
        found.append(words)
        owners.append(rows.start - 1 + spaced_starts(some.lengths, 1).searchsorted(places, "right"))
    order = np.argsort(words := np.concatenate(found), kind="stable")
    is_seen, owner = np.diff(words[order], prepend=-1) == 0, np.concatenate(owners)[order]
    # A word counts once in a sequence, so that a shared simple repeat makes no copy.
    is_counted = ~is_seen | (np.diff(owner, prepend=-1) != 0)
    shared, distinct = (
        np.bincount(owner[counts], minlength=sequences.size)
        for counts in (is_counted & is_seen, is_counted)
    )
    return shared, distinct


def find_copies(sequences: SequenceSet) -> Copies:
    """A sequence is a copy if earlier ones hold all of it, or over half of its long words."""
    plain = (codes & CODE_BITS for codes in sequences.each())
    keys = [hash(min(codes.tobytes(), reverse_complement(codes).tobytes())) for codes in plain]
    is_copy = np.ones(sequences.size, bool)
    is_copy[np.unique(keys, return_index=True)[1]] = False
    shared, distinct = _shared_words(sequences)
    is_copy |= (2 * shared > distinct) & (shared >= _FEWEST_SHARED)
    return Copies(is_copy, shared[~is_copy].sum() / max(distinct[~is_copy].sum(), 1))
