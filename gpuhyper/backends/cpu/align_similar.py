"""Align a similar pair in a band, with ever larger budgets until one is enough.

A pass that fails has usually died early, and how far it came says what the whole would need.
"""

import functools
import math

import numpy as np

from gpuhyper.backends.alignment_matrix import FREE_STARTS
from gpuhyper.backends.cpu import align_band
from gpuhyper.backends.cpu.align_band import Band, Costs, fill_band, trace_band
from gpuhyper.core.alphabet import Codes
from gpuhyper.core.scores import Scores
from gpuhyper.core.stopping import stop_if_asked
from gpuhyper.jit.simd import VECTOR_BYTES
from gpuhyper.model.pieces import NOTHING, Piece

SHORTEST_INTERVAL = 8 * align_band.TRIMMED_EVERY

_CELLS_PER_CALL = 1 << 26  # so that Ctrl-C is soon heard
_SAVED_CELLS = 1 << 24  # about, in all checkpoints
_NO_FLAGS = np.empty(0, np.uint32)
_FIRST_BUDGET = 8  # in openings of a gap
_ODD_COST = 10  # in cells, of one whose cost is looked up by itself
_MOST_BUDGET = 1 << 32
_WASTED_SHARE = 0.02  # of the cells allowed, on passes that are expected to fail


@functools.lru_cache(maxsize=8)
def costs_of(table: bytes, opening: int, extension: int, mode: str) -> tuple[Costs, int, int]:
    """Return the costs, how many halves of a point their unit is, and the dearest step."""
    scores = Scores(np.frombuffer(table, np.int64).reshape(16, 16), opening, extension)
    best = max(int(scores.table.max()), 1)
    pairs, gaps = 2 * (best - scores.table), (2 * opening + best, 2 * extension + best, best)
    unit = math.gcd(*pairs.ravel().tolist(), *gaps)
    opening, extension, skip = (cost // unit for cost in gaps)
    rule = scores.is_uniform, *FREE_STARTS[mode], mode == "local"
    costs = Costs(pairs // unit, opening, extension, skip, *rule)
    return costs, unit, max(int(costs.pairs.max()), opening)


def _filled(costs: Costs, x: Codes, y: Codes, budget: int, width: float, step: int) -> Band:
    """Make one pass, whose band is about so wide. No single step costs more than `step`."""
    n, m = len(x), len(y)
    dtype = np.uint16 if max(budget, step) < 1 << 16 else np.uint32
    interval = SHORTEST_INTERVAL * (int(4 * width * (n + m) / SHORTEST_INTERVAL / _SAVED_CELLS) + 1)
    marks, size = (n + m) // interval + 1, max(n, m) + align_band.MARGIN
    band = Band(
        x,
        y,
        budget,
        interval,
        np.empty((align_band.ROWS, size), dtype),
        np.empty((4, size), np.int32),
        np.empty((marks, 3), np.int64),
        np.empty(4 * marks * min(int(width) + 32, n + 1) + VECTOR_BYTES, dtype),
        np.zeros(align_band.STATE_SIZE, np.int64),
    )
    while not fill_band(costs, band, _NO_FLAGS, _CELLS_PER_CALL):
        stop_if_asked()
        if band.state[align_band.SAVED] + 4 * (n + 1) + VECTOR_BYTES > len(band.saved):
            saved, used = np.empty(2 * len(band.saved) + 4 * n, dtype), band.state[align_band.SAVED]
            saved[:used] = band.saved[:used]
            band = band._replace(saved=saved)
    return band


def _within_a_budget(costs: Costs, x: Codes, y: Codes, most_cells: float, step: int) -> Band | None:
    """Return a band that holds a best path, unless that takes too many cells."""
    n, m = len(x), len(y)
    is_free = costs.x_is_free if n > m else costs.y_is_free
    unavoidable = abs(n - m) * (costs.skip if is_free else costs.extend)
    # A cell off the path has paid for the way there, and must be able to pay for the way back.
    detour = costs.extend + (costs.skip if costs.x_is_free else costs.extend)
    # Past this, an alignment of nothing would do, which only the whole matrix can rule out.
    ceiling = min(costs.skip * (n + m), _MOST_BUDGET) if costs.x_is_free else _MOST_BUDGET

    def width_for(extra: float) -> float:
        return abs(n - m) / 2 + 0.7 * extra / detour + 2 * align_band.TRIMMED_EVERY

    def is_allowed(extra: float) -> bool:
        return width_for(extra) * (n + m) <= most_cells

    extra, spent = _FIRST_BUDGET * costs.open, 0.0
    while is_allowed(extra) and unavoidable + extra < ceiling:
        band = _filled(costs, x, y, unavoidable + extra, width_for(extra), step)
        if band.state[align_band.LEFT]:
            return band
        share = max(band.state[align_band.DIAGONAL] - abs(n - m), 1) / (n + m - abs(n - m))
        needed, spent = int(1.15 * extra / share), spent + width_for(extra) * (n + m) * share
        if not is_allowed(needed) and spent > _WASTED_SHARE * most_cells:
            break
        growth = 2 if not is_allowed(needed) else 4 if share < 0.1 else 12
        extra = min(max(needed, int(1.3 * extra) + 1), growth * extra)
    return None


def align_similar(
    scores: Scores,
    x: Codes,
    y: Codes,
    mode: str,
    is_traced: bool,
    most_cells: float,
    least_score: int | None,
) -> Piece | None:
    costs, unit, step = costs_of(scores.table.tobytes(), scores.open, scores.extend, mode)
    n, m = len(x), len(y)
    x, y = x.copy(), y.copy()  # writable, or Numba would compile for each kind
    if least_score is None:
        odd = sum(np.count_nonzero(c > 3) / len(c) for c in (x, y)) if costs.is_uniform else 1
        band = _within_a_budget(costs, x, y, most_cells / (1 + _ODD_COST * odd), step)
    else:
        budget = costs.skip * (n + m) + -2 * least_score // unit + 1
        band = _filled(costs, x, y, budget, budget / costs.extend, step) if budget > 0 else None
    if band is None or not band.state[align_band.LEFT]:
        return None
    state = band.state
    left, i, j = state[align_band.LEFT : align_band.END_J + 1].tolist()
    score = (left - band.budget + costs.skip * (n + m)) * unit // 2
    if not is_traced:
        return Piece(score, 0, 0, b"")
    state[align_band.LEFT], state[align_band.FIRST_STEP] = (
        left + costs.skip * (n + m - i - j),
        i + j,
    )
    lanes = VECTOR_BYTES // band.rows.itemsize
    flags = np.empty(4 * (band.interval // lanes + 1) * band.interval, np.uint32)
    steps = np.empty(i + j, np.uint8)
    while not trace_band(costs, band, flags, steps, _CELLS_PER_CALL):
        stop_if_asked()
    i, j, _, first = state[align_band.END_I :].tolist()
    deleted, inserted = i * (not costs.x_is_free), j * (not costs.y_is_free)
    path = b"D" * deleted + b"I" * inserted + steps[first:].tobytes()
    return Piece(score, i - deleted, j - inserted, path) if path else NOTHING
