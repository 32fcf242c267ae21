"""Motifs: four numbers for each position, as counts, weights or a pattern of IUPAC letters."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from itertools import pairwise
from typing import Any, Self
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gpuhyper.core.alphabet import (
    BASES,
    TWELFTHS,
    Codes,
    codes_allowing,
    codes_of,
    letters_of,
    spelled_codes,
)
from gpuhyper.core.arrays import bounds_of
from gpuhyper.core.checks import real_number
from gpuhyper.core.errors import InputError, UsageError, note_once, quoted
from gpuhyper.core.extras import DataFrame, optional_module
from gpuhyper.core.foreign_arrays import in_numpy
from gpuhyper.core.quaternions import profile_on_strand
from gpuhyper.model.labelled import rows_by_label
from gpuhyper.model.patterns import alphabet_of, iupac_of
from gpuhyper.model.writing import notebook_html

MAX_WIDTH = 10_000
MAX_MOTIFS = 100_000
MAX_COLUMNS = 2_000_000
MAX_ENTRY = 1e12
DEFAULT_NSITES, PSEUDOCOUNT = 20, 0.1  # in sites

Background = tuple[float, float, float, float]  # A, C, G, T

_MATRICES: WeakValueDictionary[int, NDArray[np.float64]] = WeakValueDictionary()  # by their id()


@dataclass(frozen=True, eq=False)
class Motif:
    """An immutable motif, from `read_motifs`, `from_consensus` or `from_matrix`.

    Attributes
    ----------
    id, name : str
        The identifier, and a second name that may be empty.
    matrix : ndarray, shape (width, 4)
        The numbers as given, a quaternion for each position, so in the order **A, T, G, C**.
        `to_numpy` and `to_pandas` give them in the usual order.
    kind : {"consensus", "frequency", "weights"}
        What the numbers are. Counts, fractions and percentages are all frequencies.
    nsites : float or None
        How many sites the frequencies come from, if that is known.
    background : tuple or None
        The frequencies of A, C, G and T that the motif's file gives.
    alphabet : {"DNA", "RNA"}
        What the motif was written in. An RNA motif's U is held as T.

    Examples
    --------
    >>> import gpuhyper as gh
    >>> motif = gh.Motif.from_matrix({"A": [9, 0], "C": [0, 5], "G": [1, 0], "T": [0, 5]})
    >>> len(motif), motif.consensus, motif.nsites
    (2, 'AY', 10.0)
    """

    id: str
    name: str
    matrix: NDArray[np.float64] = field(repr=False)
    kind: str
    nsites: float | None = None
    background: Background | None = field(default=None, repr=False)
    alphabet: str = field(default="DNA", repr=False)
    _shared_id: str = field(default="", repr=False)  # what its file calls it, and others too

    def __post_init__(self) -> None:
        matrix = np.array(in_numpy(self.matrix), np.float64, order="C")
        matrix.flags.writeable = False
        _MATRICES[id(matrix)] = matrix
        vars(self).update(matrix=matrix, id=_on_one_line(self.id), name=_on_one_line(self.name))
        if fault := self._fault():
            raise InputError(f"motif {quoted(self.id)}: {fault}")

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, attribute.name) for attribute in fields(self))

    def _fault(self) -> str | None:
        if self.matrix.size == 0:
            return "has no positions"
        if self.matrix.ndim != 2 or self.matrix.shape[1] != 4:
            return f"has shape {self.matrix.shape}; give a row of 4 numbers for each position"
        if len(self) > MAX_WIDTH:
            return f"is {len(self):,} wide, past the limit of {MAX_WIDTH:,}"
        if not -MAX_ENTRY <= (lowest := self.matrix.min()) <= self.matrix.max() <= MAX_ENTRY:
            return f"holds NaN, infinity or a number past {MAX_ENTRY:g}"
        if self.kind not in ("consensus", "frequency", "weights"):
            return f"has the unknown kind {self.kind!r}"
        if self.alphabet not in ("DNA", "RNA"):
            return f"has the unknown alphabet {self.alphabet!r}"
        if self.nsites is not None and not 0 < self.nsites <= 4 * MAX_ENTRY:
            return f"has nsites {self.nsites:g}; it must be a number above 0"
        if self.kind == "frequency" and lowest < 0:
            return "has a negative frequency"
        if self.kind == "frequency" and lowest == 0 and not self.matrix.any(axis=1).all():
            return f"position {np.argmin(self.matrix.any(axis=1)) + 1} has no base at all"
        return None

    @classmethod
    def from_consensus(cls, letters: str, *, id: str | None = None, name: str = "") -> Self:
        """Make a motif of IUPAC letters.

        Parameters
        ----------
        letters : str
            The pattern, in either case. ``[AT]`` is a choice of bases and ``N{3}`` a repeat.
            A U makes it RNA.
        id : str, optional
            The identifier. By default it is the IUPAC letters.
        name : str, default ""
            A second name.

        Returns
        -------
        Motif
            Its kind is ``"consensus"``.

        Examples
        --------
        >>> import gpuhyper as gh
        >>> gh.Motif.from_consensus("TATAWAWR").to_numpy()[4]
        array([0.5, 0. , 0. , 0.5])
        """
        if (iupac := iupac_of(letters)) is None:
            raise InputError(f"motif {quoted(id or letters)}: is not made of IUPAC DNA letters")
        matrix = TWELFTHS[codes_of(iupac)] / 12
        return cls(id or iupac, name, matrix, "consensus", alphabet=alphabet_of(letters))

    @classmethod
    def from_matrix(
        cls,
        matrix: ArrayLike | DataFrame | Mapping[Any, Any],
        *,
        id: str = "motif",
        name: str = "",
        order: str = "ACGT",
        nsites: float | None = None,
    ) -> Self:
        """Make a motif of counts, fractions, percentages or weights.

        Parameters
        ----------
        matrix : array, data frame or mapping
            A row of four numbers for each position. A data frame or a dict whose labels are the
            bases is read by those labels, either way round. A matrix with a negative entry is
            weights, and any other is frequencies.
        id : str, default "motif"
            The identifier.
        name : str, default ""
            A second name.
        order : str, default "ACGT"
            The base of each column, where the matrix has no labels. A U in either makes it RNA.
        nsites : float, optional
            How many sites the frequencies come from. Counts say that themselves.

        Returns
        -------
        Motif
            A frame from `to_pandas` also brings back its motif's names, kind, `nsites` and
            background, unless its numbers were changed to ones that the kind cannot have.

        Examples
        --------
        >>> import gpuhyper as gh
        >>> gh.Motif.from_matrix([[9, 0, 1, 0], [0, 5, 0, 5]]).consensus
        'AY'
        """
        matrix = in_numpy(matrix)
        facts = getattr(matrix, "attrs", {}).get("gpuhyper", {})
        id, name = facts.get("id", id) if id == "motif" else id, name or facts.get("name", "")
        if labelled := rows_by_label(matrix):
            is_rna = labelled.has_u or facts.get("alphabet") == "RNA"
            matrix, order = labelled.rows, "ACGU" if is_rna else "ACGT"
        elif order == "ACGT" and _is_matrix_of_a_motif(matrix):
            note_once(
                "Motif.matrix is in the order A, T, G, C, but from_matrix reads A, C, G, T, so C "
                "and T are swapped; give order='ATGC', or use Motif.to_numpy()"
            )
        alphabet, order = alphabet_of(order), _checked_order(order, id)
        try:
            values = np.array(matrix, np.float64)
        except (TypeError, ValueError) as error:
            raise InputError(f"motif {quoted(id)}: is not a matrix of numbers") from error
        if values.ndim == 2 and values.shape[1] == 4:
            values = values.take([order.index(base) for base in BASES], axis=1)
        kind = "weights" if (values < 0).any() else "frequency"
        if facts and _can_be(facts["kind"], values):  # the frame may have been edited
            sites = facts["nsites"] if nsites is None else nsites
            return cls(id, name, values, facts["kind"], sites, facts["background"], alphabet)
        motif = cls(id, name, values, kind, nsites, alphabet=alphabet)
        if kind == "frequency" and nsites is None:
            object.__setattr__(motif, "nsites", sites_counted(values))
        return motif

    def __len__(self) -> int:
        return len(self.matrix)

    @property
    def consensus(self) -> str:
        """The IUPAC letters. A matrix allows the bases that have at least a quarter's share."""
        return letters_of(consensus_codes(self))

    def _repr_html_(self) -> str:
        return notebook_html(self)

    def reverse_complement(self) -> Self:
        """Turn the motif to the other strand.

        Returns
        -------
        Motif
            It has the same ID and name. Any background is complemented too.

        Examples
        --------
        >>> import gpuhyper as gh
        >>> gh.Motif.from_consensus("WGATAR").reverse_complement().consensus
        'YTATCW'
        """
        background = self.background and self.background[::-1]
        return replace(self, matrix=profile_on_strand(self.matrix, "-"), background=background)

    def trim(self, min_bits: float = 0.25) -> Self:
        """Cut off the positions at both ends that say little.

        Parameters
        ----------
        min_bits : float, default 0.25
            The information that the first and the last position must have. It runs from 0, for N,
            to 2, for one base. Weights count as natural logarithms.

        Returns
        -------
        Motif
            It has the same ID and name, and all the positions between those two.

        Examples
        --------
        >>> import gpuhyper as gh
        >>> gh.Motif.from_consensus("NNCANNTGN").trim().consensus
        'CANNTG'
        """
        kept = np.flatnonzero(information(self) >= real_number("min_bits", min_bits, 0, 2) - 1e-9)
        if not len(kept):
            raise InputError(
                f"motif {quoted(self.id)}: no position has {min_bits:g} bits; give a lower min_bits"
            )
        return replace(self, matrix=self.matrix[kept[0] : kept[-1] + 1])

    def to_numpy(self, *, order: str = "ACGT") -> NDArray[np.float64]:
        """Copy the numbers, with the bases in a stated order.

        Parameters
        ----------
        order : str, default "ACGT"
            The base of each column. The default is that of `from_matrix` and of motif files.

        Returns
        -------
        ndarray, shape (width, 4)
            It has a row for each position.

        Examples
        --------
        >>> import gpuhyper as gh
        >>> gh.Motif.from_consensus("CT").to_numpy().tolist()
        [[0.0, 1.0, 0.0, 0.0], [0.0, 0.0, 0.0, 1.0]]
        """
        return self.matrix[:, [BASES.index(base) for base in _checked_order(order, self.id)]]

    def to_pandas(self) -> DataFrame:
        """Copy the numbers into a labelled table. This needs the extra ``[tables]``.

        Returns
        -------
        pandas.DataFrame
            It has the columns A, C, G and T, and a row for each position. `from_matrix` and the
            operations take it as the same motif.

        Examples
        --------
        >>> import gpuhyper as gh
        >>> frame = gh.Motif.from_consensus("CT", id="pair").to_pandas()
        >>> frame["C"].tolist(), gh.Motif.from_matrix(frame).id
        ([1.0, 0.0], 'pair')
        """
        frame = optional_module("pandas", "tables").DataFrame(self.to_numpy(), columns=list("ACGT"))
        names = "id", "name", "kind", "nsites", "background", "alphabet"
        frame.attrs["gpuhyper"] = {name: getattr(self, name) for name in names}
        return frame.rename_axis("position")


