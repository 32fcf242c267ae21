"""Cut merged regions out of sequences in their order, through an index where there is one."""

import pickle
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from itertools import compress
from typing import Any

import numpy as np

from gpuhyper.core.arrays import bounds_of
from gpuhyper.core.progress import Progress
from gpuhyper.io.cutting import fetch_batches, reporting
from gpuhyper.io.read.byte_ranges import cut_out
from gpuhyper.io.read.genomes import IndexedFile, SequenceLengths
from gpuhyper.io.read.letters import Encoder
from gpuhyper.io.read.sequence_files import file_batches
from gpuhyper.io.read.streams import label_of
from gpuhyper.io.sequences import RecordNames, Sequences, batches_of, paths_of, progress_of
from gpuhyper.model.batch import Batch
from gpuhyper.model.regions import MergedParts, Regions, place_name
from gpuhyper.model.sequence_names import Spellings

SPOOLED_BYTES = 64 << 20  # more letters than this wait in a temporary file


class RegionCutter(SequenceLengths):
    """Cut out the merged regions, and learn their sequences' lengths on the way.

    Until a sequence has a region's very name, other spellings count too. What is cut from those is
    held back, since a stream shows only at its end whether they are all there is.
    """

    def __init__(self, regions: Regions, by_place: bool) -> None:
        super().__init__()
        self._regions, self._by_place = regions, by_place
        self._count = 0  # of the regions begun
        self._spellings: Spellings | None = Spellings(regions.sequence_numbers)

    def cut(self, sequences: Sequences, files: Sequence[IndexedFile | None]) -> Iterator[Batch]:
        """Yield each merged region as a record. `files` are what `indexed_files` found."""
        wanted, held = self._regions.sequence_numbers, 0
        if any(name in wanted for file in files if file for name in file.names):
            self._spellings = None
        with tempfile.SpooledTemporaryFile(SPOOLED_BYTES) as spool:
            for batch in self._cut(sequences, files):
                if self._spellings:
                    pickle.dump(batch, spool)
                    held += 1
                else:
                    yield batch
            if self._regions.named_as_in(self.lengths).spelled:
                spool.seek(0)
                yield from (pickle.load(spool) for _ in range(held))

    def _in_regions(self, names: Sequence[str]) -> list[str | None]:
        """Return what the regions call each of these sequences, if any lies on it."""
        wanted = self._regions.sequence_numbers
        if self._spellings and not wanted.keys().isdisjoint(names):
            self._spellings, self._count = None, 0
        if self._spellings:
            return [next(iter(self._spellings.of(name)), None) for name in names]
        return [name if name in wanted else None for name in names]

    def _cut(self, sequences: Sequences, files: Sequence[IndexedFile | None]) -> Iterator[Batch]:
        if not any(files):
            yield from self._from_stream(batches_of(sequences))
            return
        names, progress = RecordNames(), progress_of(sequences)
        for path, file in zip(paths_of(sequences), files, strict=True):
            if file:
                with closing(file):
                    yield from self._from_index(file, names.count, progress)
                names.add(file.names)
            else:
                batches = file_batches(path, Encoder(label_of(path)), names.count, progress)
                yield from self._from_stream(names.add_batches(batches))
        names.note_repeats()

    def _titles(self, names: Sequence[str], theirs: Sequence[Any], parts: MergedParts) -> list[str]:
        """Name the parts as their sequences, or by their whole regions' places."""
        if not self._by_place:
            return [names[owner] for owner in parts.owners.tolist()]
        places = zip(parts.owners.tolist(), *parts.wholes.tolist(), strict=True)
        return [place_name(theirs[owner], start, end) for owner, start, end in places]

    def _from_stream(self, batches: Iterable[Batch]) -> Iterator[Batch]:
        open_region = None
        for batch in batches:
            theirs, ends = self._in_regions(batch.names), batch.origins + np.diff(batch.bounds)
            for piece, end in enumerate(ends.tolist()):
                if theirs[piece] is not None or not batch.first + piece:
                    self.add(batch.names[piece], batch.first + piece, end)
            parts = self._regions.merged_within(theirs, batch.origins, ends)
            if not len(parts.owners):
                continue
            records, sizes = batch.first + parts.owners, parts.ends - parts.starts
            first = self._count - int(open_region == (records[0], parts.wholes[0, 0]))
            self._count, open_region = first + len(sizes), (records[-1], parts.wholes[0, -1])
            shifts = (batch.bounds[:-1] - batch.origins)[parts.owners]
            codes = np.frombuffer(cut_out(batch.codes, parts.starts + shifts, sizes), np.uint8)
            titles = self._titles(batch.names, theirs, parts)
            yield Batch(codes, bounds_of(sizes), titles, parts.starts, first)

    def _from_index(
        self, file: IndexedFile, first: int, progress: Progress | None
    ) -> Iterator[Batch]:
        wanted = set(compress(file.names, self._in_regions(file.names)))
        records, lengths = self.add_file(file, first, wanted)
        names = [file.names[record] for record in records.tolist()]
        theirs = self._in_regions(names)
        parts = self._regions.merged_within(theirs, 0, lengths)
        owners, titles = records[parts.owners], self._titles(names, theirs, parts)
        batches = fetch_batches(file.fetch, owners, titles, parts.starts, parts.ends, self._count)
        self._count += len(titles)
        return reporting(batches, parts.letters, progress, file.file_bytes)
