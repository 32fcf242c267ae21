"""Read a database in MEME's minimal format all at once, in a fifth of the time of line by line.

Whatever is not plainly right is left to `meme.parse`, which gives the errors.
"""

import re

import numpy as np

from gpuhyper.core.arrays import bounds_of
from gpuhyper.io.read.motifs import meme
from gpuhyper.io.read.motifs.lines import numbered_lines
from gpuhyper.model.motif import Motif, frequency_motifs

_WORD = r"[!#-+\--:<>-~]++"  # ASCII, without the marks of spreadsheets and of settings
_FRACTION = r"[01]\.\d++"
_PREAMBLE = re.compile(
    r"MEME version [\d.]++\s++(?:ALPHABET= ?ACGT\s++)?(?:strands: \+(?: -)?\s++)?"
    r"(?:Background letter frequencies[ -~]*+\n[ACGT\d. ]++\n\s*+)?",
    re.A,
)
_ENTRY = re.compile(
    rf"MOTIF ({_WORD})(?: ({_WORD}))? *+\n++"
    r"letter-probability matrix: alength= 4 w= (\d{1,3}) nsites= ([1-9]\d{0,8}) E= [\w.+-]++ *+\n"
    rf"((?:[ \t]*+{_FRACTION}(?:[ \t]++{_FRACTION}){{3}}[ \t]*+\n)++)"
    r"\n*+(?:URL(?: [!#-+\--:<-~]++)?\n++)?",
    re.A,
)


def tidy_motifs(text: str) -> list[Motif] | None:
    """Return the motifs of a text that ends in a line break, or None if it is untidy."""
    preamble = _PREAMBLE.match(text)
    if not preamble or not (first := _ENTRY.match(text, preamble.end())):
        return None
    parts = _ENTRY.split(text[first.start() :])
    ids, names, widths, nsites, rows = (parts[group :: _ENTRY.groups + 1] for group in range(1, 6))
    sizes = [lines.count("\n") for lines in rows]
    if any(parts[:: _ENTRY.groups + 1]) or sizes != list(map(int, widths)):
        return None
    matrices = np.fromstring("".join(rows), sep=" ").reshape(-1, 4).take([0, 3, 2, 1], axis=1)
    if not matrices.any(axis=1).all():
        return None
    (like,) = meme.parse(numbered_lines(iter(text[: first.end()].split("\n"))), "")
    names = [name or "" for name in names]
    return frequency_motifs(ids, names, matrices, bounds_of(sizes), map(float, nsites), like)
