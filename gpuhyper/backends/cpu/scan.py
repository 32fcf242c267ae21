"""Score and describe a scan's windows on the CPU. `finder` and `reducer` search for them."""

from typing import Any

import numpy as np

from gpuhyper.backends.cpu.finder import SCORED_LANES, CpuFinder, window_sum
from gpuhyper.backends.cpu.tails import add_columns as add_columns
from gpuhyper.backends.cpu.tails import tail_chances as tail_chances
from gpuhyper.backends.effects import EffectRule
from gpuhyper.backends.protocol.scan import Reducer
from gpuhyper.backends.protocol.windows import (
    BARRED,
    NO_WINDOW,
    MatrixFacts,
    Places,
    Ranges,
    Sites,
    StrandMatrices,
    Windows,
)
from gpuhyper.core.alphabet import ASCII, CODE_BITS, COMPLEMENT, Codes
from gpuhyper.core.arrays import Integers, Positions
from gpuhyper.jit.compiler import inlined, kernel
from gpuhyper.jit.simd import VECTOR_BYTES, get, load_lanes, lookup, put, reverse, splat, store
from gpuhyper.jit.words import greater, lesser, loops_as_written

_SPELLING = np.concatenate([ASCII, ASCII[COMPLEMENT]])
_SITE_TYPES = [*map(np.dtype, (np.int32, np.uint8, *[np.int64] * 5, np.float64, np.float64))]
_SPELLED = min(VECTOR_BYTES, 32)  # letters at once; few sites have more


def finder(matrices: StrandMatrices, letters: int, threads: int) -> CpuFinder:
    return CpuFinder(matrices, letters, threads)


def reducer(matrices: StrandMatrices) -> Reducer:
    from gpuhyper.backends.cpu.reducer import CpuReducer

    return CpuReducer(matrices)


def window_sums(cells: Integers, bounds: Positions, codes: Codes, windows: Windows) -> Integers:
    sums = np.zeros(len(windows.starts), np.int64)
    _add_cells(cells, bounds, codes, windows, sums)
    return sums


@kernel
def _add_cells(
    cells: Integers, bounds: Positions, codes: Codes, windows: Windows, sums: Integers
) -> None:
    for row in range(len(sums)):
        start, matrix = get(windows.starts, row), get(windows.matrices, row)
        first, total = get(bounds, matrix), 0
        for column in range(get(bounds, matrix + 1) - first):
            total += get(cells, get(codes, start + column) * cells.shape[1] + first + column)
        put(sums, row, total)


def effect_filter(rule: EffectRule) -> None:
    return None


def best_in_ranges(
    cells: Integers, bounds: Positions, strands: int, codes: Codes, ranges: Ranges
) -> Windows:
    best = Windows(
        ranges.starts.copy(), ranges.matrices.copy(), np.full(len(ranges.starts), NO_WINDOW)
    )
    padded = np.append(codes & CODE_BITS, np.zeros(SCORED_LANES, np.uint8))
    barred = np.append(np.flatnonzero(codes >= BARRED), len(codes))
    firsts = (
        barred.searchsorted(ranges.starts) if len(barred) > 1 else np.zeros(len(best.sums), int)
    )
    _find_best(cells, bounds, strands, padded, barred, firsts, ranges, best)
    return best


@kernel
def _find_best(
    cells: Integers,
    bounds: Positions,
    strands: int,
    codes: Codes,
    barred: Positions,
    first_barred: Integers,
    ranges: Ranges,
    best: Windows,
) -> None:
    loops_as_written()
    for row in range(len(ranges.starts)):
        plus, next_barred = get(ranges.matrices, row), get(first_barred, row)
        first, width = get(bounds, plus), get(bounds, plus + 1) - get(bounds, plus)
        second = first + width * (strands - 1)  # a lone strand is simply scored twice
        lowest = get(ranges.starts, row)
        top, place = NO_WINDOW, 2 * lowest
        for start in range(lowest, lowest + get(ranges.counts, row)):
            next_barred += get(barred, next_barred) < start
            total = window_sum(cells, first, width, codes, start)
            other = window_sum(cells, second, width, codes, start)
            if (start + width <= get(barred, next_barred)) & (greater(total, other) > top):
                top, place = greater(total, other), 2 * start + (other > total)
        put(best.starts, row, place >> 1)
        put(best.matrices, row, plus + (place & 1))
        put(best.sums, row, top)


