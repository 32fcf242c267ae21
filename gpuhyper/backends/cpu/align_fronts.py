"""Align pairs with few differences by following only the furthest cell of each diagonal.

This is the wavefront algorithm (Marco-Sola and others 2021), on the costs of `backends/bands.py`.
A cell never costs less than the one before it on its diagonal k = i - j. So the *front* of a cost,
which has the highest i that each diagonal reaches for at most that cost, says of every cell whether
it costs more. The way back can then ask what the whole matrix's tie rule does.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpuhyper.backends.bands import Costs, costs_of
from gpuhyper.backends.cpu.align_measures import (
    EIGHT_PAIRS,
    Traces,
    finish_path,
    measure_traces,
    unlike_bases,
)
from gpuhyper.backends.protocol.align import MOST_POINTS, ClosePairs, Pairs
from gpuhyper.core.alphabet import Codes
from gpuhyper.core.arrays import Integers
from gpuhyper.core.scores import Scores
from gpuhyper.jit.compiler import inlined, kernel
from gpuhyper.jit.simd import (
    VECTOR_BYTES,
    get,
    greater_bits,
    load,
    lowest_bit,
    maximum,
    minimum,
    put,
    splat,
    store,
    where_equal,
)
from gpuhyper.jit.words import (
    get_word,
    greater,
    lesser,
    loops_as_written,
    put_word,
    unsigned_quotient,
)

_LANES = VECTOR_BYTES // 4
_LANE_NUMBERS = np.arange(_LANES, dtype=np.int32)
_MASK_BITS = 48  # diagonals at a time, so that a word has a bit for each
_UNREACHED, _NEVER = -(1 << 30), 1 << 30
_FRONT_POINTS = 24  # what a front takes besides its points
_HEAD_START = 0.1  # a pair may take the points that it would deserve so much further on
_FREE_POINTS = 600  # and these, for a difference or two at the very start
_PATIENCE = 8  # failures; every success allows two more
_PAIR, _DELETION, _INSERTION = b"MDI"

Points = NDArray[np.int32]


class _Fronts(NamedTuple):
    """Every row has a margin of `_UNREACHED`, as far as the later fronts read it."""

    points: Points  # an empty row, then rings of rows for the gaps, and then the fronts end to end
    zeros: Integers  # where each cost's front has its diagonal 0
    due: Points  # the cost at which each diagonal gets past the pair that stopped it
    side: int  # the most diagonals on each side of 0, with the margin


class _TwoStrings(NamedTuple):
    x: Codes  # with whatever follows it
    y: Codes
    n: int
    m: int


@inlined
def _reach(costs: Costs, cost: int, is_free: bool) -> int:
    """Return how many diagonals on one side of 0 a cost pays for."""
    if is_free:
        return unsigned_quotient(cost, costs.skip)
    return unsigned_quotient(greater(cost - costs.open + costs.extend, 0), costs.extend)


@inlined
def _pair_cost(costs: Costs, pair: _TwoStrings, i: int, j: int) -> int:
    return get(costs.pairs, 16 * np.int64(get(pair.x, i)) + get(pair.y, j))


@inlined
def _slide(costs: Costs, pair: _TwoStrings, i: Any, k: int) -> tuple[int, int]:
    """Go along a diagonal while that is free. Returns where it stops, and the next pair's cost."""
    last, safe = lesser(pair.n, pair.m + k), lesser(len(pair.x), len(pair.y) + k) - 8
    while i < last:
        if i <= safe:
            unlike = unlike_bases(get_word(pair.x, i), get_word(pair.y, i - k))
            i += lowest_bit(unlike) >> 3 if unlike else 8
            if not unlike or i >= last:
                continue
        cost = _pair_cost(costs, pair, i, i - k)
        if cost:
            return i, cost
        i += 1
    return last, _NEVER


