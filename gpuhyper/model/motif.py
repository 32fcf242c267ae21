"""A motif: a column of four numbers for each position."""

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gpuhyper.core.alphabet import (
    BASES,
    TWELFTHS,
    Codes,
    codes_allowing,
    codes_of,
    is_letters,
    letters_of,
)
from gpuhyper.core.errors import InputError, UsageError, quoted

MAX_WIDTH = 10_000
MAX_MOTIFS = 100_000
MAX_COLUMNS = 2_000_000
MAX_ENTRY = 1e12

Background = tuple[float, float, float, float]  # A, C, G, T


@dataclass(frozen=True, eq=False)
class Motif:
    """An immutable motif, from `read_motifs`, `Motif.from_consensus` or `Motif.from_matrix`.

    Attributes
    ----------
    id, name : str
        The identifier, and a second name that may be empty.
    matrix : ndarray, shape (width, 4)
        The numbers as given, a quaternion for each position: the order is A, T, G, C.
    kind : {"consensus", "frequency", "weights"}
        What the numbers are. Counts, fractions and percentages are all frequencies.
    nsites : float or None
        How many sites the frequencies come from, if that is known.
    background : tuple or None
        The frequencies of A, C, G and T that the motif's file gives.
    """

    id: str
    name: str
    matrix: NDArray[np.float64] = field(repr=False)
    kind: str
    nsites: float | None = None
    background: Background | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        matrix = np.array(self.matrix, np.float64)
        matrix.flags.writeable = False
        object.__setattr__(self, "matrix", matrix)
        for attribute in ("id", "name"):  # a tab or a line break would break every table
            object.__setattr__(self, attribute, " ".join(getattr(self, attribute).split()))
        if fault := self._fault():
            raise InputError(f"motif {quoted(self.id)}: {fault}")

    def _fault(self) -> str | None:
        if self.matrix.size == 0:
            return "has no positions"
        if self.matrix.ndim != 2 or self.matrix.shape[1] != 4:
            return f"has shape {self.matrix.shape}; give a row of 4 numbers for each position"
        if len(self) > MAX_WIDTH:
            return f"is {len(self):,} wide, past the limit of {MAX_WIDTH:,}"
        if not np.abs(self.matrix).max() <= MAX_ENTRY:
            return f"holds NaN, infinity or a number past {MAX_ENTRY:g}"
        if self.kind not in ("consensus", "frequency", "weights"):
            return f"has the unknown kind {self.kind!r}"
        if self.nsites is not None and not 0 < self.nsites <= 4 * MAX_ENTRY:
            return f"has nsites {self.nsites:g}; it must be a number above 0"
        if self.kind == "frequency" and self.matrix.min() < 0:
            return "has a negative frequency"
        if self.kind == "frequency" and not self.matrix.any(axis=1).all():
            return f"position {np.argmin(self.matrix.any(axis=1)) + 1} has no base at all"
        return None

    @classmethod
    def from_consensus(cls, letters: str, *, id: str | None = None, name: str = "") -> Self:
        """A motif of IUPAC letters, which are also its `id` unless one is given.

        >>> Motif.from_consensus("TATAWAWR").matrix[4]
        array([0.5, 0.5, 0. , 0. ])
        """
        if not is_letters(letters):
            raise InputError(f"motif {quoted(id or letters)}: is not made of IUPAC DNA letters")
        return cls(id or letters, name, TWELFTHS[codes_of(letters)] / 12, "consensus")

    @classmethod
    def from_matrix(
        cls,
        matrix: ArrayLike,
        *,
        id: str = "motif",
        name: str = "",
        order: str = "ACGT",
        nsites: float | None = None,
    ) -> Self:
        """A motif from a row of four numbers for each position, in the given order of bases.

        Counts, fractions and percentages are frequencies; a matrix with a negative entry is
        weights. Counts give their own `nsites`.

        >>> Motif.from_matrix([[9, 0, 1, 0], [0, 5, 0, 5]]).consensus
        'AY'
        """
        order = order.upper().replace("U", "T")
        if sorted(order) != sorted(BASES):
            raise InputError(f"motif {quoted(id)}: has the letters {quoted(order)}, not A, C, G, T")
        try:
            values = np.array(matrix, np.float64)
        except (TypeError, ValueError) as error:
            raise InputError(f"motif {quoted(id)}: is not a matrix of numbers") from error
        if values.ndim == 2 and values.shape[1] == 4:
            values = values[:, [order.index(base) for base in BASES]]
        kind = "weights" if (values < 0).any() else "frequency"
        motif = cls(id, name, values, kind, nsites)
        if kind == "frequency" and nsites is None:
            object.__setattr__(motif, "nsites", _sites_counted(values))
        return motif

    def __len__(self) -> int:
        return len(self.matrix)

    @property
    def consensus(self) -> str:
        """The IUPAC letters. A matrix allows the bases that have at least a quarter's share."""
        return letters_of(consensus_codes(self))


def _sites_counted(matrix: NDArray[np.float64]) -> float | None:
    totals = matrix.sum(axis=1)
    are_whole = bool((matrix == np.round(matrix)).all())
    are_fractions = totals.max() < 1.5
    are_percentages = not are_whole and np.abs(totals - 100).max() < 1.5
    # The first position's total is what JASPAR writes in its own MEME files.
    return None if are_fractions or are_percentages else float(totals[0])


def frequencies(motif: Motif) -> NDArray[np.float64]:
    """Each position's shares. Weights are taken for natural logarithms."""
    shares = motif.matrix
    if motif.kind == "weights":
        shares = np.exp(shares - shares.max(axis=1, keepdims=True))
    return shares / np.maximum(shares.sum(axis=1, keepdims=True), np.finfo(float).tiny)


def consensus_codes(motif: Motif) -> Codes:
    return codes_allowing(frequencies(motif) >= 0.25 - 1e-9)


def normalised(shares: Any) -> Background:
    """Four numbers for A, C, G and T, scaled to add up to 1."""
    try:
        values = np.array(shares, float)
    except (TypeError, ValueError):
        values = np.zeros(0)
    if values.shape != (4,) or not (np.isfinite(values).all() and values.min() > 0):
        raise UsageError(
            f"background is {shares!r}; give four numbers above 0 for A, C, G and T, "
            "a file, 'uniform', 'motifs' or 'sequences'"
        )
    a, c, g, t = (values / values.sum()).tolist()
    return a, c, g, t
