"""Run DIALIGN on the GPU."""

from itertools import product
from typing import Any

import numpy as np

from gpuhyper.backends.cuda import runtime
from gpuhyper.backends.cuda.halves import SMALLEST
from gpuhyper.backends.cuda.sources import constant
from gpuhyper.backends.protocol.dots import too_few_dots
from gpuhyper.core.alphabet import DOT_144THS, Codes
from gpuhyper.core.arrays import Integers

_HEIGHT, _WIDTH = constant("dialign", "THREADS"), constant("dialign", "WIDTH")


def _smaller(in_blocks: Any, side: int, *task: Any) -> Integers | None:
    return in_blocks(-(-side // 2), *task) if side > SMALLEST else None


@runtime.leased(_smaller)
def _in_blocks(side: int, x: Codes, y: Codes, weights: Integers, capacity: int) -> Integers:
    """Fill square blocks in turn. Between them, the scores of the diagonals wait on the host."""
    queue, n, m, parts = runtime.current(), len(x), len(y), []
    dots, xs, ys = map(queue.upload, (DOT_144THS.astype(np.uint8), x, y))
    rule = queue.upload(weights), queue.upload(too_few_dots(weights).astype(np.int32))
    rings = None if side >= max(n, m) else np.zeros((len(weights), n + m + 1), np.int64)
    for top, left in product(range(0, n, side), range(0, m, side)):
        height, width = min(side, n - top), min(side, m - left)
        diagonals = slice(top - left - width + m, top + height - left + m + 1)
        if rings is None:
            ring = queue.empty(len(weights) * (n + m + 1), np.int64)
        else:
            ring = queue.upload(rings[:, diagonals])
        room = min(capacity, height * width)
        found, rows = queue.zeros(1, np.uint64), queue.empty(4 * room, np.int64)
        block = xs, top + height, ys, left + width, top, left
        arguments = dots, *block, *rule, len(weights) - 1, ring, found, room, rows
        shape = -(-height // _HEIGHT), -(-width // _WIDTH)
        queue.wavefront("dialign.chain_tiles", shape, height * width, *arguments)
        count = queue.appended(found, capacity)
        parts.append(queue.result(rows[: 4 * count], (count, 4)))
        capacity -= count
        if rings is not None:
            rings[:, diagonals] = queue.result(ring, (len(weights), -1))
        del ring, rows, arguments  # before the next block's are made
    return np.concatenate(parts)


def corners(x: Codes, y: Codes, weights: Integers, capacity: int) -> Integers:
    return _in_blocks(max(len(x), len(y)), x, y, weights, capacity)
