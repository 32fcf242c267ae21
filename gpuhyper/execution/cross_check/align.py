"""Check samples of a back end's cells, paths and scores against the reference."""

import math
from typing import Any

import numpy as np

from gpuhyper.backends.protocol.align import (
    AlignedPairs,
    BandTask,
    Block,
    ClosePairs,
    Filled,
    MeasuredPiece,
    Moves,
    Pairs,
)
from gpuhyper.backends.protocol.strings import Strings
from gpuhyper.backends.reference import align
from gpuhyper.core.alphabet import Codes
from gpuhyper.core.arrays import Integers, Positions
from gpuhyper.core.scores import Scores
from gpuhyper.execution.cross_check.sampling import SIDE, Checked, require_equal
from gpuhyper.model.pieces import Measures, Piece


def _corner(block: Block) -> Block:
    """Return the block, or if it is too large for the reference its corner."""
    if max(len(block.x), len(block.y)) <= SIDE:
        return block
    floors = None if block.floors is None else block.floors[:SIDE]
    edges = block.top[:, : SIDE + 1].copy(), block.left[:, : SIDE + 1].copy()
    return Block(block.x[:SIDE], block.y[:SIDE], *edges, floors)


def _corners(pairs: Pairs) -> Pairs:
    n, m = (np.minimum(lengths, SIDE) for lengths in (pairs.x_lengths, pairs.y_lengths))
    return pairs._replace(x_lengths=n, y_lengths=m)


