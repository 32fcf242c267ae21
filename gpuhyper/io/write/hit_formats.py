"""The output formats of a scan."""

from gpuhyper.core.texts import Texts
from gpuhyper.io.write.formats import Format
from gpuhyper.io.write.rows import Field, format_rows, header_line
from gpuhyper.model.counts import Counts


def _counts_header(counts: Counts) -> bytes:
    return header_line(["sequence", *counts.motifs])


def _counts_rows(counts: Counts) -> bytes:
    if not len(counts):
        return b""
    return format_rows([Field(Texts.of(counts.sequences)), *map(Field, counts.counts.T)])


COUNTS_TSV = Format(_counts_header, _counts_rows)
