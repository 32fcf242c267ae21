"""UCSC's 2bit, read by Biopython."""

import tempfile
from collections.abc import Iterator

from gpuhyper.io.read.letters import Entry


def read_twobit(blocks: Iterator[bytes]) -> Iterator[Entry]:
    from Bio import SeqIO

    with tempfile.TemporaryFile() as copy:  # the format needs seeking, which a pipe lacks
        copy.writelines(blocks)
        copy.seek(0)
        for record in SeqIO.parse(copy, "twobit"):
            if len(record):
                bytes(record.seq[-1:])  # a cut-off file fails here, where errors are caught
            yield Entry(record.id, record.seq)
