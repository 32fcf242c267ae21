"""Work that is too large for the GPU's memory, or too long for one launch, is done in halves.

Each function takes a back end's function and its arguments, and gives that function's result from
smaller calls, or None if there are none.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from gpuhyper.backends.protocol.align import AlignedPairs, Block, Filled, Pairs
from gpuhyper.backends.protocol.dots import Comparison
from gpuhyper.backends.protocol.strings import Strings
from gpuhyper.core.alphabet import Codes
from gpuhyper.core.arrays import Integers, Positions, Reals
from gpuhyper.core.errors import TooManyResultsError
from gpuhyper.core.scores import Scores

Call = Callable[..., Any]

SMALLEST = 16  # letters or steps; a GPU that has no room for so few has none


def halves_of(count: int) -> list[Integers]:
    return np.array_split(np.arange(count), 2)


def _cut(block: Block, axis: int, at: int, edge: Integers | None) -> Block:
    """Return the block up to a row or a column, or after it if its edge there is given."""
    letters, cells = (slice(at), slice(at + 1)) if edge is None else (slice(at, None),) * 2
    if axis:
        left = block.left if edge is None else edge
        return block._replace(y=block.y[letters], top=block.top[:, cells], left=left)
    floors = None if block.floors is None else block.floors[letters]
    top = block.top if edge is None else edge
    return Block(block.x[letters], block.y, top, block.left[:, cells], floors)


def of_fill(
    fill: Call, scores: Scores, block: Block, row_cuts: Positions, column_cuts: Positions, _: int
) -> Filled | None:
    axis, cuts = int(len(block.y) > len(block.x)), [row_cuts, column_cuts]
    along = cuts[axis]
    if along[-1] <= SMALLEST:
        return None
    at = int(along[len(along) // 2] if len(along) > 2 else along[-1] // 2)
    cuts[axis] = np.append(along[along < at], at)
    first = fill(scores, _cut(block, axis, at, None), *cuts, 1)
    cuts[axis] = np.append(0, along[along > at] - at)
    second = fill(scores, _cut(block, axis, at, first[axis][-1]), *cuts, 1)
    is_a_cut = len(along) > 2
    edges = [
        np.concatenate([first[axis][: None if is_a_cut else -1], second[axis][1:]]),
        np.concatenate([first[1 - axis], second[1 - axis][..., 1:]], axis=2),
    ]
    maxima = first.maxima, second.maxima
    highest = np.concatenate(maxima, axis) if is_a_cut else np.maximum(*maxima)
    return Filled(edges[axis], edges[1 - axis], highest)


def of_moves(fill: Call, moves: Call, scores: Scores, block: Block, goal: int) -> Codes | None:
    axis = int(len(block.y) > len(block.x))
    if (at := max(len(block.x), len(block.y)) // 2) <= SMALLEST // 2:
        return None
    first = _cut(block, axis, at, None)
    edges = fill(scores, first, np.array([0, len(first.x)]), np.array([0, len(first.y)]), 1)
    parts = first, _cut(block, axis, at, edges[axis][-1])
    return np.concatenate([np.asarray(moves(scores, part, goal)) for part in parts], axis)


def of_bands(in_bands: Call, most_rows: int, *rest: Any) -> Any:
    return in_bands(most_rows // 2, *rest) if most_rows > SMALLEST else None


def of_batch(
    alone: Call, batch_scores: Call, scores: Scores, xs: Strings, ys: Strings, mode: str
) -> Integers:
    if len(ys.lengths) > 1:
        parts = map(ys.chosen, halves_of(len(ys.lengths)))
        return np.vstack([batch_scores(scores, xs, part, mode) for part in parts])
    if len(xs.lengths) > 1:
        parts = map(xs.chosen, halves_of(len(xs.lengths)))
        return np.hstack([batch_scores(scores, part, ys, mode) for part in parts])
    return np.array([[alone(scores, xs.string(0), ys.string(0), mode)]])


def of_pairs(align: Call, scores: Scores, pairs: Pairs, mode: str) -> Any:
    if len(pairs.x_lengths) == 1:
        return None
    parts = [align(scores, pairs.only(rows), mode) for rows in halves_of(len(pairs.x_lengths))]
    return AlignedPairs.joined(parts) if isinstance(parts[0], AlignedPairs) else np.hstack(parts)


def of_running_sums(running_sums: Call, values: Integers, keys: Codes) -> Integers | None:
    if len(keys) <= SMALLEST:
        return None
    first, second = (running_sums(values, part) for part in np.array_split(keys, 2))
    return np.hstack([first, second + first[:, -1:]])


def of_products(products: Call, x: Any, y: Any, divisor: float) -> Reals | None:
    if max(len(x), len(y)) <= SMALLEST:
        return None
    if len(x) > len(y):
        return np.vstack([products(part, y, divisor) for part in np.array_split(x, 2)])
    return np.hstack([products(x, part, divisor) for part in np.array_split(y, 2)])


def _of_comparison(whole: Comparison) -> list[tuple[Comparison, int, int]]:
    """Return two halves, each with the row and the column at which it starts."""
    is_across = len(whole.y) > len(whole.x)
    name, reach = "y" if is_across else "x", whole.window - 1
    letters, fits = getattr(whole, name), getattr(whole, f"{name}_fits")
    if (at := (len(letters) - reach) // 2) <= SMALLEST // 2:
        return []
    return [
        (
            whole._replace(**{name: letters[part], f"{name}_fits": fits[part]}),
            part.start * (not is_across),
            part.start * is_across,
        )
        for part in (slice(0, at + reach), slice(at, None))
    ]


def of_tally(tally: Call, whole: Comparison, x_bins: Integers, y_bins: Integers, size: int) -> Any:
    counts, parts = np.zeros(size, np.int64), _of_comparison(whole)
    for part, i, j in parts:
        xs = x_bins[i : i + len(part.x) - part.window + 1]
        ys = y_bins[j : j + len(part.y) - part.window + 1]
        low, high = xs.min() + ys.min(), min(xs.max() + ys.max() + 1, size)
        counts[low:high] += tally(part, xs - xs.min(), ys - ys.min(), high - low)
    return counts if parts else None


def of_runs(runs: Call, whole: Comparison, lags: range, capacity: int) -> Integers | None:
    found = []
    for part, i, j in _of_comparison(whole):
        some = range(
            max(lags.start - i + j, part.lags.start), min(lags.stop - i + j, part.lags.stop)
        )
        room = min(capacity, len(some) * min(len(part.x), len(part.y)))
        found.append(runs(part, some, room) + np.array([i, i - j, 0]))
    if sum(map(len, found)) > capacity:
        raise TooManyResultsError
    return np.vstack(found) if found else None
