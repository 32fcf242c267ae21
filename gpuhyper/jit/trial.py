"""One small kernel shows whether this Numba can compile ours, which importing it does not."""

import numpy as np

from gpuhyper.jit.compiler import kernel
from gpuhyper.jit.simd import VECTOR_BYTES, Narrow, get, load, lookup, put, store

_TABLE_BYTES = 16


@kernel
def _look_up(table: Narrow, keys: Narrow) -> None:
    put(keys, 0, get(keys, 1))
    store(keys, 0, lookup(table, 0, _TABLE_BYTES, load(keys, 0)))


def computes_rightly() -> bool:
    table = np.arange(_TABLE_BYTES, dtype=np.uint8)[::-1].copy()
    keys = np.arange(VECTOR_BYTES, dtype=np.uint8) % _TABLE_BYTES
    expected = table[[keys[1], *keys[1:]]]
    _look_up(table, keys)
    return np.array_equal(keys, expected)
