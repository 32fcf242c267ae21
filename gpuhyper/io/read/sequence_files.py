"""Tell a sequence file's format from its content, and read it as batches."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from gpuhyper.core.alphabet import is_letters
from gpuhyper.core.errors import InputError
from gpuhyper.core.progress import Progress
from gpuhyper.io.read.biopython_formats import read_records
from gpuhyper.io.read.fasta import FastaParser
from gpuhyper.io.read.letters import Encoder, WholeRecord
from gpuhyper.io.read.motifs.cells import is_plain
from gpuhyper.io.read.motifs.labels import PRIMER_LETTERS
from gpuhyper.io.read.motifs.lists import ListedPattern, PatternList, pattern_list
from gpuhyper.io.read.streams import (
    BLOCK_BYTES,
    PathLike,
    WorkerMap,
    byte_blocks,
    head_of,
    label_of,
)
from gpuhyper.io.read.text import LineError, text_blocks
from gpuhyper.io.read.twobit import TWOBIT_SIGNATURES, twobit_batches
from gpuhyper.model.batch import Batch, Traits

_HEAD_BYTES = 1 << 16
_FIRST_RECORD = re.compile(
    rb"^(?:(?P<FASTA>[ \t]*>)|(?P<FASTQ>@)|(?P<GenBank>LOCUS +\S)|(?P<EMBL>ID   \S))", re.M
)
_MOTIF_MARKS = re.compile(
    rb"^(?:MEME version|letter-probability matrix|<!DOCTYPE MEME|P[O0]\s+A\s+[CT]\s)", re.M
)
_MATRIX_ROW = re.compile(rb"^[ACGT]?[ \t:|\[]*(?:[-+]?\d[\d.e+-]*+[ \t,;\]]*+){4,}$", re.M)
_REGIONS = re.compile(rb"##fileformat=VCF|(?:(?:#|track ).*\n)*\S+\t\d+\t\d+\s")
_LETTER_LINE = re.compile(rb"^[^>;#\n]*?[A-Za-z]{2}", re.M)
_SEQUENCE_LINE = re.compile(rb"^[ACGTUN]{12,}[ \t]*$", re.M | re.I)
_SHEET_LINES = 30, 3  # that are tried as a sheet of primers; the fewer may end above a faulty row
_SAMPLED_CHARACTERS = 1000  # of each
_WRAPPED_LINE = 50  # letters, as a sequence under a title has


def _is_named_primer(entry: ListedPattern) -> bool:
    name = re.sub(r"^\d+|[.-]", "", entry.title[0]) if entry.title else ""  # a position, or gaps
    return not is_plain(name) and len(name) < PRIMER_LETTERS <= len(entry.letters)


def _is_sheet(listing: PatternList, reads_as_letters: bool) -> bool:
    if reads_as_letters:  # as it does if the names are such as N1 and ACTB
        return all(map(_is_named_primer, listing.entries))
    is_headed = listing.headings and len(listing.entries[0].letters) < _WRAPPED_LINE
    return bool(is_headed) or any(entry.title for entry in listing.entries)


def _is_primer_sheet(head: bytes) -> bool:
    """Say whether text that starts so, and has no FASTA header, is a list of named patterns."""
    lines = [line[:_SAMPLED_CHARACTERS] for line in head.decode(errors="replace").split("\n")]
    lines = [line for line in lines if not line.startswith(("#", ";"))][: max(_SHEET_LINES)]
    if is_letters(text := "".join(lines)):
        return False
    reads_as_letters = is_letters(re.sub(r"[\s\d.-]", "", text))
    for count in _SHEET_LINES:
        with suppress(LineError):
            listing = pattern_list(list(enumerate(lines[:count], 1)))
            return bool(listing.entries) and _is_sheet(listing, reads_as_letters)
    return False


def _format_of(head: bytes, label: str) -> tuple[str, int]:
    """Return the format of text that starts so, and where its first record starts."""
    mark = _MOTIF_MARKS.search(head) or (not _LETTER_LINE.search(head) and _MATRIX_ROW.search(head))
    if mark:
        raise InputError(
            f"{label}, line {head.count(10, 0, mark.start()) + 1}: found a motif's matrix where "
            "sequences were expected; check the order of the arguments"
        )
    found = _FIRST_RECORD.search(head)
    if found is None or found.lastgroup is None:
        if _REGIONS.match(head):
            raise InputError(
                f"{label}: holds regions or variants where sequences were expected; regions go "
                "after --regions or --control-regions, with their genome as the sequences"
            )
        if _is_primer_sheet(head):
            raise InputError(
                f"{label}: is a table of primers or other patterns, where sequences were expected; "
                f"find their sites with `gpuhyper locate {label} SEQUENCES --edits 2`, or save "
                "them as FASTA"
            )
        return "letters", 0
    if _SEQUENCE_LINE.search(head, 0, found.start()):
        raise InputError(f"{label}: has DNA letters above its first header; give them a header")
    return found.lastgroup, found.start()


def _is_plain_fasta(path: PathLike) -> bool:
    """Say whether this is a FASTA file whose bytes can be read from any offset as they are."""
    head = head_of(path, _HEAD_BYTES) or b""
    is_bare = head.startswith(b">") and b"\0" not in head
    return is_bare and _format_of(head.replace(b"\r", b"\n"), label_of(path))[0] == "FASTA"


def file_batches(
    path: PathLike,
    encoder: Encoder,
    first: int,
    progress: Progress | None,
    workers: WorkerMap | None = None,
) -> Iterator[Batch]:
    """Yield the file's records, numbered from `first`."""
    label = encoder.label
    if workers and hasattr(os, "preadv") and _is_plain_fasta(path):
        from gpuhyper.io.read.fasta_ranges import ranged_batches

        yield from ranged_batches(path, encoder, first, progress, workers)
        return
    blocks = byte_blocks(path, progress, workers)
    try:
        head = next(blocks)
    except InputError as error:
        if encoder.dialect.may_be_empty and str(error).startswith(f"{label}: is empty"):
            return
        raise
    blocks = chain([head], blocks)
    if head.startswith(TWOBIT_SIGNATURES):
        batches = twobit_batches(path, blocks, first, progress)
    else:
        stem = "stdin" if str(path) == "-" else "_".join(Path(path).name.split(".")[0].split())
        text = text_blocks(blocks, label)
        batches = _text_batches(text, encoder, stem or "sequence1", first, workers)
    batch = None
    for batch in batches:
        yield batch
    if batch is None and not encoder.dialect.may_be_empty:
        raise InputError(f"{label}: holds no sequences")


