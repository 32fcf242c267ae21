"""The correlation of pairs at every lag, and their partial sums at one."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from gpuhyper.backends.kept_spectra import NO_SHELVES, Shelves
from gpuhyper.backends.protocol.correlate import LetterPairs
from gpuhyper.backends.protocol.strings import Strings
from gpuhyper.backends.spectra import SHORTEST_BLOCK, LagRows, lag_rows
from gpuhyper.core.alphabet import KIND_144THS, MISMATCH_KINDS, Codes
from gpuhyper.core.arrays import Integers, Reals, bounds_of, spans
from gpuhyper.core.encodings import Encoding
from gpuhyper.core.quaternions import times_conjugate
from gpuhyper.core.texts import Texts, strand_column
from gpuhyper.correlating.chance import chances_of, letter_moments, zscores_of
from gpuhyper.correlating.lags import every_overlap, lag_limits, lags_of, opposite, opposite_runs
from gpuhyper.correlating.narrow import is_narrow, narrow_curve
from gpuhyper.correlating.options import CorrelationOptions
from gpuhyper.correlating.tasks import room_for, tasks_for
from gpuhyper.execution.backend import Backend
from gpuhyper.model.correlation import PARTS, Correlation

Labels = tuple[str, str, str]  # x's name, y's name and the strand
Names = tuple[Sequence[str], Sequence[str]]  # of the xs and of the ys


def pair_rows(x_length: int, y_length: int, options: CorrelationOptions) -> LagRows:
    """Return the rows that cover one pair's lags.

    If they are cyclic, x is read from the first lag on, and the rows reach into a repeat of it.
    """
    lags = lags_of(x_length, y_length, options)
    start, high = (0, len(lags) + y_length - 1) if options.cyclic else (lags.start, x_length)
    if len(lags) <= SHORTEST_BLOCK:
        return LagRows(*np.array([[start], [0], [high], [len(lags)]]))
    return lag_rows(np.array([0]), np.array([high]), -start, np.array([len(lags)]), y_length)[0]


def whole_curve(
    backend: Backend,
    x: Codes,
    y: Codes,
    options: CorrelationOptions,
    parts: int = 4,
    shelves: Shelves = NO_SHELVES,
) -> Reals:
    """Return the correlation as [part, lag], in the whole numbers of the encoding."""
    if not len(x) or not len(y):
        return np.zeros((parts, 0))
    rows = pair_rows(len(x), room_for(len(y), shelves), options)
    if options.cyclic:
        x = np.resize(np.roll(x, -lags_of(len(x), len(y), options).start), rows.highs[0])
    ys = Strings(y, np.array([0, len(y)]))
    pair = LetterPairs(options.encoding.table, x, rows, ys, options.method, shelves)
    if options.max_lag is not None and len(rows.starts) == 1 and is_narrow(pair):
        return narrow_curve(backend, pair, parts)
    return backend.correlate.curves(pair, parts, backend.threads)


def pair_labels(names: Names, strands: str, counts: Integers) -> dict[str, Any]:
    """Return the first columns of a table that has so many rows for each x, y and strand."""
    shape = len(names[0]), len(names[1]), len(strands)
    xs, ys, signs = (
        numbers.ravel().astype(np.min_scalar_type(size)).repeat(counts)
        for numbers, size in zip(np.indices(shape), shape, strict=True)
    )
    return {
        "x": Texts.of(names[0], xs),
        "y": Texts.of(names[1], ys),
        "strand": strand_column(signs, strands),
    }


def whole_curves(
    backend: Backend,
    xs: Strings,
    ys: Strings,
    names: Names,
    options: CorrelationOptions,
    shelves: Shelves,
) -> Correlation:
    """Return the table of every lag of every pair. `ys` has each y on each of the strands."""
    firsts, counts = lag_limits(xs.lengths[:, None], ys.lengths, options)
    places = bounds_of(counts := counts.ravel())
    origins = places[:-1].reshape(firsts.shape) - firsts  # where each pair's lag 0 would lie
    sums = np.empty((4, places[-1]))
    for task in tasks_for(xs, ys, options, 1 << 62, 1 << 62, shelves):
        stretches, (records, first_lags) = task.pairs.stretches, task.owners.T
        starts = (origins[np.ix_(records, task.y_numbers)] + first_lags[:, None]).ravel()
        starts += stretches.firsts
        values = backend.correlate.curves(task.pairs, 4, backend.threads)
        if np.array_equal(np.append(starts, places[-1]), stretches.places):
            sums = values
        else:
            runs = pairwise(stretches.places.tolist())
            for start, (first, stop) in zip(starts.tolist(), runs, strict=True):
                sums[:, start : start + stop - first] = values[:, first:stop]
    columns = pair_labels(names, options.strands, counts)
    columns["lag"] = spans(firsts.ravel(), counts)
    zscores = curve_zscores(backend, xs, ys, sums[0], options) if options.by_zscore else {}
    parts = dict(zip(PARTS, options.encoding.products(sums), strict=True))
    return Correlation(columns | parts | zscores, backend.name)


def curve_zscores(
    backend: Backend, xs: Strings, ys: Strings, real: Reals, options: CorrelationOptions
) -> dict[str, Reals]:
    """Return the column for every lag of every pair, given the real parts in whole numbers."""
    x_numbers, y_numbers = np.indices((len(xs.lengths), len(ys.lengths))).reshape(2, -1)
    counts, overlaps = every_overlap(xs.lengths[x_numbers], ys.lengths[y_numbers], options)
    moments = letter_moments(backend, xs), letter_moments(backend, ys)
    chances = chances_of(*moments, x_numbers, y_numbers).repeat(counts, axis=1)
    return {"zscore": zscores_of(options.encoding.matches(real, overlaps), overlaps, *chances)}


def correlation_table(
    labels: Labels, lags: Any, parts: Any, backend: Backend, **more: Any
) -> Correlation:
    names = zip(("x", "y", "strand"), labels, strict=True)
    columns: dict[str, Any] = {name: Texts.repeated(text, len(lags)) for name, text in names}
    columns["lag"] = np.arange(lags.start, lags.stop) if isinstance(lags, range) else lags
    columns |= {name: parts[at] for at, name in enumerate(PARTS)}
    return Correlation(columns | more, backend.name)


def pair_values(encoding: Encoding) -> Integers:
    """Return the four parts, the match and the three mismatches of each pair of letters.

    The array is indexed as [value, 16 × x's letter + y's].
    """
    products = times_conjugate(encoding.table[:, None], encoding.table[None])
    return np.concatenate([products, KIND_144THS], axis=2).reshape(256, 8).T.copy()


def sums_at_lag(
    backend: Backend, xs: Strings, ys: Strings, names: Names, options: CorrelationOptions
) -> Correlation:
    """Return the table of each pair's partial sums along y. `ys` is as for `whole_curves`."""
    lag, cyclic, is_pair = options.lag or 0, options.cyclic, np.outer(xs.lengths, ys.lengths) > 0
    x_numbers, y_numbers = np.nonzero(is_pair)
    n, m = xs.lengths[x_numbers], ys.lengths[y_numbers]
    for pair in () if cyclic else np.flatnonzero((lag >= n) | (lag <= -m)):
        opposite(n[pair], m[pair], lag, cyclic)  # for its error
    lags = lag % n if cyclic else np.full(len(n), lag)
    _, runs = opposite_runs(xs.bounds, ys.bounds, x_numbers, y_numbers, lags, cyclic)
    in_x, in_y = (spans(starts, runs.lengths) for starts in runs[:2])
    keys = 16 * xs.codes[in_x] + ys.codes[in_y]
    sums = backend.correlate.running_sums(pair_values(options.encoding), keys)
    counts = m if cyclic else runs.lengths
    if len(counts) > 1:
        sums[:, counts[0] :] -= sums[:, np.cumsum(counts[:-1]) - 1].repeat(counts[1:], axis=1)
    all_counts = np.zeros(is_pair.size, np.int64)
    all_counts[is_pair.ravel()] = counts
    columns = pair_labels(names, options.strands, all_counts) | {"lag": np.full(len(keys), lag)}
    columns |= dict(zip(PARTS, options.encoding.products(sums[:4]), strict=True))
    columns["x_position"] = in_x - xs.bounds[x_numbers].repeat(counts)
    columns["y_position"] = in_y - ys.bounds[y_numbers].repeat(counts)
    columns |= dict(zip(MISMATCH_KINDS, sums[5:] / 144, strict=True))
    return Correlation(columns, backend.name)
