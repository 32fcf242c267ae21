"""Find motifs one after another: seed, refine, test on what was held back, and erase the sites."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from gpuhyper.enriching.statistics import SIGNIFICANT
from gpuhyper.operations.discover.redundancy import is_given_by
from gpuhyper.operations.discover.refining import CandidateMotif, Refiner, Widths
from gpuhyper.operations.discover.samples import Sample, Shuffler
from gpuhyper.operations.discover.seeds import seed_words
from gpuhyper.operations.discover.sites import SiteSearch
from gpuhyper.operations.discover.trials import Trial, trial_of

FAILURES = 3  # in a row, which end the search

# Of the shuffles. Few do while the motifs are strong, and more then tell a weak one from chance.
_LETTERS_FOR_STRONG, _LETTERS_FOR_WEAK = 140_000, 400_000
_LETTERS_FOR_TEST = 250_000
_MOST_SHUFFLES = 10  # of each sequence
_BLIND_SEARCHES = 19  # so that chance beats all of them once in 20 times
_BEYOND_CHANCE = 1.2  # since several candidates get their try


def _shuffles_for(sample: Sample, letters: int) -> int:
    """Return how many shuffles of each sequence make so many letters."""
    return min(-(-letters // int(sample.lengths[: sample.sequences].sum())), _MOST_SHUFFLES)


class MotifSearch:
    """A search keeps the samples, from which it erases each candidate's sites."""

    def __init__(
        self,
        samples: Sequence[Sample],
        search: SiteSearch,
        widths: Widths,
        random: np.random.Generator,
    ) -> None:
        self._search, self._widths, self._samples = search, widths, list(samples)
        self._shuffler = Shuffler(random, search.backend.is_compiled)
        self._are_shuffled = not samples[0].controls
        for number in range(len(samples)):
            self._add_shuffles(number, _LETTERS_FOR_TEST if number else _LETTERS_FOR_STRONG)

    def _add_shuffles(self, number: int, letters: int) -> None:
        """Give a sample so many letters of controls, unless it has them, or real ones."""
        sample = self._samples[number]
        copies = _shuffles_for(sample, letters)
        if self._are_shuffled and sample.controls < copies * sample.sequences:
            self._samples[number] = sample.with_shuffles(copies, self._shuffler)

    def _best_in(self, sample: Sample) -> CandidateMotif | None:
        search, fewer = self._search, sample
        if self._are_shuffled:
            fewer = sample.with_first_controls(
                _shuffles_for(sample, _LETTERS_FOR_STRONG) * sample.sequences
            )
        widest, is_compiled = self._widths.most, search.backend.is_compiled
        words = seed_words(sample, fewer, widest, search.strands, is_compiled)
        if not words:
            return None
        weights = Refiner(search, fewer, self._widths).grown(words)
        refiner = Refiner(search, sample, self._widths)
        return refiner.unmixed(refiner.finished(weights))

    def _best_by_chance(self) -> float:
        """With nothing held back, find how well a search does on shuffles, which have no motif."""
        (sample,), best = self._samples, 0.0
        for _ in range(_BLIND_SEARCHES):
            shuffle = sample.with_shuffles(1, self._shuffler).of_the_controls()
            copies = max(sample.controls // sample.sequences, 1)
            if candidate := self._best_in(shuffle.with_shuffles(copies, self._shuffler)):
                best = max(best, candidate.separation)
        return _BEYOND_CHANCE * best

    def _erase(self, candidate: CandidateMotif) -> None:
        shuffler = self._shuffler if self._are_shuffled else None
        for number, sample in enumerate(self._samples):
            searched = sample.with_first_controls(0) if shuffler else sample
            starts = self._search.every(searched, candidate.weights, candidate.threshold)
            self._samples[number] = sample.erased(starts, len(candidate.weights), shuffler)

    def trials(self) -> Iterator[tuple[Trial, bool]]:
        """Yield each trial, and whether it is a new motif, until `FAILURES` in a row fail."""
        least = self._best_by_chance() if len(self._samples) == 1 else -np.inf
        passed: list[Trial] = []
        tried = failures = 0
        while failures < FAILURES and (candidate := self._best_in(self._samples[0])):
            trial, tried = trial_of(candidate, self._samples, self._search, self._widths), tried + 1
            found = np.array([trial.tested.with_site, trial.controls.with_site])
            is_strong = self._samples[-1].evidence(*found) > 0 and candidate.separation > least
            passes = is_strong and trial.log_pvalue < math.log(SIGNIFICANT / tried)
            strands = "+-"[: self._search.strands]
            is_new = not any(is_given_by(earlier, trial, strands) for earlier in passed)
            if passes:
                passed.append(trial)
            # What is left of an earlier motif says nothing of whether others remain.
            if is_new or trial.log_pvalue >= math.log(SIGNIFICANT) or not is_strong:
                failures = 0 if passes else failures + 1
            yield trial, bool(passes and is_new)
            self._erase(candidate)
            if not passes:
                self._add_shuffles(0, _LETTERS_FOR_WEAK)
