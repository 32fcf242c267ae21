"""Scan for motifs by scoring every window of every strand matrix in full."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuhyper.backends.effects import EffectRule
from gpuhyper.backends.protocol.scan import Reducer
from gpuhyper.backends.protocol.windows import (
    BARRED,
    LISTED_COLUMNS,
    NO_WINDOW,
    MatrixFacts,
    Places,
    Ranges,
    Reduced,
    Reduction,
    Sites,
    Spans,
    StrandMatrices,
    WantedTails,
    Windows,
)
from gpuhyper.backends.row_values import RowForm
from gpuhyper.core import arrays
from gpuhyper.core.alphabet import ASCII, COMPLEMENT, Codes
from gpuhyper.core.arrays import Integers, Positions, Reals, bounds_of, spans
from gpuhyper.core.errors import TooManyResultsError
from gpuhyper.core.stopping import stop_if_asked


def scores_along(cells: Integers, codes: Codes) -> Integers:
    """Return the score of one strand matrix at every start."""
    width = cells.shape[1]
    sums = np.zeros(max(len(codes) - width + 1, 0), np.int64)
    letters = codes.astype(np.intp)
    for column in range(width):
        stop_if_asked()
        sums += cells[:, column].take(letters[column : column + len(sums)])
    return sums


class _Finder:
    chunk_letters = 1 << 16
    chunk_hits = 1 << 15

    def __init__(self, matrices: StrandMatrices) -> None:
        self._matrices, self.columns = matrices, matrices.cells.shape[1]

    def find(self, codes: Codes, bounds: Positions, stop: int, capacity: int) -> Windows:
        cells, columns, thresholds = self._matrices
        room = np.repeat(bounds[1:], np.diff(bounds)) - np.arange(len(codes))
        found = []
        for number, threshold in enumerate(thresholds):
            matrix_cells = cells[:, columns[number] : columns[number + 1]]
            sums = scores_along(matrix_cells, codes)[:stop]
            starts = np.flatnonzero(sums >= threshold)
            starts = starts[room[starts] >= matrix_cells.shape[1]]
            found.append((starts, np.full(len(starts), number), sums[starts]))
            capacity -= len(starts)
            if capacity < 0:
                raise TooManyResultsError
        starts, numbers, sums = map(np.concatenate, zip(*found, strict=True))
        order = np.lexsort((numbers, starts))
        return Windows(starts[order].astype(np.int32), numbers[order].astype(np.int32), sums[order])


def finder(matrices: StrandMatrices, letters: int, threads: int) -> _Finder:
    return _Finder(matrices)


class _Reducer:
    chunk_letters = 1 << 16

    def __init__(self, matrices: StrandMatrices) -> None:
        self._matrices = matrices

    def rows(self, form: RowForm, codes: Codes, spans: Spans, rows: int) -> NDArray[Any]:
        return form.of_reduced(self.reduce(form.reduction, codes, spans, rows).values)

    def reduce(self, reduction: Reduction, codes: Codes, spans: Spans, rows: int) -> Reduced:
        cells, columns, thresholds = self._matrices
        sizes = spans.stops - spans.starts
        starts, owners = arrays.spans(spans.starts, sizes), np.repeat(spans.rows, sizes)
        room = np.repeat(spans.ends, sizes) - starts
        reduced = Reduced.empty(reduction, rows, len(thresholds))
        for number, threshold in enumerate(thresholds):
            matrix_cells = cells[:, columns[number] : columns[number + 1]]
            fits = room >= matrix_cells.shape[1]
            sums, row_of = scores_along(matrix_cells, codes)[starts[fits]], owners[fits]
            if reduction == Reduction.COUNT:
                reduced.values[:, number] = np.bincount(row_of[sums >= threshold], minlength=rows)
                continue
            np.maximum.at(reduced.values[:, number], row_of, sums)
            if reduction == Reduction.BEST_WINDOW:
                is_best = sums == reduced.values[row_of, number]
                found, earliest = np.unique(row_of[is_best], return_index=True)
                reduced.starts[found, number] = starts[fits][is_best][earliest]
        return reduced


def reducer(matrices: StrandMatrices) -> Reducer:
    return _Reducer(matrices)


def window_sums(cells: Integers, bounds: Positions, codes: Codes, windows: Windows) -> Integers:
    widths = np.diff(bounds)[windows.matrices]
    terms = cells[codes[spans(windows.starts, widths)], spans(bounds[windows.matrices], widths)]
    return np.add.reduceat(terms, np.cumsum(widths) - widths)


def effect_filter(rule: EffectRule) -> None:
    return None


def best_in_ranges(
    cells: Integers, bounds: Positions, strands: int, codes: Codes, ranges: Ranges
) -> Windows:
    best = Windows(
        ranges.starts.copy(), ranges.matrices.copy(), np.full(len(ranges.starts), NO_WINDOW)
    )
    widths, barred = np.diff(bounds)[ranges.matrices], bounds_of(codes // BARRED)
    for step in range(ranges.counts.max(initial=0)):
        rows = np.flatnonzero(step < ranges.counts)
        starts = ranges.starts[rows] + step
        rows = rows[barred[starts] == barred[starts + widths[rows]]]
        for strand in range(strands if len(rows) else 0):
            stop_if_asked()
            windows = Windows(ranges.starts[rows] + step, ranges.matrices[rows] + strand, rows)
            sums = window_sums(cells, bounds, codes, windows)
            is_better = sums > best.sums[rows]
            better = rows[is_better]
            best.starts[better], best.sums[better] = windows.starts[is_better], sums[is_better]
            best.matrices[better] = windows.matrices[is_better]
    return best


def describe(
    facts: MatrixFacts, places: Places, codes: Codes, windows: Windows, ranked_sums: Integers
) -> Sites:
    starts, matrices = windows.starts.astype(np.int64), windows.matrices
    stretches = np.searchsorted(places.bounds, starts, "right") - 1
    widths, is_minus = facts.widths[matrices], facts.is_minus[matrices]
    levels = facts.levels(matrices, ranked_sums)
    forward = spans(starts, widths)
    backward = np.repeat(2 * starts + widths - 1, widths) - forward
    read = np.where(np.repeat(is_minus, widths), COMPLEMENT[codes[backward]], codes[forward])
    return Sites(
        motifs=facts.motifs[matrices],
        is_minus=is_minus,
        pieces=places.pieces[stretches],
        records=places.pieces[stretches] + places.first_record,
        starts=starts + places.shifts[stretches],
        ends=starts + places.shifts[stretches] + widths,
        levels=levels,
        scores=windows.sums / facts.divisors[matrices],
        pvalues=facts.pvalues[levels],
        bounds=bounds_of(widths),
        letters=ASCII[read],
    )


def add_columns(chances: Reals, shortfalls: Integers, background: Reals, limit: int) -> Reals:
    shares = background.tolist()
    for steps in shortfalls.tolist():
        grown = np.zeros(len(chances) + max(steps))
        weighted = {share: chances * share for share in set(shares)}
        for step, share in zip(steps, shares, strict=True):
            grown[step : step + len(chances)] += weighted[share]
        chances = grown[: limit + 1]
    return chances


def shortfall_chances(shortfalls: Integers, background: Reals, limit: int) -> Reals:
    words, word_chances = shortfalls[0], background
    for column in shortfalls[1:LISTED_COLUMNS]:
        words = np.add.outer(words, column)
        word_chances = np.multiply.outer(word_chances, background)
    chances: Any = np.bincount(words.ravel(), word_chances.ravel())[: limit + 1]
    return add_columns(chances, shortfalls[LISTED_COLUMNS:], background, limit)


def summed_chances(chances: Reals, ceiling: float) -> Reals:
    """Return the running totals from 0, up to the first that passes the ceiling."""
    totals = np.zeros(len(chances) + 1)
    np.add.accumulate(chances, out=totals[1:])
    totals = totals[: totals.searchsorted(ceiling, "right") + 1]
    return np.minimum(totals, 1) if totals[-1] > 1 else totals


def tail_chances(shortfalls: Integers, tails: WantedTails) -> tuple[Reals, Positions]:
    each = [
        summed_chances(shortfall_chances(shortfalls[first:stop], background, limit), ceiling)
        for first, stop, background, limit, ceiling in zip(*tails, strict=True)
    ]
    return np.concatenate(each), bounds_of(list(map(len, each)))
