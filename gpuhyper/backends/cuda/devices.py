"""Load CuPy, list the GPUs, and turn CuPy's errors into ours."""

import functools
import importlib
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from gpuhyper.core.errors import BackendError, GpuhyperError

OLDEST = (7, 5)  # compute capability


class TooLargeError(BackendError):
    """This piece of work should be done in parts."""


class DeviceMemoryError(TooLargeError):
    """The device is out of memory; a smaller piece of work may fit."""


class Device(NamedTuple):
    number: int
    name: str
    capability: tuple[int, int]
    memory: int
    multiprocessors: int
    max_threads: int
    max_grid: tuple[int, ...]
    software: str


@functools.cache
def load_cupy() -> tuple[Any, int]:
    try:
        return importlib.import_module("cupy"), os.getpid()
    except ModuleNotFoundError as error:
        raise BackendError(
            "CuPy is not installed; install gpuhyper with the extra [cuda12] or [cuda13]"
        ) from error
    except Exception as error:
        raise BackendError(f"CuPy cannot be imported: {_one_line(error)}") from error


def _one_line(error: Exception) -> str:
    return " ".join(str(error).split())[:300]


def translated(error: Exception) -> BackendError:
    """Return our error for one of CuPy's, which share no base class but Exception."""
    cause = _one_line(error)
    if (
        isinstance(error, MemoryError)
        or "ALLOC_FAILED" in cause
        or "out of memory" in cause.lower()
    ):
        return DeviceMemoryError(f"the GPU is out of memory: {cause}")
    if "InsufficientDriver" in cause:
        cause = "no NVIDIA driver was found, or it is older than this CuPy needs"
    return BackendError(f"CUDA failed: {cause}")


@contextmanager
def using_cupy() -> Iterator[Any]:
    cupy, process = load_cupy()
    if process != os.getpid():
        raise BackendError("CUDA does not survive a fork; start worker processes with 'spawn'")
    try:
        yield cupy
    except GpuhyperError:
        raise
    except Exception as error:
        raise translated(error) from error


@contextmanager
def on_device(number: int) -> Iterator[None]:
    """Make a GPU this thread's, and afterwards give the thread back what it had, even nothing.

    Leaving CuPy's own `Device` selects the one before, which in a new thread is GPU 0, and that
    opens a context there.
    """
    with using_cupy() as cupy:
        before = cupy.cuda.driver.ctxGetCurrent()
    try:
        with using_cupy():
            cupy.cuda.runtime.setDevice(number)
        yield
    finally:
        with using_cupy():
            cupy.cuda.driver.ctxSetCurrent(before)


@functools.cache
def devices() -> tuple[Device, ...]:
    """Return every GPU, or raise a `BackendError` that says why there is none."""
    with using_cupy() as cupy:
        api = cupy.cuda.runtime
        count = api.getDeviceCount()
        software = f"CuPy {cupy.__version__}, driver {api.driverGetVersion()}"
        found = tuple(
            Device(
                index,
                facts["name"].decode(),
                (facts["major"], facts["minor"]),
                facts["totalGlobalMem"],
                facts["multiProcessorCount"],
                facts["maxThreadsPerBlock"],
                tuple(facts["maxGridSize"]),
                software,
            )
            for index, facts in enumerate(map(api.getDeviceProperties, range(count)))
        )
    if not found:
        raise BackendError("the driver sees no GPU")
    return found


def usable_device(index: int) -> Device:
    if index >= len(devices()):
        raise BackendError(f"there is no GPU {index}; the last is {len(devices()) - 1}")
    device = devices()[index]
    if device.capability < OLDEST:
        needed = "compute capability {}.{}".format(*OLDEST)
        raise BackendError(f"GPU {index} ({device.name}) is older than {needed}")
    return device
