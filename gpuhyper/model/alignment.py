"""One pair's result is an `Alignment`, and a table of many is an `Alignments`."""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from gpuhyper.core.alphabet import MISMATCH_KINDS
from gpuhyper.core.arrays import spans
from gpuhyper.core.errors import UsageError
from gpuhyper.core.scores import Scores
from gpuhyper.core.texts import Texts
from gpuhyper.model.alignment_pair import PIECE_COLUMNS, AlignedPair, AlignmentRules
from gpuhyper.model.alignment_text import display
from gpuhyper.model.pieces import Piece
from gpuhyper.model.record import Record
from gpuhyper.model.table import Column, Table, stored_columns
from gpuhyper.model.writing import write_result

_LABELS = ("target", "query", "strand")
_TEXT_COLUMNS = (*_LABELS, "cigar")
_FIELDS = (*_LABELS, "score", "backend")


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
        The score is a whole number, unless the scoring has decimals or the mode is dialign.
    backend : str
        This back end made the alignment.
    mode : str
        The pair was aligned in this mode, such as "global".
    target_start, target_end, query_start, query_end : int
        The alignment covers these spans of the target and of the query.
    cigar : str
        The CIGAR string has the operations ``=``, ``X``, ``I`` and ``D``.
    identity : float
        This is the share of the columns that match.
    complementary, transition, transversion : float
        These count the mismatches of each kind.
    gaps : int
        This is the number of columns that hold a gap.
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
        return tabulate([self], [self._pair.target], self._pair.rules, self.backend)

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

    def write(self, path: str | os.PathLike[str], *, format: str | None = None) -> None:
        """Write the alignment to a file, with the same bytes as ``gpuhyper align`` gives.

        Parameters
        ----------
        path : str or path
            The file appears whole or not at all. It is compressed if its name ends in ``.gz``,
            ``.bz2``, ``.xz`` or ``.zst``, and ``"-"`` is standard output.
        format : {"pretty", "tsv", "sam", "paf", "fasta", "json"}, default None
            Without it, the format follows from the path's ending, or else is "pretty". An
            alignment made with ``score_only`` cannot be written as SAM, PAF or FASTA.

        Returns
        -------
        None

        Examples
        --------
        >>> import gpuhyper as gh
        >>> from pathlib import Path
        >>> from tempfile import TemporaryDirectory
        >>> with TemporaryDirectory() as folder:
        ...     gh.align("ACTGA", "ACGA").write(Path(folder, "pair.fa"))
        ...     Path(folder, "pair.fa").read_text().split()
        ['>target', 'ACTGA', '>query', 'AC-GA']
        """
        write_result(self, path, format)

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

    def __getstate__(self) -> dict[str, Any]:
        """Return a state that names no private class, so that a pickle outlives their moves."""
        pair, rules = self._pair, self._pair.rules
        return {name: getattr(self, name) for name in _FIELDS} | {
            "mode": rules.mode,
            "score_table": rules.scores.table,
            "gap_open": rules.scores.open,
            "gap_extend": rules.scores.extend,
            "repeat_threshold": rules.repeat_threshold,
            "score_only": rules.score_only,
            "scale": rules.scale,
            "records": (pair.target, pair.query),
            "pieces": list(map(tuple, pair.pieces)),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        scores = Scores(state["score_table"], state["gap_open"], state["gap_extend"])
        rest = state["repeat_threshold"], state["score_only"], state.get("scale", 1)
        rules = AlignmentRules(state["mode"], scores, *rest)
        (target, query), pieces = state["records"], tuple(map(Piece._make, state["pieces"]))
        pair = AlignedPair(rules, target, query, state["strand"], pieces)
        self.__dict__.update({name: state[name] for name in _FIELDS}, _pair=pair)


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


def _lean_copy(
    alignment: Alignment, query: Record | None = None, pieces: tuple[Piece, ...] | None = None
) -> Alignment:
    """Copy an alignment without its cached letters and measures, which can be far larger."""
    old = alignment._pair
    pair = AlignedPair(
        old.rules,
        old.target,
        old.query if query is None else query,
        old.strand,
        old.pieces if pieces is None else pieces,
    )
    return Alignment(
        alignment.target,
        alignment.query,
        alignment.strand,
        alignment.score,
        alignment.backend,
        pair,
    )


class TracedPairs(NamedTuple):
    """These are the alignments behind a table, and the targets that a SAM header lists."""

    alignments: Iterable[Any]  # each an `Alignment`, or a batch of them
    targets: Sequence[Record]


class Alignments(Table):
    """This table has a row for each alignment, or for each match of a repeat or each fragment.

    `align_all` and `search` return it. With ``score_only`` it has only the first four columns.
    Positions are 0-based and half-open, and the query's are on its plus strand.

    Beside "tsv" and "parquet", `write` takes the formats "sam", "paf", "fasta", "json" and
    "pretty", unless the table was made with ``score_only``. A whole result is written as the
    command writes it. After slicing or concatenating, only the rows are written: a SAM header then
    lists only their targets, and a pair that has no match or fragment is left out.

    Attributes
    ----------
    target, query, strand : numpy.ndarray of str
        These are the names of the two records, and the strand of the query.
    score : numpy.ndarray
        These are whole numbers, unless the scoring has decimals or the mode is dialign.
    target_start, target_end, query_start, query_end : numpy.ndarray of int
        Each row covers these spans of the target and of the query.
    cigar : numpy.ndarray of str
        The CIGAR strings run along the target, with the operations ``=``, ``X``, ``I`` and ``D``.
    identity : numpy.ndarray of float
        This is the share of the alignment's columns that match.
    complementary, transition, transversion : numpy.ndarray of float
        These count the mismatches of each kind.
    gaps : numpy.ndarray of int
        This is the number of the alignment's columns that hold a gap.
    total : numpy.ndarray
        The pair's whole score is given in the modes where a pair can have several rows.

    Examples
    --------
    >>> import gpuhyper as gh
    >>> found = gh.align_all({"a": "ACTGA", "b": "ACGA"}, "ACGA")
    >>> found.target.tolist(), found.cigar.tolist()
    (['a', 'b'], ['2=1D2=', '4='])
    """

    # A traced table has the hidden columns `_alignment` and `_piece`, which follow its rows. In
    # place of an alignment may stand a function that makes it from `_piece`. A whole result also
    # knows the pairs and targets that have no row.
    _whole: TracedPairs | None = None

    def __getstate__(self) -> dict[str, Any]:
        """Return a state that names no private class, so that a pickle outlives their moves."""
        whole, state = self._whole, super().__getstate__()
        alignments = None if whole is None else list(whole.alignments)
        if any(map(callable, state["columns"].get("_alignment", ()))):
            made = _Made(self)
            column = np.array(list(made), object)
            alignments = alignments and column.tolist()
            state["columns"] |= {"_alignment": column, "_piece": np.array(made.pieces())}
        return state | {
            "alignments": alignments,
            "targets": None if whole is None else list(whole.targets),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if state["alignments"] is not None:
            self.__dict__["_whole"] = TracedPairs(state["alignments"], state["targets"])


def tabulate(
    alignments: Iterable[Alignment], targets: Sequence[Record], rules: AlignmentRules, backend: str
) -> Alignments:
    """Return the table of some alignments to these targets, all made under these rules."""
    traced = *PIECE_COLUMNS, *["total"] * rules.has_many_pieces
    names = *_LABELS, *(["score"] if rules.score_only else traced)
    values: dict[str, list[Any]] = {name: [] for name in names}
    kept = []
    for alignment in alignments:
        for row in alignment_rows(alignment):
            for name in names:
                values[name].append(row[name])
        if not rules.score_only:
            kept.append(_lean_copy(alignment))
    has_real_scores = rules.mode == "dialign" or rules.scale > 1
    reals = {"identity", *MISMATCH_KINDS, *("score", "total") * has_real_scores}
    columns: dict[str, Column] = {}
    for name, column in values.items():
        dtype = float if name in reals else np.int64
        columns[name] = Texts.of(column) if name in _TEXT_COLUMNS else np.array(column, dtype)
    if rules.score_only:
        return Alignments(columns, backend)
    counts = np.array([len(alignment._pair.pieces) for alignment in kept], np.int64)
    columns["_alignment"] = np.repeat(np.array(kept, object), counts)
    columns["_piece"] = spans(np.zeros_like(counts), counts)
    table = Alignments(columns, backend)
    table.__dict__["_whole"] = TracedPairs(kept, targets)
    return table


class _Made:
    """These are the alignments of a traced table's rows, made as they are needed."""

    def __init__(self, table: Alignments) -> None:
        stored = stored_columns(table)
        self._sources, self._pieces = stored["_alignment"], stored["_piece"]

    def __iter__(self) -> Iterator[Alignment]:
        for source, piece in zip(self._sources, self._pieces.tolist(), strict=True):
            yield source(piece) if callable(source) else source

    def pieces(self) -> list[int]:
        rows = zip(self._sources, self._pieces.tolist(), strict=True)
        return [0 if callable(source) else piece for source, piece in rows]


def as_whole(table: Alignments, batches: Sequence[Any], targets: Sequence[Record]) -> Alignments:
    """Mark a table as the whole result of these batches."""
    table.__dict__["_whole"] = TracedPairs(batches, targets)
    return table


def whole_pairs(table: Alignments) -> TracedPairs | None:
    """Return the alignments behind a table for the writers, if it is a whole traced result."""
    if table._whole is None:
        return None
    alignments, targets = table._whole
    lean = (_lean_copy(each) if isinstance(each, Alignment) else each for each in alignments)
    return TracedPairs(lean, targets)


def traced_pairs(table: Alignments) -> TracedPairs | None:
    """Return the alignments behind a table's rows, or None if it has not kept them."""
    if "_alignment" not in stored_columns(table):
        return None
    made = _Made(table)
    alignments = list(made)
    targets = list(dict.fromkeys(alignment._pair.target for alignment in alignments))
    return TracedPairs(_regrouped(alignments, made.pieces()), targets)


def _regrouped(alignments: Sequence[Alignment], pieces: list[int]) -> Iterator[Alignment]:
    """Yield an alignment for each run of rows that are ascending pieces of one pair."""
    # Concatenated results each hold a copy of a query, which SAM must see as one read.
    queries: dict[tuple[str, bytes], Record] = {}
    first = 0
    for stop in range(1, len(pieces) + 1):
        is_same_pair = stop < len(pieces) and alignments[stop] is alignments[first]
        if is_same_pair and pieces[stop] > pieces[stop - 1]:
            continue
        pair = alignments[first]._pair
        query = queries.setdefault((pair.query.name, pair.query.codes.tobytes()), pair.query)
        chosen = tuple(pair.pieces[number] for number in pieces[first:stop])
        yield _lean_copy(alignments[first], query=query, pieces=chosen)
        first = stop
