"""Take the letters that lie in regions: merged and in the genome's order, or region by region."""

import io
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import IO, NamedTuple, Protocol

import numpy as np

from gpuhyper.core.alphabet import Codes
from gpuhyper.core.arrays import Positions, bounds_of
from gpuhyper.core.errors import InputError, counted, note, quoted
from gpuhyper.io.cutting import fetch_batches, reporting
from gpuhyper.io.read.byte_ranges import PlainFile, cut_out
from gpuhyper.io.read.genomes import (
    IndexedFile,
    IndexedGenome,
    SequenceLengths,
    indexed_files,
    records_named,
    unchecked_file,
)
from gpuhyper.io.read.letters import STANDARD
from gpuhyper.io.region_cutter import SPOOLED_BYTES, RegionCutter
from gpuhyper.io.sequences import (
    RecordNames,
    Sequences,
    batches_of,
    guess_letters,
    only_files,
    progress_of,
)
from gpuhyper.model.batch import Batch
from gpuhyper.model.regions import Regions
from gpuhyper.model.sequence_names import Spellings, note_match

_FEW_STEPS_BACK = 256  # each may unpack a bgzip block again


class Genome(Protocol):
    """Sequences whose letters can be fetched in any order, as codes with the MASKED bit."""

    lengths: dict[str, int]
    unread_bytes: int  # of its files, which opening it did not report as progress

    def fetch_many(self, names: Sequence[str], starts: Positions, ends: Positions) -> Codes:
        """Return the codes of intervals, end to end. Only an empty one may lie outside.

        A few thousand at a time are far quicker than one by one, and need little memory.
        """


class _SpooledGenome:
    """A temporary copy of letters that could be read only in order."""

    unread_bytes = 0

    def __init__(self, file: IO[bytes], lengths: dict[str, int], regions: Regions | None) -> None:
        self.lengths, self._on_disk, self._in_memory = lengths, None, b""
        if file.tell() > SPOOLED_BYTES:  # the file's buffer would fill anew at every jump
            file.flush()
            self._on_disk = PlainFile("the temporary file", io.FileIO(file.fileno(), closefd=False))
        else:
            file.seek(0)
            self._in_memory = file.read()
            file.truncate(0)
        bounds = bounds_of(list(lengths.values()))
        self._origins = dict(zip(lengths, bounds.tolist(), strict=False))
        # Where each stretch in the file starts and ends, were all the sequences end to end.
        starts, ends = bounds[:-1], bounds[1:]
        if regions is not None:
            kept = regions.merged_within(lengths, 0, np.diff(bounds))
            starts, ends = kept.starts + bounds[kept.owners], kept.ends + bounds[kept.owners]
        self._starts = starts
        self._shifts = bounds_of(ends - self._starts)[:-1] - self._starts

    def fetch_many(self, names: Sequence[str], starts: Positions, ends: Positions) -> Codes:
        rows = np.flatnonzero(starts < ends)
        at = starts[rows] + np.array([self._origins[names[row]] for row in rows.tolist()], np.int64)
        at += self._shifts[self._starts.searchsorted(at, "right") - 1]
        sizes = (ends - starts)[rows]
        if self._on_disk is None:
            return np.frombuffer(cut_out(self._in_memory, at, sizes), np.uint8)
        pieces = map(self._on_disk.read, at.tolist(), (at + sizes).tolist())
        return np.frombuffer(b"".join(pieces), np.uint8)


def _paths_to_index(sequences: Sequences) -> list[Path]:
    """Return the files, unless they are read by rules that an index knows nothing of."""
    is_plain = sequences._dialect == STANDARD and not sequences._spool
    return only_files(sequences) if is_plain else []


def _indexed(sequences: Sequences, regions: Regions | None) -> list[IndexedFile | None]:
    names = None if regions is None else regions.sequence_numbers
    return indexed_files(_paths_to_index(sequences), names)


