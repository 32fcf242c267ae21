"""Look a sequence's k-mers up in the index, and check the strand matrices that it names.

An ambiguous letter scores at most the mean of its bases. So let each such letter run through its
bases in turn, all in step: a window's score is at most the mean of those of its 2, 3, 4, 6 or 12
spellings, and a hit has a spelling that is a hit too. Only those spellings are looked up.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpuhyper.backends.cpu.byte_filter import FULL, Survivors
from gpuhyper.backends.cpu.kmer_index import (
    CHECK_BYTES,
    CHECKED,
    COPIED,
    MAX_MEMBERS,
    MAX_WIDTH,
    Index,
)
from gpuhyper.core.alphabet import ALLOWS, TWELFTHS, Codes, N
from gpuhyper.core.arrays import Integers
from gpuhyper.jit.compiler import inlined, kernel
from gpuhyper.jit.simd import (
    Vector,
    fold_saturating,
    get,
    greater_bits,
    load_lanes,
    lowest_bit,
    prefetch,
    put,
    splat,
    store,
    sum_lanes,
    sums_of_eight,
    widened,
)
from gpuhyper.jit.words import get_word, greater, lesser, loops_as_written

SPELLINGS = 12

_LANES = 8
_BLOCK = 2048  # positions at a time
_AHEAD = 32  # lookups between a prefetch and its use
_BATCH = 2048  # candidates between two rounds of checks
_WORD_BITS = 64
_NO_BASES = ~0x0303_0303_0303_0303  # the bits of eight letters that no plain base has
_ALL_BITS, _TWELVE_TWELFTHS = 0xFF, 12  # a plain base, as `_fill_one_hot` gives it

# Each letter's base in each spelling, and a bit for how many it has.
_BASES = np.array([np.resize(np.flatnonzero(allowed), SPELLINGS) for allowed in ALLOWS], np.int64)
_CYCLES = 1 << ALLOWS.sum(axis=1)
# How many spellings letters with these bits have together. The empty letter is not looked up.
_PERIODS = np.array([np.lcm.reduce([1, *(n for n in range(5) if s >> n & 1)]) for s in range(32)])
_WEIGHTS = (
    np.where(ALLOWS.any(axis=1, keepdims=True), TWELFTHS, 12).astype(np.uint8).view(np.uint32)
)


class IndexScratch(NamedTuple):
    listed: Integers  # position << 48 | k-mer
    one_hot: NDArray[np.uint32]  # a byte for each base at each position
    one_hot_bytes: Codes
    candidates: NDArray[np.uint32]  # position << 16 | member


def index_scratch() -> IndexScratch:
    one_hot = np.zeros(_BLOCK + 2 * MAX_WIDTH + CHECKED, np.uint32)
    return IndexScratch(
        np.zeros(SPELLINGS * _BLOCK + 2 * _AHEAD + 1, np.int64),
        one_hot,
        one_hot.view(np.uint8),
        np.zeros(_BATCH + MAX_MEMBERS + COPIED, np.uint32),
    )


@inlined
def _fill_one_hot(codes: Codes, first: int, size: int, one_hot: NDArray[np.uint32]) -> bool:
    """Give a plain base 0xff; or, if any letter is ambiguous, give twelfths, and say so."""
    seen = load_lanes(codes, first, _LANES)
    for at in range(0, size, _LANES):
        letters = load_lanes(codes, first + at, _LANES)
        bases, seen = widened(letters & splat(letters, 3)), seen | letters
        store(one_hot, at, splat(bases, _ALL_BITS) << (bases << splat(bases, 3)))
    is_ambiguous = greater_bits(seen, splat(seen, 3)) != 0
    at = 0
    while at < size and is_ambiguous:
        put(one_hot, at, get(_WEIGHTS, get(codes, first + at)))
        at += 1
    return is_ambiguous


@inlined
def _past_n(codes: Codes, at: int, k: int, reach: int, stop: int) -> int:
    """Return the first position from here on whose core can lie in a window that is not all N."""
    end = at - reach
    while end < stop + k + reach and get(codes, end) == N:
        end += 1
    return greater(at, end - k - reach + 1)


@inlined
def _packed(eight_bases: int) -> int:
    """Turn a byte for each base into two bits."""
    pairs = (eight_bases | eight_bases >> 6) & 0x000F_000F_000F_000F
    fours = (pairs | pairs >> 12) & 0x0000_00FF_0000_00FF
    return (fours | fours >> 24) & 0xFFFF


@inlined
def _list(is_listed: Integers, kmer: int, at: int, listed: Integers, count: int) -> int:
    put(listed, count, at << 48 | kmer)
    return count + (get(is_listed, kmer >> 6) >> (kmer & 63) & 1)


@inlined
def _list_lookups(
    index: Index, codes: Codes, origin: int, size: int, skips_n: bool, listed: Integers
) -> int:
    """List the k-mers that have entries, and return their number."""
    k, is_listed, at, count = index.k, index.is_listed, 0, 0
    mask = (1 << 2 * k) - 1
    while at < size:
        turn, period, kmer, cycles = 0, 1, 0, 0
        while turn < period:
            kmer = cycles = 0
            column = k
            while column:
                column -= 1
                code = get(codes, origin + at + column)
                kmer = 4 * kmer + get(_BASES, SPELLINGS * code + turn)
                cycles |= get(_CYCLES, code)
            turn, period = turn + 1, get(_PERIODS, cycles)
            if period:
                count = _list(is_listed, kmer, at, listed, count)
        at += 1
        if period == 1:
            while at + 8 <= size and not get_word(codes, origin + at + k - 1) & _NO_BASES:
                kmer |= _packed(get_word(codes, origin + at + k - 1)) << 2 * k
                for step in range(8):
                    next_kmer = (kmer >> 2 * (step + 1)) & mask
                    count = _list(is_listed, next_kmer, at + step, listed, count)
                kmer, at = kmer >> 16, at + 8
        elif skips_n and cycles == get(_CYCLES, N):
            at = _past_n(codes, origin + at, k, index.reach, origin + size) - origin
    return count


@inlined
def _checked(index: Index, candidate: Any, one_hot: Codes) -> tuple[Vector, Vector]:
    """Return the letters under a candidate's checked columns, and their penalties."""
    member = np.int64(candidate) & 0xFFFF
    column = MAX_WIDTH + (np.int64(candidate) >> 16) + get(index.check_shifts, member)
    ones = load_lanes(one_hot, 4 * column, CHECK_BYTES)
    return ones, load_lanes(index.checks, CHECK_BYTES * member, CHECK_BYTES)


