"""Letters are written as quaternions in two ways: hypercomplex and tetrahedral."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpuhyper.core.alphabet import TWELFTHS
from gpuhyper.core.checks import one_of
from gpuhyper.core.quaternions import Quaternions


class Encoding(NamedTuple):
    """An encoding holds letters as quaternions of whole numbers, in which correlations are exact.

    The encoding's real quaternions are these, times the matrix `turn`, over the divisors.
    """

    table: NDArray[np.int64]
    turn: NDArray[np.int64]
    letter_divisors: Quaternions
    product_divisors: Quaternions

    def letters(self, whole: NDArray[np.int64]) -> Quaternions:
        """Return the real quaternions for sums of the table's rows, with the parts first."""
        return self._turned(whole) / self.letter_divisors[:, None]

    def products(self, whole: NDArray[np.int64]) -> Quaternions:
        """Return the real quaternions for sums of products of the table's rows, parts first."""
        return self._turned(whole) / self.product_divisors[:, None]

    def _turned(self, whole: NDArray[np.int64]) -> NDArray[np.int64]:
        return whole if np.array_equal(self.turn, np.eye(4)) else self.turn @ whole


# Chang's tetrahedron is four corners of a cube, turned so that A points along k and T has no j.
_CORNERS = np.array([[0, 1, 1, 1], [0, 1, -1, -1], [0, -1, -1, 1], [0, -1, 1, -1]])

_TURN = np.array([[1, 0, 0, 0], [0, 2, -1, -1], [0, 0, 1, -1], [0, 1, 1, 1]])

_ROW_LENGTHS = np.sqrt([1, 6, 2, 3])

ENCODINGS = {
    "hypercomplex": Encoding(TWELFTHS, np.eye(4, dtype=int), np.full(4, 12.0), np.full(4, 144.0)),
    "tetrahedral": Encoding(
        TWELFTHS @ _CORNERS, _TURN, 12 * np.sqrt([3, 18, 6, 9]), 432 * _ROW_LENGTHS
    ),
}


def encoding_named(name: str) -> Encoding:
    return ENCODINGS[one_of("encoding", name, ENCODINGS)]


def letter_quaternions(name: str) -> Quaternions:
    encoding = encoding_named(name)
    return encoding.letters(encoding.table.T).T.copy()
