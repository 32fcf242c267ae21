"""Read UCSC's 2bit, as the format's specification describes it.

Biopython walks all of a record's mask blocks for every slice, and reads some cut-off files as
empty records. This finds the blocks by binary search in the file, and decodes many intervals at
once, so that the time follows the letters wanted.
"""

import os
import struct
import tempfile
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from contextlib import ExitStack, closing
from typing import NamedTuple

import numpy as np

from gpuhyper.core.alphabet import MASKED, N, codes_of
from gpuhyper.core.arrays import Positions, bounds_of, spans
from gpuhyper.core.errors import InputError, quoted
from gpuhyper.core.progress import Progress
from gpuhyper.io.cutting import fetch_batches, reporting
from gpuhyper.io.read.byte_ranges import PlainFile, cut_out, fetch_joined, read_ranges
from gpuhyper.io.read.streams import PathLike, label_of
from gpuhyper.io.read.text import decode
from gpuhyper.model.batch import Batch

TWOBIT_SIGNATURES = (b"\x43\x27\x41\x1a", b"\x1a\x41\x27\x43")  # little-endian, big-endian

_PAGE_BLOCKS = 512  # the search stops at so many, and reads them all
_LONGEST_ENTRY = 1 + 255 + 8
_RECORD_STRIDE = 1 << 34  # beyond any block's start plus its size
_FOUR_CODES = codes_of("TCAG")[np.arange(256)[:, None] >> [6, 4, 2, 0] & 3].view(np.uint32).ravel()


class _TwoBitRecord(NamedTuple):
    """Where the parts of a record lie in the file. A table is all starts, then all sizes."""

    length: int
    tables: tuple[tuple[int, int], tuple[int, int]]  # offset and count, of N and of mask blocks
    bases: int


