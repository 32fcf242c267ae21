"""FASTQ, GenBank, EMBL and 2bit, read by Biopython."""

import io
import tempfile
import warnings
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from gpuhyper.core.errors import GpuhyperError, InputError, quoted
from gpuhyper.io.read.letters import Encoder
from gpuhyper.io.read.streams import BLOCK_BYTES, decode

Item = TypeVar("Item")
Entry = tuple[str, Any]  # a name, and an array of codes or letters that slice into bytes

_TITLES = {"fastq": "FASTQ", "genbank": "GenBank", "embl": "EMBL", "twobit": "2bit"}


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


def entries(form: str, blocks: Iterator[bytes], encoder: Encoder) -> Iterator[Entry]:
    """The file's records. Whatever Biopython finds wrong becomes our error."""
    reader = _twobit if form == "twobit" else _flat_file
    found = _fastq(blocks, encoder) if form == "fastq" else reader(form, blocks)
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


def _text(blocks: Iterator[bytes]) -> io.TextIOWrapper:
    # Latin-1 passes every byte through, so that names are decoded as in FASTA.
    return io.TextIOWrapper(io.BufferedReader(_Blocks(blocks), BLOCK_BYTES), "latin-1")


def _fastq(blocks: Iterator[bytes], encoder: Encoder) -> Iterator[Entry]:
    from Bio.SeqIO.QualityIO import FastqGeneralIterator

    for number, (title, letters, _quality) in enumerate(FastqGeneralIterator(_text(blocks)), 1):
        yield encoder.name_of(title.encode("latin-1"), number), letters.encode("latin-1")


def _strictly(read: Callable[[], Item]) -> Item:
    """Biopython only warns of a record that is cut short."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        warnings.filterwarnings("error", "Premature end|Expected sequence length")
        return read()


def _flat_file(form: str, blocks: Iterator[bytes]) -> Iterator[Entry]:
    from Bio.GenBank.Scanner import EmblScanner, GenBankScanner

    scanner = GenBankScanner() if form == "genbank" else EmblScanner()
    text = _text(blocks)
    while (record := _strictly(lambda: scanner.parse(text, do_features=False))) is not None:
        name = decode(record.id.encode("latin-1"))
        if not record.seq.defined:
            raise ValueError(f"{quoted(name)} has no sequence; fetch it with its letters")
        yield name, bytes(record.seq)


def _twobit(form: str, blocks: Iterator[bytes]) -> Iterator[Entry]:
    from Bio import SeqIO

    with tempfile.TemporaryFile() as copy:  # the format needs seeking, which a pipe lacks
        copy.writelines(blocks)
        copy.seek(0)
        for record in SeqIO.parse(copy, form):
            if len(record):
                bytes(record.seq[-1:])  # a cut-off file fails here, where errors are caught
            yield record.id, record.seq
