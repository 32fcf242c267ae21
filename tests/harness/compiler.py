"""Compiles CUDA source with g++: our kernels, and those that CuPy writes for its own arrays."""

import ctypes
import functools
import hashlib
import importlib.metadata
import importlib.util
import os
import re
import subprocess
import tempfile
from pathlib import Path

from gpuhyper.backends.cuda import sources

HERE = Path(__file__).parent
BUILD = HERE.parents[1] / "build" / "harness"
SANITISED = os.environ.get("GPUHYPER_HARNESS_SANITISE") == "1"

_FLAGS = ["-std=c++17", "-O1", "-fPIC", "-shared", "-fno-strict-aliasing", "-w"]
# The sanitiser cannot follow the fibres' stacks; device and shared memory are what matter.
_SANITISER = ["-g1", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
_SANITISER += ["--param=asan-stack=0"]
# races.cpp has the hooks, so ThreadSanitizer's own library stays out.
FOR_RACES = "-fsanitize=thread", "--param=tsan-instrument-func-entry-exit=0", "-nodefaultlibs"


def sanitiser_environment():
    """For a Python process that can load sanitised kernels."""
    nvrtc = importlib.metadata.distribution("nvidia-cuda-nvrtc")
    names = ["libasan.so", "libstdc++.so"]
    found = [subprocess.check_output(["g++", f"-print-file-name={n}"], text=True) for n in names]
    return os.environ | {
        "GPUHYPER_HARNESS_SANITISE": "1",
        # The sanitiser's dlopen ignores the path by which NVRTC finds its second library.
        "LD_LIBRARY_PATH": str(nvrtc.locate_file("nvidia/cu13/lib")),
        "LD_PRELOAD": " ".join(map(str.strip, found)),
        "ASAN_OPTIONS": "detect_leaks=0:detect_stack_use_after_return=0",
    }


def built(code, flags):
    headers = b"".join(path.read_bytes() for path in sorted(HERE.glob("*.hpp")))
    digest = hashlib.sha256(repr((code, flags, headers)).encode()).hexdigest()
    library = BUILD / f"{digest[:24]}.so"
    if not library.exists():
        BUILD.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=BUILD) as folder:
            draft = Path(folder) / "draft.so"
            command = ["g++", *_FLAGS, *flags, "-I", HERE, "-xc++", "-", "-o", draft]
            environment = {key: value for key, value in os.environ.items() if key != "LD_PRELOAD"}
            done = subprocess.run(
                command, input=code, text=True, capture_output=True, env=environment
            )
            if done.returncode:
                raise RuntimeError(done.stderr)
            draft.replace(library)
    return str(library)


@functools.cache
def _scheduler():
    code = "".join((HERE / name).read_text() for name in ("fibres.cpp", "races.cpp"))
    return ctypes.CDLL(built(code, ["-O2"]), ctypes.RTLD_GLOBAL)


def _without_cupys_headers(code):
    """Its kernels for real numbers need only the header of its arrays."""
    (folder,) = importlib.util.find_spec("cupy").submodule_search_locations
    arrays = Path(folder, "_core", "include", "cupy", "carray.cuh").read_text()
    return arrays.replace("#pragma once", "") + re.sub("#include <cupy/.*>", "", code)


@functools.cache
def _library(code, macros, flags):
    _scheduler()
    names = re.findall(r"__global__ void (?:__launch_bounds__\(.*?\) )?(\w+)\(", code)
    exports = "".join(f"EXPORT_KERNEL({name})\n" for name in names)
    if "#include <cupy/" in code:
        code = _without_cupys_headers(code)
    flags = [*flags, *macros, "-Wl,-Bsymbolic", "-fno-gnu-unique", *_SANITISER * SANITISED]
    return ctypes.CDLL(built(f'#include "cuda.hpp"\n{code}\n{exports}', flags))


def _kind(parameter):
    return "p" if parameter.is_pointer else "f" if parameter.dtype.kind == "f" else "i"


class Kernel:
    """A kernel that g++ has compiled. Ours must have the parameters that the package reads."""

    def __init__(self, library, name):
        self._launch, describe = library[f"launch_{name}"], library[f"parameters_{name}"]
        self._launch.restype = describe.restype = ctypes.c_char_p
        self._parameters = [(word[0], int(word[1:])) for word in describe().decode().split()]
        signatures = map(sources.signatures, sources.files())
        ours = [each[name].parameters for each in signatures if name in each]
        self.is_ours = bool(ours)
        for parameters in ours:
            read = [(_kind(p), 8 if p.is_pointer else p.dtype.itemsize) for p in parameters]
            if read != self._parameters:
                raise TypeError(f"{name}: wrong argument types, which CuPy would not notice")

    def values_at(self, addresses):
        """Copy the arguments, as a launch does."""
        starts = (ctypes.c_void_p * len(self._parameters)).from_address(addresses)
        sizes = (size for _, size in self._parameters)
        return list(map(ctypes.string_at, starts, sizes))

    def pointers_in(self, values):
        """Yield the pointers that are not null. One of CuPy's arrays begins with its pointer."""
        for (kind, _), value in zip(self._parameters, values, strict=True):
            if kind == "p" and (pointer := int.from_bytes(value[:8], "little")):
                yield pointer

    def run(self, shape, values, seed):
        """Return the fault, if there is one."""
        addresses = (ctypes.c_char_p * len(values))(*values)
        fault = self._launch((ctypes.c_uint * 4)(*shape), addresses, seed)
        return fault and fault.decode()


@functools.cache
def compiled_kernel(code, macros, flags, name):
    return Kernel(_library(code, macros, flags), name)
