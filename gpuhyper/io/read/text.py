"""Read bytes as UTF-8 text and as numbered lines, whatever their encoding and line ends."""

import codecs
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import chain
from typing import AnyStr

from gpuhyper.core.errors import InputError, note_once, quoted
from gpuhyper.io.read.streams import PathLike, byte_blocks, label_of

Line = tuple[int, str]  # its number, from 1, and its text without the line break

LONGEST_LINE = 16 << 20  # in bytes

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class LineError(Exception):
    """A fault on one line of a file, to which `naming_file` adds the file's name."""

    def __init__(self, number: int, cause: str, motif: str | None = None) -> None:
        which = "" if motif is None else f"motif {quoted(motif)}: "
        super().__init__(f"line {number:,}: {which}{cause}")


def unexpected(number: int, text: str, advice: str) -> LineError:
    return LineError(number, f"found {quoted(text)}; {advice}")


@contextmanager
def naming_file(label: str) -> Iterator[None]:
    try:
        yield
    except LineError as error:
        raise InputError(f"{label}, {error}") from error


def refuse_other_formats(head: AnyStr, formats: Mapping[AnyStr, str], label: str) -> None:
    """Say what a file is, if it starts as one of the `formats` that are given by mistake."""
    for start, what in formats.items():
        if head.startswith(start):
            raise InputError(f"{label}: is {what}")


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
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
        yield _with_plain_breaks(block[:cut])
    if held:
        yield _with_plain_breaks(held)


def _with_plain_breaks(block: bytes) -> bytes:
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


def decode(data: bytes | bytearray) -> str:
    """Decode UTF-8, and read any other bytes in the commonest legacy code page."""
    try:
        return data.decode()
    except UnicodeDecodeError:
        note_once("some text is not UTF-8; it was read as Windows-1252, so names may look wrong")
        return data.decode(errors="gpuhyper.cp1252")


def line_blocks(blocks: Iterator[bytes], label: str, longest: int) -> Iterator[list[str]]:
    """Yield the whole lines of each block. None may be over `longest` bytes."""
    held = bytearray()
    for block in text_blocks(blocks, label):
        end, is_cut, start = block.rpartition(b"\n")
        if is_cut:
            whole, held = held + end, bytearray()
            is_ascii = whole.isascii()
            yield whole.decode().split("\n") if is_ascii else list(map(decode, whole.split(b"\n")))
        held += start
        if len(held) > longest:
            raise InputError(f"{label}: has a line of over {longest:,} bytes, past the limit")
    if held:
        yield [decode(held)]


def split_lines(blocks: Iterator[bytes], label: str) -> Iterator[Line]:
    return enumerate(chain.from_iterable(line_blocks(blocks, label, LONGEST_LINE)), 1)


def read_lines(path: PathLike) -> Iterator[Line]:
    return split_lines(byte_blocks(path), label_of(path))
