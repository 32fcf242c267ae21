"""Spell sites, and trace their alignments back into CIGARs and lists of differences."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpuhyper.backends.protocol.locate import Located, Searches
from gpuhyper.core.alphabet import ASCII, CODE_BITS, COMPLEMENT, TRANSLATION, Codes
from gpuhyper.core.arrays import Integers, Positions, bounds_of, read_only
from gpuhyper.core.stopping import stop_if_asked
from gpuhyper.core.texts import Texts
from gpuhyper.jit.compiler import inlined, kernel
from gpuhyper.jit.simd import get, put
from gpuhyper.jit.words import lesser

Bytes = NDArray[np.uint8]

_OTHER_STRAND = ASCII[COMPLEMENT]
_CODE_OF_LETTER = np.frombuffer(TRANSLATION, np.uint8) & CODE_BITS
_MATCH, _MISMATCH, _UNPAIRED, _EXTRA = b"=XID"
_COMMA, _NONE, _BECOMES, _ZERO = b",.>0"
_DEL, _INS = (np.frombuffer(word, np.uint8) for word in (b"del", b"ins"))
_BARRED = 1 << 12
_CELLS_PER_CALL = 1 << 24


@kernel
def _spell(
    codes: Codes, starts: Positions, is_minus: NDArray[np.bool_], bounds: Positions, pool: Bytes
) -> None:
    for row in range(len(starts)):
        first, length = bounds[row], bounds[row + 1] - bounds[row]
        if is_minus[row]:
            last = starts[row] + length - 1
            for at in range(length):
                put(pool, first + at, _OTHER_STRAND[get(codes, last - at) & CODE_BITS])
        else:
            start = starts[row]
            for at in range(length):
                put(pool, first + at, ASCII[get(codes, start + at) & CODE_BITS])


def spell(codes: Codes, starts: Positions, ends: Positions, is_minus: NDArray[np.bool_]) -> Texts:
    bounds = bounds_of(ends - starts)
    pool = np.empty(bounds[-1], np.uint8)
    _spell(read_only(codes), read_only(starts), read_only(is_minus), bounds, pool)
    return Texts(pool, bounds, np.arange(len(starts)))


class _SitePair(NamedTuple):
    """A pattern and the letters of its site."""

    pattern: Codes
    is_protected: Bytes
    site: Bytes
    matches: NDArray[np.bool_]


@inlined
def _cost(pair: _SitePair, i: int, j: int) -> int:
    """Return the cost of pairing the i-th and j-th letters, counted from 1."""
    if not 0 < j <= len(pair.site):
        return _BARRED
    if pair.matches[_CODE_OF_LETTER[get(pair.site, j - 1)], get(pair.pattern, i - 1)]:
        return 0
    return _BARRED if get(pair.is_protected, i - 1) else 1


@inlined
def _fill(pair: _SitePair, unpaired: int, extra: int, least: NDArray[np.int16]) -> None:
    """Fill in the fewest mismatches, as [unpaired letters, extra ones, the pattern's]."""
    length, is_protected = len(pair.pattern), pair.is_protected
    row, plane = length + 1, (length + 1) * (extra + 1)
    for a in range(unpaired + 1):
        for b in range(extra + 1):
            at, cell = a * plane + b * row, _BARRED if a or b else 0
            put(least, at, cell)
            for i in range(1, length + 1):
                cell = lesser(cell + _cost(pair, i, i - a + b), _BARRED)
                if a and not get(is_protected, i - 1):
                    cell = lesser(cell, get(least, at - plane + i - 1))
                if b and i < length and not get(is_protected, i - 1) & get(is_protected, i):
                    cell = lesser(cell, get(least, at - row + i))
                put(least, at + i, cell)


@inlined
def _trace(pair: _SitePair, gaps: int, least: NDArray[np.int16], steps: Bytes) -> int:
    """Write the steps, and return their number. Pairing from the end leaves the gaps leftmost."""
    i = len(pair.pattern)
    a = (gaps + i - len(pair.site)) // 2
    b = gaps - a
    row, plane, count = i + 1, (i + 1) * (b + 1), i + b
    _fill(pair, a, b, least)
    for step in range(count - 1, -1, -1):
        at, cost = a * plane + b * row + i, _cost(pair, i, i - a + b)
        if least[at] == least[at - 1] + cost:
            steps[step], i = _MISMATCH if cost else _MATCH, i - 1
        elif a and not pair.is_protected[i - 1] and least[at] == least[at - plane - 1]:
            steps[step], i, a = _UNPAIRED, i - 1, a - 1
        else:
            steps[step], b = _EXTRA, b - 1
    return count


@inlined
def _put_number(pool: Bytes, at: int, number: int) -> int:
    end = at + 1 + (number > 9) + (number > 99) + (number > 999)
    for digit in range(end - 1, at - 1, -1):
        pool[digit], number = _ZERO + number % 10, number // 10
    return end


@inlined
def _put_cigar(steps: Bytes, pool: Bytes, at: int) -> int:
    first = 0
    for stop in range(1, len(steps) + 1):
        if stop == len(steps) or steps[stop] != steps[first]:
            at = _put_number(pool, at, stop - first)
            pool[at], at, first = steps[first], at + 1, stop
    return at


@inlined
def _put_differences(pair: _SitePair, steps: Bytes, pool: Bytes, first: int) -> int:
    at, i, j = first, 0, 0
    for step in steps:
        i, j = i + (step != _EXTRA), j + (step != _UNPAIRED)
        if step == _MATCH:
            continue
        at, own = _put_number(pool, at, i), ASCII[pair.pattern[i - 1]]
        if step == _MISMATCH:
            pool[at], pool[at + 1], at = own, _BECOMES, at + 2
        else:
            for letter in range(3):
                pool[at], at = _DEL[letter] if step == _UNPAIRED else _INS[letter], at + 1
        pool[at], pool[at + 1], at = own if step == _UNPAIRED else pair.site[j - 1], _COMMA, at + 2
    if at == first:
        pool[at] = _NONE
    return at - 1 if at > first else at + 1


class _Written(NamedTuple):
    pool: Bytes
    bounds: Positions

    def texts(self) -> Texts:
        return Texts(self.pool[: self.bounds[-1]], self.bounds, np.arange(len(self.bounds) - 1))


@kernel
def _describe(
    given: _SitePair,
    pattern_bounds: Positions,
    site_bounds: Positions,
    patterns: Integers,
    gaps: Integers,
    first: int,
    stop: int,
    least: NDArray[np.int16],
    steps: Bytes,
    cigars: _Written,
    differences: _Written,
) -> None:
    for row in range(first, stop):
        start, end = pattern_bounds[patterns[row]], pattern_bounds[patterns[row] + 1]
        site = given.site[site_bounds[row] : site_bounds[row + 1]]
        pair = _SitePair(
            given.pattern[start:end], given.is_protected[start:end], site, given.matches
        )
        own = steps[: _trace(pair, gaps[row], least, steps)]
        cigars.bounds[row + 1] = _put_cigar(own, cigars.pool, cigars.bounds[row])
        at = differences.bounds[row]
        differences.bounds[row + 1] = _put_differences(pair, own, differences.pool, at)


def describe(searches: Searches, sites: Located, letters: Texts) -> tuple[Texts, Texts]:
    count, edits, patterns = len(letters), int(sites.edits.sum()), searches.patterns
    numbers, gaps = searches.pattern_of(sites.searches), read_only(sites.gaps)
    lengths = patterns.bounds[numbers + 1] - patterns.bounds[numbers]
    cells = int(((gaps // 2 + 1) * ((gaps + 1) // 2 + 1) * (lengths + 1)).max(initial=1))
    scratch = np.empty(cells, np.int16), np.empty(2 * lengths.max(initial=0), np.uint8)
    cigars, differences = (
        _Written(np.empty(size, np.uint8), np.zeros(count + 1, np.int64))
        for size in (5 * count + 7 * edits, count + 9 * edits)
    )
    arrays = patterns.codes, searches.is_protected.view(np.uint8), letters.pool, searches.matches
    given = _SitePair(*map(read_only, arrays)), patterns.bounds, letters.bounds, numbers, gaps
    group = max(_CELLS_PER_CALL // cells, 1)
    for first in range(0, count, group):
        stop_if_asked()
        _describe(*given, first, min(first + group, count), *scratch, cigars, differences)
    return cigars.texts(), differences.texts()
