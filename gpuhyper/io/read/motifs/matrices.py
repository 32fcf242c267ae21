"""Read plain matrices: JASPAR, HOMER, HOCOMOCO, Cluster-Buster and bare numbers.

They differ only in whether rows are bases or positions, and in what is labelled.
"""

import re
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from gpuhyper.core.alphabet import ALLOWS, codes_of, is_letters
from gpuhyper.core.errors import note, quoted
from gpuhyper.io.read.motifs.blocks import Block, blocks_of
from gpuhyper.io.read.motifs.identifiers import MATRIX_HEADINGS
from gpuhyper.io.read.motifs.lines import Line, LineError, at_line, matrix_of
from gpuhyper.model.motif import MAX_COLUMNS, MAX_MOTIFS, Motif

BASE_ROWS, POSITION_ROWS = "bases", "positions"

_USUAL_ORDERS = ("ACGT", "ATGC", "ATCG", "AGCT", "TAGC", "TCAG", "TGCA")
_PWMSCAN_TITLE = re.compile(rf"({'|'.join(MATRIX_HEADINGS)}) matrix\s*(.*?):?\s*(?:alength=.*)?")


def names_in(title: str) -> tuple[str, str]:
    if pwmscan := _PWMSCAN_TITLE.fullmatch(" ".join(title.split())):
        return pwmscan[1], pwmscan[2]
    fields = [text for text in title.split("\t") if text.strip()]
    identifier, *name = fields if len(fields) > 1 else title.split(None, 1)
    return identifier, "".join(name[:1])


def _spell_consensus(labels: str, values: NDArray[np.float64]) -> bool:
    """Say whether each row is a position that starts with its consensus letter, as in ENCODE."""
    if values.shape != (len(labels), 4) or not is_letters(labels):
        return False
    allowed = ALLOWS[codes_of(labels)][:, [0, 3, 2, 1]]
    return bool((allowed & (values == values.max(axis=1, keepdims=True))).any(axis=1).all())


def _readings(block: Block, motif: str) -> dict[str, NDArray[np.float64]]:
    """Return each way in which the numbers make a matrix of positions by bases."""
    if not block.rows:
        raise LineError(block.line, "has no matrix", motif)
    values = np.array(matrix_of(block.rows, motif))
    if block.labels:
        readings = {BASE_ROWS: values.T} if block.has_every_base else {}
        if not block.has_brackets and _spell_consensus(block.labels, values):
            readings[POSITION_ROWS] = values
        if not readings:
            cause = f"its {len(values)} rows are labelled {quoted(block.labels)}, not A, C, G, T"
            raise LineError(block.line, cause + "; only DNA and RNA can be scanned", motif)
        return readings
    readings = {}
    if len(values) == 4 and not block.order:
        readings[BASE_ROWS] = values.T
    is_numbered = values[0, 0] <= 1 and (np.diff(values[:, 0]) == 1).all()
    if is_numbered and values.shape[1] == 4 and len(values) > 4 and not _has_equal_totals(values):
        cause = "its first column numbers the positions, which leaves 3 for the 4 bases"
        raise LineError(block.rows[0].line, cause, motif)
    if values.shape[1] == 4 or (values.shape[1] == 5 and is_numbered):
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


def _labelled_square(block: Block, motif: str, ways: list[str]) -> str:
    """Read 4 rows of 4 whose labels may be the bases, or the consensus of 4 positions."""
    if len(ways) == 1:
        return ways[0]
    is_usual = block.labels.replace("U", "T") in _USUAL_ORDERS
    way, other = (BASE_ROWS, "cluster-buster") if is_usual else (POSITION_ROWS, "jaspar")
    note(
        f"line {block.line:,}: motif {quoted(motif)}: its rows, labelled {block.labels}, may be "
        f"bases or positions, and are read as {way}; or give --motif-format {other}"
    )
    return way


def _parse(lines: Iterable[Line], stem: str, layout: str | None) -> Iterator[Motif]:
    found = []
    columns = 0
    for block in blocks_of(lines):
        names = names_in(block.title) if block.title else None
        readings = _readings(block, names[0] if names else stem)
        found.append((block, names, readings))
        columns += min(map(len, readings.values()))
        if len(found) > MAX_MOTIFS or columns > MAX_COLUMNS:
            break  # the caller refuses the file
    certain = {next(iter(readings)) for _, _, readings in found if len(readings) == 1}
    for number, (block, names, readings) in enumerate(found, 1):
        identifier, name = names or (stem if len(found) == 1 else f"{stem}_{number}", "")
        ways = list(readings)
        if layout and (len(ways) > 1 or not (block.labels or block.order)):
            ways = [way for way in ways if way == layout]
            if not ways:
                cause = f"its rows are not {layout}, as the format named has them"
                raise LineError(block.line, cause, identifier)
        elif len(ways) > 1:
            ways = [way for way in ways if _has_equal_totals(readings[way])]
            ways = ways if len(ways) == 1 else list(certain)
            ways = [_labelled_square(block, identifier, ways)] if block.labels else ways
        if len(ways) != 1:
            cause = (
                "its 4 rows may be bases or positions; label them, or give --motif-format "
                "jaspar (bases) or cluster-buster (positions)"
            )
            raise LineError(block.line, cause, identifier)
        order = block.labels if ways == [BASE_ROWS] else block.order
        order = order or ("ACGU" if "U" in block.labels else "ACGT")
        with at_line(block.line):
            yield Motif.from_matrix(readings[ways[0]], id=identifier, name=name, order=order)


def parse(lines: Iterable[Line], stem: str) -> Iterator[Motif]:
    return _parse(lines, stem, None)


def parse_base_rows(lines: Iterable[Line], stem: str) -> Iterator[Motif]:
    return _parse(lines, stem, BASE_ROWS)


def parse_position_rows(lines: Iterable[Line], stem: str) -> Iterator[Motif]:
    return _parse(lines, stem, POSITION_ROWS)