def _spool_whole(batches: Iterable[Batch], file: IO[bytes]) -> dict[str, int]:
    """Write every letter, and return the lengths."""
    found = SequenceLengths()
    for batch in batches:
        file.write(batch.codes.data)
        ends = (batch.origins + np.diff(batch.bounds)).tolist()
        for record, (name, end) in enumerate(zip(batch.names, ends, strict=True), batch.first):
            found.add(name, record, end)
            found.refuse_repeated()
    return found.lengths


def _is_scattered(genome: IndexedGenome, regions: Regions) -> bool:
    records = genome.numbers_of(regions.sequences)
    steps, moves = np.diff(records[records >= 0]), np.diff(regions.starts[records >= 0])
    return int(np.count_nonzero(np.where(steps, steps, moves) < 0)) > _FEW_STEPS_BACK


@contextmanager
def open_genome(sequences: Sequences, regions: Regions | None = None) -> Iterator[Genome]:
    """Open any sequences for fetching: by their indexes, or else from a temporary copy.

    With `regions`, only letters inside them may be fetched, and `lengths` may hold just their
    sequences and the first. Give them if they are known, in the order of fetching: less is checked
    and copied, and scattered regions of a packed file are unpacked once, in the file's order.
    """
    files = _indexed(sequences, regions)
    indexed = [file for file in files if file]
    if files and all(files):
        present, wanted = [name for file in indexed for name in file.names], None
        if regions is not None:
            regions = regions.named_as_in(present)
            if not (wanted := regions.sequence_numbers.keys() & present):
                wanted = set(filter(Spellings(regions.sequence_numbers).of, present))
        genome = IndexedGenome(indexed, wanted)
        are_jumps_cheap = all(file.jumps_cheaply for file in indexed)
        if regions is None or are_jumps_cheap or not _is_scattered(genome, regions):
            names = RecordNames()
            for file in indexed:
                names.add(file.names)
            names.note_repeats()
            genome.refuse_repeated()
            with closing(genome):
                yield genome
            return
    with tempfile.SpooledTemporaryFile(SPOOLED_BYTES) as spool:
        if regions is None:
            lengths = _spool_whole(batches_of(sequences), spool)
        else:
            cutter = RegionCutter(regions, by_place=False)
            for batch in cutter.cut(sequences, files):
                spool.write(batch.codes.data)
            cutter.refuse_repeated()
            lengths, regions = cutter.lengths, regions.named_as_in(cutter.lengths)
        yield _SpooledGenome(spool, lengths, regions)


class ScanSize(NamedTuple):
    """The letters that one pass of a scan reads, and those that it scores."""

    read: int
    scanned: int


def scan_size(sequences: Sequences, regions: Regions | None, is_per_region: bool) -> ScanSize:
    """Count the letters of a scan from the indexes and the files' sizes, with no notes.

    The counts are exact with indexes that are right. Otherwise they rest on `guess_letters`.
    """
    if regions is None:
        letters = guess_letters(sequences)
        return ScanSize(letters, letters)
    paths, lengths = _paths_to_index(sequences), dict[str, int]()
    streamed = 0 if paths else guess_letters(sequences)
    for path in paths:
        if file := unchecked_file(path):
            regions = regions.named_as_in(file.names)
            records = records_named(file, regions.sequence_numbers)
            with closing(file):
                sizes = file.lengths(records).tolist()
            lengths.update(zip(map(file.names.__getitem__, records.tolist()), sizes, strict=True))
        else:
            streamed += guess_letters(Sequences([path]))
    indexed = regions.merged_within(lengths, 0, np.fromiter(lengths.values(), np.int64)).letters
    others = regions.sequence_numbers.keys() - lengths
    scanned = indexed + min(regions.merged_within(others, 0, streamed).letters, streamed)
    if is_per_region:
        scanned = int((_ends_inside(regions, lengths, streamed) - regions.starts).sum())
    return ScanSize(indexed + streamed, scanned)


