"""Decide the nominations exactly, in bands of the recurrence, with a band in each lane."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpuhyper.backends.cpu.locating.layout import (
    BLOCK,
    CODE_OF_BITS,
    PADDING,
    PLACE_SHIFT,
    RANK_SHIFT,
    LaidSearches,
)
from gpuhyper.backends.protocol.locate import EditLimits, Located
from gpuhyper.core.alphabet import Codes
from gpuhyper.core.arrays import Integers, Positions, read_only
from gpuhyper.core.errors import TooManyResultsError
from gpuhyper.core.stopping import stop_if_asked
from gpuhyper.jit.compiler import inlined, kernel
from gpuhyper.jit.simd import (
    VECTOR_BYTES,
    Vector,
    aligned_zeros,
    get,
    greater_bits,
    load,
    minimum,
    put,
    splat,
    store,
    where_equal,
    where_greater,
)
from gpuhyper.jit.words import greater, lesser

# A cell ranks an alignment by its edits, then its gaps, then its extra text letters.
_EDIT, _GAP, _FIELD = 1 << 20, 1 << 10, 1023
_UNPAIRED, _EXTRA, _BARRED = _EDIT + _GAP, _EDIT + _GAP + 1, 1 << 29
_IS_PROTECTED = 1 << 16  # beside a bit for each text letter that a pattern's letter matches

_LANES = VECTOR_BYTES // 4
_CELLS_PER_CALL, _BANDS_PER_CALL = 1 << 27, 1 << 14

Cells = NDArray[np.int32]

# A band is a run of places for a search's own last letter, within one record.
_RANK, _LOW, _HIGH, _RECORD_START, _RECORD_STOP = range(5)


class _BandScratch(NamedTuple):
    """Everything here has a band in each lane."""

    pattern: Cells
    text: Cells
    outside: Cells  # so many of the text's first letters lie beyond the record
    rows: Cells  # the last row and this one, for each plane


@inlined
def _record_of(bounds: Positions, place: int) -> int:
    record, size = 0, len(bounds) - 1
    while size > 1:
        half = size >> 1
        record += half * (get(bounds, record + half) <= place)
        size -= half
    return record


@kernel
def _list_bands(nominations: Integers, bounds: Positions, gaps: int, bands: Cells) -> int:
    """Join the sorted nominations into bands. Return their number, even if they do not fit."""
    count, rank, low, high, record_start, record_stop = 0, -1, 0, 0, 0, 0
    for nomination in nominations:
        place = ((nomination & (1 << RANK_SHIFT) - 1) >> PLACE_SHIFT) - PADDING
        stop = lesser(place + gaps + (BLOCK if nomination & 1 else 1), bounds[-1])
        is_new = nomination >> RANK_SHIFT != rank
        first = greater(place - gaps, 0 if is_new else high)
        while first < stop:
            if is_new or first >= record_stop or stop - low > 2 * (gaps + BLOCK):
                count, rank, low, is_new = count + 1, nomination >> RANK_SHIFT, first, False
                if not record_start <= first < record_stop:
                    record = _record_of(bounds, first)
                    record_start, record_stop = bounds[record], bounds[record + 1]
            first = high = lesser(stop, record_stop)
            if count <= len(bands):
                band = bands[count - 1]
                band[_RANK], band[_LOW], band[_HIGH] = rank, low, high
                band[_RECORD_START], band[_RECORD_STOP] = record_start, record_stop
    return count


@inlined
def _gather(
    laid: LaidSearches,
    accepts: Cells,
    text: Codes,
    band: Cells,
    width: int,
    lane: int,
    scratch: _BandScratch,
) -> None:
    """Put a band's letters in a lane, in the direction of its search's own strand."""
    start, stop = laid.bounds[band[_RANK]], laid.bounds[band[_RANK] + 1]
    length, reach = stop - start, stop - start - 1 + laid.limits.gaps
    if laid.is_minus[band[_RANK]]:
        step, start, origin = -1, stop - 1, band[_HIGH] - 1 + reach
        scratch.outside[lane] = origin + 1 - band[_RECORD_STOP]
    else:
        step, origin = 1, band[_LOW] - reach
        scratch.outside[lane] = band[_RECORD_START] - origin
    for i in range(length):
        put(scratch.pattern, i * _LANES + lane, get(accepts, get(laid.letters, start + step * i)))
    for j in range(length + width - 1):
        put(scratch.text, j * _LANES + lane, 1 << get(text, PADDING + origin + step * j))


@inlined
def _fill(scratch: _BandScratch, length: int, width: int, planes: int, limits: EditLimits) -> int:
    """Fill the rows, and return a bit for each lane whose last row is within the limit on edits.

    A cell lies under the one on its diagonal. With several planes, each has one number of gaps.
    """
    pattern, text, outside, rows = scratch
    zero, barred, flag = splat(rows, 0), splat(rows, _BARRED), splat(rows, _IS_PROTECTED)
    span, alive = width * _LANES, 0
    plane_size = span + _LANES  # with a barred cell after the band
    for at in range(0, 2 * planes * plane_size, _LANES):
        store(rows, at, barred)
    for k in range(width):
        store(rows, k * _LANES, where_greater(load(outside, 0), splat(rows, k), barred, zero))
    for i in range(length):
        above, here = (i & 1) * planes * plane_size, (~i & 1) * planes * plane_size
        accepted, least = load(pattern, i * _LANES), barred
        following = load(pattern, (i + 1) * _LANES)
        mismatch = where_equal(accepted & flag, zero, splat(rows, _EDIT), barred)
        unpaired = where_equal(accepted & flag, zero, splat(rows, _UNPAIRED), barred)
        extra = where_equal(accepted & following & flag, zero, splat(rows, _EXTRA), barred)
        extra = extra if i + 1 < length else barred
        for plane in range(planes):
            left, fewer = barred, plane_size * (plane > 0)  # back to the plane with a gap less
            has_gaps = plane > 0 or (planes == 1 and limits.gaps > 0)
            down, along = (unpaired, extra) if has_gaps else (barred, barred)
            for at in range(0, span, _LANES):
                cost = where_equal(load(text, i * _LANES + at) & accepted, zero, mismatch, zero)
                cell = minimum(load(rows, above + at) + cost, barred)
                cell = minimum(cell, load(rows, above - fewer + at + _LANES) + down)
                cell = minimum(cell, left + along)
                left = load(rows, here - fewer + at) if plane else cell
                store(rows, here + at, cell)
                least = minimum(least, cell)
            above, here = above + plane_size, here + plane_size
        alive = _within(least, limits.edits)
        if not alive:
            break
    return alive


@inlined
def _within(cells: Vector, edits: int) -> int:
    return greater_bits(splat(cells, (edits + 1) * _EDIT), cells)


@inlined
def _best_allowed(rows: Cells, at: int, planes: int, plane_size: int, limits: EditLimits) -> int:
    best = _BARRED
    for plane in range(planes):
        cell = get(rows, at + plane * plane_size)
        edits, gaps = cell >> 20, cell >> 10 & _FIELD
        if edits <= limits.edits and edits - gaps <= limits.mismatches:
            best = lesser(best, cell)
    return best


@kernel
def _candidates(
    laid: LaidSearches,
    accepts: Cells,
    text: Codes,
    bands: Cells,
    planes: int,
    scratch: _BandScratch,
    found: Cells,
) -> int:
    """List each end's best alignment: its rank, its own first and last places, and its cell."""
    limits, bounds, first, count = laid.limits, laid.bounds, 0, 0
    while first < len(bands):
        length = bounds[bands[first, _RANK] + 1] - bounds[bands[first, _RANK]]
        size = width = 0
        while size < lesser(_LANES, len(bands) - first):
            band = bands[first + size]
            if bounds[band[_RANK] + 1] - bounds[band[_RANK]] != length:
                break
            size, width = size + 1, greater(width, band[_HIGH] - band[_LOW] + 2 * limits.gaps)
        for lane in range(_LANES):
            if lane < size:
                _gather(laid, accepts, text, bands[first + lane], width, lane, scratch)
            else:
                scratch.outside[lane] = width
        alive, plane_size = _fill(scratch, length, width, planes, limits), (width + 1) * _LANES
        for lane in range(size if alive else 0):
            band = bands[first + lane]
            is_minus = laid.is_minus[band[_RANK]]
            for last in range(band[_LOW], band[_HIGH] if alive >> lane & 1 else 0):
                k = limits.gaps + (band[_HIGH] - 1 - last if is_minus else last - band[_LOW])
                at = (length & 1) * planes * plane_size + k * _LANES + lane
                cell = _best_allowed(scratch.rows, at, planes, plane_size, limits)
                if cell < _BARRED:
                    reach = length - 1 - (cell >> 10 & _FIELD) + 2 * (cell & _FIELD)
                    found[count, 0], found[count, 2], found[count, 3] = band[_RANK], last, cell
                    found[count, 1] = last + reach if is_minus else last - reach
                    count += 1
        first += size
    return count


