"""The entry points of cudart, libcuda and cuFFT that CuPy calls, under their own names.

Each takes its arguments as unsigned words. Any other entry point fails, as with no driver.
"""

import struct
import threading
from ctypes import addressof, c_float, c_int, c_uint64, create_string_buffer, memmove, string_at

from tests.harness.machine import (
    CAPABILITIES,
    FAULT,
    INVALID_CONTEXT,
    NO_DRIVER,
    NOT_READY,
    CudaError,
    Event,
    Function,
    Machine,
    Stream,
    block_at,
    new_handle,
    streams,
)

machine = Machine()
is_present = False  # outside the tests that ask for it, there seems to be no driver

_CUDA_VERSION = 13_000
_LEGACY_STREAMS, _PER_THREAD_STREAM, _NON_BLOCKING = (0, 1), 2, 1
_MULTIPROCESSORS, _MAJOR, _MINOR = 16, 75, 76  # of cudaDeviceAttr
_FIXED_ATTRIBUTES = {1: 1024, 10: 32, 115: 1}  # a block's threads, a warp's, and memory pools
_CUFFT_FORWARD = -1

_modules, _functions, _events, _plans = {}, {}, {}, {}


class _Thread(threading.local):
    """The runtime's device is that of the context, and with none the last that was selected."""

    context = None  # a device's number
    selected = 0
    compiling = None  # the source and the options of the module that CuPy is about to load
    error_text = create_string_buffer(b"")

    @property
    def device(self):
        return self.selected if self.context is None else self.context

    def bound(self):
        """Most of the runtime's calls open a context if the thread has none."""
        if self.context is None:
            cudaSetDevice(self.selected)
        return self.context


thread = _Thread()


def _int(word):
    return c_int(word).value


def _put(pointer, value, kind=c_int):
    kind.from_address(pointer).value = value


def _stream(handle):
    device = thread.bound()
    if handle in _LEGACY_STREAMS or handle == _PER_THREAD_STREAM:
        key = "default" if handle in _LEGACY_STREAMS else threading.current_thread(), device
        return streams.get(key) or streams.setdefault(key, Stream(device, True))
    return streams[handle]


def _own_stream(handle):
    if (stream := _stream(handle)).device != thread.device:
        raise CudaError(FAULT, "a stream of another device")
    return stream


def cudaGetDeviceCount(count):
    if not is_present:
        raise CudaError(NO_DRIVER)
    _put(count, machine.device_count)


def cudaGetDevice(device):
    _put(device, thread.device)


def cudaSetDevice(device):
    machine.open(_int(device))
    thread.context = thread.selected = _int(device)


def cudaDriverGetVersion(version):
    _put(version, _CUDA_VERSION)


def cudaGetLastError():
    pass


def cudaGetErrorString(_status):
    return addressof(thread.error_text)


def cudaDeviceGetAttribute(value, attribute, device):
    major, minor = CAPABILITIES[_int(device)]
    known = {_MULTIPROCESSORS: machine.multiprocessors, _MAJOR: major, _MINOR: minor}
    _put(value, (_FIXED_ATTRIBUTES | known).get(_int(attribute), 0))


def cudaGetDeviceProperties(properties, device):
    """This is CUDA 13's cudaDeviceProp, with zeros after the count of multiprocessors."""
    limits = 32, 1024, 2**31 - 1, 65_535, 65_535  # of a warp, a block and a grid
    facts = b"CPU harness", machine.total_memory, *limits, *CAPABILITIES[_int(device)]
    packed = struct.pack("=256s32xQ12xi8xi12x3i12x2i16xi600x", *facts, machine.multiprocessors)
    memmove(properties, packed, len(packed))


def cudaDeviceSynchronize():
    for stream in list(streams.values()):
        if stream.device == thread.bound():
            stream.finish()


def cudaMemGetInfo(free, total):
    thread.bound()
    _put(free, max(machine.memory - machine.bytes_in_use(), 0), c_uint64)
    _put(total, machine.total_memory, c_uint64)


def cudaMalloc(pointer, size):
    _put(pointer, machine.allocate(size, thread.bound()), c_uint64)


def cudaMallocAsync(pointer, size, _stream):
    cudaMalloc(pointer, size)


def cudaHostAlloc(pointer, size, _flags):
    thread.bound()
    _put(pointer, machine.allocate(size, None), c_uint64)


def cudaFree(pointer):
    machine.free(pointer)


def cudaFreeAsync(pointer, _stream):
    machine.free(pointer)


def cudaFreeHost(pointer):
    machine.free(pointer)


