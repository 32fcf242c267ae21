"""Find motifs one after another: seed, refine, test on what was held back, and erase the sites."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from gpuhyper.enriching.statistics import SIGNIFICANT
from gpuhyper.operations.discover.redundancy import is_given_by
from gpuhyper.operations.discover.refining import CandidateMotif, Refiner, Widths
from gpuhyper.operations.discover.samples import Sample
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
        self._search, self._widths, self._random = search, widths, random
        self._are_shuffled, self._is_weak = not samples[0].controls, False
        self._samples = [self._controlled(*each) for each in enumerate(samples)]

    def _controlled(self, number: int, sample: Sample) -> Sample:
        """Shuffle anew after each erasure, or the controls would keep the erased letters."""
        if not self._are_shuffled:
            return sample
        enough = _LETTERS_FOR_WEAK if self._is_weak else _LETTERS_FOR_STRONG
        enough = _LETTERS_FOR_TEST if number else enough
        return self._with_shuffles(sample, _shuffles_for(sample, enough))

    def _with_shuffles(self, sample: Sample, copies: int) -> Sample:
        return sample.with_shuffles(copies, self._random, self._search.backend.is_compiled)

    def _best_in(self, sample: Sample) -> CandidateMotif | None:
        search, fewer = self._search, sample
        if self._are_shuffled:
            fewer = sample.with_first_controls(
                _shuffles_for(sample, _LETTERS_FOR_STRONG) * sample.sequences
            )
        words = seed_words(sample, self._widths.most, search.strands, search.backend.is_compiled)
        if not words:
            return None
        weights = Refiner(search, fewer, self._widths).grown(words)
        refiner = Refiner(search, sample, self._widths)
        return refiner.unmixed(refiner.finished(weights))

    def _best_by_chance(self) -> float:
        """With nothing held back, find how well a search does on shuffles, which have no motif."""
        (sample,), best = self._samples, 0.0
        for _ in range(_BLIND_SEARCHES):
            shuffle = self._with_shuffles(sample, 1).of_the_controls()
            copies = max(sample.controls // sample.sequences, 1)
            if candidate := self._best_in(self._with_shuffles(shuffle, copies)):
                best = max(best, candidate.separation)
        return _BEYOND_CHANCE * best

    def _erase(self, candidate: CandidateMotif) -> None:
        for number, sample in enumerate(self._samples):
            sample = sample.with_first_controls(0) if self._are_shuffled else sample
            starts = self._search.every(sample, candidate.weights, candidate.threshold)
            self._samples[number] = self._controlled(
                number, sample.erased(starts, len(candidate.weights))
            )

    def trials(self) -> Iterator[tuple[Trial, bool]]:
        """Yield each trial, and whether it is a new motif, until `FAILURES` in a row fail."""
        least = self._best_by_chance() if len(self._samples) == 1 else -np.inf
        passed: list[Trial] = []
        tried = failures = 0
        while failures < FAILURES and (candidate := self._best_in(self._samples[0])):
            trial, tried = trial_of(candidate, self._samples, self._search, self._widths), tried + 1
            found = trial.tested.with_site, trial.controls.with_site
            is_strong = self._samples[-1].is_enriched(*found) and candidate.separation > least
            passes = is_strong and trial.log_pvalue < math.log(SIGNIFICANT / tried)
            strands = "+-"[: self._search.strands]
            is_new = not any(is_given_by(earlier, trial, strands) for earlier in passed)
            if passes:
                passed.append(trial)
            # What is left of an earlier motif says nothing of whether others remain.
            if is_new or trial.log_pvalue >= math.log(SIGNIFICANT) or not is_strong:
                failures = 0 if passes else failures + 1
            self._is_weak |= not passes
            yield trial, bool(passes and is_new)
            self._erase(candidate)
