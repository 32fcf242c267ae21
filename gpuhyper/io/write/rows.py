"""Columns are written as lines of text."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gpuhyper.core.foreign_arrays import on_host
from gpuhyper.core.texts import Texts
from gpuhyper.jit import why_no_compiler
from gpuhyper.model.table import Column

# Below this, loading the compiled writer takes longer than Python's formatting.
_COMPILED_FROM_CELLS = 200_000
_CALLED_FROM_CELLS = 500  # and below this, so does calling it

Lines = bytes | memoryview

DIGITS = {"pvalue": 3, "qvalue": 3, "zscore": 4, "identity": 6, "expected": 6, "score": 6}
DIGITS |= {"site_pvalue": 3, "ratio": 4, "log10_pvalue": 6, "log2_fold": 4}
DIGITS |= {
    f"{allele}_{name}": DIGITS[name] for allele in ("ref", "alt") for name in ("score", "pvalue")
}


@dataclass(frozen=True)
class Field:
    """A field is a column, what stands before it in each line, and a real's digits in `%g`.

    An array of two dimensions stands for each of its columns.
    """

    column: Column
    prefix: str = "\t"
    digits: int = 6


def format_rows(fields: Sequence[Field]) -> Lines:
    """Return a line for each row. The first field's default tab is left out."""
    first = fields[0]
    fields = [Field(first.column, first.prefix.removeprefix("\t"), first.digits), *fields[1:]]
    # A large job has loaded Numba, so its batches are compiled however few their rows.
    least = _COMPILED_FROM_CELLS if "numba" not in sys.modules else _CALLED_FROM_CELLS
    if sum(map(_cells_in, fields)) >= least and not why_no_compiler():
        from gpuhyper.io.write.compiled_rows import format_compiled

        return format_compiled(fields)
    return format_plainly(fields)


def _cells_in(field: Field) -> int:
    return len(field.column) if isinstance(field.column, Texts) else field.column.size


def format_plainly(fields: Sequence[Field]) -> bytes:
    template, columns = "", []
    for field in fields:
        values = field.column.to_numpy() if isinstance(field.column, Texts) else field.column
        is_real = values.dtype.kind == "f"
        style = f"%.{field.digits}g" if is_real else "%d" if values.dtype.kind == "b" else "%s"
        each = np.atleast_2d((values + 0.0 if is_real else values).T)  # + 0.0 turns -0 into 0
        template += (field.prefix.replace("%", "%%") + style) * len(each)
        columns += each.tolist()
    template += "\n"
    return "".join([template % row for row in zip(*columns, strict=True)]).encode()


def named_field(name: str, column: Column, prefix: str = "\t") -> Field:
    """Return a column's field: exact quantities keep their digits, and statistics get fewer."""
    if not isinstance(column, Texts):
        column = on_host(column)
        column = column if column.dtype.kind in "biuf" else Texts.of(map(str, column.tolist()))
    return Field(column, prefix, DIGITS.get(name, 10))
