"""Re-doing a sample of the user's own work on the reference.

Each class stands between an operation and a back end's module. It checks the 1st, 2nd, 4th, 8th
and so on of its calls, each on a part that the reference can do in about a second.
"""

import itertools
from typing import Any

import numpy as np

from gpuhyper.backends.protocol import Finder, Integers, Lanes, Windows
from gpuhyper.backends.reference import scan
from gpuhyper.core.alphabet import Codes
from gpuhyper.core.batch import Positions
from gpuhyper.core.errors import BackendError

SCAN_CELLS = 100_000_000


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


CHECKED: dict[str, type[Checked]] = {"scan": CheckedScan}
