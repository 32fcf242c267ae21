"""A sample is some of the sequences and their controls, in memory, less what has been erased."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from gpuhyper.core.alphabet import CODE_BITS, COMPLEMENT, MASKED, Codes
from gpuhyper.core.arrays import Integers, Positions, Reals, counts_between, spans
from gpuhyper.enriching.sets import SequenceSet
from gpuhyper.enriching.shuffles import shuffle_into, shuffle_seeds
from gpuhyper.enriching.statistics import log_likelihood_ratios
from gpuhyper.enriching.words import BLANK, spaced, spaced_starts

# Real DNA has hundreds of words a little more often than its shuffles do. A motif has to be so many
# times as common in the sequences as in the controls.
LEAST_FOLD = 1.5
# The search aims lower, or it would keep only a weak motif's few best sites, and learn too little.
_SEARCHED_FOLD = 1.25
# Of the many rare words, some are always in excess by chance, and none has sites enough for the
# test. So the search allows every candidate this many sites more than the controls would give it.
_CHANCE_SITES, _MOST_CHANCE_SHARE = 4, 0.01

# A base adds 1 to its own quarter of a word, and a blank adds nothing. A searched sample has
# too few sequences to overflow one.
_QUARTERS = np.array([1, 1 << 16, 1 << 32, 1 << 48, 0], np.uint64)
_OPPOSITES = np.array([*COMPLEMENT[:4], BLANK], np.uint8)


@dataclass(frozen=True, eq=False)
class Sample:
    """The sequences come first, and then their controls, each with blank margins."""

    letters: Codes
    lengths: Integers
    sequences: int
    margin: int

    @classmethod
    def of(
        cls, sequences: SequenceSet, controls: SequenceSet | None, margin: int, skip_masked: bool
    ) -> "Sample":
        sides = [sequences] if controls is None else [sequences, controls]
        each = chain.from_iterable(side.each() for side in sides)
        letters = spaced(each, margin, CODE_BITS | MASKED * skip_masked)
        return cls(
            letters, np.concatenate([side.lengths for side in sides]), sequences.size, margin
        )

    @property
    def controls(self) -> int:
        return len(self.lengths) - self.sequences

    @property
    def sides(self) -> tuple[slice, slice]:
        """The rows of the sequences, and those of the controls."""
        return slice(self.sequences), slice(self.sequences, None)

    @cached_property
    def starts(self) -> Positions:
        return spaced_starts(self.lengths, self.margin)

    @cached_property
    def runs(self) -> tuple[Positions, Positions, Positions]:
        """The start, the end and the row of each run of bases."""
        edges = np.flatnonzero(np.diff(self.letters < BLANK)) + 1
        return edges[::2], edges[1::2], self.starts.searchsorted(edges[::2], "right") - 1

    @cached_property
    def compositions(self) -> Integers:
        """The bases of each of the sequences, as [sequence, base]."""
        bounds = self.starts[: self.sequences + 1]
        own = self.letters[: bounds[-1]]
        return np.column_stack([counts_between(own == base, bounds) for base in range(4)])

    def _share_at(self, fold: float, control_found: Any) -> Any:
        """Return the share of rows with a site, at so many times the controls' sites."""
        own, theirs = (self.lengths[side].mean() for side in self.sides)  # unmatched, they differ
        return 1 - (1 - control_found / self.controls) ** (fold * max(own / theirs, 1))

    def is_enriched(self, found: int, control_found: int) -> bool:
        """Say whether so many rows with a site differ by over `LEAST_FOLD`."""
        return bool(found / self.sequences > self._share_at(LEAST_FOLD, control_found))

    @cached_property
    def _raised_counts(self) -> Integers:
        """For each count of controls with a site, the count that a candidate has to beat."""
        shares = self._share_at(_SEARCHED_FOLD, np.arange(self.controls + 1))
        shares += min(_CHANCE_SITES / self.sequences, _MOST_CHANCE_SHARE)
        return np.rint(self.controls * shares.clip(max=1)).astype(np.int64)

    def separations(self, found: Integers, control_found: Integers) -> Reals:
        """Weigh the evidence that so many rows with a site are in excess of the controls'."""
        raised = self._raised_counts.take(control_found)
        return log_likelihood_ratios(found, self.sequences, raised, self.controls)

    def with_shuffles(
        self, copies: int, random: np.random.Generator, is_compiled: bool
    ) -> "Sample":
        """Return the same sequences, with new shuffles of what is left of them as the controls."""
        lengths = np.tile(self.lengths[: self.sequences], 1 + copies)
        starts, own = spaced_starts(lengths, self.margin), self.starts[self.sequences]
        letters = np.full(starts[-1], BLANK, np.uint8)
        letters[:own] = self.letters[:own]
        sources, seeds = starts[: self.sequences], shuffle_seeds(random, self.sequences, copies)
        tasks = np.tile(sources, copies), starts[self.sequences : -1], lengths[self.sequences :]
        shuffle_into(letters, self.letters, np.column_stack([*tasks, seeds.ravel()]), is_compiled)
        return replace(self, letters=letters, lengths=lengths)

    def with_first_controls(self, count: int) -> "Sample":
        if count >= self.controls:
            return self
        rows = self.sequences + count
        return replace(self, letters=self.letters[: self.starts[rows]], lengths=self.lengths[:rows])

    def of_the_controls(self) -> "Sample":
        """Return a sample whose sequences are these controls."""
        letters = self.letters[self.starts[self.sequences] - self.margin :]
        return Sample(letters, self.lengths[self.sequences :], self.controls, self.margin)

    def erased(self, starts: Positions, width: int) -> "Sample":
        letters = self.letters.copy()
        letters[spans(starts, np.full(len(starts), width))] = BLANK
        return replace(self, letters=letters)

    @cached_property
    def _both_strands(self) -> Codes:
        """The sequences and then their reverse complements, with room for any frame at the end."""
        own = self.letters[: self.starts[self.sequences]]
        return np.concatenate([own, _OPPOSITES[own[::-1]], own[: self.margin].repeat(8)])

    def frames(self, starts: Positions, is_minus: NDArray[np.bool_], width: int) -> Codes:
        """Return the letters in and beside some sites, as [site, column] on each one's strand."""
        letters = self.letters[starts[:, None] + np.arange(-self.margin, width + self.margin)]
        return np.where(is_minus[:, None], _OPPOSITES[letters[:, ::-1]], letters)

    def framed_counts(
        self, starts: Positions, is_minus: NDArray[np.bool_], sites: Integers, widths: Integers
    ) -> Integers:
        """Count the bases in and beside the sites of some motifs, as [motif, column, base].

        The motifs have so many `sites` each, which come in that order, and lie in the sequences.
        The columns begin a margin before a site, as it reads on its strand.
        """
        frames, both = widths + 2 * self.margin, self._both_strands
        turned = 2 * self.starts[self.sequences] - starts - widths.repeat(sites)
        firsts = np.where(is_minus, turned, starts) - self.margin
        words = _QUARTERS.take(sliding_window_view(both, frames.max())[firsts])
        sums = np.zeros((len(sites), frames.max()), np.uint64)
        sums[sites > 0] = np.add.reduceat(words, (sites.cumsum() - sites)[sites > 0])
        sums[np.arange(frames.max()) >= frames[:, None]] = 0
        return (sums[..., None] >> np.arange(0, 64, 16, dtype=np.uint64) & 0xFFFF).astype(np.int64)
