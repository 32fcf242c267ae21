"""A motif matrix is written as AnnData's h5ad. ``X`` grows batch by batch, so it is never held."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from gpuhyper.core.extras import optional_module
from gpuhyper.io.read.streams import PathLike
from gpuhyper.io.write.files import whole_file
from gpuhyper.model.motif_matrix import (
    SPARSE_VALUES,
    VALUE_TYPES,
    Heading,
    MatrixRows,
    SparseRows,
    anndata_labels,
)

_CHUNK_CELLS = 1 << 15


def _growing(group: Any, name: str, dtype: DTypeLike, *width: int) -> Any:
    rows = max(_CHUNK_CELLS // int(np.prod(width)), 1)
    return group.create_dataset(
        name, (0, *width), dtype, maxshape=(None, *width), chunks=(rows, *width)
    )


def _append(dataset: Any, values: NDArray[Any]) -> None:
    if len(values):
        dataset.resize(len(dataset) + len(values), axis=0)
        dataset[-len(values) :] = values


def _mark(element: Any, encoding: str, version: str) -> None:
    element.attrs.update({"encoding-type": encoding, "encoding-version": version})


def _write_dense(root: Any, heading: Heading, batches: Iterable[MatrixRows]) -> list[str]:
    names, values = [], _growing(root, "X", VALUE_TYPES[heading.value], len(heading.motifs))
    _mark(values, "array", "0.2.0")
    for rows in batches:
        names += rows.sequences
        _append(values, rows.values)
    return names


def _write_sparse(root: Any, heading: Heading, batches: Iterable[SparseRows]) -> list[str]:
    names, sizes, group = [], [np.zeros(1, np.int64)], root.create_group("X")
    values = _growing(group, "data", VALUE_TYPES[heading.value])
    columns = _growing(group, "indices", np.int32)
    for rows in batches:
        names += rows.sequences
        sizes.append(rows.sizes)
        _append(values, rows.values)
        _append(columns, rows.columns)
    bounds = np.cumsum(np.concatenate(sizes))
    group["indptr"] = bounds.astype(np.int32 if bounds[-1] < 1 << 31 else np.int64)
    group.attrs["shape"] = len(names), len(heading.motifs)
    _mark(group, "csr_matrix", "0.1.0")
    return names


def write_h5ad(path: PathLike, heading: Heading, batches: Iterable[Any]) -> int:
    """Write batches that are sparse if the value is, and return the number of rows."""
    anndata, h5py = optional_module("anndata", "anndata"), optional_module("h5py", "anndata")
    with whole_file(path) as file, h5py.File(file, "w") as root:
        _mark(root, "anndata", "0.1.0")
        write_values = _write_sparse if heading.value in SPARSE_VALUES else _write_dense
        names = write_values(root, heading, batches)
        for key, element in anndata_labels(heading, names).items():
            anndata.io.write_elem(root, key, element)
    return len(names)
