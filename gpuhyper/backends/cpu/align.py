"""Alignment on the CPU. The cell-by-cell loops are here: a traceback's leaves, and repeats."""

import numpy as np

from gpuhyper.backends.cpu.align_batch import batch_scores
from gpuhyper.backends.cpu.align_pair import fill
from gpuhyper.backends.cpu.jit import kernel
from gpuhyper.backends.cpu.simd import get, put
from gpuhyper.backends.matrices import NO_SCORE, edge_of
from gpuhyper.backends.protocol import Block, Integers, Move, Scores
from gpuhyper.core.alphabet import Codes

__all__ = ["batch_scores", "fill", "moves", "repeat_rows"]

LEAF_SIDE = 384

_START, _PAIR, _DELETION, _INSERTION, _LONGER_DELETION, _LONGER_INSERTION, _GOAL = map(int, Move)
_CELLS_PER_CALL = 1 << 27  # so that Ctrl-C is soon heard


def moves(scores: Scores, block: Block, goal: int) -> Codes:
    result = np.empty((len(block.x), len(block.y)), np.uint8)
    floors = np.full(len(block.x), NO_SCORE) if block.floors is None else block.floors
    _moves(scores, block.x, block.y, block.top.copy(), block.left.copy(), floors, goal, result)
    return result


@kernel
def _moves(
    scores: Scores,
    x: Codes,
    y: Codes,
    top: Integers,
    left: Integers,
    floors: Integers,
    goal: int,
    result: Codes,
) -> None:
    cells, deletions = top[0, 1:], top[1, 1:]
    for i in range(len(x)):
        pairs, floor, row = scores.table[x[i]], floors[i], result[i]
        diagonal, cell, insertion = left[0, i], left[0, i + 1], left[1, i + 1]
        for j in range(len(y)):
            up, paired = get(cells, j), diagonal + get(pairs, get(y, j))
            deletion = max(up - scores.open, get(deletions, j) - scores.extend)
            insertion = max(cell - scores.open, insertion - scores.extend)
            flags = _LONGER_DELETION * (deletion > up - scores.open)
            flags += _LONGER_INSERTION * (insertion > cell - scores.open)
            cell = max(max(max(paired, floor), deletion), insertion)
            # Arithmetic, since a branch here could not be predicted.
            move = (cell != floor) * (_PAIR + (cell != paired) * (1 + (cell != deletion)))
            put(row, j, move + flags + _GOAL * (cell == goal))
            put(cells, j, cell)
            put(deletions, j, deletion)
            diagonal = up


def repeat_rows(
    scores: Scores, x: Codes, y: Codes, threshold: int, to_end: bool
) -> tuple[Integers, Integers]:
    totals, ends = np.zeros(len(x) + 2, np.int64), np.full(len(x) + 1, len(y) if to_end else 1)
    edge, rows = edge_of(scores, np.zeros(len(y), np.int64)), _CELLS_PER_CALL // len(y) + 1
    for i in range(0, len(x), rows):
        _repeat_rows(scores, x[i : i + rows], y, threshold, to_end, edge, totals[i:], ends[i:])
    return totals, ends


@kernel
def _repeat_rows(
    scores: Scores,
    x: Codes,
    y: Codes,
    threshold: int,
    to_end: bool,
    edge: Integers,
    totals: Integers,
    ends: Integers,
) -> None:
    cells, deletions = edge[0], edge[1]
    for i in range(len(x)):
        pairs, diagonal, cell = scores.table[x[i]], totals[i], totals[i + 1]
        floor = NO_SCORE if to_end else cell
        insertion = best = NO_SCORE
        for j in range(len(y)):
            up = get(cells, j)
            deletion = max(up - scores.open, get(deletions, j) - scores.extend)
            insertion = max(cell - scores.open, insertion - scores.extend)
            cell = max(max(max(diagonal + get(pairs, get(y, j)), floor), deletion), insertion)
            put(cells, j, cell)
            put(deletions, j, deletion)
            diagonal = up
            if cell > best and not to_end:
                best, ends[i + 1] = cell, j + 1
        totals[i + 2] = max(totals[i + 1], (cell if to_end else best) - threshold)
