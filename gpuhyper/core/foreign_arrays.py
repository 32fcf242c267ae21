"""Tell CuPy's and PyTorch's arrays apart and bring them to the host, without importing either."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuhyper.core.errors import InputError


def is_on_device(value: Any) -> bool:
    """Say whether this is CuPy's array. PyTorch's tensors have the first of these too."""
    return hasattr(type(value), "__cuda_array_interface__") and hasattr(value, "get")


def is_tensor(value: Any) -> bool:
    """Say whether this is an array of a library other than NumPy or CuPy, on any device."""
    is_array = hasattr(type(value), "__dlpack__") or hasattr(
        type(value), "__cuda_array_interface__"
    )
    return (
        is_array
        and hasattr(value, "shape")
        and not isinstance(value, np.ndarray)
        and not is_on_device(value)
    )


def as_numpy(array: Any) -> NDArray[Any]:
    """Return any library's array on the host."""
    try:
        if hasattr(array, "detach"):  # PyTorch lends out no tensor on a GPU or with a gradient
            array = array.detach().cpu()
            array = array.float() if "bfloat" in str(array.dtype) else array
        array = on_host(array)
        is_lent = hasattr(array, "__dlpack__") and not hasattr(array, "__array__")
        return np.from_dlpack(array) if is_lent else np.asarray(array)
    except (BufferError, RuntimeError, TypeError, ValueError) as error:
        raise InputError(f"the values cannot be read as one array on the host: {error}") from error


def on_host(value: Any) -> Any:
    if not is_on_device(value):
        return value
    try:
        return value.get()
    except MemoryError:  # CuPy first packs a strided array on its device
        if (half := len(value) // 2) == 0:
            raise
    return np.concatenate([on_host(value[:half]), on_host(value[half:])])


def without_tensor(value: Any) -> Any:
    return as_numpy(value) if is_tensor(value) else value
