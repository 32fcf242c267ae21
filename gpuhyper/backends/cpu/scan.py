"""Scan for motifs on the CPU.

Each strand matrix goes to the k-mer index or to the byte filter, and the windows that survive are
then scored exactly. Both read every letter as a base, so they speak only for windows of plain
bases. Windows with an ambiguous letter pass through a second filter, which knows all 16 letters.
"""

import threading
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpuhyper.backends.cpu import kmer_index
from gpuhyper.backends.cpu.byte_filter import (
    BASES_PER_KEY,
    TILE,
    Filter,
    Survivors,
    filter_bases,
    filter_letters,
    filter_of,
)
from gpuhyper.backends.cpu.kmer_index import Index, Scratch, build_index, look_up
from gpuhyper.backends.penalties import Penalties, penalties_of
from gpuhyper.backends.protocol import StrandMatrices, Windows
from gpuhyper.core.alphabet import ASCII, COMPLEMENT, Codes, N
from gpuhyper.core.arrays import Integers, Positions
from gpuhyper.core.errors import TooManyResultsError
from gpuhyper.core.stopping import stop_if_asked
from gpuhyper.jit.compiler import inlined, kernel
from gpuhyper.jit.isa import LOOKUP_CYCLES
from gpuhyper.jit.simd import VECTOR_BYTES, get, load, lookup, put, reverse, store

BLOCK = 8192  # letters at a time, so that their keys stay in the first-level cache
KMER = 10
_CYCLES_PER_CALL = 1 << 27  # so that Ctrl-C is soon heard
_COLUMN_COST = 8  # cycles to rescore one, if its cells are not in the cache

# Costs in processor cycles, which only steer the choice between the index and the filter.
_CANDIDATE_COST = 20.0
_INDEX_COST = 25.0  # per position
_ENTRY_COST = 50.0  # to list one k-mer

_AMBIGUOUS = 1 << 31  # marks the survivors of the second filter
_MATRIX_BITS = _AMBIGUOUS - 1
_SPELLING = np.concatenate([ASCII, ASCII[COMPLEMENT]])

_Place = tuple[int, int, int, int]  # the next start, the hits so far, the record, the block's size


class _Routes(NamedTuple):
    kmers: Index
    bases: Filter
    letters: Filter
    widest: int
    accepts_n_run: bool
    cycles: int  # the most that the filters can take for one position


class _Workspace(NamedTuple):
    scratch: Scratch
    one_hot: Codes
    keys: Codes
    tiles: Integers
    room: NDArray[np.int32]  # letters from each position to its record's end
    survivors: Survivors
    by_matrix: Survivors
    sums: Integers
    tally: NDArray[np.int32]


def _choose_index(penalties: Penalties, numbers: Integers, letters: int) -> Index:
    filter_costs = LOOKUP_CYCLES * (np.diff(penalties.bounds)[numbers] / BASES_PER_KEY + 1)
    entry_cost = _CANDIDATE_COST / 4**KMER + _ENTRY_COST / max(letters, 1)
    most = (filter_costs / entry_cost).astype(np.int64)
    saved = filter_costs.sum() / 2 - _INDEX_COST - 4**KMER * 10 / max(letters, 1)
    chosen = slice(None if saved > 0 else 0)
    return build_index(penalties, numbers[chosen], KMER, most[chosen])


