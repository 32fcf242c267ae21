"""Shuffle sequences so that each keeps its count of every dinucleotide.

A sequence is a walk on the graph of its letters. Following Kandel and others (1996), a random tree
of last exits and a random order of the other exits give each such walk the same chance.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from gpuhyper.core.alphabet import CODE_BITS, MASKED, Codes
from gpuhyper.core.arrays import Integers
from gpuhyper.enriching.sets import SequenceSet
from gpuhyper.jit.choice import BreakEven, compiled, compiled_code_pays

_COMPILED_FROM_LETTERS = BreakEven(cold=200_000, warm=0)
_SYMBOLS = 2 * MASKED
# Lehmer's generator gives the same numbers in Python and in 64 bits.
_MODULUS, _MULTIPLIER = (1 << 31) - 1, 48_271


def _shuffle(
    source: Codes, target: Codes, tasks: Integers, exits: Codes, notes: NDArray[np.uint32]
) -> None:
    """Do each task, a row of its starts in the source and the target, its length and its seed.

    `exits` has room for the longest, and `notes` has four rows to work in.
    """
    firsts, stops, last_exits, is_in_tree = notes[0], notes[1], notes[2], notes[3]
    for task in range(len(tasks)):
        start, place, length, state = tasks[task, 0], tasks[task, 1], tasks[task, 2], tasks[task, 3]
        codes, shuffled = source[start : start + length], target[place : place + length]
        for letter in range(_SYMBOLS):
            firsts[letter] = is_in_tree[letter] = 0
        for at in range(len(codes) - 1):
            firsts[codes[at]] += 1
        total = 0
        for letter in range(_SYMBOLS):
            stops[letter], total = total, total + firsts[letter]
            firsts[letter] = stops[letter]
        for at in range(len(codes) - 1):
            exits[stops[codes[at]]] = codes[at + 1]
            stops[codes[at]] += 1
        is_in_tree[codes[len(codes) - 1]] = 1
        for origin in range(_SYMBOLS):  # Wilson's walks, whose loops are erased by later exits
            if firsts[origin] == stops[origin]:
                continue
            letter = origin
            while not is_in_tree[letter]:
                state = state * _MULTIPLIER % _MODULUS
                last_exits[letter] = firsts[letter] + (
                    state * (stops[letter] - firsts[letter]) >> 31
                )
                letter = int(exits[last_exits[letter]])
            letter = origin
            while not is_in_tree[letter]:
                is_in_tree[letter], at, last = 1, last_exits[letter], stops[letter] - 1
                exits[at], exits[last] = exits[last], exits[at]
                stops[letter], letter = last, int(exits[last])
        for letter in range(_SYMBOLS):
            for last in range(firsts[letter] + 1, stops[letter]):
                state = state * _MULTIPLIER % _MODULUS
                at = firsts[letter] + (state * (last + 1 - firsts[letter]) >> 31)
                exits[at], exits[last] = exits[last], exits[at]
        shuffled[0] = code = codes[0]
        for at in range(len(codes) - 1):
            taken = firsts[code]
            firsts[code] = taken + 1
            shuffled[at + 1] = code = exits[taken]


def shuffle_into(target: Codes, source: Codes, tasks: Integers, is_compiled: bool) -> None:
    """Shuffle parts of the source into the target. `tasks` is as for `_shuffle`."""
    exits, notes = np.empty(tasks[:, 2].max(), np.uint8), np.zeros((4, _SYMBOLS), np.uint32)
    (compiled(_shuffle) if is_compiled else _shuffle)(source, target, tasks, exits, notes)


def shuffles_of(
    sequences: SequenceSet, seeds: Integers, skip_masked: bool, backend: str
) -> Iterator[Codes]:
    """Yield a shuffle for each of the `seeds`, [sequence, shuffle], from `shuffle_seeds`."""
    copies = seeds.shape[1]
    letters = int(sequences.lengths.sum()) * copies
    is_compiled = compiled_code_pays(letters, _COMPILED_FROM_LETTERS, backend)
    tasks = np.zeros((copies, 4), np.int64)
    for marked, states in zip(sequences.each(), seeds, strict=True):
        shuffled = np.empty((copies, len(marked)), np.uint8)
        tasks[:, 1], tasks[:, 2], tasks[:, 3] = np.arange(copies) * len(marked), len(marked), states
        codes = marked & (CODE_BITS | MASKED * skip_masked)
        shuffle_into(shuffled.ravel(), codes, tasks, is_compiled)
        yield from shuffled


def shuffle_seeds(random: np.random.Generator, sequences: int, copies: int) -> Integers:
    return random.integers(1, _MODULUS, (sequences, copies))
