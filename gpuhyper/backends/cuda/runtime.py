"""Only this module touches CuPy: for devices, memory, streams, compiling, launches and cuFFT."""

import functools
import importlib
import os
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from gpuhyper.backends.alignment_matrix import waves
from gpuhyper.backends.cuda import sources
from gpuhyper.backends.cuda.launches import (
    DeviceArray,
    LaunchError,
    checked_arguments,
    checked_grid,
)
from gpuhyper.core.arrays import is_on_device
from gpuhyper.core.errors import BackendError, GpuhyperError, TooManyResultsError
from gpuhyper.core.progress import advance
from gpuhyper.core.stopping import stop_if_asked

OLDEST = (7, 5)  # compute capability

_PLANS_KEPT = 2  # a cuFFT plan holds a work area as large as its data
_CELLS_QUEUED = 1 << 33


class DeviceMemoryError(BackendError):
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
def _load() -> tuple[Any, int]:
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


@contextmanager
def _cupy() -> Iterator[Any]:
    """Yield CuPy, and turn its errors, which share no base class but Exception, into ours."""
    cupy, process = _load()
    if process != os.getpid():
        raise BackendError("CUDA does not survive a fork; start worker processes with 'spawn'")
    try:
        yield cupy
    except GpuhyperError:
        raise
    except Exception as error:
        cause = _one_line(error)
        if isinstance(error, MemoryError) or "ALLOC_FAILED" in cause or "out of memory" in cause:
            raise DeviceMemoryError(f"the GPU is out of memory: {cause}") from error
        if "InsufficientDriver" in cause:
            cause = "no NVIDIA driver was found, or it is older than this CuPy needs"
        raise BackendError(f"CUDA failed: {cause}") from error


@contextmanager
def smaller_if_short_of_memory() -> Iterator[None]:
    """Turn a lack of GPU memory into `TooManyResultsError`, so the caller retries in parts."""
    try:
        yield
    except DeviceMemoryError as error:
        raise TooManyResultsError from error


@functools.cache
def devices() -> tuple[Device, ...]:
    """Return every GPU, or raise a `BackendError` that says why there is none."""
    with _cupy() as cupy:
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


_compiling = threading.Lock()
_functions: dict[tuple[int, str, sources.Variant], dict[str, Any]] = {}


