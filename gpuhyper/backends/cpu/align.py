"""Align on the CPU. The cell-by-cell loops, for a traceback's leaves and for repeats, are here."""

import numpy as np

from gpuhyper.backends import alignment_matrix
from gpuhyper.backends.alignment_matrix import NO_SCORE, edge_of
from gpuhyper.backends.cpu.align_batch import batch_scores as batch_scores
from gpuhyper.backends.cpu.align_fronts import align_close as align_close
from gpuhyper.backends.cpu.align_many import align_pairs as align_pairs
from gpuhyper.backends.cpu.align_many import pair_scores as pair_scores
from gpuhyper.backends.cpu.align_measures import measure_piece as measure_piece
from gpuhyper.backends.cpu.align_pair import fill as fill
from gpuhyper.backends.cpu.align_similar import align_similar as align_similar
from gpuhyper.backends.cpu.align_small import align_small as align_small
from gpuhyper.backends.protocol.align import Block, Move
from gpuhyper.core.alphabet import Codes
from gpuhyper.core.arrays import Integers, read_only
from gpuhyper.core.progress import advance
from gpuhyper.core.scores import Scores
from gpuhyper.jit.compiler import kernel
from gpuhyper.jit.simd import get, put

LEAF_SIDE = 384

_START, _PAIR, _DELETION, _INSERTION, _LONGER_DELETION, _LONGER_INSERTION, _GOAL = map(int, Move)
_CELLS_PER_CALL = 1 << 23  # so that Ctrl-C is soon heard

follow = kernel(alignment_matrix.follow)


def first_goal(moves: Codes) -> tuple[int, int] | None:
    row, column = divmod(int((moves >= _GOAL).argmax()), moves.shape[1])  # it is the highest flag
    return (row, column) if moves[row, column] >= _GOAL else None


def moves(scores: Scores, block: Block, goal: int) -> Codes:
    result = np.empty((len(block.x), len(block.y)), np.uint8)
    floors = np.full(len(block.x), NO_SCORE) if block.floors is None else block.floors
    profile = scores.table.take(block.y, axis=1)
    rows = np.empty((6, len(block.y) + 1), np.int64)
    rows[0], rows[2] = block.top
    _moves(scores, profile, read_only(block.x), block.left.copy(), floors, goal, rows, result)
    return result


@kernel
def _moves(
    scores: Scores,
    profile: Integers,
    x: Codes,
    left: Integers,
    floors: Integers,
    goal: int,
    rows: Integers,
    result: Codes,
) -> None:
    """Write each cell's move into `result`.

    Each row takes three passes, so that the compiler can vectorise all but the middle one.
    """
    deletions, insertions, paired, partial = rows[2], rows[3], rows[4], rows[5]
    opening, extension, width = scores.open, scores.extend, profile.shape[1]
    for i in range(len(x)):
        above, cells, pairs, floor = rows[i % 2], rows[1 - i % 2], profile[x[i]], floors[i]
        for j in range(width):
            deletion = max(get(above, j + 1) - opening, get(deletions, j + 1) - extension)
            put(deletions, j + 1, deletion)
            put(paired, j, get(above, j) + get(pairs, j))
            put(partial, j + 1, max(max(get(paired, j), floor), deletion))
        cells[0] = partial[0] = left[0, i + 1]
        insertion = left[1, i + 1]
        for j in range(width):
            insertion = max(get(partial, j) - opening, insertion - extension)
            put(insertions, j, insertion)
            put(cells, j + 1, max(get(partial, j + 1), insertion))
        row = result[i]
        for j in range(width):
            cell, deletion = get(cells, j + 1), get(deletions, j + 1)
            move = _DELETION if cell == deletion else _INSERTION
            move = _START if cell == floor else _PAIR if cell == get(paired, j) else move
            move += _LONGER_DELETION if deletion > get(above, j + 1) - opening else 0
            move += _LONGER_INSERTION if get(insertions, j) > get(cells, j) - opening else 0
            put(row, j, move + (_GOAL if cell == goal else 0))


def repeat_rows(
    scores: Scores, x: Codes, y: Codes, threshold: int, to_end: bool
) -> tuple[Integers, Integers]:
    x, y = read_only(x), read_only(y)
    totals, ends = np.zeros(len(x) + 2, np.int64), np.full(len(x) + 1, len(y) if to_end else 1)
    edge, rows = edge_of(scores, np.zeros(len(y), np.int64)), _CELLS_PER_CALL // len(y) + 1
    for i in range(0, len(x), rows):
        _repeat_rows(scores, x[i : i + rows], y, threshold, to_end, edge, totals[i:], ends[i:])
        advance(min(rows, len(x) - i) * len(y))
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
