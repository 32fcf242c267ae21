"""The host's share of `cuda` jobs, on one thread, with a GPU that takes no time.

Reading the input, preparing motifs and writing the result are left out on both sides. Making counts
sparse and making the variants' table are parts of writing, but the scans include making their text.
"""

import pickle
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

from bench import common
from bench.common import ChoiceError, MissedError
from bench.host_jobs import JOBS, Job, Work
from bench.replay import Traffic, recording, replaying
from bench.scan_answers import WrongAnswerError
from bench.scan_inputs import Inputs
from gpuhyper.core.errors import GpuhyperError
from gpuhyper.operations.align import api as align_api
from gpuhyper.operations.align import job as align_job
from gpuhyper.operations.dotplot import api as dotplot_api
from gpuhyper.operations.scan import job as scan_job
from gpuhyper.operations.variants.effects import Effects
from gpuhyper.operations.variants.job import VariantsJob
from gpuhyper.verify.compare import contents

MOST_SHARE = 0.1
SECONDS_PER_LAUNCH = 50e-6  # of the cpu's work, at least; a launch takes a real host about 10 µs

_ROUNDS = 5


class _LeftOut:
    """This times the calls that read and encode the input, or lay out the result."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self._read: list[Any] = []  # held, since freeing what was read is a part of reading

    def _call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        start = time.perf_counter()
        try:
            return function(*arguments)
        finally:
            self.seconds += time.perf_counter() - start

    def _steps(self, function: Callable[..., Any], *arguments: Any) -> Iterator[Any]:
        steps = iter(self._call(function, *arguments))
        while (step := self._call(next, steps, None)) is not None:
            self._read.append(step)
            yield step

    def timed(self, work: Work) -> tuple[float, Any]:
        """Return the time of all else."""
        readers = (
            (scan_job, "scanned_batches", self._steps),
            (VariantsJob, "_chunks", self._steps),
            (align_job, "all_records", self._call),
            (align_api, "one_record", self._call),
            (dotplot_api, "sides_of", self._call),
            (Effects, "table", self._call),
        )
        with ExitStack() as stack:
            for owner, name, timer in readers:
                reader = getattr(owner, name)
                timing = lambda *arguments, t=timer, r=reader: t(r, *arguments)  # noqa: E731
                stack.enter_context(mock.patch.object(owner, name, timing))
            seconds, answer = common.best_of(work, 0)
        return seconds - self.seconds, answer


def _plain(answer: Any) -> Any:
    """Join a result's batches, whose sizes depend on the back end."""
    if not isinstance(answer, list):
        return contents(answer)
    if isinstance(answer[0], bytes | memoryview):
        return b"".join(answer)
    if isinstance(answer[0], np.ndarray):
        return np.vstack(answer).astype(float).tobytes()
    return contents(type(answer[0]).concatenate(answer))


def _are_equal(ours: Any, expected: Any) -> bool:
    if isinstance(ours, np.ndarray):  # transforms agree only to rounding
        return np.allclose(ours, expected, 0, 1e-9)
    return _plain(ours) == _plain(expected)


def _record(job: Job, inputs: Inputs, path: Path) -> None:
    with recording() as downloads, job.prepared(inputs, backend="cuda", threads=1) as work:
        work()
    path.write_bytes(pickle.dumps(downloads))


def measure(name: str, inputs: Inputs) -> tuple[float, float, Traffic]:
    """The harness is slow, so a recording is kept for as long as it gives the right answer."""
    job, file = JOBS[name], f"host-{name}-{inputs.scale:g}.pickle"
    if (kept := inputs.folder / file).exists():
        with suppress(GpuhyperError, WrongAnswerError):
            return _replayed(job, inputs, kept)
        kept.unlink()
    return _replayed(job, inputs, inputs.kept(file, partial(_record, job, inputs)))


def _replayed(job: Job, inputs: Inputs, path: Path) -> tuple[float, float, Traffic]:
    """Return the host's time and the cpu back end's, each the best of several in turns."""
    downloads = pickle.loads(path.read_bytes())
    host, cpu = [], []
    with (
        replaying(downloads) as device,
        job.prepared(inputs, backend="cuda", threads=1) as on_gpu,
        job.prepared(inputs, backend="cpu", threads=1) as on_cpu,
    ):
        for _ in range(_ROUNDS + 1):  # the first also makes the tables and loads the kernels
            device.rewind()
            (seconds, ours), (cpu_seconds, expected) = (
                _LeftOut().timed(on_gpu),
                _LeftOut().timed(on_cpu),
            )
            host.append(seconds - device.traffic.seconds)
            cpu.append(cpu_seconds)
    if not _are_equal(ours, expected):
        raise WrongAnswerError(f"{job.label}: cuda and cpu differ")
    return min(host), min(cpu), device.traffic


def run(folder: Path, words: Sequence[str] = (), scale: float = 1) -> None:
    if unknown := set(words) - set(JOBS):
        raise ChoiceError(f"host has no row {min(unknown)!r}; choose from {', '.join(JOBS)}")
    common.heading("host: cuda on a GPU that takes no time, beside cpu, one thread, equal answers")
    print("| work | launches | waits | MB up | MB down | host, ms | cpu, ms | gain at most |")
    print("|---|---|---|---|---|---|---|---|")
    inputs, faults = Inputs(folder, scale), []
    for name in words or JOBS:
        job = JOBS[name]
        host, cpu, traffic = measure(name, inputs)
        counts = f"{traffic.launches:,} | {traffic.synchronisations:,}"
        moved = f"{traffic.uploaded / 1e6:.1f} | {traffic.downloaded / 1e6:.1f}"
        times = f"{1000 * host:,.1f} | {1000 * cpu:,.0f} | {cpu / host:.1f}×"
        print(f"| {job.label} | {counts} | {moved} | {times} |", flush=True)
        if job.is_judged and host >= MOST_SHARE * cpu:
            faults.append(f"{name}: the host takes {host / cpu:.0%} of the cpu back end's time")
        if traffic.launches * SECONDS_PER_LAUNCH > cpu:
            faults.append(f"{name}: {traffic.launches:,} launches are out of proportion")
    if faults and scale == 1:
        raise MissedError("\n".join(faults))
