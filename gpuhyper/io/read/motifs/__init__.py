"""Read motif files, whose formats are told apart by their content."""

import os
import re
from collections.abc import Iterable, Iterator
from itertools import chain, filterfalse, islice, tee
from pathlib import Path

from gpuhyper.core.checks import one_of
from gpuhyper.core.errors import InputError
from gpuhyper.io.read.motifs import jaspar, matrices, meme, meme_xml, sites, transfac
from gpuhyper.io.read.motifs.blocks import is_row
from gpuhyper.io.read.motifs.cells import Look, look_of
from gpuhyper.io.read.motifs.databases_in_bulk import motifs_in_bulk
from gpuhyper.io.read.motifs.identifiers import with_distinct_ids
from gpuhyper.io.read.motifs.lines import NUMBER, PLAIN_ROW, Parser, checked_lines, stripped_lines
from gpuhyper.io.read.motifs.lists import list_lines, pattern_list
from gpuhyper.io.read.motifs.too_many import has_too_many_matrices, has_too_many_patterns
from gpuhyper.io.read.motifs.weights import note_unlikely_counts, of_one_kind
from gpuhyper.io.read.streams import PathLike, byte_blocks, label_of
from gpuhyper.io.read.text import (
    Line,
    LineError,
    naming_file,
    refuse_other_formats,
    split_lines,
    text_blocks,
)
from gpuhyper.model.motif import MAX_COLUMNS, MAX_MOTIFS, Motif

PARSERS: dict[str, Parser] = {
    "meme": meme.parse,
    "meme-xml": meme_xml.parse,
    "jaspar": matrices.parse_base_rows,
    "transfac": transfac.parse,
    "homer": matrices.parse_position_rows,
    "hocomoco": matrices.parse_position_rows,
    "cluster-buster": matrices.parse_position_rows,
    "cisbp": matrices.parse_cisbp,
    "uniprobe": matrices.parse_uniprobe,
    "matrix": matrices.parse,
}
FORMATS = [*PARSERS, "sites", "consensus"]

_HEAD_LINES = 1000
_BULK_BLOCKS = 16  # of a megabyte: the most of a file that is held, to be read at once
_MARKS = {
    "meme-xml": r"\A\s*<",
    "meme": r"^MEME\s+version|^(letter-probability|log-odds)\s+matrix",
    "transfac": r"^(//|XX)$|^P[0O]\s+[ACGTU]\s",
    "cisbp": r"^(TF Name|Motif)\t(.|\n)*^Pos\s",
    "uniprobe": r"Enrichment Score:|^Probability matrix",
}
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook (.xlsx, .ods) or a zip archive; save the sheet as CSV, or unpack it",
    b"\xd0\xcf\x11\xe0": "an Excel or Word file; save it as CSV or plain text",
    b"%PDF": "a PDF; copy its motifs into a text file",
    b"{\\rtf": "rich text (RTF); save it as plain text",
}
_OTHER_FILES = {
    "GenBank": r"LOCUS\s+\S+\s+\d+ bp",
    "EMBL": r"ID   .*\d+ BP\.",
    "FASTQ": r"@.*\n[A-Za-z\n]+\n\+",
    "GFF": r"##gff-version",
    "VCF": r"##fileformat=VCF",
}


def _detect(head: list[str]) -> Parser | None:
    """Return the parser of a file's matrices, or None if it is a list of letters."""
    text = "\n".join(line[:200] for line in head)
    for form, mark in _OTHER_FILES.items():
        if re.match(mark, text):
            raise LineError(1, f"this is {form}, not a motif file; motifs come before sequences")
    for form, mark in _MARKS.items():
        if re.search(mark, text, re.M) and not (form == "transfac" and text.startswith(">")):
            return PARSERS[form]
    # A sheet of primers may have many columns of numbers, and a row of totals.
    texts = [line[:1000] for line in head if not line.startswith((">", "#"))]
    if not any(map(is_row, texts)):
        return None
    unlisted = list(filterfalse(_has_pattern, texts))
    rows = sum(map(is_row, unlisted))
    return matrices.parse if rows >= max(len(texts) - len(unlisted), 1) else None


def _has_pattern(text: str) -> bool:
    if PLAIN_ROW.fullmatch(text):
        return False
    cells = text.split("\t") + text.split()
    return any(look_of(cell) >= Look.SHORT for cell in cells if not NUMBER.fullmatch(cell))


