"""Decide whether a table's positions count from 0 or from 1, and say why."""

import re
from contextlib import suppress

from gpuhyper.core.errors import note, quoted
from gpuhyper.io.read.tables.cells import position_of
from gpuhyper.io.read.tables.columns import Columns
from gpuhyper.io.read.tables.layouts import VARIANT

_STATED = re.compile(r"(?<!\d)([01])[-_ ]?based", re.I)


def _bases(columns: Columns) -> list[str]:
    """Return one allele of each substitution, whose length is REF's whichever that is."""
    pairs = zip(columns.sampled("allele1"), columns.sampled("allele2"), strict=False)
    return [first * (len(first) == len(second)) for first, second in pairs]


def _agrees_with_names(columns: Columns) -> bool:
    """Say whether the starts are those in names such as chr1_205_C_T, which count from 1."""
    names = (re.fullmatch(VARIANT, name) for name in columns.sampled("name"))
    pairs = zip(names, columns.sampled("start"), strict=False)
    return {bool(name and name[2] == start) for name, start in pairs} == {True}


def _shown_by_lengths(columns: Columns) -> int | None:
    """Return the first position by which every sampled row spans its length, or its letters."""
    letters = columns.sampled("letters") or columns.sampled("ref") or _bases(columns)
    lengths = columns.sampled("length") or [str(len(t)) if t.isalpha() else "" for t in letters]
    if "vcf" in columns.heading("start").lower():  # ClinVar's end goes with another start
        return None
    firsts = set()
    for cells in zip(columns.sampled("start"), columns.sampled("end"), lengths, strict=False):
        with suppress(ValueError):
            start, end, length = map(position_of, cells)
            firsts.add(length - (end - start))
    return firsts.pop() if firsts in ({0}, {1}) else None


def first_position(columns: Columns, label: str, count_from: int | None, usual: int | None) -> int:
    """Return what the positions count from. Where nothing shows it, 0 is assumed, or `usual`."""
    if count_from is not None:
        return count_from
    layout, heading = columns.layout, columns.heading("start")
    if stated := _STATED.search(heading):
        return int(stated[1])
    of_layout, is_standard = (layout.first, layout.is_standard) if layout else (None, False)
    if is_standard and of_layout is not None and "length" not in columns.places:
        return of_layout
    if "ref" in columns.places and _agrees_with_names(columns):
        return 1
    if (first := _shown_by_lengths(columns)) is not None:
        why = f"its lengths show that it counts from {first}, so it is read that way"
        if first == 0 and not of_layout:
            return 0
    elif layout and of_layout is not None:
        has_zero = columns.has_header and "0" in columns.sampled("start") and usual is None
        first = 0 if has_zero else of_layout
        if is_standard:
            return first
        reason = f"as {layout.name} does" if first == of_layout else "since it has a start of 0"
        why = f"it is taken to count from {first}, {reason}"
    elif usual is not None:
        return usual
    else:
        what = f"the column {quoted(heading)}" if heading else "a name such as chr1:100-200"
        first, why = 0, f"{what} is taken to count from 0, as BED and 10x do"
    if first != usual:
        note(f"{label}: {why}; if that is wrong, give --count-from {1 - first}")
    return first
