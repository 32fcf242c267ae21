"""Reduce every window to its row's count or best, with a strand matrix in each vector lane."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuhyper.backends.lane_tables import LaneTables, by_ambiguity, keys_of, lane_tables
from gpuhyper.backends.protocol import Reduced, Reduction, Spans, StrandMatrices
from gpuhyper.core.alphabet import Codes
from gpuhyper.core.stopping import stop_if_asked
from gpuhyper.jit.compiler import inlined, kernel
from gpuhyper.jit.simd import (
    VECTOR_BYTES,
    Vector,
    aligned_zeros,
    get,
    lanes_of,
    load,
    maximum,
    put,
    splat,
    store,
    where_greater,
)

LONGEST_SPAN = 1 << 12  # so that a lane can hold a count or a place

_TILE = 4  # windows at a time, in each of a group's two registers
_CELLS_PER_CALL = 1 << 32  # letters times columns, so that Ctrl-C is soon heard
_MOST_ROOM = 1 << 15  # more than any width


def _aligned(found: LaneTables) -> LaneTables:
    tables = aligned_zeros(found.tables.size, found.tables.dtype).reshape(found.tables.shape)
    tables[:] = found.tables
    return found._replace(tables=tables)


class CpuReducer:
    chunk_letters = 1 << 20

    def __init__(self, matrices: StrandMatrices) -> None:
        self._matrices, self._widest = matrices, int(np.diff(matrices.bounds).max())
        self._tables: dict[bool, list[LaneTables]] = {}

    def _tables_for(self, is_by_letter: bool) -> list[LaneTables]:
        if is_by_letter not in self._tables:
            found = lane_tables(
                self._matrices, is_by_letter, lambda dtype: 2 * VECTOR_BYTES // dtype.itemsize
            )
            self._tables[is_by_letter] = list(map(_aligned, found))
        return self._tables[is_by_letter]

    def reduce(self, reduction: Reduction, codes: Codes, spans: Spans, rows: int) -> Reduced:
        reduced = Reduced.empty(reduction, rows, len(self._matrices.thresholds))
        run = _kernel_for(int(reduction))
        both = by_ambiguity(codes, spans, self._widest, LONGEST_SPAN)
        for is_by_letter, some in zip((False, True), both, strict=True):
            if not len(some.starts):
                continue
            keys = keys_of(codes, is_by_letter, self._widest + 2 * _TILE)
            windows = int((some.stops - some.starts).sum())
            for tables in self._tables_for(is_by_letter):
                groups, lanes = tables.matrices.shape
                kept = np.empty(2 * lanes, tables.tables.dtype)
                step = max(_CELLS_PER_CALL // (windows * 3 * int(tables.bounds[1]) * 64), 1)
                for first in range(0, groups, step):
                    stop_if_asked()
                    run(tables, first, min(first + step, groups), keys, some, kept, reduced)
        return reduced


@inlined
def _inside(sums: Vector, widths: Vector, at: int, stop: int, end: int) -> Vector:
    """Clear the lanes whose window at this place is not in the span."""
    room = splat(widths, min(end - at, _MOST_ROOM) if at < stop else 0)
    return where_greater(widths, room, splat(sums, 0), sums)


@inlined
def _hits(a: Vector, b: Vector, c: Vector, d: Vector, limits: Vector, counts: Vector) -> Vector:
    one = splat(counts, 1)
    counts = where_greater(a, limits, counts + one, counts)
    counts = where_greater(b, limits, counts + one, counts)
    counts = where_greater(c, limits, counts + one, counts)
    return where_greater(d, limits, counts + one, counts)


@inlined
def _place(a: Vector, b: Vector, c: Vector, d: Vector, top: Vector, old: Vector, at: int) -> Vector:
    """Return where the earliest highest is, of four windows from `at` and the `top` before them."""
    one, first, third = splat(a, 1), splat(a, at), splat(a, at + 2)
    early, late = where_greater(b, a, first + one, first), where_greater(d, c, third + one, third)
    place = where_greater(maximum(c, d), maximum(a, b), late, early)
    return where_greater(maximum(maximum(a, b), maximum(c, d)), top, place, old)


@functools.cache
def _kernel_for(reduction: int) -> Callable[..., None]:
    counts, has_places = reduction == Reduction.COUNT, reduction == Reduction.BEST_WINDOW

    @kernel
    def reduce_groups(
        groups: LaneTables,
        group: int,
        last_group: int,
        keys: Codes,
        spans: Spans,
        kept: NDArray[Any],  # a group's lanes, and then their places
        reduced: Reduced,
    ) -> None:
        tables, lanes = groups.tables, lanes_of(kept)
        size, zero = tables.shape[1] * 2 * lanes, splat(kept, 0)
        while group < last_group:
            member = 2 * lanes * group
            first, last = size * get(groups.bounds, group), size * get(groups.bounds, group + 1)
            widest, span = np.int64(get(groups.widths, member)), 0
            narrowest = np.int64(get(groups.widths, member + 2 * lanes - 1))
            while span < len(spans.starts):
                at = start = get(spans.starts, span)
                end = get(spans.ends, span)
                stop = min(get(spans.stops, span), end - narrowest + 1)
                whole = min(stop, end - widest + 1)
                top = top2 = place = place2 = zero
                while at < stop:
                    a = b = c = d = a2 = b2 = c2 = d2 = zero
                    table, key = first, at
                    while table < last:
                        row = table + 2 * lanes * get(keys, key)
                        a, a2 = a + load(tables, row), a2 + load(tables, row + lanes)
                        row = table + 2 * lanes * get(keys, key + 1)
                        b, b2 = b + load(tables, row), b2 + load(tables, row + lanes)
                        row = table + 2 * lanes * get(keys, key + 2)
                        c, c2 = c + load(tables, row), c2 + load(tables, row + lanes)
                        row = table + 2 * lanes * get(keys, key + 3)
                        d, d2 = d + load(tables, row), d2 + load(tables, row + lanes)
                        table, key = table + size, key + groups.key_letters
                    if at + _TILE > whole:
                        widths = load(groups.widths, member)
                        a = _inside(a, widths, at, stop, end)
                        b = _inside(b, widths, at + 1, stop, end)
                        c = _inside(c, widths, at + 2, stop, end)
                        d = _inside(d, widths, at + 3, stop, end)
                        widths = load(groups.widths, member + lanes)
                        a2 = _inside(a2, widths, at, stop, end)
                        b2 = _inside(b2, widths, at + 1, stop, end)
                        c2 = _inside(c2, widths, at + 2, stop, end)
                        d2 = _inside(d2, widths, at + 3, stop, end)
                    if counts:
                        top = _hits(a, b, c, d, load(groups.limits, member), top)
                        top2 = _hits(a2, b2, c2, d2, load(groups.limits, member + lanes), top2)
                    else:
                        if has_places:
                            place = _place(a, b, c, d, top, place, at - start)
                            place2 = _place(a2, b2, c2, d2, top2, place2, at - start)
                        top = maximum(top, maximum(maximum(a, b), maximum(c, d)))
                        top2 = maximum(top2, maximum(maximum(a2, b2), maximum(c2, d2)))
                    at += _TILE
                store(kept, 0, top)
                store(kept, lanes, top2)
                store(kept, 2 * lanes, place)
                store(kept, 3 * lanes, place2)
                cells, lane = get(spans.rows, span) * reduced.values.shape[1], 0
                while lane < 2 * lanes and get(groups.matrices, member + lane) >= 0:
                    cell = cells + get(groups.matrices, member + lane)
                    value, before = np.int64(get(kept, lane)), get(reduced.values, cell)
                    if counts:
                        put(reduced.values, cell, before + value)
                    elif value:
                        value *= get(groups.units, member + lane)
                        value += get(groups.offsets, member + lane)
                        put(reduced.values, cell, max(value, before))
                        if has_places and value >= before:
                            at = start + np.int64(get(kept, 2 * lanes + lane))
                            if value > before or at < get(reduced.starts, cell):
                                put(reduced.starts, cell, at)
                    lane += 1
                span += 1
            group += 1

    return reduce_groups