def _head_and_rest(blocks: Iterator[bytes], label: str) -> tuple[list[Line], Iterator[Line]]:
    """Return the lines that tell a file's format, and those after them."""
    refuse_other_formats(first := next(blocks), _NOT_TEXT, label)
    lines = checked_lines(split_lines(chain([first], blocks), label))
    return list(islice(lines, _HEAD_LINES)), lines


def _parse(path: PathLike, label: str, motif_format: str | None, stem: str) -> Iterable[Motif]:
    blocks, again, ahead = tee(byte_blocks(path), 3)
    head, lines = _head_and_rest(blocks, label)
    texts = [text for _, text in stripped_lines(iter(head))]
    if parser := PARSERS.get(motif_format) if motif_format else _detect(texts):
        is_whole = len(start := list(islice(again, _BULK_BLOCKS))) < _BULK_BLOCKS
        if len(start) > 1 and has_too_many_matrices(text_blocks(ahead, label), parser):
            raise past_the_limit(label)
        is_as_written = texts == [text.strip() for _, text in head]  # and not by a spreadsheet
        found = motifs_in_bulk(b"".join(start), parser) if is_whole and is_as_written else None
        return found or parser(stripped_lines(chain(head, lines)), stem)
    del again, ahead  # which would hold every block
    if has_too_many_patterns(listed := list_lines(chain(head, lines)), motif_format):
        raise past_the_limit(label)
    return sites.motifs_of(pattern_list(listed), motif_format, stem)


def lines_of_list(path: PathLike, most: int) -> list[Line]:
    """Return the lines of a file that has to be a list of patterns, and no matrices."""
    head, lines = _head_and_rest(byte_blocks(path), label := label_of(path))
    if _detect([text for _, text in stripped_lines(iter(head))]):
        raise InputError(f"{label}: holds matrices, which scan takes; here give IUPAC letters")
    return list_lines(chain(head, lines), most)


def read_motifs(path: PathLike, *, motif_format: str | None = None) -> list[Motif]:
    """Read the motifs of a file, or fetch them from JASPAR.

    Parameters
    ----------
    path : str or path
        A motif file, which may be compressed; ``"-"`` for standard input; or, with the extra
        ``[jaspar]``, a name such as ``"jaspar:MA0139.1"``, ``"jaspar:CTCF"``,
        ``"jaspar:vertebrates"`` or ``"jaspar:vertebrates/GATA1"``. ``"jaspar2026:vertebrates"``
        picks another release than 2024.
    motif_format : str, optional
        This overrules the format that is told from the content. It is one of ``meme``,
        ``meme-xml``, ``jaspar``, ``transfac``, ``homer``, ``hocomoco``, ``cluster-buster``,
        ``cisbp``, ``uniprobe``, ``matrix``, ``sites`` and ``consensus``.

    Returns
    -------
    list of Motif
        They are in the file's order. Primers that share an ID there get new IDs, and so do
        HOMER's and PWMScan's matrices.

    Examples
    --------
    >>> import gpuhyper as gh
    >>> _ = open("box.pfm", "w").write(">M1 box\\nA 9 0\\nC 0 5\\nG 1 0\\nT 0 5")
    >>> [(motif.id, motif.name, motif.consensus) for motif in gh.read_motifs("box.pfm")]
    [('M1', 'box', 'AY')]
    """
    if motif_format is not None:
        one_of("motif_format", motif_format, FORMATS)
    if jaspar.NAME.fullmatch(os.fspath(path)) and not os.path.exists(path):
        return jaspar.jaspar_motifs(os.fspath(path))
    label = label_of(path)
    stem = "motif" if os.fspath(path) == "-" else Path(path).name
    stem = re.sub(r"(\.[A-Za-z]\w*)+$", "", stem) or "motif"
    with naming_file(label):
        motifs = of_one_kind(within_limits(_parse(path, label, motif_format, stem), label), label)
    note_unlikely_counts(motifs, label)
    return with_distinct_ids(motifs, label)


def past_the_limit(label: str) -> InputError:
    return InputError(
        f"{label}: is past the limit of {MAX_MOTIFS:,} motifs or {MAX_COLUMNS:,} "
        "positions in all; split it"
    )


def within_limits(motifs: Iterable[Motif], label: str) -> list[Motif]:
    """List the motifs, unless there are none or too many."""
    kept, columns = [], 0
    for motif in motifs:
        kept.append(motif)
        columns += len(motif)
        if len(kept) > MAX_MOTIFS or columns > MAX_COLUMNS:
            raise past_the_limit(label)
    if not kept:
        raise InputError(f"{label}: holds no motifs")
    return kept