def _on_one_line(name: str) -> str:
    return " ".join(name.split())  # a tab or a line break would break every table


def unchecked_motifs(
    names: Sequence[tuple[str, str]],
    rows: NDArray[np.float64],
    widths: Any,
    like: Motif,
    stated_sites: Sequence[float] = (),
) -> list[Motif]:
    """Cut valid rows into a motif for each ID and name, with the other fields of `like`.

    Checking motif by motif would be most of the work of reading JASPAR, or a library of guides.
    """
    motifs, stated = [], iter(stated_sites)
    totals = rows.sum(axis=1).tolist() if like.kind == "frequency" else None
    rows.flags.writeable = False
    _MATRICES[id(rows)] = rows
    for name, (first, stop) in zip(names, pairwise(bounds_of(widths).tolist()), strict=True):
        matrix, (identifier, second) = rows[first:stop], map(_on_one_line, name)
        nsites = next(stated, 0) or (sites_counted(matrix, totals[first:stop]) if totals else None)
        motifs.append(
            unchecked_copy(like, id=identifier, name=second, matrix=matrix, nsites=nsites)
        )
    return motifs


def _can_be(kind: str, values: NDArray[np.float64]) -> bool:
    if kind == "consensus":
        return spelled_codes(values) is not None
    return kind == "weights" or bool((values >= 0).all())


