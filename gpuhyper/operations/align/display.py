"""An alignment as text for people."""

from gpuhyper.core.alphabet import DOT_144THS, LETTERS, MISMATCH_KINDS
from gpuhyper.core.errors import counted
from gpuhyper.operations.align.results import Alignment, spelled

_LINE = 60

# | for a certain match, and : for a possible one.
_MARKS = {
    (a, b): "|" if chance == 144 else ":"
    for a, row in zip(LETTERS, DOT_144THS, strict=True)
    for b, chance in zip(LETTERS, row, strict=True)
    if chance
}


def _blocks(alignment: Alignment, rows: tuple[str, str], i: int, j: int) -> list[str]:
    n, m = map(len, alignment._records)
    width, lines = len(str(max(n, m))), []
    for at in range(0, len(rows[0]), _LINE):
        top, bottom = (row[at : at + _LINE] for row in rows)
        i_end = i + len(top) - top.count("-")
        j_end = j + len(bottom) - bottom.count("-")
        first, last = j + (j < j_end), j_end
        if alignment.strand == "-":
            first, last = m + 1 - first, m + 1 - last
        marks = "".join(_MARKS.get(pair, " ") for pair in zip(top, bottom, strict=True))
        lines += ["", f"target {i + (i < i_end):>{width}} {top} {i_end}"]
        lines += [f"{'':{width + 8}}{marks}".rstrip(), f"query  {first:>{width}} {bottom} {last}"]
        i, j = i_end, j_end
    return lines


def display(alignment: Alignment) -> str:
    x_length, y_length = (counted(len(record), "letter") for record in alignment._records)
    pieces = alignment._pieces
    lines = [
        f"target  {alignment.target} ({x_length})",
        f"query   {alignment.query} ({y_length}, strand {alignment.strand})",
        f"score   {round(alignment.score, 3)} ({alignment.mode})",
    ]
    if pieces is not None and alignment.mode == "dialign":
        lines += ["", f"{counted(len(pieces), 'fragment')}; unaligned letters are in lower case"]
        return "\n".join(lines + _blocks(alignment, alignment.aligned, 0, 0))
    for piece, row in zip(pieces or (), alignment._rows, strict=False):
        kinds = ", ".join(f"{row[kind]:.6g} {kind}" for kind in MISMATCH_KINDS)
        lead = f"match of score {piece.score}: " if "total" in row else ""
        summary = f"identity {row['identity']:.1%}, gaps {row['gaps']}, mismatches {kinds}"
        lines += ["", lead + summary if piece.steps else "nothing is aligned"]
        lines += _blocks(alignment, spelled(alignment, piece), piece.x_start, piece.y_start)
    return "\n".join(lines)
