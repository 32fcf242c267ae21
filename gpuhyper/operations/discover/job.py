"""A discovery job reads both sets, searches them, and makes a table of what was found."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpuhyper.core.arrays import Reals
from gpuhyper.core.checks import one_of, whole_number
from gpuhyper.core.errors import InputError, UsageError, counted, note
from gpuhyper.core.texts import Texts
from gpuhyper.enriching.comparison import MatchedSets, SetRules, Sources, matched_sets
from gpuhyper.enriching.statistics import SIGNIFICANT, count_columns
from gpuhyper.execution.choice import Request
from gpuhyper.model.discoveries import Discoveries
from gpuhyper.model.matches import Matches, object_column
from gpuhyper.model.motif import Motif
from gpuhyper.model.table import Column
from gpuhyper.operations.discover.doubts import doubt_about
from gpuhyper.operations.discover.finding import MotifSearch
from gpuhyper.operations.discover.likeness import spelled
from gpuhyper.operations.discover.naming import Namer
from gpuhyper.operations.discover.refining import Widths
from gpuhyper.operations.discover.samples import Sample
from gpuhyper.operations.discover.sites import SiteSearch
from gpuhyper.operations.discover.sizing import workload_of
from gpuhyper.operations.discover.splitting import FEWEST_TO_HOLD_BACK, searched_and_held_back
from gpuhyper.operations.discover.trials import Trial

STRAND_CHOICES = ("both", "+", "region")
DEFAULT_MIN_WIDTH, DEFAULT_MAX_WIDTH = 6, 24

_NARROWEST, _WIDEST = 4, 64
_MANY_MOTIFS = 15
_GROWTH = 12  # columns on each side, by which a candidate can grow in a round
_LONG, _TOO_LONG = 1000, 100_000  # letters in most of the sequences


@dataclass(frozen=True)
class DiscoveryOptions:
    min_width: int = DEFAULT_MIN_WIDTH
    max_width: int = DEFAULT_MAX_WIDTH
    max_motifs: int | None = None
    strand: str = "both"
    skip_masked: bool = False
    no_match: bool = False
    seed: int = 0

    def __post_init__(self) -> None:
        one_of("strand", self.strand, STRAND_CHOICES)
        whole_number("seed", self.seed, 0)
        if self.max_motifs is not None:
            whole_number("max-motifs", self.max_motifs, 1)
        least = whole_number("min-width", self.min_width, _NARROWEST, _WIDEST)
        if least > whole_number("max-width", self.max_width, _NARROWEST, _WIDEST):
            raise UsageError(
                f"min-width is {least}, which is above max-width, {self.max_width}; lower it too"
            )

    @property
    def widths(self) -> Widths:
        return Widths(int(self.min_width), int(self.max_width))

    @property
    def strands(self) -> str:
        """Regions on the minus strand are turned as they are read."""
        return "+-" if self.strand == "both" else "+"


class Discovery(NamedTuple):
    """The table, and what its page shows besides. The lists have an item for each row."""

    table: Discoveries
    trials: list[Trial]
    doubts: list[str | None]
    matches: Matches | None
    tried: int


def _motif_of(rank: int, counts: Reals) -> Motif:
    identifier = f"{rank}-{spelled(counts).strip('N')}"
    return Motif(identifier, "", counts, "frequency", round(float(counts[0].sum())))


class DiscoveryJob:
    """Two sets that are ready to be searched, and the back end that was chosen for them."""

    def __init__(
        self, sets: MatchedSets, options: DiscoveryOptions, namer: Namer | None, request: Request
    ) -> None:
        self.sets, self.options, self._namer = sets, options, namer
        self._random = np.random.default_rng([int(options.seed), 1])
        self._subsets = searched_and_held_back(sets, self._random)
        self.holds_back = len(self._subsets) > 1
        if not self.holds_back:
            sets.warn(
                f"with under {FEWEST_TO_HOLD_BACK} sequences or controls, none can be held back "
                "for a test, so the p-values are only scores, and far too low"
            )
        self.backend = request.choose(workload_of(self._subsets[0].letters))

    def _trials(self) -> Iterator[tuple[Trial, bool]]:
        options, margin = self.options, max(_GROWTH, self.options.widths.least)
        samples = [Sample.of(*subsets, margin, options.skip_masked) for subsets in self._subsets]
        search = SiteSearch(self.backend, len(options.strands))
        return MotifSearch(samples, search, options.widths, self._random).trials()

    def run(self, watch: Callable[[str | None], object] = lambda _: None) -> Discovery:
        """Search. `watch` hears of each trial, with its consensus if it has passed."""
        found, tried = list[Trial](), 0
        for trial, passes in self._trials():
            found, tried = found + [trial] * passes, tried + 1
            watch(spelled(trial.counts) if passes else None)
            if len(found) == self.options.max_motifs:
                break
        kept = [trial for trial in found if np.exp(trial.log_pvalue) * tried < SIGNIFICANT]
        if not kept:
            note(f"no motif is significant, of {counted(tried, 'candidate')} tried")
        if len(kept) > _MANY_MOTIFS and self._subsets[0].controls is None:
            self.sets.warn(
                "real DNA has many words more often than its shuffles do, so the weaker motifs may "
                "be no factor's; the genome with --regions, or a real --control, leaves those out"
            )
        return self._described(sorted(kept, key=lambda trial: trial.log_pvalue), tried)

    def _described(self, trials: Sequence[Trial], tried: int) -> Discovery:
        motifs = [_motif_of(rank, trial.counts) for rank, trial in enumerate(trials, 1)]
        doubts = [doubt_about(trial, self.options.strands) for trial in trials]
        for motif, doubt in zip(motifs, doubts, strict=True):
            if doubt:
                note(f"{motif.id} {doubt.text}")
        sides = [(trial.sequences, trial.controls) for trial in trials]
        counts = np.array([[(s.with_site, s.total) for s in both] for both in sides], int)
        pvalues = np.exp([trial.log_pvalue for trial in trials])
        columns: dict[str, Column] = {
            "motif": Texts.of(motif.id for motif in motifs),
            "consensus": Texts.of(spelled(trial.counts) for trial in trials),
            "width": np.array(list(map(len, motifs)), int),
            **count_columns(*counts.reshape(-1, 4).T),
            "pvalue": pvalues,
            "evalue": pvalues * tried,
        }
        matches = None
        if self._namer:
            are_repeats = [bool(doubt and doubt.is_repeat) for doubt in doubts]
            motifs, matches, names = self._namer.named(motifs, are_repeats, self.backend)
            columns |= names
        columns["_is_stranded"] = np.full(len(trials), self.options.strands == "+")
        columns["_motif"] = object_column(motifs)
        shares = [np.array([side.places / side.total for side in both]) for both in sides]
        columns["_places"] = object_column(shares)
        table, texts = Discoveries(columns, self.backend.name), [d and d.text for d in doubts]
        return Discovery(table, list(trials), texts, matches, tried)


def _check_lengths(sets: MatchedSets) -> None:
    length, way_out = int(np.median(sets.sequences.lengths)), "--regions with --summits 50"
    if length >= _TOO_LONG:
        raise InputError(
            f"the sequences are too long to search: {sets.sequences.label}: half have at least "
            f"{length:,} letters; for a genome, give its peaks as {way_out}"
        )
    if length > _LONG:
        sets.warn(
            f"half of the sequences have at least {length:,} letters, and chance sites in so many "
            f"hide short motifs; {way_out} keeps the middle of each peak"
        )


@contextmanager
def discovery_job(
    sources: Sources, options: DiscoveryOptions, known: Sequence[Motif] | None, request: Request
) -> Iterator[DiscoveryJob]:
    sources.check(options.strand)
    namer = None if known is None else Namer(known, options.strands)
    rules = SetRules(
        options.strand,
        options.skip_masked,
        options.widths.least,
        options.no_match,
        int(options.seed),
        width_reason="--min-width is",
        drops_copies=True,
        shuffles_later=True,
    )
    with matched_sets(sources, rules) as sets:
        _check_lengths(sets)
        yield DiscoveryJob(sets, options, namer, request)
