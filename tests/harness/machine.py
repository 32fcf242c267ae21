"""The mock's GPUs, which are as strict and as slow to finish as CUDA allows.

Fresh memory holds rubbish and has guard bytes around it. Nothing that is queued on a stream runs
until something waits for that stream.
"""

import ctypes
import itertools
import threading
import time
from collections import deque
from typing import NamedTuple

import numpy as np

from tests.harness.compiler import SANITISED, Kernel, compiled_kernel

# CuPy remembers each device's compute capability, so these never change. The first has DPX
# instructions, the third has only the maximum of half-floats, and the last is too old.
CAPABILITIES = (9, 0), (7, 5), (8, 0), (6, 1)

GUARD = 0 if SANITISED else 256  # the sanitiser has better ones
RUBBISH = 0xA5

OUT_OF_MEMORY, NO_DRIVER, DEVICE_TAKEN, INVALID_DEVICE = 2, 35, 46, 101
INVALID_CONTEXT, NOT_READY, FAULT = 201, 600, 719

new_handle = itertools.count(100).__next__

_one_kernel_at_a_time = threading.RLock()


class CudaError(Exception):
    """An entry point returns this status."""

    def __init__(self, status, text=""):
        super().__init__(text)
        self.status = status


class Block(NamedTuple):
    """A block is one allocation. Pinned memory has no device."""

    start: int
    size: int
    device: int | None
    memory: np.ndarray  # with its guards

    def check_guards(self):
        guards = self.memory[:GUARD].tobytes() + self.memory[GUARD + self.size :].tobytes()
        if guards.strip(bytes([RUBBISH])):
            raise CudaError(FAULT, f"out-of-bounds write beside {self.size} bytes")


class Function(NamedTuple):
    """A function is one kernel of a module that NVRTC has compiled for a device."""

    device: int
    source: str
    macros: tuple[str, ...]
    name: str


class Stream:
    def __init__(self, device, is_blocking):
        self.device, self.is_blocking = device, is_blocking
        self.waiting, self._running = deque(), threading.RLock()

    def finish(self, until=lambda: False):
        with self._running:
            try:
                while self.waiting and not until():
                    self.waiting.popleft()()
            except CudaError:
                self.waiting.clear()
                raise


class Event:
    stream, time = None, 0.0

    def record(self, stream):
        self.stream, self.time = stream, None
        stream.waiting.append(lambda: setattr(self, "time", time.perf_counter()))

    def finish(self):
        if self.time is None:
            self.stream.finish(until=lambda: self.time is not None)


# CuPy's objects may outlive a test's machine, so these belong to the process.
blocks: dict[int, Block] = {}
streams: dict[object, Stream] = {}


def block_at(pointer, size=0):
    if (block := blocks.get(pointer)) and size <= block.size:
        return block
    inside = (b for b in list(blocks.values()) if 0 <= pointer - b.start <= b.size - size)
    return next(inside, None)


