"""Correlate by the split complex FFT, with SciPy's transforms.

A long transform misses the cache at every step. So its length is a product of two numbers with no
common factor, which makes it a two-dimensional transform: index n goes to (n mod a, n mod b).
"""

import functools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpuhyper.backends.spectra import LagRows, StepRanges, fast_length
from gpuhyper.core.alphabet import Codes
from gpuhyper.core.arrays import Reals, read_only
from gpuhyper.core.stopping import stop_if_asked
from gpuhyper.jit.compiler import kernel
from gpuhyper.jit.simd import get, prefetch, put

Spectra = NDArray[np.complex128]  # [row, half, a, b]
Pair = tuple[int, int]

TWO_DIMENSIONS_FROM = 1 << 13
_AHEAD = 16
_POINTS_PER_CALL = 1 << 21  # so that Ctrl-C is soon heard


class Shape(NamedTuple):
    a: int
    b: int

    @classmethod
    @functools.lru_cache(maxsize=64)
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
    table: NDArray[Any], codes: Codes | None, rows: LagRows, shape: Shape, threads: int = 1
) -> Spectra:
    """Return the spectra of the quaternions ``table[codes]``, or of `table` if codes is None."""
    halves = read_only(np.asarray(table, float)).view(complex)
    spectra = np.empty((len(rows.starts), 2, *shape), complex)
    # What a step along each axis adds to n.
    along_a, along_b = (side * pow(side, -1, other) for side, other in (shape[::-1], shape))
    letters = read_only(np.zeros(0, np.uint8) if codes is None else codes)
    for lines in _slabs(shape.a, spectra.size):
        _encode(halves, letters, rows, (along_a, along_b), lines, spectra)
    return _transformed(spectra, False, threads)


@kernel
def _encode(
    halves: Spectra, codes: Codes, rows: LagRows, along: Pair, lines: Pair, spectra: Spectra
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


def correlated(xs: Spectra, ys: Spectra, halves: int, is_spent: bool, threads: int) -> Spectra:
    """Correlate each x with each y, and return the first complex half, z1, or both z1 and z2.

    If the xs are spent with this, they may be overwritten.
    """
    shape = len(xs) * len(ys), halves, *xs.shape[2:]
    products = xs if is_spent and shape == xs.shape else np.empty(shape, xs.dtype)
    for lines in _slabs(xs.shape[2], xs.size * len(ys)):
        _multiply(xs, ys, lines, products)
    return _transformed(products, True, threads)


@kernel
def _multiply(xs: Spectra, ys: Spectra, lines: Pair, products: Spectra) -> None:
    _, halves, _, width = products.shape
    for pair in range(len(products)):
        x, y = xs[pair // len(ys)], ys[pair % len(ys)]
        for a in range(lines[0], lines[1]):
            x1, x2, y1, y2 = x[0, a], x[1, a], y[0, a], y[1, a]
            mirrored1, mirrored2 = y[0, -a], y[1, -a]
            z1, z2 = products[pair, 0, a], products[pair, halves - 1, a]
            for b in range(width):
                first, second = x1[b], x2[b]
                z1[b] = first * y1[b].conjugate() + second * y2[b].conjugate()
                if halves == 2:
                    z2[b] = second * mirrored1[-b] - first * mirrored2[-b]


def unpack(products: Spectra, stretches: StepRanges, parts: Reals, is_whole: bool) -> None:
    """Write each stretch at its place in `parts`. Sums that are whole are rounded."""
    for steps in _slabs(int(stretches.stops.max()), products.size):
        _unpack(products.view(float), stretches, steps, parts, is_whole)


@kernel
def _unpack(
    products: Reals, stretches: StepRanges, steps: Pair, parts: Reals, is_whole: bool
) -> None:
    _, halves, height, width = products.shape
    plane = height * width
    for pair in range(len(products)):
        first = max(steps[0], stretches.firsts[pair])
        a, b = first % height, 2 * first % width
        at = stretches.places[pair] + first - stretches.firsts[pair]
        for _ in range(first, min(steps[1], stretches.stops[pair])):
            cell = pair * halves * plane + a * width + b
            for part in range(len(parts)):
                source = cell + part // 2 * plane + part % 2
                prefetch(products, source + _AHEAD * (width + 2))
                value = get(products, source)
                put(parts, part * parts.shape[1] + at, np.rint(value) + 0.0 if is_whole else value)
            at += 1
            a = a + 1 if a + 1 < height else 0
            b = b + 2 if b + 2 < width else 0
