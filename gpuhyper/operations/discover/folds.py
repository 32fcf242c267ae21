"""The sample that is searched and the one that is held back, as they change during a search."""

from collections.abc import Sequence

import numpy as np

from gpuhyper.operations.discover.samples import Sample, Shuffler
from gpuhyper.operations.discover.sites import SiteSearch, Weights

# Of the shuffles. Few do while the motifs are strong, and more then tell a weak one from chance.
_LETTERS_FOR_STRONG, _LETTERS_FOR_WEAK = 140_000, 400_000
_LETTERS_FOR_TEST = 250_000
_MOST_SHUFFLES = 10  # of each sequence


def _shuffles_for(sample: Sample, letters: int) -> int:
    """Return how many shuffles of each sequence make so many letters."""
    return min(-(-letters // int(sample.lengths[: sample.sequences].sum())), _MOST_SHUFFLES)


def rotated(searched: Sample, held_back: Sample) -> list[Sample]:
    """Put the rows held back in front of those searched, and hold as many of the last ones back."""
    margin, blanks = searched.margin, searched.letters[: searched.margin]
    letters, lengths = [], []  # each as [side, sample]
    for held, own in zip(held_back.sides, searched.sides, strict=True):
        sizes = np.append(held_back.lengths[held], searched.lengths[own])
        lengths.append(np.split(sizes, [own.stop - own.start]))
        rows = np.append(held_back.spaced_rows(held), searched.spaced_rows(own))
        letters.append(np.split(rows, [(lengths[-1][0] + margin).sum()]))
    keys = np.split(np.append(held_back.keys, searched.keys), [searched.sequences])
    return [
        Sample(np.concatenate([blanks, *rows]), np.concatenate(sizes), some, margin)
        for rows, sizes, some in zip(
            zip(*letters, strict=True), zip(*lengths, strict=True), keys, strict=True
        )
    ]


class Folds:
    """The first of the `samples` is searched, and the last is tested. They may be the same."""

    def __init__(
        self, samples: Sequence[Sample], search: SiteSearch, random: np.random.Generator
    ) -> None:
        self.samples, self._search = list(samples), search
        self.holds_back, self._are_shuffled = len(samples) > 1, not samples[0].controls
        self._shuffler = Shuffler(random, search.backend.is_compiled)
        self._add_shuffles(_LETTERS_FOR_STRONG)

    def _add_shuffles(self, searched_letters: int) -> None:
        if self._are_shuffled:
            sizes = zip(self.samples, (searched_letters, _LETTERS_FOR_TEST), strict=False)
            self.samples = [
                sample.with_shuffles(_shuffles_for(sample, letters), self._shuffler)
                for sample, letters in sizes
            ]

    def _without_shuffles(self, sample: Sample) -> Sample:
        return sample.with_first_controls(0) if self._are_shuffled else sample

    def with_few_shuffles(self, sample: Sample) -> Sample:
        count = _shuffles_for(sample, _LETTERS_FOR_STRONG) * sample.sequences
        return sample.with_first_controls(count) if self._are_shuffled else sample

    def without_motifs(self) -> Sample:
        """Return a new shuffle of the searched sequences, with shuffles of it as the controls."""
        sample = self.samples[0]
        shuffle = sample.with_shuffles(1, self._shuffler).of_the_controls()
        return shuffle.with_shuffles(max(sample.controls // sample.sequences, 1), self._shuffler)

    def erase(self, matrices: Sequence[Weights], threshold: int) -> None:
        """Blank out the sites of some matrices, which have one width."""
        shuffler = self._shuffler if self._are_shuffled else None
        for number, sample in enumerate(self.samples):
            starts = self._search.every(self._without_shuffles(sample), matrices, threshold)
            self.samples[number] = sample.erased(starts, len(matrices[0]), shuffler)

    def rotate(self) -> None:
        """Hold other rows back, and go on with the many shuffles that weak motifs need."""
        if self.holds_back:
            self.samples = rotated(*map(self._without_shuffles, self.samples))
        self._add_shuffles(_LETTERS_FOR_WEAK)
