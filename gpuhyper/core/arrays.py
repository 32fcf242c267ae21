"""These helpers handle runs of things laid end to end, and CuPy's arrays without importing CuPy."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuhyper.core.errors import InputError
from gpuhyper.core.quaternions import as_quaternions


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
    return value.get() if is_on_device(value) else value


def is_profile(value: Any) -> bool:
    """Say whether a sequence is given as quaternions."""
    if isinstance(value, np.ndarray):
        return value.ndim == 2 and value.dtype.kind in "biufc"
    return is_on_device(value) or (is_tensor(value) and len(value.shape) == 2)


def as_profile(value: Any) -> Any:
    """Return a checked (n, 4) array of real numbers. A CuPy array stays where it is."""
    profile = (
        value
        if is_on_device(value)
        else as_quaternions(as_numpy(value) if is_tensor(value) else value)
    )
    if len(profile.shape) != 2 or profile.shape[1] != 4 or profile.dtype.kind not in "biuf":
        raise InputError(
            f"found an array of {profile.dtype} with shape {profile.shape}; "
            "a profile has real numbers and the shape (n, 4)"
        )
    return profile


Positions = NDArray[np.int64]


def bounds_of(lengths: Sequence[int] | NDArray[np.integer]) -> Positions:
    """Return where each of some things laid end to end starts, and where the last one ends."""
    bounds = np.zeros(len(lengths) + 1, np.int64)
    np.add.accumulate(lengths, dtype=np.int64, out=bounds[1:])
    return bounds


def spans(starts: NDArray[np.integer], lengths: NDArray[np.integer]) -> Positions:
    """Return the positions in each span, one span after another."""
    bounds = bounds_of(lengths)
    return np.repeat(starts - bounds[:-1], lengths) + np.arange(bounds[-1])


Integers = NDArray[np.int64]

Reals = NDArray[np.float64]
