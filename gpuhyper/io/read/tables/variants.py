"""Read variants from VCF, from BCF and from any table.

htslib refuses a VCF that a spreadsheet has saved or that has no header, and is not on every system.
"""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, repeat
from typing import Any

import numpy as np

from gpuhyper.core.errors import InputError, UsageError, note, quoted
from gpuhyper.core.extras import optional_module
from gpuhyper.io.read.streams import PathLike, byte_blocks, label_of, opened
from gpuhyper.io.read.tables.blocks import RowBlock, TableSource, blocks_of_rows
from gpuhyper.io.read.tables.columns import Columns, key_of, shown
from gpuhyper.io.read.tables.counting import first_position
from gpuhyper.io.read.tables.frames import FrameTable, table_in_memory
from gpuhyper.io.read.tables.layouts import LOCUS, MISSING, VARIANT, VARIANTS, VCF, VEP
from gpuhyper.io.read.tables.text import NO_TEXT_TABLES, TextTable
from gpuhyper.io.read.text import line_blocks, refuse_other_formats
from gpuhyper.model.variants import NO_LETTERS, AlleleOrder, Variant, Variants, on_other_strand

_LONGEST_LINE = 256 << 20  # with the genotypes of a biobank
_OTHER_FORMATS = NO_TEXT_TABLES | {
    b">": "FASTA, not VCF; the order is motifs, variants, genome",
    b"MEME version": "a motif file, not VCF; the order is motifs, variants, genome",
    b"\x6c\x1b\x01": "PLINK's genotypes; give the .bim file beside it",
    b"##gff": "GFF, not VCF",
}
_ALLELE_ROLES = ("ref", "alt", "allele1", "allele2", "effect", "alleles")
_BESIDE_REF = ("alt", "second_alt", "effect", "allele1", "allele2")


def _kept_places(columns: Columns, keep: Sequence[str], label: str) -> dict[str, int]:
    """Find the columns that the user wants kept, by the closest spelling that any heading has."""
    places = {}
    for wanted in keep:
        for spelled in (str, str.lower, key_of):
            keys = map(spelled, columns.headings)
            if found := [at for at, key in enumerate(keys) if key and key == spelled(wanted)]:
                break
        if len(found) != 1:
            raise UsageError(
                f"{label}: has {'several columns' if found else 'no column'} {quoted(wanted)} to "
                f"keep; its columns are {shown(columns.headings)}"
            )
        places[f"kept {wanted}"] = found[0]
    return places


def _from_names(block: RowBlock, role: str) -> RowBlock:
    """Return a block with the columns that names such as chr1:205:C:T stand for."""
    names, pattern = block.texts(role), re.compile(VARIANT if role == "place" else LOCUS)
    parts = [found.groups() if (found := pattern.fullmatch(name)) else ("",) * 4 for name in names]
    roles = ("sequence", "start", "ref", "alt")[: pattern.groups]
    cells: dict[str, Any] = dict(zip(roles, zip(*parts, strict=False), strict=False))
    if "-/" in "".join(names):  # VEP names an insertion by the letter after it
        both = zip(names, cells["start"], strict=True)
        cells["start"] = [str(int(at) - 1) if at and "_-/" in name else at for name, at in both]
    return block.changed(name=block.cells.get("name", names), **cells)


def _alleles(block: RowBlock, columns: Columns) -> tuple[Sequence[str], Sequence[str]]:
    """Return each row's REF and its ALT alleles, or the likelier REF first if it is not known."""
    if "alleles" in block.cells:
        texts = block.texts("alleles")
        if columns.layout is VEP:
            both = zip(texts, block.texts("strand"), strict=True)
            texts = [_on_plus_strand(text) if sign in ("-", "-1") else text for text, sign in both]
        lists = [re.split(r"[/>,]", re.sub(r"[][\"' ]", "", text)) for text in texts]
        return [each[0] for each in lists], [",".join(each[1:]) for each in lists]
    if "ref" not in block.cells:
        first, second = block.texts("allele1"), block.texts("allele2")
        is_first_ref = columns.layout is not None and columns.layout.usual_ref == "allele1"
        return (first, second) if is_first_ref else (second, first)
    refs, others = block.texts("ref"), [block.texts(r) for r in _BESIDE_REF if r in block.cells]
    if len(others) == 1:
        return refs, others[0]
    # Either of a tumour's two alleles may be REF, or either of a study's.
    return refs, [
        ",".join(dict.fromkeys(one for one in pair if one != ref and one not in MISSING)) or pair[0]
        for ref, *pair in zip(refs, *others, strict=True)
    ]


def _on_plus_strand(alleles: str) -> str:
    return "/".join(map(on_other_strand, alleles.split("/")))


