"""Each layout matches the entries of one kind of database, as its programs write them.

It gives the names and numbers of a text that holds nothing else, or else None.
"""

import re
from collections.abc import Callable, Iterable
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpuhyper.core.arrays import Integers, Reals, bounds_of
from gpuhyper.io.read.motifs import databases, matrices, meme, transfac
from gpuhyper.io.read.motifs.blocks import is_comment
from gpuhyper.io.read.motifs.lines import Line
from gpuhyper.io.read.motifs.numbers import TO_ATGC, by_position, numbers_in

_GAP, _END = r"[ \t]++", r"[ \t]*+\n"
_BLANKS = rf"(?:{_END})*+"
_NUMBER = r"-?\d++(?:\.\d++)?+(?:[eE][-+]?\d++)?+"
_NUMBERS = rf"{_NUMBER}(?:{_GAP}{_NUMBER})*+"
_FOUR = _GAP.join([_NUMBER] * 4)
_ROWS = rf"(?:[ \t]*+{_FOUR}{_END})++"
_COLUMN_LABELS = rf"{_GAP}A{_GAP}C{_GAP}G{_GAP}([TU]){_END}"
_TITLE = r">[ \t]*+((?u:\S).*+)\n"


def _entry(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"({pattern}){_BLANKS}", re.A)


_COMMENT = re.compile(r"\n(#.*+)")
_MEME = _entry(
    rf"(MOTIF .++)\n{_BLANKS}letter-probability matrix:(.*+)\n{_BLANKS}({_ROWS})"
    rf"(?:{_BLANKS}URL(?:[ \t].*+)?\n)?"
)
_POSITION_ROWS = _entry(rf"{_TITLE}({_ROWS})")
_BASE_ROWS = [
    _entry(_TITLE + "".join(row.replace("@", base) for base in "ACGT"))
    for row in (
        rf"@{_GAP}\[[ \t]*+({_NUMBERS})[ \t]*+\]{_END}",
        rf"@(?::| \|)?{_GAP}({_NUMBERS}){_END}",
        rf"[ \t]*+({_NUMBER}{_GAP}{_NUMBERS}){_END}",
    )
]
_TAG_LINES = r"(?:(?:(?!P[0O])[A-Z]{2}(?:[ \t].*+)?)?\n)*+"
_TRANSFAC = _entry(
    rf"({_TAG_LINES})P[0O]{_COLUMN_LABELS}"
    rf"((?:\d{{1,5}}{_GAP}{_FOUR}(?:{_GAP}[A-Za-z])?{_END})++)({_TAG_LINES})//{_END}"
)
_TRANSFAC_NAME = re.compile(rf"\n({'|'.join(transfac.NAME_TAGS)})(.*+)")
_CONSENSUS_LETTER = re.compile(rf"[A-Za-z]{_END}")
_CISBP = _entry(
    rf"((?:(?!Pos\b)[A-Za-z].*+\n)++)Pos{_COLUMN_LABELS}((?:\d++{_GAP}{_FOUR}{_END})++)"
)


class Doubts(NamedTuple):
    texts: list[str]  # of all the entries
    fit_two_ways: NDArray[np.bool_]  # since their rows may be bases or positions


class Entries(NamedTuple):
    names: list[tuple[str, str]]  # the ID and the name
    values: Reals  # [position, base], with the motifs end to end
    widths: Integers
    nsites: list[float | None] | None = None  # those that are stated
    doubts: Doubts | None = None
    is_rna: bool = False


class Layout(NamedTuple):
    start: re.Pattern[str]  # of an entry, which begins where this match ends
    entries_in: Callable[[str], Entries | None]


def _groups(entry: re.Pattern[str], text: str) -> list[list[str]] | None:
    """Return each group's text in each entry, unless anything else lies between them."""
    found, at = [], 0
    while match := entry.match(text, at):
        found.append(match.groups())
        at = match.end()
    return list(map(list, zip(*found, strict=True))) if found and at == len(text) else None


def _rows_in(blocks: list[str], columns: int = 4) -> tuple[Reals, Integers]:
    values = numbers_in("".join(blocks))[0].reshape(-1, columns)
    return values, np.array([block.count("\n") for block in blocks])


def _count_up(numbers: Reals, widths: Integers) -> NDArray[np.bool_]:
    """Say of each run of numbers whether they may be those of positions."""
    firsts, follow = bounds_of(widths)[:-1], np.diff(numbers, prepend=0) == 1
    follow[firsts] = numbers[firsts] <= 1
    return np.logical_and.reduceat(follow, firsts)


