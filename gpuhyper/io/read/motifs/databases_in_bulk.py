"""Read a whole database at once, if it is MEME's or JASPAR's format as their programs write it.

Line by line, JASPAR takes as long to read as to scan a peak set with. Whatever is not plainly right
is left to those parsers, which give the errors.
"""

import re
from itertools import chain

import numpy as np

from gpuhyper.core.arrays import Integers, Reals, bounds_of, spans
from gpuhyper.core.errors import InputError
from gpuhyper.io.read.motifs import matrices, meme
from gpuhyper.io.read.motifs.lines import Parser
from gpuhyper.io.read.text import LineError
from gpuhyper.model.motif import MAX_ENTRY, MAX_WIDTH, Motif, unchecked_motifs

_GAP, _END = r"[ \t]++", r"[ \t]*+\n"
_BLANKS = rf"(?:{_END})*+"
_NUMBER = r"\d{1,20}+(?:\.\d{1,40}+)?+(?:[eE][-+]?\d{1,3}+)?+"
_SHARE = r" \d++\.\d++\s++"
_MEME_PREAMBLE = re.compile(
    r"MEME version [\d.]++\s++(?:ALPHABET= ?ACG[TU]\s++)?(?:strands: \+(?: -)?\s++)?"
    rf"(?:Background letter frequencies.*+\n\s*+A{_SHARE}C{_SHARE}G{_SHARE}[TU]{_SHARE})?(?<=\n)",
    re.A,
)
_MEME_ENTRY = re.compile(
    rf"(MOTIF [!-~].*+)\n{_BLANKS}letter-probability matrix: *+(?:alength= *+4 ++)?+"
    rf"w= *+(\d{{1,9}}+)(?: ++nsites= *+(\d{{1,9}}+(?:\.\d++)?+))?+(?: ++E= *+[\d.e+-]++)?+{_END}"
    rf"{_BLANKS}((?:[ \t]*+{_GAP.join([_NUMBER] * 4)}{_END})++)"
    rf"(?:{_BLANKS}URL(?:[ \t].*+)?\n)?{_BLANKS}",
    re.A,
)
_JASPAR_ROW = rf"{_GAP}\[[ \t]*+({_NUMBER}(?:{_GAP}{_NUMBER})*+)[ \t]*+\]{_END}"
_JASPAR_ENTRY = re.compile(
    rf">[ \t]*+([!-~].*+)\n{_JASPAR_ROW.join('ACGT')}{_JASPAR_ROW}{_BLANKS}", re.A
)
_TO_ATGC = np.array([0, 3, 2, 1])


def _entries(entry: re.Pattern[str], text: str, at: int = 0) -> list[tuple[str, ...]]:
    """Return each entry's groups, or none if anything else lies between the entries."""
    found = []
    while match := entry.match(text, at):
        found.append(match.groups(""))
        at = match.end()
    return found if at == len(text) else []


def _are_frequencies(rows: Reals, widths: Integers) -> bool:
    return bool(widths.max() <= MAX_WIDTH and rows.max() <= MAX_ENTRY and rows.any(axis=1).all())


def _meme(text: str) -> list[Motif] | None:
    preamble = _MEME_PREAMBLE.match(text)
    if not preamble or not (entries := _entries(_MEME_ENTRY, text, preamble.end())):
        return None
    headings, stated_widths, stated_sites, blocks = zip(*entries, strict=True)
    rows = np.fromstring("".join(blocks), sep=" ").reshape(-1, 4).take(_TO_ATGC, axis=1)
    widths = np.array([block.count("\n") for block in blocks])
    if widths.tolist() != list(map(int, stated_widths)) or not _are_frequencies(rows, widths):
        return None
    # One motif under the same preamble shows the alphabet and the background of all.
    lines = f"{preamble[0]}MOTIF any\nletter-probability matrix\n1 1 1 1".split("\n")
    (like,) = meme.parse(enumerate(map(str.strip, lines)), "")
    names = [meme.id_and_name(0, heading) for heading in headings]
    return unchecked_motifs(names, rows, widths, like, [float(n or 0) for n in stated_sites])


def by_position(cells: Reals, widths: Integers) -> Reals:
    """Turn matrices that are laid end to end as rows for A, C, G and T into rows of positions."""
    in_first_row = spans(4 * bounds_of(widths)[:-1], widths)
    return cells[in_first_row[:, None] + widths.repeat(widths)[:, None] * _TO_ATGC]


def _jaspar(text: str) -> list[Motif] | None:
    if not (entries := _entries(_JASPAR_ENTRY, text)):
        return None
    lines = [line.split() for _, *bases in entries for line in bases]
    values, counts = np.array(list(chain(*lines)), float), np.array(list(map(len, lines)))
    widths = counts[::4]
    if (counts != widths.repeat(4)).any():
        return None
    if not _are_frequencies(rows := by_position(values, widths), widths):
        return None
    names = [matrices.id_and_name(title.strip()) for title, *_ in entries]
    return unchecked_motifs(names, rows, widths, Motif("", "", rows[:1], "frequency"))


def motifs_in_bulk(data: bytes, parser: Parser) -> list[Motif] | None:
    """Return what the parser would make of a whole file, or None if that has to be asked of it."""
    if b"\0" in data or b"\x1a" in data or not data.isascii():
        return None
    text = data.decode().replace("\r\n", "\n").replace("\r", "\n") + "\n"
    try:
        if parser is meme.parse:
            return _meme(text)
        return _jaspar(text) if parser in (matrices.parse, matrices.parse_base_rows) else None
    except (InputError, LineError):
        return None
