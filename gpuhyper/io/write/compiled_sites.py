"""A plain scan's TSV lines are written straight from its windows, with no table in between.

They are the bytes that `tsv_rows` would make of the `Hits`, in a third of the time.
"""

import numpy as np
from numpy.typing import NDArray

from gpuhyper.backends.cpu.scan import level_of, put_site
from gpuhyper.backends.protocol.scan import MatrixFacts, Places, Windows
from gpuhyper.core.alphabet import Codes
from gpuhyper.core.arrays import Integers
from gpuhyper.core.texts import Texts, texts_of
from gpuhyper.io.write.compiled_numbers import put_four_digits, put_real, put_whole
from gpuhyper.io.write.rows import DIGITS
from gpuhyper.jit.compiler import inlined, kernel
from gpuhyper.jit.simd import VECTOR_BYTES, get, load_lanes, prefetch, put, store
from gpuhyper.jit.words import bits_of_real, highest_bit, loops_as_written, put_word, word_at

Bytes = NDArray[np.uint8]

_COPIED = 32  # bytes of text at a time
_AHEAD = 16  # rows between a prefetch and its use
_BYTES_AHEAD = 1024
_LONGEST_NUMBERS = 2 * 17 + 2 * 14 + 4  # two positions and two reals, with the strand and tabs
_LIMITS = 30 << 20, 256 << 20  # bytes; past the first, malloc would fetch new pages each time
_FULL = -2
_TAB, _NEWLINE = b"\t\n"
_PLUS, _MINUS = (int.from_bytes(text, "little") for text in (b"\t+\t", b"\t-\t"))
_SCORE_DIGITS, _PVALUE_DIGITS = DIGITS["score"], DIGITS["pvalue"]


def _padded(texts: Texts) -> tuple[tuple[Bytes, Integers], int]:
    """Return the strings' bytes with room to copy too much, their bounds, and the longest."""
    pool = np.zeros(len(texts.pool) + _COPIED, np.uint8)
    pool[:-_COPIED] = texts.pool
    return (pool, texts.bounds), int((texts.bounds[1:] - texts.bounds[:-1]).max(initial=0))


class SiteLines:
    """This writes the lines of one scan, and remembers the text of each level's two numbers.

    A text of up to eight bytes is kept as one word, so threads share them without a lock.
    """

    def __init__(self, facts: MatrixFacts, ids: Texts, names: Texts) -> None:
        self._facts = facts
        pairs = zip(ids.strings(), names.strings(), strict=True)
        self._leads, longest = _padded(Texts.of(f"{id}\t{name}\t" for id, name in pairs))
        self._room = longest + _LONGEST_NUMBERS + facts.widest
        self._words = np.zeros(2 * len(facts.pvalues), np.int64)

    def __call__(
        self, names: list[str], places: Places, codes: Codes, windows: Windows
    ) -> memoryview | None:
        """Return the lines, or None in the rare case that needs the general writer."""
        sequences, longest = _padded(texts_of(names))
        room = self._room + longest + 2 * _COPIED + VECTOR_BYTES  # for a line and its overshoot
        most = len(windows.starts) * (self._room + longest) + room
        levels = np.empty(len(windows.starts) + _AHEAD, np.int64)
        arguments = self._facts, places, codes, windows, levels, self._words, *self._leads
        for limit in _LIMITS:
            text = np.empty(min(most, limit), np.uint8)
            if (size := _write(text, len(text) - room, *arguments, *sequences)) != _FULL:
                break
        return None if size < 0 else text[:size].data


@inlined
def _put_text(text: Bytes, at: int, pool: Bytes, start: int, stop: int) -> int:
    """Copy a string and return its end. Too much is copied, and what follows overwrites it."""
    store(text, at, load_lanes(pool, start, _COPIED))
    done = _COPIED
    while done < stop - start:
        store(text, at + done, load_lanes(pool, start + done, _COPIED))
        done += _COPIED
    return at + stop - start


