"""Reduce every window to its row's count or best, with a strand matrix in each vector lane.

A key is read once for all the windows that it lies in. Going backwards a key's length at a time,
each of a chain of registers holds the end of a window that is one lookup further from complete.
"""

import functools
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuhyper.backends.lane_tables import (
    BASES_PER_KEY,
    LaneTables,
    by_ambiguity,
    keys_of,
    lane_tables,
)
from gpuhyper.backends.protocol.windows import Reduced, Reduction, Spans, StrandMatrices
from gpuhyper.backends.row_values import RowForm
from gpuhyper.core.alphabet import Codes
from gpuhyper.core.stopping import stop_if_asked
from gpuhyper.jit.compiler import inlined, kernel
from gpuhyper.jit.simd import (
    VECTOR_BYTES,
    Vector,
    aligned_zeros,
    get,
    load_lanes,
    maximum,
    minimum,
    prefetch,
    put,
    splat,
    store,
    where_greater,
)
from gpuhyper.jit.words import greater, lesser

LONGEST_SPAN = 1 << 12  # so that a lane can hold a count or a place

_GROUP_BYTES = 64  # of a row, so that the tables of most groups fit the first-level cache
_PLACE_GROUP_BYTES = max(VECTOR_BYTES, 32)  # places take registers, and `discover` has few matrices
_CELLS_PER_CALL = 1 << 32  # letters times columns, so that Ctrl-C is soon heard
_MOST_ROOM = 1 << 15  # more than any width


def _by_key(found: LaneTables) -> LaneTables:
    """Lay each group's tables out as [key, lookup, lane], from the start of a cache line."""
    tables = aligned_zeros(found.tables.size, found.tables.dtype).reshape(found.tables.shape)
    for first, stop in pairwise(found.bounds.tolist()):
        group = found.tables[first:stop].swapaxes(0, 1)
        tables[first:stop].reshape(group.shape)[:] = group
    return found._replace(tables=tables)


