"""Tables are written as TSV, whose positions are 1-based and inclusive."""

from collections.abc import Sequence

import numpy as np

from gpuhyper.core.scores import DECIMALS
from gpuhyper.core.texts import Texts
from gpuhyper.io.write.formats import Format
from gpuhyper.io.write.rows import Field, Lines, format_rows, named_field
from gpuhyper.model.counts import Counts
from gpuhyper.model.table import Table, one_based


def _counts_header(counts: Counts) -> bytes:
    return header_line(["sequence", *counts.motifs])


def _counts_rows(counts: Counts) -> Lines:
    return format_rows([Field(Texts.of(counts.sequences)), Field(counts.counts)])


COUNTS_TSV = Format(_counts_header, _counts_rows)


def header_line(names: Sequence[str]) -> bytes:
    return "\t".join(names).encode(errors="replace") + b"\n"


def tsv_rows(table: Table) -> Lines:
    columns = one_based(table)
    fields = {name: named_field(name, column) for name, column in columns.items()}
    for name in {"score", "total"} & set(columns) if "target" in columns else ():
        if np.array_equal(columns[name], columns[name].round(DECIMALS)):  # an exact sum of decimals
            fields[name] = Field(columns[name], digits=15)
    return format_rows(list(fields.values()))


def _column_names(table: Table) -> bytes:
    return header_line(table.columns)


TSV = Format(_column_names, tsv_rows)
SITES_HEADER = b"motif\tname\tsequence\tstart\tend\tstrand\tscore\tpvalue\tsite\n"
