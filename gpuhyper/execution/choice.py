"""This is the one place that chooses a back end."""

import os
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

from gpuhyper.core.arrays import is_on_device
from gpuhyper.core.checks import one_of, whole_number
from gpuhyper.core.errors import BackendError, UsageError, note_once
from gpuhyper.execution.backend import Backend, cuda_runtime
from gpuhyper.execution.driver import has_nvidia_driver
from gpuhyper.jit import why_no_compiler

NAMES = ("cuda", "cpu", "reference")

MAX_THREADS = 1024

DeviceLike = int | str | Sequence[int] | None

_CPU_START_SECONDS = 0.4  # to import Numba and load its cache

_GPU_START_SECONDS = 3.0  # to import CuPy, start the driver and load the kernels

# A GPU must pass these before `auto` trusts it with an operation. They run the operations, which
# this layer may not import, so the package hands them in.
SELF_TESTS: list[Callable[[Any, str], None]] = []


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _device_numbers(device: DeviceLike) -> tuple[int, ...] | None:
    """Return the GPUs that the option names, or None for all of them."""
    if device == "all":
        return None
    given: Any = device.split(",") if isinstance(device, str) else device or 0
    words = [str(item).strip() for item in (given if isinstance(given, Sequence) else [given])]
    if not all(word.isascii() and word.isdigit() for word in words):
        raise UsageError(f"device is {device!r}; give a number, several as 0,1, or 'all'")
    return tuple(dict.fromkeys(map(int, words)))


def _sees_a_gpu() -> bool:
    try:
        return bool(cuda_runtime().devices())
    except BackendError:
        return False


class Workload(NamedTuple):
    """A workload is the size of a job, as the seconds that it would take on one thread."""

    operation: str
    reference_seconds: float
    cpu_seconds: float


@dataclass(frozen=True)
class Request:
    """A request says where the user asked for the work to run."""

    backend: str = "auto"
    threads: int | None = None
    device: DeviceLike = None
    cross_check: bool = False

    def __post_init__(self) -> None:
        one_of("backend", self.backend, ("auto", *NAMES))
        if self.threads is not None:
            whole_number("threads", self.threads, 1, MAX_THREADS)
        _device_numbers(self.device)
        if self.device is not None and self.backend not in ("auto", "cuda"):
            raise UsageError(f"device picks a GPU, which the {self.backend} back end does not use")

    @property
    def thread_count(self) -> int:
        return int(self.threads or usable_cores())

    def for_arrays(self, *inputs: Any) -> "Request":
        """Send `auto` to the GPU that holds any CuPy array among the inputs."""
        resident = [value for value in inputs if is_on_device(value)]
        if not resident or self.backend not in ("auto", "cuda"):
            return self
        device = resident[0].device.id if self.device is None else self.device
        return replace(self, backend="cuda", device=device)

    def choose(self, workload: Workload) -> Backend:
        """Pick the back end for a job of this size. Only `auto` falls back."""
        operation, reference_seconds, cpu_seconds = workload
        threads = self.thread_count
        name, devices = self._place(operation, reference_seconds, cpu_seconds / threads)
        if self.cross_check and name == "reference":
            note_once("cross-check: nothing is checked, since the reference itself does the work")
        if not self.cross_check or name == "reference":
            return Backend(name, threads, devices)
        from gpuhyper.execution.cross_check import Sampler

        return Backend(name, threads, devices, Sampler())

    def _place(
        self, operation: str, reference_seconds: float, cpu_seconds: float
    ) -> tuple[str, tuple[int, ...]]:
        is_auto = self.backend == "auto"
        is_small = reference_seconds < _CPU_START_SECONDS and "numba" not in sys.modules
        if self.backend == "reference" or (is_auto and is_small and not self.cross_check):
            return "reference", ()
        if reason := why_no_compiler():  # cuda needs it too, for its work on the host
            if not is_auto:
                raise BackendError(f"the {self.backend} back end is unavailable: {reason}")
            note_once(f"using the slow reference back end: {reason}")
            return "reference", ()
        if self.backend == "cuda" or (is_auto and cpu_seconds > _GPU_START_SECONDS):
            try:
                return "cuda", self._gpus(operation)
            except BackendError as error:
                if not is_auto:
                    raise BackendError(f"the cuda back end is unavailable: {error}") from error
                if self.device is not None or has_nvidia_driver() or _sees_a_gpu():
                    note_once(f"using the cpu back end: {error}")
        return "cpu", ()

    def _gpus(self, operation: str) -> tuple[int, ...]:
        runtime = cuda_runtime()
        numbers = _device_numbers(self.device) or tuple(range(len(runtime.devices())))
        for device in map(runtime.usable_device, numbers):
            for test in SELF_TESTS if self.backend == "auto" else ():
                test(device, operation)
        return numbers


def split_request(options: dict[str, Any]) -> tuple[Request, dict[str, Any]]:
    """Part the options that say where to run from the rest."""
    names = {option.name for option in fields(Request)} & set(options)
    rest = {name: value for name, value in options.items() if name not in names}
    return Request(**{name: options[name] for name in names}), rest
