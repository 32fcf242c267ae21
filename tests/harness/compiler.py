"""Compiling CUDA source with g++."""

import ctypes
import functools
import hashlib
import os
import re
import subprocess
import tempfile
from pathlib import Path

HERE = Path(__file__).parent
BUILD = HERE.parents[1] / "build" / "harness"
SANITISED = os.environ.get("GPUHYPER_HARNESS_SANITISE") == "1"

_FLAGS = ["-std=c++17", "-O1", "-fPIC", "-shared", "-fno-strict-aliasing", "-w"]
# The sanitiser cannot follow the fibres' stacks; device and shared memory are what matter.
_SANITISER = ["-g1", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
_SANITISER += ["--param=asan-stack=0"]
# races.cpp has the hooks, so ThreadSanitizer's own library stays out.
FOR_RACES = "-fsanitize=thread", "--param=tsan-instrument-func-entry-exit=0", "-nodefaultlibs"
FOR_SPEED = "-O3", "-march=native", "-fno-semantic-interposition"


def sanitiser_environment():
    """For a Python process that can load sanitised kernels."""
    names = ["libasan.so", "libstdc++.so"]
    found = [subprocess.check_output(["g++", f"-print-file-name={n}"], text=True) for n in names]
    return os.environ | {
        "GPUHYPER_HARNESS_SANITISE": "1",
        "LD_PRELOAD": " ".join(map(str.strip, found)),
        "ASAN_OPTIONS": "detect_leaks=0:detect_stack_use_after_return=0",
    }


def _built(code, flags):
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
    return ctypes.CDLL(_built(code, ["-O2"]), ctypes.RTLD_GLOBAL)


@functools.cache
def compiled(code, options, flags=()):
    """The kernels of this source, each as ``launch_NAME`` and ``kinds_NAME``."""
    _scheduler()
    names = re.findall(r"__global__ void (?:__launch_bounds__\(.*?\) )?(\w+)\(", code)
    exports = "".join(f"EXPORT_KERNEL({name})\n" for name in names)
    flags = [*flags, *(option for option in options if option.startswith("-D"))]
    flags += ["-Wl,-Bsymbolic", "-fno-gnu-unique", *(_SANITISER if SANITISED else [])]
    return ctypes.CDLL(_built(f'#include "cuda.hpp"\n{code}\n{exports}', flags))
