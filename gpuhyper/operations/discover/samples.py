"""A sample is some of the sequences and their controls, in memory, less what has been erased."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from gpuhyper.core.alphabet import CODE_BITS, COMPLEMENT, MASKED, Codes
from gpuhyper.core.arrays import Integers, Positions, Reals, counts_between, spans
from gpuhyper.enriching.sets import SequenceSet
from gpuhyper.enriching.shuffles import shuffle_into, shuffle_seeds
from gpuhyper.enriching.statistics import log_likelihood_ratios
from gpuhyper.enriching.words import BLANK, spaced, spaced_starts

# A base adds 1 to its own quarter of a word, and a blank adds nothing. A searched sample has
# too few sequences to overflow one.
_QUARTERS = np.array([1, 1 << 16, 1 << 32, 1 << 48, 0], np.uint64)
_OPPOSITES = np.array([*COMPLEMENT[:4], BLANK], np.uint8)

_MOST_CHANCE_SHARE = 0.003  # of the sequences


class Bar(NamedTuple):
    """What a motif's sites in the sequences have to exceed."""

    fold: float  # times what the controls predict
    chance_sites: int = 0  # which are added to that


# Real DNA has hundreds of words a little more often than its shuffles do, so a motif passes only
# above the first bar. Of the many rare words, some are always in excess by chance, and crowd out a
# weak, common motif, which the second bar ranks above them.
SHARP_BAR, WEAK_BAR = Bar(1.5), Bar(1.25, 4)
SOFT_BAR = Bar(WEAK_BAR.fold)  # for the threshold of a softened candidate


@lru_cache(8)
def _raised_counts(controls: int, fold: float, chance_share: float) -> Integers:
    """Return what each count of controls with a site becomes, if sites are that much commoner."""
    without = np.linspace(1, 0, controls + 1) ** fold - chance_share
    return np.rint(controls * (1 - without.clip(0))).astype(np.int64)


def on_strands(bases: Integers, strands: int) -> Integers:
    """Add the other strand's bases to some counts, if it is searched."""
    return bases + bases[..., COMPLEMENT[:4]] * (strands - 1)


class Shuffler(NamedTuple):
    random: np.random.Generator
    is_compiled: bool