def describe(
    facts: MatrixFacts, places: Places, codes: Codes, windows: Windows, ranked_sums: Integers
) -> Sites:
    count = len(windows.starts)
    size = count * facts.widest
    if facts.widest > 64:
        size = int(facts.widths.take(windows.matrices).sum())
    columns: list[Any] = [np.empty(count, kind) for kind in _SITE_TYPES]
    columns += np.empty(count + 1, np.int64), np.empty(size + VECTOR_BYTES, np.uint8)
    size = _describe(facts, places, codes, windows, ranked_sums, Sites(*columns))
    columns[-1] = columns[-1][:size]
    return Sites(*columns)


@inlined
def level_of(facts: MatrixFacts, matrix: int, ranked_sum: int) -> int:
    level = (ranked_sum + 11) // 12 + get(facts.level_shifts, matrix)
    return lesser(greater(level, get(facts.first_levels, matrix)), get(facts.last_levels, matrix))


@inlined
def put_site(letters: Codes, at: int, codes: Codes, start: int, width: int, is_minus: int) -> None:
    """Spell a site as it reads on its strand."""
    end, done = start + width, 0
    if start >= _SPELLED and end + _SPELLED <= len(codes):
        plus = load_lanes(codes, start, _SPELLED)
        minus = reverse(load_lanes(codes, end - _SPELLED, _SPELLED))
        read = plus + ((minus - plus) & splat(plus, -is_minus))  # a branch would be a coin toss
        store(letters, at, lookup(_SPELLING, 16 * is_minus, 16, read))
        done = _SPELLED  # which may be too many, and the next site then overwrites them
    while done < width:
        code = get(codes, end - 1 - done if is_minus else start + done)
        put(letters, at + done, get(_SPELLING, 16 * is_minus + code))
        done += 1


@kernel
def _describe(
    facts: MatrixFacts,
    places: Places,
    codes: Codes,
    windows: Windows,
    ranked_sums: Integers,
    sites: Sites,
) -> int:
    """Fill in the sites, and return the number of their letters."""
    loops_as_written()
    stretch = at = row = 0
    put(sites.bounds, 0, 0)
    while row < len(windows.starts):
        start, matrix = get(windows.starts, row), get(windows.matrices, row)
        while get(places.bounds, stretch + 1) <= start:
            stretch += 1
        while start < get(places.bounds, stretch):  # best sites come in the order of their motifs
            stretch -= 1
        width, is_minus = get(facts.widths, matrix), get(facts.is_minus, matrix)
        level = level_of(facts, matrix, get(ranked_sums, row))
        put(sites.motifs, row, get(facts.motifs, matrix))
        put(sites.is_minus, row, is_minus)
        put(sites.pieces, row, get(places.pieces, stretch))
        put(sites.records, row, get(places.pieces, stretch) + places.first_record)
        put(sites.starts, row, start + get(places.shifts, stretch))
        put(sites.ends, row, start + get(places.shifts, stretch) + width)
        put(sites.levels, row, level)
        put(sites.scores, row, get(windows.sums, row) / get(facts.divisors, matrix))
        put_site(sites.letters, at, codes, start, width, is_minus)
        at, row = at + width, row + 1
        put(sites.bounds, row, at)
    for row in range(len(windows.starts)):
        put(sites.pvalues, row, get(facts.pvalues, get(sites.levels, row)))
    return at
