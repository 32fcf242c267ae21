"""The few CuPy calls that the runtime makes, with CuPy's signatures and a GPU's strictness.

Fresh memory holds rubbish and has guard bytes around it. Copies need pinned memory and the right
device, and a download arrives only when its stream is synchronised.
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
        self.memory = 1 << 30
        self.launches = []  # (device, kernel)
        self.downloaded = 0


machine = Machine()

_lock = threading.RLock()
_arrays = weakref.WeakValueDictionary()
_pinned = weakref.WeakValueDictionary()
_streams = weakref.WeakValueDictionary()
_numbers = itertools.count(1)


class _Current(threading.local):
    device = 0
    stream = None


_current = _Current()


class ndarray:
    def __init__(self, shape, dtype):
        self.shape, self.dtype = tuple(np.atleast_1d(shape).tolist()), np.dtype(dtype)
        self.size = int(np.prod(self.shape))
        self.nbytes = self.size * self.dtype.itemsize
        self.device = SimpleNamespace(id=_current.device)
        with _lock:
            if self.nbytes + sum(array.nbytes for array in _arrays.values()) > machine.memory:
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
        return self._view(self.values[key])

    def reshape(self, *shape):
        return self._view(self.values.reshape(*shape))

    def get(self):
        machine.downloaded += self.values.nbytes
        return self.values.copy()

    def tolist(self):
        return self.get().tolist()

    def check_guards(self):
        guards = self._bytes[:GUARD].tobytes() + self._bytes[GUARD + self.nbytes :].tobytes()
        if guards.strip(bytes([RUBBISH])):
            raise HarnessError(f"out-of-bounds write beside {self.size} values of {self.dtype}")


def empty(shape, dtype=float):
    return ndarray(shape, dtype)


def ascontiguousarray(a, dtype=None):
    """Also how tests put a NumPy array on the device."""
    copy = ndarray(a.shape, dtype or a.dtype)
    copy.values[...] = getattr(a, "values", a)
    return copy


def get_current_stream():
    return _current.stream or Stream()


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


def alloc_pinned_memory(size):
    memory = np.full(size, RUBBISH, np.uint8)
    with _lock:
        _pinned[memory.ctypes.data] = memory
    return memory


class Device:
    def __init__(self, device=None):
        self.id = device

    def __enter__(self):
        self._before, _current.device = _current.device, self.id

    def __exit__(self, *args):
        _current.device = self._before


class Stream:
    def __init__(self, null=False, non_blocking=False):
        self.ptr, self.device, self.waiting = next(_numbers), _current.device, []
        _streams[self.ptr] = self

    def __enter__(self):
        if self.device != _current.device:
            raise HarnessError("a stream of another device")
        self._before, _current.stream = _current.stream, self

    def __exit__(self, *args):
        _current.stream = self._before

    def synchronize(self):
        while self.waiting:
            self.waiting.pop(0)()


class runtime:
    memcpyHostToDevice, memcpyDeviceToHost = 1, 2

    @staticmethod
    def getDeviceCount():
        return len(machine.capabilities)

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
            "totalGlobalMem": 1 << 30,
            "multiProcessorCount": 1,
            "maxThreadsPerBlock": 1024,
            "maxGridSize": (2**31 - 1, 65535, 65535),
        }

    @staticmethod
    def memsetAsync(ptr, value, size, stream):
        _require_device_memory(ptr, size)
        ctypes.memset(ptr, value, size)

    @staticmethod
    def memcpyAsync(dst, src, size, kind, stream):
        is_upload = kind == runtime.memcpyHostToDevice
        host, device = (src, dst) if is_upload else (dst, src)
        _require_device_memory(device, size)
        if _inside(_pinned, host, size) is None:
            raise HarnessError("an asynchronous copy needs pinned memory")
        data = ctypes.string_at(src, size)
        if is_upload:
            ctypes.memmove(dst, data, size)
        else:
            machine.downloaded += size

        def finish():
            if _inside(_pinned, host, size) is None:
                raise HarnessError("pinned memory was freed during a copy")
            if not is_upload:
                ctypes.memmove(dst, data, size)

        _streams[stream].waiting.append(finish)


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
        with _lock:
            machine.launches.append((self._device, self._name))
            if fault := self._launch(shape, pointers, next(_numbers)):
                raise HarnessError(f"{self._name}: {fault.decode()}")
            for value in args:
                if isinstance(value, np.uint64) and np.iinfo("u4").max < value:
                    _inside(_arrays, int(value), 0).check_guards()


class RawModule:
    def __init__(self, *, code=None, path=None, options=()):
        assert path is None, "the harness compiles source only"
        major, minor = machine.capabilities[_current.device]
        architecture = [f"-D__CUDA_ARCH__={major}{minor}0"] if "__CUDA_ARCH__" in code else []
        self._library = compiled(code, (*options, *architecture))

    def get_function(self, name):
        return RawKernel(self._library, name)


class cufft:
    CUFFT_Z2Z, CUFFT_FORWARD, CUFFT_INVERSE = 0x69, -1, 1

    class Plan1d:
        def __init__(self, nx, fft_type, batch):
            self._shape = batch, nx

        def fft(self, a, out, direction):
            rows = a.values.reshape(self._shape)
            is_forward = direction == cufft.CUFFT_FORWARD
            done = np.fft.fft(rows) if is_forward else np.fft.ifft(rows, norm="forward")
            out.values[...] = done.reshape(out.shape)


cuda = SimpleNamespace(
    Device=Device,
    Stream=Stream,
    alloc_pinned_memory=alloc_pinned_memory,
    get_current_stream=get_current_stream,
    runtime=runtime,
    cufft=cufft,
)
