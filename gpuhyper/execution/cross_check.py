"""Repeat a sample of the user's work on the reference back end, for ``--cross-check``.

Each class stands between an operation and a back end's module. It checks the 1st, 2nd, 4th, 8th
and so on of its calls, each on a part that the reference can do in about a second.
"""

import itertools
import math
from collections.abc import Iterable, Iterator
from types import ModuleType
from typing import Any

import numpy as np

from gpuhyper.backends.effects import ChangedLetters, EffectRule
from gpuhyper.backends.protocol import (
    AlignedPairs,
    AnyReals,
    Block,
    Comparison,
    EffectFilter,
    Filled,
    Finder,
    MatrixFacts,
    MeasuredPiece,
    Moves,
    Pairs,
    Places,
    Profile,
    Ranges,
    Reduced,
    Reducer,
    Reduction,
    Runs,
    Sites,
    Spans,
    StrandMatrices,
    Strings,
    Windows,
)
from gpuhyper.backends.reference import align, correlate, dialign, dots, scan
from gpuhyper.backends.row_values import RowForm
from gpuhyper.backends.spectra import Rows
from gpuhyper.core.alphabet import Codes
from gpuhyper.core.arrays import Integers, Positions, Reals, bounds_of, on_host, spans
from gpuhyper.core.errors import BackendError
from gpuhyper.core.scores import Scores
from gpuhyper.model.pieces import Piece

SCAN_CELLS = 100_000_000
EFFECT_PAIRS = 50_000
FFT_LAGS = 500_000
PAIR_LETTERS = 20_000_000
SIDE = 4000  # of a matrix


class Sampler:
    """A sampler decides which calls to check, and counts the samples that agreed."""

    def __init__(self) -> None:
        self.agreed = 0
        self._calls: dict[str, Iterator[int]] = {}

    def random(self, what: str) -> np.random.Generator | None:
        """Return a source of random choices if this call is to be checked, and else None."""
        call = next(self._calls.setdefault(what, itertools.count(1)))
        return np.random.default_rng(call) if call & (call - 1) == 0 else None

    def compare(self, what: str, ours: Iterable[Any], reference: Iterable[Any]) -> None:
        """Count one sample if two sequences of arrays are equal, and else raise `BackendError`."""
        _require_equal(what, ours, reference)
        self.agreed += 1


def _require_equal(what: str, ours: Iterable[Any], reference: Iterable[Any]) -> None:
    if not all(itertools.starmap(np.array_equal, zip(ours, reference, strict=True))):
        raise BackendError(
            f"the cross-check failed: {what} differ from the reference's; do not trust "
            "this run; 'gpuhyper verify' looks for a small case to report"
        )


class Checked:
    def __init__(self, module: ModuleType, sampler: Sampler) -> None:
        self._module, self._sampler = module, sampler

    def __getattr__(self, name: str) -> Any:
        return getattr(self._module, name)


