"""Plain matrices: JASPAR, HOMER, HOCOMOCO, Cluster-Buster and bare numbers.

They differ only in whether rows are bases or positions, and in what is labelled.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain, pairwise

import numpy as np
from numpy.typing import NDArray

from gpuhyper.core.errors import quoted
from gpuhyper.io.read.motifs.lines import (
    NUMBER,
    Line,
    LineError,
    Row,
    at_line,
    check_width,
    matrix_of,
)
from gpuhyper.model.motif import MAX_COLUMNS, MAX_MOTIFS, Motif

BASE_ROWS, POSITION_ROWS = "bases", "positions"

_PUNCTUATION = re.compile(r"[\[\]|:]")
_POSITION_LABELS = ("pos", "position", "po", "p0", "base")


@dataclass
class _Block:
    line: int
    title: str | None = None
    order: str = ""  # from the labels of the columns
    labels: str = ""  # of the rows
    rows: list[Row] = field(default_factory=list)


def _words(text: str) -> list[str]:
    return _PUNCTUATION.sub(" ", text.partition("#")[0]).split()


def is_row(text: str) -> bool:
    """Say whether a line is mostly numbers, so that a mistyped row is not taken for a title."""
    words = _words(text[:200])[:6]
    if text.startswith(">") or not words:
        return False
    if len(words[0]) == 1 and words[0].isalpha():
        words = words[1:]
    elif len(words) == 1:
        return False
    return 2 * sum(bool(NUMBER.fullmatch(word)) for word in words) > len(words)


def _column_order(words: list[str]) -> str:
    letters = "".join(words[-4:]).upper().replace("U", "T")
    return letters if len(words) in (4, 5) and sorted(letters) == list("ACGT") else ""


def _is_ruler(words: list[str]) -> bool:
    return len(words) > 1 and words == [str(number) for number in range(1, len(words) + 1)]


def _blocks(lines: Iterable[Line]) -> Iterator[_Block]:
    block = _Block(1)
    has_headers = False
    for number, text in lines:
        words = _words(text)
        order = _column_order(_words(text.lstrip("#")) if text[:1] == "#" else words)
        if text.startswith(">"):
            if block.rows or has_headers:
                yield block
            block, has_headers = _Block(number, text[1:].strip()), True
        elif order:
            if block.rows:
                yield block
                block = _Block(number)
            block.order = order
        elif not words or (words[0].lower() in _POSITION_LABELS and _is_ruler(words[1:])):
            continue
        elif is_row(text) or (len(words) == 1 and NUMBER.fullmatch(text) and has_headers):
            label = words[0].upper() if len(words[0]) == 1 and words[0].isalpha() else ""
            if label and not block.labels and len(block.rows) == 1 and _is_ruler(block.rows[0][1]):
                block.rows.clear()
            if label and len(block.labels) == 4 and label in block.labels and not has_headers:
                yield block
                block = _Block(number)
            block.labels += label
            block.rows.append(Row(number, words[bool(label) :]))
            check_width(len(block.rows), number, block.title or "")
        elif has_headers:
            cause = f"found {quoted(text)} where numbers were expected"
            raise LineError(number, cause, block.title)
        else:
            if block.rows:
                yield block
            block = _Block(number, text)
    if block.rows or has_headers:
        yield block


def _split_at_blank_lines(block: _Block) -> list[_Block]:
    """Part untitled matrices at blank lines. Double spacing parts nothing."""
    if block.title is not None or block.labels or len(block.rows) < 2:
        return [block]
    spacing = min(after.line - before.line for before, after in pairwise(block.rows))
    parts = [_Block(block.line, order=block.order, rows=block.rows[:1])]
    for before, row in pairwise(block.rows):
        if row.line - before.line > spacing:
            parts.append(_Block(row.line, order=block.order))
        parts[-1].rows.append(row)
    return parts


def _names(title: str) -> tuple[str, str]:
    fields = [text for text in title.split("\t") if text.strip()]
    identifier, *name = fields if len(fields) > 1 else title.split(None, 1)
    return identifier, "".join(name[:1])


def _readings(block: _Block, motif: str) -> dict[str, NDArray[np.float64]]:
    """Return each way in which the numbers make a matrix of positions by bases."""
    if not block.rows:
        raise LineError(block.line, "has no matrix", motif)
    values = np.array(matrix_of(block.rows, motif))
    if block.labels:
        if sorted(block.labels.replace("U", "T")) != list("ACGT") or len(values) != 4:
            cause = f"its {len(values)} rows are labelled {quoted(block.labels)}, not A, C, G, T"
            raise LineError(block.line, cause + "; only DNA and RNA can be scanned", motif)
        return {BASE_ROWS: values.T}
    readings = {}
    if len(values) == 4 and not block.order:
        readings[BASE_ROWS] = values.T
    is_numbered = values.shape[1] == 5 and values[0, 0] <= 1 and (np.diff(values[:, 0]) == 1).all()
    if values.shape[1] == 4 or is_numbered:
        readings[POSITION_ROWS] = values[:, -4:]
    if not readings:
        hint = "; protein motifs cannot be scanned" if 20 in values.shape else ""
        cause = "has {} rows of {} numbers; one side must be the 4 bases".format(*values.shape)
        raise LineError(block.rows[0].line, cause + hint, motif)
    return readings


def _has_equal_totals(matrix: NDArray[np.float64]) -> bool:
    with np.errstate(all="ignore"):
        totals = matrix.sum(axis=1)
        return bool(matrix.min() >= 0 and np.ptp(totals) <= 0.02 * totals.max())


def _parse(lines: Iterable[Line], stem: str, layout: str | None) -> Iterator[Motif]:
    found = []
    columns = 0
    for block in chain.from_iterable(map(_split_at_blank_lines, _blocks(lines))):
        names = _names(block.title) if block.title else None
        readings = _readings(block, names[0] if names else stem)
        found.append((block, names, readings))
        columns += len(next(iter(readings.values())))
        if len(found) > MAX_MOTIFS or columns > MAX_COLUMNS:
            break  # the caller refuses the file
    certain = {next(iter(readings)) for _, _, readings in found if len(readings) == 1}
    for number, (block, names, readings) in enumerate(found, 1):
        identifier, name = names or (stem if len(found) == 1 else f"{stem}_{number}", "")
        ways = list(readings)
        if layout and not (block.labels or block.order):
            ways = [way for way in ways if way == layout]
            if not ways:
                cause = f"its rows are not {layout}, as the format named has them"
                raise LineError(block.line, cause, identifier)
        elif len(ways) > 1:
            ways = [way for way in ways if _has_equal_totals(readings[way])]
            ways = ways if len(ways) == 1 else list(certain)
        if len(ways) != 1:
            cause = (
                "its 4 rows may be bases or positions; label them, or give --motif-format "
                "jaspar (bases) or cluster-buster (positions)"
            )
            raise LineError(block.line, cause, identifier)
        order = block.labels or block.order or "ACGT"
        with at_line(block.line):
            yield Motif.from_matrix(readings[ways[0]], id=identifier, name=name, order=order)


def parse(lines: Iterable[Line], stem: str) -> Iterator[Motif]:
    return _parse(lines, stem, None)


def parse_base_rows(lines: Iterable[Line], stem: str) -> Iterator[Motif]:
    return _parse(lines, stem, BASE_ROWS)


def parse_position_rows(lines: Iterable[Line], stem: str) -> Iterator[Motif]:
    return _parse(lines, stem, POSITION_ROWS)
