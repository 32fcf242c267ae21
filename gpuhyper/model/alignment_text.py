"""An alignment is shown to people as a heading and blocks of 60 columns."""

from gpuhyper.core.alphabet import DOT_144THS, LETTERS, MISMATCH_KINDS
from gpuhyper.core.errors import counted
from gpuhyper.model.alignment_pair import AlignedPair

LINE_COLUMNS = 60
NOTHING_ALIGNED = "nothing is aligned"

# | for a certain match, and : for a possible one.
MARKS = {
    (a, b): "|" if chance == 144 else ":"
    for a, row in zip(LETTERS, DOT_144THS, strict=True)
    for b, chance in zip(LETTERS, row, strict=True)
    if chance
}


def _blocks(pair: AlignedPair, rows: tuple[str, str], i: int, j: int) -> list[str]:
    n, m = len(pair.target), len(pair.query)
    width, lines = len(str(max(n, m))), []
    for at in range(0, len(rows[0]), LINE_COLUMNS):
        top, bottom = (row[at : at + LINE_COLUMNS] for row in rows)
        i_end = i + len(top) - top.count("-")
        j_end = j + len(bottom) - bottom.count("-")
        first, last = j + (j < j_end), j_end
        if pair.strand == "-":
            first, last = m + 1 - first, m + 1 - last
        marks = "".join(MARKS.get(column, " ") for column in zip(top, bottom, strict=True))
        lines += ["", f"target {i + (i < i_end):>{width}} {top} {i_end}"]
        lines += [f"{'':{width + 8}}{marks}".rstrip(), f"query  {first:>{width}} {bottom} {last}"]
        i, j = i_end, j_end
    return lines


def display(target: str, query: str, score: float, pair: AlignedPair) -> str:
    """Return the text that ``str(alignment)`` gives."""
    rules = pair.rules
    lines = [
        f"target  {target} ({counted(len(pair.target), 'letter')})",
        f"query   {query} ({counted(len(pair.query), 'letter')}, strand {pair.strand})",
        f"score   {round(score, 3)} ({rules.mode})",
    ]
    if rules.mode == "dialign" and not rules.score_only:
        fragments = counted(len(pair.pieces), "fragment")
        lines += ["", f"{fragments}; unaligned letters are in lower case"]
        return "\n".join(lines + _blocks(pair, pair.spell_all(), 0, 0))
    for piece, row in zip(pair.pieces, pair.measures, strict=True):
        kinds = ", ".join(f"{row[kind]:.6g} {kind}" for kind in MISMATCH_KINDS)
        lead = f"match of score {piece.score}: " if rules.has_many_pieces else ""
        summary = f"identity {row['identity']:.1%}, gaps {row['gaps']}, mismatches {kinds}"
        lines += ["", lead + summary if piece.steps else NOTHING_ALIGNED]
        lines += _blocks(pair, pair.spell(piece), piece.x_start, piece.y_start)
    return "\n".join(lines)
