"""The exact distribution of a motif's whole-number scores."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpuhyper.backends.protocol import Integers

_NEGLIGIBLE = 1e-305  # just above the subnormal numbers, which are slow
_TRIM_FROM_WIDTH = 100


class Tail(NamedTuple):
    """chances[n] is the chance of a sum of at least lowest + n. The last is 0."""

    lowest: int
    chances: NDArray[np.float64]

    def first_within(self, pvalue: float) -> int:
        """The lowest sum with at most this p-value, allowing for the rounding of floats."""
        return self.lowest + int(np.count_nonzero(self.chances > pvalue * (1 + 1e-12)))

    def starting_at(self, lowest: int) -> "Tail":
        skipped = min(max(lowest - self.lowest, 0), len(self.chances) - 1)
        return Tail(self.lowest + skipped, self.chances[skipped:].copy())


def tail_of(columns: Integers, background: NDArray[np.float64]) -> Tail:
    """`columns` and `background` are both in the order A, T, G, C."""
    floors = columns.min(axis=1)
    lowest = int(floors.sum())
    steps = columns - floors[:, None]
    shares = background.tolist()
    masses = np.ones(1)
    # Narrow columns first keep the array short for longer.
    for number, column in enumerate(sorted(steps.tolist(), key=max)):
        grown = np.zeros(len(masses) + max(column))
        weighted = {share: masses * share for share in set(shares)}
        for step, share in zip(column, shares, strict=True):
            grown[step : step + len(masses)] += weighted[share]
        masses = grown
        if number >= _TRIM_FROM_WIDTH:
            masses[masses < _NEGLIGIBLE] = 0
            held = masses > 0
            first, unused = int(held.argmax()), int(held[::-1].argmax())
            masses, lowest = masses[first : len(masses) - unused], lowest + first
    chances = np.append(np.minimum(np.cumsum(masses[::-1])[::-1], 1), 0)
    chances[0] = 1
    return Tail(lowest, chances)
