"""Motif files, told apart by their content."""

import os
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from pathlib import Path

from gpuhyper.core.checks import one_of
from gpuhyper.core.errors import InputError
from gpuhyper.io.read.motifs import databases, letters, matrices, meme, meme_xml, transfac
from gpuhyper.io.read.motifs.lines import Line, LineError, numbered_lines
from gpuhyper.io.read.motifs.objects import jaspar_motifs
from gpuhyper.io.read.streams import PathLike, label_of, read_lines
from gpuhyper.model.motif import MAX_COLUMNS, MAX_MOTIFS, Motif

Parser = Callable[[Iterable[Line], str], Iterator[Motif]]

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
    "sites": letters.parse_sites,
    "consensus": letters.parse_consensus,
}

_HEAD_LINES = 1000
_MARKS = {
    "meme-xml": r"\A\s*<",
    "meme": r"^MEME\s+version|^(letter-probability|log-odds)\s+matrix",
    "transfac": r"^(//|XX)$|^P[0O]\s+[ACGT]\s",
    "cisbp": r"^(TF Name|Motif)\t(.|\n)*^Pos\s",
    "uniprobe": r"Enrichment Score:|^Probability matrix",
}


def _detect(head: list[Line]) -> Parser:
    text = "\n".join(line.text[:200] for line in head)
    for form, mark in _MARKS.items():
        if re.search(mark, text, re.M) and not (form == "transfac" and text.startswith(">")):
            return PARSERS[form]
    return matrices.parse if any(matrices.is_row(line.text) for line in head) else letters.parse


def read_motifs(path: PathLike, *, motif_format: str | None = None) -> list[Motif]:
    """Read the motifs of a file, or fetch them from JASPAR.

    Parameters
    ----------
    path : str or path
        A motif file, which may be compressed; ``"-"`` for standard input; or, with the extra
        ``[jaspar]``, a name such as ``"jaspar:MA0139.1"`` or ``"jaspar:vertebrates"``.
    motif_format : str, optional
        This overrules the format that is told from the content. It is one of ``meme``,
        ``meme-xml``, ``jaspar``, ``transfac``, ``homer``, ``hocomoco``, ``cluster-buster``,
        ``cisbp``, ``uniprobe``, ``matrix``, ``sites`` and ``consensus``.

    Returns
    -------
    list of Motif
        They are in the file's order.

    Examples
    --------
    >>> import gpuhyper as gh
    >>> _ = open("box.pfm", "w").write(">M1 box\\nA 9 0\\nC 0 5\\nG 1 0\\nT 0 5")
    >>> [(motif.id, motif.name, motif.consensus) for motif in gh.read_motifs("box.pfm")]
    [('M1', 'box', 'AY')]
    """
    if motif_format is not None:
        one_of("motif_format", motif_format, PARSERS)
    if os.fspath(path).startswith("jaspar:") and not os.path.exists(path):
        return jaspar_motifs(os.fspath(path).removeprefix("jaspar:"))
    label = label_of(path)
    stem = "motif" if os.fspath(path) == "-" else Path(path).name
    stem = re.sub(r"(\.[A-Za-z]\w*)+$", "", stem) or "motif"
    try:
        lines = numbered_lines(read_lines(path))
        head = list(islice(lines, _HEAD_LINES))
        parser = PARSERS[motif_format] if motif_format else _detect(head)
        return within_limits(parser(chain(head, lines), stem), label)
    except LineError as error:
        raise InputError(f"{label}, {error}") from error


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
