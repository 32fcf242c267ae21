"""Compile our functions once, cache them on disk, and free them of the interpreter lock."""

import contextlib
import functools
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import caching, event

from gpuhyper.core.errors import note

Function = TypeVar("Function", bound=Callable[..., Any])

_COMPILING = "compiling for this processor; the result is cached, so later runs skip this"

# Kernels allocate nothing, so they need not count references, which costs an atomic step a call.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


class _Announcer(event.Listener):
    """This tells the user once that Numba is compiling, which it does only on a cache miss."""

    has_spoken = False

    def on_start(self, started: Any) -> None:
        if not self.has_spoken and started.data["dispatcher"].__module__.startswith("gpuhyper"):
            self.has_spoken = True
            note(_COMPILING, is_about_machine=True)

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Announcer())


class _Cache(caching.FunctionCache):
    """This is Numba's cache, made quicker to load and safe against stale code and full disks."""

    def load_overload(self, signature: Any, target: Any) -> Any:
        # Numba would first set up its whole compiler, which takes longer than most scans.
        try:
            return self._load_overload(signature, target)
        except Exception:  # a damaged cache is only a miss
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(signature, compiled)

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        # Numba watches a kernel's own file, but not those of the functions that it calls.
        return super()._index_key(signature, codegen), _sources_digest()


@functools.cache
def _sources_digest() -> int:
    package = Path(__file__).parents[1]
    paths = sorted([*package.glob("jit/*.py"), *package.glob("backends/cpu/*.py")])
    return zlib.crc32(b"".join(path.read_bytes() for path in paths))


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk."""
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    with contextlib.suppress(RuntimeError):  # no folder can be written: compile on each run
        dispatcher._cache = _Cache(function)
    return dispatcher


def inlined(function: Function) -> Function:
    """Compile a piece of an inner loop into the kernels that call it."""
    return numba.njit(forceinline=True, **_OPTIONS)(function)
