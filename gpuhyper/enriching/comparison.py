"""Read the sequences, read or make their controls, and keep those that can be compared."""

import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import IO, NamedTuple

import numpy as np

from gpuhyper.core.alphabet import CODE_BITS, Codes
from gpuhyper.core.arrays import Integers
from gpuhyper.core.errors import InputError, UsageError, counted, note
from gpuhyper.enriching.copies import find_copies
from gpuhyper.enriching.matching import (
    differ_in_gc,
    differ_in_length,
    matched,
    of_equal_lengths,
)
from gpuhyper.enriching.pieces import random_pieces
from gpuhyper.enriching.sets import SequenceSet, spooled_set
from gpuhyper.enriching.shuffles import shuffle_seeds, shuffles_of
from gpuhyper.io.inputs import RegionsLike, as_regions, as_sequences
from gpuhyper.io.regions import Genome, open_genome, region_batches
from gpuhyper.io.sequences import Sequences, SequencesLike, batches_of, paths_of
from gpuhyper.model.batch import Batch
from gpuhyper.model.regions import Regions

FEWEST = 10  # sequences, and controls

_FEW = 50
_MOST_OVERLAP = 0.05  # of the long words, without a warning; human DNA has 0.03 to 0.045
_MOST_COPIES = 0.1  # of the sequences, without a warning
_MOST_MASKED = 0.2  # of the letters, without a warning
_SPOOLED_BYTES = 128 << 20  # more letters than this wait in a temporary file
_DEPENDENT = "the test takes all to be independent, so merge them, or its p-values are too low"
_MOST_SHUFFLES, _ENOUGH_SHUFFLES = 10, 10_000  # of each sequence, and in all


class Sources(NamedTuple):
    sequences: Sequences  # the genome, if there are regions
    regions: Regions | None
    control: Sequences | None
    control_regions: Regions | None

    @classmethod
    def of(
        cls,
        sequences: SequencesLike,
        regions: RegionsLike | None,
        control: SequencesLike | None,
        control_regions: RegionsLike | None,
        count_from: int | None,
        summits: int | None,
    ) -> "Sources":
        return cls(
            as_sequences(sequences),
            as_regions(regions, count_from, summits),
            None if control is None else as_sequences(control, "control"),
            None if control_regions is None else as_regions(control_regions, count_from, summits),
        )

    def check(self, strand: str) -> None:
        if self.control is not None and self.control_regions is not None:
            raise UsageError("give only one of control and control-regions")
        if self.regions is None and self.control_regions is not None:
            raise UsageError("control-regions are parts of a genome, so they need regions too")
        if strand != "region":
            return
        if self.regions is None:
            raise UsageError("the strand 'region' needs regions")
        for regions in (self.regions, self.control_regions):
            if regions is not None and regions.on_strands.all(axis=1).any():
                raise UsageError(
                    f"{regions.label}: the strand 'region' needs + or - for every region, which "
                    "BED gives in column 6"
                )


class SetRules(NamedTuple):
    """How the two sets are read and matched."""

    strand: str
    skip_masked: bool
    width: int  # that half of the sequences must have
    no_match: bool
    seed: int
    width_reason: str = "most motifs need"
    drops_copies: bool = False  # instead of warning of them; random pieces then do not overlap
    shuffles_later: bool = False  # so their number is not fixed here


