"""FASTQ, read by Biopython."""

from collections.abc import Iterator

from gpuhyper.io.read.letters import Encoder, Entry
from gpuhyper.io.read.library_formats import as_text_file


def read_fastq(blocks: Iterator[bytes], encoder: Encoder) -> Iterator[Entry]:
    from Bio.SeqIO.QualityIO import FastqGeneralIterator

    for number, (title, letters, _quality) in enumerate(
        FastqGeneralIterator(as_text_file(blocks)), 1
    ):
        yield encoder.name_of(title.encode("latin-1"), number), letters.encode("latin-1")