class CheckedFinder:
    """This checks a finder's hits, and with them the FFT's `candidates` for wide motifs."""

    def __init__(self, finder: Finder, matrices: StrandMatrices, sampler: Sampler) -> None:
        self._finder, self._matrices, self._sampler = finder, matrices, sampler
        self.chunk_letters, self.chunk_hits = finder.chunk_letters, finder.chunk_hits

    def find(self, codes: Codes, bounds: Positions, stop: int, capacity: int) -> Windows:
        windows = self._finder.find(codes, bounds, stop, capacity)
        if stop and (random := self._sampler.random("find")):
            size = min(stop, SCAN_CELLS // self._matrices.cells.shape[1] + 1)
            start = int(random.integers(stop - size + 1))
            part = codes[start : start + size + np.diff(self._matrices.bounds).max()]
            edges = np.clip(bounds - start, 0, len(part))
            expected = scan.finder(self._matrices, size).find(part, edges, size, 1 << 62)
            rows = (start <= windows.starts) & (windows.starts < start + size)
            ours = windows.starts[rows] - start, windows.matrices[rows], windows.sums[rows]
            self._sampler.compare("the sites", ours, expected)
        return windows


class CheckedReducer:
    """This checks every row of a reducer's result, for a sample of the strand matrices."""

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
            _require_equal("the rows", [is_same], [True])
        return values


class CheckedEffectFilter:
    """This checks that the filter has kept every pair that matters, among a sample."""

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
            ours = [*(column[rows] for column in columns), bounds_of(widths)]
            # Describing is a part of finding the sites, so it counts as no further sample.
            _require_equal(
                "the sites' columns", [*ours, letters[spans(bounds[rows], widths)]], expected
            )
        return sites


class CheckedCorrelation(Checked):
    def curves(
        self,
        table: Integers,
        x: Codes,
        rows: Rows,
        ys: Strings,
        parts: int,
        method: str,
        threads: int,
    ) -> Reals:
        values = self._module.curves(table, x, rows, ys, parts, method, threads)
        if random := self._sampler.random("curves"):
            which = int(random.integers(len(ys.lengths)))
            columns, sample = _some_lags(random, rows, ys.lengths, which)
            y = Strings.of([ys.string(which)])
            expected = correlate.curves(table, x, sample, y, parts, "direct", 1)
            self._sampler.compare("the sums", [values[:, columns]], [expected])
        return values

    def profile_curve(
        self, x: Profile, rows: Rows, y: Profile, cyclic: bool, method: str, threads: int
    ) -> AnyReals:
        values = self._module.profile_curve(x, rows, y, cyclic, method, threads)
        if random := self._sampler.random("profile_curve"):
            columns, sample = _some_lags(random, rows, np.array([len(y)]), 0)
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
    random: np.random.Generator, rows: Rows, y_lengths: Integers, which: int
) -> tuple[Integers, Rows]:
    """Draw some of one y's steps, and return their places in the curves and a row for each."""
    owners = random.integers(len(rows.starts), size=min(FFT_LAGS * 4 // y_lengths[which] + 2, 500))
    pairs = owners * len(y_lengths) + which
    firsts, stops, places = (column[pairs] for column in rows.stretches(y_lengths))
    steps = random.integers(firsts, stops)
    edges = rows.lows[owners], rows.highs[owners]
    return places + steps - firsts, Rows(rows.starts[owners] + steps, *edges, np.ones_like(steps))


def _corner(block: Block) -> Block:
    """Return the block, or if it is too large for the reference its corner."""
    if max(len(block.x), len(block.y)) <= SIDE:
        return block
    floors = None if block.floors is None else block.floors[:SIDE]
    edges = block.top[:, : SIDE + 1].copy(), block.left[:, : SIDE + 1].copy()
    return Block(block.x[:SIDE], block.y[:SIDE], *edges, floors)


class CheckedAlignment(Checked):
    def fill(
        self,
        scores: Scores,
        block: Block,
        row_cuts: Positions,
        column_cuts: Positions,
        threads: int,
    ) -> Filled:
        filled = self._module.fill(scores, block, row_cuts, column_cuts, threads)
        if self._sampler.random("fill"):
            sample, cuts, ours = _corner(block), (row_cuts, column_cuts), filled
            if sample is not block:
                cuts = np.array([0, len(sample.x)]), np.array([0, len(sample.y)])
                ours = self._module.fill(scores, sample, *cuts, threads)
            pair = ours, align.fill(scores, sample, *cuts, 1)
            edges = max(sample.top[0].max(), sample.left[0].max())  # which the maxima may count
            highest = [block.floors is not None and f.maxima.max(initial=edges) for f in pair]
            facts = (
                [f.rows[:, 0], f.columns[:, 0], top] for f, top in zip(pair, highest, strict=True)
            )
            self._sampler.compare("the cells", *facts)
        return filled

    def moves(self, scores: Scores, block: Block, goal: int) -> Moves:
        found = self._module.moves(scores, block, goal)
        if self._sampler.random("moves"):
            ours, expected = np.asarray(found), align.moves(scores, _corner(block), goal)
            self._sampler.compare("the moves", [ours[:SIDE, :SIDE]], [expected])
            is_same = self._module.first_goal(found) == align.first_goal(ours)
            _require_equal("the ends", [is_same], [True])
        return found

    def follow(self, moves: Moves, i: int, j: int, gap: int, steps: Codes) -> tuple[int, ...]:
        end, others = self._module.follow(moves, i, j, gap, steps), steps.copy()
        if self._sampler.random("follow"):
            expected = align.follow(np.asarray(moves), i, j, gap, others)
            _require_equal("the paths", [end, steps], [expected, others])
        return end

    def repeat_rows(
        self, scores: Scores, x: Codes, y: Codes, threshold: int, to_end: bool
    ) -> tuple[Integers, Integers]:
        totals, ends = self._module.repeat_rows(scores, x, y, threshold, to_end)
        if self._sampler.random("repeat_rows"):
            rows = min(len(x), SIDE * SIDE // max(len(y), SIDE // 4) + 1)
            expected = align.repeat_rows(scores, x[:rows], y, threshold, to_end)
            self._sampler.compare("the totals", [totals[: rows + 2], ends[: rows + 1]], expected)
        return totals, ends

    def batch_scores(self, scores: Scores, xs: Strings, ys: Strings, mode: str) -> Integers:
        found = self._module.batch_scores(scores, xs, ys, mode)
        if random := self._sampler.random("batch_scores"):
            j, i = (int(random.integers(size)) for size in found.shape)
            x, y, ours = xs.string(i), ys.string(j), found[j : j + 1, i : i + 1]
            pair = Strings.of([x[:SIDE]]), Strings.of([y[:SIDE]])
            if max(len(x), len(y)) > SIDE:
                ours = self._module.batch_scores(scores, *pair, mode)
            self._sampler.compare("the scores", [ours], [align.batch_scores(scores, *pair, mode)])
        return found

    def align_small(self, scores: Scores, x: Codes, y: Codes, mode: str) -> MeasuredPiece | None:
        found = self._module.align_small(scores, x, y, mode)
        if found and self._sampler.random("align_small"):
            piece = align.traced(scores, x, y, mode)
            self._sampler.compare(
                "the alignments", [found == (piece, *piece.measured(x, y))], [True]
            )
        return found

    def align_similar(
        self,
        scores: Scores,
        x: Codes,
        y: Codes,
        mode: str,
        is_traced: bool,
        most_cells: float,
        least_score: int | None,
    ) -> Piece | None:
        piece = ours = self._module.align_similar(
            scores, x, y, mode, is_traced, most_cells, least_score
        )
        if piece and self._sampler.random("align_similar"):
            if max(len(x), len(y)) > SIDE or not is_traced:  # then both trace its corner
                x, y = x[:SIDE], y[:SIDE]
                ours = self._module.align_similar(scores, x, y, mode, True, math.inf, None)
            if ours:
                self._sampler.compare(
                    "the alignments", [ours == align.traced(scores, x, y, mode)], [True]
                )
        return piece

    def measure_piece(self, x: Codes, y: Codes, piece: Piece) -> tuple[str, list[int]]:
        found = self._module.measure_piece(x, y, piece)
        if self._sampler.random("measure_piece"):  # a part of aligning, so no further sample
            _require_equal("the CIGARs", found, align.measure_piece(x, y, piece))
        return found

    def _sample(self, what: str, pairs: Pairs) -> Integers | None:
        if (random := self._sampler.random(what)) is None:
            return None
        rows = random.permutation(len(pairs.cells))[:20]
        return rows[: np.cumsum(pairs.cells[rows]).searchsorted(SIDE * SIDE // 16) + 1]

    def pair_scores(self, scores: Scores, pairs: Pairs, mode: str) -> Integers:
        found = self._module.pair_scores(scores, pairs, mode)
        if (rows := self._sample("pair_scores", pairs)) is not None:
            expected = align.pair_scores(scores, pairs.only(rows), mode)
            self._sampler.compare("the scores", [found[rows]], [expected])
        return found

    def align_pairs(self, scores: Scores, pairs: Pairs, mode: str) -> AlignedPairs:
        found = self._module.align_pairs(scores, pairs, mode)
        if (rows := self._sample("align_pairs", pairs)) is not None:
            both = (
                [column[rows] for column in found],
                align.align_pairs(scores, pairs.only(rows), mode),
            )
            self._sampler.compare("the alignments", *([*n, texts.to_numpy()] for *n, texts in both))
        return found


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


CHECKED: dict[str, type[Checked]] = {
    "scan": CheckedScan,
    "correlate": CheckedCorrelation,
    "align": CheckedAlignment,
    "dialign": CheckedDialign,
    "dots": CheckedDots,
}