class ComparedSet(NamedTuple):
    """The sequences that are tested, or their controls."""

    label: str
    given: SequenceSet
    kept: SequenceSet
    shuffle_seeds: Integers | None = None  # [sequence, shuffle], if it is shuffles of these

    @property
    def copies(self) -> int:
        return 1 if self.shuffle_seeds is None else self.shuffle_seeds.shape[1]

    @property
    def lengths(self) -> Integers:
        return np.repeat(self.kept.lengths, self.copies)

    def sample(self, size: int) -> "ComparedSet":
        """Return about so many of those kept, evenly spread."""
        count = min(-(-size // self.copies), self.kept.size)
        rows = np.arange(count) * self.kept.size // count
        seeds = None if self.shuffle_seeds is None else self.shuffle_seeds[rows]
        return self._replace(kept=self.kept.only(rows), shuffle_seeds=seeds)

    def each(self, skip_masked: bool, backend: str) -> Iterator[Codes]:
        if self.shuffle_seeds is None:
            return self.kept.each()
        return shuffles_of(self.kept, self.shuffle_seeds, skip_masked, backend)


class MatchedSets(NamedTuple):
    sequences: ComparedSet
    controls: ComparedSet
    is_matched: bool
    warnings: list[str]

    @property
    def sides(self) -> tuple[ComparedSet, ComparedSet]:
        return self.sequences, self.controls

    def warn(self, message: str) -> None:
        note(message)
        self.warnings.append(message)


def _label(sequences: Sequences) -> str:
    names = [path.name if str(path) != "-" else "standard input" for path in paths_of(sequences)]
    return ", ".join(names[:3] + ["..."] * (len(names) > 3)) or "given in memory"


class _SetReader:
    """A reader takes each kind of source into one temporary file, and gathers the warnings."""

    def __init__(self, file: IO[bytes], rules: SetRules) -> None:
        self.spool: Callable[[Iterable[Batch]], SequenceSet] = partial(
            spooled_set, file=file, skip_masked=rules.skip_masked
        )
        self.rules = rules
        self.warnings: list[str] = []

    def warn(self, message: str) -> None:
        note(message)
        self.warnings.append(message)

    def side(self, label: str, found: SequenceSet, noun: str) -> ComparedSet:
        usable = found.only(found.bases > 0)
        if empty := found.size - usable.size:
            unmasked = " in upper case" * self.rules.skip_masked
            self.warn(f"left out {counted(empty, noun)} with no A, C, G or T{unmasked}")
        if usable.size < FEWEST:
            hint = "; for a genome, give its regions" * bool(usable.lengths.sum() > 100_000)
            raise InputError(
                f"too few {noun}s to test: {label}: found {usable.size}, and at least {FEWEST} "
                f"are needed{hint}"
            )
        if (length := int(np.median(usable.lengths))) < self.rules.width:
            raise InputError(
                f"the {noun}s are too short to test: {label}: half have at most "
                f"{counted(length, 'letter')}, and {self.rules.width_reason} "
                f"{self.rules.width}; widen regions with --summits 50"
            )
        return ComparedSet(label, usable, usable)

    def _without_copies(self, side: ComparedSet, noun: str) -> ComparedSet:
        is_copy, overlap = find_copies(side.given)
        distinct = side.given.only(~is_copy)
        if copies := side.given.size - distinct.size:
            message = f"{side.label}: left out {counted(copies, noun)} mostly copied from another"
            if copies > _MOST_COPIES * side.given.size:
                self.warn(f"{message}, since copies of one sequence would pass for a motif")
            else:
                note(message)
        if overlap > _MOST_OVERLAP:
            self.warn(
                f"{side.label}: the {noun}s share {overlap:.0%} of their long words, by overlaps "
                "or repeats, so weak motifs may be chance; if peaks overlap, merge them"
            )
        return self.side(side.label, distinct, noun)._replace(given=side.given)

    def records(self, sequences: Sequences, noun: str) -> ComparedSet:
        side = self.side(_label(sequences), self.spool(batches_of(sequences)), noun)
        if self.rules.drops_copies:
            return self._without_copies(side, noun)
        distinct = {hash((codes & CODE_BITS).tobytes()) for codes in side.given.each()}
        if repeats := side.given.size - len(distinct):
            self.warn(
                f"{side.label}: {counted(repeats, noun)} with the letters of an earlier one; "
                + _DEPENDENT
            )
        return side

    def regions(self, genome: Genome, regions: Regions, where: str, noun: str) -> ComparedSet:
        found = self.spool(region_batches(genome, regions))
        if self.rules.strand == "region":
            found = found._replace(is_minus=regions.on_strands[:, 1])
        side = self.side(f"{regions.label} in {where}", found, noun)
        if self.rules.drops_copies:
            return self._without_copies(side, noun)
        apart = regions.merged_count
        if repeats := int((regions.starts < regions.ends).sum()) - apart:
            self.warn(
                f"{regions.label}: {counted(repeats, 'region')} overlapping another; {_DEPENDENT}"
            )
        return side


def _read(
    sources: Sources, reader: _SetReader, random: np.random.Generator
) -> tuple[ComparedSet, ComparedSet | None]:
    controls, where = None, _label(sources.sequences)
    if sources.regions is None:
        sequences = reader.records(sources.sequences, "sequence")
    else:
        is_all_known = sources.control is not None  # then only the regions are fetched
        with open_genome(sources.sequences, sources.regions if is_all_known else None) as genome:
            sequences = reader.regions(genome, sources.regions, where, "sequence")
            if sources.control_regions is not None:
                controls = reader.regions(genome, sources.control_regions, where, "control")
            elif sources.control is None:
                lengths, taken = (
                    sequences.kept.lengths,
                    sources.regions.named_as_in(genome.lengths),
                )
                pieces = random_pieces(
                    genome, taken, lengths, random, reader.spool, not reader.rules.drops_copies
                )
                controls = reader.side(f"random pieces of {where}", pieces, "control")
    if sources.control is not None:
        controls = reader.records(sources.control, "control")
    return sequences, controls


def _contrast(sequences: SequenceSet, controls: SequenceSet) -> str:
    return (
        f"the sequences have {sequences.gc_share:.0%} G+C and {sequences.bases.mean():,.0f} bases "
        f"on average, and the controls {controls.gc_share:.0%} and {controls.bases.mean():,.0f}"
    )


def _match(
    sequences: ComparedSet, controls: ComparedSet, reader: _SetReader, random: np.random.Generator
) -> tuple[ComparedSet, ComparedSet]:
    kept, kept_controls = matched(sequences.kept, controls.kept, random)
    outcome = f"{kept.size:,} of {counted(sequences.kept.size, 'sequence')}"
    contrast = _contrast(sequences.kept, controls.kept)
    if kept.size < FEWEST:
        raise InputError(
            f"the controls cannot be matched for G+C and length: only {outcome} have one like "
            f"them; {contrast}; give other controls, or --no-match to use all as they are"
        )
    note(
        f"matched for G+C and length: kept {outcome}, and {kept_controls.size:,} of "
        f"{counted(controls.kept.size, 'control')}"
    )
    if 2 * kept.size < sequences.kept.size:
        reader.warn(
            f"under half of the sequences could be matched, so the result may not speak for the "
            f"rest; {contrast}; more controls of that kind would keep more"
        )
    if differ_in_length(kept, kept_controls):
        kept, kept_controls = of_equal_lengths(kept, kept_controls)
        note("their lengths still differed, so the longer were cut at both ends to fit the shorter")
    if differ_in_gc(kept, kept_controls):
        reader.warn(
            f"even matched, the two sets have {kept.gc_share:.2%} and {kept_controls.gc_share:.2%} "
            "G+C; with so many sequences, distrust motifs whose ratio is near 1"
        )
    return sequences._replace(kept=kept), controls._replace(kept=kept_controls)


def _warn_of_repeats(sequences: SequenceSet, reader: _SetReader) -> None:
    if (share := sequences.masked.sum() / sequences.lengths.sum()) > _MOST_MASKED:
        reader.warn(
            f"{share:.0%} of the letters are lower case, as repeats are marked, and shuffles have "
            "no repeats, so their motifs will look enriched; give the genome with --regions, or "
            f"real sequences as --control{', or use --skip-masked' * bool(share < 1)}"
        )


@contextmanager
def matched_sets(sources: Sources, rules: SetRules) -> Iterator[MatchedSets]:
    """Read both sides into a temporary file. Raises `InputError` if they cannot be compared."""
    with tempfile.SpooledTemporaryFile(_SPOOLED_BYTES) as file:
        yield compared_in(file, sources, rules)


def compared_in(file: IO[bytes], sources: Sources, rules: SetRules) -> MatchedSets:
    reader, random = _SetReader(file, rules), np.random.default_rng(rules.seed)
    sequences, controls = _read(sources, reader, random)
    is_matched = controls is not None and not rules.no_match
    if controls is None:
        copies = min(-(-_ENOUGH_SHUFFLES // sequences.kept.size), _MOST_SHUFFLES)
        copies, many = (
            (1, "shuffles") if rules.shuffles_later else (copies, counted(copies, "shuffle"))
        )
        label = f"{many} of each sequence, with its dinucleotide counts"
        seeds = shuffle_seeds(random, sequences.kept.size, copies)
        controls = ComparedSet(label, sequences.given, sequences.kept, seeds)
        note(f"the controls are {label}")
        if not rules.skip_masked:
            _warn_of_repeats(sequences.kept, reader)
    elif is_matched:
        sequences, controls = _match(sequences, controls, reader, random)
    elif any(differ(sequences.kept, controls.kept) for differ in (differ_in_gc, differ_in_length)):
        contrast = _contrast(sequences.kept, controls.kept)
        reader.warn(f"{contrast}; unmatched, that alone can make motifs look enriched")
    if (fewest := min(len(sequences.lengths), len(controls.lengths))) < _FEW:
        reader.warn(f"with only {fewest} on one side, only a strong enrichment can show")
    return MatchedSets(sequences, controls, is_matched, reader.warnings)
