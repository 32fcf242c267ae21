"""Align any list of pairs, a chunk at a time: by their fronts, together, or one by one."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuhyper.aligning.options import AlignmentOptions
from gpuhyper.aligning.pair import align_pair
from gpuhyper.aligning.routes import JobShape, Route, suits
from gpuhyper.aligning.similar import close_pairs
from gpuhyper.aligning.sizing import POINT_CELLS, chunk_numbers, takes_any_chunk
from gpuhyper.backends.protocol.align import AlignedPairs, Pairs
from gpuhyper.core.alphabet import reverse_complement
from gpuhyper.core.arrays import Integers, runs_of
from gpuhyper.core.errors import ShortOfMemoryError
from gpuhyper.core.progress import counting, portion
from gpuhyper.execution.backend import Backend
from gpuhyper.execution.pipeline import Pipeline
from gpuhyper.model.alignment_batch import AlignmentBatch, AlignmentRules
from gpuhyper.model.pieces import piece_columns
from gpuhyper.model.records import PairList

_SHORT_CHUNK = 2000  # pairs; with fewer, a chunk's own cost would show if they were close
_PROBES = 3
_ALL = slice(None)

Aligned = tuple[AlignmentBatch, Integers | slice]  # and which of the pairs it has


def pairs_pipeline(
    lists: Iterable[PairList], count: int, options: AlignmentOptions, backend: Backend
) -> Pipeline[AlignmentBatch]:
    """Return the job of aligning `count` pairs, which come in one or more lists."""

    def chunks_of(pairs: PairList) -> list[PairList]:
        sizes = backend, options.rules, pairs.target_lengths, pairs.query_lengths
        numbers = chunk_numbers(*sizes, 1.0)
        if len(pairs) > _PROBES and numbers[-1] * _SHORT_CHUNK > len(pairs):
            numbers = chunk_numbers(*sizes, _share_of_time(options, backend, pairs))
        return [pairs[run] for run in runs_of(numbers)] or [pairs]

    chunks = (chunk for pairs in lists for chunk in chunks_of(pairs))
    worker = partial(_one_by_one, may_be_close=True) if count == 1 else align_chunk
    return Pipeline(chunks, partial(worker, options), backend.workers_for(count))


def _share_of_time(options: AlignmentOptions, backend: Backend, pairs: PairList) -> float:
    """Try a few pairs, and return the share of their matrices' time that they took."""
    some = pairs[np.linspace(0, len(pairs) - 1, _PROBES).astype(int)]
    n, m = some.target_lengths, some.query_lengths
    if not suits(Route.FRONTS, options.rules, backend, n, m, JobShape.LIST).all():
        return 1
    if takes_any_chunk(backend):
        return 0
    letters, is_minus = _letters(options, some)
    with counting(lambda _: None):
        found = close_pairs(backend.unchecked, options.rules, letters, len(is_minus))
    return POINT_CELLS * found.points / int(n @ m) if found and len(found.rows) == _PROBES else 1


def align_chunk(options: AlignmentOptions, backend: Backend, pairs: PairList) -> AlignmentBatch:
    """The worker: align a chunk of pairs, each on the strand that it names or else the better."""
    batches, done, rows = [], [], np.arange(len(pairs))
    for route, align in ((Route.FRONTS, _by_fronts), (Route.TOGETHER, _together)):
        lengths = pairs.target_lengths[rows], pairs.query_lengths[rows]
        is_suited = suits(route, options.rules, backend, *lengths, JobShape.LIST)
        tried = rows[np.broadcast_to(is_suited, len(rows))]
        if len(tried) and (found := align(options, backend, pairs[tried])):
            batches.append(found[0])
            done.append(tried[found[1]])
            rows = np.setdiff1d(rows, done[-1], assume_unique=True)
    if len(rows) or not batches:
        batches.append(_one_by_one(options, backend, pairs[rows]))
    if len(batches) == 1:
        return batches[0]
    return AlignmentBatch.joined(batches).only(np.argsort(np.concatenate([*done, rows])))


