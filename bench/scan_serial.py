"""The share of a scan's CPU time that only one thread can do, which limits what more cores give."""

import os
from pathlib import Path

from bench import common
from bench.common import MBP, seconds
from bench.scan_inputs import Inputs
from bench.scan_released import warm_ups
from bench.scan_versions import OURS

_METHOD = """The main thread's CPU time is time.thread_time. The workers' time with the GIL is
sampled from outside by py-spy --gil --nonblocking, in a second run, so that the sampler does not
add to the CPU times. It is wall time, so it errs upward where the sampler takes a worker's core.
The process is warm: Python's start and the loading of kernels are left out, and preparing the
motifs is not."""


def worker_samples(profile: Path) -> int:
    """Count the samples, in py-spy's raw format, whose stack starts where a thread does."""
    stacks = (line.rpartition(" ") for line in profile.read_text().splitlines())
    return sum(int(count) for stack, _, count in stacks if "threading.py" in stack.split(";")[0])


def serial(inputs: Inputs) -> None:
    common.heading("scan serial: 1 Gbp to TSV that is discarded, two threads")
    sampler, profile = common.need_tool("py-spy"), inputs.scratch / "profile.txt"
    for motifs, what, rate in (("jaspar", "JASPAR", 200), ("ctcf", "one motif", 1000)):
        query = inputs.query(motifs)
        options = {  # one thread warms up, so that the samples of workers are the scan's alone
            "warm_up": warm_ups(inputs, query),
            "arguments": query.arguments(inputs.genome(1000 * MBP), os.devnull, threads=2),
        }
        times = OURS.measure("cpu_times", **options)
        flags = ["--gil", "--nonblocking", "--rate", rate, "--format", "raw", "-o", profile]
        profile.unlink(missing_ok=True)
        OURS.measure("cpu_times", [sampler, "record", *flags, "--"], **options)
        samples = worker_samples(profile)
        seconds(f"{what}: CPU time", times["cpu"], f"in {times['seconds']:.3f} s")
        seconds("  the main thread's", times["main"])
        seconds("  workers holding the GIL", samples / rate, f"{samples:,} samples")
        share = (times["main"] + samples / rate) / times["cpu"]
        common.verdict("  only one thread can do", 100 * share, 3, "%", at_most=True)
    common.paragraph(_METHOD)
