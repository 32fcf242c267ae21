"""The few CuPy calls that the runtime makes, with CuPy's signatures and a GPU's strictness.

Fresh memory holds rubbish and has guard bytes around it. Copies need pinned memory and the right
device. Streams finish as late as they may: nothing runs until its own stream is synchronised.
"""

import ctypes
import itertools
import threading
import weakref
from types import SimpleNamespace

import numpy as np

from tests.harness.compiler import SANITISED, compiled

__version__ = "harness"

GUARD = 0 if SANITISED else 256  # the sanitiser has better ones
RUBBISH = 0xA5


class HarnessError(Exception):
    pass


class Machine:
    """What tests may change and look at."""

    def __init__(self):
        # One device with DPX instructions, and one without.
        self.capabilities = [(9, 0), (7, 5)]
        self.memory = 1 << 32
        self.flags = ()  # for the compiler
        self.launches = []  # (device, kernel)
        self.contexts = set()  # the devices that have been opened
        self.taken = set()  # those that are someone else's
        self.downloaded = self.plans = 0


machine = Machine()

_lock, _running = threading.RLock(), threading.Lock()
_arrays = weakref.WeakValueDictionary()
_pinned = weakref.WeakValueDictionary()
_streams = weakref.WeakValueDictionary()
_numbers = itertools.count(1)


class _Current(threading.local):
    context = None  # a device's number
    stream = None

    @property
    def device(self):
        """Without a context, using the GPU opens one on the first."""
        if self.context is None:
            runtime.setDevice(0)
        return self.context


_current = _Current()


def bytes_in_use():
    with _lock:
        return sum(array.nbytes for array in _arrays.values())


def pinned_bytes():
    with _lock:
        return sum(block.nbytes for block in _pinned.values())


class ndarray:
    def __init__(self, shape, dtype):
        self.shape, self.dtype = tuple(np.atleast_1d(shape).tolist()), np.dtype(dtype)
        self.size = int(np.prod(self.shape))
        self.nbytes = self.size * self.dtype.itemsize
        self.device = SimpleNamespace(id=_current.device)
        self.stream = get_current_stream()  # to which CuPy's pool gives the memory back
        with _lock:
            if self.nbytes + bytes_in_use() > machine.memory:
                raise MemoryError(f"Out of memory allocating {self.nbytes:,} bytes")
            self._bytes = np.full(self.nbytes + 2 * GUARD, RUBBISH, np.uint8)
            self.values = self._bytes[GUARD : GUARD + self.nbytes].view(dtype).reshape(self.shape)
            self.data = SimpleNamespace(ptr=self._bytes.ctypes.data + GUARD)
            _arrays[self.data.ptr] = self

    __cuda_array_interface__ = None

    def __len__(self):
        return self.shape[0]

    def _view(self, values):
        view = object.__new__(ndarray)
        vars(view).update(
            vars(self), values=values, shape=values.shape, size=values.size, base=self
        )
        return view

    def __getitem__(self, key):
        """As in CuPy, a slice is a view, and a list of indices makes a copy."""
        if not any(isinstance(part, list) for part in (key if isinstance(key, tuple) else [key])):
            return self._view(self.values[key])
        copy = ndarray(self.values[key].shape, self.dtype)
        source, target = self.values, copy.values
        get_current_stream().add(lambda: np.copyto(target, source[key]))
        return copy

    def reshape(self, *shape):
        return self._view(self.values.reshape(*shape))

    def copy(self):
        return ascontiguousarray(self)

    def get(self):
        """Like CuPy's `Device`, this ends by selecting the device before, or else the first."""
        before = _current.context or 0
        runtime.setDevice(self.device.id)
        try:
            packed = self if self.values.flags.c_contiguous else self.copy()
            get_current_stream().synchronize()
        finally:
            runtime.setDevice(before)
        machine.downloaded += self.values.nbytes
        return packed.values.copy()

    def tolist(self):
        return self.get().tolist()


def _check_guards(memory):
    if (memory[:GUARD].tobytes() + memory[len(memory) - GUARD :].tobytes()).strip(bytes([RUBBISH])):
        raise HarnessError(f"out-of-bounds write beside {len(memory) - 2 * GUARD} bytes")


def empty(shape, dtype=float):
    return ndarray(shape, dtype)


def ascontiguousarray(a, dtype=None):
    """Also how tests put a NumPy array on the device."""
    copy = ndarray(a.shape, dtype or a.dtype)
    source, target = getattr(a, "values", a), copy.values
    get_current_stream().add(lambda: np.copyto(target, source, casting="unsafe"))
    return copy


def get_default_memory_pool():
    return MemoryPool()


class MemoryPool:
    def free_bytes(self):
        return 0

    def free_all_blocks(self):
        assert _current.device is not None


def get_current_stream():
    return _current.stream or _NULL_STREAM


def _inside(blocks, pointer, size):
    with _lock:
        for start, block in blocks.items():
            if start <= pointer and pointer + size <= start + block.nbytes:
                return block
    return None


def _require_device_memory(pointer, size):
    array = _inside(_arrays, pointer, size)
    if array is None or array.device.id != _current.device:
        raise HarnessError("not memory of the current device")
    return array._bytes  # which outlives the array while it is queued, as in a stream's pool


def alloc_pinned_memory(size):
    assert _current.device is not None
    memory = np.full(1 << (size - 1).bit_length(), RUBBISH, np.uint8)
    with _lock:
        _pinned[memory.ctypes.data] = memory
    return memory


