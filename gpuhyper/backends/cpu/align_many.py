"""Align many short pairs at once, with a pair in each vector lane and two rows at a time.

For a traceback, each cell keeps a word for each of its flags, with a bit or more for each lane.
"""

import functools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpuhyper.backends.alignment_matrix import FREE_STARTS, largest_magnitude
from gpuhyper.backends.cpu.align_measures import Traces, finish_path, measure_traces
from gpuhyper.backends.cpu.align_tiles import Span, four_rows
from gpuhyper.backends.protocol.align import AlignedPairs, Pairs
from gpuhyper.core.arrays import Integers
from gpuhyper.core.progress import advance
from gpuhyper.core.scores import Scores
from gpuhyper.jit.compiler import inlined, kernel
from gpuhyper.jit.simd import (
    FLAGS_BY_BYTE,
    VECTOR_BYTES,
    Narrow,
    Vector,
    aligned_zeros,
    get,
    greater_flags,
    lanes_of,
    load,
    maximum,
    put,
    splat,
    store,
    where_equal,
)
from gpuhyper.jit.words import loops_as_written

NOT_PAIRED, NOT_DELETED, LONGER_DELETION, LONGER_INSERTION, HIGHEST_SO_FAR = range(5)
FLAGS = 5

_PAIR, _DELETION, _INSERTION = b"MDI"
_PAST_END = 16  # a letter that scores 0, so it raises no local score


class LaneBuffers(NamedTuple):
    """The memory of the lanes, mostly as [position of y, lane]; some are [position, 2, lane]."""

    letters: Narrow
    cells: Narrow  # 2: the cell above, and its best score that ends in a deletion
    others: Narrow  # 2: each row's score where y has no base
    ambiguous: Integers  # the places of those letters
    rows: Narrow  # [row of the two, base of y], and then for each row its letters or its peaks
    first_cells: Narrow  # of the upper row, for the modes that end on an edge
    flags: NDArray[np.uint32]  # [position of x, position of y, flag]


class Ends(NamedTuple):
    """Each pair's best score so far, and the earliest cell that has it."""

    scores: Integers
    rows: Integers
    columns: Integers  # in the local mode, the traceback finds these


@inlined
def _edge(scores: Scores, letters: int, is_free: bool) -> int:
    return 0 if is_free or letters == 0 else -scores.open - (letters - 1) * scores.extend


@inlined
def _lay_out_queries(pairs: Pairs, first: int, stop: int, width: int, space: LaneBuffers) -> int:
    """Put the ys side by side. Returns how many of their letters are ambiguous."""
    lanes, count = lanes_of(space.cells), 0
    for j in range(width):
        store(space.letters, j * lanes, splat(space.cells, _PAST_END))
    for pair in range(first, stop):
        for j in range(get(pairs.y_lengths, pair)):
            letter = get(pairs.y_codes, get(pairs.y_starts, pair) + j)
            put(space.letters, j * lanes + pair - first, letter)
            put(space.ambiguous, count, j * lanes + pair - first)
            count += letter > 3
    for at in range(0, 2 * width * lanes, lanes):
        store(space.others, at, splat(space.cells, 0))
    return count


@inlined
def _lay_out_rows(
    scores: Scores, pairs: Pairs, first: int, stop: int, i: int, ambiguous: int, space: LaneBuffers
) -> None:
    """Write the scores of the xs' letters i and i + 1. Past its end, an x repeats its last."""
    lanes = lanes_of(space.cells)
    for row in range(2):
        for pair in range(first, stop):
            at = min(i + row, get(pairs.x_lengths, pair) - 1)
            letter = get(pairs.x_codes, get(pairs.x_starts, pair) + at)
            put(space.rows, (8 + row) * lanes + pair - first, letter)
            for base in range(4):
                cell = (4 * row + base) * lanes + pair - first
                put(space.rows, cell, get(scores.table, 16 * letter + base))
        for number in range(ambiguous):
            place = get(space.ambiguous, number)
            lane = place & lanes - 1
            entry = 16 * get(space.rows, (8 + row) * lanes + lane) + get(space.letters, place)
            put(space.others, 2 * (place - lane) + row * lanes + lane, get(scores.table, entry))


@inlined
def _scores_against(letters: Vector, bases: tuple[Vector, ...], other: Vector) -> Vector:
    found = where_equal(letters, splat(letters, 0), bases[0], other)
    found = where_equal(letters, splat(letters, 1), bases[1], found)
    found = where_equal(letters, splat(letters, 2), bases[2], found)
    return where_equal(letters, splat(letters, 3), bases[3], found)


