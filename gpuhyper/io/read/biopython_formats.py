"""Read FASTQ, GenBank and EMBL with Biopython."""

import io
import warnings
from collections.abc import Iterator
from typing import IO

from gpuhyper.core.errors import GpuhyperError, InputError, quoted
from gpuhyper.io.read.letters import Encoder, WholeRecord
from gpuhyper.io.read.streams import as_file
from gpuhyper.io.read.text import decode
from gpuhyper.model.batch import Traits


def _fastq_records(text: IO[str], encoder: Encoder) -> Iterator[WholeRecord]:
    from Bio.SeqIO.QualityIO import FastqGeneralIterator

    for number, texts in enumerate(FastqGeneralIterator(text), 1):
        title, letters, qualities = (text.encode("latin-1") for text in texts)
        yield WholeRecord(encoder.name_of(title, number), letters, Traits(qualities))


def _flat_file_records(text: IO[str], form: str) -> Iterator[WholeRecord]:
    from Bio.GenBank.Scanner import EmblScanner, GenBankScanner

    scanner = GenBankScanner() if form == "GenBank" else EmblScanner()
    while True:
        with warnings.catch_warnings(action="ignore"):
            # Biopython only warns of a record that is cut short.
            warnings.filterwarnings("error", "Premature end|Expected sequence length")
            if (record := scanner.parse(text, do_features=False)) is None:
                return
        name = decode(record.id.encode("latin-1"))
        if not record.seq.defined:
            raise ValueError(f"{quoted(name)} has no sequence; fetch it with its letters")
        is_circular = record.annotations.get("topology") == "circular"
        traits = Traits(is_circular=True) if is_circular else None
        yield WholeRecord(name, bytes(record.seq), traits)


def read_records(form: str, blocks: Iterator[bytes], encoder: Encoder) -> Iterator[WholeRecord]:
    """Yield the records, and turn whatever Biopython finds wrong into our error."""
    # Latin-1 passes every byte through, so that names are decoded as in FASTA.
    text, number = io.TextIOWrapper(as_file(blocks), "latin-1"), 1
    records = _fastq_records(text, encoder) if form == "FASTQ" else _flat_file_records(text, form)
    try:
        for record in records:
            yield record
            number += 1
    except GpuhyperError:
        raise
    except Exception as error:  # Biopython raises many classes, assertions too
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        place = f"{encoder.label}, record {number:,}"
        raise InputError(f"{place}: cannot be read as {form}: {cause}") from error
