"""Find motifs one after another: seed, refine, test on what was held back, and erase the sites."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gpuhyper.enriching.statistics import SIGNIFICANT
from gpuhyper.operations.discover.redundancy import is_given_by
from gpuhyper.operations.discover.refining import CandidateMotif, Refiner, Widths
from gpuhyper.operations.discover.samples import Sample, Shuffler
from gpuhyper.operations.discover.seeds import seed_words
from gpuhyper.operations.discover.sites import SiteSearch
from gpuhyper.operations.discover.trials import Trial, trial_of


class _Stage(NamedTuple):
    seeks_weak: bool
    failures: int  # in a row, which end it


# Sharp motifs come first, since erasing a vague word's sites would cut into theirs.
_STAGES = _Stage(False, 1), _Stage(True, 3), _Stage(False, 1)
_UNTESTED_STAGES = (_Stage(False, 3),)  # with nothing held back, no weak motif could be told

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
        """Give a sample at least so many letters of shuffles, if its controls are shuffles."""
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
        """Yield each trial, and whether it is a new motif, until the last stage has failed."""
        holds_back = len(self._samples) > 1
        least = -np.inf if holds_back else self._best_by_chance()
        passed: list[Trial] = []
        tried, strands = 0, "+-"[: self._search.strands]
        for seeks_weak, most_failures in _STAGES if holds_back else _UNTESTED_STAGES:
            self._samples[0], failures = replace(self._samples[0], seeks_weak=seeks_weak), 0
            while candidate := self._best_in(self._samples[0]):
                trial = trial_of(candidate, self._samples, self._search, self._widths)
                tried += 1
                found = np.array([trial.tested.with_site, trial.controls.with_site])
                is_strong = self._samples[-1].evidence(*found) > 0 and candidate.separation > least
                passes = is_strong and trial.log_pvalue < math.log(SIGNIFICANT / tried)
                is_new = not any(is_given_by(earlier, trial, strands) for earlier in passed)
                if passes:
                    passed.append(trial)
                else:
                    self._add_shuffles(0, _LETTERS_FOR_WEAK)
                # What is left of an earlier motif says nothing of whether others remain.
                if is_new or trial.log_pvalue >= math.log(SIGNIFICANT) or not is_strong:
                    failures = 0 if passes else failures + 1
                yield trial, bool(passes and is_new)
                if failures == most_failures:
                    break  # unerased, since the next stage may make more of these sites
                self._erase(candidate)
