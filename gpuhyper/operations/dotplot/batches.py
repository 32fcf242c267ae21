"""Many short records are compared side by side, so that the time follows the cells."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpuhyper.core.arrays import Integers, Positions, bounds_of
from gpuhyper.core.texts import Texts, strand_column
from gpuhyper.model.table import Table
from gpuhyper.operations.dotplot.chance import Composition, Rectangles, diagonal_columns
from gpuhyper.operations.dotplot.runs import dots_of
from gpuhyper.operations.dotplot.sides import Side
from gpuhyper.operations.dotplot.tables import COLUMNS, VIEWS, Columns, Pair, empty_columns

# A batch's rows are sorted, so all are held; repeats give far more than chance does.
MOST_CELLS = {"dots": 1 << 25, "diagonals": 1 << 25, "segments": 1 << 29}
EXPECTED_ROWS = 1 << 19
# For a GPU, each batch costs the host more than its cells cost the device.
BATCH_FACTOR = {"cuda": 2, "cpu": 1, "reference": 1}
# Of records against themselves, so that little of the other half is done.
FEWEST_BANDS = {"cuda": 1, "cpu": 8, "reference": 8}


def batches_of(
    x: Side, y: Side, cells: int, is_half: bool, bands: int
) -> Iterator[tuple[range, ...]]:
    """Yield several xs with all their ys, or one x with some, in the order of the rows."""
    first, count = 0, len(y.names)
    x_bounds, y_bounds = (side.bounds + np.arange(len(side.bounds)) for side in (x, y))

    def stop_within(bounds: Positions, start: int, letters: int) -> int:
        return int(bounds.searchsorted(bounds[start] + letters, "right")) - 1

    while first < len(x.names) and count:
        low = first * is_half
        letters = cells // int(y_bounds[-1] - y_bounds[low])
        letters = min(letters, len(x) // bands + 1000) if bands > 1 else letters
        if (stop := stop_within(x_bounds, first, letters)) > first:
            yield range(first, stop), range(low, count)
            first = stop
            continue
        while low < count:
            letters = cells // int(x_bounds[first + 1] - x_bounds[first])
            high = max(stop_within(y_bounds, low, letters), low + 1)
            yield range(first, first + 1), range(low, high)
            low = high
        first += 1


class SpacedRecords(NamedTuple):
    """Some records as one, with a skipped letter before and after each."""

    side: Side
    numbers: range  # among all the records
    names: list[str]
    starts: Positions
    lengths: Integers

    @classmethod
    def of(cls, side: Side, records: range) -> "SpacedRecords":
        bounds = side.bounds[records.start : records.stop + 1]
        letters, places = slice(bounds[0], bounds[-1]), bounds - bounds[0]
        codes = np.insert(side.codes[letters], places, 0)
        skipped = np.zeros(places[-1], bool) if side.skipped is None else side.skipped[letters]
        skipped = np.insert(skipped, places, True)
        spaced = Side([""], codes, np.array([0, len(codes)]), side.profile, skipped)
        names, starts = side.names[records.start : records.stop], bounds_of(np.diff(bounds) + 1) + 1
        return cls(spaced, records, names, starts[:-1], np.diff(bounds))

    def locate(self, places: Positions, strand: str = "+") -> tuple[Integers, Positions]:
        """Return the record at each place of a strand, and the place within that record."""
        if strand == "-":
            records, within = self.locate(len(self.side) - 1 - places)
            return records, self.lengths[records] - 1 - within
        records = self.starts.searchsorted(places, "right") - 1
        return records, places - self.starts[records]

    def letter_counts(self, letters: int, strand: str = "+") -> Integers:
        """Count the letters that are not skipped, as [record, letter]."""
        side = self.side.on_strand(strand)
        records, _ = self.locate(np.flatnonzero(~np.asarray(side.skipped)), strand)
        keys = letters * records + side.compared_codes()
        return np.bincount(keys, minlength=letters * len(self.names)).reshape(-1, letters)


def _rectangles(x: SpacedRecords, y: SpacedRecords, pair: Pair, numbers: Integers) -> Rectangles:
    """Set every run of windows in x against every one in y. `numbers` names each [x, y]."""
    (i, heights), (j, widths) = (side.runs(pair.comparison.window) for side in pair.sides)
    (xs, i), (ys, j) = x.locate(i), y.locate(j, pair.strand)
    return Rectangles.of(numbers[np.ix_(xs, ys)], (i, heights), (j, widths))


def _diagonals(x: SpacedRecords, y: SpacedRecords, pairs: list[Pair]) -> Columns:
    """Return each row's x, y and strand as numbers, and then the columns of the diagonals."""
    first = pairs[0].comparison
    labels = np.indices((len(x.names), len(y.names), len(pairs)))
    n, m = x.lengths[labels[0]] - first.window + 1, y.lengths[labels[1]] - first.window + 1
    has_windows = (n > 0) & (m > 0)
    counts = ((n + m - 1) * has_windows).ravel()
    lag_0_rows = bounds_of(counts)[:-1].reshape(m.shape) + m - 1
    dots, compositions = np.zeros(counts.sum(), np.int64), []
    x_counts = x.letter_counts(first.is_dot.shape[0])
    for sign, (backend, comparison, _, strand, _) in enumerate(pairs):
        y_counts = y.letter_counts(first.is_dot.shape[1], strand)
        compositions.append(Composition.of(comparison.is_dot, x_counts, y_counts))
        for i, j, _ in dots_of(backend, comparison):
            (xs, i), (ys, j) = x.locate(i), y.locate(j, strand)
            np.add.at(dots, lag_0_rows[xs, ys, sign] + i - j, 1)
    composition = Composition(*(np.dstack(c)[has_windows] for c in zip(*compositions, strict=True)))
    rectangles = None
    if x_counts.sum() + y_counts.sum() < x.lengths.sum() + y.lengths.sum():  # some are skipped
        numbers = (np.cumsum(has_windows) - 1).reshape(has_windows.shape)
        parts = (_rectangles(x, y, pair, numbers[..., sign]) for sign, pair in enumerate(pairs))
        rectangles = Rectangles(*map(np.concatenate, zip(*parts, strict=True)))
    rule = first.window, first.stringency
    values = diagonal_columns(rule, composition, n[has_windows], m[has_windows], dots, rectangles)
    return *labels.reshape(3, -1).repeat(counts, axis=1), *values


