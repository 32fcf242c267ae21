"""Puts driver.py under the real CuPy, for the rest of this process.

CuPy finds libcuda by its name, so an empty library of that name is loaded first. cudart is linked
into CuPy, so its entry points are found in the table of symbols. Each entry point, and each of
cuFFT's, then begins with a jump to its mock.
"""

import atexit
import ctypes
import functools
import importlib.metadata
import importlib.util
import mmap
import os
import platform
import re
import shutil
import subprocess
import sys
import time
import traceback
from contextlib import contextmanager, suppress
from pathlib import Path

from gpuhyper.backends.cuda import runtime
from tests.harness import driver
from tests.harness.compiler import BUILD, built
from tests.harness.machine import CAPABILITIES, FAULT, CudaError, streams

KNOWN_CUPY = "14.2."  # the mock relies on its symbols, its structures and one private function

_PACKAGES = "cupy-cuda13x", "nvidia-cuda-nvrtc", "nvidia-cuda-runtime", "nvidia-cufft"
_RETURN_ZERO = b"\x31\xc0\xc3"  # xor eax, eax; ret

_callbacks = {}  # by the address that jumps to each


@functools.cache
def why_no_mock():
    if (sys.platform, platform.machine()) != ("linux", "x86_64"):
        return "the mock of the CUDA driver needs Linux on x86-64"
    if not (shutil.which("g++") and shutil.which("nm")):
        return "the mock of the CUDA driver needs g++ and nm"
    try:
        version, *_ = map(importlib.metadata.version, _PACKAGES)
    except importlib.metadata.PackageNotFoundError as error:
        return f"the mock of the CUDA driver needs {error.name}, which the extra [kernels] has"
    if not version.startswith(KNOWN_CUPY):
        return f"the mock of the CUDA driver knows CuPy {KNOWN_CUPY}x, and this is {version}"
    return None


def _mocks(pattern):
    return {name: mock for name, mock in vars(driver).items() if re.match(pattern, name)}


def _overwrite(address, code):
    page = address - address % mmap.PAGESIZE
    access = mmap.PROT_READ | mmap.PROT_WRITE | mmap.PROT_EXEC
    size = ctypes.c_size_t(address + len(code) - page)
    if ctypes.CDLL(None, use_errno=True).mprotect(ctypes.c_void_p(page), size, access):
        raise OSError(ctypes.get_errno(), "CUDA's entry points cannot be replaced")
    ctypes.memmove(address, code, len(code))


def _redirect(address, mock):
    def call(*words):
        start = time.perf_counter()
        try:
            return mock(*words) or 0
        except CudaError as error:
            status, text = error.status, str(error)
        except BaseException:
            status, text = FAULT, "".join(traceback.format_exc(-2).splitlines(True)[::-1])
        finally:
            driver.machine.seconds_in_calls += time.perf_counter() - start
        driver.thread.error_text = ctypes.create_string_buffer(text.encode())
        return status

    word = ctypes.c_uint64
    _callbacks[address] = ctypes.CFUNCTYPE(word, *[word] * mock.__code__.co_argcount)(call)
    jump = _address(_callbacks[address]).to_bytes(8, "little")
    _overwrite(address, b"\x48\xb8" + jump + b"\xff\xe0")  # mov rax, the callback; jmp rax


def _address(function):
    return ctypes.cast(function, ctypes.c_void_p).value


def _redirect_exported(library, mocks):
    for name, mock in mocks.items():
        _redirect(_address(library[name]), mock)


def _mock_libcuda():
    if "libcuda.so" in Path("/proc/self/maps").read_text():
        raise RuntimeError("this process has loaded the real driver, so it cannot have the mock")
    mocks = _mocks("cu[A-Z]")
    code = "".join(f'extern "C" void {name}() {{ asm(".space 16, 0x90"); }}\n' for name in mocks)
    library = ctypes.CDLL(built(code, ["-Wl,-soname,libcuda.so.1"]), ctypes.RTLD_GLOBAL)
    _redirect_exported(library, mocks)


def _mock_cudart():
    (folder,) = importlib.util.find_spec("cupy_backends").submodule_search_locations
    (path,) = Path(folder, "cuda", "api").glob("runtime.*.so")
    environment = {name: text for name, text in os.environ.items() if name != "LD_PRELOAD"}
    table = subprocess.check_output(["nm", "--defined-only", path], text=True, env=environment)
    offsets = {name: int(offset, 16) for offset, _, name in map(str.split, table.splitlines())}
    base = _address(ctypes.CDLL(path).PyInit_runtime) - offsets["PyInit_runtime"]
    for name, mock in _mocks("cuda[A-Z]").items():
        _redirect(base + offsets[name], mock)


def _note_sources(compiler):
    """The driver gets only machine code, and g++ needs the source that it came from."""
    compile_and_load = compiler._compile_module_with_cache

    def noting(source, options=(), **more):
        driver.thread.compiling = source, options
        return compile_and_load(source, options, **more)

    compiler._compile_module_with_cache = noting


def _disarm():
    """CuPy frees its memory while Python shuts down, when callbacks no longer work."""
    runtime.reset()
    for address in _callbacks:
        _overwrite(address, _RETURN_ZERO)


@functools.cache
def install():
    """From now on this process cannot reach a real GPU. Return CuPy."""
    _mock_libcuda()
    _mock_cudart()
    atexit.register(_disarm)
    os.environ.setdefault("CUPY_CACHE_DIR", str(BUILD / "cupy"))
    import cupy
    from cuda.pathfinder import load_nvidia_dynamic_lib

    _redirect_exported(ctypes.CDLL(load_nvidia_dynamic_lib("cufft").abs_path), _mocks("cufft"))
    _note_sources(cupy.cuda.compiler)
    # CUB has a cudart of its own, and g++ cannot compile it.
    cupy._core.set_routine_accelerators([])
    cupy._core.set_reduction_accelerators([])
    # CuPy counts the devices once, for its pool and for this thread's streams and contexts.
    driver.machine.device_count, driver.is_present = len(CAPABILITIES), True
    cupy.cuda.Stream.null.use()
    cupy.get_default_memory_pool().free_all_blocks()
    with suppress(cupy.cuda.driver.CUDADriverError):
        cupy.cuda.Module().load(b"none")
    driver.is_present = False
    return cupy


@contextmanager
def plugged_in(machine):
    """Let CuPy and gpuhyper see this machine's GPUs."""
    cupy = install()
    runtime.reset()
    driver.machine, driver.is_present = machine, True
    try:
        yield cupy
    finally:
        machine.taken.clear()
        cupy.cuda.Device(0).use()
        cupy.cuda.Stream.null.use()
        runtime.reset()
        for stream in list(streams.values()):
            with suppress(CudaError):
                stream.finish()
        driver.is_present = False
