"""How our functions are compiled: once, cached on disk, and free of the interpreter lock."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.core import event

from gpuhyper.core.errors import note

Function = TypeVar("Function", bound=Callable[..., Any])


class _Announcer(event.Listener):
    """Numba sends this event only when the cache has nothing."""

    has_spoken = False

    def on_start(self, started: Any) -> None:
        if not self.has_spoken and started.data["dispatcher"].__module__.startswith("gpuhyper"):
            self.has_spoken = True
            note("compiling for this processor; the result is cached, so later runs skip this")

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Announcer())


def kernel(function: Function) -> Function:
    """For functions that Python calls, and large ones that kernels call."""
    options = {"nogil": True, "error_model": "numpy"}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # neither the package's folder nor the user's cache can be written
        return numba.njit(**options)(function)


def inlined(function: Function) -> Function:
    """For the pieces of an inner loop. They cannot allocate, so they count no references."""
    return numba.njit(forceinline=True, error_model="numpy", _nrt=False)(function)
