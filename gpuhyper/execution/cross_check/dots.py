"""Check samples of dots and of DIALIGN's fragments."""

import numpy as np

from gpuhyper.backends.protocol.correlate import AnyReals, Profile
from gpuhyper.backends.protocol.dots import Comparison
from gpuhyper.backends.reference import dialign, dots
from gpuhyper.core.alphabet import Codes
from gpuhyper.core.arrays import Integers, spans
from gpuhyper.core.foreign_arrays import on_host
from gpuhyper.execution.cross_check.sampling import SIDE, Checked


class CheckedDialign(Checked):
    def corners(self, x: Codes, y: Codes, weights: Integers, capacity: int) -> Integers:
        found = self._module.corners(x, y, weights, capacity)
        if self._sampler.random("corners"):
            side = SIDE // 4
            ours = found[(found[:, :2] <= side).all(axis=1)]
            expected = dialign.corners(x[:side], y[:side], weights, capacity)
            self._sampler.compare("the fragments", [np.unique(ours, axis=0)], [expected])
        return found


class CheckedDots(Checked):
    def products(self, x: Profile, y: Profile, divisor: float) -> AnyReals:
        values = self._module.products(x, y, divisor)
        if self._sampler.random("products"):
            expected = dots.products(x[:100], y, divisor)
            tolerance = 1e-12 * np.abs(expected).max(initial=1)
            is_near = np.allclose(on_host(values[:100]), expected, 0, tolerance)
            self._sampler.compare("the dot products", [is_near], [True])
        return values

    def tally(
        self, comparison: Comparison, x_bins: Integers, y_bins: Integers, size: int
    ) -> Integers:
        counts = ours = self._module.tally(comparison, x_bins, y_bins, size)
        if self._sampler.random("tally"):
            side = SIDE + comparison.window
            if max(len(comparison.x), len(comparison.y)) > side:
                comparison = comparison._replace(
                    **{n: getattr(comparison, n)[:side] for n in ("x", "y", "x_fits", "y_fits")}
                )
                ours = self._module.tally(comparison, x_bins, y_bins, size)
            expected = dots.tally(comparison, x_bins, y_bins, size)
            self._sampler.compare("the counts", [ours], [expected])
        return counts

    def dots_along(self, comparison: Comparison, runs: Integers) -> Integers:
        counts = self._module.dots_along(comparison, runs)
        if len(runs) and (random := self._sampler.random("dots_along")):
            rows = random.integers(len(runs), size=4)
            expected = dots.dots_along(comparison, runs[rows])
            self._sampler.compare("the dots", [counts[rows]], [expected])
        return counts

    def runs(self, comparison: Comparison, lags: range, capacity: int) -> Integers:
        found = self._module.runs(comparison, lags, capacity)
        if random := self._sampler.random("runs"):
            # Around some run if there is one, since most diagonals are empty.
            first = int(random.choice(found[:, 1])) if len(found) else lags.start
            count = SIDE * SIDE // max(len(comparison.x), SIDE) + 1
            some = range(first, min(first + count, lags.stop))
            ours = found[(some.start <= found[:, 1]) & (found[:, 1] < some.stop)]
            pair = ours, dots.runs(comparison, some, 1 << 62)
            cells = ([np.sort(spans(r[:, 0] + (r[:, 1] << 31), r[:, 2]))] for r in pair)
            self._sampler.compare("the dots", *cells)
        return found
