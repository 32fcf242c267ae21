"""Sequences as arrays of quaternions."""

from gpuhyper.core.encodings import letter_quaternions
from gpuhyper.core.quaternions import Quaternions
from gpuhyper.io.inputs import one_record
from gpuhyper.io.sequences import SequencesLike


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
