"""A few lags of a long pair are the sum of those of y's pieces, whose transforms are short."""

from collections.abc import Iterator

import numpy as np

from gpuhyper.backends.protocol.correlate import LetterPairs
from gpuhyper.backends.protocol.strings import Strings
from gpuhyper.core.arrays import Reals
from gpuhyper.execution.backend import Backend
from gpuhyper.execution.threads import ordered_map

SHORTEST_PIECE = 1 << 15


def _piece_letters(pairs: LetterPairs) -> int:
    return max(SHORTEST_PIECE, 4 * int(pairs.rows.steps.max()))


def is_narrow(pairs: LetterPairs) -> bool:
    return int(pairs.ys.lengths.min()) > 2 * _piece_letters(pairs)


def narrow_curve(backend: Backend, pairs: LetterPairs, parts: int) -> Reals:
    """Return what the back end's `curves` would, for one row and one y."""
    size, y = _piece_letters(pairs), pairs.ys.codes
    start, low, high, steps = (int(column[0]) for column in pairs.rows)

    def work(worker: Backend, at: int) -> tuple[int, Reals]:
        piece, stop = y[at : at + size], min(steps, high - start - at)
        if stop <= max(low - start - at - len(piece) + 1, 0):
            return 0, np.zeros((parts, 0))
        row = pairs.rows._replace(starts=np.array([start + at]), steps=np.array([stop]))
        return stop, worker.correlate.curves(pairs.part(row, piece), parts, 1)

    sums = np.zeros((parts, steps))
    for stop, values in ordered_map(work, range(0, len(y), size), backend.workers()):
        sums[:, stop - values.shape[1] : stop] += values
    return sums[:, pairs.stretches.firsts[0] :]


def narrow_real_parts(backend: Backend, pairs: LetterPairs) -> Iterator[Reals]:
    """Yield the real parts of each row against each y."""
    for row, which in np.ndindex(len(pairs.rows.starts), len(pairs.ys.lengths)):
        y = Strings.of([pairs.ys.string(which)])
        pair = pairs._replace(rows=pairs.rows.part(slice(row, row + 1)), ys=y)
        yield narrow_curve(backend, pair, 1)[0]
