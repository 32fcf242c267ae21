"""The table of columns behind every result."""

from collections.abc import Iterable, Mapping
from itertools import chain, islice
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from gpuhyper.core.arrays import on_host
from gpuhyper.core.errors import counted
from gpuhyper.core.extras import optional_module
from gpuhyper.core.growing import GrowingArray, GrowingTexts
from gpuhyper.core.texts import Texts

Column = NDArray[Any] | Texts

Rows = TypeVar("Rows", bound="Table")

_ROWS_SHOWN = 10


class Table:
    """Immutable named columns. Positions are 0-based and half-open.

    ``table.score`` or ``table["score"]`` is a read-only NumPy array; a slice, a mask or an array
    of row numbers gives a table of those rows.
    """

    def __init__(self, columns: Mapping[str, Column], backend: str) -> None:
        for column in columns.values():
            if isinstance(column, np.ndarray):
                column.flags.writeable = False
        self.__dict__.update(_columns=dict(columns), _backend=backend, _decoded={})

    _columns: dict[str, Column]
    _backend: str
    _decoded: dict[str, NDArray[Any]]

    @property
    def backend(self) -> str:
        """The back end that made this result."""
        return self._backend

    @property
    def columns(self) -> tuple[str, ...]:
        """The columns' names. Those that the operations keep for themselves are left out."""
        return tuple(name for name in self._columns if not name.startswith("_"))

    def __len__(self) -> int:
        return len(next(iter(self._columns.values())))

    def __getitem__(self, key: Any) -> Any:
        if not isinstance(key, str):
            rows: Any = [key] if isinstance(key, int | np.integer) else key
            taken = {name: column[rows] for name, column in self._columns.items()}
            return type(self)(taken, self.backend)
        column = self._columns[key]
        if not isinstance(column, Texts):
            return column
        if key not in self._decoded:
            self._decoded[key] = column.to_numpy()
            self._decoded[key].flags.writeable = False
        return self._decoded[key]

    def __getattr__(self, name: str) -> NDArray[Any]:
        if name not in self.__dict__.get("_columns", ()):
            raise AttributeError(f"{type(self).__name__} has no column {name!r}")
        return self[name]

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"{type(self).__name__} is immutable")

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.columns]

    def __repr__(self) -> str:
        head = self[:_ROWS_SHOWN]
        cells = [[name, *map(_shown, head[name].tolist())] for name in self.columns]
        widths = [max(map(len, column)) for column in cells]
        rows = zip(*cells, strict=True)
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        title = f"{type(self).__name__}: {counted(len(self), 'row')} ({self.backend})"
        return "\n".join([title, *lines, *["..."] * (len(self) > _ROWS_SHOWN)])

    def to_arrow(self) -> Any:
        """The columns as a ``pyarrow.Table``."""
        arrow = optional_module("pyarrow", "tables")

        def convert(column: Column) -> Any:
            if not isinstance(column, Texts):
                return arrow.array(on_host(column))
            buffers = arrow.py_buffer(column.bounds), arrow.py_buffer(column.pool)
            strings = arrow.LargeStringArray.from_buffers(len(column.bounds) - 1, *buffers)
            return strings.take(column.index)

        return arrow.table({name: convert(self._columns[name]) for name in self.columns})

    def to_pandas(self) -> Any:
        """The columns as a ``pandas.DataFrame``."""
        pandas = optional_module("pandas", "tables")

        def convert(column: Column) -> NDArray[Any]:
            if isinstance(column, Texts):
                return np.array(column.strings(), object)[column.index]
            return on_host(column)

        return pandas.DataFrame({name: convert(self._columns[name]) for name in self.columns})

    @classmethod
    def concatenate(cls, tables: Iterable[Self]) -> Self:
        """One table from one or more with the same columns."""
        source = iter(tables)
        first = list(islice(source, 2))
        if len(first) == 1:
            return first[0]
        growing: dict[str, Any] = {
            name: GrowingTexts() if isinstance(column, Texts) else GrowingArray(column.dtype)
            for name, column in first[0]._columns.items()
        }
        for table in chain(first, source):
            for name, column in growing.items():
                column.append(table._columns[name])
        return cls({name: column.finished() for name, column in growing.items()}, table.backend)


def stored_columns(table: Table) -> dict[str, Any]:
    """Every column as it is held: for the writers, which want no decoded strings."""
    return dict(table._columns)


def compacted(table: Rows) -> Rows:
    """A few rows of a table must not hold on to the strings of all the others."""
    own = {n: c.compact() for n, c in table._columns.items() if isinstance(c, Texts)}
    return type(table)(table._columns | own, table.backend)


def _shown(value: object) -> str:
    text = f"{value:g}" if isinstance(value, float) else str(value)
    return text if len(text) <= 40 else text[:37] + "..."
