"""Real-valued quaternions are correlated here, and the back ends agree only to rounding."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from gpuhyper.backends.protocol.correlate import Profile
from gpuhyper.backends.spectra import NO_PEAK
from gpuhyper.backends.standard_scores import HEIGHT_OF_A_DEVIATION
from gpuhyper.core.alphabet import MISMATCH_KINDS, spelled_codes
from gpuhyper.core.arrays import Integers, Reals, as_profile, bounds_of, is_profile, runs_of, spans
from gpuhyper.core.encodings import letter_quaternions
from gpuhyper.core.errors import InputError, UsageError
from gpuhyper.core.foreign_arrays import in_numpy, is_on_device, is_tensor
from gpuhyper.core.quaternions import profile_on_host, profile_on_strand, times_conjugate
from gpuhyper.correlating.chance import chances_of, zscores_of
from gpuhyper.correlating.curves import Names, correlation_table, pair_labels, pair_rows
from gpuhyper.correlating.lags import every_overlap, lag_limits, lags_of, opposite, opposite_runs
from gpuhyper.correlating.options import CorrelationOptions
from gpuhyper.correlating.peak_statistics import peak_columns
from gpuhyper.correlating.peaks import Peaks
from gpuhyper.correlating.profile_pairs import Curves, Profiles, profile_curves
from gpuhyper.execution.backend import Backend
from gpuhyper.io.inputs import as_sequences, one_word
from gpuhyper.model.correlation import PARTS, Correlation

_TIE = 1e-11  # heights that differ by less than this share of the largest possible are equal
_TERMS_AT_A_TIME = 1 << 14

Named = list[tuple[str, Profile]]


def _is_batch(source: Any) -> bool:
    is_array = isinstance(source, np.ndarray) or is_on_device(source) or is_tensor(source)
    return is_array and len(source.shape) == 3


def has_profiles(source: Any) -> bool:
    """Within a list or a mapping, the arrays of `encode` are letters, whose results are exact."""
    if not isinstance(source, Mapping | list | tuple):
        return is_profile(source) or _is_batch(source)
    members = source.values() if isinstance(source, Mapping) else source
    return any(
        is_tensor(member) or spelled_codes(in_numpy(member)) is None
        for member in members
        if type(member) is not str and is_profile(member)
    )


def named_profiles(source: Any, name: str, encoding: str) -> Named:
    """Return a profile, those of a batch, a list or a mapping, or the quaternions of letters."""
    if is_profile(source):
        return [(name, as_profile(source))]
    if not has_profiles(source):
        quaternions = letter_quaternions(encoding)
        return [(record.name, quaternions[record.codes]) for record in as_sequences(source, name)]
    if isinstance(source, Mapping):
        return [
            (one_word(key), profile)
            for key, member in source.items()
            for _, profile in named_profiles(member, name, encoding)
        ]
    if _is_batch(source) and (source := in_numpy(source)).shape[2] != 4:
        raise InputError(f"{name} has the shape {source.shape}; a batch's is (n, length, 4)")
    members = enumerate(source, 1)
    return [
        pair for at, member in members for pair in named_profiles(member, f"{name}{at}", encoding)
    ]


def _terms(x: Reals, y: Reals) -> Reals:
    """Return the four parts, the match and the three mismatches, as [term, position]."""
    kinds = [(x * y[:, np.arange(4) ^ kind]).sum(axis=1) for kind in range(4)]
    return np.vstack([times_conjugate(x, y).T, kinds])


class _ProfileJob(NamedTuple):
    backend: Backend
    xs: Profiles
    ys: Profiles  # each y on each of the strands
    names: Names
    options: CorrelationOptions

    def _zscores(self, curves: Curves, real: Reals) -> Reals:
        n, m = self.xs.lengths[curves.xs], self.ys.lengths[curves.ys]
        counts, overlaps = every_overlap(n, m, self.options)
        chances = chances_of(self.xs.moments, self.ys.moments, curves.xs, curves.ys)
        return zscores_of(real, overlaps, *chances.repeat(counts, axis=1))

    def every_lag(self) -> Correlation:
        backend, xs, ys, names, options = self
        firsts, counts = (c.ravel() for c in lag_limits(xs.lengths[:, None], ys.lengths, options))
        places = bounds_of(counts)
        parts = (*PARTS, "zscore") if options.by_zscore else PARTS
        values = np.empty((len(parts), places[-1]))
        for curves in profile_curves(backend, xs, ys, options):
            at = spans(places[curves.xs * len(ys.lengths) + curves.ys], curves.counts)
            values[:4, at] = curves.sums
            if options.by_zscore:
                values[4, at] = self._zscores(curves, curves.sums[0])
        columns = pair_labels(names, options.strands, counts) | {"lag": spans(firsts, counts)}
        return Correlation(columns | dict(zip(parts, values, strict=True)), backend.name)

    def _highest(self, curves: Curves, count: int) -> Peaks:
        units = _TIE * self.xs.norms(curves.xs) * self.ys.norms(curves.ys)
        units = np.where(units > 0, units, 1).repeat(curves.counts)
        heights = np.rint(curves.sums[0] / units)
        if self.options.by_zscore:
            heights = np.rint(self._zscores(curves, heights * units) * HEIGHT_OF_A_DEVIATION)
        width = int(curves.counts.max())
        is_lag = np.arange(width) < curves.counts[:, None]
        table = np.full(is_lag.shape, NO_PEAK)
        table[is_lag] = heights
        rank = -min(count, width)
        pairs, steps = np.argwhere(is_lag & (table >= np.partition(table, rank)[:, rank, None])).T
        lags = curves.first_lags[pairs] + steps
        return Peaks(curves.xs[pairs], curves.ys[pairs], lags, table[pairs, steps]).highest(count)

    def _sums_at(self, peaks: Peaks) -> Reals:
        xs, ys, cyclic = self.xs, self.ys, self.options.cyclic
        turns, runs = opposite_runs(xs.bounds, ys.bounds, *peaks[:3], cyclic)
        sums = np.zeros((8, len(runs.lengths)))
        for part in runs_of(runs.lengths.cumsum() // _TERMS_AT_A_TIME):
            x_starts, y_starts, lengths = runs.only(part)
            terms = _terms(xs.values[spans(x_starts, lengths)], ys.values[spans(y_starts, lengths)])
            sums[:, part] = np.add.reduceat(terms, bounds_of(lengths)[:-1], axis=1)
        if len(runs.lengths) > len(turns):
            sums = np.add.reduceat(sums, bounds_of(turns)[:-1], axis=1)
        return sums

    def _matches_at(self, i: Integers, j: Integers) -> Reals:
        return (self.xs.values[i] * self.ys.values[j]).sum(axis=1)

    def peaks(self, count: int) -> Correlation:
        backend, xs, ys, names, options = self
        found = [self._highest(each, count) for each in profile_curves(backend, xs, ys, options)]
        peaks = Peaks.join(found).highest(count, len(options.strands))
        sums, chances = self._sums_at(peaks), chances_of(xs.moments, ys.moments, peaks.xs, peaks.ys)
        columns = peak_columns((xs, ys), names, peaks, options, sums, chances, self._matches_at)
        return Correlation(columns, backend.name)

    def partial_sums(self, lag: int) -> Correlation:
        backend, xs, ys, names, options = self
        positions, sums = [np.zeros((2, 0), np.int64)], [np.zeros((8, 0))]
        for x_number, y_number in np.ndindex(len(xs.lengths), len(ys.lengths)):
            x, y = xs.profile(x_number), ys.profile(y_number)
            in_x, in_y = opposite(len(x), len(y), lag, options.cyclic)
            positions.append(np.array([in_x, in_y]))
            sums.append(np.cumsum(_terms(x[in_x], y[in_y]), axis=1))
        counts, totals = np.array([part.shape[1] for part in sums[1:]], np.int64), np.hstack(sums)
        columns = pair_labels(names, options.strands, counts) | {"lag": np.full(counts.sum(), lag)}
        titles = *PARTS, "x_position", "y_position", *MISMATCH_KINDS
        values = *totals[:4], *np.hstack(positions), *totals[5:]
        return Correlation(columns | dict(zip(titles, values, strict=True)), backend.name)


def _one_curve(backend: Backend, xs: Named, ys: Named, options: CorrelationOptions) -> Correlation:
    """Return every lag of one pair on one strand. For CuPy arrays it stays on their GPU."""
    ((x_name, x),), ((y_name, y),), strand = xs, ys, options.strands
    sums = np.zeros((4, 0))
    if lags := lags_of(len(x), len(y), options):
        rows = pair_rows(len(x), len(y), options)
        sums = backend.correlate.profile_curve(x, rows, y, strand, options.method, backend.threads)
    return correlation_table((x_name, y_name, strand), lags, sums, backend)


def correlate_profiles(
    backend: Backend, xs: Named, ys: Named, options: CorrelationOptions
) -> Correlation:
    needs_bases = options.peaks or options.lag is not None or options.by_zscore
    if options.encoding_name != "hypercomplex" and (options.strand != "+" or needs_bases):
        raise UsageError(
            "strands, mismatches and z-scores of a profile need the hypercomplex encoding"
        )
    is_whole = not needs_bases and options.max_lag is None
    if is_whole and len(xs) == len(ys) == len(options.strands) == 1:
        return _one_curve(backend, xs, ys, options)
    x_side = [profile_on_host(x) for _, x in xs]
    y_side = [profile_on_strand(profile_on_host(y), s) for _, y in ys for s in options.strands]
    names = [name for name, _ in xs], [name for name, _ in ys]
    job = _ProfileJob(backend, Profiles.of(x_side), Profiles.of(y_side), names, options)
    if options.peaks:
        return job.peaks(options.peaks)
    return job.every_lag() if options.lag is None else job.partial_sums(options.lag)