class TwoBitFile:
    """A 2bit file, whose names are read and whose end is checked when it is opened."""

    jumps_cheaply = False  # every jump is a search of the blocks

    def __init__(self, file: PlainFile) -> None:
        self._file, self.file_bytes = file, file.size
        self._order = "<" if file.read(0, 4) == TWOBIT_SIGNATURES[0] else ">"
        self._word, self._two_words = (struct.Struct(self._order + "I" * n) for n in (1, 2))
        version, count, reserved = struct.unpack(self._order + "3I", self._read(4, 12))
        if version > 1 or reserved:
            raise self._error(f"its header is damaged, or of an unknown version ({version})")
        self.names: list[str] = []
        self._offsets: list[int] = []
        self._read_index(count, struct.Struct(self._order + "IQ"[version]))
        if count:
            self._layout(self._offsets.index(max(self._offsets)))

    def _error(self, cause: str) -> InputError:
        return InputError(f"{self._file.path}: cannot be read as 2bit: {cause}")

    def _cut_off(self) -> InputError:
        return self._error(f"it is cut off at {self._file.size:,} bytes, or damaged; copy it again")

    def _read(self, start: int, size: int) -> bytes:
        if start + size > self._file.size:
            raise self._cut_off()
        return self._file.read(start, start + size)

    def _read_index(self, count: int, offset: struct.Struct) -> None:
        start, at, data = 16, 0, b""
        for left in range(count, 0, -1):
            if at + _LONGEST_ENTRY > len(data) and start + len(data) < self._file.size:
                start, at = start + at, 0
                data = self._file.read(start, start + min(left, 256) * _LONGEST_ENTRY)
            if at >= len(data) or (stop := at + 1 + data[at]) + offset.size > len(data):
                raise self._cut_off()
            self.names.append(decode(data[at + 1 : stop]))
            self._offsets.append(offset.unpack_from(data, stop)[0])
            at = stop + offset.size
        if count and min(self._offsets) < start + at:
            raise self._error("its list of records is damaged")

    def _layout(self, record: int) -> _TwoBitRecord:
        unknown = self._offsets[record] + 8
        length, unknown_count = self._two_words.unpack(self._read(unknown - 8, 8))
        masked = unknown + 8 * unknown_count + 4
        (masked_count,) = self._word.unpack(self._read(masked - 4, 4))
        bases = masked + 8 * masked_count + 4
        if bases + (length + 3) // 4 > self._file.size:
            raise self._cut_off()
        if any(self._read(bases - 4, 4)):
            raise self._error(f"the header of {quoted(self.names[record])} is damaged")
        return _TwoBitRecord(length, ((unknown, unknown_count), (masked, masked_count)), bases)

    def lengths(self, records: Positions) -> Positions:
        return np.array([self._layout(record).length for record in records.tolist()], np.int64)

    def fetch(self, records: Positions, starts: Positions, ends: Positions) -> bytes:
        try:
            return fetch_joined(self._decoded, records, starts, ends)
        finally:
            self._file.check()

    def _decoded(self, records: Positions, starts: Positions, ends: Positions) -> bytes:
        distinct, which = np.unique(records, return_inverse=True)
        layouts = list(map(self._layout, distinct.tolist()))
        bases = np.array([layout.bases for layout in layouts])[which]
        firsts, stops = starts // 4, (ends + 3) // 4
        packed = read_ranges(self._file.read, bases + firsts, bases + stops)
        codes = _FOUR_CODES.take(np.frombuffer(packed, np.uint8)).view(np.uint8)
        places = 4 * bounds_of(stops - firsts)[:-1] + starts % 4
        lows, highs = which * _RECORD_STRIDE + starts, which * _RECORD_STRIDE + ends
        for is_mask in (False, True):
            blocks = self._blocks([layout.tables[is_mask] for layout in layouts], lows, highs)
            edges = _edges(*blocks, lows, highs, places)
            if len(edges):
                runs = np.diff(edges, prepend=0, append=len(codes))
                marks = np.repeat(np.arange(len(runs), dtype=np.uint8) & 1, runs)
                if is_mask:
                    codes |= marks * MASKED
                else:
                    codes[marks.view(bool)] = N
        return cut_out(codes, places, ends - starts)

    def _blocks(
        self, tables: list[tuple[int, int]], lows: Positions, highs: Positions
    ) -> tuple[Positions, Positions]:
        """Return the starts and ends of the blocks near some windows, in order.

        Both count from `_RECORD_STRIDE` times the number of the record's table.
        """
        window_starts, window_ends = lows.tolist(), highs.tolist()
        starts, sizes, origins = list[bytes](), list[bytes](), list[int]()
        for number, (at, count) in enumerate(tables):
            origin = number * _RECORD_STRIDE
            pending = [(0, count, origin, origin + _RECORD_STRIDE)] if count else []
            while pending:
                first, stop, low, high = pending.pop()  # these blocks lie between low and high
                if bisect_right(window_ends, low) >= bisect_left(window_starts, high):
                    continue
                if stop - first > _PAGE_BLOCKS:
                    middle = (first + stop) // 2
                    pivot = origin + self._word.unpack(self._read(at + 4 * middle, 4))[0]
                    if not low <= pivot <= high:
                        raise self._disordered()
                    pending += [(middle, stop, pivot, high), (first, middle, low, pivot)]
                else:
                    starts.append(self._read(at + 4 * first, 4 * (stop - first)))
                    sizes.append(self._read(at + 4 * (count + first), 4 * (stop - first)))
                    origins.append(origin)
        block_starts = np.repeat(np.array(origins, np.int64), [len(page) // 4 for page in starts])
        block_starts += np.frombuffer(b"".join(starts), self._order + "u4")
        block_ends = block_starts + np.frombuffer(b"".join(sizes), self._order + "u4")
        if (block_starts[1:] < block_ends[:-1]).any():
            raise self._disordered()
        return block_starts, block_ends

    def _disordered(self) -> InputError:
        return self._error("its blocks of N or of lower case overlap, or are out of order")

    def close(self) -> None:
        self._file.close()


def _edges(
    starts: Positions, ends: Positions, lows: Positions, highs: Positions, places: Positions
) -> Positions:
    """Return where blocks start and end by turns, in windows that are laid out at `places`."""
    firsts = ends.searchsorted(lows, "right")
    counts = starts.searchsorted(highs) - firsts
    blocks, windows = spans(firsts, counts), np.repeat(np.arange(len(lows)), counts)
    edges = np.clip([starts[blocks], ends[blocks]], lows[windows], highs[windows])
    return np.ravel(edges + (places - lows)[windows], order="F")


def twobit_batches(
    path: PathLike, blocks: Iterator[bytes], first: int, progress: Progress | None
) -> Iterator[Batch]:
    """Yield the records, numbered from `first`, of a file whose unpacked `blocks` are begun."""
    with ExitStack() as stack:
        head, file = next(blocks), None
        if os.fspath(path) != "-" and os.path.isfile(path):
            file = stack.enter_context(closing(PlainFile(os.fspath(path))))
        if file and file.read(0, 4) in TWOBIT_SIGNATURES:
            unreported = file.size - len(head)
        else:  # the format needs seeking, which pipes and compressed files lack
            copy = stack.enter_context(tempfile.TemporaryFile())
            copy.write(head)
            copy.writelines(blocks)
            copy.flush()
            file, unreported = PlainFile(label_of(path), copy), 0
        twobit = TwoBitFile(file)
        records = np.arange(len(twobit.names))
        ends = twobit.lengths(records)
        batches = fetch_batches(twobit.fetch, records, twobit.names, 0 * ends, ends, first)
        yield from reporting(batches, int(ends.sum()), progress, unreported)
