"""The exact distribution of a motif's whole-number scores."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpuhyper.core.arrays import Integers

_NEGLIGIBLE = 1e-305  # just above the subnormal numbers, which are slow
# Sums this far below the others add at most about this share to any p-value.
_HOPELESS = 1e-25
_TRIM_FROM_WIDTH = 100
_LISTED_COLUMNS = 5  # whose words are fewer than their sums


class Tail(NamedTuple):
    """chances[n] is the chance of a sum of at least lowest + n. The last is 0."""

    lowest: int
    chances: NDArray[np.float64]

    def first_within(self, pvalue: float) -> int:
        """Return the lowest sum with at most this p-value, allowing for the rounding of floats."""
        return self.lowest + int(np.count_nonzero(self.chances > pvalue * (1 + 1e-12)))

    def starting_at(self, lowest: int) -> "Tail":
        skipped = min(max(lowest - self.lowest, 0), len(self.chances) - 1)
        return Tail(self.lowest + skipped, self.chances[skipped:].copy())


def tail_of(columns: Integers, background: NDArray[np.float64], pvalue: float | None) -> Tail:
    """Return the tail down to beyond `pvalue`, or all of it. The bases' order is A, T, G, C."""
    tops = columns.max(axis=1)
    shortfalls, top = tops[:, None] - columns, int(tops.sum())
    if pvalue is not None:
        means = shortfalls @ background
        variance = ((shortfalls - means[:, None]) ** 2 @ background).sum()
        guess = max(int(means.sum() - 2.5 * variance**0.5), 0)
        tail = _tail_within(shortfalls, background, top, guess)
        if tail.chances[0] > 2 * pvalue:
            return tail
    tail = _tail_within(shortfalls, background, top, int(shortfalls.max(axis=1).sum()))
    tail.chances[0] = 1
    return tail


def _tail_within(
    shortfalls: Integers, background: NDArray[np.float64], top: int, limit: int
) -> Tail:
    """Return the chances of the sums from `top` down to `top` - `limit`."""
    words, chances = shortfalls[0], background
    for column in shortfalls[1:_LISTED_COLUMNS]:
        words = np.add.outer(words, column)
        chances = np.multiply.outer(chances, background)
    masses = np.bincount(words.ravel(), chances.ravel())[: limit + 1]
    shares = background.tolist()
    for number, steps in enumerate(shortfalls[_LISTED_COLUMNS:].tolist()):
        grown = np.zeros(len(masses) + max(steps))
        weighted = {share: masses * share for share in set(shares)}
        for step, share in zip(steps, shares, strict=True):
            grown[step : step + len(masses)] += weighted[share]
        masses = grown[: limit + 1]
        if number >= _TRIM_FROM_WIDTH and number % 8 == 0:
            unused = int((masses > _NEGLIGIBLE).argmax())
            masses = masses[unused : len(masses) - int((masses[::-1] > _HOPELESS).argmax())]
            top, limit = top - unused, limit - unused
    chances = np.zeros(len(masses) + 1)
    chances[:-1] = np.minimum(masses.cumsum(), 1)[::-1]
    return Tail(top - len(masses) + 1, chances)
