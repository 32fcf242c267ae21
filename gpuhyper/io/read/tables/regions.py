"""Read regions from any table."""

import os
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, takewhile
from typing import Any
from urllib.parse import unquote

import numpy as np

from gpuhyper.core.arrays import Positions
from gpuhyper.core.errors import InputError, counted, note
from gpuhyper.io.read.streams import PathLike, byte_blocks, label_of
from gpuhyper.io.read.tables.blocks import RowBlock, TableSource, blocks_of_rows
from gpuhyper.io.read.tables.columns import Columns, cell_at, is_unnamed, key_of, rivals, shown
from gpuhyper.io.read.tables.counting import first_position
from gpuhyper.io.read.tables.frames import INDEX, table_in_memory
from gpuhyper.io.read.tables.layouts import (
    BED,
    FEATURE_COUNTS,
    GFF,
    INTERVAL_LIST,
    MISSING,
    PLACE,
    REGIONS,
    REGIONS_IN_PYTHON,
)
from gpuhyper.io.read.tables.text import NO_TEXT_TABLES, TextTable
from gpuhyper.io.read.text import LONGEST_LINE, line_blocks, refuse_other_formats
from gpuhyper.model.regions import LARGEST_POSITION, RegionColumns, Regions

_NO_TEXT = "regions are read from BED, GFF3, GTF or a table"
_OTHER_FORMATS = NO_TEXT_TABLES | {
    b"\xeb\xf2\x89\x87": "bigBed; convert it with UCSC's 'bigBedToBed in.bb out.bed'",
    b"\x87\x89\xf2\xeb": "bigBed; convert it with UCSC's 'bigBedToBed in.bb out.bed'",
    b"\x26\xfc\x8f\x88": "bigWig, which holds a signal; call its peaks first",
    b"BAM\1": "BAM, which holds reads; call their peaks first",
    b"\x89HDF": "HDF5; for an AnnData, give its var_names, in Python or saved as text",
}
_OTHER_TEXTS = {">": f"FASTA; {_NO_TEXT}", "##fileformat=VCF": f"VCF; {_NO_TEXT}"}
_DECLARED = {"##gff": GFF, "@HD\t": INTERVAL_LIST, "@SQ\t": INTERVAL_LIST}

_NAME_KEYS = ("Name", "ID", "gene_name", "gene_id", "transcript_id")
_ATTRIBUTE = re.compile(r'(?:^|;)\s*(\w+)(?:=| +"?)([^;"]*)')
_TYPES_SHOWN = 3
_UNEVEN_PARTS = "expected as many chromosomes, ends and strands as starts"


def _up_to_fasta(blocks: Iterator[list[str]]) -> Iterator[list[str]]:
    """Yield the lines above the sequences that GFF3 may end with."""
    for lines in blocks:
        features = list(takewhile(lambda line: not line.startswith(("##FASTA", ">")), lines))
        yield features
        if len(features) < len(lines):
            return


def _table_in(path: PathLike) -> TextTable:
    label, blocks = label_of(path), byte_blocks(path)
    refuse_other_formats(head := next(blocks), _OTHER_FORMATS, label)
    lines = line_blocks(chain([head], blocks), label, LONGEST_LINE)
    first = next(lines, [""])
    refuse_other_formats(first[0], _OTHER_TEXTS, label)
    declared = next((form for mark, form in _DECLARED.items() if first[0].startswith(mark)), None)
    return TextTable(_up_to_fasta(chain([first], lines)), label, REGIONS, declared)


def _are_numbers(columns: Columns, at: int) -> bool:
    cells = {cell_at(row, at) for row in columns.sample} - MISSING
    return bool(cells) and all(re.fullmatch(REGIONS.contents["number"], cell) for cell in cells)


def _as_in_bed(columns: Columns) -> dict[str, int]:
    """Take the name and the strand from columns 4 and 6, unless the header says otherwise."""
    places, keys = dict(columns.places), list(map(key_of, columns.headings))
    named = [at for at, key in enumerate(keys) if key in ("name", "id", "peak")]
    scores = [at for at, key in enumerate(keys) if key == "score"]
    taken = {places.get("length"), places.get("strand"), *named, *scores}
    places.pop("name", None)
    is_score = cell_at(keys, 3) in REGIONS.synonyms["number"].split() or _signal_in(columns, 3)
    if named or not (3 in taken or is_score):
        places["name"] = named[0] if named else 3
    if 5 not in taken:
        places.setdefault("strand", 5)
    return places


