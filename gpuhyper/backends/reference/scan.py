"""Scan for motifs by scoring every window of every strand matrix in full."""

import numpy as np

from gpuhyper.backends.protocol import StrandMatrices, Windows
from gpuhyper.core.alphabet import ASCII, COMPLEMENT, Codes
from gpuhyper.core.arrays import Integers, Positions, spans
from gpuhyper.core.errors import TooManyResultsError
from gpuhyper.core.stopping import stop_if_asked


def scores_along(cells: Integers, codes: Codes) -> Integers:
    """Return the score of one strand matrix at every start."""
    width = cells.shape[1]
    sums = np.zeros(max(len(codes) - width + 1, 0), np.int64)
    letters = codes.astype(np.intp)
    for column in range(width):
        stop_if_asked()
        sums += cells[:, column].take(letters[column : column + len(sums)])
    return sums


class _Finder:
    chunk_letters = 1 << 16

    def __init__(self, matrices: StrandMatrices) -> None:
        self._matrices = matrices

    def find(self, codes: Codes, bounds: Positions, stop: int, capacity: int) -> Windows:
        cells, columns, thresholds = self._matrices
        room = np.repeat(bounds[1:], np.diff(bounds)) - np.arange(len(codes))
        found = []
        for number, threshold in enumerate(thresholds):
            matrix_cells = cells[:, columns[number] : columns[number + 1]]
            sums = scores_along(matrix_cells, codes)[:stop]
            starts = np.flatnonzero(sums >= threshold)
            starts = starts[room[starts] >= matrix_cells.shape[1]]
            found.append((starts, np.full(len(starts), number), sums[starts]))
            capacity -= len(starts)
            if capacity < 0:
                raise TooManyResultsError
        starts, numbers, sums = map(np.concatenate, zip(*found, strict=True))
        order = np.lexsort((numbers, starts))
        return Windows(starts[order].astype(np.int32), numbers[order].astype(np.int32), sums[order])


def finder(matrices: StrandMatrices, letters: int) -> _Finder:
    return _Finder(matrices)


def window_sums(cells: Integers, bounds: Positions, codes: Codes, windows: Windows) -> Integers:
    widths = np.diff(bounds)[windows.matrices]
    terms = cells[codes[spans(windows.starts, widths)], spans(bounds[windows.matrices], widths)]
    return np.add.reduceat(terms, np.cumsum(widths) - widths)


def sites(codes: Codes, starts: Positions, bounds: Positions, is_minus: Codes) -> Codes:
    widths = np.diff(bounds)
    forward = spans(starts, widths)
    backward = np.repeat(2 * starts + widths - 1, widths) - forward
    return ASCII[np.where(np.repeat(is_minus, widths), COMPLEMENT[codes[backward]], codes[forward])]
