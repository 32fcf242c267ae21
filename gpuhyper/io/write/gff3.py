"""Sites are written as GFF3."""

import re
from urllib.parse import quote

from gpuhyper.core.texts import Texts
from gpuhyper.io.write.formats import Format
from gpuhyper.io.write.rows import Field, Lines, format_rows, named_field
from gpuhyper.model.hits import Hits
from gpuhyper.model.table import stored_columns

_RESERVED_IN_ATTRIBUTES = re.compile(r"[;=&,%\x00-\x1f\x7f]")


def gff_sequences(names: Texts) -> Texts:
    return Texts.of((quote(name, safe=".:^*$@!+_?-|") for name in names.strings()), names.index)


def gff_values(texts: Texts) -> Texts:
    escaped = (_RESERVED_IN_ATTRIBUTES.sub(lambda m: quote(m[0], ""), t) for t in texts.strings())
    return Texts.of(escaped, texts.index)


def gff_header(_: object) -> bytes:
    return b"##gff-version 3\n"


def _gff3(hits: Hits) -> Lines:
    columns = stored_columns(hits)
    if "region" in hits:
        columns["region"] = gff_values(columns["region"])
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


GFF3 = Format(gff_header, _gff3)
