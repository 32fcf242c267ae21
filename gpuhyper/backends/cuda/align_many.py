"""Align many short pairs on the GPU, with as many in a launch as its memory for moves allows."""

import numpy as np

from gpuhyper.backends.alignment_matrix import FREE_STARTS
from gpuhyper.backends.cuda import halves, runtime
from gpuhyper.backends.cuda.devices import TooLargeError
from gpuhyper.backends.protocol.align import AlignedPairs, Pairs
from gpuhyper.core.alphabet import KIND_144THS, Codes
from gpuhyper.core.arrays import Integers, bounds_of
from gpuhyper.core.errors import BackendError
from gpuhyper.core.progress import advance
from gpuhyper.core.scores import Scores
from gpuhyper.core.texts import Texts

CELLS_PER_LAUNCH = 1 << 29  # a byte each

_WARP = 32
_CELLS_PER_WARP = 5 << 20  # it takes as long as its tallest pair would if that were its widest
_RESULTS = 12  # for each pair that is traced


def _aligned(scores: Scores, pairs: Pairs, mode: str, is_traced: bool) -> tuple[Integers, Codes]:
    """Return the results as [column, pair], and the text of the CIGARs."""
    queue, count = runtime.current(), len(pairs.x_lengths)
    firsts = np.arange(0, count, _WARP)
    heights, widths = (np.maximum.reduceat(n, firsts) for n in (pairs.x_lengths, pairs.y_lengths))
    rows, moves = (bounds_of(min(count, _WARP) * widths * n) for n in (2, heights))
    is_slow = (heights * widths).max() > _CELLS_PER_WARP and count > 1
    if is_slow or (moves[-1] > CELLS_PER_LAUNCH and count > _WARP):
        raise TooLargeError
    places = np.column_stack([pairs.x_starts, pairs.x_lengths, pairs.y_starts, pairs.y_lengths])
    starts = np.column_stack([rows[:-1], moves[:-1], widths])
    table, kinds = (queue.upload(values.astype(np.int32)) for values in (scores.table, KIND_144THS))
    rule = table, scores.open, scores.extend, *FREE_STARTS[mode], mode == "local"
    inputs = count, *map(queue.upload, (pairs.x_codes, pairs.y_codes, places, starts))
    space = queue.empty(rows[-1], np.int32), queue.empty(moves[-1] * is_traced, np.uint8)
    room = 2 * int(pairs.x_lengths.sum() + pairs.y_lengths.sum()) * is_traced
    spelled, cigars = queue.zeros(1, np.uint64), queue.empty(room, np.uint8)
    results = queue.empty(count * (_RESULTS if is_traced else 1), np.int32)
    arguments = *rule, *inputs, *space, kinds, spelled, cigars, results
    queue.for_each("align_pairs.align_pairs", count, *arguments, TRACED=is_traced)
    values, (size,) = queue.download(results, spelled)
    (text,) = queue.download(cigars[: int(size)])
    advance(pairs.cells.sum())
    return values.reshape(-1, count).astype(np.int64), text


@runtime.leased(halves.of_pairs)
def pair_scores(scores: Scores, pairs: Pairs, mode: str) -> Integers:
    return _aligned(scores, pairs, mode, False)[0][0]


@runtime.leased(halves.of_pairs)
def align_pairs(scores: Scores, pairs: Pairs, mode: str) -> AlignedPairs:
    values, text = _aligned(scores, pairs, mode, True)
    starts, columns = values[-1], values[5]
    if starts.min() < 0 or starts.max() > len(text):  # the host's kernels check no bounds
        raise BackendError("the GPU returned CIGARs that lie outside their text")
    order = np.argsort(2 * starts + (columns > 0))  # the empty ones come first
    index = np.empty_like(order)
    index[order] = np.arange(len(order))
    cigars = Texts(text, np.append(starts[order], len(text)), index)
    return AlignedPairs._make([*values[:7], values[7:11].T, cigars])
