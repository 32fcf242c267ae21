"""Run DIALIGN on the GPU."""

import numpy as np

from gpuhyper.backends.cuda import runtime
from gpuhyper.backends.cuda.sources import constant
from gpuhyper.backends.protocol import too_few_dots
from gpuhyper.core.alphabet import DOT_144THS, Codes
from gpuhyper.core.arrays import Integers

_HEIGHT, _WIDTH = constant("dialign", "THREADS"), constant("dialign", "WIDTH")


def corners(x: Codes, y: Codes, weights: Integers, capacity: int) -> Integers:
    queue, n, m = runtime.current(), len(x), len(y)
    found, rows = queue.zeros(1, np.uint64), queue.empty(4 * capacity, np.int64)
    arguments = (
        *(queue.upload(DOT_144THS.astype(np.uint8)), queue.upload(x), n, queue.upload(y), m),
        *(queue.upload(weights), queue.upload(too_few_dots(weights).astype(np.int32))),
        *(len(weights) - 1, queue.empty(len(weights) * (n + m), np.int64), found, capacity, rows),
    )
    for wave, first, count in queue.paced_waves((-(-n // _HEIGHT), -(-m // _WIDTH)), n * m):
        queue.launch("dialign.chain_tiles", [count], *arguments, wave, first)
    count = queue.appended(found, capacity)
    return queue.result(rows[: 4 * count], (count, 4))
