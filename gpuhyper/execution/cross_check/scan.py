"""Check samples of hits, rows and effects."""

from typing import Any

import numpy as np

from gpuhyper.backends.effects import ChangedLetters, EffectRule
from gpuhyper.backends.protocol.scan import EffectFilter, Finder, Reducer
from gpuhyper.backends.protocol.windows import (
    MatrixFacts,
    Places,
    Ranges,
    Reduced,
    Reduction,
    Sites,
    Spans,
    StrandMatrices,
    Windows,
)
from gpuhyper.backends.reference import scan
from gpuhyper.backends.row_values import RowForm
from gpuhyper.core.alphabet import Codes
from gpuhyper.core.arrays import Integers, Positions, bounds_of, spans
from gpuhyper.execution.cross_check.sampling import Checked, Sampler, require_equal

SCAN_CELLS = 100_000_000
EFFECT_PAIRS = 50_000


class CheckedFinder:
    """A finder whose hits are checked, and with them the FFT's `candidates` for wide motifs."""

    def __init__(self, finder: Finder, matrices: StrandMatrices, sampler: Sampler) -> None:
        self._finder, self._matrices, self._sampler = finder, matrices, sampler
        self.chunk_letters, self.chunk_hits = finder.chunk_letters, finder.chunk_hits
        self.columns = finder.columns

    def find(self, codes: Codes, bounds: Positions, stop: int, capacity: int) -> Windows:
        windows = self._finder.find(codes, bounds, stop, capacity)
        if stop and (random := self._sampler.random("find")):
            size = min(stop, SCAN_CELLS // self._matrices.cells.shape[1] + 1)
            start = int(random.integers(stop - size + 1))
            part = codes[start : start + size + np.diff(self._matrices.bounds).max()]
            edges = np.clip(bounds - start, 0, len(part))
            expected = scan.finder(self._matrices, size, 1).find(part, edges, size, 1 << 62)
            rows = (start <= windows.starts) & (windows.starts < start + size)
            ours = windows.starts[rows] - start, windows.matrices[rows], windows.sums[rows]
            self._sampler.compare("the sites", ours, expected)
        return windows


class CheckedReducer:
    """A reducer whose every row is checked, for a sample of the strand matrices."""

    def __init__(self, reducer: Reducer, matrices: StrandMatrices, sampler: Sampler) -> None:
        self._reducer, self._matrices, self._sampler = reducer, matrices, sampler
        self.chunk_letters = reducer.chunk_letters

    def _check(
        self,
        reduction: Reduction,
        codes: Codes,
        spans: Spans,
        reduced: Reduced,
        random: np.random.Generator,
    ) -> None:
        widths, rows = np.diff(self._matrices.bounds), len(reduced.values)
        order = random.permutation(len(widths))
        count = np.cumsum(widths[order] + 10).searchsorted(SCAN_CELLS // len(codes))
        numbers = order[: max(count, 1)]
        sample = scan.reducer(self._matrices.chosen(numbers))
        ours = [array[:, numbers] if array.size else array for array in reduced]
        self._sampler.compare("the rows", ours, sample.reduce(reduction, codes, spans, rows))

    def reduce(self, reduction: Reduction, codes: Codes, spans: Spans, rows: int) -> Reduced:
        reduced = self._reducer.reduce(reduction, codes, spans, rows)
        if len(spans.starts) and (random := self._sampler.random("reduce")):
            self._check(reduction, codes, spans, reduced, random)
        return reduced

    def rows(self, form: RowForm, codes: Codes, spans: Spans, rows: int) -> Any:
        values = self._reducer.rows(form, codes, spans, rows)
        if len(spans.starts) and (random := self._sampler.random("reduce")):
            reduced = self._reducer.reduce(form.reduction, codes, spans, rows)
            self._check(form.reduction, codes, spans, reduced, random)
            is_same = np.array_equal(values, form.of_reduced(reduced.values), equal_nan=True)
            require_equal("the rows", [is_same], [True])
        return values


class CheckedEffectFilter:
    """A filter that is checked to have kept every pair that matters, among a sample."""

    def __init__(self, checked: EffectFilter, rule: EffectRule, sampler: Sampler) -> None:
        self._filter, self._rule, self._sampler = checked, rule, sampler

    def pairs(self, alleles: ChangedLetters) -> Integers:
        kept, rule = self._filter.pairs(alleles), self._rule
        if len(alleles.lows) and (random := self._sampler.random("effects")):
            pairs = random.integers(len(alleles.lows) // 2 * rule.motifs, size=EFFECT_PAIRS)
            ranges = rule.ranges(alleles, np.setdiff1d(pairs, kept))
            best = scan.best_in_ranges(*rule.matrices[:2], rule.strands, alleles.codes, ranges)
            is_row, is_unpaired, _ = rule.judged(best, best.sums)
            self._sampler.compare("the effects", [(is_row | is_unpaired).any()], [False])
        return kept


class CheckedScan(Checked):
    def effect_filter(self, rule: EffectRule) -> EffectFilter | None:
        checked = self._module.effect_filter(rule)
        return checked and CheckedEffectFilter(checked, rule, self._sampler)

    def best_in_ranges(
        self, cells: Integers, bounds: Positions, strands: int, codes: Codes, ranges: Ranges
    ) -> Windows:
        best = self._module.best_in_ranges(cells, bounds, strands, codes, ranges)
        if len(ranges.starts) and (random := self._sampler.random("best_in_ranges")):
            rows = random.integers(len(ranges.starts), size=min(len(ranges.starts), 200))
            sample = Ranges(*(column[rows] for column in ranges))
            expected = scan.best_in_ranges(cells, bounds, strands, codes, sample)
            self._sampler.compare("the best sites", (column[rows] for column in best), expected)
        return best

    def window_sums(
        self, cells: Integers, bounds: Positions, codes: Codes, windows: Windows
    ) -> Integers:
        sums = self._module.window_sums(cells, bounds, codes, windows)
        if random := self._sampler.random("window_sums"):
            rows = random.integers(len(sums), size=100)
            sample = Windows(windows.starts[rows], windows.matrices[rows], windows.sums[rows])
            expected = scan.window_sums(cells, bounds, codes, sample)
            self._sampler.compare("the scores", [sums[rows]], [expected])
        return sums

    def describe(
        self,
        facts: MatrixFacts,
        places: Places,
        codes: Codes,
        windows: Windows,
        ranked_sums: Integers,
    ) -> Sites:
        sites = self._module.describe(facts, places, codes, windows, ranked_sums)
        if len(ranked_sums) and (random := self._sampler.random("describe")):
            rows = np.unique(random.integers(len(ranked_sums), size=100))
            sample = Windows(windows.starts[rows], windows.matrices[rows], windows.sums[rows])
            expected = scan.describe(facts, places, codes, sample, ranked_sums[rows])
            *columns, bounds, letters = sites
            widths = np.diff(bounds)[rows]
            spelled = bounds_of(widths), letters[spans(bounds[rows], widths)]
            ours = [*(column[rows] for column in columns), *spelled]
            # Describing is a part of finding the sites, so it counts as no further sample.
            require_equal("the sites' columns", ours, expected)
        return sites
