"""Output files that appear whole or not at all."""

import os
import secrets
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from gpuhyper.core.errors import GpuhyperError
from gpuhyper.io.streams import PathLike

COMPRESSED_ENDINGS: dict[str, Any] = {".gz": "gz", ".bz2": "bz2", ".xz": "xz", ".zst": "zst"}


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


@contextmanager
def whole_file(path: PathLike) -> Iterator[IO[bytes]]:
    """A file that takes its name only when the block ends without an error."""
    with write_errors(path):
        if os.path.exists(path) and not os.path.isfile(path):  # a device or a pipe
            with open(path, "wb") as file:
                yield file
            return
        target = Path(path).resolve()
        draft = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.partial")
        try:
            with draft.open("xb") as file:
                yield file
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


@contextmanager
def open_output(path: PathLike | None) -> Iterator[IO[bytes]]:
    """Standard output, or a whole file, compressed as its ending says."""
    if path is None or os.fspath(path) == "-":
        with write_errors("standard output"):
            yield sys.stdout.buffer
            sys.stdout.buffer.flush()
        return
    compression = COMPRESSED_ENDINGS.get(Path(path).suffix.lower())
    with whole_file(path) as file:
        if compression is None:
            yield file
            return
        from xopen import xopen

        with xopen(file, "wb", format=compression, threads=0) as packed:
            yield packed
