"""Have the workers read a database in parts, if it is laid out as the programs write it.

Whatever is not plainly right is left to the parsers that go line by line, which give the errors.
"""

import re
from collections.abc import Sequence
from itertools import chain, compress, islice, pairwise

import numpy as np

from gpuhyper.core.arrays import bounds_of
from gpuhyper.core.errors import InputError
from gpuhyper.core.stopping import on_threads
from gpuhyper.io.read.motifs import databases, layouts, matrices, meme, transfac
from gpuhyper.io.read.motifs.blocks import is_comment
from gpuhyper.io.read.motifs.layouts import Entries, Layout
from gpuhyper.io.read.motifs.lines import LineError, Parser, numbered_lines
from gpuhyper.model.motif import (
    MAX_COLUMNS,
    MAX_ENTRY,
    MAX_MOTIFS,
    MAX_WIDTH,
    PLAIN_DNA,
    Motif,
    motifs_like,
    sites_of_each,
)

PART_BYTES = 1 << 18  # about so much is one worker's at a time

LAYOUTS: dict[Parser, list[Layout]] = {
    meme.parse: [layouts.MEME],
    matrices.parse: [layouts.BASE_ROWS, layouts.POSITION_ROWS],
    matrices.parse_base_rows: [layouts.BASE_ROWS],
    matrices.parse_position_rows: [layouts.POSITION_ROWS],
    transfac.parse: [layouts.TRANSFAC],
    databases.parse_cisbp: [layouts.CISBP],
    databases.parse_uniprobe: [layouts.UNIPROBE],
}

_LONGEST_PART = 1 << 20  # a longer one holds a huge motif, which the lines refuse sooner
_NOTES = re.compile(r"(?:(?:#.*+|[ \t]*+)\n)*+")
_TRANSFAC_PREAMBLE = re.compile(r"(?:(?:(?:VV|CC|XX|//)(?:[ \t].*+)?\n)*(?<=//\n))?")
_SHARE = r" \d++\.\d++\s++"
_MEME_PREAMBLE = re.compile(
    r"MEME version [\d.]++\s++(?:ALPHABET= ?ACG[TU]\s++)?(?:strands: \+(?: -)?\s++)?"
    rf"(?:Background letter frequencies.*+\n\s*+A{_SHARE}C{_SHARE}G{_SHARE}[TU]{_SHARE})?(?<=\n)",
    re.A,
)


def _by_lines(parser: Parser, text: str) -> list[Motif] | None:
    try:
        return list(parser(numbered_lines(iter(text.split("\n"))), ""))
    except (LineError, InputError):
        return None


def _start_of(layout: Layout, text: str) -> tuple[int, Motif] | None:
    """Return where the entries start, and a motif with what the text above says of them all."""
    if layout is layouts.TRANSFAC:
        return (preamble.end(), PLAIN_DNA) if (preamble := _TRANSFAC_PREAMBLE.match(text)) else None
    if layout is layouts.UNIPROBE:
        return 0, PLAIN_DNA
    notes = _NOTES.match(text, 0, _LONGEST_PART)
    if not notes or not all(map(is_comment, filter(str.strip, notes[0].split("\n")))):
        return None
    if layout is not layouts.MEME:
        return notes.end(), PLAIN_DNA
    preamble = _MEME_PREAMBLE.match(text, notes.end(), _LONGEST_PART)
    if preamble and (
        like := _by_lines(meme.parse, f"{preamble[0]}MOTIF any\nletter-probability matrix\n1 1 1 1")
    ):
        return preamble.end(), like[0]
    return None


def _parts(text: str, start: int, layout: Layout) -> list[str]:
    """Cut the text between entries. One that is past the limits has no parts."""
    if text.count("\n") > MAX_MOTIFS and (
        text.count("\n") > MAX_COLUMNS or any(islice(layout.start.finditer(text), MAX_MOTIFS, None))
    ):
        return []
    cuts = [start]
    while (cut := layout.start.search(text, cuts[-1] + PART_BYTES)) and cut.end() < len(text):
        cuts.append(cut.end())
    parts = [text[a:b] for a, b in pairwise([*cuts, len(text)])]
    return parts if max(map(len, parts)) <= _LONGEST_PART else []


def _checked(entries: Entries, like: Motif) -> list[Motif] | None:
    values, widths, bounds = entries.values, entries.widths, bounds_of(entries.widths)
    if widths.max() > MAX_WIDTH or np.abs(values).max() > MAX_ENTRY:
        return None
    are_weights = np.minimum.reduceat(values.ravel(), 4 * bounds[:-1]) < 0
    if not (values.any(axis=1) | are_weights.repeat(widths)).all():
        return None
    kinds = np.where(are_weights, "weights", "frequency").tolist()
    nsites = entries.nsites or [None] * len(widths)
    if not all(nsites):
        each = zip(nsites, sites_of_each(values, bounds), strict=True)
        nsites = [stated or counted for stated, counted in each]
    return motifs_like(like, entries.names, kinds, values, bounds, nsites)


def _settled(motifs: list[Motif], parts: Sequence[Entries], parser: Parser) -> list[Motif] | None:
    """Leave the matrices that fit two ways to the lines, with one that shows the file's way."""
    texts: list[str] = []
    are_doubtful: list[bool] = []
    for part in parts:
        if part.doubts is None:
            return None if any(other.doubts for other in parts) else motifs
        texts += part.doubts[0]
        are_doubtful += part.doubts[1].tolist()
    if not any(are_doubtful):
        return motifs
    if all(are_doubtful):
        return None
    chosen = [texts[are_doubtful.index(False)], *compress(texts, are_doubtful)]
    by_layout = matrices.parse_base_rows if parser is databases.parse_uniprobe else parser
    if not (read := _by_lines(by_layout, "".join(chosen))):
        return None
    for place, motif in zip(np.flatnonzero(are_doubtful), read[1:], strict=True):
        motifs[place] = motif
    return motifs


def _in_layout(text: str, layout: Layout, parser: Parser, threads: int) -> list[Motif] | None:
    if not (beginning := _start_of(layout, text)):
        return None
    start, like = beginning
    failures: list[str] = []

    def read(part: str) -> tuple[Entries, list[Motif]] | None:
        entries = None if failures else layout.entries_in(part)
        if entries and (motifs := _checked(entries, like)):
            return entries, motifs
        failures.append(part)  # so that the other parts are not read in vain
        return None

    found = list(filter(None, on_threads(read, _parts(text, start, layout), threads)))
    if failures or not found:
        return None
    entries, motifs = zip(*found, strict=True)
    return _settled(list(chain.from_iterable(motifs)), entries, parser)


def tidy_motifs(text: str, parser: Parser, threads: int) -> list[Motif] | None:
    """Return what the parser would make of a text that ends in a line break, if it is tidy."""
    if "\0" in text:
        return None
    text = text.replace("\N{MINUS SIGN}", "-")
    readings = (_in_layout(text, layout, parser, threads) for layout in LAYOUTS[parser])
    return next(filter(None, readings), None)
