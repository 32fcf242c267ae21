"""Output files that appear whole or not at all."""

import io
import os
import secrets
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from gpuhyper.core.errors import GpuhyperError
from gpuhyper.io.read.streams import PathLike

COMPRESSED_ENDINGS: dict[str, Any] = {".gz": "gz", ".bz2": "bz2", ".xz": "xz", ".zst": "zst"}
MEMBER_BYTES = 1 << 22


@contextmanager
def write_errors(path: PathLike) -> Iterator[None]:
    """Report a full disk or a missing folder by the name that the user gave."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        cause = error.strerror or error
        raise GpuhyperError(f"{os.fspath(path)}: cannot be written: {cause}") from error


def is_special(path: PathLike) -> bool:
    """Standard output, a device or a pipe: written to as it is, never replaced."""
    name = os.fspath(path)
    is_stream = name == "-" or name.startswith(("/dev/std", "/dev/fd/"))
    return is_stream or (os.path.exists(name) and not os.path.isfile(name))


def put_in_place(draft: Path, target: Path) -> None:
    if target.exists():
        shutil.copymode(target, draft)
    draft.replace(target)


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


@contextmanager
def whole_file(path: PathLike) -> Iterator[IO[bytes]]:
    """A file that takes its name only when the block ends without an error."""
    with write_errors(path):
        if is_special(path):
            with open(path, "wb") as file:
                yield file
            return
        target = Path(path).resolve()
        draft = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.partial")
        try:
            with draft.open("xb") as file:
                yield file
            put_in_place(draft, target)
        finally:
            draft.unlink(missing_ok=True)


@contextmanager
def open_output(path: PathLike | None) -> Iterator[Any]:
    """Standard output, or a whole file, compressed as its ending says."""
    if path is None or os.fspath(path) == "-":
        with write_errors("standard output"):
            yield sys.stdout.buffer
            sys.stdout.buffer.flush()
        return
    with whole_file(path) as file:
        compressor = Compressor(file, path)
        yield compressor
        compressor.finish()
