"""These functions align one pair on one strand, in the modes with gap costs."""

import numpy as np

from gpuhyper.backends.alignment_matrix import (
    FREE_STARTS,
    best_end,
    edge_of,
    gap_costs,
    whole_block,
)
from gpuhyper.backends.protocol.align import Block
from gpuhyper.core.alphabet import Codes
from gpuhyper.core.arrays import Integers
from gpuhyper.core.checks import require_memory
from gpuhyper.core.scores import Scores
from gpuhyper.execution.backend import Backend
from gpuhyper.model.pieces import NOTHING, Piece
from gpuhyper.operations.align.traceback import BYTES_PER_LETTER, Path, Tracer


def against_nothing(scores: Scores, n: int, m: int, mode: str) -> Piece:
    """Return the alignment of two sequences of which one is empty."""
    if mode != "global":
        return NOTHING
    return Piece(-int(gap_costs(scores, n + m)[-1]), 0, 0, b"D" * n + b"I" * m)


def _tracer(backend: Backend, scores: Scores, block: Block) -> Tracer:
    shorter, longer = sorted((len(block.x), len(block.y)))
    size = (longer * min(shorter / 4096 + 0.15, 1) + shorter) * BYTES_PER_LETTER
    require_memory(size, "the traceback", "ask for the score only (--score-only)")
    return Tracer(backend, scores, block)


def align_plainly(
    backend: Backend, scores: Scores, x: Codes, y: Codes, mode: str, end_mode: str | None = None
) -> Piece:
    """Align a pair. A window of a longer record may end by the rule of another mode."""
    if not len(x) or not len(y):
        return against_nothing(scores, len(x), len(y), mode)
    tracer = _tracer(backend, scores, whole_block(scores, x, y, mode))
    score, i, j = best_end(tracer.filled, end_mode or mode)
    if mode == "local":
        i, j = (score > 0 and tracer.find(score)) or (0, 0)
    path = Path(i, j)
    tracer.trace(path)
    return piece_of(path, score, mode)


def piece_of(path: Path, score: int, mode: str) -> Piece:
    """Finish a path that has been traced to its start, or to the matrix's edge."""
    x_is_free, y_is_free = FREE_STARTS[mode]
    deleted, inserted = path.i * (not x_is_free), path.j * (not y_is_free)
    steps = b"D" * deleted + b"I" * inserted + path.steps[::-1]
    return Piece(score, path.i - deleted, path.j - inserted, steps) if steps else NOTHING


def repeat_block(scores: Scores, x: Codes, y: Codes, totals: Integers, to_end: bool) -> Block:
    """Return a repeat's matrix as a block: once column 0 is known, it fills like any other."""
    top = edge_of(scores, np.zeros(len(y) + 1, np.int64))
    return Block(x, y, top, edge_of(scores, totals[:-1]), None if to_end else totals[1:-1])


def align_repeats(
    backend: Backend, scores: Scores, x: Codes, y: Codes, threshold: int, to_end: bool
) -> tuple[int, list[Piece]]:
    """Return the total score and the matches along x.

    Each match's score is the one before the threshold is paid.
    """
    if not len(x) or not len(y):
        return 0, []
    totals, ends = backend.align.repeat_rows(scores, x, y, threshold, to_end)
    tracer = _tracer(backend, scores, repeat_block(scores, x, y, totals, to_end))
    pieces, row = [], len(x) + 1
    while totals[row] > 0:
        last = int(np.searchsorted(totals, totals[row])) - 1  # the first row to reach this total
        path = Path(last, int(ends[last]))
        tracer.trace(path)
        score = int(totals[row] - totals[path.i]) + threshold
        pieces.append(Piece(score, path.i, path.j, bytes(path.steps[::-1])))
        row = path.i
    return int(totals[-1]), pieces[::-1]


def fragment(score: float, x_start: int, y_start: int, length: int) -> Piece:
    return Piece(score, x_start, y_start, b"M" * length)
