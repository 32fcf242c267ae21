"""Columns as lines of text."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpuhyper.core.texts import Texts
from gpuhyper.model.table import Column, Table, stored_columns

# Below this, loading the compiled writer takes longer than Python's formatting.
_COMPILED_FROM_CELLS = 200_000

_DIGITS = {"pvalue": 3, "qvalue": 3, "zscore": 4, "identity": 6, "expected": 6, "score": 6}


@dataclass(frozen=True)
class Field:
    """A column, what stands before it in each line, and the digits of its `%g` if it is real."""

    column: Column
    prefix: str = "\t"
    digits: int = 6


def format_rows(fields: Sequence[Field]) -> bytes:
    """A line for each row. The first field's default tab is left out."""
    first = fields[0]
    fields = [Field(first.column, first.prefix.removeprefix("\t"), first.digits), *fields[1:]]
    is_loaded = "gpuhyper.io.write.compiled_rows" in sys.modules
    if len(first.column) * len(fields) >= _COMPILED_FROM_CELLS // (100 if is_loaded else 1):
        from gpuhyper.io.write.compiled_rows import format_compiled

        text = format_compiled(fields)
        if text is not None:
            return text
    return format_plainly(fields)


def format_plainly(fields: Sequence[Field]) -> bytes:
    template, columns = "", []
    for field in fields:
        values = field.column.to_numpy() if isinstance(field.column, Texts) else field.column
        is_real = values.dtype.kind == "f"
        template += field.prefix.replace("%", "%%") + (f"%.{field.digits}g" if is_real else "%s")
        columns.append((values + 0.0 if is_real else values).tolist())  # + 0.0 turns -0 into 0
    template += "\n"
    return "".join([template % row for row in zip(*columns, strict=True)]).encode()


def for_people(table: Table) -> dict[str, Any]:
    """The columns with positions 1-based and inclusive. An empty span is 0 to 0."""
    stored = stored_columns(table)
    columns = {name: stored[name] for name in table.columns}
    for name in table.columns:
        end = name.removesuffix("start") + "end"
        if name.endswith("position"):
            columns[name] = stored[name] + 1
        elif name.endswith("start") and end in stored:
            is_empty = stored[name] == stored[end]
            columns[name] = np.where(is_empty, 0, stored[name] + 1)
            columns[end] = np.where(is_empty, 0, stored[end])
    return columns


def header_line(names: Sequence[str]) -> bytes:
    return "\t".join(names).encode(errors="replace") + b"\n"


def named_field(name: str, column: Column, prefix: str = "\t") -> Field:
    """Exact quantities keep all the digits that they can have; statistics need fewer."""
    return Field(column, prefix, _DIGITS.get(name, 10))


def tsv_rows(table: Table) -> bytes:
    return format_rows([named_field(*item) for item in for_people(table).items()])