def _text_batches(
    blocks: Iterator[bytes], encoder: Encoder, name: str, first: int, workers: WorkerMap | None
) -> Iterator[Batch]:
    head = b""
    while len(head) < _HEAD_BYTES and (block := next(blocks, None)) is not None:
        head += block
    form, start = _format_of(head[:_HEAD_BYTES], encoder.label)
    if form == "FASTA":
        return FastaParser(encoder, None, first).batches(chain([head], blocks), workers)
    if form == "letters":
        batches = FastaParser(encoder, name, first).batches(chain([head], blocks), workers)
        return (batch for batch in batches if len(batch) or batch.last > first)
    records = read_records(form, chain([head[start:]], blocks), encoder)
    return record_batches(records, encoder, first)


def record_batches(records: Iterable[WholeRecord], encoder: Encoder, first: int) -> Iterator[Batch]:
    """Yield whole records as batches: short ones together, long ones in pieces."""
    names: list[str] = []
    pieces: list[Any] = []
    size = origin = 0
    traits: dict[int, Traits] = {}
    for number, (name, letters, known) in enumerate(records, first):
        if known:
            traits[number] = known
        before = 0
        for start in range(0, max(len(letters), 1), BLOCK_BYTES):
            if not names:
                first, origin = number, before
            names.append(name)
            piece = letters[start : start + BLOCK_BYTES]
            is_encoded = isinstance(piece, np.ndarray)
            pieces.append(piece if is_encoded else encoder.encode(bytes(piece), name, before))
            before += len(pieces[-1])
            size += min(len(letters) - start, BLOCK_BYTES) + 16
            if size >= BLOCK_BYTES - 1 or len(letters) - start > BLOCK_BYTES:
                yield replace(Batch.of(names, pieces, first, origin), traits=traits)
                names, pieces, traits, size = [], [], {}, 0
    if names:
        yield replace(Batch.of(names, pieces, first, origin), traits=traits)
