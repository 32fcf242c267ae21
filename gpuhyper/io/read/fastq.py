"""Read FASTQ with Biopython."""

from collections.abc import Iterator

from gpuhyper.io.read.letters import Encoder, Entry
from gpuhyper.io.read.library_formats import as_text_file
from gpuhyper.model.batch import Traits


def read_fastq(blocks: Iterator[bytes], encoder: Encoder) -> Iterator[Entry]:
    from Bio.SeqIO.QualityIO import FastqGeneralIterator

    for number, texts in enumerate(FastqGeneralIterator(as_text_file(blocks)), 1):
        title, letters, qualities = (text.encode("latin-1") for text in texts)
        yield Entry(encoder.name_of(title, number), letters, Traits(qualities))
