"""A correlation job correlates every x with every y."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import groupby, islice, starmap
from typing import NamedTuple, TypeVar

import numpy as np

from gpuhyper.backends.kept_spectra import NO_SHELVES, Shelf, Shelves
from gpuhyper.backends.protocol.strings import Strings
from gpuhyper.core.alphabet import CODE_BITS, on_strand
from gpuhyper.core.arrays import bounds_of, highest
from gpuhyper.core.checks import require_memory
from gpuhyper.correlating.curves import (
    Names,
    correlation_table,
    curve_zscores,
    sums_at_lag,
    whole_curve,
    whole_curves,
)
from gpuhyper.correlating.hidden import note_hidden_peak
from gpuhyper.correlating.lags import lags_of
from gpuhyper.correlating.options import CorrelationOptions, workload
from gpuhyper.correlating.peak_statistics import describe_peaks
from gpuhyper.correlating.peaks import Peaks, find_peaks
from gpuhyper.execution.backend import Backend
from gpuhyper.execution.choice import Request
from gpuhyper.execution.threads import ordered_map
from gpuhyper.io.sequences import Sequences, batches_of, guess_letters
from gpuhyper.model.batch import whole_records
from gpuhyper.model.correlation import Correlation
from gpuhyper.model.record import Record

LAGS_PER_BLOCK = {"cuda": 1 << 21, "cpu": 1 << 20, "reference": 1 << 16}

_MOST_BLOCKS = 4  # under way; a block's table takes 50 MB

_BATCH_LETTERS = 1 << 22

_PAIRS_PER_BATCH = 1 << 20

BYTES_PER_LAG = 160  # the spectra, the whole numbers and the table

FEWER_LAGS = "ask for the peaks only (--peaks)"

Turn = TypeVar("Turn")


class _PairBlock(NamedTuple):
    xs: list[Record]
    ys: range
    x_shelf: Shelf | None = None  # if other blocks have the same x


def pair_curves(
    backend: Backend,
    x: Record,
    y: Record,
    options: CorrelationOptions,
    shelves: Shelves = NO_SHELVES,
) -> Iterator[Correlation]:
    """Yield every lag of one pair, a strand at a time."""
    lags = lags_of(len(x), len(y), options)
    require_memory(len(lags) * BYTES_PER_LAG, f"{len(lags):,} lags", FEWER_LAGS)
    if len(options.strands) > 1:
        shelves = shelves._replace(x=shelves.x or Shelf())
    for strand in options.strands:
        pair, more = (x.codes, on_strand(y.codes, strand)), {}
        sums = whole_curve(backend, *pair, options, 4, shelves)
        if options.by_zscore:
            xs, ys = (Strings.of([codes]) for codes in pair)
            more = curve_zscores(backend, xs, ys, sums[0], options)
        parts = options.encoding.products(sums)
        yield correlation_table((x.name, y.name, strand), lags, parts, backend, **more)


class CorrelationJob:
    """A stream of xs, each of which is correlated with every y."""

    def __init__(
        self, xs: Sequences, ys: Sequences, options: CorrelationOptions, request: Request
    ) -> None:
        self._xs, self._ys, self._options = xs, list(ys), options
        letters, y_letters = guess_letters(xs), sum(map(len, self._ys))
        pairs = len(self._ys) * len(options.strands)
        self._y_names = [y.name for y in self._ys]
        self._y_shelf: Shelf | None = None
        self._is_first = True  # of the tables of peaks
        lags, y_length = pairs * letters + y_letters, y_letters / max(len(self._ys), 1)
        self.backend = request.choose(workload(pairs, lags, not options.peaks, y_length))

    @cached_property
    def _on_strands(self) -> Strings:
        """Return each y on each strand."""
        signs = self._options.strands
        return Strings.of([on_strand(y.codes, sign) for y in self._ys for sign in signs])

    def tables(self) -> Iterator[Correlation]:
        """Yield at least one batch, ordered by x, by y, and then by strand and lag or by height."""
        peak_tables = starmap(self._peak_table, self._in_turns(self._batches()))
        table = None
        for table in peak_tables if self._options.peaks else self._every_pair():
            yield table
        if table is None and self._options.peaks:
            yield self._peak_table(Strings.of([]), [])
        elif table is None:
            yield self._block_table(self.backend, _PairBlock([], range(0)))

    def _in_turns(self, xs: Iterable[Turn]) -> Iterator[Turn]:
        """Yield the xs or their batches. The ys' spectra are kept if there is a second."""
        head = list(islice(turns := iter(xs), 2))
        self._y_shelf = Shelf() if len(head) > 1 else None
        while head:
            yield head.pop(0)
        yield from turns

    def _blocks(self) -> Iterator[_PairBlock]:
        """Yield several xs with all the ys, or one x with some."""
        most = LAGS_PER_BLOCK[self.backend.name] // len(self._options.strands)
        y_lengths = np.array(list(map(len, self._ys)), np.int64) + 1
        held: list[Record] = []
        every_y = range(len(self._ys))
        lags, y_letters = 0, int(y_lengths.sum())
        for x in self._in_turns(self._xs) if self._ys else ():
            more = len(x) * len(self._ys) + y_letters
            if held and lags + more > most:
                yield _PairBlock(held, every_y)
                held, lags = [], 0
            if more <= most:
                held.append(x)
                lags += more
                continue
            bounds, first = bounds_of(y_lengths + len(x)), 0
            x_shelf = Shelf() if len(self._ys) > 1 else None
            while first < len(self._ys):
                stop = max(int(bounds.searchsorted(bounds[first] + most, "right")) - 1, first + 1)
                yield _PairBlock([x], range(first, stop), x_shelf)
                first = stop
        if held:
            yield _PairBlock(held, every_y)

    def _every_pair(self) -> Iterator[Correlation]:
        """Small blocks have a thread each, and the strands of a lone pair share all threads."""
        for is_lone, blocks in groupby(self._blocks(), lambda b: len(b.xs) * len(b.ys) == 1):
            if is_lone and self._options.lag is None:
                for (x,), (y,), x_shelf in blocks:
                    shelves = Shelves(x_shelf, self._y_shelf)
                    yield from pair_curves(self.backend, x, self._ys[y], self._options, shelves)
            else:
                workers = [self.backend] if is_lone else self.backend.workers()[:_MOST_BLOCKS]
                yield from ordered_map(self._block_table, blocks, workers)

    def _block_table(self, backend: Backend, block: _PairBlock) -> Correlation:
        options, strands = self._options, len(self._options.strands)
        xs = Strings.of([x.codes for x in block.xs])
        codes, bounds = self._on_strands
        bounds = bounds[block.ys.start * strands : block.ys.stop * strands + 1]
        ys = Strings(codes[bounds[0] : bounds[-1]], bounds - bounds[0])
        names = [x.name for x in block.xs], self._y_names[block.ys.start : block.ys.stop]
        if options.lag is not None:
            return sums_at_lag(backend, xs, ys, names, options)
        return whole_curves(backend, xs, ys, names, options, Shelves(block.x_shelf, self._y_shelf))

    def peaks_in(self, x: Record, y: Record, curves: Correlation) -> Correlation:
        """Return a pair's peaks, given its every lag on the job's strands."""
        options = self._options
        rows = highest(curves.real, options.peaks or 1)
        strands = rows * len(options.strands) // max(len(curves), 1)
        peaks = Peaks(0 * rows, strands, curves.lag[rows], 0 * rows)
        xs, ys = Strings.of([x.codes]), Strings.of([on_strand(y.codes, s) for s in options.strands])
        return self._described((xs, ys), ([x.name], [y.name]), peaks)

    def _described(self, sides: tuple[Strings, Strings], names: Names, peaks: Peaks) -> Correlation:
        """Return the peaks' table. The job's first may bring a note about a hidden peak."""
        table = describe_peaks(self.backend, *sides, names, peaks, self._options)
        if self._is_first:
            note_hidden_peak(self.backend, sides, names, peaks, table.zscore, self._options)
        self._is_first = False
        return table

    def _peak_table(self, xs: Strings, names: list[str]) -> Correlation:
        options, ys = self._options, self._on_strands
        peaks = find_peaks(self.backend, xs, ys, options.peaks or 1, options, self._y_shelf)
        return self._described((xs, ys), (names, self._y_names), peaks)

    def _batches(self) -> Iterator[tuple[Strings, list[str]]]:
        count = self._options.peaks or 1
        records = max(_PAIRS_PER_BATCH // (count * len(self._ys) + 1), 1)
        for batch in whole_records(batches_of(self._xs), _BATCH_LETTERS):
            codes = batch.codes & CODE_BITS
            for first in range(0, len(batch.names), records):
                xs = Strings(codes, batch.bounds[first : first + records + 1])
                yield xs, batch.names[first : first + records]
