"""Check samples of curves, peaks and sums."""

import numpy as np

from gpuhyper.backends.protocol.correlate import AnyReals, LetterPairs, Profile, Runs
from gpuhyper.backends.protocol.strings import Strings
from gpuhyper.backends.reference import correlate
from gpuhyper.backends.spectra import LagRows
from gpuhyper.backends.standard_scores import Chance
from gpuhyper.core.alphabet import Codes
from gpuhyper.core.arrays import Integers, Reals
from gpuhyper.core.foreign_arrays import on_host
from gpuhyper.core.quaternions import profile_on_host
from gpuhyper.execution.cross_check.sampling import Checked

FFT_LAGS = 500_000
PAIR_LETTERS = 20_000_000


class CheckedCorrelation(Checked):
    def curves(self, pairs: LetterPairs, parts: int, threads: int) -> Reals:
        values = self._module.curves(pairs, parts, threads)
        if random := self._sampler.random("curves"):
            which = int(random.integers(len(pairs.ys.lengths)))
            columns, rows = _some_lags(random, pairs.rows, pairs.ys.lengths, which)
            y = Strings.of([pairs.ys.string(which)])
            expected = correlate.curves(pairs._replace(rows=rows, ys=y, method="direct"), parts, 1)
            self._sampler.compare("the sums", [values[:, columns]], [expected])
        return values

    def profile_curve(
        self, x: Profile, rows: LagRows, y: Profile, strand: str, method: str, threads: int
    ) -> AnyReals:
        values = self._module.profile_curve(x, rows, y, strand, method, threads)
        if random := self._sampler.random("profile_curve"):
            columns, sample = _some_lags(random, rows, np.array([len(y)]), 0)
            x, y = profile_on_host(x), profile_on_host(y)
            expected = correlate.profile_curve(x, sample, y, strand, "direct", 1)
            tolerance = 1e-10 * np.linalg.norm(x) * np.linalg.norm(y) * (1 + len(y) / len(x))
            is_near = np.abs(on_host(values)[:, columns] - expected).max() <= tolerance
            self._sampler.compare("the sums", [is_near], [True])
        return values

    def peaks(
        self, pairs: LetterPairs, count: int, chance: Chance | None
    ) -> tuple[Integers, Integers]:
        rows, (steps, heights) = pairs.rows, self._module.peaks(pairs, count, chance)
        if random := self._sampler.random("peaks"):
            some = np.unique(random.integers(len(steps), size=FFT_LAGS // rows.steps.max() + 1))
            which = int(random.integers(steps.shape[1]))
            y = Strings.of([pairs.ys.string(which)])
            sample = pairs._replace(rows=rows.part(some), ys=y, method="auto")
            ours = steps[some, which : which + 1], heights[some, which : which + 1]
            chance = chance and Chance._make(each[some, which : which + 1] for each in chance)
            self._sampler.compare("the peaks", ours, correlate.peaks(sample, count, chance))
        return steps, heights

    def pair_sums(self, values: Integers, x: Codes, y: Codes, runs: Runs) -> Integers:
        sums = self._module.pair_sums(values, x, y, runs)
        if len(sums) and (random := self._sampler.random("pair_sums")):
            rows = np.unique(random.integers(len(sums), size=100))
            rows = rows[: PAIR_LETTERS // max(runs.lengths[rows].max(), 1) + 1]
            some, ours = runs.only(rows), sums[rows]
            if some.lengths.max() > PAIR_LETTERS:  # too long, so both do its start
                some = some._replace(lengths=np.minimum(some.lengths, PAIR_LETTERS))
                ours = self._module.pair_sums(values, x, y, some)
            expected = correlate.pair_sums(values, x, y, some)
            self._sampler.compare("the sums over pairs of letters", [ours], [expected])
        return sums

    def running_sums(self, values: Integers, keys: Codes) -> Integers:
        sums = self._module.running_sums(values, keys)
        if self._sampler.random("running_sums"):
            self._sampler.compare("the sums", [sums], [correlate.running_sums(values, keys)])
        return sums


def _some_lags(
    random: np.random.Generator, rows: LagRows, y_lengths: Integers, which: int
) -> tuple[Integers, LagRows]:
    """Draw some of one y's steps, and return their places in the curves and a row for each."""
    owners = random.integers(len(rows.starts), size=min(FFT_LAGS * 4 // y_lengths[which] + 2, 500))
    pairs = owners * len(y_lengths) + which
    firsts, stops, places = (column[pairs] for column in rows.stretches(y_lengths))
    steps = random.integers(firsts, stops)
    starts, lows, highs = rows.starts[owners] + steps, rows.lows[owners], rows.highs[owners]
    return places + steps - firsts, LagRows(starts, lows, highs, np.ones_like(steps))
