"""One long pair: a wavefront of tiles, and within a tile a vector along the anti-diagonal.

Each lane owns a run of rows and stays one column behind the lane above it. A tile's scores are
relative to its corner, so 16 bits hold them however long the sequences are.
"""

import functools
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpuhyper.backends.cpu.jit import inlined, kernel
from gpuhyper.backends.cpu.simd import (
    VECTOR_BYTES,
    Vector,
    aligned_zeros,
    get,
    greater_bits,
    highest_lane,
    lanes_of,
    load,
    lowest_bit,
    maximum,
    put,
    shift_in,
    splat,
    store,
    where_greater,
)
from gpuhyper.backends.matrices import Axis, finished
from gpuhyper.backends.protocol import Block, Filled, Integers, Scores
from gpuhyper.core.alphabet import Codes
from gpuhyper.core.batch import Positions

Narrow = NDArray[Any]  # of the lanes' type

TILE_SIDE = 1280  # a strip of so many rows fits the first-level cache
THREADED_FROM_CELLS = 1 << 24

_RANGE = 32_000
_PATCHED = 16  # the profile's spare row


class _Matrix(NamedTuple):
    """The edges advance through the block as its tiles are done."""

    x: Codes
    backward_y: Narrow  # reversed and padded, so that one load has each lane's letter
    floors: Integers
    top: Integers
    left: Integers
    corners: Integers  # of each row of tiles' next tile
    down: Axis
    across: Axis


class _Strip(NamedTuple):
    """A tile's rows, as [row within a lane, lane]."""

    profile: Narrow  # for each letter of y
    cells: Narrow  # after one row for the cells above the lanes
    insertions: Narrow
    deletions: Narrow
    floors: Narrow
    lane_numbers: Narrow


def _strip(dtype: type) -> _Strip:
    size = TILE_SIDE + 2 * VECTOR_BYTES
    arrays = [aligned_zeros(rows * size, dtype) for rows in (_PATCHED + 1, 1, 1, 1, 1)]
    return _Strip(*[*arrays, np.arange(VECTOR_BYTES, dtype=dtype)])


@inlined
def _lay_out_profile(scores: Scores, x: Codes, letters: int, strip: _Strip) -> None:
    lanes = lanes_of(strip.cells)
    depth = (len(x) + lanes - 1) // lanes
    for letter in range(16):
        for lane in range(lanes if letters >> letter & 1 else 0):
            for row in range(depth):
                i = lane * depth + row
                # Rows past the end lose a point, so they never hold the highest score.
                score = get(scores.table, 16 * get(x, i) + letter) if i < len(x) else -1
                put(strip.profile, (letter * depth + row) * lanes + lane, score)


@inlined
def _pair_scores(profile: Narrow, at: int, stride: int, letters: Vector) -> Vector:
    """Of one row of each lane, against that lane's base."""
    one, zero = splat(letters, 1), splat(letters, 0)
    low = where_greater(letters & one, zero, load(profile, at + stride), load(profile, at))
    at += 2 * stride
    high = where_greater(letters & one, zero, load(profile, at + stride), load(profile, at))
    return where_greater(letters, one, high, low)


@inlined
def _patch_profile(strip: _Strip, backward_y: Narrow, at: int, size: int) -> None:
    """Write the lanes' scores into the spare row, for a step at which some letter is no base."""
    lanes, letters = lanes_of(strip.cells), load(backward_y, at)
    for row in range(0, size, lanes):
        store(strip.profile, _PATCHED * size + row, _pair_scores(strip.profile, row, size, letters))
    ambiguous = greater_bits(letters, splat(letters, 3))
    while ambiguous:
        lane = lowest_bit(ambiguous)
        source = get(backward_y, at + lane) * size
        for row in range(lane, size, lanes):
            put(strip.profile, _PATCHED * size + row, get(strip.profile, source + row))
        ambiguous &= ambiguous - 1


