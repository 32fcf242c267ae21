"""Run one case on two back ends, and shrink a case on which they differ."""

import dataclasses
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from gpuhyper.core.errors import GpuhyperError
from gpuhyper.model.alignment import Alignment
from gpuhyper.model.motif import Motif
from gpuhyper.model.motif_matrix import MotifMatrix
from gpuhyper.model.table import Table
from gpuhyper.operations.align.api import align, align_all, alignment_matrix
from gpuhyper.operations.compare.api import compare
from gpuhyper.operations.correlate.api import correlate
from gpuhyper.operations.correlate.transforms import hft, ihft
from gpuhyper.operations.discover.api import discover
from gpuhyper.operations.dotplot.api import DotMatrix, dot_matrix
from gpuhyper.operations.enrich.api import enrich
from gpuhyper.operations.group.api import group
from gpuhyper.operations.locate.api import locate
from gpuhyper.operations.matrix.api import motif_matrix
from gpuhyper.operations.pcr.api import pcr
from gpuhyper.operations.scan.api import scan
from gpuhyper.operations.search.api import search
from gpuhyper.operations.trajectory.api import trajectory
from gpuhyper.operations.variants.api import variant_effects

_SHRINKING_RUNS = 200

_OF_MOTIFS = scan, motif_matrix, variant_effects, enrich, discover, compare, group, locate, pcr
_OF_PAIRS = align, align_all, alignment_matrix, search, correlate, dot_matrix
_FUNCTIONS: dict[str, Callable[..., object]] = {
    function.__name__: function for function in (*_OF_MOTIFS, *_OF_PAIRS, hft, ihft, trajectory)
}


class CaseMotif(NamedTuple):
    """A motif in a case, which prints as the code that makes it."""

    rows: list[list[float]]

    def __repr__(self) -> str:
        return f"gh.Motif.from_matrix({self.rows})"


class Array(NamedTuple):
    rows: list[list[float]]

    def __repr__(self) -> str:
        return f"numpy.array({self.rows})"


def _made(argument: Any) -> Any:
    if isinstance(argument, Array):
        return np.array(argument.rows)
    if isinstance(argument, CaseMotif):
        return Motif.from_matrix(argument.rows)
    return list(map(_made, argument)) if isinstance(argument, list) else argument


class Case(NamedTuple):
    """A case is one call of a public function."""

    function: str
    arguments: tuple[Any, ...]
    options: dict[str, Any]
    tolerance: float = 0  # for real-valued input, where only rounding may differ

    def run(self, **where: Any) -> Any:
        function = _FUNCTIONS[self.function]
        return function(*map(_made, self.arguments), **self.options, **where)

    def code(self, **where: Any) -> str:
        options = [f"{name}={value!r}" for name, value in (self.options | where).items()]
        return f"gh.{self.function}({', '.join([*map(repr, self.arguments), *options])})"


def _comparable(values: list[Any]) -> list[Any]:
    return [value if value == value else None for value in values]  # as NaN is not


def contents(result: Any) -> Any:
    """Return a result as plain values that compare with ==, without its back end's name."""
    if isinstance(result, Table):
        return {name: _comparable(result[name].tolist()) for name in result.columns}
    if isinstance(result, Alignment):
        return [result.score, result.strand, contents(result.table)]
    if isinstance(result, DotMatrix):
        pictures = [result.density((7, 5), strand=strand) for strand in result.strands]
        values = result.values if result.shape[0] < 200 else None
        return contents([result.dots, result.segments, result.diagonals, pictures, values])
    if isinstance(result, MotifMatrix):
        values = result.values if isinstance(result.values, np.ndarray) else result.values.toarray()
        return [result.sequences, result.motifs, np.nan_to_num(values, nan=-np.inf).tolist()]
    if dataclasses.is_dataclass(result):
        names = [field.name for field in dataclasses.fields(result) if field.name != "backend"]
        return {name: contents(getattr(result, name)) for name in names}
    if isinstance(result, list | tuple):
        return list(map(contents, result))
    return result.tolist() if isinstance(result, np.ndarray) else result


def _agree(ours: Any, expected: Any, tolerance: float) -> bool:
    if ours == expected or not tolerance:
        return bool(ours == expected)
    if isinstance(ours, dict):
        return all(_agree(ours[name], expected[name], tolerance) for name in expected)
    return np.shape(ours) == np.shape(expected) and np.allclose(ours, expected, 0, tolerance)


def difference(case: Case, **where: Any) -> str | None:
    """Say how the back end departs from the reference, or return None if it agrees."""
    expected = contents(case.run(backend="reference"))
    try:
        is_same = _agree(contents(case.run(**where)), expected, case.tolerance)
        return None if is_same else "the results differ"
    except Exception as error:
        return f"it failed: {error}"


def _smaller(argument: Any) -> Iterator[Any]:
    if not isinstance(argument, str | list):
        return
    size = len(argument) // 2
    while size:
        yield argument[size:]
        yield argument[:-size]
        size //= 2
    for at, item in enumerate(argument) if isinstance(argument, list) else ():
        yield from ([*argument[:at], part, *argument[at + 1 :]] for part in _smaller(item))


def shrunk(case: Case, **where: Any) -> Case:
    """Return a case with shorter arguments that still shows a difference."""
    runs = 0
    for at in reversed(range(len(case.arguments))):
        candidates = _smaller(case.arguments[at])
        while runs < _SHRINKING_RUNS and (argument := next(candidates, None)) is not None:
            runs += 1
            arguments = *case.arguments[:at], argument, *case.arguments[at + 1 :]
            with suppress(GpuhyperError):  # as when too few sequences are left for a test
                if difference(case._replace(arguments=arguments), **where):
                    case = case._replace(arguments=arguments)
                    candidates = _smaller(argument)
    return case
