"""Read a database many motifs at a time, if it is laid out as the programs write it.

Whatever is not plainly right is left to the parsers that go line by line, which give the errors.
"""

import re
from collections.abc import Callable
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from gpuhyper.core.arrays import Integers, Reals, bounds_of, spans
from gpuhyper.core.stopping import on_threads
from gpuhyper.io.read.motifs import matrices, meme
from gpuhyper.io.read.motifs.lines import numbered_lines
from gpuhyper.io.read.motifs.numbers import numbers_in
from gpuhyper.model.motif import MAX_ENTRY, MAX_MOTIFS, MAX_WIDTH, Motif, motifs_like, sites_of_each

PART_BYTES = 1 << 18  # about so much is one worker's at a time

_LONGEST_PART = 1 << 20  # a longer one holds a huge motif, which the lines refuse sooner
_TO_ATGC = np.array([0, 3, 2, 1])
_PLAIN = Motif.from_consensus("N")  # DNA, with no background
_WORD = r"[!#-+\--:<>-~]++"  # ASCII, without the marks of spreadsheets and of settings
_FRACTION = r"[01]\.\d++"
_NUMBER = r"-?\d++(?:\.\d++)?+(?:[eE][-+]?\d++)?+"
_TITLE = r">[ \t]*+([!-~][\t -~]*+)\n"
_PREAMBLE = re.compile(
    r"MEME version [\d.]++\s++(?:ALPHABET= ?ACGT\s++)?(?:strands: \+(?: -)?\s++)?"
    r"(?:Background letter frequencies[ -~]*+\n[ACGT\d. ]++\n\s*+)?",
    re.A,
)
_MEME = re.compile(
    rf"MOTIF ({_WORD})(?: ({_WORD}))? *+\n++"
    r"letter-probability matrix: alength= 4 w= (\d{1,3}) nsites= ([1-9]\d{0,8}) E= [\w.+-]++ *+\n"
    rf"((?:[ \t]*+{_FRACTION}(?:[ \t]++{_FRACTION}){{3}}[ \t]*+\n)++)"
    r"\n*+(?:URL(?: [!#-+\--:<-~]++)?\n++)?",
    re.A,
)
_BRACKETS = rf"[ \t]++\[[ \t]*+({_NUMBER}(?:[ \t]++{_NUMBER})*+)[ \t]*+\][ \t]*+\n"
_BASE_ROWS = re.compile(_TITLE + "".join(base + _BRACKETS for base in "ACGT") + r"\n*+", re.A)
_POSITION_ROWS = re.compile(
    rf"{_TITLE}((?:[ \t]*+{_NUMBER}(?:[ \t]++{_NUMBER}){{3}}[ \t]*+\n)++)\n*+", re.A
)


class _Entries(NamedTuple):
    names: list[tuple[str, str]]  # the ID and the name
    values: Reals  # [position, base], with the motifs end to end
    widths: Integers
    nsites: list[float] | None = None  # unless they are to be counted


Layout = Callable[[str], _Entries | None]


def _groups(entry: re.Pattern[str], text: str) -> list[list[str]] | None:
    """Return each group's text in each entry, unless anything else lies between them."""
    parts, step = entry.split(text), entry.groups + 1
    return None if any(parts[::step]) else [parts[group::step] for group in range(1, step)]


def _by_position(blocks: list[str]) -> tuple[Reals, Integers]:
    values = numbers_in("".join(blocks))[0].reshape(-1, 4).take(_TO_ATGC, axis=1)
    return values, np.array([block.count("\n") for block in blocks])


def _titled(titles: list[str]) -> list[tuple[str, str]]:
    names = (matrices.names_in(title.strip()) for title in titles)
    return [(" ".join(identifier.split()), " ".join(name.split())) for identifier, name in names]


