"""The one place that chooses a back end."""

import functools
import importlib
import os
import sys
from dataclasses import dataclass, replace
from typing import Any

from gpuhyper.backends.protocol import ScanBackend
from gpuhyper.core.checks import one_of, whole_number
from gpuhyper.core.errors import BackendError, note

NAMES = ("cpu", "reference")
MAX_THREADS = 1024

_CPU_START_SECONDS = 0.4  # to import Numba and load its cache


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@dataclass(frozen=True)
class Backend:
    """A back end that works here. Each property is its module for one operation."""

    name: str
    threads: int = 1

    def _module(self, operation: str) -> Any:
        return importlib.import_module(f"{__name__}.{self.name}.{operation}")

    @property
    def scan(self) -> ScanBackend:
        return self._module("scan")

    def workers(self) -> list["Backend"]:
        """One for each thread that should run."""
        return [replace(self, threads=1)] * self.threads


REFERENCE = Backend("reference")


@functools.cache
def why_not_cpu() -> str | None:
    try:
        importlib.import_module("gpuhyper.backends.cpu.simd")
    except (ImportError, OSError) as error:
        return f"Numba cannot be imported: {error}"
    return None


@functools.cache
def _note_once(message: str) -> None:
    note(message)


@dataclass(frozen=True)
class Request:
    """What the user asked for."""

    backend: str = "auto"
    threads: int | None = None

    def __post_init__(self) -> None:
        one_of("backend", self.backend, ("auto", *NAMES))
        if self.threads is not None:
            whole_number("threads", self.threads, 1, MAX_THREADS)

    def choose(self, reference_seconds: float, cpu_seconds: float) -> Backend:
        """The arguments estimate the job's time on one thread. Only `auto` falls back."""
        threads = int(self.threads or usable_cores())
        is_small = reference_seconds < _CPU_START_SECONDS and "numba" not in sys.modules
        if self.backend == "reference" or (self.backend == "auto" and is_small):
            return Backend("reference", threads)
        if (reason := why_not_cpu()) is None:
            return Backend("cpu", threads)
        if self.backend == "cpu":
            raise BackendError(f"the cpu back end is unavailable: {reason}")
        _note_once(f"using the slow reference back end: {reason}")
        return Backend("reference", threads)