@kernel
def _write(
    text: Bytes,
    limit_for_lines: int,  # the last byte at which one may start
    facts: MatrixFacts,
    places: Places,
    codes: Codes,
    windows: Windows,
    levels: Integers,
    words: Integers,
    leads: Bytes,
    lead_bounds: Integers,
    names: Bytes,
    name_bounds: Integers,
) -> int:
    """Return the size of the text, `_FULL`, or -1 if a number cannot be rounded for certain."""
    loops_as_written()
    starts, matrices, sums = windows
    row = 0
    while row < len(starts):
        put(levels, row, level_of(facts, get(matrices, row), get(sums, row)))
        row += 1
    at = row = lowest = limit = shift = name = name_end = 0
    stretch, myriads, leading, leading_size = -1, -10_000, 0, 0
    while row < len(starts):
        if at > limit_for_lines:
            return _FULL
        prefetch(words, 2 * get(levels, row + _AHEAD))
        prefetch(text, at + _BYTES_AHEAD)
        start, matrix, total = get(starts, row), get(matrices, row), get(sums, row)
        while not lowest <= start < limit:  # best sites come in the order of their motifs
            stretch += 1 if limit <= start else -1
            lowest = get(places.bounds, stretch)
            limit, shift = get(places.bounds, stretch + 1), get(places.shifts, stretch)
            piece = get(places.pieces, stretch)
            name, name_end = get(name_bounds, piece), get(name_bounds, piece + 1)
        motif, width = get(facts.motifs, matrix), get(facts.widths, matrix)
        at = _put_text(text, at, leads, get(lead_bounds, motif), get(lead_bounds, motif + 1))
        at = _put_text(text, at, names, name, name_end)
        low = start + shift + 1 - myriads
        if 0 <= low <= 10_000 - width:  # both positions begin as the last one did
            put_word(text, at, leading)
            put_four_digits(text, at + leading_size, low)
            at += leading_size + 4
            put_word(text, at, leading)
            put_four_digits(text, at + leading_size, low + width - 1)
            at += leading_size + 4
        else:
            put(text, at, _TAB)
            end = put_whole(text, at + 1, start + shift + 1)
            if 6 <= end - at <= 12:
                leading, leading_size = word_at(text, at), end - at - 4
                myriads = (start + shift + 1) // 10_000 * 10_000
            put(text, end, _TAB)
            at = put_whole(text, end + 1, start + shift + width)
        is_minus = get(facts.is_minus, matrix)
        put_word(text, at, _MINUS if is_minus else _PLUS)
        at += 3
        level = get(levels, row)
        # A site with an ambiguous letter can score between two levels.
        is_on_level = total == 12 * (level - get(facts.level_shifts, matrix))
        score, pvalue = get(words, 2 * level), get(words, 2 * level + 1)
        if is_on_level & (score != 0) & (pvalue != 0):
            put_word(text, at, score)
            at += (highest_bit(score) >> 3) + 2
            put(text, at - 1, _TAB)
            put_word(text, at, pvalue)
            at += (highest_bit(pvalue) >> 3) + 2
            put(text, at - 1, _TAB)
        else:
            which = 0
            while which < 2:
                value = get(facts.pvalues, level) if which else total / get(facts.divisors, matrix)
                digits = _PVALUE_DIGITS if which else _SCORE_DIGITS
                end = put_real(text, at, bits_of_real(value), digits)
                if end < 0:
                    return -1
                if is_on_level and end - at <= 8:
                    spare = 64 - 8 * (end - at)
                    put(words, 2 * level + which, word_at(text, at) << spare >> spare)
                put(text, end, _TAB)
                at, which = end + 1, which + 1
        put_site(text, at, codes, start, width, is_minus)
        put(text, at + width, _NEWLINE)
        at, row = at + width + 1, row + 1
    return at
