"""Spell the CIGARs of alignments, and count their matches and their kinds of mismatch."""

from typing import NamedTuple

import numpy as np

from gpuhyper.backends.protocol.align import AlignedPairs, Pairs
from gpuhyper.core.alphabet import KIND_144THS, Codes
from gpuhyper.core.arrays import Integers, Positions
from gpuhyper.core.texts import Texts
from gpuhyper.jit.compiler import inlined, kernel
from gpuhyper.jit.simd import get, put
from gpuhyper.jit.words import get_word, loops_as_written, unsigned_quotient
from gpuhyper.model.pieces import Measures, Piece

_PAIR, _DELETION, _INSERTION, _SAME, _DIFFERENT, _ZERO = b"MDI=X0"
EIGHT_PAIRS = int.from_bytes(b"M" * 8)
_AMBIGUOUS_BITS = int.from_bytes(b"\x0c" * 8)
_KINDS = KIND_144THS.ravel()


class Traces(NamedTuple):
    """The paths of some pairs. One with no steps starts at 0 and 0."""

    scores: Integers
    x_starts: Positions
    y_starts: Positions
    firsts: Positions  # of each pair's steps, which are written backwards from its stop
    stops: Positions
    steps: Codes  # M, D or I for each column

    @classmethod
    def empty(cls, pairs: Pairs, scores: Integers) -> "Traces":
        stops = np.cumsum(pairs.x_lengths + pairs.y_lengths)
        x_starts, y_starts, firsts = np.empty((3, len(stops)), np.int64)
        return cls(scores, x_starts, y_starts, firsts, stops, np.empty(stops[-1], np.uint8))


class _MeasureColumns(NamedTuple):
    x_ends: Positions
    y_ends: Positions
    certain_matches: Integers
    kinds: Integers
    cigars: Codes
    bounds: Positions


@inlined
def finish_path(
    steps: Codes, first: int, stop: int, i: int, j: int, frees: tuple[bool, bool]
) -> tuple[int, int, int]:
    """Put the gaps that are not free before a path from (i, j). Returns its new first, i and j."""
    while j and not frees[1]:
        first, j = first - 1, j - 1
        put(steps, first, _INSERTION)
    while i and not frees[0]:
        first, i = first - 1, i - 1
        put(steps, first, _DELETION)
    return first, i * (first < stop), j * (first < stop)


@inlined
def unlike_bases(x_word: int, y_word: int) -> int:
    """Return a word whose bytes are 0 where both have the same plain base."""
    return x_word ^ y_word | x_word & _AMBIGUOUS_BITS


@inlined
def measure(
    x: Codes, y: Codes, steps: Codes, kinds: Integers, cigar: Codes
) -> tuple[int, int, int, int]:
    """Return the letters used of x and of y, the certain matches, and the CIGAR's length."""
    i = j = at = size = matches = 0
    while at < len(steps):
        operation, first = get(steps, at), at
        if operation == _PAIR:
            is_same = get(x, i) == get(y, j)
            while at + 8 <= len(steps) and get_word(steps, at) == EIGHT_PAIRS:
                if unlike_bases(get_word(x, i), get_word(y, j)):
                    break
                i, j, at, matches = i + 8, j + 8, at + 8, matches + 8
            while (
                at < len(steps) and get(steps, at) == _PAIR and (get(x, i) == get(y, j)) == is_same
            ):
                a, b = get(x, i), get(y, j)
                if is_same and a < 4:
                    matches += 1
                else:
                    for kind in range(4):
                        put(kinds, kind, get(kinds, kind) + get(_KINDS, 64 * a + 4 * b + kind))
                i, j, at = i + 1, j + 1, at + 1
            operation = _SAME if is_same else _DIFFERENT
        else:
            while at < len(steps) and get(steps, at) == operation:
                i, j, at = i + (operation == _DELETION), j + (operation == _INSERTION), at + 1
        run, digits, power = at - first, 1, 10
        while power <= run:
            digits, power = digits + 1, 10 * power
        for place in range(size + digits - 1, size - 1, -1):
            put(cigar, place, _ZERO + run - 10 * unsigned_quotient(run, 10))
            run = unsigned_quotient(run, 10)
        put(cigar, size + digits, operation)
        size += digits + 1
    put(kinds, 0, get(kinds, 0) + 144 * matches)
    return i, j, matches, size


@kernel
def _measure_all(pairs: Pairs, traces: Traces, measures: _MeasureColumns) -> None:
    loops_as_written()
    for pair in range(len(traces.scores)):
        i, j, size = get(traces.x_starts, pair), get(traces.y_starts, pair), measures.bounds[pair]
        x, y = pairs.x_codes[pairs.x_starts[pair] + i :], pairs.y_codes[pairs.y_starts[pair] + j :]
        steps = traces.steps[traces.firsts[pair] : traces.stops[pair]]
        n, m, matches, more = measure(x, y, steps, measures.kinds[pair], measures.cigars[size:])
        put(measures.x_ends, pair, i + n)
        put(measures.y_ends, pair, j + m)
        put(measures.certain_matches, pair, matches)
        put(measures.bounds, pair + 1, size + more)


def measure_traces(pairs: Pairs, traces: Traces) -> AlignedPairs:
    count, columns = len(traces.scores), traces.stops - traces.firsts
    x_ends, y_ends, certain = np.empty((3, count), np.int64)
    text, bounds = np.empty(2 * columns.sum(), np.uint8), np.zeros(count + 1, np.int64)
    kinds = np.zeros((count, 4), np.int64)
    _measure_all(pairs, traces, _MeasureColumns(x_ends, y_ends, certain, kinds, text, bounds))
    cigars = Texts(text[: bounds[-1]].copy(), bounds, np.arange(count))
    return AlignedPairs._make([*traces[:3], x_ends, y_ends, columns, certain, kinds, cigars])


@kernel
def _measure_one(
    x: Codes, y: Codes, steps: Codes, kinds: Integers, cigar: Codes
) -> tuple[int, ...]:
    return measure(x, y, steps, kinds, cigar)


def measure_piece(x: Codes, y: Codes, piece: Piece) -> Measures:
    _, i, j, steps = piece
    kinds, cigar = np.zeros(4, np.int64), np.empty(2 * len(steps), np.uint8)
    letters = x[i : i + len(steps)].copy(), y[j : j + len(steps)].copy()
    _, _, certain, size = _measure_one(*letters, np.frombuffer(steps, np.uint8), kinds, cigar)
    return cigar[:size].tobytes().decode(), kinds.tolist(), certain
