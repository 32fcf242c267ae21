"""A motif matrix has a value for each motif in each sequence or region."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpuhyper.core.arrow import arrow_stream
from gpuhyper.core.checks import require_memory, whole_number
from gpuhyper.core.errors import counted
from gpuhyper.core.extras import AnnData, ArrowTable, DataFrame, optional_module
from gpuhyper.model.preview import MOTIFS_SHOWN, ROWS_SHOWN, Preview
from gpuhyper.model.table import as_written
from gpuhyper.model.writing import write_result

VALUE_TYPES: dict[str, Any] = {
    "count": np.int64,
    "match": np.bool_,
    "score": np.float32,
    "pvalue": np.float64,
}
SPARSE_VALUES = ("count", "match")

_SLICE_CELLS = 1 << 18


class Heading(NamedTuple):
    """The kind of a matrix's values, and the IDs and names of its motifs."""

    value: str
    motifs: tuple[str, ...]
    names: tuple[str, ...]


Facts = Mapping[str, NDArray[Any]]  # columns that describe a matrix's rows, or its motifs


class SparseRows(NamedTuple):
    """The cells that are not 0 in some rows of a matrix, row by row."""

    sequences: list[str]
    sizes: NDArray[np.int64]  # of each row
    columns: NDArray[np.int32]
    values: NDArray[Any]


@dataclass(frozen=True)
class MatrixRows:
    """Some rows of a matrix, dense, as they go from the workers to the formatters."""

    heading: Heading
    sequences: list[str]
    cells: NDArray[Any]  # counts may have any integer type, and stand for matches too

    def __len__(self) -> int:
        return len(self.sequences)

    @property
    def values(self) -> NDArray[Any]:
        return self.cells.astype(VALUE_TYPES[self.heading.value], copy=False)

    def sparse(self) -> SparseRows:
        cells, width = np.flatnonzero(self.cells != 0), self.cells.shape[1]
        sizes = np.diff(cells.searchsorted(width * np.arange(len(self) + 1)))
        columns = (cells - (width * np.arange(len(self))).repeat(sizes)).astype(np.int32)
        values = self.cells.take(cells).astype(VALUE_TYPES[self.heading.value], copy=False)
        return SparseRows(self.sequences, sizes, columns, values)

    def stored(self) -> "MatrixRows | SparseRows":
        return self.sparse() if self.heading.value in SPARSE_VALUES else self

    def to_arrow(self) -> ArrowTable:
        arrow = optional_module("pyarrow", "tables")
        names = arrow.array(as_written(self.sequences), arrow.large_string())
        columns = np.ascontiguousarray(self.values.T)
        return arrow.table([names, *columns], names=["sequence", *as_written(self.heading.motifs)])


