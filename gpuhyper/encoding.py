"""Sequences as arrays of quaternions."""

import numpy as np

from gpuhyper.core.alphabet import TWELFTHS
from gpuhyper.core.checks import one_of
from gpuhyper.core.quaternions import Quaternions
from gpuhyper.io.sequences import SequencesLike, one_record

_ROOT2, _ROOT6 = np.sqrt(2), np.sqrt(6)
_TETRAHEDRON = np.array(
    [[0, 0, 0, 3], [0, 2 * _ROOT2, 0, -1], [0, -_ROOT2, -_ROOT6, -1], [0, -_ROOT2, _ROOT6, -1]]
)

# The quaternions of A, T, G and C. Any other letter is the mean of its bases.
ENCODINGS = {"hypercomplex": np.eye(4), "tetrahedral": _TETRAHEDRON / 3}


def letter_quaternions(encoding: str) -> Quaternions:
    return TWELFTHS / 12 @ ENCODINGS[one_of("encoding", encoding, ENCODINGS)]


def encode(sequence: SequencesLike, *, encoding: str = "hypercomplex") -> Quaternions:
    """One sequence as an (n, 4) array of quaternions.

    In the hypercomplex encoding the parts are the chances of A, T, G and C, in that order.

    Examples
    --------
    >>> encode("AW")
    array([[1. , 0. , 0. , 0. ],
           [0.5, 0.5, 0. , 0. ]])
    """
    return letter_quaternions(encoding)[one_record(sequence, "sequence").codes]
