"""Compression of output files, as their endings ask."""

import io
import struct
from pathlib import Path
from typing import IO, Any

from gpuhyper.io.read.streams import PathLike

COMPRESSED_ENDINGS: dict[str, Any] = {
    ".gz": "bgzf",
    ".bgz": "bgzf",
    ".bz2": "bz2",
    ".xz": "xz",
    ".zst": "zst",
}

MEMBER_BYTES = 1 << 22

_BGZF_BLOCK = 0xFF00  # bytes of text, which fit a block of 64 KB even if they do not shrink
_BGZF_HEADER = bytes.fromhex("1f8b08040000000000ff060042430200")
_BGZF_END = _BGZF_HEADER + bytes.fromhex("1b0003000000000000000000")


def _bgzf_blocks(data: bytes | bytearray) -> bytes:
    """Compress as BGZF: gzip in small blocks that state their size, which tabix can index."""
    try:  # xopen brings it where there is one, and it is several times faster than Biopython's
        from isal import isal_zlib as zlib
    except ImportError:
        import zlib  # type: ignore[no-redef]
    blocks: list[bytes] = []
    for start in range(0, len(data), _BGZF_BLOCK):
        text = memoryview(data)[start : start + _BGZF_BLOCK]
        packed = zlib.compress(text, 1, -15)
        if len(packed) > len(text):
            packed = struct.pack("<BHH", 1, len(text), 0xFFFF - len(text)) + text  # stored as it is
        size = struct.pack("<H", len(packed) + 25)
        blocks += _BGZF_HEADER, size, packed, struct.pack("<II", zlib.crc32(text), len(text))
    return b"".join(blocks)


class Compressor:
    """Compresses as the path's ending says, in members of a fixed size.

    So the file does not depend on how its text arrived, and can be continued after any member.
    """

    closed = False  # what pyarrow asks of a file

    def __init__(self, file: IO[bytes], path: PathLike, waiting: bytes = b"") -> None:
        self._file = file
        self._format = COMPRESSED_ENDINGS.get(Path(path).suffix.lower())
        self.waiting = bytearray(waiting)

    def write(self, data: bytes) -> None:
        if self._format is None:
            self._file.write(data)
            return
        self.waiting += data
        while len(self.waiting) > MEMBER_BYTES:
            self._write_member(self.waiting[:MEMBER_BYTES])
            del self.waiting[:MEMBER_BYTES]

    def finish(self) -> None:
        if self._format is not None:
            self._write_member(self.waiting)
        if self._format == "bgzf":
            self._file.write(_BGZF_END)

    def _write_member(self, data: bytearray) -> None:
        if self._format == "bgzf":
            self._file.write(_bgzf_blocks(data))
            return
        from xopen import xopen

        member = io.BytesIO()
        with xopen(member, "wb", format=self._format, threads=0) as packed:
            packed.write(data)
        self._file.write(member.getbuffer())