@inlined
def _note_ends(
    pairs: Pairs,
    pair: int,
    i: int,
    row: Narrow,
    at: int,
    step: int,
    frees: tuple[bool, bool],
    ends: Ends,
) -> None:
    """Note where a pair's alignment can end in its row i, whose cells are `row[at::step]`."""
    n, m = get(pairs.x_lengths, pair), get(pairs.y_lengths, pair)
    j = 0 if i == n and frees[1] else m if i <= n and (frees[0] or i == n) else m + 1
    while j <= m:
        cell = get(row, at + (j - 1) * step) if j else 0
        if cell > get(ends.scores, pair) or not frees[0]:
            put(ends.scores, pair, cell)
            put(ends.rows, pair, i)
            put(ends.columns, pair, j)
        j += 1


@functools.cache
def filler(is_local: bool, is_traced: bool) -> Callable[..., None]:
    @inlined
    def next_cell(
        costs: tuple[Vector, Vector],
        paired: Vector,
        above: Vector,
        deletion: Vector,
        row: tuple[Vector, Vector, Vector],
        flags: NDArray[np.uint32],
        at: int,
    ) -> tuple[tuple[Vector, Vector, Vector], Vector]:
        """Return the row's new cell, insertion and highest cell, and the new deletion."""
        left, insertion, highest = row
        opened_down, opened_across = above - costs[0], left - costs[0]
        deletion = maximum(opened_down, deletion - costs[1])
        insertion = maximum(opened_across, insertion - costs[1])
        cell = maximum(paired, deletion)
        cell = maximum(maximum(cell, splat(cell, 0)) if is_local else cell, insertion)
        if is_traced:
            put(flags, at + NOT_PAIRED, greater_flags(cell, paired))
            put(flags, at + NOT_DELETED, greater_flags(cell, deletion))
            put(flags, at + LONGER_DELETION, greater_flags(deletion, opened_down))
            put(flags, at + LONGER_INSERTION, greater_flags(insertion, opened_across))
            if is_local:
                put(flags, at + HIGHEST_SO_FAR, greater_flags(cell, highest))
        return (cell, insertion, maximum(highest, cell)), deletion

    @kernel
    def fill_lanes(
        scores: Scores,
        pairs: Pairs,
        group: Span,
        shape: tuple[int, int],  # of the group's largest matrix
        frees: tuple[bool, bool],  # whether x's and y's letters at the ends cost nothing
        space: LaneBuffers,
        ends: Ends,
    ) -> None:
        loops_as_written()
        (first, stop), (height, width) = group, shape
        lanes, zero = lanes_of(space.cells), splat(space.cells, 0)
        costs = splat(zero, scores.open), splat(zero, scores.extend)
        cells, rows, flags = space.cells, space.rows, space.flags
        ambiguous = _lay_out_queries(pairs, first, stop, width, space)
        for j in range(width):
            store(cells, 2 * j * lanes, splat(zero, _edge(scores, j + 1, frees[1])))
            store(cells, (2 * j + 1) * lanes, load(cells, 2 * j * lanes) - costs[0])
        for pair in range(first, stop):
            put(ends.scores, pair, _edge(scores, get(pairs.y_lengths, pair), frees[1]))
            put(ends.rows, pair, 0)
            put(ends.columns, pair, get(pairs.y_lengths, pair))
        for i in range(0, height, 2):
            _lay_out_rows(scores, pairs, first, stop, i, ambiguous, space)
            upper_bases, lower_bases = four_rows(rows, 0, lanes), four_rows(rows, 4 * lanes, lanes)
            corner = splat(zero, _edge(scores, i, frees[0]))
            left = splat(zero, _edge(scores, i + 1, frees[0]))
            upper = left, left - costs[0], zero
            left = splat(zero, _edge(scores, i + 2, frees[0]))
            lower = left, left - costs[0], zero
            for j in range(width):
                at, flag = 2 * j * lanes, FLAGS * (i * width + j)
                letters, above = load(space.letters, j * lanes), load(cells, at)
                to_upper = _scores_against(letters, upper_bases, load(space.others, at))
                to_lower = _scores_against(letters, lower_bases, load(space.others, at + lanes))
                to_upper, to_lower = corner + to_upper, upper[0] + to_lower
                upper, gap = next_cell(
                    costs, to_upper, above, load(cells, at + lanes), upper, flags, flag
                )
                lower, gap = next_cell(
                    costs, to_lower, upper[0], gap, lower, flags, flag + FLAGS * width
                )
                store(cells, at, lower[0])
                store(cells, at + lanes, gap)
                if not is_local:
                    store(space.first_cells, j * lanes, upper[0])
                corner = above
            store(rows, 8 * lanes, upper[2])
            store(rows, 9 * lanes, lower[2])
            for pair in range(first, stop):
                lane = pair - first
                if not is_local:
                    _note_ends(pairs, pair, i + 1, space.first_cells, lane, lanes, frees, ends)
                    _note_ends(pairs, pair, i + 2, cells, lane, 2 * lanes, frees, ends)
                    continue
                for row in range(2):
                    highest = get(rows, (8 + row) * lanes + lane)
                    if highest > get(ends.scores, pair) and i + row < get(pairs.x_lengths, pair):
                        put(ends.scores, pair, highest)
                        put(ends.rows, pair, i + row + 1)

    return fill_lanes


