"""Re-doing a sample of the user's own work on the reference.

Each class stands between an operation and a back end's module. It checks the 1st, 2nd, 4th, 8th
and so on of its calls, each on a part that the reference can do in about a second.
"""

import itertools
from typing import Any

import numpy as np

from gpuhyper.backends.protocol import Finder, Integers, Lanes, Strings, Windows
from gpuhyper.backends.reference import correlate, scan
from gpuhyper.backends.spectra import Rows
from gpuhyper.core.alphabet import Codes
from gpuhyper.core.arrays import on_host
from gpuhyper.core.batch import Positions, bounds_of
from gpuhyper.core.errors import BackendError

SCAN_CELLS = 100_000_000
FFT_LAGS = 500_000


class Sampler:
    """Decides what to check, and counts what agreed."""

    def __init__(self) -> None:
        self.agreed = 0
        self._calls: dict[str, Any] = {}

    def random(self, what: str) -> np.random.Generator | None:
        """A source of random choices if this call is to be checked."""
        call = next(self._calls.setdefault(what, itertools.count(1)))
        return np.random.default_rng(call) if call & (call - 1) == 0 else None

    def compare(self, what: str, ours: Any, reference: Any) -> None:
        """Each is a sequence of arrays."""
        if not all(itertools.starmap(np.array_equal, zip(ours, reference, strict=True))):
            raise BackendError(
                f"the cross-check failed: {what} differ from the reference's; do not trust "
                "this run; 'gpuhyper verify' looks for a small case to report"
            )
        self.agreed += 1


class Checked:
    def __init__(self, module: Any, sampler: Sampler) -> None:
        self._module, self._sampler = module, sampler

    def __getattr__(self, name: str) -> Any:
        return getattr(self._module, name)


class CheckedFinder:
    def __init__(self, finder: Finder, lanes: Lanes, sampler: Sampler) -> None:
        self._finder, self._lanes, self._sampler = finder, lanes, sampler
        self.chunk_letters = finder.chunk_letters

    def find(self, codes: Codes, bounds: Positions, stop: int, capacity: int) -> Windows:
        windows = self._finder.find(codes, bounds, stop, capacity)
        if stop and (random := self._sampler.random("find")):
            size = min(stop, SCAN_CELLS // self._lanes.cells.shape[1] + 1)
            start = int(random.integers(stop - size + 1))
            part = codes[start : start + size + np.diff(self._lanes.bounds).max()]
            edges = np.clip(bounds - start, 0, len(part))
            expected = scan.finder(self._lanes, size).find(part, edges, size, 1 << 62)
            rows = (start <= windows.starts) & (windows.starts < start + size)
            ours = windows.starts[rows] - start, windows.lanes[rows], windows.sums[rows]
            self._sampler.compare("the sites", ours, expected)
        return windows


class CheckedScan(Checked):
    def window_sums(
        self, cells: Integers, bounds: Positions, codes: Codes, windows: Windows
    ) -> Integers:
        sums = self._module.window_sums(cells, bounds, codes, windows)
        if random := self._sampler.random("window_sums"):
            rows = random.integers(len(sums), size=100)
            sample = Windows(windows.starts[rows], windows.lanes[rows], windows.sums[rows])
            expected = scan.window_sums(cells, bounds, codes, sample)
            self._sampler.compare("the scores", [sums[rows]], [expected])
        return sums


class CheckedCorrelation(Checked):
    def curve(
        self, table: Integers, x: Codes, rows: Rows, y: Codes, parts: int, method: str, threads: int
    ) -> Integers:
        values = self._module.curve(table, x, rows, y, parts, method, threads)
        if random := self._sampler.random("curve"):
            columns, sample = _some_lags(random, rows, len(y))
            expected = correlate.curve(table, x, sample, y, parts, "direct", 1)
            self._sampler.compare("the sums", [values[:, columns]], [expected])
        return values

    def profile_curve(
        self, x: Any, rows: Rows, y: Any, cyclic: bool, method: str, threads: int
    ) -> Any:
        values = self._module.profile_curve(x, rows, y, cyclic, method, threads)
        if random := self._sampler.random("profile_curve"):
            columns, sample = _some_lags(random, rows, len(y))
            x, y = on_host(x), on_host(y)
            expected = correlate.profile_curve(x, sample, y, cyclic, "direct", 1)
            tolerance = 1e-10 * np.linalg.norm(x) * np.linalg.norm(y) * (1 + len(y) / len(x))
            is_near = np.abs(on_host(values)[:, columns] - expected).max() <= tolerance
            self._sampler.compare("the sums", [is_near], [True])
        return values

    def peaks(
        self, table: Integers, x: Codes, rows: Rows, ys: Strings, count: int, method: str
    ) -> tuple[Integers, Integers]:
        steps, heights = self._module.peaks(table, x, rows, ys, count, method)
        if random := self._sampler.random("peaks"):
            some = np.unique(random.integers(len(steps), size=FFT_LAGS // rows.steps.max() + 1))
            which = int(random.integers(steps.shape[1]))
            y = Strings.of([ys.string(which)])
            expected = correlate.peaks(table, x, rows.part(some), y, count, "auto")
            ours = steps[some, which : which + 1], heights[some, which : which + 1]
            self._sampler.compare("the peaks", ours, expected)
        return steps, heights

    def running_sums(self, values: Integers, keys: Codes) -> Integers:
        sums = self._module.running_sums(values, keys)
        if self._sampler.random("running_sums"):
            self._sampler.compare("the sums", [sums], [correlate.running_sums(values, keys)])
        return sums


def _some_lags(random: np.random.Generator, rows: Rows, length: int) -> tuple[Integers, Rows]:
    """Some of the rows' steps: their places in a curve, and a row for each."""
    bounds = bounds_of(rows.steps)
    columns = random.integers(bounds[-1], size=min(FFT_LAGS * 4 // length + 2, 500))
    owners = np.searchsorted(bounds, columns, "right") - 1
    starts = rows.starts[owners] + columns - bounds[owners]
    return columns, Rows(starts, rows.lows[owners], rows.highs[owners], np.ones_like(starts))


CHECKED: dict[str, type[Checked]] = {"scan": CheckedScan, "correlate": CheckedCorrelation}
