"""The matches that letters drawn from two sequences' compositions would have."""

from typing import Any

import numpy as np

from gpuhyper.backends.protocol.correlate import Runs
from gpuhyper.backends.protocol.strings import Strings
from gpuhyper.core.alphabet import TWELFTHS
from gpuhyper.core.arrays import Integers, Reals
from gpuhyper.execution.backend import Backend

_PAIRS_AT_A_TIME = 1 << 10  # whose moments stay in the cache

_OWN_MOMENTS = np.zeros((256, 20), np.int64)  # of each letter opposite itself
_OWN_MOMENTS[::17, :4] = 12 * TWELFTHS
_OWN_MOMENTS[::17, 4:] = (TWELFTHS[:, :, None] * TWELFTHS[:, None]).reshape(16, 16)


def letter_moments(backend: Backend, strings: Strings, wanted: Integers | None = None) -> Reals:
    """Return for each sequence its mean quaternion, and 16 mean products of two parts.

    Those that are not among the `wanted` are skipped, and get zeros.
    """
    starts, lengths = strings.bounds[:-1].copy(), strings.lengths
    if wanted is not None:
        lengths *= np.bincount(wanted, minlength=len(lengths)) > 0
    runs = Runs(starts, starts, lengths)
    sums = backend.correlate.pair_sums(_OWN_MOMENTS, strings.codes, strings.codes, runs)
    return sums / (144 * np.maximum(lengths, 1)[:, None])


def profile_moments(profile: Reals) -> Reals:
    """Return the same 20 moments for a profile."""
    return np.append(profile.sum(axis=0), profile.T @ profile) / max(len(profile), 1)


def chances_of(x: Reals, y: Reals, xs: Integers, ys: Integers) -> Reals:
    """Return the chance of a match and its variance, for these pairs of rows of moments."""
    found = np.empty((2, len(xs)))
    for at in range(0, len(xs), _PAIRS_AT_A_TIME):
        part = slice(at, at + _PAIRS_AT_A_TIME)
        products = x.take(xs[part], axis=0) * y.take(ys[part], axis=0)
        chance = products[:, :4].sum(axis=1)
        found[:, part] = chance, products[:, 4:].sum(axis=1) - chance**2
    return found


def usable_variance(chance: Reals, variance: Reals) -> Reals:
    """Replace a variance of 0 by infinity, so that where nothing varies no lag stands out."""
    return np.where(variance > 1e-14 * chance**2, variance, np.inf)


def zscores_of(matches: Reals, overlaps: Integers, chance: Reals, variance: Reals) -> Reals:
    spread = np.sqrt(overlaps * usable_variance(chance, variance))
    return (matches - overlaps * chance) / spread + 0.0


def strong_zscore(lags: Any) -> Any:
    """Return the z-score that the highest of so many lags seldom passes by chance."""
    return np.sqrt(2 * np.log(lags)) + 1.5
