"""Align one small pair in a single call, in a band that is the whole matrix."""

import threading
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpuhyper.backends.bands import Costs, costs_of
from gpuhyper.backends.cpu.align_band import (
    END_I,
    END_J,
    FIRST_STEP,
    LEFT,
    MARGIN,
    ROWS,
    STATE_SIZE,
    BandPass,
    fill_band,
    trace_band,
)
from gpuhyper.backends.cpu.align_measures import finish_path, measure
from gpuhyper.backends.protocol.align import MeasuredPiece
from gpuhyper.core.alphabet import Codes
from gpuhyper.core.arrays import Integers
from gpuhyper.core.scores import Scores
from gpuhyper.jit.compiler import kernel
from gpuhyper.jit.simd import get, put
from gpuhyper.jit.words import loops_as_written
from gpuhyper.model.pieces import Piece

LONGEST = 1024

_ROW = 4 * LONGEST  # holds the longest CIGAR
_ODD_CELLS = 1 << 17  # with more, looking up each cell's cost takes longer than tiles do
_INTERVAL = 64
_MARKS = 2 * LONGEST // _INTERVAL + 1


class _SmallPairBuffers(NamedTuple):
    letters: Codes  # [x / y / the steps / the CIGAR]
    rows: NDArray[np.uint16]
    odd: NDArray[np.int32]
    marks: Integers
    saved: NDArray[np.uint16]
    flags: NDArray[np.uint32]
    state: Integers  # and then the kinds


class _ThreadBuffers(threading.local):
    def __init__(self) -> None:
        size = LONGEST + MARGIN
        self.letters = bytearray(4 * _ROW)
        self.space = _SmallPairBuffers(
            np.frombuffer(self.letters, np.uint8).reshape(4, -1),
            np.empty((ROWS, size), np.uint16),
            np.empty((4, size), np.int32),
            np.empty((_MARKS, 3), np.int64),
            np.empty(4 * _MARKS * size, np.uint16),
            np.empty(4 * _INTERVAL * _INTERVAL, np.uint32),
            np.empty(STATE_SIZE + 4, np.int64),
        )


_thread = _ThreadBuffers()


@kernel
def _align(costs: Costs, space: _SmallPairBuffers, n: int, m: int, budget: int) -> tuple[int, ...]:
    loops_as_written()
    x, y, steps, state = space.letters[0, :n], space.letters[1, :m], space.letters[2], space.state
    for at in range(len(state)):
        put(state, at, 0)
    band = BandPass(x, y, budget, _INTERVAL, space.rows, space.odd, space.marks, space.saved, state)
    fill_band(costs, band, space.flags, np.int64(1 << 62))  # type: ignore[arg-type]
    left, stop = get(state, LEFT), get(state, END_I) + get(state, END_J)
    put(state, LEFT, left + costs.skip * (n + m - stop))
    put(state, FIRST_STEP, stop)
    trace_band(costs, band, space.flags, steps, np.int64(1 << 62))  # type: ignore[arg-type]
    i, j, first = get(state, END_I), get(state, END_J), get(state, FIRST_STEP)
    first, i, j = finish_path(steps, first, stop, i, j, (costs.x_is_free, costs.y_is_free))
    kinds = state[STATE_SIZE:]
    _, _, certain, size = measure(x[i:], y[j:], steps[first:stop], kinds, space.letters[3])
    return left, i, j, first, stop, size, certain, kinds[0], kinds[1], kinds[2], kinds[3]


def align_small(scores: Scores, x: Codes, y: Codes, mode: str) -> MeasuredPiece | None:
    n, m = len(x), len(y)
    costs, unit, step = costs_of(scores.table.tobytes(), scores.open, scores.extend, mode)
    budget = (n + m) * costs.extend + 2 * costs.open + 1  # pays for two gaps, so for a best path
    if not (0 < n <= LONGEST and 0 < m <= LONGEST) or budget + step >= 1 << 16:
        return None
    if not costs.is_uniform and n * m > _ODD_CELLS:
        return None
    letters, row = _thread.letters, _ROW
    letters[:n], letters[row : row + m] = x.tobytes(), y.tobytes()
    left, i, j, first, stop, size, certain, *kinds = _align(costs, _thread.space, n, m, budget)
    score = (left - budget + costs.skip * (n + m)) * unit // 2
    piece = Piece(score, i, j, bytes(letters[2 * row + first : 2 * row + stop]))
    return piece, letters[3 * row : 3 * row + size].decode(), kinds, certain
