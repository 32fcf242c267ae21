"""Correlations and transforms that are too large are done in parts, as `halves` does the rest."""

from typing import Any

import numpy as np

from gpuhyper.backends.cpu.peak_lists import pick_peaks
from gpuhyper.backends.cuda.halves import SMALLEST, Call, halves_of
from gpuhyper.backends.protocol.correlate import LetterPairs, PeakLists
from gpuhyper.backends.spectra import LagRows
from gpuhyper.backends.standard_scores import Chance
from gpuhyper.core.alphabet import Codes
from gpuhyper.core.arrays import Reals
from gpuhyper.core.quaternions import profile_on_strand

_FACTORS = 2, 3, 5, 7


def _curve_in_halves(curve: Call, rows: LagRows, y: Any) -> Reals | None:
    """Correlation is linear, so a long y's halves are correlated apart and added up."""
    if len(rows.starts) > 1:
        return np.hstack([curve(rows.part(some), y) for some in halves_of(len(rows.starts))])
    skipped = rows.stretches(np.array([len(y)])).firsts
    starts, (steps,) = rows.starts + skipped, rows.steps - skipped
    if max(steps, len(y)) <= SMALLEST:
        return None

    def part(shift: int, count: int, letters: Any) -> Reals:
        return curve(rows._replace(starts=starts + shift, steps=np.array([count])), letters)

    if steps > len(y):
        return np.hstack([part(0, steps // 2, y), part(steps // 2, steps - steps // 2, y)])
    half = len(y) // 2
    sums = part(half, steps, y[half:])
    if starts + steps - 1 + half > rows.lows:  # else the first half never reaches the record
        more = part(0, steps, y[:half])
        sums[:, steps - more.shape[1] :] += more
    return sums


def of_curves(curves: Call, pairs: LetterPairs, parts: int, threads: int) -> Any:
    rows, ys = pairs.rows, pairs.ys
    for shelf in filter(None, pairs.shelves):
        shelf.close()

    def curve(some: LagRows, *letters: Codes) -> Reals:
        return curves(pairs.part(some, *letters), parts, threads)

    if len(ys.lengths) == 1:
        return _curve_in_halves(curve, rows, ys.string(0))
    if len(rows.starts) > 1:
        halves = map(rows.part, halves_of(len(rows.starts)))
        return np.hstack([curve(half, *ys.each()) for half in halves])
    return np.hstack([curve(rows, *ys.chosen(some).each()) for some in halves_of(len(ys.lengths))])


def of_profile_curve(
    curve: Call, x: Any, rows: LagRows, y: Any, strand: str, method: str, threads: int
) -> Any:
    x = rows.repeated(x)
    return _curve_in_halves(
        lambda some, part: curve(*some.with_letters(x, len(part)), part, "+", method, threads),
        rows,
        profile_on_strand(y, strand),
    )


def of_peaks(
    curves: Call, _: Call, pairs: LetterPairs, count: int, chance: Chance | None
) -> PeakLists:
    """The host picks the peaks from the curves, which can come in any parts."""
    return pick_peaks(pairs, curves(pairs, 1, 1)[0], count, chance)


def _chirped(curve: Call, pairs: Any, sign: int) -> Any:
    """Transform by a correlation, which can be cut at any length: 2nk is n² + k² - (n - k)²."""
    size = len(pairs)
    chirp = np.exp(sign * 1j * np.pi * (np.arange(1 - size, size) ** 2 % (2 * size)) / size)
    x = pairs * chirp[size - 1 :, None]
    x[:, 1] = x[:, 1].conj()  # a quaternion's second half turns the other way
    y = np.column_stack([chirp, 0 * chirp]).view(float)
    row = LagRows(*np.array([[1 - size], [0], [size], [size]]))
    sums = np.ascontiguousarray(curve(x.view(float), row, y, "+", "fft", 1).T).view(complex)
    sums[:, 1] = sums[:, 1].conj()
    return sums * chirp[size - 1 :, None] / size**0.5


def of_transform(
    curve: Call, transform: Call, q: Reals, basis: Reals, inverse: bool, threads: int
) -> Reals | None:
    """Every second quaternion is transformed apart, or every third; the host joins the spectra."""
    if (size := len(q)) <= SMALLEST:
        return None
    pairs, sign = np.ascontiguousarray(q @ basis.T).view(complex), 1 if inverse else -1
    if not (parts := next((factor for factor in _FACTORS if size % factor == 0), 0)):
        return _chirped(curve, pairs, sign).view(float) @ basis
    joined = np.zeros_like(pairs)
    for first in range(parts):
        spectrum = transform(pairs[first::parts].copy().view(float), np.eye(4), inverse, threads)
        turns = np.exp(sign * 2j * np.pi * (first * np.arange(size) % size) / size)
        joined += np.tile(spectrum.view(complex), (parts, 1)) * turns[:, None]
    return joined.view(float) @ basis / parts**0.5
