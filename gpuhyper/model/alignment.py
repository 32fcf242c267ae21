"""One pair's result is an `Alignment`, and a table of many is an `Alignments`."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpuhyper.core.alphabet import MISMATCH_KINDS
from gpuhyper.core.errors import UsageError
from gpuhyper.core.texts import Texts
from gpuhyper.model.alignment_pair import PIECE_COLUMNS, AlignedPair, AlignmentRules
from gpuhyper.model.alignment_text import display
from gpuhyper.model.table import Column, Table

_LABELS = ("target", "query", "strand")
_TEXT_COLUMNS = (*_LABELS, "cigar")


@dataclass(frozen=True, eq=False, repr=False)
class Alignment:
    """An alignment of one query to one target is what `align` returns, and ``str()`` shows it.

    Positions are 0-based and half-open, and the query's are on its plus strand; the CIGAR runs
    along the target. In the repeat modes and in dialign, `score` is the total, and the positions
    and CIGARs are those of the rows of `table`.

    Attributes
    ----------
    target, query : str
        These are the names of the two records.
    strand : str
        The query was aligned on this strand, "+" or "-".
    score : int or float
        The score is a whole number in every mode but dialign.
    backend : str
        This back end made the alignment.
    mode : str
        The pair was aligned in this mode, such as "global".
    target_start, target_end, query_start, query_end : int
        The alignment covers these spans of the target and of the query.
    cigar : str
        The CIGAR string has the operations ``=``, ``X``, ``I`` and ``D``.
    identity : float
        This share of the columns match.
    complementary, transition, transversion : float
        These count the mismatches of each kind.
    gaps : int
        So many columns hold a gap.
    aligned : tuple of str
        These are the aligned letters of the target and of the query.
    table : Alignments
        The table has one row, or one for each match or fragment.

    Examples
    --------
    >>> import gpuhyper as gh
    >>> alignment = gh.align("ACTGA", "ACGA")
    >>> alignment.score, alignment.cigar, alignment.aligned
    (52, '2=1D2=', ('ACTGA', 'AC-GA'))
    """

    target: str
    query: str
    strand: str
    score: float
    backend: str
    _pair: AlignedPair

    @property
    def mode(self) -> str:
        """Return the mode in which the pair was aligned, such as "global"."""
        return self._pair.rules.mode

    @property
    def table(self) -> "Alignments":
        """Return the alignment as a table, with a row for each match or fragment if it has many."""
        return tabulate([self], self._pair.rules, self.backend)

    @property
    def target_start(self) -> int:
        """Return the 0-based position of the target's first aligned letter."""
        return self._value("target_start")

    @property
    def target_end(self) -> int:
        """Return the position just past the target's last aligned letter."""
        return self._value("target_end")

    @property
    def query_start(self) -> int:
        """Return the 0-based start of the query's aligned span, counted on its plus strand."""
        return self._value("query_start")

    @property
    def query_end(self) -> int:
        """Return the position just past the query's aligned span, counted on its plus strand."""
        return self._value("query_end")

    @property
    def cigar(self) -> str:
        """Return the CIGAR string along the target, written with ``=``, ``X``, ``I`` and ``D``."""
        return self._value("cigar")

    @property
    def identity(self) -> float:
        """Return the share of the columns that match, with ambiguous letters counted by chance."""
        return self._value("identity")

    @property
    def complementary(self) -> float:
        """Return the number of mismatches between A and T or between G and C."""
        return self._value("complementary")

    @property
    def transition(self) -> float:
        """Return the number of mismatches between A and G or between T and C."""
        return self._value("transition")

    @property
    def transversion(self) -> float:
        """Return the number of mismatches between A and C or between T and G."""
        return self._value("transversion")

    @property
    def gaps(self) -> int:
        """Return the number of columns in which either sequence has a gap."""
        return self._value("gaps")

    @property
    def aligned(self) -> tuple[str, str]:
        """Return the aligned letters of the target and of the query, with ``-`` for gaps.

        With several matches or fragments, the letters between them are in lower case.
        """
        if self._pair.rules.score_only:
            raise UsageError("this alignment has no letters: it was made with score_only")
        return self._pair.spell_all()

    def _value(self, name: str) -> Any:
        if self._pair.rules.score_only:
            raise UsageError(f"this alignment has no {name}: it was made with score_only")
        if self._pair.rules.has_many_pieces:
            raise UsageError(f"in the mode {self.mode}, each row of .table has its own {name}")
        return self._pair.measures[0][name]

    def __repr__(self) -> str:
        pair = f"{self.target!r}, {self.query!r}, {self.strand}"
        return f"Alignment({pair}, {self.mode}, score {self.score:.10g}, {self.backend})"

    def __str__(self) -> str:
        return display(self.target, self.query, self.score, self._pair)