def _checked_order(order: str, motif: str) -> str:
    order = order.upper().replace("U", "T")
    if sorted(order) != sorted(BASES):
        raise InputError(f"motif {quoted(motif)}: has the letters {quoted(order)}, not A, C, G, T")
    return order


def _is_matrix_of_a_motif(matrix: object) -> bool:
    """Say whether this is some motif's `matrix`, or some of its rows."""
    base = getattr(matrix, "base", None)
    return id(matrix if base is None else base) in _MATRICES


def sites_counted(counts: NDArray[np.float64], totals: Sequence[float] = ()) -> float | None:
    """Return how many sites a frequency matrix counts, or None for fractions and percentages.

    `totals` are the sums of its rows, if the caller has them already.
    """
    totals = totals or counts.sum(axis=1).tolist()
    are_near_100 = 98.5 < (most := max(totals)) < 101.5 and min(totals) > 98.5
    if most < 1.5 or (are_near_100 and (counts != counts.round()).any()):
        return None
    return totals[0]  # as JASPAR has it in its own MEME files


def unchecked_copy(motif: Motif, **changes: object) -> Motif:
    """Do what `replace` does, without copying the matrix and checking it again."""
    copy = object.__new__(Motif)
    vars(copy).update(vars(motif), **changes)
    return copy


