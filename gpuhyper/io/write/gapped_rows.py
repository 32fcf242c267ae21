"""The aligned letters of many pairs are spelled at once, from their CIGARs."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from gpuhyper.core.alphabet import ASCII, Codes
from gpuhyper.core.arrays import Integers, Positions, bounds_of, runs_of, spans
from gpuhyper.core.texts import Texts
from gpuhyper.io.write.text_columns import sizes_of
from gpuhyper.model.alignment_pair import GAP, SPANS, widths_of
from gpuhyper.model.alignment_rows import Aligned, AlignmentRows
from gpuhyper.model.alignment_text import LINE_COLUMNS
from gpuhyper.model.pieces import DELETION, INSERTION

_COLUMNS_AT_A_TIME = 1 << 18
_HEADING_COLUMNS = 50  # what a pair counts for, besides its letters


class GappedRows(NamedTuple):
    """The pairs' letters lie end to end, with ``-`` for gaps."""

    target: Codes
    query: Codes
    bounds: Positions


def _steps(cigars: Texts) -> Codes:
    """Return the operation of each column."""
    text = cigars.pool[spans(cigars.bounds[cigars.index], sizes_of(cigars))]
    ends = np.flatnonzero(text > ord("9"))
    sizes, runs = np.diff(ends, prepend=-1) - 1, np.zeros(len(ends), np.int64)
    for place in range(sizes.max(initial=0), 0, -1):
        digits = text.take(ends - place, mode="clip") - ord("0")
        runs = 10 * runs + np.where(place <= sizes, digits, 0)
    return text[ends].repeat(runs)


def gapped_rows(rows: AlignmentRows) -> GappedRows:
    columns = rows.columns
    target_start, target_end, query_start, query_end = (columns[name] for name in SPANS)
    x = rows.targets.stretches(rows.target_numbers, target_start, target_end)
    y = rows.queries.stretches(rows.query_numbers, query_start, query_end, rows.is_minus)
    steps = _steps(columns["cigar"])
    target, query = np.full((2, len(steps)), GAP, np.uint8)
    target[steps != INSERTION], query[steps != DELETION] = ASCII.take(x), ASCII.take(y)
    return GappedRows(target, query, bounds_of(widths_of(columns)))


def wrapped(starts: Positions, widths: Integers) -> tuple[Positions, Integers, Integers]:
    """Return where each line of some rows starts, its size, and each row's number of lines."""
    counts = -(-widths // LINE_COLUMNS)
    offsets = LINE_COLUMNS * spans(np.zeros_like(counts), counts)
    sizes = np.minimum(widths.repeat(counts) - offsets, LINE_COLUMNS)
    return starts.repeat(counts) + offsets, sizes, counts


def in_small_batches(
    results: Iterable[Aligned], has_whole_queries: bool = False
) -> Iterator[Aligned]:
    """Cut batches, so that the arrays of their letters stay in the processor's cache."""
    for result in results:
        if not isinstance(result, AlignmentRows):
            yield result
            continue
        if has_whole_queries:
            letters = result.queries.lengths[result.query_numbers]
        elif result.rules.score_only:
            letters = np.zeros(len(result), np.int64)
        else:
            letters = widths_of(result.columns)
        parts = np.cumsum(letters + _HEADING_COLUMNS) // _COLUMNS_AT_A_TIME
        yield from map(result.only, runs_of(parts))
