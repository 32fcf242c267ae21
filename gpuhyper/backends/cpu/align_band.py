"""Fill the band of a similar pair by anti-diagonals, as `backends/bands.py` describes it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpuhyper.backends.bands import TRIMMED_EVERY, Costs
from gpuhyper.core.alphabet import Codes
from gpuhyper.core.arrays import Integers
from gpuhyper.jit.compiler import inlined, kernel
from gpuhyper.jit.simd import (
    VECTOR_BYTES,
    Narrow,
    get,
    greater_bits,
    highest_lane,
    lanes_of,
    load,
    lowest_bit,
    maximum,
    put,
    splat,
    store,
    subtract_saturating,
    where_equal,
)
from gpuhyper.jit.words import greater, lesser, loops_as_written

ROWS = 9
MARGIN = VECTOR_BYTES + 2  # after each row

# The rows of `BandPass.rows`. Those of the cells and of the deletions take turns.
_CELLS, _DELETIONS, _INSERTIONS, _COSTS, _X, _Y = 0, 3, 5, 6, 7, 8
# What `BandPass.state` holds between two calls.
DIAGONAL, LOW, HIGH, SAVED, LEFT, END_I, END_J, GAP, FIRST_STEP, STATE_SIZE = range(10)
_PAIR, _DELETION, _INSERTION = b"MDI"


class BandPass(NamedTuple):
    """The memory of one pass over a band. Cell (i, j) is at place i + 1 of diagonal i + j."""

    x: Codes
    y: Codes
    budget: int
    interval: int  # the diagonals from one checkpoint to the next
    rows: Narrow
    odd: NDArray[np.int32]  # for x and y: the count of odd letters before each, and their places
    marks: Integers  # [checkpoint, its start in `saved` / its first place / its places]
    saved: Narrow
    state: Integers


@inlined
def _lay_out(costs: Costs, band: BandPass) -> None:
    """Write x forwards and y backwards, and list the *odd* letters, whose costs need the table."""
    rows, odd, n, m = band.rows, band.odd, len(band.x), len(band.y)
    size, count = odd.shape[1], 0
    for i in range(n + 1):
        letter = get(band.x, i - 1) if i else 0
        put(rows, _X * rows.shape[1] + i, letter)
        put(odd, i, count)
        put(odd, size + count, i)
        count += (letter > 3) | (not costs.is_uniform)
    put(odd, n + 1, count)
    count = 0
    for at in range(m + 1):
        letter = get(band.y, m - 1 - at) if at < m else 0
        put(rows, _Y * rows.shape[1] + at, letter)
        put(odd, 2 * size + at, count)
        put(odd, 3 * size + count, at)
        count += letter > 3
    put(odd, 2 * size + m + 1, count)


@inlined
def _fill_diagonal(
    costs: Costs, band: BandPass, d: int, low: int, high: int, flags: NDArray[np.uint32], flag: int
) -> int:
    """Fill the cells with i from `low` to `high`, and their flags unless `flag` is negative."""
    rows, odd, lanes, size = band.rows, band.odd, lanes_of(band.rows), band.rows.shape[1]
    turn, x, y = np.int64(np.uint64(d) % np.uint64(3)), _X * size, _Y * size + len(band.y) - d
    cells = turn * size
    last = (turn - 1 if turn else 2) * size
    before = (turn + 1 if turn < 2 else 0) * size
    deletions, old_deletions = (_DELETIONS + (d & 1)) * size, (_DELETIONS + 1 - (d & 1)) * size
    insertions = _INSERTIONS * size
    pair_costs = _COSTS * size
    lists = odd.shape[1]
    shift = len(band.y) - d
    match, mismatch = splat(rows, get(costs.pairs, 0)), splat(rows, get(costs.pairs, 1))
    opening, extension = splat(rows, costs.open), splat(rows, costs.extend)
    start = greater(band.budget - costs.skip * d, 0)  # of a path that leaves out all before
    floor = splat(rows, start if costs.is_local else 0)
    first_x, stop_x = get(odd, low), get(odd, high + 1)
    first_y, stop_y = get(odd, 2 * lists + shift + low), get(odd, 2 * lists + shift + high + 1)
    has_odd, i = (first_x < stop_x) | (first_y < stop_y), low
    if has_odd:
        while i <= high:
            cost = where_equal(load(rows, x + i), load(rows, y + i), match, mismatch)
            store(rows, pair_costs + i, cost)
            i += lanes
        for at in range(first_x - (stop_y - first_y), stop_x):
            if at >= first_x:
                i = get(odd, lists + at)
            else:
                i = get(odd, 3 * lists + stop_y + at - first_x) - shift
            pair = 16 * np.int64(get(rows, x + i)) + get(rows, y + i)
            put(rows, pair_costs + i, get(costs.pairs, pair))
        i = low
    while i <= high:
        cost = where_equal(load(rows, x + i), load(rows, y + i), match, mismatch)
        paired = subtract_saturating(
            load(rows, before + i), load(rows, pair_costs + i) if has_odd else cost
        )
        opened_down = subtract_saturating(load(rows, last + i), opening)
        opened_across = subtract_saturating(load(rows, last + i + 1), opening)
        longer_down = subtract_saturating(load(rows, old_deletions + i), extension)
        longer_across = subtract_saturating(load(rows, insertions + i + 1), extension)
        deletion = maximum(opened_down, longer_down)
        insertion = maximum(opened_across, longer_across)
        cell = maximum(maximum(paired, floor), maximum(deletion, insertion))
        store(rows, cells + i + 1, cell)
        store(rows, deletions + i + 1, deletion)
        store(rows, insertions + i + 1, insertion)
        if flag >= 0:
            put(flags, flag, greater_bits(cell, paired))
            put(flags, flag + 1, greater_bits(cell, deletion))
            put(flags, flag + 2, greater_bits(deletion, opened_down))
            put(flags, flag + 3, greater_bits(insertion, opened_across))
            flag += 4
        i += lanes
    # The next diagonals read one place beyond each end.
    put(rows, cells + low, 0)
    put(rows, deletions + low, 0)
    put(rows, cells + high + 2, 0)
    put(rows, insertions + high + 2, 0)
    if start and low == 0 and costs.y_is_free:
        put(rows, cells + 1, start)
    if start and high == d and costs.x_is_free:
        put(rows, cells + d + 1, start)
    return cells


@inlined
def _is_alive(costs: Costs, band: BandPass, d: int, i: int) -> bool:
    """Say whether a cell of this diagonal, or of the last, can pay for the way to the end's."""
    size, is_alive = band.rows.shape[1], False
    for back in range(2):
        excess = len(band.x) - len(band.y) + d - back - 2 * i  # of x's letters that are left
        is_free = costs.x_is_free if excess > 0 else costs.y_is_free
        least = abs(excess) * (costs.skip if is_free else costs.extend)
        is_alive |= get(band.rows, (d + 3 - back) % 3 * size + i + 1) > least
    return is_alive