def _signal_in(columns: Columns, at: int) -> str | None:
    """Return a decimal from a column that has only numbers, as bedGraph's fourth has."""
    cells = [cell_at(row, at) for row in columns.sample] if _are_numbers(columns, at) else []
    return next((cell for cell in cells if not cell.isdigit() and cell not in MISSING), None)


def _name_column(columns: Columns) -> int | None:
    """Return the column that names the regions of a table that is not laid out as BED."""
    at, heading = columns.places.get("name"), key_of(columns.heading("name"))
    is_from_a_tool = columns.layout is not None and not columns.starts_as_bed
    if columns.is_frame and not is_from_a_tool and heading not in ("name", "region"):
        at = None  # a frame's other columns are its owner's business
    if "gene" in heading and columns.heading("sequence") == "seqnames":
        at = None  # ChIPseeker's nearest gene
    if at is not None and columns.heading("place") != INDEX:
        return at
    if columns.is_frame and INDEX in columns.headings:
        return columns.headings.index(INDEX)
    has_row_names = is_unnamed(columns.headings[0]) and not _are_numbers(columns, 0)
    return columns.places.get("place", 0 if has_row_names and not columns.is_frame else None)


def _note_choice(columns: Columns, label: str) -> None:
    """Say which columns are read, if others could have been."""
    roles = [role for role in ("sequence", "start", "end", "place") if role in columns.places]
    is_by_headings = columns.has_header and not columns.layout
    if is_by_headings and any(rivals(columns, role, REGIONS) > 1 for role in roles):
        chosen = shown(list(map(columns.heading, roles)))
        note(f"{label}: of its several places, that in {chosen} is read")


def _places_to_read(columns: Columns, label: str, has_summits: bool) -> dict[str, int]:
    """Return the columns' places, with the one that names the regions, if any does."""
    places: dict[str, Any] = dict(columns.places)
    _note_choice(columns, label)
    if columns.has_header and columns.starts_as_bed and not columns.is_frame:
        places = _as_in_bed(columns)
    elif columns.has_header or "place" in places:
        places["name"] = _name_column(columns)
        if columns.is_frame and key_of(columns.heading("strand")) != "strand":
            places["strand"] = None
    elif columns.layout is BED and not columns.is_frame and (signal := _signal_in(columns, 3)):
        note(f"{label}: column 4 holds numbers such as {signal}, so regions are named by place")
        del places["name"]
    unread = ("length", "letters") if has_summits else ("length", "letters", "summit")
    return {role: at for role, at in places.items() if at is not None and role not in unread}


def _from_places(block: RowBlock) -> RowBlock:
    """Return a block with the columns that names such as chr1:100-200 stand for."""
    found: list[Any] = list(map(re.compile(PLACE).fullmatch, block.texts("place")))
    if None in found:
        raise block.fault(found.index(None), "expected a place such as chr1:100-200 in every row")
    sequences, starts, ends, strands = zip(*(place.groups("") for place in found), strict=True)
    starts, ends = (tuple(text.replace(",", "") for text in texts) for texts in (starts, ends))
    signs = block.cells.get("strand", strands)
    return block.changed(sequence=sequences, start=starts, end=ends, strand=signs)


def _from_feature_counts(blocks: Iterable[RowBlock], label: str) -> Iterator[RowBlock]:
    """Give a row to each part of a feature, which featureCounts joins by semicolons."""
    roles, in_parts = ("sequence", "start", "end", "strand"), 0
    for block in blocks:
        if ";" in "".join(block.texts("start")):
            parts = {role: [cell.split(";") for cell in block.texts(role)] for role in roles}
            counts = list(map(len, parts["start"]))
            for row, count in enumerate(counts):
                if any(len(cells[row]) != count for cells in parts.values()):
                    raise block.fault(row, _UNEVEN_PARTS)
            in_parts += len(counts) - counts.count(1)
            block = block.repeated(counts).changed(**{r: list(chain(*parts[r])) for r in roles})
        yield block
    if in_parts:
        note(f"{label}: {counted(in_parts, 'feature')} in parts, each of which is a region")


def _from_10x(blocks: Iterable[RowBlock], label: str) -> Iterator[RowBlock]:
    """Keep the peaks of a list of features that has genes too."""
    genes = 0
    for block in blocks:
        is_peak = [assay == "Peaks" for assay in block.texts("assay")]
        genes += is_peak.count(False)
        if any(is_peak):
            yield block.only(is_peak)
    if genes:
        note(f"{label}: passed over {counted(genes, 'feature')} besides the peaks")


