"""Cut plain FASTA into parts that a cluster's workers read for themselves.

The workers index the files too: each summarises a range of bytes, and running totals of the
summaries tell every part its record and position.
"""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from hashlib import blake2b
from itertools import chain, pairwise
from pathlib import Path
from typing import Any, NamedTuple
from zlib import crc32

import numpy as np
from numpy.typing import NDArray

from gpuhyper.core.errors import InputError
from gpuhyper.io.read.fasta import FastaParser
from gpuhyper.io.read.letters import MAX_HEADER_BYTES, Encoder, note_gaps
from gpuhyper.io.read.sequence_files import is_plain_fasta
from gpuhyper.io.read.streams import Map, text_blocks
from gpuhyper.io.sequences import NAMES_WATCHED, note_equal_names
from gpuhyper.model.batch import Batch, join

PART_BYTES = 1 << 20

_PEEK_BYTES = 1 << 16


@dataclass(frozen=True)
class Part:
    """A part is a range of bytes that cuts no header. It starts in the record called `name`."""

    path: str
    stamp: tuple[int, int]  # the file's size and a checksum of its start
    start: int
    stop: int
    name: str | None = None
    before: int = 0  # records in the earlier files
    records: int = 0  # of this file, begun before the part
    origin: int = 0  # letters of the open record

    @property
    def first(self) -> int:
        return self.before + self.records - (self.name is not None)

    def _batches(self, stop: int, encoder: Encoder) -> Iterator[Batch]:
        try:
            with open(self.path, "rb") as file:
                if _stamp(file) != self.stamp:
                    raise InputError(f"{self.path}: a worker sees another file under this name")
                file.seek(self.start)
                sizes = (
                    min(_PEEK_BYTES, stop - at) for at in range(self.start, stop + 1, _PEEK_BYTES)
                )
                blocks = text_blocks(map(file.read, sizes), self.path)
                parser = FastaParser(encoder, self.name, self.before, self.records, self.origin)
                yield from parser.batches(blocks)
        except OSError as error:
            raise InputError(f"{self.path}: a worker cannot read it: {error.strerror}") from error

    def _inside(self) -> Batch:
        return join(list(self._batches(self.stop, Encoder(self.path, quietly=True))))

    def _extended(self, inside: Batch, ahead: float) -> Batch:
        """Add at least `ahead` more letters of the record that a batch ends in, if it has them."""
        origin = int(inside.origins[-1] + inside.bounds[-1] - inside.bounds[-2])
        records = inside.last + 1 - self.before
        rest = replace(self, start=self.stop, name=inside.names[-1], records=records, origin=origin)
        batches = [inside]
        for batch in rest._batches(self.stamp[0], Encoder(self.path, quietly=True)):
            batches.append(batch.records(0, 1))
            ahead -= len(batch)
            if ahead <= 0 or len(batch.names) > 1:
                break
        return join(batches)

    def read(self, ahead: int) -> tuple[Batch, int]:
        """Return the part's letters with some that follow, and how many are its own."""
        inside = self._inside()
        return self._extended(inside, ahead), len(inside)

    def records_begun(self) -> Batch:
        """Return the whole of each record whose header is in the part."""
        inside = self._inside()
        begun = inside.records(self.name is not None, len(inside.names))
        return self._extended(begun, np.inf) if begun.names else begun


class _Summary(NamedTuple):
    records: int  # begun in the part
    name: str  # of the last
    letters: int  # of the last piece
    hashes: Any
    has_gaps: bool


def _stamp(file: Any) -> tuple[int, int]:
    file.seek(0)
    return os.fstat(file.fileno()).st_size, crc32(file.read(_PEEK_BYTES))


def _summarise(part: Part) -> _Summary | None:
    """Summarise a part, or return None if it is faulty: a plain read then gives the error."""
    encoder = Encoder(part.path, quietly=True)
    try:
        batch = join(list(part._batches(part.stop, encoder)))
    except InputError:
        return None
    begun = batch.names[part.name is not None :]
    letters = batch.bounds[-1] - batch.bounds[-2]
    if encoder.has_numbered_a_record:  # its name depends on all the parts before
        return None
    return _Summary(
        len(begun), batch.names[-1], int(letters), name_hashes(begun), encoder.has_seen_gaps
    )


def _cut_after(file: Any, offset: int) -> int | None:
    """Return the next start of a line, or a place in a line too long to be a header."""
    file.seek(offset)
    line = file.readline(MAX_HEADER_BYTES + 2)
    return (
        offset + len(line) if line.endswith(b"\n") or line.isalpha() or not file.peek(1) else None
    )


def _ranges(path: Path) -> list[Part] | None:
    if not is_plain_fasta(path):
        return None
    with path.open("rb") as file:
        stamp, cuts = _stamp(file), [0]
        while cuts[-1] < stamp[0]:
            cut = _cut_after(file, min(cuts[-1] + PART_BYTES, stamp[0]))
            if cut is None:
                return None
            cuts.append(cut)
    whole = Part(str(path.resolve()), stamp, 0, 0)
    return [
        replace(whole, start=start, stop=stop, name="" if start else None, records=int(start > 0))
        for start, stop in pairwise(cuts)
    ]


def index_parts(paths: Sequence[Path], remotely: Map, quietly: bool) -> list[Part] | None:
    """Cut files into parts, or return None unless all are plain FASTA that workers can read."""
    ranges = [_ranges(path) for path in paths]
    if not ranges or not all(ranges):
        return None
    blank = list(chain.from_iterable(filter(None, ranges)))
    parts, hashes, gapped = [], [], []
    name, before, records, origin = None, 0, 0, 0
    for part, summary in zip(blank, remotely(_summarise, blank), strict=True):
        if summary is None:
            return None
        if part.start == 0:
            name, before, records, origin = None, before + records, 0, 0
        parts.append(replace(part, name=name, before=before, records=records, origin=origin))
        hashes += [summary.hashes] * (before + records < NAMES_WATCHED)
        gapped += [part.path] * summary.has_gaps
        records = records + summary.records
        origin = origin * (not summary.records) + summary.letters
        name = summary.name if summary.records else name
    if not quietly:
        for path in dict.fromkeys(gapped):
            note_gaps(path)
        note_equal_names(np.concatenate(hashes))
    return parts


def name_hashes(names: list[str]) -> NDArray[np.int64]:
    """Hash names so that every process gets the same numbers, as Python's `hash` does not."""
    digests = (blake2b(name.encode(errors="replace"), digest_size=8).digest() for name in names)
    return np.frombuffer(b"".join(digests), np.int64)
