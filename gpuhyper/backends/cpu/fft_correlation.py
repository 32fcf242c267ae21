"""Correlate by the split complex FFT, with SciPy's transforms.

A long transform misses the cache at every step. So its length is a product of two numbers with no
common factor, which makes it a two-dimensional transform: index n goes to (n mod a, n mod b).
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpuhyper.backends.spectra import Rows, fast_length
from gpuhyper.core.alphabet import Codes
from gpuhyper.core.arrays import Reals
from gpuhyper.core.stopping import stop_if_asked
from gpuhyper.jit.compiler import kernel
from gpuhyper.jit.simd import get, prefetch, put

Spectra = NDArray[np.complex128]  # [row, half, a, b]
Pair = tuple[int, int]

TWO_DIMENSIONS_FROM = 1 << 16
_AHEAD = 16
_POINTS_PER_CALL = 1 << 21  # so that Ctrl-C is soon heard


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


def _slabs(count: int, points: int) -> Iterator[Pair]:
    """Yield spans of `count` lines, which have `points` in all, for one call each."""
    lines = max(_POINTS_PER_CALL * count // max(points, 1), 1)
    for first in range(0, count, lines):
        stop_if_asked()
        yield first, min(first + lines, count)


def _transformed(spectra: Spectra, inverse: bool, threads: int) -> Spectra:
    from scipy import fft

    axes = (2, 3) if spectra.shape[2] > 1 else (3,)
    transform = fft.ifftn if inverse else fft.fftn
    if spectra.size <= _POINTS_PER_CALL * threads:
        return transform(spectra, axes=axes, overwrite_x=True, workers=threads)
    for axis in axes:
        lines = spectra.swapaxes(axis, 3)
        for first, stop in _slabs(lines.shape[2], spectra.size // threads):
            slab = lines[:, :, first:stop]
            done = transform(slab, axes=(3,), overwrite_x=True, workers=threads)
            if not np.may_share_memory(done, slab):
                slab[...] = done
    return spectra


def spectra_of(
    table: NDArray[Any], codes: Codes | None, rows: Rows, shape: Shape, threads: int = 1
) -> Spectra:
    """Return the spectra of the quaternions ``table[codes]``, or of `table` if codes is None."""
    spectra = np.empty((len(rows.starts), 2, *shape), complex)
    # What a step along each axis adds to n.
    along_a, along_b = (side * pow(side, -1, other) for side, other in (shape[::-1], shape))
    halves = np.ascontiguousarray(table, float).view(complex)
    letters = np.zeros(0, np.uint8) if codes is None else codes
    for lines in _slabs(shape.a, spectra.size):
        _encode(halves, letters, rows, (along_a, along_b), lines, spectra)
    return _transformed(spectra, False, threads)


@kernel
def _encode(
    halves: Spectra, codes: Codes, rows: Rows, along: Pair, lines: Pair, spectra: Spectra
) -> None:
    along_a, along_b = along
    size = spectra.shape[2] * spectra.shape[3]
    for row in range(len(spectra)):
        start = rows.starts[row]
        low, high = rows.lows[row] - start, rows.highs[row] - start
        cell = 2 * row * size + lines[0] * spectra.shape[3]
        for a in range(lines[0], lines[1]):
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
    for lines in _slabs(xs.shape[2], xs.size):
        _multiply(xs, y, lines, products)
    return _transformed(products, True, threads)


@kernel
def _multiply(xs: Spectra, y: Spectra, lines: Pair, products: Spectra) -> None:
    _, halves, _, width = products.shape
    for row in range(len(xs)):
        for a in range(lines[0], lines[1]):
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
    for steps in _slabs(int(rows.steps.max()), products.size):
        _unpack(products.view(float), rows, steps, parts, at, parts.dtype.kind == "i")


@kernel
def _unpack(
    products: Reals, rows: Rows, steps: Pair, parts: NDArray[Any], origin: int, snap: bool
) -> None:
    _, halves, height, width = products.shape
    plane = height * width
    for row in range(len(products)):
        a, b, at = steps[0] % height, 2 * steps[0] % width, origin + steps[0]
        origin += rows.steps[row]
        for _ in range(steps[0], min(steps[1], rows.steps[row])):
            cell = row * halves * plane + a * width + b
            for part in range(len(parts)):
                source = cell + part // 2 * plane + part % 2
                prefetch(products, source + _AHEAD * (width + 2))
                value = get(products, source)
                put(parts, part * parts.shape[1] + at, np.rint(value) if snap else value)
            at += 1
            a = a + 1 if a + 1 < height else 0
            b = b + 2 if b + 2 < width else 0
