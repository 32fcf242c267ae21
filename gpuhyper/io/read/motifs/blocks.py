"""Split the lines of plain matrices into a block for each motif."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain, pairwise

from gpuhyper.core.errors import quoted
from gpuhyper.io.read.motifs.lines import NUMBER, PLAIN_ROW, SplitLine, are_the_bases, check_width
from gpuhyper.io.read.text import Line, LineError

_PUNCTUATION = re.compile(r"[\[\]|:]")
_COMMENT = re.compile(r"#(?!DIV/0!|N/A|NAME\?|NUM!|REF!|VALUE!)")  # not a spreadsheet's errors
_PACKAGING = re.compile(r"sep=.?|```\w*")  # Excel's hint, and Markdown's fences
_NO_NUMBER = re.compile(r"#|\?|(?i:n/?a|null|none)$")
_POSITION_LABELS = ("pos", "position", "po", "p0", "base")
_STATISTICS = ("H", "I")  # entropy and information; other letters may be modified bases


@dataclass
class MatrixBlock:
    """The lines of one motif: its title, the labels of its rows and columns, and its rows."""

    line: int
    title: str | None = None
    order: str = ""  # from the labels of the columns
    headings: list[str] = field(default_factory=list)  # where the bases are not the last four
    labels: str = ""  # of the rows
    rows: list[SplitLine] = field(default_factory=list)
    has_header: bool = False  # a title after `>`
    has_brackets: bool = False
    has_summary: bool = False

    @property
    def has_every_base(self) -> bool:
        return len(self.rows) == 4 and are_the_bases(self.labels)

    def row_label(self, words: list[str]) -> str:
        is_labelled = len(words[0]) == 1 and words[0].isalpha() and not self.headings
        return words[0].upper() if is_labelled else ""

    def add_row(self, number: int, text: str, words: list[str]) -> None:
        label = self.row_label(words)
        is_under_one_row = label and not self.labels and len(self.rows) == 1
        if is_under_one_row and _is_ruler(self.rows[0].cells[1 - len(words) :]):
            self.rows.clear()
        self.labels += label
        self.has_brackets = self.has_brackets or bool(_PUNCTUATION.search(text))
        cells = _base_cells(self.headings, words) if self.headings else words[bool(label) :]
        self.rows.append(SplitLine(number, cells))
        check_width(len(self.rows), number, self.title or "")


def _words(text: str) -> list[str]:
    return _PUNCTUATION.sub(" ", _COMMENT.split(text, 1)[0]).split()


def is_row(text: str) -> bool:
    """Say whether a line is mostly numbers, so that a mistyped row is not taken for a title."""
    if PLAIN_ROW.fullmatch(text):
        return True
    words = _words(text[:200])[:6]
    if text.startswith(">") or not words:
        return False
    if len(words[0]) == 1 and words[0].isalpha():
        words = words[1:]
    elif len(words) == 1:
        return False
    return 2 * sum(bool(NUMBER.fullmatch(word)) for word in words) > len(words)


def _column_order(text: str) -> str:
    """Return the order of the bases in a header such as `Pos A C G T`, which may be a comment."""
    words = _words(text.lstrip("#"))
    letters = "".join(words[-4:]).upper()
    return letters if len(words) in (4, 5) and are_the_bases(letters) else ""


def _order_among_headings(words: list[str]) -> str:
    """Return the order of the bases in a header such as `A C G T consensus`."""
    if not 4 < len(words) <= 8 or any(map(NUMBER.fullmatch, words)):
        return ""
    letters = "".join(word for word in words if len(word) == 1).upper()
    return letters if are_the_bases(letters) else ""


def _base_cells(headings: list[str], words: list[str]) -> list[str]:
    if len(words) - len(headings) not in (0, 1):  # the positions may have no heading
        return words
    pairs = zip(headings, words[-len(headings) :], strict=True)
    return [word for heading, word in pairs if len(heading) == 1]


def _is_ruler(words: list[str]) -> bool:
    """Say whether the words number the positions: from any start, or as R's V1, V2 and [,1]."""
    found = [re.fullmatch(r"[A-Za-z_,]*([-+]?\d{1,9})(?:\.0+)?", word) for word in words]
    numbers = [int(number[1]) for number in found if number]
    are_in_turn = all(b - a == 1 or (a, b) == (-1, 1) for a, b in pairwise(numbers))
    return len(words) == len(numbers) > 1 and are_in_turn