class _Finder:
    chunk_letters = 1 << 18

    def __init__(self, matrices: StrandMatrices, letters: int) -> None:
        bases, all_letters = penalties_of(matrices, 4), penalties_of(matrices, 16)
        reachable = np.flatnonzero(bases.budgets >= 0)
        index = _choose_index(bases, reachable, letters)
        n_run_sums = np.add.reduceat(matrices.cells[N], matrices.bounds[:-1])
        self._matrices = matrices
        self._routes = _Routes(
            index,
            filter_of(bases, reachable[~np.isin(reachable, index.matrices)]),
            filter_of(all_letters, np.flatnonzero(all_letters.budgets >= 0)),
            int(np.diff(matrices.bounds).max()),
            bool((n_run_sums >= matrices.thresholds).any()),
            int(LOOKUP_CYCLES * matrices.cells.shape[1]) + 1,
        )
        self._padding = self._routes.widest + TILE + 4 * kmer_index.MAX_WIDTH
        self._local = threading.local()

    def _workspace(self) -> _Workspace:
        if not hasattr(self._local, "workspace"):
            matrix_count = len(self._matrices.thresholds)
            scratch = kmer_index.scratch_for(self._routes.kmers, BLOCK)
            survivors = (
                8 * BLOCK + (2 * TILE + kmer_index.MAX_WIDTH) * matrix_count
            )  # one tile fits
            self._local.workspace = _Workspace(
                scratch,
                scratch.one_hot.view(np.uint8),
                np.zeros(BLOCK + self._padding, np.uint8),
                np.empty(BLOCK // TILE + 1, np.int64),
                np.empty(BLOCK, np.int32),
                np.empty(survivors, np.int64),
                np.empty(survivors, np.int64),
                np.empty(survivors, np.int64),
                np.empty(max(BLOCK, matrix_count) + 1, np.int32),
            )
        return self._local.workspace

    def find(self, codes: Codes, bounds: Positions, stop: int, capacity: int) -> Windows:
        padded = np.concatenate([codes, np.zeros(self._padding, np.uint8)])
        starts, numbers = np.empty((2, capacity), np.int32)
        hits = Windows(starts, numbers, np.empty(capacity, np.int64))
        inputs = self._matrices, self._routes, padded, bounds, stop, self._workspace(), hits
        origin, count, piece, block = 0, 0, 0, BLOCK
        while origin < stop:
            stop_if_asked()
            origin, count, piece, block = _find(
                *inputs, (origin, count, piece, block), _CYCLES_PER_CALL
            )
            if count < 0:
                raise TooManyResultsError
        return Windows(hits.starts[:count], hits.matrices[:count], hits.sums[:count])


def finder(matrices: StrandMatrices, letters: int) -> _Finder:
    return _Finder(matrices, letters)


@inlined
def _survive(routes: _Routes, codes: Codes, size: int, space: _Workspace) -> int:
    """Collect the block's windows that pass the filters. Returns their count, or -1 if full."""
    keys, tiles, survivors = space.keys, space.tiles, space.survivors
    reach = TILE + routes.widest - 1  # letters that a tile's windows cover
    plain_tiles = 0
    for start in range(0, size, TILE):
        put(tiles, plain_tiles, start)
        plain_tiles += not _are_all_n(codes, start, start + TILE)
    count = 0
    if plain_tiles and len(routes.kmers.matrices):
        count = look_up(routes.kmers, codes, size, space.scratch, space.one_hot, survivors)
    if count >= 0 and len(routes.bases.matrices):
        for at in range(size + reach):
            key = get(codes, at) & 3 | (get(codes, at + 1) & 3) << 2
            put(keys, at, key | (get(codes, at + 2) & 3) << 4 if BASES_PER_KEY == 3 else key)
        count = filter_bases(routes.bases, keys, tiles[:plain_tiles], survivors, count)
    if count < 0 or not _any_ambiguous(codes, 0, size + reach):
        return count
    mixed_tiles = 0
    for start in range(0, size, TILE):
        is_idle = not routes.accepts_n_run and _are_all_n(codes, start, start + reach)
        put(tiles, mixed_tiles, start)
        mixed_tiles += _any_ambiguous(codes, start, start + reach) and not is_idle
    total = filter_letters(routes.letters, codes, tiles[:mixed_tiles], survivors, count)
    for at in range(count, total):
        survivors[at] |= _AMBIGUOUS
    return total


@inlined
def _any_ambiguous(codes: Codes, start: int, stop: int) -> bool:
    seen = np.uint8(0)
    for at in range(start, stop):
        seen = np.uint8(seen | get(codes, at))
    return bool(seen > 3)


@inlined
def _are_all_n(codes: Codes, start: int, stop: int) -> bool:
    while start < stop and get(codes, start) == N:
        start += 1
    return start == stop


@inlined
def _running_totals(tally: NDArray[np.int32], size: int) -> None:
    total = 0
    for at in range(size):
        total, tally[at] = total + tally[at], total


@inlined
def _sort_by_matrix(space: _Workspace, count: int, size: int, matrix_count: int) -> int:
    """Sort the survivors by strand matrix into `by_matrix`, and return their count.

    Those that start outside the block are dropped.
    """
    survivors, tally = space.survivors, space.tally
    for matrix in range(matrix_count):
        tally[matrix] = 0
    kept = 0
    for at in range(count):
        survivor = get(survivors, at)
        if 0 <= survivor >> 32 < size:
            put(survivors, kept, survivor)
            kept += 1
            put(tally, survivor & _MATRIX_BITS, get(tally, survivor & _MATRIX_BITS) + 1)
    _running_totals(tally, matrix_count)
    for at in range(kept):
        matrix = get(survivors, at) & _MATRIX_BITS
        put(space.by_matrix, get(tally, matrix), get(survivors, at))
        put(tally, matrix, get(tally, matrix) + 1)
    return kept


@inlined
def _rescore(matrices: StrandMatrices, codes: Codes, space: _Workspace, count: int) -> int:
    """Keep the hits in `by_matrix`, with their exact sums. Returns their count."""
    cells, columns = matrices.cells, matrices.cells.shape[1]
    kept = 0
    for at in range(count):
        survivor = get(space.by_matrix, at)
        start, matrix = survivor >> 32, survivor & _MATRIX_BITS
        first = get(matrices.bounds, matrix)
        width = get(matrices.bounds, matrix + 1) - first
        total = seen = column = 0
        while column < width:
            code = get(codes, start + column)
            total += get(cells, code * columns + first + column)
            seen |= code
            column += 1
        put(space.by_matrix, kept, survivor)
        put(space.sums, kept, total)
        is_right_route = (seen > 3) == (survivor & _AMBIGUOUS != 0)
        fits = width <= get(space.room, start)
        kept += (total >= get(matrices.thresholds, matrix)) & fits & is_right_route
    return kept


@inlined
def _sort_by_start(
    space: _Workspace, count: int, origin: int, size: int, hits: Windows, before: int
) -> None:
    tally = space.tally
    for start in range(size):
        tally[start] = 0
    for at in range(count):
        start = get(space.by_matrix, at) >> 32
        put(tally, start, get(tally, start) + 1)
    _running_totals(tally, size)
    for at in range(count):
        start = get(space.by_matrix, at) >> 32
        row = before + get(tally, start)
        put(tally, start, get(tally, start) + 1)
        put(hits.starts, row, origin + start)
        put(hits.matrices, row, get(space.by_matrix, at) & _MATRIX_BITS)
        put(hits.sums, row, get(space.sums, at))


@inlined
def _measure_room(bounds: Positions, piece: int, origin: int, size: int, space: _Workspace) -> int:
    """Write each position's distance to its record's end, and return the block's last record."""
    at = 0
    while at < size:
        while bounds[piece + 1] <= origin + at:
            piece += 1
        end = bounds[piece + 1] - origin
        for position in range(at, min(end, size)):
            put(space.room, position, end - position)
        at = end
    return piece


@kernel
def _find(
    matrices: StrandMatrices,
    routes: _Routes,
    codes: Codes,
    bounds: Positions,
    stop: int,
    space: _Workspace,
    hits: Windows,
    place: _Place,
    cycles: int,
) -> _Place:
    """Go on from a place for about so many cycles. A count of -1 says that `hits` is full."""
    origin, found, piece, block = place
    affordable = cycles // (2 * _COLUMN_COST * routes.widest)  # survivors of one block
    while origin < stop and cycles > 0:
        size = min(block, stop - origin)
        cycles -= size * routes.cycles
        count = _survive(routes, codes[origin:], size, space)
        if count < 0 or (count > affordable and size > TILE):
            block = max(size // 2 // TILE * TILE, TILE)
            continue
        if 4 * count < min(len(space.survivors), affordable):
            block = min(2 * block, BLOCK)
        piece = _measure_room(bounds, piece, origin, size, space)
        count = _sort_by_matrix(space, count, size, len(matrices.thresholds))
        cycles -= count * routes.widest * _COLUMN_COST
        count = _rescore(matrices, codes[origin:], space, count)
        if found + count > len(hits.starts):
            return origin, -1, piece, block
        _sort_by_start(space, count, origin, size, hits, found)
        found += count
        origin += size
    return origin, found, piece, block


def window_sums(cells: Integers, bounds: Positions, codes: Codes, windows: Windows) -> Integers:
    sums = np.zeros(len(windows.starts), np.int64)
    _add_cells(cells, bounds, codes, windows, sums)
    return sums


@kernel
def _add_cells(
    cells: Integers, bounds: Positions, codes: Codes, windows: Windows, sums: Integers
) -> None:
    for row in range(len(sums)):
        start, matrix = windows.starts[row], windows.matrices[row]
        for column in range(bounds[matrix], bounds[matrix + 1]):
            sums[row] += cells[codes[start + column - bounds[matrix]], column]


def sites(codes: Codes, starts: Positions, bounds: Positions, is_minus: Codes) -> Codes:
    letters = np.empty(bounds[-1] + VECTOR_BYTES, np.uint8)
    _spell(np.pad(codes, VECTOR_BYTES), starts, bounds, is_minus, letters)
    return letters[: bounds[-1]]


@kernel
def _spell(
    padded: Codes, starts: Positions, bounds: Positions, is_minus: Codes, letters: Codes
) -> None:
    for row in range(len(starts)):
        at, end = bounds[row], bounds[row + 1]
        forward, backward = starts[row] + VECTOR_BYTES, starts[row] + end - at
        while at < end:  # too much is written, and the next site overwrites it
            plus = lookup(_SPELLING, 0, 16, load(padded, forward))
            minus = lookup(_SPELLING, 16, 16, reverse(load(padded, backward)))
            store(letters, at, minus if is_minus[row] else plus)
            at = at + VECTOR_BYTES
            forward = forward + VECTOR_BYTES
            backward = backward - VECTOR_BYTES