class CheckedAlignment(Checked):
    def fill(
        self,
        scores: Scores,
        block: Block,
        row_cuts: Positions,
        column_cuts: Positions,
        threads: int,
    ) -> Filled:
        filled = self._module.fill(scores, block, row_cuts, column_cuts, threads)
        if self._sampler.random("fill"):
            sample, cuts, ours = _corner(block), (row_cuts, column_cuts), filled
            if sample is not block:
                cuts = np.array([0, len(sample.x)]), np.array([0, len(sample.y)])
                ours = self._module.fill(scores, sample, *cuts, threads)
            pair = ours, align.fill(scores, sample, *cuts, 1)
            edges = max(sample.top[0].max(), sample.left[0].max())  # which the maxima may count
            highest = [block.floors is not None and f.maxima.max(initial=edges) for f in pair]
            facts = (
                [f.rows[:, 0], f.columns[:, 0], top] for f, top in zip(pair, highest, strict=True)
            )
            self._sampler.compare("the cells", *facts)
        return filled

    def moves(self, scores: Scores, block: Block, goal: int) -> Moves:
        found = self._module.moves(scores, block, goal)
        if self._sampler.random("moves"):
            ours, expected = np.asarray(found), align.moves(scores, _corner(block), goal)
            self._sampler.compare("the moves", [ours[:SIDE, :SIDE]], [expected])
            is_same = self._module.first_goal(found) == align.first_goal(ours)
            require_equal("the ends", [is_same], [True])
        return found

    def follow(self, moves: Moves, i: int, j: int, gap: int, steps: Codes) -> tuple[int, ...]:
        end, others = self._module.follow(moves, i, j, gap, steps), steps.copy()
        if self._sampler.random("follow"):
            expected = align.follow(np.asarray(moves), i, j, gap, others)
            require_equal("the paths", [end, steps], [expected, others])
        return end

    def repeat_rows(
        self, scores: Scores, x: Codes, y: Codes, threshold: int, to_end: bool
    ) -> tuple[Integers, Integers]:
        totals, ends = self._module.repeat_rows(scores, x, y, threshold, to_end)
        if self._sampler.random("repeat_rows"):
            rows = min(len(x), SIDE * SIDE // max(len(y), SIDE // 4) + 1)
            expected = align.repeat_rows(scores, x[:rows], y, threshold, to_end)
            self._sampler.compare("the totals", [totals[: rows + 2], ends[: rows + 1]], expected)
        return totals, ends

    def batch_scores(self, scores: Scores, xs: Strings, ys: Strings, mode: str) -> Integers:
        found = self._module.batch_scores(scores, xs, ys, mode)
        if random := self._sampler.random("batch_scores"):
            j, i = (int(random.integers(size)) for size in found.shape)
            x, y, ours = xs.string(i), ys.string(j), found[j : j + 1, i : i + 1]
            pair = Strings.of([x[:SIDE]]), Strings.of([y[:SIDE]])
            if max(len(x), len(y)) > SIDE:
                ours = self._module.batch_scores(scores, *pair, mode)
            self._sampler.compare("the scores", [ours], [align.batch_scores(scores, *pair, mode)])
        return found

    def align_small(self, scores: Scores, x: Codes, y: Codes, mode: str) -> MeasuredPiece | None:
        found = self._module.align_small(scores, x, y, mode)
        if found and self._sampler.random("align_small"):
            piece = align.traced(scores, x, y, mode)
            is_same = found == (piece, *piece.measured(x, y))
            self._sampler.compare("the alignments", [is_same], [True])
        return found

    def align_similar(self, task: BandTask) -> Piece | None:
        piece = ours = self._module.align_similar(task)
        if piece and self._sampler.random("align_similar"):
            corner = task.scores, task.x[:SIDE], task.y[:SIDE], task.mode
            if max(len(task.x), len(task.y)) > SIDE or not task.is_traced:
                ours = self._module.align_similar(BandTask(*corner, True, math.inf))
            if ours:
                self._sampler.compare("the alignments", [ours == align.traced(*corner)], [True])
        return piece

    def measure_piece(self, x: Codes, y: Codes, piece: Piece) -> Measures:
        found = self._module.measure_piece(x, y, piece)
        if self._sampler.random("measure_piece"):  # a part of aligning, so no further sample
            require_equal("the CIGARs", found, align.measure_piece(x, y, piece))
        return found

    def _sample(
        self, name: str, found: Any, scores: Scores, pairs: Pairs, mode: str
    ) -> tuple[Any, Any, Any] | None:
        """Return our result, its rows that are sampled, and the reference's result for those."""
        if (random := self._sampler.random(name)) is None:
            return None
        rows: Any = random.permutation(len(pairs.cells))[:20]
        count = np.cumsum(pairs.cells[rows]).searchsorted(SIDE * SIDE // 16) + 1
        if pairs.cells[rows[:count]].max() > SIDE * SIDE:
            # Both then align the corners, which we take as a batch, since a fault may need one.
            pairs = _corners(pairs).only(rows)
            found, rows = getattr(self._module, name)(scores, pairs, mode), np.arange(len(rows))
        sample = pairs.only(rows := rows[:count])
        return found, rows, getattr(align, name)(scores, sample, mode)

    def align_close(
        self, scores: Scores, pairs: Pairs, mode: str, most: Integers
    ) -> ClosePairs | None:
        found = ours = self._module.align_close(scores, pairs, mode, most)
        if found and (random := self._sampler.random("align_close")):
            rows: Any = random.integers(len(found.rows), size=1)
            pair = pairs.only(found.rows[rows])
            if pair.cells[0] > SIDE * SIDE:  # both then align its corner
                pair, rows = _corners(pair), np.zeros(1, np.int64)
                ours = self._module.align_close(scores, pair, mode, pair.cells)
            if ours:
                self._compare(ours.aligned, rows, align.align_pairs(scores, pair, mode))
        return found

    def _compare(self, ours: AlignedPairs, rows: Integers, expected: AlignedPairs) -> None:
        both: Any = [column[rows] for column in ours], expected
        self._sampler.compare("the alignments", *([*n, texts.to_numpy()] for *n, texts in both))

    def pair_scores(self, scores: Scores, pairs: Pairs, mode: str) -> Integers:
        found = self._module.pair_scores(scores, pairs, mode)
        if sample := self._sample("pair_scores", found, scores, pairs, mode):
            ours, rows, expected = sample
            self._sampler.compare("the scores", [ours[rows]], [expected])
        return found

    def align_pairs(self, scores: Scores, pairs: Pairs, mode: str) -> AlignedPairs:
        found = self._module.align_pairs(scores, pairs, mode)
        if sample := self._sample("align_pairs", found, scores, pairs, mode):
            self._compare(*sample)
        return found
