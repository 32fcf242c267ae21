"""The letters that lie in regions: merged and in the genome's order, or each region by itself."""

import tempfile
from collections.abc import Iterable, Iterator
from typing import IO, Protocol

import numpy as np

from gpuhyper.core.arrays import bounds_of, spans
from gpuhyper.core.errors import InputError, counted, note, quoted
from gpuhyper.io.read.streams import BLOCK_BYTES
from gpuhyper.io.sequences import Sequences, batches_of, report_bytes
from gpuhyper.model.batch import Batch
from gpuhyper.model.regions import Regions, place_name

_SPOOLED_BYTES = 64 << 20  # more letters than this wait in a temporary file
_RECORD_BYTES = 16  # what an empty region counts towards a batch


class Genome(Protocol):
    """Sequences whose letters can be fetched in any order."""

    lengths: dict[str, int]

    def fetch(self, name: str, start: int, end: int) -> bytes:
        """Return the codes of an interval that lies inside a sequence."""


class _Cutter:
    """Cuts the merged regions out of a stream, and learns the sequences' lengths as it goes."""

    def __init__(self, regions: Regions, by_place: bool) -> None:
        self._regions, self._by_place = regions, by_place
        self.lengths: dict[str, int] = {}  # of the first record, and of those with regions
        self.repeated: str | None = None

    def cut(self, batches: Iterable[Batch]) -> Iterator[Batch]:
        count, open_region = 0, None
        wanted, merged = self._regions.rows_by_sequence, self._regions.merged
        records: dict[str, int] = {}
        for batch in batches:
            for piece, name in enumerate(batch.names):
                if name not in wanted and self.lengths:
                    continue
                at, stop = batch.bounds[piece : piece + 2]
                origin, record = batch.origins[piece], batch.first + piece
                self.lengths[name] = end = int(origin + stop - at)
                if records.setdefault(name, record) != record:
                    self.repeated = name
                if name not in merged:
                    continue
                starts, ends = merged[name]
                low, high = np.searchsorted(ends, origin, "right"), np.searchsorted(starts, end)
                if low >= high:
                    continue
                origins = np.maximum(starts[low:high], origin)
                sizes = np.minimum(ends[low:high], end) - origins
                places = zip(starts[low:high].tolist(), ends[low:high].tolist(), strict=True)
                names = [place_name(name, *place) if self._by_place else name for place in places]
                first = count - (open_region == (record, low))
                count, open_region = first + len(names), (record, high - 1)
                codes = batch.codes[spans(origins - origin + at, sizes)]
                yield Batch(codes, bounds_of(sizes), names, origins, int(first))


class _SpooledGenome:
    """The letters of a stream's merged regions, kept so that they can be fetched in any order."""

    def __init__(self, batches: Iterable[Batch], regions: Regions, file: IO[bytes]) -> None:
        cutter, self._file = _Cutter(regions, by_place=False), file
        first_bytes: dict[str, int] = {}
        for batch in cutter.cut(batches):
            first_bytes.setdefault(batch.names[0], file.tell())
            file.write(batch.codes.data)
        if cutter.repeated is not None:
            raise InputError(
                f"two sequences are named {quoted(cutter.repeated)}, so its regions could be of "
                "either; rename one"
            )
        self.lengths = cutter.lengths
        self._places = {}
        for name, first in first_bytes.items():
            starts, ends = regions.merged[name]
            self._places[name] = starts, first + bounds_of(ends - starts)[:-1] - starts

    def fetch(self, name: str, start: int, end: int) -> bytes:
        starts, shifts = self._places[name]
        self._file.seek(start + int(shifts[starts.searchsorted(start, "right") - 1]))
        return self._file.read(end - start)


def _fetched(genome: Genome, places: Iterable[tuple[str, str, int, int]]) -> Iterator[Batch]:
    """Yield a record for each (title, sequence, start, end), with whatever letters are there."""
    names, pieces, origins = list[str](), list[bytes](), list[int]()
    first = size = 0
    for number, (title, name, start, end) in enumerate(places):
        end = min(end, genome.lengths.get(name, 0))
        for at in range(start, max(end, start + 1), BLOCK_BYTES):
            first = first if names else number
            names.append(title)
            origins.append(at)
            pieces.append(genome.fetch(name, at, min(at + BLOCK_BYTES, end)) if at < end else b"")
            size += len(pieces[-1]) + _RECORD_BYTES
            if size >= BLOCK_BYTES:
                yield Batch.of(names, pieces, first, origins)
                names, pieces, origins, size = [], [], [], 0
    if names:
        yield Batch.of(names, pieces, first, origins)


def merged_regions(
    sequences: Sequences, regions: Regions, by_place: bool, quietly: bool
) -> Iterator[Batch]:
    """Yield each merged region as a record, named as its sequence or, `by_place`, chr:start-end."""
    cutter = _Cutter(regions, by_place)
    yield from cutter.cut(batches_of(sequences, quietly))
    _check_against(cutter.lengths, regions, quietly)
    filled = int(np.count_nonzero(regions.starts < regions.ends))
    merged = sum(len(starts) for starts, _ in regions.merged.values())
    if merged < filled and not quietly:
        note(
            f"{regions.label}: {counted(filled, 'region')} were merged into {merged:,}, since some "
            "overlap; --per-region takes each by itself"
        )
    if by_place and filled < len(regions) and not quietly:
        empty = counted(len(regions) - filled, "region")
        note(f"{regions.label}: no row for {empty} of length 0; --per-region gives each a row")


def each_region(
    sequences: Sequences, regions: Regions, by_title: bool, quietly: bool
) -> Iterator[Batch]:
    """Yield every region as a record, in the user's order, named as its sequence or its title."""
    with tempfile.SpooledTemporaryFile(_SPOOLED_BYTES) as file:
        genome = _SpooledGenome(batches_of(sequences, quietly), regions, file)
        _check_against(genome.lengths, regions, quietly)
        names = regions.titles if by_title else regions.sequences
        places = names, regions.sequences, regions.starts.tolist(), regions.ends.tolist()
        for batch in _fetched(genome, zip(*places, strict=True)):
            yield batch
            report_bytes(sequences, len(batch))


def _check_against(lengths: dict[str, int], regions: Regions, quietly: bool) -> None:
    """Say which regions are not, or not wholly, in the sequences."""
    by_sequence, label = regions.rows_by_sequence, regions.label
    missing = [name for name in by_sequence if name not in lengths]
    if missing and len(missing) == len(by_sequence):
        example = f", such as {quoted(next(iter(lengths)))}" if lengths else ""
        raise InputError(
            f"{label}: names {quoted(missing[0])}, but none of its names is among the "
            f"sequences{example}; do the two files write them alike?"
        )
    if quietly:
        return
    if missing:
        absent = counted(sum(len(by_sequence[name]) for name in missing), "region")
        note(f"{label}: {absent} on sequences that are not there, such as {quoted(missing[0])}")
    outside = cut_short = 0
    for name, rows in by_sequence.items():
        if name in lengths:
            is_past = regions.ends[rows] > lengths[name]
            is_outside = is_past & (regions.starts[rows] >= lengths[name])
            outside += int(is_outside.sum())
            cut_short += int((is_past & ~is_outside).sum())
    if outside:
        note(f"{label}: {counted(outside, 'region')} wholly past a sequence's end, with no letters")
    if cut_short:
        note(f"{label}: {counted(cut_short, 'region')} cut short at a sequence's end")
