"""Read any file as blocks of UTF-8 with LF line ends, however it was compressed or encoded."""

import codecs
import gzip
import io
import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from itertools import chain, repeat
from typing import IO, Any

from gpuhyper.core.errors import GpuhyperError, InputError, note_once
from gpuhyper.core.progress import Progress

PathLike = str | os.PathLike[str]
Map = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]  # in order, on workers

BLOCK_BYTES = 1 << 20
BGZF_HEADER_BYTES = 18

_COMPRESSIONS: dict[bytes, Any] = {
    b"\x1f\x8b": "gz",
    b"BZh": "bz2",
    b"\xfd7zXZ\x00": "xz",
    b"\x28\xb5\x2f\xfd": "zst",
    b"\x50\x2a\x4d\x18": "zst",  # pzstd starts with a skippable frame
}
_BUFFER_BYTES = 1 << 18
_BGZF_END = b"\x1b\x00\x03\x00" + bytes(8)
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class _Replayed(io.RawIOBase):
    """This gives back the bytes that were read to see what a stream is: a pipe has no rewind."""

    def __init__(self, stream: IO[bytes], progress: Progress | None, head: bytes) -> None:
        self.head = self._unread = head
        self.tail = b""
        self._stream, self._progress = stream, progress

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data, self._unread = self._unread[: len(buffer)], self._unread[len(buffer) :]
        data += self._stream.read(len(buffer) - len(data))
        buffer[: len(data)] = data
        self.tail = (self.tail + data[-32:])[-32:]
        if self._progress:
            self._progress(len(data))
        return len(data)


def label_of(path: PathLike) -> str:
    return "standard input" if os.fspath(path) == "-" else os.fspath(path)


def is_bgzf(head: bytes) -> bool:
    return head.startswith(b"\x1f\x8b\x08\x04") and head[10:16] == b"\x06\x00BC\x02\x00"


def compression_of(head: bytes) -> Any:
    return next((name for magic, name in _COMPRESSIONS.items() if head.startswith(magic)), None)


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
def _opened(path: PathLike) -> Iterator[IO[bytes]]:
    require_file(path)
    try:
        with ExitStack() as stack:
            is_stdin = os.fspath(path) == "-"
            yield sys.stdin.buffer if is_stdin else stack.enter_context(open(path, "rb"))
    except OSError as error:
        raise InputError(f"{label_of(path)}: cannot be read: {error.strerror or error}") from error


def byte_blocks(
    path: PathLike, progress: Progress | None = None, workers: Map | None = None
) -> Iterator[bytes]:
    """Yield a file's decompressed bytes in one or more blocks. `progress` counts packed bytes."""
    with _opened(path) as file:
        raw = _Replayed(file, progress, file.read(32))
        stream = io.BufferedReader(raw, _BUFFER_BYTES)
        compression = compression_of(raw.head)
        if workers and is_bgzf(raw.head):
            blocks = _unpacked_bgzf(stream, label_of(path), workers)
        elif compression:
            blocks = _decompressed(stream, compression, label_of(path))
            if workers and os.path.isfile(path):  # a worker that waits on a pipe cannot be stopped
                blocks = _read_ahead(blocks, workers)
        else:
            blocks = iter(lambda: stream.read(BLOCK_BYTES), b"")
        first = next(blocks, b"")
        if not first:
            raise InputError(f"{label_of(path)}: is empty")
        yield first
        yield from blocks
        # bgzip's blocks are whole gzip files, so only its end mark shows a cut between two.
        if is_bgzf(raw.head) and not raw.tail.endswith(_BGZF_END):
            raise InputError(f"{label_of(path)}: the bgzip data is cut off: it has no end mark")


def _decompressed(stream: IO[bytes], compression: Any, label: str) -> Iterator[bytes]:
    from xopen import xopen

    try:
        with xopen(stream, "rb", format=compression, threads=0) as unpacked:
            yield from iter(lambda: unpacked.read(BLOCK_BYTES), b"")
    except GpuhyperError:
        raise
    except Exception as error:  # each codec has error classes of its own
        raise InputError(
            f"{label}: the compressed data ({compression}) is cut off or damaged: {error}"
        ) from error