@dataclass(frozen=True, eq=False)
class MotifMatrix:
    """A matrix with a row for each sequence or region, and a column for each motif.

    Attributes
    ----------
    values : scipy.sparse.csr_array or ndarray, shape (sequences, motifs)
        Counts (int64) and matches (bool) are sparse. Scores (float32) and p-values (float64) are
        dense, with NaN where no window counts. They are read-only; ``copy()`` them to edit.
    value : {"count", "match", "score", "pvalue"}
        What the values are.
    sequences : tuple of str
        The names of the rows, in the input's order.
    motifs, motif_names : tuple of str
        The IDs of the columns, and their motifs' names.
    backend : str
        The back end that made the result.
    row_facts : dict of ndarray
        For regions, their ``chrom``, ``start`` and ``end`` as in BED, and ``gc``, the share of G
        and C among their plain bases.
    motif_facts : dict of ndarray
        For counts and matches, ``reaches_threshold``. It is false for a motif that can have no
        site, as when it is too short for the p-value.

    Examples
    --------
    >>> import gpuhyper as gh
    >>> gh.motif_matrix(["ACC", "TT"], {"a": "ACCACC", "b": "TTT"}, backend="reference")
    MotifMatrix: the count of 2 motifs in 2 sequences, on the reference back end
    sequence  ACC  TT
    a         2    0
    b         0    2
    """

    values: Any
    value: str
    sequences: tuple[str, ...]
    motifs: tuple[str, ...]
    motif_names: tuple[str, ...]
    backend: str
    row_facts: Facts = field(default_factory=dict)
    motif_facts: Facts = field(default_factory=dict)

    def __post_init__(self) -> None:
        values = self.values
        is_dense = isinstance(values, np.ndarray)
        for array in [values] if is_dense else [values.data, values.indices, values.indptr]:
            array.flags.writeable = False

    def __reduce__(self) -> tuple[Any, ...]:
        names = self.sequences, self.motifs, self.motif_names
        facts = self.row_facts, self.motif_facts
        return type(self), (self.values, self.value, *names, self.backend, *facts)

    def __len__(self) -> int:
        return len(self.sequences)

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and of motifs."""
        return len(self.sequences), len(self.motifs)

    def _preview(self) -> Preview:
        head = _dense_slice(self, 0, ROWS_SHOWN).values[:, :MOTIFS_SHOWN].T.astype(float).tolist()
        shape = f"{counted(len(self.motifs), 'motif')} in {counted(len(self), 'sequence')}"
        title = f"MotifMatrix: the {self.value} of {shape}, on the {self.backend} back end"
        return Preview.by_motif(title, self.sequences, self.motifs, head)

    def __repr__(self) -> str:
        return self._preview().text()

    def _repr_html_(self) -> str:
        return self._preview().html()

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        """Let Polars, DuckDB and other readers of Arrow take this as it is."""
        return arrow_stream(self.to_arrow(), requested_schema)

    def head(self, rows: int = 5) -> "MotifMatrix":
        """Take the first sequences.

        Parameters
        ----------
        rows : int, default 5
            How many to take. A negative number takes all but that many at the end.

        Returns
        -------
        MotifMatrix
            It has the same motifs.

        Examples
        --------
        >>> import gpuhyper as gh
        >>> gh.motif_matrix("ACC", {"a": "ACCACC", "b": "ACC"}).head(1).values.toarray().tolist()
        [[2]]
        """
        first = slice(whole_number("rows", rows))
        facts = {name: column[first] for name, column in self.row_facts.items()}
        values, sequences = self.values[first], self.sequences[first]
        return replace(self, values=values, sequences=sequences, row_facts=facts)

    def _whole(self) -> MatrixRows:
        size = len(self) * len(self.motifs) * self.values.dtype.itemsize
        require_memory(size, "a dense copy", "use .values, .to_anndata() or .write()")
        return _dense_slice(self, 0, len(self))

    def to_pandas(self) -> DataFrame:
        """Convert the matrix for pandas, with every cell. This needs the extra ``[tables]``.

        Returns
        -------
        pandas.DataFrame
            It is indexed by sequence, and has a column for each motif.

        Examples
        --------
        >>> import gpuhyper as gh
        >>> gh.motif_matrix("ACC", {"a": "ACCACC"}).to_pandas().to_dict()
        {'ACC': {'a': 2}}
        """
        pandas, values = optional_module("pandas", "tables"), self._whole().values
        index = pandas.Index(as_written(self.sequences), name="sequence")
        return pandas.DataFrame(
            values, index, as_written(self.motifs), copy=not values.flags.writeable
        )

    def to_arrow(self) -> ArrowTable:
        """Convert the matrix for Arrow, with every cell. This needs the extra ``[tables]``.

        Returns
        -------
        pyarrow.Table
            It has the column ``sequence``, and then one for each motif.

        Examples
        --------
        >>> import gpuhyper as gh
        >>> gh.motif_matrix("ACC", {"a": "ACCACC"}).to_arrow().to_pydict()
        {'sequence': ['a'], 'ACC': [2]}
        """
        return self._whole().to_arrow()

    def to_anndata(self) -> AnnData:
        """Convert the matrix for the scverse. This needs the extra ``[anndata]``.

        Returns
        -------
        anndata.AnnData
            ``X`` is a copy of the values. ``obs`` is indexed by sequence and has the `row_facts`.
            ``var`` is indexed by motif ID and has ``name`` and the `motif_facts`. ``uns["value"]``
            says what the values are.

        Examples
        --------
        >>> import gpuhyper as gh
        >>> gh.motif_matrix("ACC", {"a": "ACCACC"}).to_anndata().obs_names.tolist()
        ['a']
        """
        anndata = optional_module("anndata", "anndata")
        labels = anndata_labels(heading_of(self), self.sequences)
        labels["obs"] = labels["obs"].assign(**self.row_facts)
        labels["var"] = labels["var"].assign(**self.motif_facts)
        return anndata.AnnData(self.values.copy(), **labels)

    def write(self, path: str | os.PathLike[str], *, format: str | None = None) -> None:
        """Write the matrix as ``gpuhyper matrix`` would, whole or not at all.

        Parameters
        ----------
        path : str or path
            The file to write, or ``"-"`` for standard output. Text is compressed if the path ends
            in ``.gz``, ``.bz2``, ``.xz`` or ``.zst``.
        format : {"tsv", "mtx", "h5ad", "parquet"}, optional
            By default the path's ending decides, and else it is ``"tsv"``. Beside ``OUT.mtx`` go
            ``OUT.sequences.txt`` and ``OUT.motifs.txt``.

        Returns
        -------
        None

        Examples
        --------
        >>> import gpuhyper as gh
        >>> gh.motif_matrix("ACC", {"a": "ACCACC"}).write("counts.tsv")
        >>> open("counts.tsv").read().split()
        ['sequence', 'ACC', 'a', '2']
        """
        write_result(self, path, format)


def heading_of(matrix: MotifMatrix) -> Heading:
    return Heading(matrix.value, matrix.motifs, matrix.motif_names)


def _dense_slice(matrix: MotifMatrix, start: int, stop: int) -> MatrixRows:
    values = matrix.values[start:stop]
    values = values if isinstance(values, np.ndarray) else values.toarray()
    return MatrixRows(heading_of(matrix), list(matrix.sequences[start:stop]), values)


def slices_of(matrix: MotifMatrix) -> Iterator[MatrixRows]:
    """Yield the rows a few at a time, and at least once."""
    step = max(_SLICE_CELLS // len(matrix.motifs), 1)
    return (_dense_slice(matrix, at, at + step) for at in range(0, len(matrix) or 1, step))


def anndata_labels(heading: Heading, sequences: tuple[str, ...] | list[str]) -> dict[str, Any]:
    """Return the parts of an AnnData besides ``X``."""
    pandas = optional_module("pandas", "anndata")
    rows = pandas.Index(as_written(sequences), object, name="sequence")
    columns = pandas.Index(as_written(heading.motifs), object, name="motif")
    return {
        "obs": pandas.DataFrame(index=rows),
        "var": pandas.DataFrame({"name": as_written(heading.names)}, columns, dtype=object),
        "uns": {"value": heading.value},
    }
