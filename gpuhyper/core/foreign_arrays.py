"""Tell CuPy's and PyTorch's arrays apart and bring them to the host, without importing either."""

import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuhyper.core.cupy_threads import is_out_of_memory, on_gpu
from gpuhyper.core.errors import InputError


def is_on_device(value: Any) -> bool:
    """Say whether this is CuPy's array."""
    return isinstance(value, getattr(sys.modules.get("cupy"), "ndarray", ()))


def is_tensor(value: Any) -> bool:
    """Say whether this is an array of a library other than NumPy or CuPy, on any device."""
    kind = type(value)
    if not (hasattr(kind, "__dlpack__") or hasattr(kind, "__cuda_array_interface__")):
        return False
    return hasattr(value, "shape") and not (isinstance(value, np.ndarray) or is_on_device(value))


def as_numpy(array: Any) -> NDArray[Any]:
    """Return any library's array on the host."""
    try:
        if hasattr(array, "detach"):  # PyTorch lends out no tensor on a GPU or with a gradient
            array = array.detach().cpu()
            array = array.float() if "bfloat" in str(array.dtype) else array
        array = on_host(array)
        array = array.get() if hasattr(array, "gpudata") else array  # PyCUDA's
        is_lent = hasattr(array, "__dlpack__") and not hasattr(array, "__array__")
        return np.from_dlpack(array) if is_lent else np.asarray(array)
    except (BufferError, RuntimeError, TypeError, ValueError) as error:
        raise InputError(f"the values cannot be read as one array on the host: {error}") from error


def on_host(value: Any) -> Any:
    """Return a CuPy array as NumPy's, and anything else as it is."""
    return on_gpu(value.device.id, lambda: _fetched(value)) if is_on_device(value) else value


def _fetched(array: Any) -> NDArray[Any]:
    try:
        # `get` would pack a strided array itself, and in doing so forget the caller's stream.
        return array.astype(array.dtype, "C", copy=False).get()
    except Exception as error:
        if not is_out_of_memory(error) or (half := len(array) // 2) == 0:
            raise
    return np.concatenate([_fetched(array[:half]), _fetched(array[half:])])


def is_finite_on_device(array: Any) -> bool:
    try:
        return on_gpu(array.device.id, lambda: bool(np.isfinite(array).all()))
    except Exception as error:
        if not is_out_of_memory(error):
            raise
    return bool(np.isfinite(on_host(array)).all())


def rows_of(column: Any, rows: Any) -> Any:
    """Index NumPy's or CuPy's array with a key that is on the host, by NumPy's rules."""
    if not is_on_device(column) or isinstance(rows, slice):
        return column[rows]
    np.broadcast_to(False, len(column))[rows]  # for its errors, since CuPy wraps around
    rows = np.asarray(rows)
    numbers = np.flatnonzero(rows) if rows.dtype == bool else rows.astype(np.int64)
    return on_gpu(column.device.id, lambda: column[numbers])


def in_numpy(value: Any) -> Any:
    """Return any other library's array as NumPy's, and anything else as it is."""
    return as_numpy(value) if is_on_device(value) or is_tensor(value) else value
