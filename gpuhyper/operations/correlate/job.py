"""A correlation job correlates every x with every y."""

from collections.abc import Iterator

import numpy as np

from gpuhyper.backends.protocol import Strings
from gpuhyper.core.alphabet import CODE_BITS, on_strand
from gpuhyper.core.checks import require_memory
from gpuhyper.execution.choice import Request
from gpuhyper.io.sequences import Sequences, batches_of, guess_letters
from gpuhyper.model.batch import whole_records
from gpuhyper.model.correlation import Correlation
from gpuhyper.model.record import Record
from gpuhyper.operations.correlate.curves import (
    correlation_table,
    lags_of,
    sums_at_lag,
    whole_curve,
)
from gpuhyper.operations.correlate.options import CorrelationOptions, workload
from gpuhyper.operations.correlate.peaks import find_peaks
from gpuhyper.operations.correlate.reading import describe_peaks

_BATCH_LETTERS = 1 << 22

_PAIRS_PER_BATCH = 1 << 20

BYTES_PER_LAG = 160  # the spectra, the whole numbers and the table

FEWER_LAGS = "ask for the peaks only (--peaks)"


class CorrelationJob:
    """This job streams the xs, and correlates each with every y."""

    def __init__(
        self, xs: Sequences, ys: Sequences, options: CorrelationOptions, request: Request
    ) -> None:
        self._xs, self._ys, self._options = xs, list(ys), options
        letters, y_letters = guess_letters(xs), sum(map(len, self._ys))
        pairs = len(self._ys) * len(options.strands)
        self.backend = request.choose(workload(pairs, pairs * letters + y_letters))

    def tables(self) -> Iterator[Correlation]:
        """Yield at least one batch, ordered by x, by y, and then by strand and lag or by height."""
        tables = self._peaks() if self._options.peaks else self._every_pair()
        table = None
        for table in tables:
            yield table
        if table is None and self._options.peaks:
            yield self._describe(Strings.of([]), [])
        elif table is None:
            nothing = Record("", np.zeros(0, np.uint8))
            yield self._pair(nothing, nothing, "+")

    def _every_pair(self) -> Iterator[Correlation]:
        for x in self._xs:
            for y in self._ys:
                yield from (self._pair(x, y, strand) for strand in self._options.strands)

    def _pair(self, x: Record, y: Record, strand: str) -> Correlation:
        options = self._options
        labels = (x.name, y.name, strand)
        letters = on_strand(y.codes, strand)
        if options.lag is not None:
            return sums_at_lag(self.backend, labels, x.codes, letters, options.lag, options)
        lags = lags_of(len(x), len(y), options.cyclic)
        require_memory(len(lags) * BYTES_PER_LAG, f"{len(lags):,} lags", FEWER_LAGS)
        parts = options.encoding.products(whole_curve(self.backend, x.codes, letters, options))
        return correlation_table(labels, lags, parts, self.backend)

    def _describe(self, xs: Strings, names: list[str]) -> Correlation:
        options = self._options
        ys = [on_strand(y.codes, strand) for y in self._ys for strand in options.strands]
        peaks = find_peaks(self.backend, xs, ys, options.peaks or 1, options)
        labels = names, [y.name for y in self._ys]
        return describe_peaks(self.backend, xs, Strings.of(ys), labels, peaks, options)

    def _peaks(self) -> Iterator[Correlation]:
        count = self._options.peaks or 1
        records = max(_PAIRS_PER_BATCH // (count * len(self._ys) + 1), 1)
        for batch in whole_records(batches_of(self._xs), _BATCH_LETTERS):
            codes = batch.codes & CODE_BITS
            for first in range(0, len(batch.names), records):
                xs = Strings(codes, batch.bounds[first : first + records + 1])
                yield self._describe(xs, batch.names[first : first + records])
