"""Score every query against every target, in whichever arrangement fills the lanes."""

from collections.abc import Iterator
from contextlib import closing

import numpy as np

from gpuhyper.backends.alignment_matrix import go_together_on_a_gpu, pair_score
from gpuhyper.backends.protocol.align import LONGEST_GPU_SIDE
from gpuhyper.backends.protocol.strings import Strings
from gpuhyper.core.alphabet import on_strand
from gpuhyper.core.arrays import Integers
from gpuhyper.core.progress import portion
from gpuhyper.core.scores import Scores
from gpuhyper.execution.backend import Backend
from gpuhyper.execution.threads import ordered_map
from gpuhyper.model.pieces import Piece
from gpuhyper.operations.align.options import AlignmentOptions
from gpuhyper.operations.align.pace import LANE_CELL_SECONDS, chain_seconds, for_one_pair
from gpuhyper.operations.align.pieces import against_nothing
from gpuhyper.operations.align.similar import align_if_similar, may_have_a_band
from gpuhyper.operations.align.windows import Windows, longest_span, shortest_cut, windows_of

FEW_TARGETS = 32  # would leave lanes idle
BAND_FROM_CELLS = 1 << 26  # from here, trying a pair's band adds little if it fails
OVERLAP_CUT_FROM_CELLS = 1 << 24  # an overlap's first and last windows are scored pair by pair

CELLS_PER_TASK = {"cuda": 1 << 36, "cpu": 1 << 29, "reference": 1 << 22}
_TARGETS_PER_TASK = {"cuda": 1 << 14, "cpu": 64, "reference": 1}  # at least, to fill the lanes