@inlined
def _spread(
    costs: Costs, pair: _TwoStrings, fronts: _Fronts, budget: int, most: int, is_patient: bool
) -> tuple[int, int, int, int, int]:
    """Return the least total cost, its earliest end's own cost, i and j, and the points taken.

    The total is over the budget if the pair takes over the `most` points, or seems likely to.
    """
    points, zeros, due, side = fronts
    n, m, width, ring = pair.n, pair.m, 2 * side + 1, costs.extend + 1
    margin = 2 + costs.open // (costs.skip if costs.x_is_free else costs.extend)
    used = first = (1 + 2 * ring) * width
    one, unreached = splat(points, 1), splat(points, _UNREACHED)
    best, end_cost, end_i, end_j, nearest = budget + 1, 0, -1, 0, n + m
    cost = slot = 0
    while cost <= lesser(best, budget):
        low = -lesser(_reach(costs, cost, costs.y_is_free), m)
        high = lesser(_reach(costs, cost, costs.x_is_free), n)
        here = used + margin - low
        used = here + high + margin + 1
        share = 1.0 if is_patient else 1 + _HEAD_START - nearest / (n + m)
        work = used - first + _FRONT_POINTS * cost
        is_too_wide = greater(high, -low) + margin + _LANES > side
        if work > most * share * share + _FREE_POINTS or work > most or is_too_wide:
            return budget + 1, 0, 0, 0, work
        put(zeros, cost, here)
        last = get(zeros, cost - 1) if cost else side
        opened = get(zeros, cost - costs.open) if cost >= costs.open else side
        gaps, slot = side + width * (1 + 2 * slot), slot + 1 if slot < costs.extend else 0
        old_deletions = side + width * (1 + 2 * slot) if cost >= costs.extend else side
        old_insertions = old_deletions + width if cost >= costs.extend else side
        for at in range(low - margin, low, _LANES):
            for row in (here, gaps, gaps + width):
                store(points, row + at, unreached)
        k = low
        while k <= high:
            origin, moved = k, 0
            while k <= high and k - origin < _MASK_BITS:
                ks = splat(points, k) + load(_LANE_NUMBERS, 0)
                before = load(points, last + k)
                above, beside = load(points, opened + k - 1), load(points, opened + k + 1)
                deletions = maximum(above, load(points, old_deletions + k - 1))
                insertions = maximum(beside, load(points, old_insertions + k + 1))
                paired = where_equal(load(due, side + k), splat(points, cost), before + one, before)
                front = maximum(maximum(paired, deletions + one), maximum(insertions, ks))
                matrix_end = minimum(splat(points, n), splat(points, m) + ks)
                front = minimum(maximum(front, splat(points, 0)), matrix_end)
                store(points, here + k, front)
                store(points, gaps + k, deletions + one)
                store(points, gaps + width + k, insertions)
                moved |= greater_bits(front, before) << k - origin
                k += _LANES
            moved &= (2 << lesser(high - origin, _MASK_BITS - 1)) - 1
            while moved:
                diagonal = origin + lowest_bit(moved)
                moved &= moved - 1
                i, step = _slide(costs, pair, np.int64(get(points, here + diagonal)), diagonal)
                j = i - diagonal
                put(points, here + diagonal, i)
                rest = n + m - i - j
                nearest, total = lesser(nearest, rest), cost + costs.skip * rest
                if costs.is_local:  # where a path may start anew
                    step = lesser(step, costs.skip * (i + j + 2) - cost)
                put(due, side + diagonal, lesser(cost + step, _NEVER))
                if total <= best and (costs.is_local or i == n or j == m):
                    is_end = (i == n or costs.x_is_free) and (j == m or costs.y_is_free)
                    if is_end and (total < best or (i, j) < (end_i, end_j)):
                        best, end_cost, end_i, end_j = total, cost, i, j
        for at in range(high + 1, high + 1 + margin, _LANES):
            for row in (here, gaps, gaps + width):
                store(points, row + at, unreached)
        cost += 1
    return best, end_cost, end_i, end_j, used - first + _FRONT_POINTS * cost


@inlined
def _is_within(costs: Costs, fronts: _Fronts, i: int, j: int, cost: int) -> bool:
    """Say whether a cell costs at most so much."""
    if cost < 0 or abs(i - j) > _reach(costs, cost, costs.x_is_free if i > j else costs.y_is_free):
        return False
    return get(fronts.points, get(fronts.zeros, cost) + i - j) >= i


@inlined
def _shortest_gap(
    costs: Costs, fronts: _Fronts, i: int, j: int, cost: int, is_deletion: bool
) -> int:
    """Return the length of the shortest gap that gives a cell its cost, or 0 if none does."""
    length, cost = 1, cost - costs.open
    while cost >= 0 and length <= (i if is_deletion else j):
        before = (i - length, j) if is_deletion else (i, j - length)
        if _is_within(costs, fronts, before[0], before[1], cost):
            return length
        length, cost = length + 1, cost - costs.extend
    return 0


