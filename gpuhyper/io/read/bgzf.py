"""Read a bgzip file at any place of its unpacked text.

Biopython's reader takes no `.gzi`, and pysam is large and not on every system.
"""

import struct
import tempfile
import zlib
from array import array
from bisect import bisect_right
from contextlib import suppress
from functools import lru_cache
from typing import IO, Any

import numpy as np

from gpuhyper.io.read.byte_ranges import MismatchError, PlainFile
from gpuhyper.io.read.streams import BGZF_END, BGZF_HEADER_BYTES, is_bgzf

_LARGEST_BLOCK = 1 << 16
_CACHED_BLOCKS = 16
_FEW_REPEATS = 256  # blocks that are unpacked again, before they are kept
_ODD_BLOCKS_CHECKED = 64
_GZIP_WINDOW = 31  # has the library check the header and the checksum too


def _inflater() -> Any:
    try:
        from isal import isal_zlib  # comes with xopen on most machines
    except ImportError:
        return zlib
    return isal_zlib


def _packed_size(header: bytes, start: int) -> int:
    size = int.from_bytes(header[16:BGZF_HEADER_BYTES], "little") + 1
    if not is_bgzf(header) or size < BGZF_HEADER_BYTES + 8:
        raise MismatchError(f"no bgzip block starts at byte {start:,}")
    return size


def _listed_blocks(gzi: bytes, file_size: int) -> tuple["array[int]", "array[int]"]:
    """Return where a `.gzi` says that the blocks start, in the file and in its text."""
    if len(gzi) != 8 + 16 * int.from_bytes(gzi[:8], "little"):
        raise MismatchError("the .gzi is cut off or damaged")
    places = np.append([0, 0], np.frombuffer(gzi, "<i8", offset=8)).reshape(-1, 2)
    steps = np.diff(places, axis=0)
    # Empty blocks, as `cat` leaves them, are not listed: they count towards a neighbour.
    is_possible = (steps >= 0) & (steps <= [2 * _LARGEST_BLOCK, _LARGEST_BLOCK])
    if not is_possible.all() or places[-1, 0] > file_size:
        raise MismatchError("the .gzi lists blocks that the file cannot have")
    return array("q", places[:, 0].tobytes()), array("q", places[:, 1].tobytes())


class _KeptBlocks:
    """Once places come in no order, each block is kept unpacked in a temporary file."""

    def __init__(self) -> None:
        self._seen, self._repeats = set[int](), 0
        self._file: IO[bytes] | None = None
        self._places: dict[int, int] = {}

    def add(self, number: int, text: bytes) -> None:
        self._repeats += number in self._seen
        self._seen.add(number)
        if self._repeats > _FEW_REPEATS:
            with suppress(OSError):  # with no room, it is unpacked again
                self._file = self._file or tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
                place = self._file.seek(0, 2)
                if self._file.write(text) == len(text):
                    self._places[number] = place

    def read(self, number: int, start: int, stop: int) -> bytes | None:
        if self._file is None or number not in self._places:
            return None
        self._file.seek(self._places[number] + start)
        return self._file.read(stop - start)

    def close(self) -> None:
        if self._file:
            self._file.close()


class BgzfFile:
    """The text of a bgzip file. With no `.gzi`, its blocks are found by a few bytes of each."""

    def __init__(self, file: PlainFile, gzi: bytes | None) -> None:
        self._file, self._library = file, _inflater()
        self._block, self._kept = lru_cache(_CACHED_BLOCKS)(self._unpacked), _KeptBlocks()
        if file.read(max(file.size - len(BGZF_END), 0), file.size) != BGZF_END:
            raise MismatchError("the bgzip data has no end mark")
        self._packed, self._starts = _listed_blocks(bytes(8) if gzi is None else gzi, file.size)
        self._walk_to_the_end()
        self.size = self._starts[-1]
        if gzi is not None:
            self._check_odd_blocks()

    def _walk_to_the_end(self) -> None:
        at, total = self._packed[-1], self._starts[-1]
        header = self._file.read(at, at + BGZF_HEADER_BYTES)
        while at < self._file.size:
            at += _packed_size(header, at)
            if at > self._file.size:
                raise MismatchError("the last bgzip block is cut off")
            joint = self._file.read(at - 4, at + BGZF_HEADER_BYTES)
            total, header = total + struct.unpack_from("<I", joint)[0], joint[4:]
            self._packed.append(at)
            self._starts.append(total)

    def _check_odd_blocks(self) -> None:
        """Unpack the blocks of unusual size: a wrong number in a `.gzi` makes one."""
        sizes = np.diff(self._starts)
        if len(sizes):
            oddness = np.abs(sizes - np.sort(sizes)[len(sizes) // 2])
            for number in np.argsort(-oddness, kind="stable")[:_ODD_BLOCKS_CHECKED].tolist():
                if oddness[number]:
                    self._block(number)

    def _unpacked(self, number: int) -> bytes:
        start = self._packed[number]
        packed = self._file.read(start, self._packed[number + 1])
        text, at = b"", 0
        while at < len(packed):
            stop = at + _packed_size(packed[at : at + BGZF_HEADER_BYTES], start + at)
            try:
                text += self._library.decompress(packed[at:stop], _GZIP_WINDOW, _LARGEST_BLOCK)
            except self._library.error as error:
                cause = f"the bgzip block at byte {start + at:,} is damaged, or ends elsewhere"
                raise MismatchError(cause) from error
            at = stop
        if len(text) != self._starts[number + 1] - self._starts[number]:
            raise MismatchError(f"the bgzip block at byte {start:,} is not of its listed size")
        self._kept.add(number, text)
        return text

    def read(self, start: int, stop: int) -> bytes:
        pieces, stop = [], min(stop, self.size)
        while start < stop:
            number = bisect_right(self._starts, start) - 1
            first, end = self._starts[number], min(stop, self._starts[number + 1])
            kept = self._kept.read(number, start - first, end - first)
            pieces.append(kept or self._block(number)[start - first : end - first])
            start = self._starts[number + 1]
        return b"".join(pieces)

    def close(self) -> None:
        self._block.cache_clear()
        self._kept.close()
        self._kept = _KeptBlocks()
        self._file.close()
