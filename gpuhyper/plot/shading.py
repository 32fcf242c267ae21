"""The count of kept windows in each pixel of a dot plot becomes a shade."""

from typing import NamedTuple

import numpy as np

from gpuhyper.core.arrays import Integers, Reals

PALE = 0.4  # the darkest that scattered repeats get in a crowded picture

_CROWDED = 0.015  # the share of a picture that is inked when lines begin to be lost in it
_REACH = 6  # pixels each way along a diagonal


class Shades(NamedTuple):
    strength: Reals  # of each pixel, from 0 for white to 1
    is_crowded: bool


def _moved(values: Reals, across: int, down: int) -> Reals:
    """Return each pixel's neighbour at this offset, or 0 beyond the edge of the picture."""
    margin = max(abs(across), abs(down))
    padded = np.pad(values, margin)
    return padded[margin + across :, margin + down :][: len(values), : values.shape[1]]


def _line_density(shares: Reals, slope: float) -> Reals:
    """Return the density that most of the diagonal through each pixel reaches."""
    if abs(slope) > 1:
        return _line_density(shares.T, 1 / slope).T
    # A diagonal seldom meets the pixels' corners, so it is shared between neighbours.
    joined = shares + np.maximum(_moved(shares, 0, -1), _moved(shares, 0, 1))
    steps = [(step, round(step * slope)) for step in range(-_REACH, _REACH + 1)]
    along, *beside = (
        np.sort([_moved(joined, across, down + aside) for across, down in steps], axis=0)
        for aside in (0, -3, 3)
    )
    # A block of repeats is as dense beside the diagonal as on it.
    inner = np.maximum(along[_REACH // 2] - np.minimum(*(side[_REACH] for side in beside)), 0)
    # Lines get their ends back, and no more than was there, so that their gaps stay open.
    return np.minimum(np.max([_moved(inner, *step) for step in steps], axis=0), joined)


def shades_of(counts: Integers, pixel: tuple[float, float], strand: str) -> Shades:
    """Shade one strand's counts, in pixels of this many letters across and down.

    A pixel like most others is white, and one that an unbroken diagonal crosses is full. Where
    repeats crowd the picture they turn pale, and only what is dense along a diagonal stays dark.
    """
    typical = np.median(counts)
    excess, spread = np.maximum(counts - typical, 0), np.median(np.abs(counts - typical))
    shares = np.minimum(excess / max(min(pixel), 12 * spread, 2), 1)
    faintest = 0.6 * (excess > 0) * (spread == 0)  # a lone dot on white must show
    strength = np.clip(2 * shares, faintest, 1)
    if min(pixel) < 2 or strength.mean() < _CROWDED:
        return Shades(strength, False)
    slope = pixel[0] / pixel[1] * (1 if strand == "+" else -1)
    # Against a faint crowd, such as chance matches, a faint line is enough to stand out.
    crowd = np.percentile(shares[shares > 0], 90)
    lines = np.minimum(_line_density(shares, slope) / min(1.5 * crowd, 0.5), 1) ** 2
    scattered = PALE * np.clip(shares / min(2 * crowd, 1), faintest / 3, 1)
    return Shades(np.maximum(lines, scattered), True)
