"""Have the workers cut a list of patterns in parts, if its lines are all of one plain shape.

Any other list is left to be read line by line, which gives the errors.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from itertools import accumulate, chain, count, pairwise, repeat
from typing import TypeVar

from gpuhyper.core.stopping import on_threads
from gpuhyper.io.read.motifs import tidy
from gpuhyper.io.read.motifs.cells import BARE_LETTERS
from gpuhyper.io.read.motifs.lines import Line
from gpuhyper.io.read.motifs.lists import Entry, Listing, listing_in
from gpuhyper.io.read.motifs.table import SAMPLE_ROWS, SPACES, Cells, Table, table_of
from gpuhyper.model.motif import MAX_WIDTH

Item = TypeVar("Item")

_NO_ROW = r'(?:[ \t,;|"]*+|[^\S\n]*+"?#.*+)\n'  # an empty row, or a comment
# These are the rows that choose the separator.
_TOP = re.compile(rf"(?:(?:{_NO_ROW})*+.++\n){{{SAMPLE_ROWS}}}")
_FASTA_HEADER = re.compile(r'^[ \t"]*+>', re.M)
_RECORDS = re.compile(rf'(?:>.{{0,1000}}+(?<![,;"\s])\n{BARE_LETTERS.pattern}\n)*+')
_GROUPS = re.compile(r"[A-Za-z]{3} [A-Za-z]{1,10}+(?!\S)")  # perhaps one pattern, in groups


def _row_shape(separator: str, width: int) -> str:
    """Return the rows that `table_of` would only cut at the separator, and unquote."""
    if width == 1:
        return rf"[A-Za-z]{{1,{MAX_WIDTH}}}+"
    if separator == SPACES:
        return rf"(?=\w)[\w.:+()/-]++(?:[ \t]++[\w.:+()/-]++){{{width - 1}}}"
    word = rf'[^\s"{separator}]{{1,1000}}+'
    words = rf"(?:{word}(?: {word}){{0,100}}+)?+"  # within the csv module's limit
    cell = rf'(?:"{words}"|{words})'
    return rf'(?="?\w){cell}(?:[{separator}] ?{cell}){{{width - 1}}}'


def _in_parts(
    read: Callable[[str, int], Iterable[Item] | None],
    text: str,
    start: int,
    mark: str,
    threads: int,
) -> list[Item] | None:
    """Read parts that start with a mark, each with the number of its first line."""
    cuts, last_break = [start], len(text) - 1
    while (cut := text.find(f"\n{mark}", cuts[-1] + tidy.PART_BYTES, last_break)) >= 0:
        cuts.append(cut + 1)
    lines_above = accumulate(text.count("\n", *span) for span in pairwise([0, *cuts]))
    parts = list(zip(pairwise([*cuts, len(text)]), lines_above, strict=True))

    def items_in(part: tuple[tuple[int, int], int]) -> list[Item] | None:
        (first, stop), above = part
        items = read(text[first:stop], above + 1)
        return None if items is None else list(items)

    found = on_threads(items_in, parts, threads)
    return None if None in found else list(chain.from_iterable(filter(None, found)))


def _records(part: str, line: int) -> Iterable[Entry] | None:
    if not _RECORDS.fullmatch(part):
        return None
    lines = f"\n{part}".replace("\n>", "\n").split("\n")
    return map(Entry, count(line, 2), map(str.split, lines[1::2]), lines[2::2])


def _table(text: str, threads: int) -> Table | None:
    top = _TOP.match(text)
    if not top or top.end() == len(text) or _FASTA_HEADER.search(top[0]):
        return None
    table = table_of(list(map(Line, count(1), top[0].split("\n"))))
    if not table.rows or table.is_lined_up:
        return None
    width, separator = len(table.rows[-1].cells), table.separator
    shape = re.compile(rf"(?:{_row_shape(separator, width)}\n)*+")

    def rows_in(part: str, line: int) -> Iterable[Cells] | None:
        if not shape.fullmatch(part) or (separator == SPACES and _GROUPS.search(part)):
            return None
        texts = part[:-1].replace(f"{separator} ", separator).replace('"', "").split("\n")
        mark = None if separator == SPACES else separator
        return map(Cells, count(line), map(str.split, texts, repeat(mark)))

    rows = _in_parts(rows_in, text, top.end(), "", threads)
    return table._replace(rows=table.rows + rows) if rows else None


def may_be_tidy(head: Sequence[Line]) -> bool:
    """Tell a genome by its first lines, so that it is refused before more is read."""
    text = "".join(f"{line.text}\n" for line in head[:4])
    return not text.startswith(">") or bool(_RECORDS.fullmatch(text))


def tidy_listing(text: str, threads: int) -> Listing | None:
    """Return what `listing_of` would make of a text's lines, if it is tidy."""
    if "\0" in text:
        return None
    text = text.rstrip("\n") + "\n"
    if text.startswith(">"):
        entries = _in_parts(_records, text, 0, ">", threads)
        return Listing(entries) if entries else None
    table = _table(text, threads)
    return listing_in(table) if table else None