class Stream:
    def __init__(self, null=False, non_blocking=False):
        self.ptr, self.device = (0, None) if null else (next(_numbers), _current.device)
        self._waiting, self._before = [], []
        _streams[self.ptr] = self

    def __enter__(self):
        if self.device not in (None, _current.device):
            raise HarnessError("a stream of another device")
        self._before.append(_current.stream)
        _current.stream = self

    def __exit__(self, *args):
        _current.stream = self._before.pop()

    def add(self, work):
        self._waiting.append(work)
        if not self.ptr:
            self._finish()

    def _finish(self):
        waiting, self._waiting = self._waiting, []
        for work in waiting:
            work()

    def synchronize(self):
        self._finish()


_NULL_STREAM = Stream(null=True)


class driver:
    @staticmethod
    def ctxGetCurrent():
        return 0 if _current.context is None else _current.context + 1

    @staticmethod
    def ctxSetCurrent(ctx):
        _current.context = ctx - 1 if ctx else None


class runtime:
    memcpyHostToDevice, memcpyDeviceToHost = 1, 2

    @staticmethod
    def getDeviceCount():
        return len(machine.capabilities)

    @staticmethod
    def setDevice(device):
        if device in machine.taken:
            raise RuntimeError("cudaErrorDevicesUnavailable")
        machine.contexts.add(device)
        _current.context = device

    @staticmethod
    def memGetInfo():
        assert _current.device is not None
        return max(machine.memory - bytes_in_use(), 0), 1 << 34

    @staticmethod
    def driverGetVersion():
        return 0

    @staticmethod
    def getDeviceProperties(device):
        major, minor = machine.capabilities[device]
        return {
            "name": b"CPU harness",
            "major": major,
            "minor": minor,
            "totalGlobalMem": 1 << 34,
            "multiProcessorCount": 1,
            "maxThreadsPerBlock": 1024,
            "maxGridSize": (2**31 - 1, 65535, 65535),
        }

    @staticmethod
    def memsetAsync(ptr, value, size, stream):
        memory = _require_device_memory(ptr, size)
        _streams[stream].add(lambda kept=memory: ctypes.memset(ptr, value, size))

    @staticmethod
    def memcpyAsync(dst, src, size, kind, stream):
        is_upload = kind == runtime.memcpyHostToDevice
        host, device = (src, dst) if is_upload else (dst, src)
        memory = _require_device_memory(device, size)
        if _inside(_pinned, host, size) is None:
            raise HarnessError("an asynchronous copy needs pinned memory")
        machine.downloaded += 0 if is_upload else size

        def copy(kept=memory):
            if _inside(_pinned, host, size) is None:
                raise HarnessError("pinned memory was freed during a copy")
            ctypes.memmove(dst, src, size)

        _streams[stream].add(copy)


def _kind(value):
    """What CuPy would pass: a Python int goes as 8 bytes and a float as a double."""
    dtype = np.asarray(value).dtype
    return dtype.char if dtype.kind == "f" else str(dtype.itemsize)


class RawKernel:
    def __init__(self, library, name):
        self._name, self._device = name, _current.device
        self._launch, kinds = library[f"launch_{name}"], library[f"kinds_{name}"]
        self._launch.restype = kinds.restype = ctypes.c_char_p
        self._kinds = kinds().decode()

    def __call__(self, grid, block, args):
        if "".join(map(_kind, args)) != self._kinds:
            raise HarnessError(f"{self._name}: wrong argument types, which CuPy would not notice")
        if self._device != _current.device or _current.stream is None:
            raise HarnessError(f"{self._name}: launched outside its device or stream")
        values = [np.array(value) for value in args]
        pointers = (ctypes.c_void_p * len(values))(*(value.ctypes.data for value in values))
        shape = (ctypes.c_uint * 4)(*(max(size, 1) for size in (*grid, 1, 1)[:3]), block[0])
        addresses = [int(v) for v in args if isinstance(v, np.uint64) and np.iinfo("u4").max < v]
        memories = [_require_device_memory(address, 0) for address in addresses]
        machine.launches.append((self._device, self._name))

        def run(kept=values):
            with _running:
                fault = self._launch(shape, pointers, next(_numbers))
            if fault:
                raise HarnessError(f"{self._name}: {fault.decode()}")
            for memory in memories:
                _check_guards(memory)

        _current.stream.add(run)


class RawModule:
    def __init__(self, *, code=None, path=None, options=()):
        assert path is None, "the harness compiles source only"
        major, minor = machine.capabilities[_current.device]
        architecture = [f"-D__CUDA_ARCH__={major}{minor}0"] if "__CUDA_ARCH__" in code else []
        self._library = compiled(code, (*options, *architecture), machine.flags)

    def get_function(self, name):
        return RawKernel(self._library, name)


class cufft:
    CUFFT_Z2Z, CUFFT_FORWARD, CUFFT_INVERSE = 0x69, -1, 1

    class Plan1d:
        def __init__(self, nx, fft_type, batch):
            self._shape, self.work_area = (batch, nx), ndarray(batch * nx, complex)
            self._machine = machine
            machine.plans += 1

        def __del__(self):
            if getattr(self, "_machine", None) is machine:
                runtime.setDevice(_current.device)  # as CuPy's does

        def fft(self, a, out, direction):
            rows, target = a.values.reshape(self._shape), out.values.reshape(self._shape)
            transform = np.fft.fft if direction == cufft.CUFFT_FORWARD else _unscaled_inverse
            get_current_stream().add(lambda: np.copyto(target, transform(rows)))


def _unscaled_inverse(rows):
    return np.fft.ifft(rows, norm="forward")


cuda = SimpleNamespace(
    MemoryPool=MemoryPool,
    driver=driver,
    Stream=Stream,
    alloc_pinned_memory=alloc_pinned_memory,
    get_current_stream=get_current_stream,
    runtime=runtime,
    cufft=cufft,
)
