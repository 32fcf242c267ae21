"""Align one pair by itself, on the route that suits it."""

from collections.abc import Sequence
from operator import itemgetter

import numpy as np

from gpuhyper.aligning.dialign import best_chain
from gpuhyper.aligning.grid import window_scores
from gpuhyper.aligning.matrix import align_plainly, align_repeats
from gpuhyper.aligning.options import AlignmentOptions
from gpuhyper.aligning.routes import Route, routes_for
from gpuhyper.aligning.similar import align_if_similar, close_pair
from gpuhyper.aligning.sizing import for_one_pair
from gpuhyper.aligning.windows import windows_of
from gpuhyper.backends.alignment_matrix import pair_score
from gpuhyper.backends.protocol.strings import Strings
from gpuhyper.core.alphabet import Codes, on_strand
from gpuhyper.core.progress import advance, portion
from gpuhyper.execution.backend import Backend
from gpuhyper.model.alignment_batch import AlignmentRules, PairResult
from gpuhyper.model.pieces import Measures, Piece, piece_columns

Scored = tuple[float, Sequence[Piece]]  # the pieces may be left out if only the score is wanted
# The number of y's best strand, its score, and the score, path and measures of each piece.
BestStrand = tuple[int, float, Sequence[tuple[float, Sequence[int], Measures]]]


def _in_windows(backend: Backend, x: Codes, y: Codes, options: AlignmentOptions) -> Scored:
    """The first window with the best score holds the earliest best alignment, and all its ties."""
    windows = windows_of(Strings(x, np.array([0, len(x)])), options.rules, len(y))
    (found,) = window_scores(backend, options.scores, windows, Strings.of([y]), options.mode)
    if options.score_only:
        return int(found.max()), []
    best = int(found.argmax())
    window, modes = windows.letters.string(best), windows.modes(best, options.mode)
    backend = for_one_pair(backend, len(window), len(y), True)
    piece = align_plainly(backend, options.scores, window, y, *modes)
    return piece.score, [piece._replace(x_start=piece.x_start + int(windows.starts[best]))]


def _in_a_matrix(backend: Backend, x: Codes, y: Codes, options: AlignmentOptions) -> Scored:
    backend = for_one_pair(backend, len(x), len(y), not options.score_only)
    task = options.scores, x, y, options.mode
    if options.score_only and len(x) and len(y):
        return pair_score(backend.align.fill, *task, backend.threads), []
    piece = align_plainly(backend, *task)
    return piece.score, [piece]


_ON_ONE_STRAND = {
    Route.FRAGMENTS: best_chain,
    Route.REPEATS: align_repeats,
    Route.WINDOWS: _in_windows,
    Route.MATRIX: _in_a_matrix,
}


def _in_one_call(
    backend: Backend, x: Codes, ys: Sequence[Codes], rules: AlignmentRules
) -> BestStrand | None:
    align = backend.align.align_small
    if not (first := align(rules.scores, x, ys[0], rules.mode)):
        return None
    rival = align(rules.scores, x, ys[1], rules.mode) if ys[1:] else None
    best, small = (1, rival) if rival and rival[0].score > first[0].score else (0, first)
    advance(len(x) * len(ys[0]) * len(ys))
    return best, small[0].score, [(small[0].score, small[0].path, small[1:])]


def _by_fronts(
    backend: Backend, x: Codes, ys: Sequence[Codes], rules: AlignmentRules
) -> BestStrand | None:
    if not (close := close_pair(backend, rules, x, ys)):
        return None
    score, *path, certain, kinds = (column[0].tolist() for column in close.aligned[:-1])
    measures = close.aligned.cigars.strings()[0], kinds, certain
    return close.rows[0], score, [(score, path, measures)]


def _on_route(
    route: Route, backend: Backend, x: Codes, ys: Sequence[Codes], options: AlignmentOptions
) -> BestStrand | None:
    """Align x to y on each of its strands, unless the route declines the pair."""
    if route is Route.SMALL:
        return _in_one_call(backend, x, ys, options.rules)
    if route is Route.FRONTS:
        return _by_fronts(backend, x, ys, options.rules)
    found = []
    if route is not Route.BAND:
        for number, y in enumerate(ys):
            with portion(len(x) * len(y)):
                found.append((number, *_ON_ONE_STRAND[route](backend, x, y, options)))
    elif similar := align_if_similar(backend, x, ys, options.rules):
        found.append(similar)
    else:
        return None
    best, score, pieces = max(found, key=itemgetter(1))
    kept, measure = () if options.score_only else pieces, backend.align.measure_piece
    return best, score, [(piece.score, piece.path, measure(x, ys[best], piece)) for piece in kept]


def align_pair(
    backend: Backend,
    x: Codes,
    y: Codes,
    options: AlignmentOptions,
    strands: str,
    may_be_close: bool = True,
) -> PairResult:
    """Align a pair on the better of the strands, or on the plus strand if they tie."""
    rules, m, ys = options.rules, len(y), [on_strand(y, strand) for strand in strands]
    for route, is_suited in routes_for(rules, backend, len(x), m):
        is_tried = is_suited and (may_be_close or route is not Route.FRONTS)
        if is_tried and (found := _on_route(route, backend, x, ys, options)):
            best, score, measured = found
            break
    pieces = [
        piece_columns(rules.shown(piece_score), path, measures, m, strands[best] == "-")
        for piece_score, path, measures in (() if rules.score_only else measured)
    ]
    return strands[best], rules.shown(score), pieces
