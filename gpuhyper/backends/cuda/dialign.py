"""Run DIALIGN on the GPU."""

from contextlib import suppress
from typing import Any

import numpy as np

from gpuhyper.backends.cuda import runtime
from gpuhyper.backends.cuda.sources import constant
from gpuhyper.backends.protocol.dots import too_few_dots
from gpuhyper.core.alphabet import DOT_144THS, Codes
from gpuhyper.core.arrays import Integers
from gpuhyper.core.errors import TooManyResultsError

_HEIGHT, _WIDTH = constant("dialign", "THREADS"), constant("dialign", "WIDTH")


def _with_less_room(corners: Any, x: Codes, y: Codes, weights: Integers, capacity: int) -> Any:
    """The list is mostly empty, and the only thing that can shrink."""
    with suppress(TooManyResultsError):
        return corners(x, y, weights, capacity // 4) if capacity else None
    return None


@runtime.leased(_with_less_room)
def corners(x: Codes, y: Codes, weights: Integers, capacity: int) -> Integers:
    queue, n, m = runtime.current(), len(x), len(y)
    found, rows = queue.zeros(1, np.uint64), queue.empty(4 * capacity, np.int64)
    arguments = (
        *(queue.upload(DOT_144THS.astype(np.uint8)), queue.upload(x), n, queue.upload(y), m),
        *(queue.upload(weights), queue.upload(too_few_dots(weights).astype(np.int32))),
        *(len(weights) - 1, queue.empty(len(weights) * (n + m), np.int64), found, capacity, rows),
    )
    shape = -(-n // _HEIGHT), -(-m // _WIDTH)
    queue.wavefront("dialign.chain_tiles", shape, n * m, *arguments)
    count = queue.appended(found, capacity)
    return queue.result(rows[: 4 * count], (count, 4))