@inlined
def _enter(
    matrix: _Matrix,
    strip: _Strip,
    lane: int,
    first: int,
    stop: int,
    depth: int,
    base: int,
    above: int,
    lowest: int,
) -> None:
    """A lane starts at the left edge, with the rows from `first` that are before `stop`."""
    lanes = lanes_of(strip.cells)
    put(strip.cells, lane, above - base)
    for row in range(depth):
        at, i = row * lanes + lane, min(first + row, stop - 1)
        is_past_end = first + row >= stop
        put(strip.cells, at + lanes, matrix.left[0, i + 1] - base - is_past_end)
        put(strip.insertions, at, matrix.left[1, i + 1] - base - is_past_end)
        if len(matrix.floors):
            put(strip.floors, at, max(matrix.floors[i] - base - is_past_end, lowest))


@functools.cache
def _filler(is_affine: bool, has_floors: bool) -> Any:
    @kernel
    def fill_tiles(
        scores: Scores,
        letters: int,
        lowest: int,
        matrix: _Matrix,
        strip: _Strip,
        rows: tuple[int, int],
        columns: tuple[int, int],
        out: Filled,
    ) -> None:
        lanes, top, left = lanes_of(strip.cells), matrix.top, matrix.left
        opening, extension = splat(strip.cells, scores.open), splat(strip.cells, scores.extend)
        nothing, numbers = splat(strip.cells, lowest), load(strip.lane_numbers, 0)
        for a in range(rows[0], rows[1]):
            i0, i1 = matrix.down.bounds[a], matrix.down.bounds[a + 1]
            depth = (i1 - i0 + lanes - 1) // lanes
            size, last_lane = depth * lanes, (i1 - i0 - 1) // depth
            bottom = (i1 - i0 - 1) % depth * lanes + last_lane
            _lay_out_profile(scores, matrix.x[i0:i1], letters, strip)
            for b in range(columns[0], columns[1]):
                j0, j1 = matrix.across.bounds[b], matrix.across.bounds[b + 1]
                base = above = matrix.corners[a]
                matrix.corners[a] = top[0, j1]
                up = deletion = best = nothing
                for step in range(j1 - j0 + last_lane):
                    if step <= last_lane:
                        first = i0 + step * depth
                        _enter(matrix, strip, step, first, i1, depth, base, above, lowest)
                        above = left[0, min(first + depth, i1)]
                    j = min(j0 + step + 1, j1)
                    up = shift_in(up, get(top, j) - base)
                    deletion = shift_in(deletion, get(top, top.shape[1] + j) - base)
                    at = len(matrix.backward_y) - lanes - 1 - j0 - step
                    own, source, stride = load(matrix.backward_y, at), 0, size
                    if greater_bits(own, splat(own, 3)):
                        _patch_profile(strip, matrix.backward_y, at, size)
                        source, stride = _PATCHED * size, 0
                    diagonal, peak = load(strip.cells, 0), nothing
                    store(strip.cells, 0, up)
                    at = 0
                    while at < size:
                        before = load(strip.cells, at + lanes)
                        cell = diagonal + _pair_scores(strip.profile, source + at, stride, own)
                        if has_floors:
                            cell = maximum(cell, load(strip.floors, at))
                        if is_affine:
                            insertion = load(strip.insertions, at) - extension
                            insertion = maximum(before - opening, insertion)
                            deletion = maximum(up - opening, deletion - extension)
                            store(strip.insertions, at, insertion)
                            store(strip.deletions, at, deletion)
                            up = maximum(maximum(cell, insertion), deletion)
                        else:
                            up = maximum(cell, maximum(before, up) - opening)
                        store(strip.cells, at + lanes, up)
                        if has_floors:
                            peak = maximum(peak, up)
                        diagonal = before
                        at += lanes
                    done = step - (j1 - j0)  # the lanes up to this one have left the tile
                    if has_floors:
                        peak = where_greater(
                            numbers, splat(own, min(step, last_lane)), nothing, peak
                        )
                        best = where_greater(numbers, splat(own, done), maximum(best, peak), best)
                    if step >= last_lane:
                        j = j0 + step - last_lane + 1
                        cell_value = get(strip.cells, bottom + lanes) + base
                        gap = get(strip.deletions, bottom) + base if is_affine else cell_value
                        put(top, j, cell_value)
                        put(top, top.shape[1] + j, gap)
                    if done >= -1:
                        _leave(matrix, strip, done + 1, i0, i1, depth, base, is_affine)
                out.maxima[a, b] = highest_lane(best) + base
                _keep(top, j0, j1, out.rows, matrix.down.slots[a])
                _keep(left, i0, i1, out.columns, matrix.across.slots[b])

    return fill_tiles