def renamed(motif: Motif, identifier: str) -> Motif:
    """Return the motif under an ID of its own, in place of one that it shares in its file."""
    return unchecked_copy(motif, id=_on_one_line(identifier), _shared_id=motif.id)


def id_in_file(motif: Motif) -> str:
    return motif._shared_id or motif.id


def frequencies(*motifs: Motif) -> NDArray[np.float64]:
    """Return each position's shares, motif after motif. Weights count as natural logarithms."""
    shares = np.concatenate([motif.matrix for motif in motifs])
    if any(are_weights := [motif.kind == "weights" for motif in motifs]):
        rows = np.repeat(are_weights, [len(motif) for motif in motifs])
        shares[rows] = np.exp(shares[rows] - shares[rows].max(axis=1, keepdims=True))
    return shares / np.maximum(shares.sum(axis=1, keepdims=True), np.finfo(float).tiny)


def information(motif: Motif) -> NDArray[np.float64]:
    """Return each position's bits against a uniform background, with no pseudocount."""
    shares = frequencies(motif)
    bits = 2 + (shares * np.log2(np.where(shares > 0, shares, 1))).sum(axis=1)
    return np.where(shares.any(axis=1), np.maximum(bits, 0), 0)


def consensus_codes(*motifs: Motif) -> Codes:
    return codes_allowing(frequencies(*motifs) >= 0.25 - 1e-9)


def written_consensus(motif: Motif) -> str:
    return motif.consensus.replace("T", "U") if motif.alphabet == "RNA" else motif.consensus


def normalised(shares: Any) -> Background:
    """Return four numbers for A, C, G and T, scaled to add up to 1."""
    try:
        values = np.array(in_numpy(shares), float)
    except (TypeError, ValueError):
        values = np.zeros(0)
    if values.shape != (4,) or not (np.isfinite(values).all() and values.min() > 0):
        raise UsageError(
            f"background is {shares!r}; give four numbers above 0 for A, C, G and T, "
            "a file, 'uniform', 'motifs' or 'sequences'"
        )
    a, c, g, t = (values / values.sum()).tolist()
    return a, c, g, t