class Machine:
    """A machine holds what tests may change and look at."""

    def __init__(self):
        self.device_count = 2
        self.multiprocessors = 1
        self.total_memory = 1 << 34
        self.memory = 1 << 32  # that is left to this process, on all devices together
        self.taken = set()  # the devices that are someone else's
        self.flags = ()  # for g++
        self.damage = ()  # a piece of the kernels' source, and what takes its place
        self.allows_pageable_copies = False  # they hold the host up, but CuPy makes some itself

        self.launches = []  # (device, kernel), but not those of CuPy's own kernels
        self.contexts = set()  # the devices that have been opened
        self.downloaded = self.plans = self.most_bytes = self.refusals = 0
        self.seconds_in_calls = 0.0  # of the mock's entry points
        self._owned = {}

    def bytes_in_use(self, is_pinned=False):
        return sum(b.size for b in list(self._owned.values()) if (b.device is None) == is_pinned)

    def open(self, device):
        if not 0 <= device < self.device_count:
            raise CudaError(INVALID_DEVICE)
        if device in self.taken:
            raise CudaError(DEVICE_TAKEN)
        self.contexts.add(device)

    def fresh_memory(self, size):
        return np.full(size, RUBBISH, np.uint8)

    def allocate(self, size, device):
        if device is not None and size + self.bytes_in_use() > self.memory:
            self.refusals += 1
            raise CudaError(OUT_OF_MEMORY, "out of memory")
        memory = self.fresh_memory(size + 2 * GUARD)
        start = memory.ctypes.data + GUARD
        blocks[start] = self._owned[start] = Block(start, size, device, memory)
        self.most_bytes = max(self.most_bytes, self.bytes_in_use())
        return start

    def free(self, start):
        """Work that is still queued keeps the bytes, as it would in a stream's pool."""
        self._owned.pop(start, None)
        blocks.pop(start, None)

    def queue(self, stream, work):
        """The default stream and the blocking ones wait for each other's earlier work."""
        default = streams.get(("default", stream.device))
        others = [default] if stream.is_blocking and default else []
        if stream is default:
            others = [s for s in list(streams.values()) if s.is_blocking]
        for other in others:
            if other is not stream and other.device == stream.device and other.waiting:
                (event := Event()).record(other)
                stream.waiting.append(event.finish)
        stream.waiting.append(work)

    def synchronize(self, stream):
        self.queue(stream, lambda: None)
        stream.finish()

    def memory_of(self, stream, pointer, size):
        block = block_at(pointer, size)
        if block is None or block.device != stream.device:
            raise CudaError(FAULT, "not memory of the current device")
        return block

    def fill(self, stream, pointer, value, size):
        block = self.memory_of(stream, pointer, size)
        self.queue(stream, lambda kept=block: ctypes.memset(pointer, value, size))

    def copy(self, stream, target, source, size):
        ends = [block_at(pointer, size) for pointer in (target, source)]
        on_device = [end is not None and end.device is not None for end in ends]
        if not all(on_device):
            self.memory_of(stream, target if on_device[0] else source, size)
        self.downloaded += size * (not on_device[0])
        if None in ends and not self.allows_pageable_copies:
            raise CudaError(FAULT, "an asynchronous copy needs pinned memory")
        staged = ctypes.string_at(source, size) if ends[1] is None else source

        def copy():
            if any(end and end.device is None and end.start not in blocks for end in ends):
                raise CudaError(FAULT, "pinned memory was freed during a copy")
            ctypes.memmove(target, staged, size)

        self.queue(stream, copy)
        if ends[0] is None:
            stream.finish()

    def kernel_of(self, function) -> Kernel:
        source = function.source.replace(*self.damage) if self.damage else function.source
        major, minor = CAPABILITIES[function.device]
        architecture = [f"-D__CUDA_ARCH__={major}{minor}0"] * ("__CUDA_ARCH__" in source)
        return compiled_kernel(source, (*function.macros, *architecture), self.flags, function.name)

    def launch(self, stream, function, shape, addresses):
        """Queue a kernel. `shape` is the grid's x, y and z, and then the block's size."""
        kernel = self.kernel_of(function)
        values = kernel.values_at(addresses)
        used = [self.memory_of(stream, pointer, 0) for pointer in kernel.pointers_in(values)]
        if kernel.is_ours:
            self.launches.append((function.device, function.name))

        def run():
            with _one_kernel_at_a_time:
                fault = kernel.run(shape, values, new_handle())
            if fault:
                raise CudaError(FAULT, f"{function.name}: {fault}")
            for block in used:
                block.check_guards()

        self.queue(stream, run)

    def transform(self, stream, shape, source, target, is_forward):
        """Queue cuFFT's transform of rows of complex doubles, which is unscaled both ways."""
        size, rows = 16 * shape[0] * shape[1], []
        for pointer in (source, target):
            block = self.memory_of(stream, pointer, size)
            data = block.memory[GUARD + pointer - block.start :][:size]
            rows.append(data.view(complex).reshape(shape))

        def run():
            rows[1][:] = np.fft.fft(rows[0]) if is_forward else np.fft.ifft(rows[0], norm="forward")

        self.queue(stream, run)