def _variants_in(
    block: RowBlock, columns: Columns, first: int, kept: Iterable[tuple[str, Any]]
) -> Iterable[Variant]:
    if columns.key_role != "sequence":
        block = _from_names(block, columns.key_role)
    sequences = block.texts("sequence")
    if not (MISSING.isdisjoint(sequences) and MISSING.isdisjoint(block.texts("start"))):
        pairs = [  # a variant with no place stays, on no sequence
            ("", "0") if start in MISSING or name in ("", ".") else (name, start)
            for name, start in zip(sequences, block.texts("start"), strict=True)
        ]
        sequences = [name for name, _ in pairs]
        block = block.changed(start=[start for _, start in pairs])
    starts, (refs, alts) = block.positions("start") - first, _alleles(block, columns)
    if NO_LETTERS in refs and "end" in block.cells:
        # An insertion follows its start, or its end in the tables where that is the lower.
        both = zip(refs, block.texts("end"), strict=True)
        is_insertion = [ref == NO_LETTERS and end not in MISSING for ref, end in both]
        ends = block.only(is_insertion).positions("end")
        starts[is_insertion] = np.minimum(starts[is_insertion], ends - 1)
    names = block.texts("name")
    names = names if all(names) else [name or "." for name in names]
    values = [block.texts(role) if dtype is None else block.cells[role] for role, dtype in kept]
    kept_cells = zip(*values, strict=True) if values else repeat(())
    rows = zip(names, sequences, starts.tolist(), refs, alts, kept_cells, strict=False)
    if "," not in "".join(alts):
        return map(Variant._make, rows)
    return (
        Variant._make((*row[:4], alt.strip(), row[5])) for row in rows for alt in row[4].split(",")
    )


def _usual_first(columns: Columns) -> int | None:
    """Return 1, or None for the columns that count from 0 in Python, as our results do."""
    start, *alleles = (columns.heading(role).lower() for role in ("start", "ref", "alt"))
    is_like_ours = start in ("position", "start") and alleles == ["ref", "alt"]
    return None if columns.is_frame and is_like_ours else 1


def _note_columns(columns: Columns, first: int, label: str) -> None:
    """Say which columns are read, unless they are VCF's."""
    roles = "sequence", "locus", "place", "start", *_ALLELE_ROLES
    headings = list(filter(None, map(columns.heading, roles)))
    if headings and key_of("".join(headings[1:])) not in ("posrefalt", "positionrefalt"):
        listed = shown(headings)
        note(f"{label}: read from the columns {listed}, with positions counted from {first}")


def _allele_order(columns: Columns) -> AlleleOrder:
    """Say how sure it is which of a row's alleles is REF."""
    if "effect" in columns.places:  # some studies call their other allele the reference
        return AlleleOrder.USUAL
    has_no_ref = "allele1" in columns.places and "ref" not in columns.places
    if not has_no_ref and key_of(columns.heading("alleles")) != "alleles":
        return AlleleOrder.GIVEN
    return AlleleOrder.USUAL if columns.layout and columns.layout.usual_ref else AlleleOrder.UNKNOWN


def _with_an_id(row: Sequence[Any]) -> Sequence[Any]:
    """Give a row of CHROM, POS, REF and ALT an empty ID, since rows with one may follow it."""
    is_short = len(row) == 4 and isinstance(row[2], str)
    return (*row[:2], None, *row[2:]) if is_short else row


def _from_table(table: TableSource, count_from: int | None, keep: Sequence[str]) -> Variants:
    columns, label = table.columns, table.label
    kept = _kept_places(columns, keep, label)
    dtypes = [table.dtype_of(at) if isinstance(table, FrameTable) else None for at in kept.values()]
    first = first_position(columns, label, count_from, _usual_first(columns))
    _note_columns(columns, first, label)
    blocks = blocks_of_rows(table, {**columns.places, **kept})
    typed = list(zip(kept, dtypes, strict=True))
    stream = chain.from_iterable(_variants_in(block, columns, first, typed) for block in blocks)
    is_vcf = columns.layout is not None and columns.layout.name.startswith("VCF")
    kept_types = dict(zip(keep, dtypes, strict=True))
    return Variants(label, stream, _allele_order(columns), kept_types, is_vcf)


def _from_bcf(path: PathLike, label: str) -> Iterator[Variant]:
    if not os.path.isfile(path):
        raise InputError(f"{label}: is BCF, which is read only from a file; pipe VCF instead")
    pysam = optional_module("pysam", "bcf")
    with opened(path):  # which sees whether the file changes meanwhile
        verbosity = pysam.set_verbosity(0)  # it would complain that there is no index
        try:
            with pysam.VariantFile(os.path.abspath(path), drop_samples=True) as file:
                for record in file:
                    place = record.id or ".", record.chrom, record.start, record.ref
                    yield from (Variant(*place, alt) for alt in record.alts or ".")
        except (OSError, ValueError) as error:
            raise InputError(f"{label}: the BCF is cut off or damaged: {error}") from error
        finally:
            pysam.set_verbosity(verbosity)


def read_variants(source: Any, count_from: int | None = None, keep: Sequence[str] = ()) -> Variants:
    """Return each ALT allele of a file, a frame or rows, in their order, as they are read."""
    if not isinstance(source, str | os.PathLike):
        return _from_table(table_in_memory(source, VARIANTS, _with_an_id), count_from, keep)
    label, blocks = label_of(source), byte_blocks(source)
    if (head := next(blocks)).startswith(b"BCF"):
        if keep or count_from == 0:
            cause = "is BCF, but keep and count-from are for text; give it as VCF"
            raise UsageError(f"{label}: {cause}")
        return Variants(label, _from_bcf(source, label), AlleleOrder.GIVEN, {}, True)
    refuse_other_formats(head, _OTHER_FORMATS, label)
    lines = line_blocks(chain([head], blocks), label, _LONGEST_LINE)
    declared = VCF if b"##fileformat=VCF" in head[:64] else None
    return _from_table(TextTable(lines, label, VARIANTS, declared), count_from, keep)