@inlined
def _trace(
    costs: Costs,
    pair: _TwoStrings,
    fronts: _Fronts,
    end: tuple[int, int, int],
    traces: Traces,
    row: int,
) -> None:
    (cost, i, j), at = end, get(traces.stops, row)
    while i and j:
        spare = costs.skip * (i + j) - cost if costs.is_local else _NEVER  # over starting here
        if not spare:
            break
        if lesser(i, j) >= 8 and spare >= 16 * costs.skip:  # noqa: SIM102 (the words must be there)
            if not unlike_bases(get_word(pair.x, i - 8), get_word(pair.y, j - 8)):
                i, j, at = i - 8, j - 8, at - 8
                put_word(traces.steps, at, EIGHT_PAIRS)
                continue
        step = _pair_cost(costs, pair, i - 1, j - 1)
        if not step or _is_within(costs, fronts, i - 1, j - 1, cost - step):
            i, j, at, cost = i - 1, j - 1, at - 1, cost - step
            put(traces.steps, at, _PAIR)
            continue
        deleted = _shortest_gap(costs, fronts, i, j, cost, True)
        length = deleted or _shortest_gap(costs, fronts, i, j, cost, False)
        for _ in range(length):
            at -= 1
            put(traces.steps, at, _DELETION if deleted else _INSERTION)
        i, j = i - deleted, j - length + deleted
        cost -= costs.open + (length - 1) * costs.extend
    frees = costs.x_is_free, costs.y_is_free
    at, i, j = finish_path(traces.steps, at, get(traces.stops, row), i, j, frees)
    put(traces.firsts, row, at)
    put(traces.x_starts, row, i)
    put(traces.y_starts, row, j)


@kernel
def _align_all(
    costs: Costs, pairs: Pairs, most: Integers, fronts: _Fronts, traces: Traces, chosen: Integers
) -> int:
    """Give each close pair its strand's row in `chosen`, and its cost as its score.

    A strand that has failed, or comes second, need only be followed as far as it could still win.
    """
    loops_as_written()
    count, patience, work, row = len(most), _PATIENCE, 0, 0
    while row < count and patience > 0:
        n, m = get(pairs.x_lengths, row), get(pairs.y_lengths, row)
        # An alignment must beat that of nothing, whose ends only the whole matrix knows.
        budget = lesser(costs.skip * (n + m) - 1, _NEVER - 1) if costs.x_is_free else _NEVER - 1
        turn = 0
        while turn < (1 if len(pairs.x_lengths) == count else 2 + (get(chosen, row) >= count)):
            each, has_rival = row + count * (turn & 1), get(chosen, row) >= 0
            x = pairs.x_codes[get(pairs.x_starts, each) :]
            y = pairs.y_codes[get(pairs.y_starts, each) :]
            pair, limit = _TwoStrings(x, y, n, m), budget - (has_rival and turn == 1)
            total, cost, i, j, points = _spread(
                costs, pair, fronts, limit, get(most, row), has_rival
            )
            if total <= limit:
                _trace(costs, pair, fronts, (cost, i, j), traces, row)
                put(traces.scores, row, total)
                put(chosen, row, each)
                budget = total
            turn, work = turn + 1, work + points
        patience, row = patience + (2 if get(chosen, row) >= 0 else -1), row + 1
    return work


def align_close(scores: Scores, pairs: Pairs, mode: str, most: Integers) -> ClosePairs | None:
    costs, unit, dearest = costs_of(scores.table.tobytes(), scores.open, scores.extend, mode)
    count, largest = len(most), int(most.max())
    side = int(largest**0.5) * 2 + costs.open + 2 * _LANES + 2
    rings = (2 * costs.extend + 3) * (2 * side + 1)
    if costs.pairs.diagonal()[:4].any() or rings > MOST_POINTS or dearest >= _NEVER:
        return None
    points = np.empty(rings + largest + 2 * side, np.int32)
    points[: 2 * side + 1] = _UNREACHED
    zeros, due = np.empty(largest // _FRONT_POINTS + 1, np.int64), np.zeros(2 * side + 1, np.int32)
    traces = Traces.empty(pairs.only(slice(count)), np.empty(count, np.int64))
    chosen = np.full(count, -1)
    work = _align_all(costs, pairs, most, _Fronts(points, zeros, due, side), traces, chosen)
    if not len(rows := np.flatnonzero(chosen >= 0)):
        return None
    close = pairs.only(chosen[rows])
    totals, *places = (column[rows] for column in traces[:-1])
    found = (costs.skip * (close.x_lengths + close.y_lengths) - totals) * unit // 2
    aligned = measure_traces(close, Traces._make([found, *places, traces.steps]))
    return ClosePairs(chosen[rows], aligned, work)
