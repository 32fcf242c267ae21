"""Read variants from VCF, from tables with its columns, and through htslib from BCF.

htslib refuses a VCF that a spreadsheet has saved or that has no header, and is not on every system.
"""

import os
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from operator import itemgetter
from typing import Any

from gpuhyper.core.errors import InputError, quoted
from gpuhyper.core.extras import optional_module
from gpuhyper.core.progress import Progress
from gpuhyper.io.read.bed import RegionError, cells_of, span_of
from gpuhyper.io.read.streams import PathLike, byte_blocks, label_of, split_lines, text_blocks
from gpuhyper.model.variants import Variant

# The labels that each of CHROM, POS, ID, REF and ALT may have.
LABELS = (
    ("chrom", "chr", "chromosome", "seqnames", "sequence"),
    ("pos",),
    ("id", "variant", "rsid"),
    ("ref",),
    ("alt",),
)

_LONGEST_LINE = 256 << 20  # with the genotypes of a biobank
_OTHER_FILES = {
    b">": "FASTA, not VCF; the order is motifs, variants, genome",
    b"MEME version": "a motif file, not VCF; the order is motifs, variants, genome",
    b"PK\3\4": "a workbook or a zip archive; save it as tab-separated text",
    b"##gff": "GFF, not VCF",
}


def places_of(headings: Sequence[object], labels: Sequence[Sequence[str]] = LABELS) -> Any:
    """Return the columns of CHROM, POS, ID (or None), REF and ALT, or None if any is missing."""
    texts = [str(heading).strip().lower().lstrip("#") for heading in headings]
    places = [next((texts.index(t) for t in known if t in texts), None) for known in labels]
    return None if None in places[:2] + places[3:] else places


def read_variants(path: PathLike, progress: Progress | None = None) -> Iterator[Variant]:
    """Yield each ALT allele, in the file's order."""
    label, blocks = label_of(path), byte_blocks(path, progress)
    head = next(blocks)
    if head.startswith(b"BCF"):
        return _read_bcf(path, label)
    for start, what in _OTHER_FILES.items():
        if head.startswith(start):
            raise InputError(f"{label}: is {what}")
    lines = split_lines(text_blocks(chain([head], blocks), label), label, _LONGEST_LINE)
    return _read_lines(lines, label)


def _read_lines(lines: Iterable[str], label: str) -> Iterator[Variant]:
    fields, columns, has_id = itemgetter(0, 1, 2, 3, 4), 5, True
    is_known_vcf = has_rows = False
    for number, line in enumerate(lines, 1):
        cells = line.split("\t", columns)[:columns]
        lead = "".join(cells)
        if len(cells) < columns or " " in lead or '"' in lead or lead[:1] in "#" or not has_rows:
            text = line.lstrip(' \t;,"')
            is_known_vcf |= text.startswith("##fileformat=VCF")
            if not text or text.startswith("##"):
                continue
            cells = cells_of(line.strip())
            if places := places_of(cells):
                has_id, columns = places[2] is not None, max(at or 0 for at in places) + 1
                fields, is_known_vcf = itemgetter(*(at or 0 for at in places)), True
                continue
            is_title = not has_rows and not any(cell[:1].isdigit() for cell in cells[1:2])
            if text.startswith("#") or (is_title and not is_known_vcf):
                continue
            if len(cells) < columns or not (is_known_vcf or cells[3].isalpha()):
                cause = "expected VCF's columns CHROM, POS, ID, REF and ALT"
                raise InputError(f"{label}, line {number:,}: found {quoted(line)}; {cause}")
            is_known_vcf = has_rows = True
        sequence, position, name, ref, alts = fields(cells)
        is_plain = position.isascii() and position.isdigit() and len(position) < 15
        start = (int(position) if is_plain else _position(label, number, position)) - 1
        for alt in alts.split(","):
            yield Variant((has_id and name) or ".", sequence, start, ref, alt.strip())
    if not is_known_vcf:
        raise InputError(f"{label}: is not VCF: it has no line with CHROM, POS, ID, REF and ALT")


def _position(label: str, number: int, word: str) -> int:
    """Read a position as R and pandas write it."""
    try:
        return span_of(number, word, word, word)[0]
    except RegionError:
        cause = f"found {quoted(word)} as POS; expected plain digits"
        raise InputError(f"{label}, line {number:,}: {cause}") from None


def _read_bcf(path: PathLike, label: str) -> Iterator[Variant]:
    if not os.path.isfile(path):
        raise InputError(f"{label}: is BCF, which is read only from a file; pipe VCF instead")
    pysam = optional_module("pysam", "bcf")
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
