"""Letters are written as quaternions in two ways: hypercomplex and tetrahedral."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpuhyper.core.alphabet import TWELFTHS
from gpuhyper.core.checks import one_of
from gpuhyper.core.quaternions import Quaternions


class Encoding(NamedTuple):
    """Each letter's quaternion in whole numbers, so that correlations are exact.

    The real quaternions are the rows of `table`, rotated by `turn` if given, over the divisors.
    """

    table: NDArray[np.int64]
    turn: NDArray[np.int64] | None
    letter_divisors: Quaternions
    product_divisors: Quaternions

    def letters(self, whole: NDArray[np.int64]) -> Quaternions:
        """Return the real quaternions for sums of the table's rows, with the parts first."""
        return self._turned(whole) / self.letter_divisors[:, None]

    def products(self, whole: NDArray[Any]) -> Quaternions:
        """Return the real quaternions for sums of products of the table's rows, parts first.

        Sums that are held as doubles are overwritten.
        """
        turned = self._turned(whole)
        out = turned if turned.dtype == float else None
        return np.divide(turned, self.product_divisors[:, None], out=out)

    def matches(self, real: NDArray[Any], overlaps: NDArray[np.int64]) -> Quaternions:
        """Return the matches, given the real part of so many products of the table's rows."""
        same, different = self.table[0] @ self.table[0], self.table[0] @ self.table[1]
        return (real - different * overlaps) / (same - different)

    def _turned(self, whole: NDArray[Any]) -> NDArray[Any]:
        return whole if self.turn is None else self.turn @ whole + 0  # and no zero is negative


# Chang's tetrahedron is four corners of a cube, turned so that A points along k and T has no j.
_CORNERS = np.array([[0, 1, 1, 1], [0, 1, -1, -1], [0, -1, -1, 1], [0, -1, 1, -1]])

_TURN = np.array([[1, 0, 0, 0], [0, 2, -1, -1], [0, 0, 1, -1], [0, 1, 1, 1]])

_ROW_LENGTHS = np.sqrt([1, 6, 2, 3])

ENCODINGS = {
    "hypercomplex": Encoding(TWELFTHS, None, np.full(4, 12.0), np.full(4, 144.0)),
    "tetrahedral": Encoding(
        TWELFTHS @ _CORNERS, _TURN, 12 * np.sqrt([3, 18, 6, 9]), 432 * _ROW_LENGTHS
    ),
}


def encoding_named(name: str) -> Encoding:
    return ENCODINGS[one_of("encoding", name, ENCODINGS)]


def letter_quaternions(name: str) -> Quaternions:
    encoding = encoding_named(name)
    return encoding.letters(encoding.table.T).T.copy()
