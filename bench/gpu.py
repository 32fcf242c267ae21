"""`cuda` beside `cpu` on every core. Each call ends with its results on the host, so the times
are synchronised and include all transfers."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import gpuhyper as gh
from bench import common
from bench.common import MissingError, best_of, mutated, random_letters, seconds
from gpuhyper.execution.status import statuses


def jobs(motifs: Any, scale: float = 1) -> dict[str, Callable[[str], np.ndarray]]:
    """Each takes a back end and gives an answer to compare."""
    genome = random_letters(int(50e6 * scale**2), 0)
    x = random_letters(int(100_000 * scale), 1)
    y, records = mutated(x, 2), [random_letters(1000, n) for n in range(int(40_000 * scale**2) + 1)]
    scanners = {name: gh.Scanner(motifs, backend=name) for name in ("cpu", "cuda")}
    return {
        "scan": lambda on: scanners[on].scan(genome).start,
        "matrix": lambda on: gh.motif_matrix(motifs, records, value="score", backend=on).values,
        "correlate": lambda on: gh.correlate(genome[: 10 * len(x)], 10 * y, backend=on).real,
        "search by peak": lambda on: (
            gh.search(x[:1000], records, method="correlate", backend=on).lag
        ),
        "search by alignment": lambda on: gh.search(x[:300], records, backend=on).score,
        "align, with traceback": lambda on: gh.align(x, y, backend=on).table.cigar,
        "dot plot": lambda on: gh.dot_matrix(x, y, window=20, backend=on).density((500, 500)),
        "DIALIGN": lambda on: gh.align(x[::5], x[5::5], mode="dialign", backend=on).table.score,
    }


def compare(work: dict[str, Callable[[str], np.ndarray]], repeats: int = 2) -> None:
    for name, job in work.items():
        on_cpu, expected = best_of(lambda job=job: job("cpu"), repeats)
        on_gpu, answer = best_of(lambda job=job: job("cuda"), repeats)
        agreement = common.require_equal(name, answer, expected)
        seconds(name, on_gpu, f"cpu {on_cpu:.3f} s, {on_cpu / on_gpu:.1f} x, {agreement}")


def run(_: Path) -> None:
    gpu = statuses()[0]
    if not gpu.works:
        raise MissingError(gpu.detail)
    common.heading(f"cuda: {gpu.detail}")
    compare(jobs(gh.read_motifs("jaspar:vertebrates")))