def new_alignment(pair: AlignedPair, score: float, backend: str) -> Alignment:
    """Return the alignment of a pair, named after its records."""
    return Alignment(pair.target.name, pair.query.name, pair.strand, score, backend, pair)


def aligned_pair(alignment: Alignment) -> AlignedPair:
    """Return the records, pieces and rules of an alignment, for the writers and the plots."""
    return alignment._pair


def alignment_rows(alignment: Alignment) -> list[dict[str, Any]]:
    """Return the rows of an alignment's table as plain values, keyed by column."""
    pair, labels = alignment._pair, {name: getattr(alignment, name) for name in _LABELS}
    if pair.rules.score_only:
        return [labels | {"score": alignment.score}]
    total = {"total": alignment.score} if pair.rules.has_many_pieces else {}
    return [labels | measures | total for measures in pair.measures]


class Alignments(Table):
    """This table has a row for each alignment, or for each match of a repeat or each fragment.

    `align_all` and `search` return it. With ``score_only`` it has only the first four columns.
    Positions are 0-based and half-open, and the query's are on its plus strand.

    Attributes
    ----------
    target, query, strand : numpy.ndarray of str
        These are the names of the two records, and the strand of the query.
    score : numpy.ndarray
        Each row's score is a whole number in every mode but dialign.
    target_start, target_end, query_start, query_end : numpy.ndarray of int
        Each row covers these spans of the target and of the query.
    cigar : numpy.ndarray of str
        The CIGAR strings run along the target, with the operations ``=``, ``X``, ``I`` and ``D``.
    identity : numpy.ndarray of float
        This share of the alignment's columns match.
    complementary, transition, transversion : numpy.ndarray of float
        These count the mismatches of each kind.
    gaps : numpy.ndarray of int
        So many of the alignment's columns hold a gap.
    total : numpy.ndarray
        The pair's whole score is given in the modes where a pair can have several rows.

    Examples
    --------
    >>> import gpuhyper as gh
    >>> found = gh.align_all({"a": "ACTGA", "b": "ACGA"}, "ACGA")
    >>> found.target.tolist(), found.cigar.tolist()
    (['a', 'b'], ['2=1D2=', '4='])
    """


def tabulate(alignments: Iterable[Alignment], rules: AlignmentRules, backend: str) -> Alignments:
    """Return the table of some alignments that were all made under these rules."""
    traced = *PIECE_COLUMNS, *["total"] * rules.has_many_pieces
    names = *_LABELS, *(["score"] if rules.score_only else traced)
    values: dict[str, list[Any]] = {name: [] for name in names}
    for alignment in alignments:
        for row in alignment_rows(alignment):
            for name in names:
                values[name].append(row[name])
    reals = {"identity", *MISMATCH_KINDS, *("score", "total") * (rules.mode == "dialign")}
    columns: dict[str, Column] = {}
    for name, column in values.items():
        dtype = float if name in reals else np.int64
        columns[name] = Texts.of(column) if name in _TEXT_COLUMNS else np.array(column, dtype)
    return Alignments(columns, backend)
