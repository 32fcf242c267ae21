"""Read matrices that are labelled by base: data frames, and dicts of lists or dicts."""

import math
import numbers
from collections.abc import Iterable, Mapping
from itertools import zip_longest
from typing import Any


def is_data_frame(value: object) -> bool:
    """Say whether this is a table of pandas, Polars or Arrow, without importing any of them."""
    kind = type(value)
    return hasattr(kind, "columns") and hasattr(kind, "shape")


def _labels_of_bases(labels: Iterable[Any]) -> list[Any] | None:
    """Return the labels that stand for A, C, G and T, if each has exactly one."""
    bases = [(str(label).strip().upper().replace("U", "T"), label) for label in labels]
    found = sorted((pair for pair in bases if pair[0] in list("ACGT")), key=lambda pair: pair[0])
    return [label for _, label in found] if [base for base, _ in found] == list("ACGT") else None


def _numbers(values: Any) -> list[Any] | None:
    if isinstance(values, str | bytes) or not isinstance(values, Iterable):
        return None
    if iter(values) is values:  # looking into an iterator would use it up
        return None
    listed = list(values.values() if isinstance(values, Mapping) else values)
    return listed if all(isinstance(value, numbers.Real) for value in listed) else None


def _position(values: Any) -> list[Any] | None:
    labels = _labels_of_bases(values) if isinstance(values, Mapping) else None
    return labels and _numbers([values[label] for label in labels])


def rows_by_label(matrix: Any) -> Any:
    """Return the numbers as [position, A C G T] if labels say which is which, and else None."""
    if is_data_frame(matrix):
        frame = matrix.to_pandas() if hasattr(matrix, "to_pandas") else matrix
        if labels := _labels_of_bases(frame.columns):
            return frame[labels].to_numpy()
        labels = _labels_of_bases(frame.index)
        return labels and frame.loc[labels].to_numpy().T
    if isinstance(matrix, Mapping) and (labels := _labels_of_bases(matrix)):
        columns: list[Any] = [matrix[label] for label in labels]
        if all(isinstance(column, Mapping) for column in columns):  # by position, in any order
            places = dict.fromkeys(at for column in columns for at in column)
            columns = [[column.get(at, math.nan) for at in places] for column in columns]
        columns = list(map(_numbers, columns))
        if None not in columns:  # a column that is too short gets NaN, which no motif accepts
            return list(zip_longest(*columns, fillvalue=math.nan))
    if isinstance(matrix, Mapping | list | tuple) and matrix:
        positions = list(matrix.values() if isinstance(matrix, Mapping) else matrix)
        if _position(positions[0]) and all(rows := list(map(_position, positions))):
            return rows
    return None


def is_labelled_as_rna(matrix: Any) -> bool:
    """Say whether a matrix that `rows_by_label` reads has the label U."""
    if is_data_frame(matrix):
        frame = matrix.to_pandas() if hasattr(matrix, "to_pandas") else matrix
        labels = _labels_of_bases(frame.columns) or _labels_of_bases(frame.index)
    elif isinstance(matrix, Mapping):
        labels = _labels_of_bases(matrix) or _labels_of_bases(next(iter(matrix.values())))
    else:
        labels = _labels_of_bases(matrix[0])
    return labels is not None and str(labels[3]).strip().upper() == "U"


def is_labelled(matrix: Any) -> bool:
    return rows_by_label(matrix) is not None