class Queue:
    """A queue is one thread's stream on one device. Calls return at once, except `download`."""

    def __init__(self, index: int) -> None:
        self.device = usable_device(index)
        self._staged: list[Any] = []  # pinned memory that a copy may still be reading
        self._plans: dict[tuple[int, int], Any] = {}
        with _cupy() as cupy, cupy.cuda.Device(index):
            self._stream = cupy.cuda.Stream(non_blocking=True)

    @contextmanager
    def _active(self) -> Iterator[Any]:
        # Leaving gives the caller's own CuPy code its device and stream back.
        with _cupy() as cupy, cupy.cuda.Device(self.device.number), self._stream:
            yield cupy

    def empty(self, size: int, dtype: DTypeLike) -> DeviceArray:
        with self._active() as cupy:
            owner = cupy.empty(max(int(size), 1), dtype)
        return DeviceArray(owner.data.ptr, int(size), np.dtype(dtype), self.device.number, owner)

    def zeros(self, size: int, dtype: DTypeLike) -> DeviceArray:
        array = self.empty(size, dtype)
        with self._active() as cupy:
            count = array.size * array.dtype.itemsize
            cupy.cuda.runtime.memsetAsync(array.pointer, 0, count, self._stream.ptr)
        return array

    @staticmethod
    def _pinned(cupy: Any, size: int, dtype: np.dtype[Any]) -> NDArray[Any]:
        memory = cupy.cuda.alloc_pinned_memory(max(size, 1) * dtype.itemsize)
        return np.frombuffer(memory, dtype, size)

    def upload(self, values: NDArray[Any]) -> DeviceArray:
        """Copy values to the device as a flat array.

        The copy goes by way of pinned memory, so that it overlaps other streams' kernels.
        """
        array = self.empty(values.size, values.dtype)
        with self._active() as cupy:
            staged = self._pinned(cupy, values.size, values.dtype)
            staged.reshape(values.shape)[...] = values
            self._staged.append(staged)
            api = cupy.cuda.runtime
            kind, stream = api.memcpyHostToDevice, self._stream.ptr
            api.memcpyAsync(array.pointer, staged.ctypes.data, staged.nbytes, kind, stream)
        return array

    def reals(self, values: Any) -> DeviceArray:
        """Return the values as doubles on this device. CuPy's make no trip to the host."""
        if not is_on_device(values):
            return self.upload(np.asarray(values, np.float64))
        if values.device.id != self.device.number:
            raise BackendError(f"an array is on GPU {values.device.id}, not {self.device.number}")
        with _cupy() as cupy, cupy.cuda.Device(self.device.number):
            owner = cupy.ascontiguousarray(values, np.float64)
            cupy.cuda.get_current_stream().synchronize()  # the caller's work on it
        return DeviceArray(owner.data.ptr, owner.size, owner.dtype, self.device.number, owner)

    def result(self, array: DeviceArray, shape: tuple[int, ...], *inputs: Any) -> Any:
        """Return the array as CuPy's if any of the inputs was CuPy's, and else as NumPy's."""
        if not any(map(is_on_device, inputs)):
            return self.download(array)[0].reshape(shape)
        self.download()
        return array.owner[: array.size].reshape(shape)

    def download(self, *arrays: DeviceArray) -> list[NDArray[Any]]:
        """Wait for all that is queued, and return the arrays' values."""
        with self._active() as cupy:
            api = cupy.cuda.runtime
            kind, stream = api.memcpyDeviceToHost, self._stream.ptr
            copies = [self._pinned(cupy, array.size, array.dtype) for array in arrays]
            for copy, array in zip(copies, arrays, strict=True):
                api.memcpyAsync(copy.ctypes.data, array.pointer, copy.nbytes, kind, stream)
            self._stream.synchronize()
        self._staged.clear()
        stop_if_asked()
        return [copy.copy() for copy in copies]

    def paced_waves(self, shape: tuple[int, int], cells: int) -> Iterator[tuple[int, int, int]]:
        """Yield the waves of a grid of tiles with so many cells, and now and then wait for them.

        What is queued can be neither stopped nor counted as done.
        """
        tiles = reported = 0
        for wave in waves(*shape):
            yield wave
            tiles += wave[2]
            queued = cells * tiles // (shape[0] * shape[1]) - reported
            if queued >= _CELLS_QUEUED:
                self.download()
                advance(queued)
                reported += queued
        advance(cells - reported)

    def appended(self, counter: DeviceArray, capacity: int) -> int:
        """Return how many rows the kernels have appended to a buffer.

        Raises `TooManyResultsError` if they were more than its `capacity`.
        """
        count = int(self.download(counter)[0][0])
        if count > capacity:
            raise TooManyResultsError
        return count

    def _function(self, cupy: Any, file: str, name: str, variant: sources.Variant) -> Any:
        key = self.device.number, file, variant
        with _compiling:
            if key not in _functions:
                if variant not in sources.variants(file):
                    raise LaunchError(f"{file}.cu declares no variant {dict(variant)}")
                options = sources.compiler_options(variant)
                module = cupy.RawModule(code=sources.source(file), options=options)
                _functions[key] = {n: module.get_function(n) for n in sources.signatures(file)}
        return _functions[key][name]

    def launch(self, kernel: str, grid: Sequence[int], *arguments: Any, **variant: int) -> None:
        """Queue ``"file.function"`` on a grid of blocks, compiling it on first use."""
        file, name = kernel.split(".")
        signature = sources.signatures(file)[name]
        values = checked_arguments(kernel, signature, arguments, self.device.number)
        blocks = checked_grid(kernel, grid, self.device.max_grid)
        if signature.threads > self.device.max_threads:
            raise LaunchError(f"{kernel}: the device has no blocks of {signature.threads} threads")
        if 0 in blocks:  # CuPy would launch one block
            return
        macros = tuple(sorted((macro, int(value)) for macro, value in variant.items()))
        with self._active() as cupy:
            self._function(cupy, file, name, macros)(blocks, (signature.threads,), values)

    def for_each(self, kernel: str, threads: int, *arguments: Any, **variant: int) -> None:
        """Launch the kernel with enough blocks for so many threads."""
        file, name = kernel.split(".")
        blocks = -(-threads // sources.signatures(file)[name].threads)
        self.launch(kernel, [blocks], *arguments, **variant)

    def fft(self, array: DeviceArray, length: int, inverse: bool = False) -> None:
        """Transform each run of `length` complex numbers in place, without scaling."""
        if array.dtype != np.complex128 or array.size % length or array.size != array.owner.size:
            raise LaunchError("cuFFT takes a whole array of complex128 rows")
        key = int(length), array.size // int(length)
        with self._active() as cupy:
            cufft = cupy.cuda.cufft  # only the attribute, not an import, finds cuFFT's library
            plan = self._plans.pop(key, None)
            if len(self._plans) >= _PLANS_KEPT:
                self._stream.synchronize()  # the plan that goes may still be running
                del self._plans[next(iter(self._plans))]
            self._plans[key] = plan = plan or cufft.Plan1d(key[0], cufft.CUFFT_Z2Z, key[1])
            direction = cufft.CUFFT_INVERSE if inverse else cufft.CUFFT_FORWARD
            plan.fft(array.owner, array.owner, direction)


class _ThreadState(threading.local):
    def __init__(self) -> None:
        self.index = 0
        self.queues: dict[int, Queue] = {}


_thread = _ThreadState()


def select(index: int) -> None:
    """Choose the device of this thread's `current` queue."""
    _thread.index = index


def current(index: int | None = None) -> Queue:
    index = _thread.index if index is None else index
    if index not in _thread.queues:
        _thread.queues[index] = Queue(index)
    return _thread.queues[index]


def reset() -> None:
    """Forget CuPy and all that came from it, so that the next use starts afresh."""
    _load.cache_clear()
    devices.cache_clear()
    _functions.clear()
    _thread.queues.clear()