def _read_ahead(blocks: Iterator[bytes], workers: Map) -> Iterator[bytes]:
    """Yield blocks that can be unpacked only one after another, which the workers take turns at."""
    ready: deque[bytes | Exception | None] = deque()
    turn = threading.Lock()

    def unpack(_: None) -> None:
        with turn:
            try:
                ready.append(next(blocks, None))
            except Exception as error:  # it must keep its place among the blocks
                ready.append(error)

    turns: Any = workers(unpack, repeat(None))
    with closing(turns):
        for _ in turns:
            if (block := ready.popleft()) is None:
                return
            if isinstance(block, Exception):
                raise block
            yield block


def _unpacked_bgzf(stream: IO[bytes], label: str, workers: Map) -> Iterator[bytes]:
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
        rest = io.BufferedReader(_Replayed(stream, None, gzip.compress(b"") + header))
        yield from _decompressed(rest, "gz", label)


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    if len(head) >= 4 and head[0] and head[2] and not head[1] | head[3]:
        return "utf-16-le"
    if len(head) >= 4 and head[1] and head[3] and not head[0] | head[2]:
        return "utf-16-be"
    return None


def _as_utf8(blocks: Iterator[bytes], label: str) -> Iterator[bytes]:
    first = next(blocks)
    encoding = _wide_encoding(first)
    if encoding is None:
        yield from chain([first], blocks)
        return
    try:
        for text in codecs.iterdecode(chain([first], blocks), encoding):
            yield text.encode()
    except UnicodeError as error:
        raise InputError(f"{label}: is damaged {encoding.upper()} text, or not text") from error


def text_blocks(blocks: Iterator[bytes], label: str) -> Iterator[bytes]:
    """Yield the same text with LF line ends, no byte-order marks and plain spaces."""
    held = b""
    for fresh in _as_utf8(blocks, label):
        block = held + fresh
        # Neither a CRLF nor a character of several bytes may be cut in two.
        cut = len(block)
        while cut > max(len(block) - 3, 0) and (block[cut - 1] > 127 or block[cut - 1] == 13):
            cut -= 1
        held = block[cut:]
        yield _tidied(block[:cut])
    if held:
        yield _tidied(held)


def _tidied(block: bytes) -> bytes:
    if b"\r" in block:
        block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if not block.isascii():
        # Files joined with `cat` have marks in the middle too.
        block = block.removeprefix(codecs.BOM_UTF8).replace(b"\n" + codecs.BOM_UTF8, b"\n")
        block = block.replace("\N{NO-BREAK SPACE}".encode(), b" ")
    return block.removesuffix(b"\x1a")  # the end-of-file mark of DOS


def _as_code_page(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("gpuhyper.cp1252", _as_code_page)


def decode(data: bytes) -> str:
    """Decode UTF-8, and read any other bytes in the commonest legacy code page."""
    try:
        return data.decode()
    except UnicodeDecodeError:
        note_once("some text is not UTF-8; it was read as Windows-1252, so names may look wrong")
        return data.decode(errors="gpuhyper.cp1252")


def split_lines(blocks: Iterator[bytes], label: str, longest: int) -> Iterator[str]:
    """Yield the lines of text blocks, without their ends."""
    held = b""
    for block in blocks:
        whole, is_cut, held = (held + block).rpartition(b"\n")
        if is_cut:
            is_ascii = whole.isascii()
            yield from whole.decode().split("\n") if is_ascii else map(decode, whole.split(b"\n"))
        if len(held) > longest:
            raise InputError(f"{label}: has a line of over {longest:,} bytes, past the limit")
    if held:
        yield decode(held)


def read_lines(path: PathLike) -> Iterator[str]:
    """Yield the lines of a file of motifs, regions or scores."""
    label = label_of(path)
    return split_lines(text_blocks(byte_blocks(path), label), label, longest=16 << 20)