def cudaPointerGetAttributes(attributes, pointer):
    block = block_at(pointer, 1)
    kind = 0 if block is None else 1 if block.device is None else 2
    memmove(attributes, struct.pack("=iiQQ", kind, kind // 2 and block.device, pointer, 0), 24)


def cudaMemsetAsync(pointer, value, size, stream):
    machine.fill(_own_stream(stream), pointer, _int(value), size)


def cudaMemcpyAsync(target, source, size, _kind, stream):
    machine.copy(_own_stream(stream), target, source, size)


def cudaMemcpy(target, source, size, kind):
    cudaMemcpyAsync(target, source, size, kind, 0)
    cudaStreamSynchronize(0)


def cudaStreamCreateWithPriority(stream, flags, _priority):
    streams[handle := new_handle()] = Stream(thread.bound(), not flags & _NON_BLOCKING)
    _put(stream, handle, c_uint64)


def cudaStreamDestroy(stream):
    if not streams[stream].waiting:
        del streams[stream]


def cudaStreamSynchronize(stream):
    machine.synchronize(_stream(stream))


def cudaStreamIsCapturing(_stream, status):
    _put(status, 0)


def cudaStreamWaitEvent(stream, event, _flags):
    machine.queue(_stream(stream), _events[event].finish)


def cudaEventCreateWithFlags(event, _flags):
    thread.bound()
    _events[handle := new_handle()] = Event()
    _put(event, handle, c_uint64)


def cudaEventDestroy(event):
    del _events[event]


def cudaEventRecord(event, stream):
    _events[event].record(_stream(stream))


def cudaEventQuery(event):
    return NOT_READY if _events[event].time is None else 0


def cudaEventSynchronize(event):
    _events[event].finish()


def cudaEventElapsedTime(milliseconds, start, end):
    if cudaEventQuery(start) or cudaEventQuery(end):
        raise CudaError(NOT_READY)
    _put(milliseconds, 1000 * (_events[end].time - _events[start].time), c_float)


def _context():
    """The driver, unlike the runtime, opens no context by itself."""
    if thread.context is None:
        raise CudaError(INVALID_CONTEXT, "CUDA_ERROR_INVALID_CONTEXT")
    return thread.context


def cuGetErrorName(_status, text):
    _put(text, addressof(thread.error_text), c_uint64)


def cuGetErrorString(status, text):
    cuGetErrorName(status, text)


def cuCtxGetCurrent(context):
    _put(context, 0 if thread.context is None else thread.context + 1, c_uint64)


def cuCtxSetCurrent(context):
    thread.context = context - 1 if context else None


def cuModuleLoadData(module, image):
    if string_at(image, 4) != b"\x7fELF":
        raise CudaError(FAULT, "NVRTC has made no machine code")
    source, options = thread.compiling
    macros = tuple(option for option in options if option.startswith("-D"))
    _modules[handle := new_handle()] = _context(), source, macros
    _put(module, handle, c_uint64)


def cuModuleUnload(module):
    del _modules[module]


def cuModuleGetFunction(function, module, name):
    _functions[handle := new_handle()] = Function(*_modules[module], string_at(name).decode())
    _put(function, handle, c_uint64)


def cuFuncGetAttribute(value, _attribute, _function):
    _put(value, 1024)  # CuPy asks only for the most threads of a block


def cuLaunchKernel(function, x, y, z, threads, height, depth, shared, stream, addresses, _extra):
    function = _functions[function]
    if function.device != _context():
        raise CudaError(FAULT, f"{function.name}: launched outside its device")
    if tuple(map(_int, (height, depth, shared))) != (1, 1, 0):
        raise CudaError(FAULT, "the harness knows only flat blocks and static shared memory")
    machine.launch(_own_stream(stream), function, tuple(map(_int, (x, y, z, threads))), addresses)


def cufftCreate(plan):
    _plans[handle := new_handle()] = {}
    _put(plan, handle)


def cufftDestroy(plan):
    del _plans[_int(plan)]


def cufftSetAutoAllocation(_plan, _is_automatic):
    pass


def cufftMakePlan1d(plan, length, _type, rows, work_size):
    machine.plans += 1
    _plans[_int(plan)]["shape"] = _int(rows), _int(length)
    _put(work_size, 16 * _int(rows) * _int(length), c_uint64)


def cufftSetWorkArea(_plan, _pointer):
    pass


def cufftSetStream(plan, stream):
    _plans[_int(plan)]["stream"] = stream


def cufftExecZ2Z(plan, source, target, direction):
    plan, is_forward = _plans[_int(plan)], _int(direction) == _CUFFT_FORWARD
    machine.transform(_own_stream(plan["stream"]), plan["shape"], source, target, is_forward)
