"""Choose the back end for a job, from the user's request and the job's size."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

from gpuhyper.core.checks import one_of, whole_number
from gpuhyper.core.errors import BackendError, UsageError, note_once
from gpuhyper.core.foreign_arrays import is_on_device
from gpuhyper.core.hooks import TRIALS, Timing
from gpuhyper.execution.backend import Backend, cuda_runtime
from gpuhyper.execution.driver import has_nvidia_driver
from gpuhyper.jit.choice import is_compiler_loaded, why_no_compiler

NAMES = ("cuda", "cpu", "reference")

MAX_THREADS = 1024

DeviceLike = int | str | Sequence[int] | None

_CPU_START_SECONDS = 0.4  # to import Numba and load its cache

# To import CuPy, start the driver and load the kernels. A server took 0.6, and a desktop may have
# to wake its card.
GPU_START_SECONDS = 2.0

_LEAST_GAIN = 1.25  # of a GPU, since the estimates are rough
LEAST_FREE_BYTES = 1 << 28


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def device_numbers(device: DeviceLike) -> tuple[int, ...] | None:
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
    """A workload is the size of a job, as the seconds that it would take on one thread.

    They are those of the fastest processor that we have measured, so that a wrong guess keeps a job
    on the cpu. `python -m bench choice` tries them.
    """

    operation: str  # one of those that `verify/timings.py` times
    reference_seconds: float
    cpu_seconds: float  # of the work that a GPU could take over
    probe_seconds: float  # for as much of the probe's job as would take a GPU equally long
    host_seconds: float = 0  # of reading and writing, which the host does in any case
    transfer_seconds: float = 0  # that the host would spend only on a GPU, beyond its timing's
    chain_seconds: float = 0  # of launches that wait for each other, on a GPU of any size
    most_threads: int = MAX_THREADS

    def on_cpu(self, threads: int) -> float:
        return self.cpu_seconds / min(threads, self.most_threads) + self.host_seconds / threads

    def on_gpus(self, threads: int, timings: Sequence[Timing]) -> float:
        timings = timings[: self.most_threads]
        device = self.probe_seconds / sum(1 / max(timing.device, 1e-9) for timing in timings)
        host = self.cpu_seconds * max(timing.host for timing in timings) + self.transfer_seconds
        host = host / min(threads, self.most_threads) + self.host_seconds / threads
        return GPU_START_SECONDS + max(device + self.chain_seconds, host)

    def gains_from(self, threads: int, timings: Sequence[Timing]) -> bool:
        return self.on_gpus(threads, timings) * _LEAST_GAIN < self.on_cpu(threads)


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
        device_numbers(self.device)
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
        device = resident[0].device.id if self.device in (None, "all") else self.device
        return replace(self, backend="cuda", device=device)

    def choose(self, workload: Workload) -> Backend:
        """Pick the back end for a job of this size. Only `auto` falls back."""
        threads = self.thread_count
        name, devices = self._place(workload, threads)
        backend = Backend(name, threads, devices, None, name == "cuda" and self.backend == "auto")
        if not self.cross_check:
            return backend
        if name == "reference":
            note_once("cross-check: nothing is checked, since the reference itself does the work")
            return backend
        from gpuhyper.execution.cross_check.sampling import Sampler

        return replace(backend, sampler=Sampler())

    def _place(self, workload: Workload, threads: int) -> tuple[str, tuple[int, ...]]:
        is_auto = self.backend == "auto"
        is_small = workload.reference_seconds < _CPU_START_SECONDS and not is_compiler_loaded()
        if self.backend == "reference" or (is_auto and is_small and not self.cross_check):
            return "reference", ()
        if reason := why_no_compiler():  # cuda needs it too, for its work on the host
            if not is_auto:
                raise BackendError(f"the {self.backend} back end is unavailable: {reason}")
            note_once(f"using the slow reference back end: {reason}")
            return "reference", ()
        if self.backend == "cuda":
            try:
                return "cuda", self._gpus()
            except BackendError as error:
                raise BackendError(f"the cuda back end is unavailable: {error}") from error
        if is_auto and workload.gains_from(threads, [Timing(0, 0)]):  # if a GPU took no time
            try:
                timings = _timings(self._gpus(), workload)
                if workload.gains_from(threads, list(timings.values())):
                    return "cuda", tuple(timings)
            except BackendError as error:
                if self.device is not None or has_nvidia_driver() or _sees_a_gpu():
                    note_once(f"using the cpu back end: {error}")
        return "cpu", ()

    def _gpus(self) -> tuple[int, ...]:
        runtime = cuda_runtime()
        numbers = device_numbers(self.device) or range(len(runtime.devices()))
        return tuple(runtime.usable_device(number).number for number in numbers)


def _timing(number: int, operation: str) -> Timing:
    """Raise `BackendError` unless the GPU has room now, and has passed its trial."""
    runtime, (trial,) = cuda_runtime(), TRIALS
    try:
        free = runtime.free_memory(number)
    except BackendError as error:
        raise BackendError(f"GPU {number} cannot be used: {error}") from error
    if free < LEAST_FREE_BYTES:
        raise BackendError(f"GPU {number} has only {free >> 20} MiB of free memory")
    return trial(runtime.usable_device(number), operation)


def _timings(numbers: Sequence[int], workload: Workload) -> dict[int, Timing]:
    """Return those of the GPUs that can take the work, or raise `BackendError` if none can."""
    timings, faults = {}, []
    for number in numbers:
        try:
            timings[number] = _timing(number, workload.operation)
        except BackendError as error:
            faults.append(str(error))
    if not timings:
        raise BackendError("; ".join(faults))
    for fault in faults:
        note_once(f"using the other GPUs: {fault}")
    return timings


def split_request(options: dict[str, Any]) -> tuple[Request, dict[str, Any]]:
    """Part the options that say where to run from the rest."""
    names = {option.name for option in fields(Request)} & set(options)
    rest = {name: value for name, value in options.items() if name not in names}
    return Request(**{name: options[name] for name in names}), rest