def _filled_groups(
    scores: Scores, pairs: Pairs, mode: str, is_traced: bool, ends: Ends
) -> Iterator[tuple[Span, int, LaneBuffers]]:
    """Fill the matrices, as many at a time as a register holds of the integers needed.

    Yields the range of each group's pairs, its width, and the buffers that hold its flags.
    """
    height, width = int(pairs.x_lengths.max()) + 1, int(pairs.y_lengths.max())
    fits_16_bits = largest_magnitude(scores, height, width, mode) < 1 << 15
    dtype = np.dtype(np.int16 if fits_16_bits else np.int32)
    lanes = VECTOR_BYTES // dtype.itemsize
    firsts = np.arange(0, len(pairs.x_lengths), lanes)
    heights, widths = (np.maximum.reduceat(n, firsts) for n in (pairs.x_lengths, pairs.y_lengths))
    letters, cells, others, rows, first_cells = (
        aligned_zeros(count * lanes, dtype) for count in (width, 2 * width, 2 * width, 10, width)
    )
    flags = np.empty(FLAGS * int(((heights + 1) * widths).max()) * is_traced, np.uint32)
    ambiguous = np.empty(width * lanes + 1, np.int64)
    space = LaneBuffers(letters, cells, others, ambiguous, rows, first_cells, flags)
    fill, sizes = filler(mode == "local", is_traced), np.add.reduceat(pairs.cells, firsts)
    for first, n, m, size in np.column_stack([firsts, heights, widths, sizes]).tolist():
        group = first, min(first + lanes, len(pairs.x_lengths))
        fill(scores, pairs, group, (n, m), FREE_STARTS[mode], space, ends)
        yield group, m, space
        advance(size)


def pair_scores(scores: Scores, pairs: Pairs, mode: str) -> Integers:
    ends = Ends(*np.empty((3, len(pairs.x_lengths)), np.int64))
    for _ in _filled_groups(scores, pairs, mode, False, ends):
        pass
    return ends.scores


def align_pairs(scores: Scores, pairs: Pairs, mode: str) -> AlignedPairs:
    ends = Ends(*np.empty((3, len(pairs.x_lengths)), np.int64))
    traces = Traces.empty(pairs, ends.scores)
    rule = FREE_STARTS[mode], mode == "local", max(int(scores.table.max()), 1)
    for group, width, space in _filled_groups(scores, pairs, mode, True, ends):
        _trace_back(scores, pairs, group, width, rule, space, ends, traces)
    return measure_traces(pairs, traces)


@kernel
def _trace_back(
    scores: Scores,
    pairs: Pairs,
    group: Span,
    width: int,
    rule: tuple[tuple[bool, bool], bool, int],
    space: LaneBuffers,
    ends: Ends,
    traces: Traces,
) -> None:
    """Follow each lane's flags. A local path starts where its score is used up.

    No path to a cell beats the one through a pair with the `best` score, so that needs no flag.
    """
    loops_as_written()
    frees, is_local, best = rule
    flags, bits = space.flags, VECTOR_BYTES // lanes_of(space.cells) if FLAGS_BY_BYTE else 1
    for pair in range(group[0], group[1]):
        bit, at = 1 << bits * (pair - group[0]), get(traces.stops, pair)
        i, j, left = get(ends.rows, pair), get(ends.columns, pair), get(ends.scores, pair)
        row = FLAGS * (i - 1) * width
        while is_local and i and not get(flags, row + FLAGS * (j - 1) + HIGHEST_SO_FAR) & bit:
            j -= 1
        x, y, gap = get(pairs.x_starts, pair) - 1, get(pairs.y_starts, pair) - 1, 0
        while i and j and (gap or left or not is_local):
            cell = FLAGS * ((i - 1) * width + j - 1)
            at -= 1
            score = get(scores.table, 16 * get(pairs.x_codes, x + i) + get(pairs.y_codes, y + j))
            if not gap and (score == best or not get(flags, cell + NOT_PAIRED) & bit):
                left -= score
                put(traces.steps, at, _PAIR)
                i, j = i - 1, j - 1
                continue
            if not gap:
                gap = _INSERTION if get(flags, cell + NOT_DELETED) & bit else _DELETION
            put(traces.steps, at, gap)
            i, j = i - (gap == _DELETION), j - (gap == _INSERTION)
            flag = LONGER_DELETION if gap == _DELETION else LONGER_INSERTION
            is_longer = get(flags, cell + flag) & bit
            left += scores.extend if is_longer else scores.open
            gap = gap if is_longer else 0
        at, i, j = finish_path(traces.steps, at, get(traces.stops, pair), i, j, frees)
        put(traces.firsts, pair, at)
        put(traces.x_starts, pair, i)
        put(traces.y_starts, pair, j)
