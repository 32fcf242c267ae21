"""The k-mer index names, with one lookup per position, the few motifs that can have a hit there.

Each strand matrix lists the k-mers that its most selective k columns, the core, can afford. One
that a lookup names is then tried on 16 columns at once, as a dot product of bytes.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpuhyper.backends.cpu.byte_filter import FULL, Survivors
from gpuhyper.backends.penalties import Penalties, most_selective, scaled
from gpuhyper.core.alphabet import Codes
from gpuhyper.core.arrays import Integers
from gpuhyper.jit.compiler import inlined, kernel
from gpuhyper.jit.simd import aligned_zeros, get, load_lanes, prefetch, put, splat, store, sum_bytes

MAX_WIDTH = 64
MAX_MEMBERS = 1 << 16
MAX_ENTRIES = 1 << 24
CHECKED = 16  # columns in the dot product
_CHECK_BYTES = 4 * CHECKED
_COPIED = 8  # entries at a time
_AHEAD = 16  # positions between a prefetch and its use
_BATCH = 1024  # candidates between two rounds of checks

Members = NDArray[np.uint16]


class Index(NamedTuple):
    k: int
    buckets: NDArray[np.uint32]  # where each k-mer's entries start
    entries: Members
    matrices: Integers  # the number of each member's strand matrix
    cores: NDArray[np.int32]  # where each member's core starts in its matrix
    check_shifts: NDArray[np.int32]  # from there to its checked columns
    checks: NDArray[np.uint8]  # [member, column, base]


class Scratch(NamedTuple):
    kmers: NDArray[np.uint32]
    one_hot: NDArray[np.uint32]  # a byte of 0xff for each position's base
    members: Members
    positions: NDArray[np.uint32]


def build_index(penalties: Penalties, numbers: Integers, k: int, most: Integers) -> Index:
    """Index those strand matrices of these `numbers` that list no more than their `most` k-mers."""
    fitting = np.flatnonzero(np.diff(penalties.bounds)[numbers] <= MAX_WIDTH)[:MAX_MEMBERS]
    numbers, most = numbers[fitting], most[fitting]
    cores, core_cells = most_selective(penalties, numbers, k)
    buckets = np.zeros(4**k + 2 if len(numbers) else 2, np.uint32)
    listed = np.empty(min(MAX_ENTRIES, most.sum()), np.uint32)
    counts = np.zeros(len(numbers), np.int64)
    kmers, spent = np.empty((2, 2, 4 * most.max(initial=0) + 4), np.int64)
    _list_kmers(core_cells, penalties.budgets[numbers], most, kmers, spent, listed, counts)
    numbers, cores, counts = numbers[counts > 0], cores[counts > 0], counts[counts > 0]
    entries = np.zeros(counts.sum() + _COPIED, np.uint16)
    _fill_buckets(listed, counts, buckets, entries)
    check_starts, check_cells = most_selective(penalties, numbers, CHECKED)
    checks = aligned_zeros(check_cells.size, np.uint8)
    checks[:] = scaled(check_cells, penalties.budgets[numbers, None, None], FULL).ravel()
    shifts = (check_starts - cores).astype(np.int32)
    return Index(k, buckets, entries, numbers, cores.astype(np.int32), shifts, checks)


@kernel
def _list_kmers(
    cells: Integers,
    budgets: Integers,
    most: Integers,
    kmers: Integers,
    spent: Integers,
    listed: NDArray[np.uint32],
    counts: Integers,
) -> None:
    """List each strand matrix's affordable k-mers, unless there are too many.

    `kmers` and `spent` each have two rows to work in, for before and after a column.
    """
    size = kmers.shape[1]
    total = 0
    for matrix in range(len(budgets)):
        count, old, budget = 1, 0, budgets[matrix]
        kmers[old, 0] = spent[old, 0] = 0
        # Every column has a free base, so the list never shrinks and can be given up early.
        for column in range(cells.shape[1]):
            if count > most[matrix]:
                break
            grown = 0
            for base in range(4):
                cost, bits = cells[matrix, column, base], base << 2 * column
                for at in range(old * size, old * size + count):
                    put(kmers, (1 - old) * size + grown, get(kmers, at) | bits)
                    put(spent, (1 - old) * size + grown, get(spent, at) + cost)
                    grown += get(spent, at) + cost <= budget
            count, old = grown, 1 - old
        if count <= most[matrix] and total + count <= len(listed):
            for at in range(count):
                listed[total + at] = kmers[old, at]
            counts[matrix] = count
            total += count


@kernel
def _fill_buckets(
    listed: NDArray[np.uint32], counts: Integers, buckets: NDArray[np.uint32], entries: Members
) -> None:
    for at in range(len(entries) - _COPIED):
        buckets[listed[at] + 2] += 1
    for kmer in range(2, len(buckets)):
        buckets[kmer] += buckets[kmer - 1]
    at = 0
    for member in range(len(counts)):
        for _ in range(counts[member]):
            entries[buckets[listed[at] + 1]] = member
            buckets[listed[at] + 1] += 1
            at += 1


def scratch_for(index: Index, block: int) -> Scratch:
    positions = block + 3 * MAX_WIDTH + 2 * _AHEAD
    candidates = _BATCH + len(index.matrices) + _COPIED
    return Scratch(
        np.zeros(positions, np.uint32),
        np.zeros(positions, np.uint32),
        np.zeros(candidates, np.uint16),
        np.zeros(candidates, np.uint32),
    )


@inlined
def _check(
    index: Index, scratch: Scratch, one_hot: Codes, found: int, survivors: Survivors, count: int
) -> int:
    members, positions = scratch.members, scratch.positions
    kept = 0
    for at in range(found):
        member, position = get(members, at), get(positions, at)
        first = np.int64(position) + MAX_WIDTH + get(index.check_shifts, member)
        bases = load_lanes(one_hot, 4 * first, _CHECK_BYTES)
        penalties = load_lanes(index.checks, _CHECK_BYTES * np.int64(member), _CHECK_BYTES)
        put(members, kept, member)
        put(positions, kept, position)
        kept += sum_bytes(bases & penalties) < FULL
    if count + kept > len(survivors):
        return -1
    for at in range(kept):
        member = get(members, at)
        start = np.int64(get(positions, at)) - get(index.cores, member)
        put(survivors, count + at, start << 32 | get(index.matrices, member))
    return count + kept


@inlined
def look_up(
    index: Index, codes: Codes, size: int, scratch: Scratch, one_hot: Codes, survivors: Survivors
) -> int:
    """Collect the windows that pass, of those that start below `size` and some just outside.

    `one_hot` is the scratch's, seen as bytes. Returns their count, or -1 if there is no room.
    """
    kmers, buckets, entries = scratch.kmers, index.buckets, index.entries
    positions = size + MAX_WIDTH - index.k
    for at in range(size + MAX_WIDTH + CHECKED):
        put(scratch.one_hot, MAX_WIDTH + at, 0xFF << 8 * (get(codes, at) & 3))
    kmer, last_shift = 0, 2 * index.k - 2
    for at in range(positions + 2 * _AHEAD + index.k - 1):
        kmer = kmer >> 2 | (get(codes, at) & 3) << last_shift
        put(kmers, max(at - index.k + 1, 0), kmer)
    count = found = 0
    for at in range(positions):
        prefetch(buckets, get(kmers, at + 2 * _AHEAD))
        prefetch(entries, get(buckets, get(kmers, at + _AHEAD)))
        bucket = np.int64(get(kmers, at))
        entry: Any = np.int64(get(buckets, bucket))
        end: Any = np.int64(get(buckets, bucket + 1))
        here = splat(load_lanes(kmers, 0, _COPIED), at)
        # Copying a fixed number and keeping the right ones spares a branch that no one can predict.
        while True:
            store(scratch.members, found, load_lanes(entries, entry, _COPIED))
            store(scratch.positions, found, here)
            found += min(end - entry, _COPIED)
            entry += _COPIED
            if entry >= end:
                break
        if found >= _BATCH or at == positions - 1:
            count, found = _check(index, scratch, one_hot, found, survivors, count), 0
            if count < 0:
                break
    return count