@dataclass(frozen=True, eq=False)
class Sample:
    """The sequences come first, and then their controls, each with blank margins."""

    letters: Codes
    lengths: Integers
    keys: Integers  # of the sequences, which keep them when they move to another sample
    margin: int

    @classmethod
    def of(
        cls, sequences: SequenceSet, controls: SequenceSet | None, margin: int, skip_masked: bool
    ) -> "Sample":
        sides = [sequences] if controls is None else [sequences, controls]
        each = chain.from_iterable(side.each() for side in sides)
        letters = spaced(each, margin, CODE_BITS | MASKED * skip_masked)
        return cls(
            letters, np.concatenate([side.lengths for side in sides]), sequences.starts, margin
        )

    @property
    def sequences(self) -> int:
        return len(self.keys)

    @property
    def controls(self) -> int:
        return len(self.lengths) - self.sequences

    @property
    def sides(self) -> tuple[slice, slice]:
        """The rows of the sequences, and those of the controls."""
        return slice(0, self.sequences), slice(self.sequences, len(self.lengths))

    @cached_property
    def starts(self) -> Positions:
        return spaced_starts(self.lengths, self.margin)

    @cached_property
    def plain_letters(self) -> Codes:
        """The letters with each blank as a base, for which the kernels are faster."""
        return self.letters & 3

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

    def bases(self, strands: int) -> Integers:
        """Count the bases of all the sequences on the strands searched, and one more of each."""
        return on_strands(self.compositions.sum(axis=0), strands) + 1

    @cached_property
    def length_ratio(self) -> float:
        """A sequence's mean count of bases over a control's, but at least 1."""
        own, theirs = (int(np.count_nonzero(self.spaced_rows(side) < BLANK)) for side in self.sides)
        return max(own * self.controls / (max(theirs, 1) * self.sequences), 1)

    def at_control_length(self, found: Integers) -> Integers:
        """Return how many sequences would have a site if they were no longer than the controls."""
        share_without = (1 - found / self.sequences) ** (1 / self.length_ratio)
        return np.rint(self.sequences * (1 - share_without)).astype(np.int64)

    def evidence(self, found: Integers, control_found: Integers, bar: Bar) -> Reals:
        """Weigh the evidence that so many rows with a site differ by more than the bar."""
        chance_share = min(bar.chance_sites / self.sequences, _MOST_CHANCE_SHARE)
        fold = bar.fold * self.length_ratio
        raised = _raised_counts(self.controls, fold, chance_share).take(control_found)
        return log_likelihood_ratios(found, self.sequences, raised, self.controls)

    def with_shuffles(self, copies: int, shuffler: Shuffler) -> "Sample":
        """Return the same sequences, with new shuffles of what is left of them as the controls."""
        lengths = np.tile(self.lengths[: self.sequences], 1 + copies)
        own = self.starts[self.sequences]
        letters = np.full(spaced_starts(lengths, self.margin)[-1], BLANK, np.uint8)
        letters[:own] = self.letters[:own]
        sample = replace(self, letters=letters, lengths=lengths)
        sample._shuffle(np.arange(self.sequences), shuffler)
        return sample

    def _shuffle(self, rows: Integers, shuffler: Shuffler) -> None:
        """Shuffle these sequences into their controls, which lie as [copy, sequence]."""
        targets = self.starts[self.sequences : -1].reshape(-1, self.sequences)[:, rows]
        seeds = shuffle_seeds(shuffler.random, *targets.shape)
        columns = np.broadcast_arrays(self.starts[rows], targets, self.lengths[rows], seeds)
        tasks = np.stack(columns, axis=2).reshape(-1, len(columns))
        shuffle_into(self.letters, self.letters, tasks, shuffler.is_compiled)

    def with_first_controls(self, count: int) -> "Sample":
        if count >= self.controls:
            return self
        rows = self.sequences + count
        return replace(self, letters=self.letters[: self.starts[rows]], lengths=self.lengths[:rows])

    def spaced_rows(self, rows: slice) -> Codes:
        """Return the letters of some rows, each with the margin that follows it."""
        return self.letters[self.starts[rows.start] : self.starts[rows.stop]]

    def of_the_controls(self) -> "Sample":
        """Return a sample whose sequences are these controls."""
        letters = self.letters[self.starts[self.sequences] - self.margin :]
        return Sample(
            letters, self.lengths[self.sequences :], np.arange(self.controls), self.margin
        )

    def erased(self, starts: Positions, width: int, shuffler: Shuffler | None) -> "Sample":
        """Blank out some sites. Shuffles are made anew, or they would keep the erased letters."""
        letters = self.letters.copy()
        letters[spans(starts, np.full(len(starts), width))] = BLANK
        sample = replace(self, letters=letters)
        if shuffler and len(starts):
            sample._shuffle(np.unique(self.starts.searchsorted(starts, "right")) - 1, shuffler)
        return sample

    @cached_property
    def _both_strands(self) -> Codes:
        """The sequences and then their reverse complements, with room for any frame at the end."""
        own = self.letters[: self.starts[self.sequences]]
        return np.concatenate([own, _OPPOSITES.take(own)[::-1], own[: self.margin].repeat(8)])

    def frames(
        self, starts: Positions, is_minus: NDArray[np.bool_], width: int, reach: int
    ) -> Codes:
        """Return the letters in and beside some sites, as [site, column] on each one's strand."""
        rows = self.starts.searchsorted(starts, "right")[:, None]
        places = starts[:, None] + np.arange(-reach, width + reach)
        # What is beyond a row reads as the blank before or after it.
        letters = self.letters.take(places.clip(self.starts[rows - 1] - 1, self.starts[rows] - 1))
        letters[is_minus] = _OPPOSITES.take(letters[is_minus, ::-1])
        return letters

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
