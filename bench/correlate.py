"""Correlation beside SciPy on four indicator channels, one thread each."""

import math
import sys
from pathlib import Path

import numpy as np
from scipy import signal

import gpuhyper as gh
from bench import common
from bench.common import best_of, line, random_letters, require_equal, seconds, verdict

ONE_THREAD = {"backend": "cpu", "threads": 1}

_PROCESS = """
import sys, time, gpuhyper as gh
from bench.common import random_letters
x, y = (random_letters(int(sys.argv[1]), seed) for seed in (1, 2))
gh.correlate(x, y, backend="cpu", threads=1, method="fft")
"""


def _channels(letters: str) -> np.ndarray:
    codes = np.frombuffer(letters.encode(), np.uint8)
    return (codes == np.frombuffer(b"ACGT", np.uint8)[:, None]).astype(float)


def _scipy(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return np.rint(sum(signal.correlate(a, b, method="fft") for a, b in zip(x, y, strict=True)))


def _long_pair(length: int, repeats: int) -> float:
    x, y = random_letters(length, 1), random_letters(length, 2)
    channels = _channels(x), _channels(y)
    ours, result = best_of(lambda: gh.correlate(x, y, **ONE_THREAD), repeats)
    theirs, real = best_of(lambda: _scipy(*channels), repeats)
    seconds(f"{length:,} x {length:,}: gpuhyper, all four parts", ours)
    seconds("SciPy, the real part", theirs, require_equal("SciPy", result.real, real))
    verdict("against SciPy", theirs / ours, 1)
    return ours


def _database(count: int) -> None:
    query, records = random_letters(1000, 0), [random_letters(1500, n + 1) for n in range(count)]
    y, xs = _channels(query), list(map(_channels, records))
    theirs, lags = best_of(lambda: [_scipy(x, y).argmax() - 999 for x in xs], 1)
    seconds(f"best peak of 1,000 against {count:,} x 1,500: SciPy", theirs)
    for method in ("fft", "auto"):
        ours, peaks = best_of(
            lambda m=method: gh.correlate(records, query, peaks=1, method=m, **ONE_THREAD)
        )
        seconds(f"gpuhyper, method {method}", ours, require_equal("SciPy", peaks.lag, lags))
    verdict("against the SciPy loop", theirs / ours, 10)


def run(_: Path) -> None:
    common.heading("correlate, one thread")
    small, large = _long_pair(10**6, 3), _long_pair(10**7, 1)
    expected = 10 * math.log(2e7) / math.log(2e6)
    line("time at ten times the size", f"{large / small:.1f} x", f"n log n gives {expected:.1f} x")
    idle, *peaks = (
        common.run_process([sys.executable, "-c", _PROCESS, length]).megabytes
        for length in (10**5, 10**6 + 10**5, 10**7 + 10**5)
    )
    growth = (peaks[1] - idle) / (peaks[0] - idle)
    line("memory at ten times the size", f"{growth:.1f} x", f"{peaks[1]:,.0f} MB at 10 Mbp")
    _database(2000)
    _database(20_000)
