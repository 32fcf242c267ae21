"""The output formats of a scan."""

import re
from urllib.parse import quote

import numpy as np
from numpy.typing import NDArray

from gpuhyper.core.texts import Texts
from gpuhyper.io.write.formats import PARQUET, TSV, Format, no_header
from gpuhyper.io.write.rows import Field, format_rows, header_line, named_field
from gpuhyper.model.counts import Counts
from gpuhyper.model.hits import Hits
from gpuhyper.model.table import stored_columns

_RESERVED_IN_ATTRIBUTES = re.compile(r"[;=&,%\x00-\x1f\x7f]")


def gff_sequences(names: Texts) -> Texts:
    return Texts.of((quote(name, safe=".:^*$@!+_?-|") for name in names.strings()), names.index)


def gff_values(texts: Texts) -> Texts:
    escaped = (_RESERVED_IN_ATTRIBUTES.sub(lambda m: quote(m[0], ""), t) for t in texts.strings())
    return Texts.of(escaped, texts.index)


def phred(pvalues: NDArray[np.float64]) -> NDArray[np.float64]:
    """-10 log10(p), up to the 1000 that BED allows."""
    return -10 * np.log10(np.maximum(pvalues, 1e-100))


def _bed(hits: Hits) -> bytes:
    columns = stored_columns(hits) | {"score": np.round(phred(hits.pvalue)).astype(np.int64)}
    order = ("sequence", "start", "end", "motif", "score", "strand")
    return format_rows([Field(columns[name]) for name in order])


def gff_header(_: object) -> bytes:
    return b"##gff-version 3\n"


def _gff3(hits: Hits) -> bytes:
    columns = stored_columns(hits)
    further = hits.columns[hits.columns.index("pvalue") :]
    return format_rows(
        [
            Field(gff_sequences(columns["sequence"])),
            Field(hits.start + 1, "\tgpuhyper\tnucleotide_motif\t"),
            Field(hits.end),
            Field(hits.score),
            Field(columns["strand"]),
            Field(gff_values(columns["motif"]), "\t.\tName="),
            Field(gff_values(columns["name"]), ";Alias="),
            *(named_field(name, columns[name], f";{name}=") for name in further),
        ]
    )


def _counts_header(counts: Counts) -> bytes:
    return header_line(["sequence", *counts.motifs])


def _counts_rows(counts: Counts) -> bytes:
    if not len(counts):
        return b""
    return format_rows([Field(Texts.of(counts.sequences)), *map(Field, counts.counts.T)])


HIT_FORMATS = {
    "tsv": TSV,
    "bed": Format(no_header, _bed),
    "gff3": Format(gff_header, _gff3),
    "parquet": PARQUET,
}
COUNT_FORMATS = {"tsv": Format(_counts_header, _counts_rows), "parquet": PARQUET}
