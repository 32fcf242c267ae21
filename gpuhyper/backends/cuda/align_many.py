"""Align many short pairs on the GPU, with as many in a launch as its memory for moves allows."""

from itertools import pairwise

import numpy as np

from gpuhyper.backends.alignment_matrix import FREE_STARTS
from gpuhyper.backends.cuda import runtime
from gpuhyper.backends.protocol import Pairs, Traces
from gpuhyper.core.arrays import Integers, bounds_of
from gpuhyper.core.errors import BackendError
from gpuhyper.core.progress import advance
from gpuhyper.core.scores import Scores

CELLS_PER_LAUNCH = 1 << 29  # a byte each

_WARP = 32


def _aligned(scores: Scores, pairs: Pairs, mode: str, is_traced: bool) -> Traces:
    queue, traces, count = runtime.current(), Traces.empty(pairs), len(pairs.x_lengths)
    firsts = np.arange(0, count, _WARP)
    heights, widths = (np.maximum.reduceat(n, firsts) for n in (pairs.x_lengths, pairs.y_lengths))
    table = queue.upload(scores.table.astype(np.int32))
    rule = table, scores.open, scores.extend, *FREE_STARTS[mode], mode == "local"
    letters = queue.upload(pairs.x_codes), queue.upload(pairs.y_codes)
    steps = queue.zeros(len(traces.steps) * is_traced, np.uint8)
    places = np.column_stack([pairs.x_starts, pairs.x_lengths, pairs.y_starts, pairs.y_lengths])
    launches = np.cumsum(_WARP * heights * widths) // CELLS_PER_LAUNCH
    for low, high in pairwise([*np.flatnonzero(np.diff(launches, prepend=-1)), len(firsts)]):
        warps, some = slice(low, high), slice(_WARP * low, _WARP * high)
        rows, moves = (bounds_of(_WARP * widths[warps] * n) for n in (2, heights[warps]))
        size, starts = len(places[some]), np.column_stack([rows[:-1], moves[:-1], widths[warps]])
        space = queue.empty(rows[-1], np.int32), queue.empty(moves[-1] * is_traced, np.uint8)
        results = queue.zeros(4 * size, np.int64)
        inputs = size, *letters, queue.upload(places[some]), queue.upload(starts)
        arguments = *rule, *inputs, *space, queue.upload(traces.stops[some]), steps, results
        queue.for_each("align_pairs.align_pairs", size, *arguments, TRACED=is_traced)
        for column, values in zip(
            traces, queue.download(results)[0].reshape(4, size), strict=False
        ):
            column[some] = values
        advance(pairs.cells[some].sum())
    return traces._replace(steps=queue.download(steps)[0])


def pair_scores(scores: Scores, pairs: Pairs, mode: str) -> Integers:
    return _aligned(scores, pairs, mode, False).scores


def trace_pairs(scores: Scores, pairs: Pairs, mode: str) -> Traces:
    traces = _aligned(scores, pairs, mode, True)
    # The host's kernels check no bounds, so what a faulty GPU may return is refused.
    sizes = traces.stops - traces.firsts
    fits = (sizes >= 0) & (sizes <= pairs.x_lengths + pairs.y_lengths)
    sides = (traces.x_starts, pairs.x_lengths, b"I"), (traces.y_starts, pairs.y_lengths, b"D")
    for starts, lengths, gap in sides if fits.all() else ():
        gaps = np.flatnonzero(traces.steps == ord(gap))
        letters = sizes - (gaps.searchsorted(traces.stops) - gaps.searchsorted(traces.firsts))
        fits &= (starts >= 0) & (starts + letters <= lengths)
    if not fits.all():
        raise BackendError("the GPU returned alignments that lie outside their sequences")
    return traces