def _name_in(attributes: str) -> str:
    values = dict(_ATTRIBUTE.findall(attributes))
    return unquote(next(filter(None, map(values.get, _NAME_KEYS)), ""))


def _from_gff(blocks: Iterable[RowBlock], label: str) -> Iterator[RowBlock]:
    """Name the features of GFF3 or GTF by their attributes."""
    types: dict[str, None] = {}  # in the order of the file
    for block in blocks:
        types |= dict.fromkeys(block.texts("type"))
        names, sequences = map(_name_in, block.texts("attributes")), block.texts("sequence")
        yield block.changed(name=list(names), sequence=list(map(unquote, sequences)))
    if len(types) > 1:
        listed = ", ".join(list(types)[:_TYPES_SHOWN]) + ", ..." * (len(types) > _TYPES_SHOWN)
        note(f"{label}: every feature is a region, of all {len(types)} types ({listed})")


def _plain_blocks(table: TableSource, has_summits: bool) -> Iterator[RowBlock]:
    """Return blocks with a sequence, a start and an end in each row, whatever the layout."""
    columns, label = table.columns, table.label
    blocks = blocks_of_rows(table, _places_to_read(columns, label, has_summits))
    if "place" in columns.places:
        return map(_from_places, blocks)
    if columns.layout is GFF:
        return _from_gff(blocks, label)
    if "assay" in columns.places:
        return _from_10x(blocks, label)
    return _from_feature_counts(blocks, label) if columns.layout is FEATURE_COUNTS else blocks


def _whole(value: Any) -> Any:
    is_float = isinstance(value, float | np.floating) and 0 <= value < LARGEST_POSITION
    return int(value) if is_float else value


def _positions(block: RowBlock, role: str) -> Positions:
    """Return a column of positions. Arithmetic on a frame leaves fractions, which are cut off."""
    if block.lines is None and set(map(type, block.cells[role])) != {int}:
        block = block.changed(**{role: list(map(_whole, block.cells[role]))})
    return block.positions(role)


def _names(block: RowBlock, columns: Columns) -> Sequence[str]:
    """Return the names. In Python a number is a score, unless it is a tool's ID."""
    is_from_a_tool = columns.layout and columns.layout is not BED and columns.layout.marks
    if block.lines is None and "name" in block.cells and not is_from_a_tool:
        return [name if isinstance(name, str) else "" for name in block.cells["name"]]
    return block.texts("name")


def _regions_in(block: RowBlock, columns: Columns, first: int, has_summits: bool) -> RegionColumns:
    starts, ends = _positions(block, "start") - first, _positions(block, "end")
    if faults := np.flatnonzero((starts < 0) | (starts > ends)).tolist():
        way_out = "this table counts from 1; if it does not, give --count-from 0"
        cause = way_out if starts[faults[0]] < 0 else "the start is past the end"
        raise block.fault(faults[0], cause)
    sequences, strands = block.texts("sequence"), block.texts("strand")
    if not all(sequences):
        raise block.fault(sequences.index(""), "expected the name of a sequence")
    if columns.layout and columns.layout.strands:
        strands = list(map(columns.layout.strands.get, strands, strands))
    signs, summits = np.array(strands, "U2"), starts[:0]
    if has_summits:  # each is an offset or else a position, or -1 if it is neither
        texts = block.texts("summit")
        given = np.array([int(t) if t.isdecimal() and len(t) < 15 else -1 for t in texts])
        is_offset = (given < ends - starts) & (key_of(columns.heading("summit")) != "abssummit")
        summits = np.where(is_offset, starts + given, given - first)
        summits = np.where((given >= 0) & (starts <= summits) & (summits < ends), summits, -1)
    sequences = list(map(sys.intern, map(str, sequences)))
    on_strands = np.column_stack([signs != "-", signs != "+"])
    return RegionColumns(sequences, starts, ends, _names(block, columns), on_strands, summits)


def read_regions(source: Any, count_from: int | None = None, summits: int | None = None) -> Regions:
    """Return the regions of a file, a frame or rows, or so many letters around their `summits`."""
    is_file, has_summits = isinstance(source, str | os.PathLike), summits is not None
    table = _table_in(source) if is_file else table_in_memory(source, REGIONS_IN_PYTHON)
    first = first_position(table.columns, table.label, count_from, None)
    blocks = _plain_blocks(table, has_summits)
    parts = [_regions_in(block, table.columns, first, has_summits) for block in blocks]
    if is_file and not parts:
        raise InputError(f"{table.label}: holds no BED regions, and no GFF3 or GTF features")
    return Regions.of(parts, table.label, summits)