def _tasks(
    backend: Backend, xs: Strings, y_lengths: Integers
) -> Iterator[tuple[Integers, Integers]]:
    """Yield targets of about one length, with as many queries as make a task."""
    cells, least = CELLS_PER_TASK[backend.name], _TARGETS_PER_TASK[backend.name]
    x_lengths, targets, queries = xs.lengths, xs.by_length(), np.flatnonzero(y_lengths)
    targets = targets[x_lengths[targets] > 0]
    stop, y_letters = len(targets), int(y_lengths.sum())
    while stop and y_letters:
        count = max(cells // (int(x_lengths[targets[stop - 1]]) * y_letters * least), 1) * least
        alike, stop = targets[max(stop - count, 0) : stop], max(stop - count, 0)
        parts = min(int(x_lengths[alike].sum()) * y_letters // cells + 1, len(queries))
        alike = np.sort(alike) if backend.devices else alike  # a GPU needs no copy in order
        yield from ((alike, some) for some in np.array_split(queries, parts))


def _grid(backend: Backend, scores: Scores, xs: Strings, ys: Strings, mode: str) -> Integers:
    """Return the scores as [y, x], with the xs in the lanes unless the ys fill them better."""
    x_lengths, y_lengths = xs.lengths, ys.lengths
    if mode != "fit" and len(x_lengths) < min(FEW_TARGETS, len(y_lengths)):
        return _grid(backend, scores._replace(table=scores.table.T.copy()), ys, xs, mode).T
    if backend.devices:
        cells = float(x_lengths.sum()) * y_lengths.sum()
        chain = chain_seconds(x_lengths.max(initial=0), y_lengths.max(initial=0))
        tasks = 1 + cells // CELLS_PER_TASK[backend.name]
        backend = backend.unless_slower(chain * tasks, cells * LANE_CELL_SECONDS)
    found = np.zeros((len(y_lengths), len(x_lengths)), np.int64)
    if not (x_lengths.all() and y_lengths.all()):
        for j, i in np.argwhere((y_lengths[:, None] == 0) | (x_lengths == 0)):
            found[j, i] = against_nothing(scores, x_lengths[i], y_lengths[j], mode).score

    def work(worker: Backend, task: tuple[Integers, Integers]) -> None:
        targets, queries = xs.chosen(task[0]), ys.chosen(task[1])
        with portion(len(targets.codes) * len(queries.codes)):
            found[np.ix_(task[1], task[0])] = worker.align.batch_scores(
                scores, targets, queries, mode
            )

    for _ in ordered_map(work, _tasks(backend, xs, y_lengths), backend.workers()):
        pass
    return found


def overlap_for(backend: Backend, scores: Scores, query_letters: int, mode: str) -> int | None:
    """Return how far windows must overlap, or None. The reference always takes the whole matrix."""
    is_whole = backend.name == "reference" or not query_letters
    return None if is_whole else longest_span(scores, query_letters, mode)


def window_scores(
    backend: Backend, scores: Scores, windows: Windows, ys: Strings, mode: str
) -> Integers:
    """Return the scores as [y, window]."""
    found = _grid(backend, scores, windows.letters, ys, "fit" if mode == "overlap" else mode)
    if mode != "overlap":
        return found
    lasts = np.append(windows.firsts[1:], found.shape[1]) - 1
    for window in (*windows.firsts, *lasts):
        x, (start, end) = windows.letters.string(window), windows.modes(window, mode)
        fill = for_one_pair(backend, len(x), int(ys.lengths.max(initial=0))).align.fill
        found[:, window] = [
            pair_score(fill, scores, x, y, start, 1, end) if len(y) else 0 for y in ys.each()
        ]
    return found


def _every_cell(backend: Backend, scores: Scores, xs: Strings, ys: Strings, mode: str) -> Integers:
    """Return the scores as [y, x], with the long records cut into windows."""
    overlap = overlap_for(backend, scores, int(ys.lengths.max(initial=0)), mode)
    if overlap is None:
        return _grid(backend, scores, xs, ys, mode)
    is_long = xs.lengths >= shortest_cut(overlap)
    if mode == "overlap":
        is_long &= xs.lengths * ys.lengths.mean() >= OVERLAP_CUT_FROM_CELLS
        if backend.devices:  # which have lanes to spare
            is_long &= xs.lengths > LONGEST_GPU_SIDE
    if not is_long.any():
        return _grid(backend, scores, xs, ys, mode)
    found = np.empty((len(ys.lengths), len(is_long)), np.int64)
    long = xs.chosen(np.flatnonzero(is_long))
    windows = windows_of(long, overlap)
    with portion(*(len(side.codes) * len(ys.codes) for side in (long, windows.letters))):
        each = window_scores(backend, scores, windows, ys, mode)
    found[:, is_long] = np.maximum.reduceat(each, windows.firsts, axis=1)
    if not is_long.all():
        found[:, ~is_long] = _grid(backend, scores, xs.chosen(np.flatnonzero(~is_long)), ys, mode)
    return found


def _similar_pairs(
    backend: Backend, xs: Strings, ys: Strings, options: AlignmentOptions
) -> Iterator[tuple[int, int, int, float]]:
    """Yield the y, the x, the better strand and the score of the long pairs that have a band."""
    n, m = xs.lengths, ys.lengths[:, None]
    if int(n.max(initial=0)) * int(m.max(initial=0)) < BAND_FROM_CELLS:
        return
    is_tried = (n * 1.0 * m >= BAND_FROM_CELLS) & may_have_a_band(n, m)
    if backend.devices and not backend.may_fall_back:  # under `auto`, the host tries the bands
        is_tried &= ~go_together_on_a_gpu(options.scores, n, m, options.mode)
    pairs = np.argwhere(is_tried).tolist()

    def work(worker: Backend, pair: list[int]) -> tuple[int, Piece] | None:
        strands = [on_strand(ys.string(pair[0]), strand) for strand in options.strands]
        worker = for_one_pair(worker, len(x := xs.string(pair[1])), len(strands[0]))
        return align_if_similar(worker, options.scores, x, strands, options.mode, False)

    with closing(ordered_map(work, pairs, backend.workers_for(len(pairs)))) as results:
        for (j, i), found in zip(pairs, results, strict=True):
            if found:
                yield j, i, found[0], found[1].score


def score_all(
    backend: Backend, xs: Strings, ys: Strings, options: AlignmentOptions
) -> tuple[Integers, Integers]:
    """Return the scores in a plain mode and the numbers of the better strands, each as [y, x]."""
    scores, strands = np.empty((2, len(ys.lengths), len(xs.lengths)), np.int64)
    is_open = np.ones(scores.shape, bool)
    for j, i, strand, score in _similar_pairs(backend, xs, ys, options):
        scores[j, i], strands[j, i], is_open[j, i] = score, strand, False

    def fill(some_xs: Strings, some_ys: Strings) -> tuple[Integers, Integers]:
        shape = len(some_ys.lengths), len(options.strands), len(some_xs.lengths)
        if options.strands != "+":
            some_ys = Strings.of([on_strand(y, s) for y in some_ys.each() for s in options.strands])
        found = _every_cell(backend, options.scores, some_xs, some_ys, options.mode).reshape(shape)
        return found.max(axis=1), found.argmax(axis=1)

    if is_open.all():
        return fill(xs, ys)
    for wanted in filter(np.any, np.unique(is_open, axis=0)):  # the ys that need the same xs
        rows, columns = np.flatnonzero((is_open == wanted).all(axis=1)), np.flatnonzero(wanted)
        cells = np.ix_(rows, columns)
        scores[cells], strands[cells] = fill(xs.chosen(columns), ys.chosen(rows))
    return scores, strands
