"""A dry run has the real `cuda` code and the real CuPy on a mock H100 whose kernels do nothing.

It shows what a job launches and copies, and how long the host takes, at any size.
"""

import ctypes
import mmap
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bench.common import MissingError
from bench.launch_work import MULTIPROCESSORS, Launch, launch_of
from gpuhyper.backends.cuda import sources
from tests.harness.install import plugged_in, why_no_mock
from tests.harness.machine import Machine, block_at

_NO_RESERVE = 0x4000  # mmap's flag for memory that costs nothing until it is written


@dataclass
class Traffic:
    launches: list[Launch] = field(default_factory=list)
    transforms: list[int] = field(default_factory=list)  # the points of each of cuFFT's calls
    waits: int = 0
    uploaded: int = 0
    downloaded: int = 0


def _array_at(address: int, dtype: np.dtype[Any]) -> np.ndarray:
    """Return device memory from here to the end of its allocation, of which a pool has few."""
    block = block_at(address, 1)
    size = block.start + block.size - address
    return np.frombuffer(
        (ctypes.c_char * size).from_address(address), dtype, size // dtype.itemsize
    )


class _Arguments:
    """A launch's arguments have their parameters' names."""

    def __init__(self, signature: sources.Signature, addresses: int) -> None:
        starts = (ctypes.c_void_p * len(signature.parameters)).from_address(addresses)
        self._places = {p.name: (p, at) for p, at in zip(signature.parameters, starts, strict=True)}

    def __getattr__(self, name: str) -> Any:
        parameter, start = self._places[name]
        if parameter.is_pointer:
            return _array_at(self.address_of(name), parameter.dtype)
        data = ctypes.string_at(start, parameter.dtype.itemsize)
        return np.frombuffer(data, parameter.dtype).item()

    def __contains__(self, name: str) -> bool:
        return name in self._places

    def address_of(self, name: str) -> int:
        return ctypes.c_uint64.from_address(self._places[name][1]).value


def _outputs(kernel: str, given: _Arguments, appended: int) -> dict[str, Any]:
    """Return what a kernel must leave for the host to go on. All else comes back as zeros."""
    if kernel == "follow_moves":  # along the diagonal
        steps = min(given.i, given.j)
        end = np.array([given.i - steps, given.j - steps, 0, steps])
        return {"steps": np.full(steps, ord("M"), np.uint8), "end": end}
    if kernel == "fill_band":  # which finds no path
        state = np.zeros(sources.constant("align_band", "STATE_SIZE"), np.int64)
        state[sources.constant("align_band", "IS_OVER")] = 1
        return {"state": state}
    if kernel == "best_in_ranges":
        count = given.range_count
        return {"best_starts": given.starts[:count], "best_matrices": given.matrices[:count]}
    return {name: np.uint64(appended) for name in ("found", "spelled") if name in given}


class DryMachine(Machine):
    def __init__(self, multiprocessors: int, gigabytes: int) -> None:
        super().__init__()
        self.device_count, self.multiprocessors = 1, multiprocessors
        self.memory = self.total_memory = gigabytes << 30
        self.traffic = Traffic()
        self.appended = 0  # the rows that any kernel which appends some is said to have found
        self._outputs: dict[int, bytes] = {}
        self._signatures = {
            name: each
            for file in sources.files()
            for name, each in sources.signatures(file).items()
        }

    def fresh_memory(self, size: int) -> np.ndarray:
        flags = mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS | _NO_RESERVE
        return np.frombuffer(mmap.mmap(-1, size, flags), np.uint8)

    def synchronize(self, _stream: Any) -> None:
        self.traffic.waits += 1

    def fill(self, *_: Any) -> None:
        pass

    def transform(self, _stream: Any, shape: tuple[int, int], *_: Any) -> None:
        self.traffic.transforms.append(shape[0] * shape[1])

    def copy(self, _stream: Any, target: int, source: int, size: int) -> None:
        if block_at(target, size).device is not None:
            self.traffic.uploaded += size
            ctypes.memmove(target, source, size)
            return
        self.traffic.downloaded += size
        ctypes.memset(target, 0, size)
        left = self._outputs.pop(source, b"")
        ctypes.memmove(target, left, min(len(left), size))

    def launch(self, _stream: Any, function: Any, shape: tuple[int, ...], addresses: int) -> None:
        given = _Arguments(self._signatures[function.name], addresses)
        self.traffic.launches.append(launch_of(function.name, function.macros, shape, given))
        for name, values in _outputs(function.name, given, self.appended).items():
            self._outputs[given.address_of(name)] = values.tobytes()


@contextmanager
def dry_run(multiprocessors: int = MULTIPROCESSORS, gigabytes: int = 80) -> Iterator[DryMachine]:
    """Within this, `cuda` runs on one thread of a dry machine, and its answers mean nothing."""
    if reason := why_no_mock():
        raise MissingError(reason)
    with plugged_in(machine := DryMachine(multiprocessors, gigabytes)) as cupy:
        cupy.cuda.set_allocator(cupy.cuda.MemoryPool().malloc)
        try:
            yield machine
        finally:
            cupy.cuda.set_allocator(cupy.get_default_memory_pool().malloc)
