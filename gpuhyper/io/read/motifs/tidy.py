"""Have the workers read a database in parts, if it is laid out as the programs write it.

Whatever is not plainly right is left to the parsers that go line by line, which give the errors.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, compress, pairwise
from threading import Event

import numpy as np

from gpuhyper.core.arrays import bounds_of
from gpuhyper.core.errors import InputError
from gpuhyper.core.stopping import on_threads
from gpuhyper.io.read.motifs import databases, layouts, matrices, meme, transfac
from gpuhyper.io.read.motifs.blocks import is_comment
from gpuhyper.io.read.motifs.layouts import Entries, Layout
from gpuhyper.io.read.motifs.lines import Line, LineError, Parser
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
_LONGEST_PREAMBLE = 1 << 16
_NOTES = re.compile(r"(?:(?:#.*+|[ \t]*+)\n)*+")
_TRANSFAC_PREAMBLE = re.compile(r"(?:(?:VV|CC|XX|//)(?:[ \t].*+)?\n)*(?<=//\n)")
_SHARE = r" \d++\.\d++\s++"
_MEME_PREAMBLE = re.compile(
    r"MEME version [\d.]++\s++(?:ALPHABET= ?ACG[TU]\s++)?(?:strands: \+(?: -)?\s++)?"
    rf"(?:Background letter frequencies.*+\n\s*+A{_SHARE}C{_SHARE}G{_SHARE}[TU]{_SHARE})?(?<=\n)",
    re.A,
)


def _by_lines(parser: Parser, text: str) -> list[Motif] | None:
    try:
        return list(parser((Line(0, line.strip()) for line in text.split("\n")), ""))
    except (LineError, InputError):
        return None


def _start_of(layout: Layout, text: str) -> tuple[int, Motif] | None:
    """Return where the entries start, and a motif with what the text above says of them all."""
    if layout is layouts.TRANSFAC:
        preamble = _TRANSFAC_PREAMBLE.match(text, 0, _LONGEST_PREAMBLE)
        return preamble.end() if preamble else 0, PLAIN_DNA
    if layout is layouts.UNIPROBE:
        return 0, PLAIN_DNA
    notes = _NOTES.match(text, 0, _LONGEST_PREAMBLE)
    if not notes or not all(map(is_comment, filter(str.strip, notes[0].split("\n")))):
        return None
    if layout is not layouts.MEME:
        return notes.end(), PLAIN_DNA
    preamble = _MEME_PREAMBLE.match(text, notes.end(), _LONGEST_PREAMBLE)
    if preamble and (
        like := _by_lines(meme.parse, f"{preamble[0]}MOTIF any\nletter-probability matrix\n1 1 1 1")
    ):
        return preamble.end(), like[0]
    return None


def _parts(text: str, start: int, layout: Layout) -> list[str]:
    """Cut the text between entries. One with a huge entry has no parts."""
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
    like = replace(like, alphabet="RNA") if entries.is_rna else like
    return motifs_like(like, entries.names, kinds, values, bounds, nsites)


def _settled(motifs: list[Motif], parts: Sequence[Entries], parser: Parser) -> list[Motif] | None:
    """Leave the matrices that fit two ways to the lines, with one that shows the file's way."""
    doubts = [part.doubts for part in parts if part.doubts]
    texts = [text for some in doubts for text in some.texts]
    are_doubtful = [flag for some in doubts for flag in some.fit_two_ways.tolist()]
    if 0 < len(texts) < len(motifs):  # some parts have brackets, and others have not
        return None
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
    is_untidy, sizes = Event(), [(0, 0)]

    def read(part: str) -> tuple[Entries, list[Motif]] | None:
        count, columns = map(sum, zip(*sizes.copy(), strict=True))
        if is_untidy.is_set() or count > MAX_MOTIFS or columns > MAX_COLUMNS:
            return None  # the caller refuses those that are past the limits
        if not (entries := layout.entries_in(part)) or not (motifs := _checked(entries, like)):
            is_untidy.set()
            return None
        # A matrix that fits two ways may yet lose a column, and only a sure excess may stop us.
        doubtful = int(entries.doubts.fit_two_ways.sum()) if entries.doubts else 0
        sizes.append((len(motifs), len(entries.values) - doubtful))
        return entries, motifs

    found = list(filter(None, on_threads(read, _parts(text, start, layout), threads)))
    if is_untidy.is_set() or not found:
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
