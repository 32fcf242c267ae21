"""Align sequences one row at a time. A prefix maximum resolves the gaps within a row."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpuhyper.backends.alignment_matrix import NO_SCORE, edge_of, follow, pair_score
from gpuhyper.backends.protocol import Block, Filled, Move, Strings
from gpuhyper.core.alphabet import Codes
from gpuhyper.core.arrays import Integers, Positions
from gpuhyper.core.progress import advance
from gpuhyper.core.scores import Scores

__all__ = ["batch_scores", "fill", "follow", "moves", "repeat_rows"]

LEAF_SIDE = 1024


class _Row(NamedTuple):
    """A row holds its cells' scores and their gap scores, each from column 0."""

    cells: Integers
    deletions: Integers
    insertions: Integers


def _next_row(scores: Scores, above: _Row, pairs: Integers, left: Integers, floor: int) -> _Row:
    deletions = np.maximum(above.cells - scores.open, above.deletions - scores.extend)
    cells = np.append(
        left[0], np.maximum(np.maximum(above.cells[:-1] + pairs, deletions[1:]), floor)
    )
    ramp = np.arange(len(pairs)) * scores.extend
    openings = cells[:-1] - scores.open + ramp
    openings[0] = max(openings[0], left[1] - scores.extend)
    insertions = np.append(left[1], np.maximum.accumulate(openings) - ramp)
    cells[1:] = np.maximum(cells[1:], insertions[1:])
    return _Row(cells, deletions, insertions)


def _rows(scores: Scores, block: Block) -> Iterator[tuple[_Row, _Row, Integers, int]]:
    """Yield each row with the one above it, the scores of its letter pairs, and its floor."""
    profile = scores.table[:, block.y]
    row = _Row(block.top[0], block.top[1], block.top[1])
    for i, letter in enumerate(block.x):
        floor = NO_SCORE if block.floors is None else block.floors[i]
        above = row
        row = _next_row(scores, row, profile[letter], block.left[:, i + 1], floor)
        advance(len(block.y))
        yield row, above, profile[letter], floor


def fill(
    scores: Scores, block: Block, row_cuts: Positions, column_cuts: Positions, threads: int
) -> Filled:
    rows = [block.top]
    columns = np.empty((len(column_cuts), 2, len(block.x) + 1), np.int64)
    columns[:, :, 0] = block.top[:, column_cuts].T
    maxima = np.full((len(row_cuts) - 1, len(column_cuts) - 1), NO_SCORE)
    for i, (row, *_) in enumerate(_rows(scores, block), 1):
        band = maxima[len(rows) - 1]
        np.maximum(band, np.maximum.reduceat(row.cells[1:], column_cuts[:-1]), out=band)
        columns[:, 0, i] = row.cells[column_cuts]
        columns[:, 1, i] = row.insertions[column_cuts]
        if i == row_cuts[len(rows)]:
            rows.append(np.array([row.cells, row.deletions]))
    return Filled(np.array(rows), columns, maxima)


def moves(scores: Scores, block: Block, goal: int) -> Codes:
    result = np.empty((len(block.x), len(block.y)), np.uint8)
    for i, (row, above, pairs, floor) in enumerate(_rows(scores, block)):
        cells, deletions, insertions = (values[1:] for values in row)
        ways = [cells == floor, cells == above.cells[:-1] + pairs, cells == deletions]
        result[i] = (
            np.select(ways, [Move.START, Move.PAIR, Move.DELETION], Move.INSERTION)
            + Move.LONGER_DELETION * (deletions > above.cells[1:] - scores.open)
            + Move.LONGER_INSERTION * (insertions > row.cells[:-1] - scores.open)
            + Move.GOAL * (cells == goal)
        )
    return result


def repeat_rows(
    scores: Scores, x: Codes, y: Codes, threshold: int, to_end: bool
) -> tuple[Integers, Integers]:
    totals, ends = np.zeros(len(x) + 2, np.int64), np.zeros(len(x) + 1, np.int64)
    cells, gaps = edge_of(scores, np.zeros(len(y) + 1, np.int64))
    row, profile = _Row(cells, gaps, gaps), scores.table[:, y]
    for i in range(len(x) + 1):
        if i:
            floor = NO_SCORE if to_end else totals[i]
            row = _next_row(scores, row, profile[x[i - 1]], edge_of(scores, totals[i]), floor)
            advance(len(y))
        ends[i] = len(y) if to_end else 1 + row.cells[1:].argmax()
        totals[i + 1] = max(totals[i], row.cells[ends[i]] - threshold)
    return totals, ends


def batch_scores(scores: Scores, xs: Strings, ys: Strings, mode: str) -> Integers:
    return np.array([[pair_score(fill, scores, x, y, mode) for x in xs.each()] for y in ys.each()])