@inlined
def _state_row(band: BandPass, d: int, which: int) -> int:
    """Return where one of the four rows starts that the diagonals after `d` need."""
    row = (d + 3 - which) % 3 if which < 2 else _DELETIONS + (d & 1) if which == 2 else _INSERTIONS
    return row * band.rows.shape[1]


@inlined
def _note_end(costs: Costs, band: BandPass, d: int, i: int, cells: int) -> None:
    """Take a cell as the end if it is the best so far, or as good and earlier."""
    state = band.state
    left = get(band.rows, cells + i + 1) - costs.skip * (len(band.x) + len(band.y) - d)
    if left > get(state, LEFT) or (left == get(state, LEFT) and i < get(state, END_I)):
        put(state, LEFT, left)
        put(state, END_I, i)
        put(state, END_J, d - i)


@kernel
def fill_band(costs: Costs, band: BandPass, flags: NDArray[np.uint32], work: int) -> bool:
    """Go on for about so many cells, or until `saved` is full. Returns whether it is done."""
    loops_as_written()
    rows, state, n, m, lanes = band.rows, band.state, len(band.x), len(band.y), lanes_of(band.rows)
    d, low, high = get(state, DIAGONAL), get(state, LOW), get(state, HIGH)
    if d == 0:
        _lay_out(costs, band)
        for which in range(4):
            store(rows, _state_row(band, d, which), splat(rows, 0))
        put(rows, 1, band.budget)
    while d < n + m and work > 0:
        old_low, old_high = low, high
        while low <= high and not _is_alive(costs, band, d, low):
            low += 1
        while low < high and not _is_alive(costs, band, d, high):
            high -= 1
        slack = band.budget // costs.skip - d + 1 if costs.x_is_free else 0
        if slack > 1:  # paths can still start, so far from the end's diagonal
            first, last = greater((n - m - slack + d) >> 1, 0), lesser((n - m + slack + d) >> 1, n)
            first, last = lesser(greater(first, d - m), d), greater(lesser(last, d), d - m)
            low, high = (first, last) if low > high else (lesser(low, first), greater(high, last))
        if low > high:
            put(state, DIAGONAL, d)
            return True
        for which in range(4):  # whatever lies outside the old range is stale
            row = _state_row(band, d, which)
            for i in range(low - 1, old_low - 1):
                put(rows, row + i + 1, 0)
            for i in range(old_high + 1, high + 2):
                put(rows, row + i + 1, 0)
        if d % band.interval == 0:
            at, count = get(state, SAVED), high - low + 1
            if at + 4 * count + lanes > len(band.saved):
                low, high = old_low, old_high
                break
            put(band.marks, 3 * (d // band.interval), at)
            put(band.marks, 3 * (d // band.interval) + 1, low)
            put(band.marks, 3 * (d // band.interval) + 2, count)
            for which in range(4):
                row = _state_row(band, d, which) + low + 1
                for done in range(0, count, lanes):
                    store(band.saved, at + which * count + done, load(rows, row + done))
            put(state, SAVED, at + 4 * count)
        for _ in range(lesser(TRIMMED_EVERY, n + m - d)):
            d += 1
            low, high = greater(low, d - m), lesser(high + 1, n)
            cells = _fill_diagonal(costs, band, d, low, high, flags, np.int64(-1))  # type: ignore[arg-type]
            work -= high - low + lanes
            if costs.skip * (n + m - d) >= band.budget:
                continue
            if low == d - m and (costs.x_is_free or d == n + m):
                _note_end(costs, band, d, low, cells)
            if high == n and costs.y_is_free:
                _note_end(costs, band, d, high, cells)
            if costs.is_local:
                store(rows, cells + high + 2, splat(rows, 0))
                top, i = splat(rows, 0), low
                while i <= high:
                    top, i = maximum(top, load(rows, cells + i + 1)), i + lanes
                highest, i = np.int64(highest_lane(top)), low
                if highest - costs.skip * (n + m - d) >= greater(get(state, LEFT), 1):
                    below = splat(rows, highest - 1)
                    while not greater_bits(load(rows, cells + i + 1), below):
                        i += lanes
                    i += lowest_bit(greater_bits(load(rows, cells + i + 1), below))
                    _note_end(costs, band, d, i, cells)
    put(state, DIAGONAL, d)
    put(state, LOW, low)
    put(state, HIGH, high)
    return d == n + m


@inlined
def _is_start(costs: Costs, band: BandPass, i: int, j: int, gap: int, left: int) -> bool:
    """Say whether a path starts here: on an edge, or having paid only for the letters before."""
    is_unspent = costs.is_local and not gap and left == band.budget - costs.skip * (i + j)
    return i == 0 or j == 0 or is_unspent


@kernel
def trace_band(
    costs: Costs, band: BandPass, flags: NDArray[np.uint32], steps: Codes, work: int
) -> bool:
    """Follow the path back for about so many cells. Returns whether it has reached its start.

    From each checkpoint, only the triangle of cells that lead to the path is filled again.
    """
    loops_as_written()
    rows, state, lanes = band.rows, band.state, lanes_of(band.rows)
    i, j, gap, at = get(state, END_I), get(state, END_J), get(state, GAP), get(state, FIRST_STEP)
    left, stride = get(state, LEFT), 4 * (band.interval // lanes + 1)
    while not _is_start(costs, band, i, j, gap, left) and work > 0:
        # No path to a cell beats the one through a pair that costs nothing.
        if not gap and not get(costs.pairs, 16 * get(band.x, i - 1) + get(band.y, j - 1)):
            i, j, at = i - 1, j - 1, at - 1
            put(steps, at, _PAIR)
            continue
        mark = (i + j - 1) // band.interval
        first, last_j = mark * band.interval, j
        saved = get(band.marks, 3 * mark)
        low = get(band.marks, 3 * mark + 1)
        count = get(band.marks, 3 * mark + 2)
        for which in range(4):
            row = _state_row(band, first, which) + 1
            for place in range(greater(first - j - 1, -1), lesser(i, first + 1) + 1):
                is_saved = 0 <= place - low < count
                cell = get(band.saved, saved + which * count + place - low) if is_saved else 0
                put(rows, row + place, cell)
        for d in range(first + 1, i + j + 1):
            flag = (d - first - 1) * stride
            _fill_diagonal(costs, band, d, greater(d - j, 0), lesser(i, d), flags, flag)
        work -= band.interval * band.interval
        while i + j > first and not _is_start(costs, band, i, j, gap, left):
            place = i - greater(i + j - last_j, 0)
            flag, bit = (i + j - first - 1) * stride + 4 * (place // lanes), 1 << place % lanes
            at -= 1
            if not gap and not get(flags, flag) & bit:
                left += get(costs.pairs, 16 * get(band.x, i - 1) + get(band.y, j - 1))
                put(steps, at, _PAIR)
                i, j = i - 1, j - 1
            else:
                if not gap:
                    gap = _INSERTION if get(flags, flag + 1) & bit else _DELETION
                put(steps, at, gap)
                i, j = i - (gap == _DELETION), j - (gap == _INSERTION)
                is_longer = get(flags, flag + 2 + (gap == _INSERTION)) & bit
                left += costs.extend if is_longer else costs.open
                gap = gap if is_longer else 0
    put(state, END_I, i)
    put(state, END_J, j)
    put(state, GAP, gap)
    put(state, LEFT, left)
    put(state, FIRST_STEP, at)
    return _is_start(costs, band, i, j, gap, left)
