"""A long pair is first tried in a band, which is all that it needs if it is similar."""

from collections.abc import Sequence
from typing import Any

from gpuhyper.core.alphabet import Codes
from gpuhyper.core.progress import advance, counting
from gpuhyper.core.scores import Scores
from gpuhyper.execution.backend import Backend
from gpuhyper.model.pieces import Piece
from gpuhyper.operations.align.strips import align_in_strips

_BAND_COST = 2.5  # a band's cell, with the passes that fail, in cells of the whole matrix
_GPU_THREADS = 32  # that a GPU's tiles are taken to be worth, beside a narrow band
_GPU_WIDTH = 96  # a band this narrow is tried at any length; the tiles too wait for each letter


def may_have_a_band(n: Any, m: Any) -> Any:
    """Say whether sequences of these lengths are close enough for a band to be tried."""
    return (n <= 2 * m) & (m <= 2 * n)


def align_if_similar(
    backend: Backend, scores: Scores, x: Codes, ys: Sequence[Codes], mode: str, is_traced: bool
) -> tuple[int, Piece] | None:
    """Return the number of y's best strand, the first of equals, and its alignment.

    A narrow band is tried on one thread or block, and then a wide one on all that the back end has.
    The other strand need only be followed as far as it could still reach the same score.
    """
    n, m, module = len(x), len(ys[0]), backend.align
    if not may_have_a_band(n, m):
        return None
    if len(ys) > 1 and 4 * scores.step * (n + m) >= 1 << 32:  # past what a band can hold
        return None
    most = n * m / _BAND_COST / (_GPU_THREADS if backend.devices else backend.threads)
    most = max(most, _GPU_WIDTH * (n + m)) if backend.devices else most
    narrow = (module.align_similar(scores, x, y, mode, is_traced, most, None) for y in ys)
    wide = (align_in_strips(backend, scores, x, y, mode, is_traced) for y in ys)
    found = ((at, piece) for each in (narrow, wide) for at, piece in enumerate(each) if piece)
    with counting(lambda _: None):  # a band that fails has done none of the work
        best = next(found, None)
    if best and len(ys) > 1:
        other = 1 - best[0]
        least = int(best[1].score) + other  # the minus strand must do better
        if rival := module.align_similar(scores, x, ys[other], mode, is_traced, most, least):
            best = other, rival
    advance(n * m * len(ys) if best else 0)
    return best
