"""Find motifs one after another: seed, refine, test on what was held back, and erase the sites."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gpuhyper.enriching.statistics import SIGNIFICANT, log_fisher
from gpuhyper.operations.discover.flanks import TILE_THRESHOLD, flank_tiles
from gpuhyper.operations.discover.folds import Folds
from gpuhyper.operations.discover.likeness import is_part_of
from gpuhyper.operations.discover.redundancy import is_given_by
from gpuhyper.operations.discover.refining import CandidateMotif, Refiner, Widths
from gpuhyper.operations.discover.samples import SHARP_BAR, SOFT_BAR, WEAK_BAR, Bar, Sample
from gpuhyper.operations.discover.seeds import seed_words
from gpuhyper.operations.discover.sites import SiteSearch
from gpuhyper.operations.discover.softening import softened
from gpuhyper.operations.discover.trials import Trial, trial_of


class _Stage(NamedTuple):
    bar: Bar  # against which it ranks seeds and candidates
    failures: int  # in a row, which end it


# Sharp motifs come first, since erasing a vague word's sites would cut into theirs.
_STAGES = _Stage(SHARP_BAR, 1), _Stage(WEAK_BAR, 3), _Stage(SHARP_BAR, 1)
_UNTESTED_STAGES = (_Stage(SHARP_BAR, 3),)  # with nothing held back, no weak motif could be told

_LATER_TRIALS = 4  # about so many more will fail, and count in a motif's E
_STRONG = 30  # a separation with which a candidate has sites enough to shape it
_MOST_LOST = 8  # of it by softening, which takes away a fit to chance but can wreck a rare word
_BLIND_SEARCHES = 19  # so that chance beats all of them once in 20 times
_BEYOND_CHANCE = 1.2  # since several candidates get their try


class MotifSearch:
    """A search keeps the samples, and the trials that proved real and those that failed."""

    def __init__(
        self,
        samples: Sequence[Sample],
        search: SiteSearch,
        widths: Widths,
        random: np.random.Generator,
    ) -> None:
        self._search, self._widths, self._strands = search, widths, "+-"[: search.strands]
        self._folds = Folds(samples, search, random)
        self._real, self._failed = list[Trial](), list[Trial]()
        self._least_separation = -np.inf if self._folds.holds_back else self._best_by_chance()

    def _best_in(self, sample: Sample, bar: Bar) -> CandidateMotif | None:
        search, widths, fewer = self._search, self._widths, self._folds.with_few_shuffles(sample)
        words = seed_words(
            sample, fewer, bar, widths.most, search.strands, search.backend.is_compiled
        )
        if not words:
            return None
        refiner = Refiner(search, sample, widths, bar)
        best = refiner.finished(Refiner(search, fewer, widths, bar).grown(words))
        if best.separation >= _STRONG or not self._folds.holds_back:
            return refiner.unmixed(best)
        weights = softened(best, sample, search, widths.most)
        (soft,), (following,) = refiner.round([weights], SOFT_BAR)
        if len(following) > len(weights):  # it may be part of a strong motif
            whole = refiner.finished([following])
            if whole.separation >= _STRONG:
                return refiner.unmixed(whole)
        return soft if soft.separation > best.separation - _MOST_LOST else best

    def _best_by_chance(self) -> float:
        """With nothing held back, find how well a search does on shuffles, which have no motif."""
        found = (
            self._best_in(self._folds.without_motifs(), SHARP_BAR) for _ in range(_BLIND_SEARCHES)
        )
        return _BEYOND_CHANCE * max([0, *(best.separation for best in found if best)])

    def _passes(self, trial: Trial, tried: int) -> bool:
        """Say whether a trial is significant among so many, and strong enough for a motif."""
        tested = self._folds.samples[-1]
        found, control_found = np.array([[trial.tested.with_site], [trial.controls.with_site]])
        log_pvalue = log_fisher(
            tested.at_control_length(found), tested.sequences, control_found, tested.controls
        )
        return bool(
            log_pvalue < math.log(SIGNIFICANT / tried)
            and tested.evidence(found, control_found, SHARP_BAR) > 0
            and trial.candidate.separation > self._least_separation
        )

    def _erase(self, trial: Trial) -> None:
        candidate, searched = trial.candidate, self._folds.samples[0]
        if trial.runs_on and (tiles := flank_tiles(candidate, searched, self._search)):
            self._folds.erase(tiles, TILE_THRESHOLD)
        self._folds.erase([candidate.weights], candidate.threshold)

    def _reject(self, trial: Trial) -> None:
        """A weak motif can fail by chance, so it is left for a second try on other sequences."""
        failed_before = any(
            is_part_of(trial.counts, old.counts, self._strands) for old in self._failed
        )
        if failed_before or not self._folds.holds_back:
            self._erase(trial)
        self._failed.append(trial)
        self._folds.rotate()

    def trials(self) -> Iterator[tuple[Trial, bool]]:
        """Yield each new candidate's trial and whether it passed, until the last stage ends."""
        folds, tried = self._folds, 0
        for bar, most_failures in _STAGES if folds.holds_back else _UNTESTED_STAGES:
            failures = 0
            while failures < most_failures and (candidate := self._best_in(folds.samples[0], bar)):
                trial = trial_of(candidate, folds.samples, self._search, self._widths)
                if any(is_given_by(old, trial, self._strands) for old in self._real):
                    # What is left of an earlier motif says nothing of whether others remain.
                    if self._passes(trial, 1):
                        self._real.append(trial)
                    else:
                        failures += 1
                    self._erase(trial)
                    continue
                tried += 1
                yield trial, (passes := self._passes(trial, tried + _LATER_TRIALS))
                failures = 0 if passes else failures + 1
                if passes:
                    self._real.append(trial)
                    self._erase(trial)
                else:
                    self._reject(trial)