def _meme_entries(text: str) -> _Entries | None:
    if not (groups := _groups(_MEME, text)):
        return None
    ids, names, stated_widths, nsites, blocks = groups
    values, widths = _by_position(blocks)
    if widths.tolist() != list(map(int, stated_widths)):
        return None
    both = [(identifier, name or "") for identifier, name in zip(ids, names, strict=True)]
    return _Entries(both, values, widths, list(map(float, nsites)))


def base_rows(text: str) -> _Entries | None:
    """JASPAR has a row in brackets for each base."""
    if not (groups := _groups(_BASE_ROWS, text)):
        return None
    rows = chain.from_iterable(zip(*groups[1:], strict=True))
    values, counts = numbers_in("\n".join([*rows, ""]))
    widths = counts[::4]
    if (counts != widths.repeat(4)).any():
        return None
    in_first_row = spans(4 * bounds_of(widths)[:-1], widths)
    places = in_first_row[:, None] + widths.repeat(widths)[:, None] * _TO_ATGC
    return _Entries(_titled(groups[0]), values[places], widths)


def position_rows(text: str) -> _Entries | None:
    """HOMER, HOCOMOCO and Cluster-Buster have a row for each position."""
    if not (groups := _groups(_POSITION_ROWS, text)):
        return None
    values, widths = _by_position(groups[1])
    firsts, counts_up = bounds_of(widths)[:-1], np.diff(values[:, 0], prepend=0) == 1
    counts_up[firsts] = values[firsts, 0] <= 1
    # The rows of a square may be its bases, and a first column may number the positions.
    if ((widths == 4) | (np.logical_and.reduceat(counts_up, firsts) & (widths > 4))).any():
        return None
    return _Entries(_titled(groups[0]), values, widths)


def _parts(text: str, start: int, mark: str) -> list[str]:
    """Cut the text before lines that start with the mark. One past the limits has no parts."""
    if text.count(f"\n{mark}") > MAX_MOTIFS:
        return []
    cuts = [start]
    while cut := text.find(f"\n{mark}", cuts[-1] + PART_BYTES) + 1:
        cuts.append(cut)
    parts = [text[a:b] for a, b in pairwise([*cuts, len(text)])]
    return parts if max(map(len, parts)) <= _LONGEST_PART else []


def _motifs(layout: Layout, parts: list[str], like: Motif, threads: int) -> list[Motif] | None:
    def motifs_in(part: str) -> list[Motif] | None:
        if not (entries := layout(part)):
            return None
        names, values, widths, stated = entries
        if widths.max() > MAX_WIDTH or np.abs(values).max() > MAX_ENTRY:
            return None
        bounds = bounds_of(widths)
        are_weights = np.minimum.reduceat(values.ravel(), 4 * bounds[:-1]) < 0
        if not (values.any(axis=1) | are_weights.repeat(widths)).all():
            return None
        kinds = np.where(are_weights, "weights", "frequency").tolist()
        nsites = stated or sites_of_each(values, bounds)
        return motifs_like(like, names, kinds, values, bounds, nsites)

    found = on_threads(motifs_in, parts, threads)
    return [motif for motifs in found for motif in motifs or ()] if found and all(found) else None


def tidy_meme(text: str, threads: int = 1) -> list[Motif] | None:
    """Return the motifs of a text that ends in a line break, or None if it is untidy."""
    preamble = _PREAMBLE.match(text)
    first = preamble and _MEME.match(text, preamble.end())
    if (
        not first
        or len(first[0]) > _LONGEST_PART
        or not _motifs(_meme_entries, [first[0]], _PLAIN, 1)
    ):
        return None
    (like,) = meme.parse(numbered_lines(iter(text[: first.end()].split("\n"))), "")
    return _motifs(_meme_entries, _parts(text, first.start(), "MOTIF "), like, threads)


def tidy_matrices(text: str, layout: Layout, threads: int = 1) -> list[Motif] | None:
    """Return the matrices of a text, each with a title after a `>`, or None if it is untidy."""
    return _motifs(layout, _parts(text, 0, ">"), _PLAIN, threads) if text[:1] == ">" else None
