"""Correlate by the split complex FFT, with SciPy's transforms.

A long transform misses the cache at every step. So its length is a product of two numbers with no
common factor, which makes it a two-dimensional transform: index n goes to (n mod a, n mod b).
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpuhyper.backends.spectra import Rows, fast_length
from gpuhyper.core.alphabet import Codes
from gpuhyper.core.arrays import Reals
from gpuhyper.jit.compiler import kernel
from gpuhyper.jit.simd import get, prefetch, put

Spectra = NDArray[np.complex128]  # [row, half, a, b]

TWO_DIMENSIONS_FROM = 1 << 16
_AHEAD = 16


class Shape(NamedTuple):
    a: int
    b: int

    @classmethod
    def holding(cls, least: int) -> "Shape":
        if least < TWO_DIMENSIONS_FROM:
            return cls(1, fast_length(least))
        odd = [3**i * 5**j * 7**k for i in range(12) for j in range(8) for k in range(3)]
        middle = least.bit_length() // 2
        shapes = (
            cls(1 << shift, b) for shift in range(max(middle - 2, 0), middle + 2) for b in odd
        )
        return min((shape for shape in shapes if shape.size >= least), key=lambda s: s.size)

    @property
    def size(self) -> int:
        return self.a * self.b


def _transformed(spectra: Spectra, inverse: bool, threads: int) -> Spectra:
    from scipy import fft

    axes = (2, 3) if spectra.shape[2] > 1 else (3,)
    transform = fft.ifftn if inverse else fft.fftn
    return transform(spectra, axes=axes, overwrite_x=True, workers=threads)


def spectra_of(
    table: NDArray[Any], codes: Codes | None, rows: Rows, shape: Shape, threads: int = 1
) -> Spectra:
    """Return the spectra of the quaternions ``table[codes]``, or of `table` if codes is None."""
    spectra = np.empty((len(rows.starts), 2, *shape), complex)
    # What a step along each axis adds to n.
    along_a, along_b = (side * pow(side, -1, other) for side, other in (shape[::-1], shape))
    halves = np.ascontiguousarray(table, float).view(complex)
    _encode(
        halves, np.zeros(0, np.uint8) if codes is None else codes, rows, along_a, along_b, spectra
    )
    return _transformed(spectra, False, threads)


@kernel
def _encode(
    halves: Spectra, codes: Codes, rows: Rows, along_a: int, along_b: int, spectra: Spectra
) -> None:
    size = spectra.shape[2] * spectra.shape[3]
    for row in range(len(spectra)):
        start = rows.starts[row]
        low, high = rows.lows[row] - start, rows.highs[row] - start
        cell = 2 * row * size
        for a in range(spectra.shape[2]):
            n = a * along_a % size
            for _ in range(spectra.shape[3]):
                first = second = 0j
                if low <= n < high:
                    entry = np.int64(get(codes, start + n)) if len(codes) else start + n
                    first, second = get(halves, 2 * entry), get(halves, 2 * entry + 1)
                put(spectra, cell, first)
                put(spectra, cell + size, second)
                cell += 1
                n += along_b
                n -= size * (n >= size)


def correlated(xs: Spectra, y: Spectra, halves: int, threads: int = 1) -> Spectra:
    """Correlate each x with one y, and return the first complex half, z1, or both z1 and z2.

    Asking for two halves overwrites `xs`.
    """
    products = xs if halves == 2 else np.empty((len(xs), 1, *xs.shape[2:]), complex)
    _multiply(xs, y, products)
    return _transformed(products, True, threads)


@kernel
def _multiply(xs: Spectra, y: Spectra, products: Spectra) -> None:
    _, halves, height, width = products.shape
    for row in range(len(xs)):
        for a in range(height):
            x1, x2, y1, y2 = xs[row, 0, a], xs[row, 1, a], y[0, a], y[1, a]
            mirrored1, mirrored2 = y[0, -a], y[1, -a]
            z1, z2 = products[row, 0, a], products[row, halves - 1, a]
            for b in range(width):
                first, second = x1[b], x2[b]
                z1[b] = first * y1[b].conjugate() + second * y2[b].conjugate()
                if halves == 2:
                    z2[b] = second * mirrored1[-b] - first * mirrored2[-b]


def unpack(products: Spectra, rows: Rows, parts: NDArray[Any], at: int) -> None:
    """Write the rows' steps into parts[:, at:], rounding them if `parts` holds whole numbers."""
    _unpack(products.view(float), rows, parts, at, parts.dtype.kind == "i")


@kernel
def _unpack(products: Reals, rows: Rows, parts: NDArray[Any], at: int, snap: bool) -> None:
    _, halves, height, width = products.shape
    plane = height * width
    for row in range(len(products)):
        a = b = 0
        for _ in range(rows.steps[row]):
            cell = row * halves * plane + a * width + b
            for part in range(len(parts)):
                source = cell + part // 2 * plane + part % 2
                prefetch(products, source + _AHEAD * (width + 2))
                value = get(products, source)
                put(parts, part * parts.shape[1] + at, np.rint(value) if snap else value)
            at += 1
            a = a + 1 if a + 1 < height else 0
            b = b + 2 if b + 2 < width else 0
