"""SAM and PAF both give a line, with the same tags, to each piece that pairs some letters."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from gpuhyper.model.alignment_pair import AlignedPair
from gpuhyper.model.pieces import Piece

NO_QUALITY = 255

_BASES = np.frombuffer(b"ACGT", np.uint8)


class Placement(NamedTuple):
    piece: Piece
    measures: dict[str, Any]
    certain_matches: int

    @property
    def tags(self) -> tuple[str, str]:
        """Return the score and the edit distance, in which an ambiguous letter is a difference."""
        distance = len(self.piece.steps) - self.certain_matches
        return f"AS:i:{round(self.piece.score)}", f"NM:i:{distance}"


def placements(pair: AlignedPair) -> Iterator[Placement]:
    """Yield the pieces that pair some letters."""
    for piece, measures in zip(pair.pieces, pair.measures, strict=True):
        if b"M" in piece.steps:
            top, bottom = (np.frombuffer(row.encode(), np.uint8) for row in pair.spell(piece))
            matches = np.count_nonzero((top == bottom) & np.isin(top, _BASES))
            yield Placement(piece, measures, int(matches))


def tab_line(*fields: object) -> str:
    return "\t".join(map(str, fields)) + "\n"