class CpuReducer:
    chunk_letters = 1 << 20

    def __init__(self, matrices: StrandMatrices) -> None:
        self._matrices, self._widest = matrices, int(np.diff(matrices.bounds).max())
        self._tables: dict[tuple[bool, int], list[LaneTables]] = {}

    def _tables_for(self, is_by_letter: bool, reduction: Reduction) -> list[LaneTables]:
        size = _PLACE_GROUP_BYTES if reduction == Reduction.BEST_WINDOW else _GROUP_BYTES
        if (is_by_letter, size) not in self._tables:
            found = lane_tables(self._matrices, is_by_letter, lambda dtype: size // dtype.itemsize)
            self._tables[is_by_letter, size] = list(map(_by_key, found))
        return self._tables[is_by_letter, size]

    def rows(self, form: RowForm, codes: Codes, spans: Spans, rows: int) -> NDArray[Any]:
        return form.of_reduced(self.reduce(form.reduction, codes, spans, rows).values)

    def reduce(self, reduction: Reduction, codes: Codes, spans: Spans, rows: int) -> Reduced:
        reduced = Reduced.empty(reduction, rows, len(self._matrices.thresholds))
        both = by_ambiguity(codes, spans, self._widest, LONGEST_SPAN)
        for is_by_letter, some in zip((False, True), both, strict=True):
            if not len(some.starts):
                continue
            keys = keys_of(codes, is_by_letter, 2 * self._widest + BASES_PER_KEY)
            windows = int((some.stops - some.starts).sum())
            for tables in self._tables_for(is_by_letter, reduction):
                groups, lanes = tables.matrices.shape
                run = _kernel_for(int(reduction), lanes)
                kept = np.empty(2 * lanes, tables.tables.dtype)
                widest_group = BASES_PER_KEY * int(tables.bounds[1]) * lanes  # columns
                step = max(_CELLS_PER_CALL // (windows * widest_group), 1)
                for first in range(0, groups, step):
                    stop_if_asked()
                    run(tables, first, min(first + step, groups), keys, some, kept, reduced)
        return reduced


@functools.cache
def _kernel_for(reduction: int, lanes: int) -> Callable[..., None]:
    counts, has_places = reduction == Reduction.COUNT, reduction == Reduction.BEST_WINDOW

    @inlined
    def sweep(
        chain: Any, lookups: Any, groups: LaneTables, group: int, keys: Codes, start: int, last: int
    ) -> tuple[Vector, Vector]:
        """Reduce the windows that lie a key apart, from `last` down to `start`.

        The first `chain` lookups, at most six, go through the registers. Callers give `chain` as a
        constant, so that the loop has no branch.
        """
        tables, stride = groups.tables, groups.key_letters
        first = lanes * tables.shape[1] * get(groups.bounds, group)
        limits = load_lanes(groups.limits, lanes * group, lanes)
        top = place = second = third = fourth = fifth = sixth = zero = splat(limits, 0)
        at, lowest = last + stride * (chain - 1), last + 1
        while at >= start:  # twice: first only to fill the chain
            top, here = zero, splat(zero, at - start)
            while at >= lowest:
                row = first + lanes * lookups * get(keys, at)
                sums = second + load_lanes(tables, row, lanes)
                second = third + load_lanes(tables, row + lanes, lanes) if chain > 1 else zero
                third = fourth + load_lanes(tables, row + 2 * lanes, lanes) if chain > 2 else zero
                fourth = fifth + load_lanes(tables, row + 3 * lanes, lanes) if chain > 3 else zero
                fifth = sixth + load_lanes(tables, row + 4 * lanes, lanes) if chain > 4 else zero
                sixth = load_lanes(tables, row + 5 * lanes, lanes) if chain > 5 else zero
                lookup = chain
                while lookup < lookups:
                    row = first + lanes * (lookups * get(keys, at + stride * lookup) + lookup)
                    sums, lookup = sums + load_lanes(tables, row, lanes), lookup + 1
                if counts:
                    top = where_greater(sums, limits, top + splat(zero, 1), top)
                else:
                    place, here = where_greater(top, sums, place, here), here - splat(zero, stride)
                    top = maximum(top, sums)
                at -= stride
            lowest = start
        return top, place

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
        stride, columns = groups.key_letters, reduced.values.shape[1]
        while group < last_group:
            member, span = lanes * group, 0
            lookups = get(groups.bounds, group + 1) - get(groups.bounds, group)
            widths = load_lanes(groups.widths, member, lanes)
            widest = np.int64(get(groups.widths, member))
            narrowest = np.int64(get(groups.widths, member + lanes - 1))
            while span < len(spans.starts):
                start, end = get(spans.starts, span), get(spans.ends, span)
                last = lesser(get(spans.stops, span) - 1, end - narrowest)
                lowest = greater(lesser(last, end - widest) - stride + 1, start)
                best = earliest = zero = splat(widths, 0)
                while last >= lowest:
                    is_edge = last > end - widest  # so some lanes have no window here
                    low = last if is_edge else start
                    work = groups, group, keys, low, last
                    # Numba would compile `sweep` anew for each plain constant.
                    if is_edge or lookups == 1:
                        top, place = sweep(np.int64(1), lookups, *work)
                    elif lookups == 2:
                        top, place = sweep(np.int64(2), lookups, *work)
                    elif lookups == 3:
                        top, place = sweep(np.int64(3), lookups, *work)
                    elif lookups == 4:
                        top, place = sweep(np.int64(4), lookups, *work)
                    elif lookups == 5:
                        top, place = sweep(np.int64(5), lookups, *work)
                    elif lookups == 6:  # apart from the next, or LLVM would join the two
                        top, place = sweep(np.int64(6), np.int64(6), *work)
                    else:
                        top, place = sweep(np.int64(6), lookups, *work)
                    room = splat(zero, lesser(end - last, _MOST_ROOM))
                    top = where_greater(widths, room, zero, top)
                    if has_places:
                        place = place + splat(zero, low - start)
                        tied = where_greater(best, top, earliest, minimum(earliest, place))
                        earliest = where_greater(top, best, place, tied)
                    best, last = best + top if counts else maximum(best, top), last - 1
                store(kept, 0, best)
                store(kept, lanes, earliest)
                cells, lane = get(spans.rows, span) * columns, 0
                while lane < lanes and get(groups.matrices, member + lane) >= 0:
                    cell = cells + get(groups.matrices, member + lane)
                    value, before = np.int64(get(kept, lane)), get(reduced.values, cell)
                    prefetch(reduced.values, cell + columns)
                    if has_places:
                        prefetch(reduced.starts, cell + columns)
                    if counts:
                        put(reduced.values, cell, before + value)
                    elif value:
                        value *= get(groups.units, member + lane)
                        value += get(groups.offsets, member + lane)
                        put(reduced.values, cell, greater(value, before))
                        if has_places:  # with no branch, which would be a coin toss
                            at = start + np.int64(get(kept, lanes + lane))
                            old = get(reduced.starts, cell)
                            wins = (value > before) | (value == before) & (at < old)
                            put(reduced.starts, cell, old + (at - old) * wins)
                    lane += 1
                span += 1
            group += 1

    return reduce_groups
