"""Output files are compressed as their endings ask."""

import io
import struct
from pathlib import Path
from typing import IO, Any

from gpuhyper.io.read.streams import PathLike
from gpuhyper.io.write.in_order import InOrder

COMPRESSED_ENDINGS = {".gz": "bgzf", ".bgz": "bgzf", ".bz2": "bz2", ".xz": "xz", ".zst": "zst"}

MEMBER_BYTES = 1 << 22

_LEVEL = 3  # at 1 and 2, ISA-L's bytes depend on the address of the stack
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
        packed = zlib.compress(text, _LEVEL, -15)
        if len(packed) > len(text):
            packed = struct.pack("<BHH", 1, len(text), 0xFFFF - len(text)) + text  # stored as it is
        size = struct.pack("<H", len(packed) + 25)
        blocks += _BGZF_HEADER, size, packed, struct.pack("<II", zlib.crc32(text), len(text))
    return b"".join(blocks)


def is_plain_gzip(head: bytes) -> bool:
    return head.startswith(_BGZF_HEADER[:2]) and not head.startswith(_BGZF_HEADER)


def _packed(data: bytes | bytearray, form: Any) -> bytes:
    if form == "bgzf":
        return _bgzf_blocks(data)
    from xopen import xopen

    member = io.BytesIO()
    with xopen(member, "wb", format=form, threads=0) as packed:
        packed.write(data)
    return member.getvalue()


class Compressor:
    """Compress text as the path's ending says, in members of a fixed size.

    So the file does not depend on how its text arrived, and can be continued after any member.
    """

    def __init__(
        self, file: IO[bytes], path: PathLike, waiting: bytes = b"", threads: int = 1
    ) -> None:
        self._file, self._members = file, InOrder(file.write, threads)
        self._format = COMPRESSED_ENDINGS.get(Path(path).suffix.lower())
        self._waiting = bytearray(waiting)

    def write(self, data: bytes | memoryview) -> None:
        if self._format is None:
            self._file.write(data)
            return
        rest = memoryview(data)
        while len(rest) > (room := MEMBER_BYTES - len(self._waiting)):
            self._waiting += rest[:room]
            self._members.submit(_packed, self._waiting, self._format)
            self._waiting, rest = bytearray(), rest[room:]
        self._waiting += rest

    def settle(self) -> bytes:
        """Write every full member, and return the text that follows them."""
        self._members.settle()
        return bytes(self._waiting)

    def finish(self) -> None:
        if self._format is not None:
            self._file.write(_packed(self.settle(), self._format))
        if self._format == "bgzf":
            self._file.write(_BGZF_END)
