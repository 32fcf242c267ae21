"""The curves of many profiles against many, with all those of about one length in each call."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gpuhyper.backends.spectra import lag_rows
from gpuhyper.core.arrays import Integers, Positions, Reals, bounds_of, runs_of, spans
from gpuhyper.correlating.chance import profile_moments
from gpuhyper.correlating.lags import lag_limits
from gpuhyper.correlating.options import CorrelationOptions
from gpuhyper.correlating.tasks import length_bins, wrapped_places
from gpuhyper.execution.backend import Backend

LAGS_PER_CALL = 1 << 20


class Profiles(NamedTuple):
    """Profiles that are laid end to end."""

    values: Reals
    bounds: Positions
    moments: Reals  # of each profile

    @classmethod
    def of(cls, profiles: Sequence[Reals]) -> "Profiles":
        values = np.concatenate([np.zeros((0, 4)), *profiles])
        moments = np.array([*map(profile_moments, profiles)]).reshape(-1, 20)
        return cls(values, bounds_of([*map(len, profiles)]), moments)

    @property
    def lengths(self) -> Positions:
        return np.diff(self.bounds)

    def norms(self, numbers: Integers) -> Reals:
        """Return these profiles' Euclidean norms, from the means of the four parts' squares."""
        return np.sqrt(self.moments[numbers, 4::5].sum(axis=1) * self.lengths[numbers])

    def profile(self, number: int) -> Reals:
        return self.values[self.bounds[number] : self.bounds[number + 1]]


class Curves(NamedTuple):
    """Some pairs, each with its lags in order."""

    xs: Integers
    ys: Integers
    first_lags: Integers
    counts: Integers
    sums: Reals  # [part, each lag of each pair]

    def swapped(self) -> "Curves":
        """Return y against x, which is the conjugate at the opposite lag."""
        sums = self.sums[:, ::-1] * np.array([[1], [-1], [-1], [-1]]) + 0.0
        lasts = self.first_lags + self.counts - 1
        return Curves(self.ys[::-1], self.xs[::-1], -lasts[::-1], self.counts[::-1], sums)


def _against_one(
    backend: Backend, xs: Profiles, some: Integers, y: Reals, options: CorrelationOptions
) -> tuple[Integers, Integers, Reals]:
    starts, lengths = xs.bounds[some], xs.lengths[some]
    firsts, counts = lag_limits(lengths, len(y), options)
    if options.cyclic:
        sizes, before = counts + len(y) - 1, 0 * firsts
        places = wrapped_places(starts, lengths, firsts, sizes)
    else:
        sizes, before, places = lengths, -firsts, spans(starts, lengths)
    bounds = bounds_of(sizes)
    rows, _ = lag_rows(bounds[:-1], bounds[1:], before, counts, len(y))
    given = xs.values.take(places, axis=0), rows, y, "+", options.method, backend.threads
    return firsts, counts, backend.correlate.profile_curve(*given)


def profile_curves(
    backend: Backend, xs: Profiles, ys: Profiles, options: CorrelationOptions
) -> Iterator[Curves]:
    """Yield every pair that has any lags, in no set order. A call takes one of the fewer side."""
    if len(xs.bounds) < len(ys.bounds) and len(ys.bounds) > 3 and not options.cyclic:
        yield from map(Curves.swapped, profile_curves(backend, ys, xs, options))
        return
    lengths = xs.lengths
    for number in np.flatnonzero(ys.lengths).tolist():
        y = ys.profile(number)
        for alike in length_bins((lengths + len(y)) * (lengths > 0), 3):
            for part in runs_of((lengths[alike] + len(y)).cumsum() // LAGS_PER_CALL):
                some = alike[part]
                yield Curves(some, 0 * some + number, *_against_one(backend, xs, some, y, options))
