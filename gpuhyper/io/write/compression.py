"""Compression of output files, as their endings ask."""

import io
from pathlib import Path
from typing import IO, Any

from gpuhyper.io.read.streams import PathLike

COMPRESSED_ENDINGS: dict[str, Any] = {".gz": "gz", ".bz2": "bz2", ".xz": "xz", ".zst": "zst"}

MEMBER_BYTES = 1 << 22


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

    def _write_member(self, data: bytearray) -> None:
        from xopen import xopen

        member = io.BytesIO()
        with xopen(member, "wb", format=self._format, threads=0) as packed:
            packed.write(data)
        self._file.write(member.getbuffer())
