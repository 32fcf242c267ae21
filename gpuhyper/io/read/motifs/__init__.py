"""Read motif files, whose formats are told apart by their content."""

import os
import re
from collections.abc import Iterable, Iterator
from itertools import chain, filterfalse, islice, tee
from pathlib import Path

from gpuhyper.core.checks import one_of
from gpuhyper.core.errors import InputError
from gpuhyper.io.read.motifs import (
    databases,
    jaspar,
    letters,
    matrices,
    meme,
    meme_xml,
    tidy,
    transfac,
)
from gpuhyper.io.read.motifs.blocks import is_row
from gpuhyper.io.read.motifs.cells import Look, look_of
from gpuhyper.io.read.motifs.doubts import note_unlikely_counts
from gpuhyper.io.read.motifs.identifiers import told_apart
from gpuhyper.io.read.motifs.lines import (
    LONGEST_LINE,
    NUMBER,
    PLAIN_ROW,
    SHEET_LINES,
    Line,
    LineError,
    Parser,
    blocks_of_text,
    lines_as_written,
    spreadsheet_delimiter,
    tidied,
)
from gpuhyper.io.read.motifs.lists import listing_of
from gpuhyper.io.read.streams import PathLike, label_of, split_lines
from gpuhyper.model.motif import MAX_COLUMNS, MAX_MOTIFS, Motif

PARSERS: dict[str, Parser] = {
    "meme": meme.parse,
    "meme-xml": meme_xml.parse,
    "jaspar": matrices.parse_base_rows,
    "transfac": transfac.parse,
    "homer": matrices.parse_position_rows,
    "hocomoco": matrices.parse_position_rows,
    "cluster-buster": matrices.parse_position_rows,
    "cisbp": databases.parse_cisbp,
    "uniprobe": databases.parse_uniprobe,
    "matrix": matrices.parse,
}
FORMATS = [*PARSERS, "sites", "consensus"]

_HEAD_LINES = 1000
_TIDY_BYTES = 64 << 20  # the most that is held, to be read all at once
_MARKS = {
    "meme-xml": r"\A\s*<",
    "meme": r"^MEME\s+version|^(letter-probability|log-odds)\s+matrix",
    "transfac": r"^(//|XX)$|^P[0O]\s+[ACGTU]\s",
    "cisbp": r"^(TF Name|Motif)\t(.|\n)*^Pos\s",
    "uniprobe": r"Enrichment Score:|^Probability matrix",
}
_OTHER_FILES = {
    "GenBank": r"LOCUS\s+\S+\s+\d+ bp",
    "EMBL": r"ID   .*\d+ BP\.",
    "FASTQ": r"@.*\n[A-Za-z\n]+\n\+",
    "GFF": r"##gff-version",
    "VCF": r"##fileformat=VCF",
}


def _detect(head: list[Line]) -> Parser | None:
    """Return the parser of a file's matrices, or None if it is a list of letters."""
    text = "\n".join(line.text[:200] for line in head)
    for form, mark in _OTHER_FILES.items():
        if re.match(mark, text):
            raise LineError(1, f"this is {form}, not a motif file; motifs come before sequences")
    for form, mark in _MARKS.items():
        if re.search(mark, text, re.M) and not (form == "transfac" and text.startswith(">")):
            return PARSERS[form]
    # A sheet of primers may have many columns of numbers, and a row of totals.
    texts = [line.text[:1000] for line in head if not line.text.startswith((">", "#"))]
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


def _whole_text(blocks: Iterator[bytes]) -> str | None:
    """Return the text with a last line break, unless it is too long to hold or not UTF-8."""
    held, size = [], 0
    for block in blocks:
        held.append(block)
        if (size := size + len(block)) > _TIDY_BYTES:
            return None
    try:
        return b"".join([*held, b"\n"]).decode()
    except UnicodeDecodeError:
        return None


def _parse(path: PathLike, motif_format: str | None, stem: str, threads: int) -> Iterable[Motif]:
    blocks, again = tee(blocks_of_text(path))
    lines = lines_as_written(split_lines(blocks, label_of(path), LONGEST_LINE))
    head = list(islice(lines, _HEAD_LINES))
    parser = PARSERS.get(motif_format) if motif_format else _detect(list(tidied(iter(head))))
    if parser is None:
        return letters.motifs_of(listing_of(chain(head, lines)), motif_format, stem, threads)
    is_sheet = spreadsheet_delimiter([line.text for line in head[:SHEET_LINES]])
    text = _whole_text(again) if parser in tidy.LAYOUTS and not is_sheet else None
    if text and (motifs := tidy.tidy_motifs(text, parser, threads)):
        return motifs
    return parser(tidied(chain(head, lines)), stem)


def read_motifs(path: PathLike, *, motif_format: str | None = None) -> list[Motif]:
    """Read the motifs of a file, or fetch them from JASPAR.

    Parameters
    ----------
    path : str or path
        A motif file, which may be compressed; ``"-"`` for standard input; or, with the extra
        ``[jaspar]``, a name such as ``"jaspar:MA0139.1"``, ``"jaspar:CTCF"`` or
        ``"jaspar:vertebrates"``. ``"jaspar2026:vertebrates"`` picks another release than 2024.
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
    return motifs_in_file(path, motif_format, 1)


def motifs_in_file(path: PathLike, motif_format: str | None, threads: int) -> list[Motif]:
    """Do what `read_motifs` does, with a large database's parts on so many threads."""
    if motif_format is not None:
        one_of("motif_format", motif_format, FORMATS)
    if jaspar.NAME.fullmatch(os.fspath(path)) and not os.path.exists(path):
        return jaspar.jaspar_motifs(os.fspath(path))
    label = label_of(path)
    stem = "motif" if os.fspath(path) == "-" else Path(path).name
    stem = re.sub(r"(\.[A-Za-z]\w*)+$", "", stem) or "motif"
    try:
        motifs = within_limits(_parse(path, motif_format, stem, threads), label)
    except LineError as error:
        raise InputError(f"{label}, {error}") from error
    note_unlikely_counts(motifs, label)
    return told_apart(motifs, label)


def within_limits(motifs: Iterable[Motif], label: str) -> list[Motif]:
    kept, columns = [], 0
    for motif in motifs:
        kept.append(motif)
        columns += len(motif)
        if len(kept) > MAX_MOTIFS or columns > MAX_COLUMNS:
            raise InputError(
                f"{label}: is past the limit of {MAX_MOTIFS:,} motifs or {MAX_COLUMNS:,} "
                "positions in all; split it"
            )
    if not kept:
        raise InputError(f"{label}: holds no motifs")
    return kept
