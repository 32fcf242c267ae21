"""Check each kernel launch. CuPy checks nothing, and a wrong argument would give wrong answers."""

import numbers
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gpuhyper.backends.cuda.sources import Parameter, signature
from gpuhyper.core.errors import BackendError


class LaunchError(BackendError):
    """The launch does not fit its kernel or its device, which is a fault in gpuhyper."""


@dataclass(slots=True)
class DeviceArray:
    """A device array is contiguous GPU memory, which its slices share."""

    pointer: int
    size: int
    dtype: np.dtype[Any]
    device: int
    owner: Any = field(repr=False)  # the CuPy array that keeps the memory alive

    def __len__(self) -> int:
        return self.size

    def __getitem__(self, part: slice) -> "DeviceArray":
        start, stop, step = part.indices(self.size)
        if step != 1:
            raise LaunchError("kernels ignore strides, so a slice must be contiguous")
        pointer = self.pointer + start * self.dtype.itemsize
        return DeviceArray(pointer, max(stop - start, 0), self.dtype, self.device, self.owner)


def checked_grid(name: str, grid: Sequence[int], limits: Sequence[int]) -> tuple[int, ...]:
    if not 1 <= len(grid) <= 3 or not all(
        0 <= n <= most for n, most in zip(grid, limits, strict=False)
    ):
        raise LaunchError(f"{name}: the grid {tuple(grid)} is past the device's {tuple(limits)}")
    return tuple(map(int, grid))


def _fits(value: int, dtype: np.dtype[Any]) -> bool:
    bits = 8 * dtype.itemsize
    return 0 <= value + (dtype.kind == "i") * (1 << bits - 1) < 1 << bits


def _checked(name: str, parameter: Parameter, value: Any, device: int) -> np.generic:
    dtype = parameter.dtype
    if parameter.is_pointer:
        if isinstance(value, DeviceArray) and value.dtype == dtype and value.device == device:
            return np.uint64(value.pointer)
    elif dtype.kind == "f":
        if isinstance(value, numbers.Real):
            return dtype.type(value)
    elif isinstance(value, (int, np.integer)) and _fits(int(value), dtype):
        return dtype.type(value)
    wanted = f"an array of {dtype} on device {device}" if parameter.is_pointer else str(dtype)
    given = repr(value)[:60]
    if isinstance(value, DeviceArray):
        given = f"an array of {value.dtype} on device {value.device}"
    raise LaunchError(f"{name}: {parameter.name} must be {wanted}, not {given}")


def checked_arguments(kernel: str, values: Sequence[Any], device: int) -> tuple[np.generic, ...]:
    """Return each value as a NumPy scalar of exactly its parameter's size."""
    parameters = signature(kernel).parameters
    if len(values) != len(parameters):
        raise LaunchError(f"{kernel} takes {len(parameters)} arguments, not {len(values)}")
    pairs = zip(parameters, values, strict=True)
    return tuple([_checked(kernel, parameter, value, device) for parameter, value in pairs])
