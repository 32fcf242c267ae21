"""Following moves back through a matrix, in memory that is linear in the lengths.

A large block is filled once, keeping its edges at up to 32 cuts each way. The smaller blocks that
the path crosses are then filled again from those edges. The path is the one that the whole matrix
would give, however it is cut.
"""

import numpy as np

from gpuhyper.backends import Backend
from gpuhyper.backends.matrices import NO_SCORE
from gpuhyper.backends.protocol import Block, Filled, Move, Scores
from gpuhyper.core.batch import Positions

CUTS = 32
BYTES_PER_LETTER = 16 * (CUTS + 4)

PAIR, DELETION, INSERTION = b"MDI"
_START, _PAIR, _DELETION, _INSERTION, _LONGER_DELETION, _LONGER_INSERTION, _ = map(int, Move)


class Path:
    """A path being traced backwards from cell (i, j)."""

    def __init__(self, i: int, j: int) -> None:
        self.i, self.j = i, j
        self.steps = bytearray()
        self.gap = 0  # the move of the gap that it is inside, if any
        self.has_started = False

    def follow(self, moves: memoryview, top: int, left: int) -> None:
        """Through a block whose corner is (top, left), up to its edge or the path's start."""
        i, j, gap, steps = self.i - top, self.j - left, self.gap, self.steps
        while i and j:
            flags = moves[i - 1, j - 1]
            move = gap or flags & 3
            if move == _PAIR:
                i -= 1
                j -= 1
                steps.append(PAIR)
            elif move == _DELETION:
                i, gap = i - 1, flags & _LONGER_DELETION and _DELETION
                steps.append(DELETION)
            elif move == _INSERTION:
                j, gap = j - 1, flags & _LONGER_INSERTION and _INSERTION
                steps.append(INSERTION)
            else:
                self.has_started = True
                break
        self.i, self.j, self.gap = top + i, left + j, gap


def _cuts(length: int, least: int) -> Positions:
    return np.append(np.arange(0, length, max(-(-length // CUTS), least)), length)


class Tracer:
    """A filled block, whose corner is cell (top, left) of the whole matrix."""

    def __init__(self, backend: Backend, scores: Scores, block: Block, top: int = 0, left: int = 0):
        self._backend, self._scores, self._block = backend, scores, block
        self._top, self._left = top, left
        n, m, side = len(block.x), len(block.y), backend.align.LEAF_SIDE
        self._is_leaf = n * m <= side * side
        # Large blocks fill fastest, and small leaves are quickest to trace.
        least = (
            max(n, m)
            if self._is_leaf
            else side * 10 // 3
            if n * m > (10 * side) ** 2
            else side // 2
        )
        self._rows, self._columns = _cuts(n, least), _cuts(m, least)
        self._filled: Filled | None = None
        self._moves: memoryview | None = None
        self._band, self._children = -1, dict[int, Tracer]()

    @property
    def filled(self) -> Filled:
        if self._filled is None:
            cuts, threads = (self._rows, self._columns), self._backend.threads
            self._filled = self._backend.align.fill(self._scores, self._block, *cuts, threads)
        return self._filled

    def _child(self, a: int, b: int, bottom: int, right: int) -> "Tracer":
        """The block after cuts a and b, as far as the given cell of this one."""
        block, i, j = self._block, int(self._rows[a]), int(self._columns[b])
        floors = None if block.floors is None else block.floors[i:bottom]
        top = self.filled.rows[a, :, j : right + 1].copy()
        left = self.filled.columns[b, :, i : bottom + 1].copy()
        part = Block(block.x[i:bottom], block.y[j:right], top, left, floors)
        return Tracer(self._backend, self._scores, part, self._top + i, self._left + j)

    def find(self, score: int) -> tuple[int, int] | None:
        """The earliest cell with the block's highest score, for a block with floors."""
        if self._is_leaf:
            goals = self._backend.align.moves(self._scores, self._block, score) & Move.GOAL
            i, j = divmod(int(goals.argmax()), goals.shape[1])
            return (self._top + i + 1, self._left + j + 1) if goals[i, j] else None
        for a, band in enumerate(self.filled.maxima):
            found = [
                self._child(a, b, self._rows[a + 1], self._columns[b + 1]).find(score)
                for b in np.flatnonzero(band == score).tolist()
            ]
            if any(found):
                return min(filter(None, found))
        return None

    def trace(self, path: Path) -> None:
        """Advance the path to this block's edge or to its start. Later paths must end higher up."""
        if self._is_leaf:
            if self._moves is None:
                self._moves = self._backend.align.moves(self._scores, self._block, NO_SCORE).data
            path.follow(self._moves, self._top, self._left)
            return
        while not path.has_started and (i := path.i - self._top) and (j := path.j - self._left):
            a, b = int(self._rows.searchsorted(i)) - 1, int(self._columns.searchsorted(j)) - 1
            if a != self._band:
                self._band, self._children = a, {}
            child = self._children.get(b)
            if child is None or child._left + len(child._block.y) < path.j:
                # A block that is entered twice will be again, so then it is filled to its side.
                right = j if child is None else int(self._columns[b + 1])
                child = self._children[b] = self._child(a, b, i, right)
            child.trace(path)