def _sequence_lengths(regions: Regions, lengths: dict[str, int], unknown: int) -> Positions:
    """Return the length of each region's sequence."""
    return np.array([lengths.get(name, unknown) for name in regions.sequences], np.int64)


def _ends_inside(regions: Regions, lengths: dict[str, int], unknown: int = 0) -> Positions:
    """Return the regions' ends, cut to their sequences' but never before their starts."""
    limits = _sequence_lengths(regions, lengths, unknown)
    return np.maximum(np.minimum(regions.ends, limits), regions.starts)


def merged_regions(sequences: Sequences, regions: Regions, by_place: bool) -> Iterator[Batch]:
    """Yield each merged region as a record, named as its sequence or, `by_place`, chr:start-end."""
    cutter = RegionCutter(regions, by_place)
    yield from cutter.cut(sequences, _indexed(sequences, regions))
    _check_against(cutter.lengths, regions.named_as_in(cutter.lengths))
    filled = int(np.count_nonzero(regions.starts < regions.ends))
    if (merged := regions.merged_count) < filled:
        note(
            f"{regions.label}: {counted(filled, 'region')} were merged into {merged:,}, since some "
            "overlap; --per-region takes each by itself"
        )
    if by_place and filled < len(regions):
        empty = counted(len(regions) - filled, "region")
        note(f"{regions.label}: no row for {empty} of length 0; --per-region gives each a row")


def interval_batches(
    genome: Genome, sequences: Sequence[str], starts: Positions, ends: Positions
) -> Iterator[Batch]:
    """Yield each interval as a record, named as its sequence."""
    return fetch_batches(genome.fetch_many, sequences, sequences, starts, ends)


def region_batches(genome: Genome, regions: Regions, by_title: bool = False) -> Iterator[Batch]:
    """Yield every region as a record, in the user's order, named as its sequence or its title."""
    _check_against(genome.lengths, regions := regions.named_as_in(genome.lengths))
    names = regions.titles if by_title else regions.sequences
    ends = _ends_inside(regions, genome.lengths)
    return fetch_batches(genome.fetch_many, regions.sequences, names, regions.starts, ends)


def each_region(sequences: Sequences, regions: Regions, by_title: bool) -> Iterator[Batch]:
    """Open the genome, and yield its `region_batches` with their progress."""
    with open_genome(sequences, regions) as genome:
        regions = regions.named_as_in(genome.lengths)
        batches = region_batches(genome, regions, by_title)
        letters = int((_ends_inside(regions, genome.lengths) - regions.starts).sum())
        total = genome.unread_bytes + int((regions.ends - regions.starts).sum())
        yield from reporting(batches, letters, progress_of(sequences), total)


def _check_against(lengths: dict[str, int], regions: Regions) -> None:
    """Say which regions are not, or not wholly, in the sequences."""
    limits = _sequence_lengths(regions, lengths, -1)
    is_there, label = limits >= 0, regions.label
    missing = [regions.sequences[row] for row in np.flatnonzero(~is_there).tolist()]
    if missing and not is_there.any():
        example = f", such as {quoted(next(iter(lengths)))}" if lengths else ""
        raise InputError(
            f"{label}: names {quoted(missing[0])}, but none of its names is among the "
            f"sequences{example}; do the two files write them alike?"
        )
    if regions.spelled:
        row = int(is_there.argmax())
        note_match(label, regions.spelled[row], regions.sequences[row])
    if missing:
        absent = counted(len(missing), "region")
        note(f"{label}: {absent} on sequences that are not there, such as {quoted(missing[0])}")
    is_past = is_there & (regions.ends > limits)
    outside = int(np.count_nonzero(is_past & (regions.starts >= limits)))
    cut_short = int(np.count_nonzero(is_past)) - outside
    if outside:
        note(f"{label}: {counted(outside, 'region')} wholly past a sequence's end, with no letters")
    if cut_short:
        note(f"{label}: {counted(cut_short, 'region')} cut short at a sequence's end")