def _one_by_one(
    options: AlignmentOptions, backend: Backend, pairs: PairList, may_be_close: bool = False
) -> AlignmentBatch:
    results = []
    for number in range(len(pairs)):
        strands = options.strands if pairs.is_minus is None else "+-"[int(pairs.is_minus[number])]
        x, y = pairs.records(number)
        results.append(align_pair(backend, x.codes, y.codes, options, strands, may_be_close))
    return AlignmentBatch.of(options.rules, backend.name, pairs, results)


def _letters(options: AlignmentOptions, pairs: PairList) -> tuple[Pairs, NDArray[np.bool_]]:
    """Return the pairs' letters on one strand after the other, and which those are."""
    strands = [np.full(len(pairs), strand == "-") for strand in options.strands]
    is_minus = np.array(strands if pairs.is_minus is None else [pairs.is_minus])
    x_codes, x_starts = pairs.targets.letters(pairs.target_numbers)
    y_codes, y_starts = pairs.queries.letters(pairs.query_numbers)
    y_starts = np.where(is_minus, 2 * len(y_codes) - y_starts - pairs.query_lengths, y_starts)
    if is_minus.any():
        y_codes = np.append(y_codes, reverse_complement(y_codes))
    columns = x_starts, pairs.target_lengths, pairs.query_lengths
    x_starts, n, m = (np.tile(column, len(is_minus)) for column in columns)
    return Pairs(x_codes, x_starts, n, y_codes, y_starts.ravel(), m), is_minus


def _batch(
    rules: AlignmentRules, backend: Backend, pairs: PairList, found: AlignedPairs, rows: Any
) -> AlignmentBatch:
    if rules.score_only:
        return AlignmentBatch.of_scores(rules, backend.name, pairs, found.scores[rows])
    scores, *path, certain, kinds = (column[rows] for column in found[:-1])
    measures = found.cigars[rows], kinds.T, certain
    pieces = piece_columns(rules.shown(scores), path, measures, pairs.query_lengths, pairs.is_minus)
    firsts = np.arange(len(pairs) + 1)
    return AlignmentBatch(rules, backend.name, pairs, pieces.score, firsts, pieces)


def _by_fronts(options: AlignmentOptions, backend: Backend, pairs: PairList) -> Aligned | None:
    letters, is_minus = _letters(options, pairs)
    if not (found := close_pairs(backend, options.rules, letters, len(is_minus))):
        return None
    rows = found.rows % len(pairs)
    close = pairs[rows].on_strands(is_minus.ravel()[found.rows])
    return _batch(options.rules, backend, close, found.aligned, _ALL), rows


def _together(options: AlignmentOptions, backend: Backend, pairs: PairList) -> Aligned | None:
    rules, module, (letters, is_minus) = options.rules, backend.align, _letters(options, pairs)
    # Neighbours share a register, so they should be alike in both lengths.
    keys = letters.y_lengths.astype(np.uint16), (10 * np.log(letters.x_lengths)).astype(np.int16)
    order = np.lexsort(keys)
    lanes, places = letters.only(order), np.argsort(order).reshape(is_minus.shape)
    try:
        with portion(int(lanes.cells.sum())):
            task = rules.scores, lanes, rules.mode
            found = None if rules.score_only else module.align_pairs(*task)
            scores = found.scores if found else module.pair_scores(*task)
    except ShortOfMemoryError as error:
        if not (cpu := backend.stand_in(error)):
            return None
        return replace(align_chunk(options, cpu, pairs), backend=backend.name), _ALL
    better = scores[places].argmax(axis=0), np.arange(len(pairs))
    pairs, places = pairs.on_strands(is_minus[better]), places[better]
    if found is None:
        return AlignmentBatch.of_scores(rules, backend.name, pairs, scores[places]), _ALL
    return _batch(rules, backend, pairs, found, places), _ALL
