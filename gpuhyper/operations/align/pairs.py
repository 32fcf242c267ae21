"""These functions align one pair in any mode, and score many pairs at once."""

from collections.abc import Iterator, Sequence

import numpy as np

from gpuhyper.backends.alignment_matrix import pair_score
from gpuhyper.backends.protocol import Strings
from gpuhyper.core.alphabet import Codes, on_strand
from gpuhyper.core.arrays import Integers
from gpuhyper.core.progress import portion
from gpuhyper.execution.backend import Backend
from gpuhyper.execution.threads import ordered_map
from gpuhyper.model.alignment import Alignment, new_alignment
from gpuhyper.model.alignment_pair import AlignedPair
from gpuhyper.model.pieces import Piece
from gpuhyper.model.record import Record
from gpuhyper.operations.align.dialign import best_chain
from gpuhyper.operations.align.options import FRAGMENT_LENGTH, AlignmentOptions
from gpuhyper.operations.align.pieces import against_nothing, align_plainly, align_repeats

_CELLS_PER_TASK = {"cuda": 1 << 36, "cpu": 1 << 29, "reference": 1 << 22}
_TARGETS_PER_TASK = {"cuda": 1 << 14, "cpu": 32, "reference": 1}  # at least, to fill the lanes


def _on_one_strand(
    backend: Backend, x: Codes, y: Codes, options: AlignmentOptions
) -> tuple[float, Sequence[Piece]]:
    mode, scores = options.mode, options.scores
    if mode == "dialign":
        limit = FRAGMENT_LENGTH if options.max_length is None else int(options.max_length)
        return best_chain(backend, x, y, options.threshold, limit)
    is_quick = options.score_only and len(x) and len(y)
    if options.rules.has_many_pieces:
        rule = options.rules.repeat_threshold, mode == "overlap-repeat"
        if is_quick:
            return int(backend.align.repeat_rows(scores, x, y, *rule)[0][-1]), []
        return align_repeats(backend, scores, x, y, *rule)
    if is_quick:
        return pair_score(backend.align.fill, scores, x, y, mode, backend.threads), []
    piece = align_plainly(backend, scores, x, y, mode)
    return piece.score, [piece]


def align_pair(
    backend: Backend, x: Record, y: Record, options: AlignmentOptions, strands: str | None = None
) -> Alignment:
    """Align a pair on the better of the strands, or on the plus strand if they tie."""
    found = {}
    for strand in strands or options.strands:
        with portion(len(x.codes) * len(y.codes)):
            found[strand] = _on_one_strand(backend, x.codes, on_strand(y.codes, strand), options)
    strand = max(found, key=lambda strand: found[strand][0])
    score, pieces = found[strand]
    kept = () if options.score_only else tuple(pieces)
    return new_alignment(AlignedPair(options.rules, x, y, strand, kept), score, backend.name)


def _tasks(
    backend: Backend, x_lengths: Integers, y_lengths: Integers
) -> Iterator[tuple[Integers, Integers]]:
    """Yield targets of about one length, ascending, with as many queries as make a task."""
    cells, least = _CELLS_PER_TASK[backend.name], _TARGETS_PER_TASK[backend.name]
    targets, queries = np.argsort(x_lengths, kind="stable"), np.flatnonzero(y_lengths)
    targets = targets[x_lengths[targets] > 0]
    stop, y_letters = len(targets), int(y_lengths.sum())
    while stop and y_letters:
        count = max(cells // (int(x_lengths[targets[stop - 1]]) * y_letters * least), 1) * least
        alike, stop = targets[max(stop - count, 0) : stop], max(stop - count, 0)
        parts = min(int(x_lengths[alike].sum()) * y_letters // cells + 1, len(queries))
        yield from ((alike, some) for some in np.array_split(queries, parts))


def score_all(
    backend: Backend, xs: Strings, ys: Sequence[Codes], options: AlignmentOptions
) -> tuple[Integers, Integers]:
    """Return the scores in a plain mode and the numbers of the better strands, each as [y, x]."""
    oriented = [on_strand(y, strand) for y in ys for strand in options.strands]
    x_lengths, y_lengths = xs.lengths, np.array([len(y) for y in oriented], np.int64)
    found = np.zeros((len(oriented), len(x_lengths)), np.int64)
    for j, i in np.argwhere((y_lengths[:, None] == 0) | (x_lengths == 0)):
        found[j, i] = against_nothing(
            options.scores, x_lengths[i], y_lengths[j], options.mode
        ).score

    def work(worker: Backend, task: tuple[Integers, Integers]) -> None:
        queries = Strings.of([oriented[number] for number in task[1]])
        targets = xs.chosen(task[0])
        with portion(len(targets.codes) * len(queries.codes)):
            scores = worker.align.batch_scores(options.scores, targets, queries, options.mode)
        found[np.ix_(task[1], task[0])] = scores

    for _ in ordered_map(work, _tasks(backend, x_lengths, y_lengths), backend.workers()):
        pass
    by_strand = found.reshape(len(ys), len(options.strands), len(x_lengths))
    return by_strand.max(axis=1), by_strand.argmax(axis=1)