@inlined
def _two_checked(index: Index, candidates: NDArray[np.uint32], at: int, one_hot: Codes) -> Vector:
    ones, penalties = _checked(index, get(candidates, at), one_hot)
    next_ones, next_penalties = _checked(index, get(candidates, at + 1), one_hot)
    return fold_saturating(ones & penalties, next_ones & next_penalties, 32)


@inlined
def _four_checked(index: Index, candidates: NDArray[np.uint32], at: int, one_hot: Codes) -> Vector:
    first = _two_checked(index, candidates, at, one_hot)
    return fold_saturating(first, _two_checked(index, candidates, at + 2, one_hot), 16)


@inlined
def _eight_passes(index: Index, candidates: NDArray[np.uint32], at: int, one_hot: Codes) -> int:
    """Return a bit for each of eight candidates on plain bases. They share the steps of a sum."""
    first = _four_checked(index, candidates, at, one_hot)
    sums = sums_of_eight(
        fold_saturating(first, _four_checked(index, candidates, at + 4, one_hot), 8)
    )
    return greater_bits(splat(sums, FULL), sums)


@kernel
def look_up(
    index: Index,
    skips_n: bool,
    codes: Codes,
    first: int,
    stop: int,
    scratch: IndexScratch,
    survivors: Survivors,
    count: int,
) -> int:
    """Append the windows from `first` up to `stop` that pass. Returns the count, or -1 if full.

    `codes` is padded on both sides, since cores and checked columns reach beyond those windows.
    Each step has a short loop of its own, with few branches that depend on the letters.
    """
    loops_as_written()
    buckets, entries = index.buckets, index.entries
    listed, one_hot, one_hot_bytes, candidates = scratch
    origin, end = first, stop + index.reach
    while origin < end:
        size = lesser(_BLOCK, end - origin)
        span = size + 2 * MAX_WIDTH + CHECKED
        is_weighted = _fill_one_hot(codes, origin - MAX_WIDTH, span, one_hot)
        whole_base = _TWELVE_TWELFTHS if is_weighted else _ALL_BITS
        at, lookups = 0, _list_lookups(index, codes, origin, size, skips_n, listed)
        while at < lookups:
            found = 0
            while at < lookups and found < _BATCH:
                prefetch(buckets, get(listed, at + 2 * _AHEAD) & 0xFFFFFFFF)
                coming = get(buckets, get(listed, at + _AHEAD) & 0xFFFFFFFF)
                prefetch(entries, coming)
                prefetch(entries, coming + COPIED - 1)
                bucket = get(listed, at) & 0xFFFFFFFF
                entry: Any = np.int64(get(buckets, bucket))
                last: Any = np.int64(get(buckets, bucket + 1))
                here = splat(load_lanes(candidates, 0, COPIED), get(listed, at) >> 32)
                filled = found + last - entry
                while True:  # a fixed number are copied, and the right ones kept
                    store(candidates, found, here | widened(load_lanes(entries, entry, COPIED)))
                    found, entry = found + COPIED, entry + COPIED
                    if entry >= last:
                        break
                at, found = at + 1, filled
            # Passes are noted as bits: moving them up at once would hold up the next checks.
            while found:
                number, found, passed = found, greater(found - _WORD_BITS, 0), 0
                while number - 8 >= found and not is_weighted:
                    number -= 8
                    passed = passed << 8 | _eight_passes(index, candidates, number, one_hot_bytes)
                while number > found:
                    number -= 1
                    ones, penalties = _checked(index, get(candidates, number), one_hot_bytes)
                    total = sum_lanes(widened(ones) * widened(penalties))
                    passed = 2 * passed + (total < whole_base * FULL)
                if count + _WORD_BITS > len(survivors.keys):
                    return -1
                while passed:
                    candidate = np.int64(get(candidates, found + lowest_bit(passed)))
                    member = candidate & 0xFFFF
                    start = origin - first + (candidate >> 16) - get(index.cores, member)
                    put(
                        survivors.keys,
                        count,
                        start << survivors.shift | get(index.matrices, member),
                    )
                    count += (start >= 0) & (start < stop - first)
                    passed &= passed - 1
        origin += size
    return count
