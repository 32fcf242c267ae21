"""These formats of a motif matrix serve the command and `MotifMatrix.write` alike."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from gpuhyper.core.errors import UsageError
from gpuhyper.core.texts import Texts
from gpuhyper.io.read.streams import PathLike
from gpuhyper.io.write.compression import COMPRESSED_ENDINGS
from gpuhyper.io.write.files import is_special
from gpuhyper.io.write.formats import PARQUET, Format, format_for, write_output
from gpuhyper.io.write.h5ad import write_h5ad
from gpuhyper.io.write.mtx import write_mtx
from gpuhyper.io.write.rows import DIGITS, Field, Lines, format_rows
from gpuhyper.io.write.tsv import header_line
from gpuhyper.model.motif_matrix import (
    SPARSE_VALUES,
    Heading,
    MatrixRows,
    MotifMatrix,
    SparseRows,
    heading_of,
    slices_of,
)
from gpuhyper.model.writing import write_result

MATRIX_FORMATS = ("tsv", "mtx", "h5ad", "parquet")

_FLOAT32_DIGITS = 7

Batches = Callable[[Callable[[MatrixRows], Any]], Iterable[Any]]  # takes the renderer


def _header(rows: MatrixRows) -> bytes:
    return header_line(["sequence", *rows.heading.motifs])


def _lines(rows: MatrixRows) -> Lines:
    digits = DIGITS["pvalue"] if rows.heading.value == "pvalue" else _FLOAT32_DIGITS
    return format_rows([Field(Texts.of(rows.sequences)), Field(rows.values, digits=digits)])


def as_stored(rows: MatrixRows) -> MatrixRows | SparseRows:
    return rows.sparse() if rows.heading.value in SPARSE_VALUES else rows


def matrix_format(form: str | None, output: PathLike | None) -> str:
    """Return the format to write, if the output can take it."""
    form = format_for(form, output, MATRIX_FORMATS)
    if form in ("mtx", "h5ad") and (output is None or is_special(output)):
        raise UsageError(f"{form} cannot go to a stream; name a file, such as -o matrix.{form}")
    if form == "h5ad" and Path(output or "").suffix.lower() in COMPRESSED_ENDINGS:
        raise UsageError(f"{output}: anndata cannot open a compressed h5ad; end its name in .h5ad")
    return form


def write_matrix(
    output: PathLike | None, form: str, heading: Heading, batches: Batches, threads: int = 1
) -> int:
    """Write a matrix as its batches come, and return the number of rows."""
    if form == "mtx" and output:
        return write_mtx(output, heading, batches(MatrixRows.sparse), threads)
    if form == "h5ad" and output:
        return write_h5ad(output, heading, batches(as_stored))
    if form == "parquet" and len({"sequence", *heading.motifs}) <= len(heading.motifs):
        raise UsageError(
            "Parquet's columns need different names, but two motifs share an ID or one is called "
            "'sequence'; rename it, or write another format"
        )
    render = PARQUET if form == "parquet" else Format(_header, _lines)
    return write_output(output, batches(render), threads)


@write_result.register
def _write(result: MotifMatrix, path: PathLike, form: str | None) -> None:
    form, heading = matrix_format(form, path), heading_of(result)
    write_matrix(path, form, heading, lambda render: map(render, slices_of(result)))
