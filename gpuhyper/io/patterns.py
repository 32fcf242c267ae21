"""Check and convert whatever users pass as patterns or as assays."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any, TypeAlias

from gpuhyper.core.errors import InputError, counted, note, quoted
from gpuhyper.core.extras import DataFrame
from gpuhyper.io.inputs import names_a_file
from gpuhyper.io.read.assays import (
    assay_of,
    assays_in,
    assays_in_bed,
    assays_of_patterns,
    pattern_of,
)
from gpuhyper.io.read.motifs import lines_of_list
from gpuhyper.io.read.motifs.cells import Look, letters_in, look_of, why_no_pattern
from gpuhyper.io.read.motifs.identifiers import new_ids
from gpuhyper.io.read.motifs.labels import PRIME, PRIMER_LETTERS
from gpuhyper.io.read.motifs.lists import PatternList, note_labels, pattern_list
from gpuhyper.io.read.motifs.too_many import has_too_many_patterns
from gpuhyper.io.read.sequence_objects import is_biopython_sequence
from gpuhyper.io.read.streams import label_of
from gpuhyper.io.read.tables.frames import text_rows
from gpuhyper.io.read.text import Line, naming_file
from gpuhyper.io.sequences import BiopythonSequence
from gpuhyper.model.labelled import is_data_frame
from gpuhyper.model.motif import Motif
from gpuhyper.model.patterns import MAX_PATTERN_LETTERS, MAX_PATTERNS, Assay, Pattern, iupac_of
from gpuhyper.model.record import Record

PatternsLike: TypeAlias = (
    str
    | os.PathLike[str]
    | Motif
    | Record
    | BiopythonSequence
    | DataFrame
    | Iterable["PatternsLike"]
    | Mapping[str, "PatternsLike"]
)
AssaysLike: TypeAlias = (
    str
    | os.PathLike[str]
    | Record
    | BiopythonSequence
    | DataFrame
    | Iterable["AssaysLike | None"]
    | Mapping[str, "AssaysLike | None"]
)

_MOST_CHARACTERS = 2 * MAX_PATTERNS * MAX_PATTERN_LETTERS
_BACKWARDS = re.compile(rf"3{PRIME}.*5{PRIME}")
_PRIMER = re.compile(rf"[ACGTU]{{{PRIMER_LETTERS}}}")


def _past_the_limit(label: str) -> InputError:
    return InputError(f"{label}: is past the limit of {MAX_PATTERNS:,} patterns; split it")


def _spelled(text: str, on_command_line: bool) -> list[Pattern] | None:
    """Return the patterns that a string spells, with commas between them, or None for a file."""
    parts = [text] if iupac_of(text) else [part.strip() for part in text.split(",")]
    letters = list(map(iupac_of, parts))
    is_word = on_command_line and not "".join(filter(None, letters)).isupper()
    if all(letters) and not is_word:
        is_file = names_a_file(text, on_command_line) and os.path.exists(text)
        return None if is_file else list(map(Pattern, parts, filter(None, letters)))
    if text == "-" or os.path.exists(text) or max(map(look_of, parts)) < Look.FLAWED:
        return None
    faulty = next((part for part in parts if not letters_in(part)), None)
    advice = f"nor is it a pattern: {why_no_pattern(faulty)}" if faulty is not None else None
    plain = ",".join((letters_in(part) or "").upper() for part in parts)
    raise InputError(f"{text}: no such file; {advice or f'for these letters, write {plain}'}")


def _is_sheet(source: object) -> bool:
    return isinstance(source, str | os.PathLike) or is_data_frame(source)


def _lines_of(sheet: Any) -> tuple[list[Line], str]:
    """Return the lines of a file or of a data frame, and what messages call it."""
    if is_data_frame(sheet):
        rows = ("\t".join(" ".join(cell.split()) for cell in row) for row in text_rows(sheet))
        return list(enumerate(rows, 1)), "the data frame"
    with naming_file(label := label_of(sheet)):
        return lines_of_list(sheet, _MOST_CHARACTERS), label


def _listing_of(lines: list[Line], label: str) -> PatternList:
    if has_too_many_patterns(lines, "consensus"):
        raise _past_the_limit(label)
    listing = pattern_list(lines)
    if not listing.entries:
        raise InputError(f"{label}: holds no patterns")
    if header := listing.header:
        for heading in map(header.at, sorted({entry.column for entry in listing.entries})):
            if _BACKWARDS.search(heading):
                raise InputError(
                    f"{label}: column {quoted(heading)} runs backwards; give its letters from "
                    "5' to 3', as they are ordered"
                )
    note_labels(listing.entries)
    if listing.summary:
        note(listing.summary)
    if skipped := [n for n, text in lines if text.lstrip()[:1] == "#" and _PRIMER.search(text)]:
        note(
            f"{label}: left out {counted(len(skipped), 'line')} with letters after a #, "
            f"first line {skipped[0]}"
        )
    return listing


def _sheet_patterns(sheet: Any) -> list[Pattern]:
    """Different patterns that share an ID are told apart by the rest of their names."""
    lines, label = _lines_of(sheet)
    with naming_file(label):
        listing = _listing_of(lines, label)
    patterns, rows_by_name = list(map(pattern_of, listing.entries)), defaultdict(list)
    for row, pattern in enumerate(patterns):
        rows_by_name[pattern.name].append(row)
    shared = [rows for rows in rows_by_name.values() if len({patterns[row] for row in rows}) > 1]
    for rows in shared:
        rest = [" ".join(listing.entries[row].title[1:]) for row in rows]
        for row, name in zip(rows, new_ids(patterns[rows[0]].name, rest), strict=True):
            patterns[row] = patterns[row]._replace(name=name)
    if shared:
        count, example = counted(sum(map(len, shared)), "pattern"), patterns[shared[0][0]].name
        note(f"{label}: {count} shared a name, and got new ones such as {quoted(example)}")
    return patterns


def _each_pattern(source: Any, on_command_line: bool = False) -> Iterator[Pattern]:
    source = source.decode(errors="replace") if isinstance(source, bytes) else source
    if isinstance(source, str) and (spelled := _spelled(str(source), on_command_line)):
        yield from spelled
    elif _is_sheet(source):
        yield from _sheet_patterns(source)
    elif isinstance(source, Motif):
        if source.kind != "consensus":
            raise InputError(
                f"motif {quoted(source.id)} is a matrix; give scan it, or its consensus"
            )
        yield Pattern(source.id, source.consensus)
    elif isinstance(source, Record) or is_biopython_sequence(source):
        letters = str(getattr(source, "seq", source))
        name = getattr(source, "id", None) or getattr(source, "name", None) or letters
        if iupac_of(letters) is None:
            raise InputError(f"pattern {quoted(name)}: {why_no_pattern(letters)}")
        yield Pattern(name, letters)
    elif isinstance(source, Mapping) or _has_names_as_index(source):
        for name, value in source.items():
            yield from (pattern._replace(name=str(name)) for pattern in _each_pattern(value))
    elif isinstance(source, Iterable):
        for value in source:
            yield from _each_pattern(dict([value]) if _is_named_pair(value) else value)
    else:
        raise InputError(
            f"found {type(source).__name__} where a pattern was expected; "
            "give IUPAC letters, a path, a data frame, or a mapping from names to letters"
        )


def _is_named_pair(value: object) -> bool:
    if not (isinstance(value, tuple) and [type(part) for part in value] == [str, str]):
        return False
    name, letters = value
    return _is_oligo(letters) and _is_a_name(name, len(letters)) and not os.path.exists(name)


def _is_blank(value: object) -> bool:
    return value is None or (isinstance(value, str | float) and str(value).strip() in ("", "nan"))


def _has_names_as_index(source: object) -> bool:
    return getattr(getattr(source, "index", None), "inferred_type", None) == "string"


def _checked(patterns: Iterable[Pattern], label: str) -> list[Pattern]:
    kept = [Pattern(" ".join(n.split()), text) for n, text in islice(patterns, MAX_PATTERNS + 1)]
    if len(kept) > MAX_PATTERNS:
        raise _past_the_limit(label)
    if not kept:
        raise InputError(f"{label}: holds no patterns")
    for name, letters in kept:
        if not 0 < len(letters) <= MAX_PATTERN_LETTERS:
            raise InputError(
                f"pattern {quoted(name)} has {len(letters):,} letters, and may have 1 to "
                f"{MAX_PATTERN_LETTERS:,}; patterns come before sequences"
            )
    return kept


def _label_for(source: object, noun: str) -> str:
    return label_of(source) if isinstance(source, str | os.PathLike) else f"the list of {noun}"


def _note_repeats(names: Sequence[str], noun: str) -> None:
    if repeats := len(names) - len(set(names)):
        note(f"{counted(repeats, noun)} with the name of an earlier one; all are kept")


def as_patterns(source: PatternsLike, on_command_line: bool = False) -> list[Pattern]:
    patterns = _checked(_each_pattern(source, on_command_line), _label_for(source, "patterns"))
    _note_repeats([pattern.name for pattern in patterns], "pattern")
    return patterns


def _assay_in_order(name: str, patterns: Sequence[Pattern]) -> Assay:
    if len(patterns) not in (2, 3):
        found = ", ".join(quoted(pattern.letters) for pattern in patterns[:4]) or "nothing"
        raise InputError(
            f"found {found} as an assay; give a forward and a reverse primer, and perhaps a "
            "probe, as in FORWARD,REVERSE,PROBE"
        )
    return assay_of(name, [pattern.letters for pattern in patterns])


def _is_oligo(value: object) -> bool:
    if isinstance(value, str):
        return iupac_of(value) is not None
    return isinstance(value, Record | Motif) or is_biopython_sequence(value)


def _is_one_row(source: Mapping[Any, Any]) -> bool:
    """Say whether these are a sheet's headings, with one assay's name and its letters."""
    others = [key for key, value in source.items() if not _is_oligo(value)]
    has_one_name = others in (["name"], ["assay"]) and isinstance(source[others[0]], str)
    return has_one_name and len(source) > 2


def _each_assay(source: Any, on_command_line: bool = False) -> Iterator[Assay]:
    if isinstance(source, Mapping) or (_has_names_as_index(source) and not is_data_frame(source)):
        source = {name: value for name, value in source.items() if not _is_blank(value)}
    if isinstance(source, str) and (spelled := _spelled(source, on_command_line)):
        yield _assay_in_order("", spelled)
    elif _is_sheet(source):
        lines, label = _lines_of(source)
        with naming_file(label):
            yield from assays_in_bed(lines, label) or assays_in(_listing_of(lines, label), label)
    elif isinstance(source, Mapping) and all(map(_is_oligo, source.values())):
        yield from assays_of_patterns(_each_pattern(source), "the mapping of primers")
    elif isinstance(source, Mapping) and _is_one_row(source):
        (name,) = (value for value in source.values() if not _is_oligo(value))
        oligos = {key: value for key, value in source.items() if _is_oligo(value)}
        yield from (assay._replace(name=name) for assay in _each_assay(oligos))
    elif isinstance(source, Mapping):
        for name, value in source.items():
            yield from (assay._replace(name=str(name)) for assay in _each_assay(value))
    elif isinstance(source, Iterable) and not _is_oligo(source):
        values = list(source)
        while values and _is_blank(values[-1]):
            values.pop()
        if any(map(_is_blank, values)):
            raise InputError("found an assay with an empty place; it needs both of its primers")
        yield from _listed_assays(values)
    else:
        yield _assay_in_order("", list(_each_pattern(source)))


def _is_a_name(text: str, shortest_primer: int) -> bool:
    return not iupac_of(text) or (look_of(text) < Look.FLAWED and len(text) < shortest_primer)


def _listed_assays(values: list[Any]) -> Iterator[Assay]:
    """Take named records, or the primers of one assay after any name, or else several assays."""
    name, rest = next(iter(values), None), values[1:]
    may_be_named = len(rest) > 1 and isinstance(name, str) and all(map(_is_oligo, rest))
    if may_be_named and _is_a_name(str(name), min(map(len, rest))):
        yield _assay_in_order(str(name), list(_each_pattern(rest)))
    elif not all(map(_is_oligo, values)):
        for value in values:
            yield from _each_assay(value)
    elif all(isinstance(value, Record) or hasattr(value, "id") for value in values):
        yield from assays_of_patterns(_each_pattern(values), "the list of primers")
    else:
        yield _assay_in_order("", list(_each_pattern(values)))


def as_assays(source: AssaysLike, on_command_line: bool = False) -> list[Assay]:
    """An assay with no name is called `assay`, with its number if there are several."""
    assays = list(islice(_each_assay(source, on_command_line), MAX_PATTERNS))
    oligos = (pattern for _, *sides in assays for side in sides for pattern in side)
    _checked(oligos, _label_for(source, "assays"))
    names = [
        " ".join(assay.name.split()) or f"assay{number if len(assays) > 1 else ''}"
        for number, assay in enumerate(assays, 1)
    ]
    _note_repeats(names, "assay")
    return [assay._replace(name=name) for assay, name in zip(assays, names, strict=True)]
