"""These functions align one pair in any mode."""

from collections.abc import Sequence
from operator import itemgetter

import numpy as np

from gpuhyper.backends.alignment_matrix import FREE_STARTS, pair_score
from gpuhyper.backends.protocol.align import MeasuredPiece
from gpuhyper.backends.protocol.strings import Strings
from gpuhyper.core.alphabet import Codes, on_strand
from gpuhyper.core.progress import portion
from gpuhyper.execution.backend import Backend
from gpuhyper.model.alignment import Alignment, new_alignment
from gpuhyper.model.alignment_pair import AlignedPair, remember_measures
from gpuhyper.model.pieces import Piece
from gpuhyper.model.record import Record
from gpuhyper.operations.align.dialign import best_chain
from gpuhyper.operations.align.options import FRAGMENT_LENGTH, AlignmentOptions
from gpuhyper.operations.align.pace import for_one_pair
from gpuhyper.operations.align.pieces import align_plainly, align_repeats
from gpuhyper.operations.align.scores import overlap_for, window_scores
from gpuhyper.operations.align.similar import align_if_similar
from gpuhyper.operations.align.windows import shortest_cut, windows_of

_BAND_FROM_CELLS = 1 << 20


def _in_windows(
    backend: Backend, x: Codes, y: Codes, overlap: int, options: AlignmentOptions
) -> tuple[float, Sequence[Piece]]:
    """The first window with the best score holds the earliest best alignment, and all its ties."""
    windows = windows_of(Strings(x, np.array([0, len(x)])), overlap)
    (found,) = window_scores(backend, options.scores, windows, Strings.of([y]), options.mode)
    if options.score_only:
        return int(found.max()), []
    best = int(found.argmax())
    modes = windows.modes(best, options.mode)
    window = windows.letters.string(best)
    backend = for_one_pair(backend, len(window), len(y), True)
    piece = align_plainly(backend, options.scores, window, y, *modes)
    return piece.score, [piece._replace(x_start=piece.x_start + int(windows.starts[best]))]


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
    overlap = len(x) >= shortest_cut(len(y)) and overlap_for(backend, scores, len(y), mode)
    if overlap and len(x) >= shortest_cut(overlap):
        return _in_windows(backend, x, y, overlap, options)
    backend = for_one_pair(backend, len(x), len(y), not options.score_only)
    if is_quick:
        return pair_score(backend.align.fill, scores, x, y, mode, backend.threads), []
    piece = align_plainly(backend, scores, x, y, mode)
    return piece.score, [piece]


def _measured(
    backend: Backend, x: Codes, y: Codes, options: AlignmentOptions
) -> tuple[float, list[MeasuredPiece]]:
    module, mode = backend.align, options.mode
    if mode in FREE_STARTS and (small := module.align_small(options.scores, x, y, mode)):
        return small[0].score, [] if options.score_only else [small]
    score, pieces = _on_one_strand(backend, x, y, options)
    kept = () if options.score_only else pieces
    return score, [(piece, *module.measure_piece(x, y, piece)) for piece in kept]


def _on_better_strand(
    backend: Backend, x: Codes, y: Codes, options: AlignmentOptions, strands: str
) -> tuple[str, float, list[MeasuredPiece]]:
    ys, cells = [on_strand(y, strand) for strand in strands], len(x) * len(y)
    if cells > _BAND_FROM_CELLS and options.mode in FREE_STARTS:
        is_traced = not options.score_only
        worker = for_one_pair(backend, len(x), len(y), is_traced)
        if similar := align_if_similar(worker, options.scores, x, ys, options.mode, is_traced):
            (best, piece), measure = similar, backend.align.measure_piece
            kept = [] if options.score_only else [(piece, *measure(x, ys[best], piece))]
            return strands[best], piece.score, kept
    found = []
    for strand, letters in zip(strands, ys, strict=True):
        with portion(cells):
            found.append((strand, *_measured(backend, x, letters, options)))
    return max(found, key=itemgetter(1))


def align_pair(
    backend: Backend, x: Record, y: Record, options: AlignmentOptions, strands: str | None = None
) -> Alignment:
    """Align a pair on the better of the strands, or on the plus strand if they tie."""
    rules, strands = options.rules, strands or options.strands
    strand, score, measured = _on_better_strand(backend, x.codes, y.codes, options, strands)
    if rules.scale > 1:
        score = rules.shown(score)
        measured = [(p._replace(score=rules.shown(p.score)), a, b) for p, a, b in measured]
    pair = AlignedPair(rules, x, y, strand, tuple([each[0] for each in measured]))
    remember_measures(pair, [pair.columns_of(*each) for each in measured])
    return new_alignment(pair, score, backend.name)
