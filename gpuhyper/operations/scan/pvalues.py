"""The exact distribution of each motif's whole-number scores gives its p-values."""

import sys
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gpuhyper.backends.reference.scan import add_column, shortfall_chances
from gpuhyper.core.arrays import Integers, Positions, Reals
from gpuhyper.execution.backend import Backend
from gpuhyper.execution.choice import Request
from gpuhyper.jit import why_no_compiler

Chances = Callable[[Integers, Reals, int], Reals]  # a back end's `shortfall_chances`

NEGLIGIBLE = 1e-305  # just above the subnormal numbers, which are slow
ROUNDING = 1 + 1e-12  # a p-value within this factor of a threshold meets it

# Sums this far below the others add at most about this share to any p-value.
_HOPELESS = 1e-25
_TRIM_FROM_WIDTH = 105
_GUESSED_BELOW = 0.01  # a higher p-value lies nearer the mean than the guess
_COMPILED_FROM_MOTIFS = 600


class Tail(NamedTuple):
    """chances[n] is the chance of a sum of at least lowest + n. The last is 0."""

    lowest: int
    chances: Reals

    def first_within(self, pvalue: float) -> int:
        """Return the lowest sum with at most this p-value, allowing for the rounding of floats."""
        return self.lowest + int(np.count_nonzero(self.chances > pvalue * ROUNDING))

    def starting_at(self, lowest: int) -> "Tail":
        skipped = min(max(lowest - self.lowest, 0), len(self.chances) - 1)
        return Tail(self.lowest + skipped, self.chances[skipped:].copy()) if skipped else self


def tails_of(
    columns: Integers,
    bounds: Positions,
    backgrounds: Reals,
    pvalues: Sequence[float | None],
    chances: Chances = shortfall_chances,
) -> Iterator[Tail]:
    """Yield each motif's tail down to beyond its p-value, or all of it where that is None.

    The motifs' `columns` lie end to end, and the bases' order is A, T, G, C.
    """
    tops, firsts = columns.max(axis=1), bounds[:-1]
    shortfalls = np.ascontiguousarray(tops[:, None] - columns)
    shares = np.repeat(backgrounds, np.diff(bounds), axis=0)
    means = np.einsum("cb,cb->c", shortfalls, shares)
    variances = np.einsum("cb,cb->c", (shortfalls - means[:, None]) ** 2, shares)
    mean, variance, top, spread = (
        np.add.reduceat(values, firsts) for values in (means, variances, tops, shortfalls.max(1))
    )
    guesses = np.maximum(mean - 2.5 * variance**0.5, 0).astype(np.int64).tolist()
    for motif, (first, stop) in enumerate(pairwise(bounds.tolist())):
        arguments = chances, shortfalls[first:stop], backgrounds[motif], int(top[motif])
        if (pvalue := pvalues[motif]) is not None and pvalue < _GUESSED_BELOW:
            tail = _tail_within(*arguments, guesses[motif])
            if tail.chances[0] > 2 * pvalue:
                yield tail
                continue
        tail = _tail_within(*arguments, int(spread[motif]))
        tail.chances[0] = 1
        yield tail


def _tail_within(
    chances: Chances, shortfalls: Integers, background: Reals, top: int, limit: int
) -> Tail:
    """Return the chances of the sums from `top` down to `top` - `limit`."""
    masses = chances(shortfalls[:_TRIM_FROM_WIDTH], background, limit)
    for column, steps in enumerate(shortfalls[_TRIM_FROM_WIDTH:].tolist(), _TRIM_FROM_WIDTH):
        masses = add_column(masses, steps, background.tolist(), limit)
        if column % 8 == 5:
            unused = int((masses > NEGLIGIBLE).argmax())
            masses = masses[unused : len(masses) - int((masses[::-1] > _HOPELESS).argmax())]
            top, limit = top - unused, limit - unused
    totals = np.zeros(len(masses) + 1)
    np.add.accumulate(masses, out=totals[1:])
    if totals[-1] > 1:
        np.minimum(totals, 1, out=totals)
    return Tail(top - len(masses) + 1, totals[::-1])


def chances_for(request: Request, motifs: int) -> Chances:
    """Return the compiled `shortfall_chances` where it repays its loading, and else NumPy's."""
    least = _COMPILED_FROM_MOTIFS // (10 if "numba" in sys.modules else 1)
    if request.backend == "reference" or motifs < least or why_no_compiler():
        return shortfall_chances
    return Backend("cpu").scan.shortfall_chances
