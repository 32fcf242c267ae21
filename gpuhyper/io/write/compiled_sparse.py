"""Find the cells of a matrix of counts that are not 0, a register at a time."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuhyper.core.arrays import Integers
from gpuhyper.jit.compiler import kernel
from gpuhyper.jit.simd import get, greater_bits, lanes_of, load, lowest_bit, put, splat
from gpuhyper.jit.words import loops_as_written
from gpuhyper.model.motif_matrix import VALUE_TYPES, MatrixRows, SparseRows


@kernel
def _gather(
    cells: NDArray[Any], sizes: Integers, columns: NDArray[np.int32], counts: Integers
) -> int:
    loops_as_written()
    size, width, lanes = 0, cells.shape[1], lanes_of(cells)
    for row in range(len(cells)):
        before, at, column = size, row * width, 0
        while column < width:
            if column + lanes <= width:
                bits, step = greater_bits(load(cells, at + column), splat(cells, 0)), lanes
            else:
                bits, step = np.int64(get(cells, at + column) > 0), 1
            while bits:
                put(columns, size, column + lowest_bit(bits))
                put(counts, size, get(cells, at + column + lowest_bit(bits)))
                size, bits = size + 1, bits & bits - 1
            column += step
        put(sizes, row, size - before)
    return size


def sparse_compiled(rows: MatrixRows) -> SparseRows:
    cells = np.require(rows.cells, requirements=["C", "W"])
    sizes, columns = np.empty(len(cells), np.int64), np.empty(cells.size, np.int32)
    counts = np.empty(cells.size, np.int64)  # what is not written takes no memory
    size = _gather(cells, sizes, columns, counts)
    values = counts[:size].astype(VALUE_TYPES[rows.heading.value])
    return SparseRows(rows.sequences, sizes, columns[:size].copy(), values)
