"""How the first rows of a result show: as text, and in a notebook."""

from collections.abc import Sequence
from html import escape
from typing import NamedTuple

from gpuhyper.core.errors import counted

ROWS_SHOWN, MOTIFS_SHOWN = 10, 8


def _shown(value: object) -> str:
    text = f"{value:g}" if isinstance(value, float) else str(value)
    return text if len(text) <= 40 else text[:37] + "..."


def aligned_lines(columns: Sequence[Sequence[object]]) -> list[str]:
    """Lay out columns of values as lines of text."""
    cells = [list(map(_shown, column)) for column in columns]
    widths = [max(map(len, column)) for column in cells]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in zip(*cells, strict=True)]


def as_html(text: str) -> str:
    """Escape a user's text. A dollar gets a tag of its own, or it would start a formula."""
    return escape(text).replace("$", "<span>$</span>")


def _html_row(cells: Sequence[object], tag: str) -> str:
    return f"<tr>{''.join(f'<{tag}>{as_html(_shown(cell))}</{tag}>' for cell in cells)}</tr>"


class Preview(NamedTuple):
    title: str
    columns: Sequence[Sequence[object]]  # each starts with its heading
    rows: int  # in the whole result

    @classmethod
    def by_motif(
        cls,
        title: str,
        sequences: Sequence[str],
        motifs: Sequence[str],
        head: Sequence[list[float]],
    ) -> "Preview":
        """Show a matrix of sequences by motifs, given the values of its first columns."""
        columns: list[Sequence[object]] = [["sequence", *sequences[:ROWS_SHOWN]]]
        columns += [[motif, *values] for motif, values in zip(motifs, head, strict=False)]
        columns += [["..."] * len(columns[0])] * (len(motifs) > MOTIFS_SHOWN)
        return cls(title, columns, len(sequences))

    def text(self) -> str:
        lines = aligned_lines(self.columns)
        return "\n".join([self.title, *lines, *["..."] * (self.rows > ROWS_SHOWN)])

    def html(self) -> str:
        heading, *lines = zip(*self.columns, strict=True)
        body = "".join(_html_row(line, "td") for line in lines)
        hidden = self.rows - len(lines)
        more = f"<p>and {counted(hidden, 'more row')}</p>" if hidden > 0 else ""
        parts = f"<thead>{_html_row(heading, 'th')}</thead><tbody>{body}</tbody>"
        table = f'<table style="white-space: nowrap">{parts}</table>'  # or 1e-9 breaks in two
        return f"<div><p>{as_html(self.title)}</p>{table}{more}</div>"
