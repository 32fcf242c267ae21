"""Test a refined candidate on what was held back, and gather what is reported of it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpuhyper.core.arrays import Integers, Positions, Reals
from gpuhyper.core.quaternions import profile_on_strand
from gpuhyper.enriching.places import place_counts
from gpuhyper.enriching.statistics import log_fisher
from gpuhyper.operations.discover.estimating import estimated_counts
from gpuhyper.operations.discover.refining import CandidateMotif, Widths, runs_on
from gpuhyper.operations.discover.samples import Sample
from gpuhyper.operations.discover.sites import SiteSearch, TopWindows


class SitePlaces(NamedTuple):
    """Where the best sites of some rows lie."""

    places: Integers
    total: int

    @property
    def with_site(self) -> int:
        return int(self.places.sum())


class Trial(NamedTuple):
    candidate: CandidateMotif
    counts: Reals  # [column, base], turned to the strand that most of its sites are on
    sequences: SitePlaces  # all of them
    tested: SitePlaces  # the sequences that were held back
    controls: SitePlaces  # those held back, since the search has picked the others' count to be low
    log_pvalue: float
    keys: Integers  # of the sequences with a site
    starts: Positions  # of the best site in each of those
    plus_share: float  # of the searched sequences' sites
    runs_on: bool  # the letters beside the sites are alike too


def _starts(candidate: CandidateMotif, sample: Sample, best: TopWindows) -> Positions:
    return np.where(best.sums[0] >= candidate.threshold, best.starts[0] - sample.starts[:-1], -1)


def _places_of_sides(
    candidate: CandidateMotif, sample: Sample, best: TopWindows
) -> list[SitePlaces]:
    starts, windows = _starts(candidate, sample, best), sample.lengths - len(candidate.weights) + 1
    return [SitePlaces(place_counts(starts[s], windows[s]), len(starts[s])) for s in sample.sides]


def trial_of(
    candidate: CandidateMotif, samples: Sequence[Sample], search: SiteSearch, widths: Widths
) -> Trial:
    """The first sample was searched, and the last is for the test. They may be the same."""
    bests = [search.best(sample, [candidate.weights]) for sample in samples]
    sides = [_places_of_sides(candidate, *both) for both in zip(samples, bests, strict=True)]
    (tested, controls), searched = sides[-1], samples[0]
    found, control_found = np.array([[tested.with_site], [controls.with_site]])
    each = [
        _starts(candidate, s, best)[: s.sequences] for s, best in zip(samples, bests, strict=True)
    ]
    rows, starts = np.flatnonzero(each[0] >= 0), np.concatenate(each)
    sites, is_minus = bests[0].starts[0, rows], bests[0].is_minus[0, rows]
    framed = searched.framed_counts(
        sites, is_minus, *np.array([[len(rows)], [len(candidate.weights)]])
    )
    counts = estimated_counts(candidate, samples, bests, widths, search.strands)
    minus_share = is_minus.sum() / max(len(rows), 1)
    places = np.sum([own.places for own, _ in sides], axis=0)
    return Trial(
        candidate,
        counts=profile_on_strand(counts, "-" if minus_share > 0.5 else "+"),
        sequences=SitePlaces(places, sum(sample.sequences for sample in samples)),
        tested=tested,
        controls=controls,
        log_pvalue=log_fisher(found, tested.total, control_found, controls.total).item(),
        keys=np.concatenate([sample.keys for sample in samples])[starts >= 0],
        starts=starts[starts >= 0],
        plus_share=max(minus_share, 1 - minus_share),
        runs_on=runs_on(framed, searched.compositions[rows].sum(axis=0), widths),
    )
