"""The readers that call Biopython share this code."""

import io
from collections.abc import Iterator
from typing import Any

from gpuhyper.core.errors import GpuhyperError, InputError
from gpuhyper.io.read.letters import Encoder, Entry
from gpuhyper.io.read.streams import BLOCK_BYTES

_TITLES = {"fastq": "FASTQ", "genbank": "GenBank", "embl": "EMBL"}


class _Blocks(io.RawIOBase):
    def __init__(self, blocks: Iterator[bytes]) -> None:
        self._blocks = filter(None, blocks)
        self._unread = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._unread = self._unread or memoryview(next(self._blocks, b""))
        data, self._unread = self._unread[: len(buffer)], self._unread[len(buffer) :]
        buffer[: len(data)] = data
        return len(data)


def with_our_errors(found: Iterator[Entry], form: str, encoder: Encoder) -> Iterator[Entry]:
    """Yield a reader's records, and turn whatever Biopython finds wrong into our error."""
    number = 0
    try:
        for number, entry in enumerate(found, 1):  # noqa: B007 (used below)
            yield entry
    except GpuhyperError:
        raise
    except Exception as error:  # Biopython raises many classes, assertions too
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        place = f"{encoder.label}, record {number + 1:,}"
        raise InputError(f"{place}: cannot be read as {_TITLES[form]}: {cause}") from error


def as_text_file(blocks: Iterator[bytes]) -> io.TextIOWrapper:
    # Latin-1 passes every byte through, so that names are decoded as in FASTA.
    return io.TextIOWrapper(io.BufferedReader(_Blocks(blocks), BLOCK_BYTES), "latin-1")
