"""Read any file or standard input as blocks of bytes, however it was compressed."""

import gzip
import io
import os
import sys
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing, contextmanager, nullcontext
from itertools import chain
from typing import IO, Any, Protocol, TypeVar

from gpuhyper.core.errors import GpuhyperError, InputError
from gpuhyper.core.progress import Progress
from gpuhyper.io.read.changes import change_check

PathLike = str | os.PathLike[str]
Item = TypeVar("Item")
Result = TypeVar("Result")


class WorkerMap(Protocol):
    """Does some work for each item on worker threads, and yields the results in order."""

    def __call__(
        self, work: Callable[[Item], Result], items: Iterable[Item], /
    ) -> Generator[Result, None, None]: ...


BLOCK_BYTES = 1 << 20
BGZF_HEADER_BYTES = 18
BGZF_END = b"\x1b\x00\x03\x00" + bytes(8)

_COMPRESSIONS: dict[bytes, Any] = {
    b"\x1f\x8b": "gz",
    b"BZh": "bz2",
    b"\xfd7zXZ\x00": "xz",
    b"\x28\xb5\x2f\xfd": "zst",
    b"\x50\x2a\x4d\x18": "zst",  # pzstd starts with a skippable frame
}
_BUFFER_BYTES = 1 << 18


class _BlockFile(io.RawIOBase):
    def __init__(self, blocks: Iterable[bytes]) -> None:
        self._blocks = filter(None, blocks)
        self._unread = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._unread = self._unread or memoryview(next(self._blocks, b""))
        data, self._unread = self._unread[: len(buffer)], self._unread[len(buffer) :]
        buffer[: len(data)] = data
        return len(data)


def as_file(blocks: Iterable[bytes]) -> IO[bytes]:
    """Return blocks as a file, for a library to read: a pipe that was peeked at has no rewind."""
    return io.BufferedReader(_BlockFile(blocks), _BUFFER_BYTES)


def blocks_of(file: IO[bytes], progress: Progress | None = None, size: int = 0) -> Iterator[bytes]:
    while block := file.read(size or BLOCK_BYTES):
        if progress:
            progress(len(block))
        yield block


def label_of(path: PathLike) -> str:
    return "standard input" if os.fspath(path) == "-" else os.fspath(path)


def is_bgzf(head: bytes) -> bool:
    return head.startswith(b"\x1f\x8b\x08\x04") and head[10:16] == b"\x06\x00BC\x02\x00"


def compression_of(head: bytes) -> Any:
    return next((name for magic, name in _COMPRESSIONS.items() if head.startswith(magic)), None)


def head_of(path: PathLike, size: int = 8) -> bytes | None:
    """Return the start of a regular file, or None for what cannot be read twice, or at all."""
    if os.fspath(path) == "-" or not os.path.isfile(path) or not os.access(path, os.R_OK):
        return None
    with open(path, "rb") as file:
        return file.read(size)


def require_file(path: PathLike) -> None:
    if os.fspath(path) == "-":
        if sys.stdin is None:
            raise InputError("standard input is closed")
        return
    if os.path.isdir(path):
        raise InputError(f"{os.fspath(path)}: is a folder; name the files in it")
    if not os.path.exists(path):
        raise InputError(f"{os.fspath(path)}: no such file")


@contextmanager
def opened(path: PathLike) -> Iterator[IO[bytes]]:
    """Open a file or standard input, and name it in any error of the system.

    If it has changed by the end, that is an error, and the cause of any other.
    """
    require_file(path)
    try:
        with nullcontext(sys.stdin.buffer) if os.fspath(path) == "-" else open(path, "rb") as file:
            check = change_check(file, label_of(path))
            try:
                yield file
            except Exception:
                check()
                raise
            check()
    except OSError as error:
        raise InputError(f"{label_of(path)}: cannot be read: {error.strerror or error}") from error


def byte_blocks(
    path: PathLike, progress: Progress | None = None, workers: WorkerMap | None = None
) -> Iterator[bytes]:
    """Yield a file's decompressed bytes in one or more blocks. `progress` counts packed bytes."""
    label, tail = label_of(path), b""

    def watching(packed: Iterable[bytes]) -> Iterator[bytes]:
        nonlocal tail
        for block in packed:
            check()  # before a parser finds fault with what a change has made
            tail = (tail + block[-len(BGZF_END) :])[-len(BGZF_END) :]
            yield block
        check()

    with opened(path) as file:
        check, packed = change_check(file, label), blocks_of(file, progress, _BUFFER_BYTES)
        head = next(packed, b"")
        stream = as_file(watching(chain([head], packed)))
        if workers and is_bgzf(head):
            blocks = _unpacked_bgzf(stream, label, workers)
        elif compression := compression_of(head):
            blocks = _decompressed(stream, compression, label)
        else:
            blocks = blocks_of(stream)
        if not (first := next(blocks, b"")):
            raise InputError(f"{label}: is empty")
        yield first
        yield from blocks
    # bgzip's blocks are whole gzip files, so only its end mark shows a cut between two.
    if is_bgzf(head) and tail != BGZF_END:
        raise InputError(f"{label}: the bgzip data is cut off: it has no end mark")


def _decompressed(stream: IO[bytes], compression: Any, label: str) -> Iterator[bytes]:
    from xopen import xopen

    try:
        with xopen(stream, "rb", format=compression, threads=0) as unpacked:
            yield from blocks_of(unpacked)
    except GpuhyperError:
        raise
    except Exception as error:  # each codec has error classes of its own
        raise InputError(
            f"{label}: the compressed data ({compression}) is cut off or damaged: {error}"
        ) from error


def _unpacked_bgzf(stream: IO[bytes], label: str, workers: WorkerMap) -> Iterator[bytes]:
    """Let all the workers unpack bgzip's blocks. Whatever else follows them is read as gzip."""
    header = b""

    def runs_of_blocks() -> Iterator[bytes]:
        nonlocal header
        run, size = list[bytes](), 0
        while is_bgzf(header := stream.read(BGZF_HEADER_BYTES)):
            packed_size = int.from_bytes(header[-2:], "little") + 1
            rest = stream.read(max(packed_size - BGZF_HEADER_BYTES, 0))
            run += header, rest
            size += max(int.from_bytes(rest[-4:], "little"), packed_size)
            if size >= BLOCK_BYTES:
                yield b"".join(run)
                run, size = [], 0
        yield b"".join(run)

    def unpack(run: bytes) -> list[bytes]:
        return list(_decompressed(io.BytesIO(run), "gz", label))

    runs: Any = workers(unpack, runs_of_blocks())
    with closing(runs):
        yield from chain.from_iterable(runs)
    if header:  # after an empty block, so that padding is taken as it is between blocks
        rest = as_file(chain([gzip.compress(b"") + header], blocks_of(stream)))
        yield from _decompressed(rest, "gz", label)
