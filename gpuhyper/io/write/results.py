"""The formats of each kind of table, for the commands and for ``result.write(path)``."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from gpuhyper.core.errors import UsageError
from gpuhyper.io.read.streams import PathLike
from gpuhyper.io.write.bed import BED
from gpuhyper.io.write.formats import (
    Format,
    Rendered,
    as_parquet,
    format_for,
    in_slices,
    write_output,
)
from gpuhyper.io.write.gff3 import GFF3
from gpuhyper.io.write.loci import LOCI_BED, PRODUCTS_BED, PRODUCTS_FASTA, PRODUCTS_TSV
from gpuhyper.io.write.meme import as_meme
from gpuhyper.io.write.tsv import COUNTS_TSV, TSV
from gpuhyper.model.counts import Counts
from gpuhyper.model.discoveries import Discoveries
from gpuhyper.model.hits import Hits
from gpuhyper.model.loci import Loci, Products
from gpuhyper.model.matches import Groups
from gpuhyper.model.table import Table
from gpuhyper.model.writing import write_result

TABLE_FORMATS: dict[str, Format[Table]] = {"tsv": TSV, "parquet": as_parquet}
HIT_FORMATS: dict[str, Format[Hits]] = {"tsv": TSV, "bed": BED, "gff3": GFF3, "parquet": as_parquet}
COUNT_FORMATS: dict[str, Format[Counts]] = {"tsv": COUNTS_TSV, "parquet": as_parquet}
LOCUS_FORMATS: dict[str, Format[Loci]] = {"tsv": TSV, "bed": LOCI_BED, "parquet": as_parquet}
PRODUCT_FORMATS: dict[str, Format[Products]] = {
    "tsv": PRODUCTS_TSV,
    "fasta": PRODUCTS_FASTA,
    "bed": PRODUCTS_BED,
    "parquet": as_parquet,
}


def _groups_as_meme(groups: Groups) -> Rendered:
    if not len(groups):
        raise UsageError("the table has no rows, and a file of motifs needs at least one")
    return as_meme(groups.motifs)


GROUP_FORMATS: dict[str, Format[Groups]] = {
    "tsv": TSV,
    "meme": _groups_as_meme,
    "parquet": as_parquet,
}


def _discoveries_as_meme(found: Discoveries) -> Rendered:
    return as_meme(found.motifs, found["evalue"].tolist(), bool(found["_is_stranded"].any()))


DISCOVERY_FORMATS: dict[str, Format[Discoveries]] = {
    "tsv": TSV,
    "meme": _discoveries_as_meme,
    "parquet": as_parquet,
}


def _write(
    formats: Mapping[str, Format[Any]], result: Any, path: PathLike, form: str | None
) -> None:
    formatter = formats[format_for(form, path, formats)]
    if isinstance(result, Groups):  # a group's mean needs all its rows
        write_output(path, [formatter(result)])
    else:
        write_output(path, map(formatter, in_slices([result])))


write_result.register(Table, partial(_write, TABLE_FORMATS))
write_result.register(Hits, partial(_write, HIT_FORMATS))
write_result.register(Counts, partial(_write, COUNT_FORMATS))
write_result.register(Loci, partial(_write, LOCUS_FORMATS))
write_result.register(Products, partial(_write, PRODUCT_FORMATS))
write_result.register(Groups, partial(_write, GROUP_FORMATS))
write_result.register(Discoveries, partial(_write, DISCOVERY_FORMATS))