def _is_labelled_ruler(words: list[str]) -> bool:
    return words[0].lower() in _POSITION_LABELS and _is_ruler(words[1:])


def _is_summary(block: MatrixBlock, words: list[str]) -> bool:
    """Say whether this is a row of entropies, totals or consensus letters under four bases."""
    if not block.has_every_base:
        return False
    width = len(block.rows[0].cells)
    label, values = " ".join(words[:-width]), words[-width:]
    if label.lower() == "consensus":
        return True
    if len(values) < width or not all(map(NUMBER.fullmatch, values)) or _is_ruler(values):
        return False
    if len(label) == 1:
        return label in _STATISTICS and width != 4
    return label[0].isalpha() if label else not block.has_summary


def _are_units(words: list[str]) -> bool:
    """Say whether a line is such as `bp % % % %`, and no row whose numbers are missing."""
    is_repeated = len(words) > 1 and len(set(words[-4:])) == 1
    return is_repeated and words[0].upper() not in [*"ACGTU"] and not _NO_NUMBER.match(words[-1])


def _blocks(lines: Iterable[Line]) -> Iterator[MatrixBlock]:
    block = MatrixBlock(1)
    has_headers = False
    for number, text in lines:
        words = _words(text)
        if text.startswith(">"):
            if block.rows or has_headers:
                yield block
            block, has_headers = MatrixBlock(number, text[1:].strip(), has_header=True), True
        elif PLAIN_ROW.fullmatch(text) and not block.has_every_base:  # as most lines are
            block.add_row(number, text, words)
        elif (order := _column_order(text)) or _order_among_headings(words):
            if block.rows:
                yield block
                block = MatrixBlock(number)
            block.order = order or _order_among_headings(words)
            block.headings = [] if order else words
        elif not words or _PACKAGING.fullmatch(text) or _is_labelled_ruler(words):
            continue
        elif _is_summary(block, words):
            block.has_summary = True
        elif not is_row(text) and not block.rows and len(words) > 3 and _is_ruler(words):
            continue
        elif is_row(text) or (len(words) == 1 and NUMBER.fullmatch(text) and has_headers):
            label = block.row_label(words)
            if label and block.has_every_base and label in block.labels and not has_headers:
                yield block
                block = MatrixBlock(number)
            block.add_row(number, text, words)
        elif not block.rows and (block.order or not has_headers) and _are_units(words):
            continue
        elif has_headers:
            cause = f"found {quoted(text)} where numbers were expected"
            raise LineError(number, cause, block.title)
        elif block.rows:
            yield block
            block = MatrixBlock(number, text)
        else:  # the order of the columns still holds
            block.line, block.title = number, text
    if block.rows or has_headers:
        yield block


def _split_at_blank_lines(block: MatrixBlock) -> list[MatrixBlock]:
    """Split untitled matrices at blank lines. Double spacing splits nothing."""
    if block.title is not None or block.labels or len(block.rows) < 2:
        return [block]
    spacing = min(after.line - before.line for before, after in pairwise(block.rows))
    parts = [MatrixBlock(block.line, order=block.order, rows=block.rows[:1])]
    for before, row in pairwise(block.rows):
        goes_on = len(row.cells) == 5 and _is_ruler([before.cells[0], row.cells[0]])
        if row.line - before.line > spacing and not (goes_on and block.order):
            parts.append(MatrixBlock(row.line, order=block.order))
        parts[-1].rows.append(row)
    return parts


def matrix_blocks(lines: Iterable[Line]) -> Iterator[MatrixBlock]:
    return chain.from_iterable(map(_split_at_blank_lines, _blocks(lines)))