@kernel
def _mark_sites(found: Cells, gaps: int, is_site: NDArray[np.bool_]) -> None:
    """Of the candidates with one start, which lie close together, mark the best."""
    for row in range(len(found)):
        rank, first, last, cell = found[row, 0], found[row, 1], found[row, 2], found[row, 3] >> 10
        is_best = True
        for step in range(-1, 2, 2):
            other = row + step
            while is_best and 0 <= other < len(found) and found[other, 0] == rank:
                if step * (found[other, 2] - last) > 2 * gaps:
                    break
                if found[other, 1] == first:
                    is_shorter = abs(found[other, 2] - first) < abs(last - first)
                    is_best = cell + is_shorter <= found[other, 3] >> 10
                other += step
        is_site[row] = is_best


def _bands_of(nominations: Integers, bounds: Positions, gaps: int) -> Cells:
    nominations.sort()
    bands = np.empty((len(nominations) * 5 // 4 + 16, 5), np.int32)
    if (count := _list_bands(nominations, bounds, gaps, bands)) > len(bands):
        _list_bands(nominations, bounds, gaps, bands := np.empty((count, 5), np.int32))
    return bands[:count]


def sites_among(
    laid: LaidSearches, nominations: Integers, text: Codes, bounds: Positions, capacity: int
) -> Located:
    """Return the sites in a padded text. This sorts the nominations."""
    edits, mismatches, gaps = laid.limits
    bands = _bands_of(nominations, read_only(bounds), gaps)
    planes = 1 if mismatches == gaps == edits else gaps + 1
    length, widest = int(laid.bounds[-1] - laid.bounds[-2]), 2 * (gaps + BLOCK)
    width = widest + 2 * gaps + 1
    sizes = length + 1, length + width, 1, 2 * planes * width
    scratch = _BandScratch(*(aligned_zeros(size * _LANES, np.int32) for size in sizes))
    accepts = ((1 << np.arange(16)) @ laid.matches)[CODE_OF_BITS]
    accepts = np.append(accepts, accepts | _IS_PROTECTED).astype(np.int32)
    group = min(max(_CELLS_PER_CALL // (length * width * planes), _LANES), _BANDS_PER_CALL)
    buffer = np.empty((min(group, len(bands)) * widest, 4), np.int32)
    listed, count = [buffer[:0]], 0
    for first in range(0, len(bands), group):
        stop_if_asked()
        some = bands[first : first + group]
        size = _candidates(laid, accepts, text, some, planes, scratch, buffer)
        listed.append(buffer[:size].copy())
        if (count := count + size) > capacity:
            raise TooManyResultsError
    found, is_site = np.concatenate(listed), np.empty(count, bool)
    _mark_sites(found, gaps, is_site)
    ranks, firsts, lasts, cells = found.compress(is_site, axis=0).T.astype(np.int64)
    places = np.minimum(firsts, lasts), np.maximum(firsts, lasts) + 1
    return Located(laid.numbers[ranks], *places, cells >> 20, cells >> 10 & _FIELD).in_order()