@inlined
def _leave(
    matrix: _Matrix,
    strip: _Strip,
    lane: int,
    i0: int,
    i1: int,
    depth: int,
    base: int,
    is_affine: bool,
) -> None:
    lanes, first = lanes_of(strip.cells), i0 + lane * depth
    for row in range(min(depth, i1 - first)):
        cell = get(strip.cells, (row + 1) * lanes + lane)
        gap = get(strip.insertions, row * lanes + lane) if is_affine else cell
        matrix.left[0, first + row + 1], matrix.left[1, first + row + 1] = cell + base, gap + base


@inlined
def _keep(edge: Integers, start: int, stop: int, kept: Integers, slot: int) -> None:
    for side in range(2 if slot > 0 else 0):
        source, target = edge[side], kept[slot, side]
        for at in range(start + 1, stop + 1):
            put(target, at, get(source, at))


def fill(
    scores: Scores, block: Block, row_cuts: Positions, column_cuts: Positions, threads: int
) -> Filled:
    # A step down, across or diagonally changes a score by at most `scores.step`.
    side = (_RANGE // scores.step - 8) // 32 * 32
    dtype, side = (np.int16, min(side, TILE_SIDE)) if side >= 256 else (np.int32, TILE_SIDE // 2)
    down, across = Axis.of(row_cuts, side), Axis.of(column_cuts, side)
    lanes = VECTOR_BYTES // np.dtype(dtype).itemsize
    backward_y = np.zeros(len(block.y) + 2 * lanes, dtype)
    backward_y[lanes:-lanes] = block.y[::-1]
    floors = np.zeros(0, np.int64) if block.floors is None else block.floors
    edges = block.top.copy(), block.left.copy(), block.left[0, down.bounds[:-1]]
    matrix = _Matrix(block.x, backward_y, floors, *edges, down, across)
    out = Filled(
        np.empty((len(row_cuts), *block.top.shape), np.int64),
        np.empty((len(column_cuts), *block.left.shape), np.int64),
        np.empty((len(down.slots), len(across.slots)), np.int64),
    )
    fill_tiles = _filler(scores.open != scores.extend, block.floors is not None)
    letters = int(np.bitwise_or.reduce(1 << block.y.astype(np.int32)))
    lowest = -_RANGE if dtype is np.int16 else -(1 << 30)

    def fill_region(region: tuple[tuple[int, int], tuple[int, int]]) -> None:
        fill_tiles(scores, letters, lowest, matrix, _strip(dtype), *region, out)

    if threads == 1 or len(block.x) * len(block.y) < THREADED_FROM_CELLS:
        fill_region(((0, len(down.slots)), (0, len(across.slots))))
        return finished(block, down, across, out)
    bands, stripes = (
        list(pairwise(np.unique(np.linspace(0, count, 8 * threads + 1).astype(int)).tolist()))
        for count in out.maxima.shape
    )
    with ThreadPoolExecutor(threads) as pool:
        for wave in range(len(bands) + len(stripes) - 1):
            inside = range(max(wave - len(stripes) + 1, 0), min(wave + 1, len(bands)))
            list(pool.map(fill_region, [(bands[a], stripes[wave - a]) for a in inside]))
    return finished(block, down, across, out)