def _numbered(names: list[tuple[str, str]], t_or_u: list[str], blocks: list[str]) -> Entries | None:
    """Read rows that start with their positions, under the labels A, C, G and T or U."""
    values, widths = _rows_in(blocks, 5)
    is_named = all(identifier for identifier, _ in names)
    if not is_named or len(set(t_or_u)) > 1 or not _count_up(values[:, 0], widths).all():
        return None
    return Entries(names, values.take(1 + TO_ATGC, axis=1), widths, is_rna=t_or_u[0] == "U")


def _titled(titles: Iterable[str]) -> list[tuple[str, str]]:
    return [matrices.names_in(title.strip()) for title in titles]


def _without_comments(text: str) -> str:
    return _COMMENT.sub(lambda line: "" if is_comment(line[1]) else line[0], text)


def _meme(text: str) -> Entries | None:
    if not (groups := _groups(_MEME, _COMMENT.sub("", text))):
        return None
    _, headings, settings, blocks = groups
    values, widths = _rows_in(blocks)
    names, nsites = list(map(meme.names_in, headings)), []
    for stated, width in zip(map(meme.settings_in, settings), widths.tolist(), strict=True):
        sites = stated.get("nsites", "0")
        is_shaped = stated.get("alength", "4") == "4" and stated.get("w", str(width)) == str(width)
        if not (is_shaped and re.fullmatch(r"\d{1,9}(?:\.\d++)?", sites, re.A)):
            return None
        nsites.append(float(sites) or None)
    is_named = all(identifier for identifier, _ in names)
    return Entries(names, values.take(TO_ATGC, axis=1), widths, nsites) if is_named else None


def _base_rows(text: str) -> Entries | None:
    """JASPAR has a row for each base, which may have the base's letter and brackets."""
    text = _without_comments(text)
    if not (groups := next(filter(None, (_groups(entry, text) for entry in _BASE_ROWS)), None)):
        return None
    texts, titles, *rows = groups
    values, counts = numbers_in("\n".join([*chain.from_iterable(zip(*rows, strict=True)), ""]))
    widths = counts[::4]
    if (counts != widths.repeat(4)).any():
        return None
    first_column = values[bounds_of(counts)[:-1]]
    are_numbered = (widths == 5) & _count_up(first_column, np.full_like(widths, 4))
    doubts = None if _BASE_ROWS[0].match(text) else Doubts(texts, (widths == 4) | are_numbered)
    return Entries(_titled(titles), by_position(values, widths), widths, None, doubts)


def _position_rows(text: str) -> Entries | None:
    """HOMER, HOCOMOCO and Cluster-Buster have a row for each position."""
    if not (groups := _groups(_POSITION_ROWS, _without_comments(text))):
        return None
    texts, titles, blocks = groups
    values, widths = _rows_in(blocks)
    doubts = Doubts(texts, (widths == 4) | (_count_up(values[:, 0], widths) & (widths > 4)))
    return Entries(_titled(titles), values.take(TO_ATGC, axis=1), widths, None, doubts)


def _transfac(text: str) -> Entries | None:
    if not (groups := _groups(_TRANSFAC, text)):
        return None
    _, above, t_or_u, blocks, below = groups
    names = []
    for first, last in zip(above, below, strict=True):
        found = _TRANSFAC_NAME.findall(f"\n{first}{last}")
        if len(tags := {tag: " ".join(words.split()) for tag, words in found}) < len(found):
            return None  # a tag that comes again may start another entry
        names.append(transfac.names_in(tags, ""))
    return _numbered(names, t_or_u, [_CONSENSUS_LETTER.sub("\n", block) for block in blocks])


def _cisbp(text: str) -> Entries | None:
    if not (groups := _groups(_CISBP, text)):
        return None
    _, descriptions, t_or_u, blocks = groups
    titles = []
    for description in descriptions:
        tags = dict(line.strip().partition("\t")[::2] for line in description.split("\n"))
        if not (tags.get("Motif") or tags.get("TF")):
            return None
        titles.append(databases.cisbp_title(tags, ""))
    return _numbered(_titled(titles), t_or_u, blocks)


def _uniprobe(text: str) -> Entries | None:
    lines = databases.uniprobe_lines(Line(0, line.strip()) for line in text.split("\n"))
    return _base_rows("".join(f"{line.text}\n" for line in lines))


MEME = Layout(re.compile(r"\n(?=MOTIF )"), _meme)
BASE_ROWS = Layout(re.compile(r"\n(?=>)"), _base_rows)
POSITION_ROWS = Layout(BASE_ROWS.start, _position_rows)
TRANSFAC = Layout(re.compile(rf"\n//{_END}{_BLANKS}"), _transfac)
CISBP = Layout(re.compile(r"\n\n(?=[A-Za-z])"), _cisbp)
UNIPROBE = Layout(re.compile(r"\n(?=(?:# )?(?:Gene|Protein|Motif): *+[!-~])"), _uniprobe)