def _dots_or_segments(
    view: str, x: SpacedRecords, y: SpacedRecords, pairs: list[Pair], is_half: bool
) -> Columns:
    """Return each row's x, y and strand as numbers, and then the view's columns."""
    parts = (
        (np.full(len(columns[0]), sign), *columns)
        for sign, pair in enumerate(pairs)
        for columns in VIEWS[view](pair, lambda _: None)
    )
    empty = np.zeros(0, np.int64), *empty_columns(view)
    signs, *values = map(np.concatenate, zip(empty, *parts, strict=True))
    named = dict(zip(COLUMNS[view], values, strict=True))
    in_x, in_y = ([named[name] for name in named if name.startswith(s)] for s in ("x_", "y_"))
    (xs, i), (ys, j) = x.locate(in_x[0]), y.locate(in_y[0])
    for x_places, y_places in zip(in_x, in_y, strict=True):  # from their own records' starts
        x_places -= x.starts[xs]
        y_places -= y.starts[ys]
    order = np.lexsort((ys, xs))  # each pair's rows are in order already
    if is_half:  # each repeat once, and no main diagonal
        is_minus = np.array([pair.strand == "-" for pair in pairs])[signs]
        later = ys + y.numbers.start - xs - x.numbers.start
        order = order[np.where(later == 0, i < j + is_minus, later > 0)[order]]
    return [column[order] for column in (xs, ys, signs, *values)]


def batch_table(
    view: str, x: SpacedRecords, y: SpacedRecords, pairs: list[Pair], is_half: bool
) -> Table:
    """Return the rows that the records would give pair by pair. `pairs` has x and y by strand."""
    if view == "diagonals":
        xs, ys, signs, *values = _diagonals(x, y, pairs)
    else:
        xs, ys, signs, *values = _dots_or_segments(view, x, y, pairs, is_half)
    strands = strand_column(signs, "".join(pair.strand for pair in pairs))
    labels = {"x": Texts.of(x.names, xs), "y": Texts.of(y.names, ys), "strand": strands}
    return Table(labels | dict(zip(COLUMNS[view], values, strict=True)), pairs[0].backend.name)
