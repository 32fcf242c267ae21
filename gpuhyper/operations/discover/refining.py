"""Refine seeds into a motif. A round takes all its candidates through the kernel together:

weights ──▶ each row's best site ──▶ the threshold that parts the sets best
   ▲                                                  │
   └── the columns that are not flat ◀── the bases in and beside the sites above it
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from gpuhyper.core.arrays import Integers, Reals
from gpuhyper.operations.discover.likeness import is_part_of
from gpuhyper.operations.discover.mixtures import two_kinds
from gpuhyper.operations.discover.samples import SHARP_BAR, Bar, Sample, on_strands
from gpuhyper.operations.discover.sites import SiteSearch, Weights

UNITS_PER_BIT = 32
FIRST_ROUNDS, FINALISTS, MOST_ROUNDS = 2, 4, 20

_STEP, _STEPS = 4, 384  # of the thresholds that are tried, from 0 up
_SEED_COLUMNS = np.vstack([96 * np.eye(4) - 40, np.zeros(4)]).astype(np.int16)  # each base; a gap
_PRIOR_SITES = 2.0
_PRIOR_SHARE = 0.05  # of the sites; else a base that a threshold has cut off can never come back
_COLUMN_COST = 7.0  # nats of evidence, which chance gives one flat column in 300
_FLAT = 0.04  # nats for each site
_LOST_SITE = 0.15  # nats
_WIDTH_COST = 1.0  # in nats too, since a wider candidate fits chance better
_FAR_WIDER = 6


class Widths(NamedTuple):
    least: int
    most: int


class CandidateMotif(NamedTuple):
    weights: Weights
    threshold: int = 0
    separation: float = 0  # of the two sets at that threshold, less a cost for each column
    lone_part: Reals | None = None  # the counts of a part, if many sites have no more than that


def log_odds(
    counts: Integers | Reals, bases: Integers, prior_share: float = _PRIOR_SHARE
) -> Weights:
    """Return the log-odds of counts, whose last axis has the bases, against those `bases`."""
    sites, background = counts.sum(-1, keepdims=True), bases / bases.sum()
    prior = _PRIOR_SITES + prior_share * sites
    shares = (counts + prior * background) / (sites + prior)
    return np.rint(UNITS_PER_BIT * np.log2(shares / background)).astype(np.int16)


def _best_thresholds(
    sums: Integers, sample: Sample, bar: Bar
) -> tuple[Integers, Integers, Integers]:
    """Return the highest thresholds that part the sets best, and each set's count at them."""
    count = len(sums)
    steps = _STEPS - (sums // _STEP).clip(-1, _STEPS - 1) - 1
    steps += (_STEPS + 1) * np.arange(count)[:, None]
    found, control_found = (
        np.bincount(side.ravel("K"), minlength=count * (_STEPS + 1))
        .reshape(count, -1)[:, :-1]
        .cumsum(1)
        for side in np.hsplit(steps, [sample.sequences])
    )
    best = np.arange(count), sample.evidence(found, control_found, bar).argmax(axis=1)
    return (_STEPS - 1 - best[1]) * _STEP, found[best], control_found[best]


def _informative_columns(counts: Any, bases: Integers, widths: Widths) -> list[slice]:
    """Return each motif's run of columns that differs most from the composition given."""
    sites = counts.sum(axis=2)
    logs = np.log((bases + 1) / (bases + 1).sum(axis=1, keepdims=True))[:, None]
    # In short sequences the motif skews the composition, so a column must be uneven too.
    by_chance = np.maximum((counts * logs).sum(axis=2), sites * np.log(0.25))
    fitted = (counts * np.log(np.maximum(counts, 1) / np.maximum(sites, 1)[..., None])).sum(axis=2)
    lost = sites.max(axis=1, keepdims=True) - sites  # which have a blank there, or an end
    gains = fitted - by_chance - _COLUMN_COST - _FLAT * sites - _LOST_SITE * lost
    totals = np.pad(gains, ((0, 0), (1, 0))).cumsum(axis=1)
    firsts, stops = np.triu_indices(totals.shape[1], widths.least)
    firsts, stops = (ends[stops - firsts <= widths.most] for ends in (firsts, stops))
    best = (totals[:, stops] - totals[:, firsts]).argmax(axis=1)
    return list(map(slice, firsts[best].tolist(), stops[best].tolist()))


def runs_on(counts: Integers, bases: Integers, widths: Widths) -> bool:
    """Say whether one motif's `framed_counts` would make it far wider than it may be."""
    (columns,) = _informative_columns(counts, bases[None], widths._replace(most=counts.shape[1]))
    return columns.stop - columns.start >= widths.most + _FAR_WIDER


class Refiner:
    """A refiner improves candidates on one sample, and ranks them against a bar."""

    def __init__(self, search: SiteSearch, sample: Sample, widths: Widths, bar: Bar) -> None:
        self._search, self._sample, self._widths, self._bar = search, sample, widths, bar
        self._bases = sample.bases(search.strands)

    def round(
        self, tried: Sequence[Weights], aim: Bar = SHARP_BAR
    ) -> tuple[list[CandidateMotif], list[Weights]]:
        """Judge these weights at the best thresholds for `aim`, and return the next ones too."""
        sample, widths = self._sample, np.array(list(map(len, tried)))
        best = self._search.best(sample, tried)
        thresholds, *found = _best_thresholds(best.sums, sample, aim)
        ratios = sample.evidence(found[0], found[1], self._bar)
        own = np.s_[:, : sample.sequences]
        has_site = np.ascontiguousarray(best.sums[own] >= thresholds[:, None])
        starts, is_minus = best.starts[own][has_site], best.is_minus[own][has_site]
        counts = sample.framed_counts(starts, is_minus, has_site.sum(axis=1), widths)
        inside = np.arange(counts.shape[1] - sample.margin) < widths[:, None]
        in_sites = (counts[:, sample.margin :] * inside[..., None]).sum(axis=1)
        beside_sites = on_strands(has_site @ sample.compositions - in_sites, self._search.strands)
        columns = _informative_columns(counts, beside_sites, self._widths)
        judged = map(
            CandidateMotif, tried, thresholds.tolist(), (ratios - _WIDTH_COST * widths).tolist()
        )
        weights = log_odds(counts, self._bases)
        return list(judged), [each[some] for each, some in zip(weights, columns, strict=True)]

    def grown(self, words: Sequence[Integers]) -> list[Weights]:
        """Give all the seeds their first rounds. Those that meet go on as one."""
        weights = [_SEED_COLUMNS[word] for word in words]
        for _ in range(FIRST_ROUNDS):
            weights = list({each.tobytes(): each for each in self.round(weights)[1]}.values())
        return weights

    def _kinds(self, candidate: CandidateMotif) -> list[Reals] | None:
        """Return the counts of each kind of site in its own columns, if there are two kinds."""
        sample = self._sample.with_first_controls(0)
        sums, starts, is_minus = (
            column[0] for column in self._search.best(sample, [candidate.weights])
        )
        rows = sums >= candidate.threshold
        frames = sample.frames(starts[rows], is_minus[rows], len(candidate.weights), sample.margin)
        if (kinds := two_kinds(frames[:, sample.margin : -sample.margin], frames)) is None:
            return None
        columns = _informative_columns(kinds, np.tile(self._bases, (2, 1)), self._widths)
        return [counts[some] for counts, some in zip(kinds, columns, strict=True)]

    def unmixed(self, candidate: CandidateMotif) -> CandidateMotif:
        """Return the commoner of two motifs that are blended. More rounds would blend it again."""
        kinds, strands = self._kinds(candidate), "+-"[: self._search.strands]
        if kinds is None:
            return candidate
        narrow, wide = sorted(kinds, key=len)
        if not is_part_of(narrow, wide, strands):
            return self.round([log_odds(kinds[0], self._bases)])[0][0]
        is_lone_half = len(wide) - len(narrow) >= _FAR_WIDER
        return candidate._replace(lone_part=narrow) if is_lone_half else candidate

    def finished(self, grown: Sequence[Weights]) -> CandidateMotif:
        """Give all one more round, and the best few as many as still help."""
        judged, weights = self.round(grown)
        order = np.argsort([-each.separation for each in judged], kind="stable")[:FINALISTS]
        leaders = [(judged[at], weights[at]) for at in order]
        finished = [candidate for candidate, _ in leaders]
        for _ in range(MOST_ROUNDS):
            outcomes = zip(*self.round([following for _, following in leaders]), strict=True)
            leaders = [
                now
                for now, before in zip(outcomes, leaders, strict=True)
                if now[0].separation > before[0].separation
            ]
            finished += [candidate for candidate, _ in leaders]
            if not leaders:
                break
        return max(finished, key=lambda candidate: candidate.separation)
