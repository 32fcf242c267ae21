"""Alignments are written as PAF, minimap2's format."""

from collections.abc import Iterable, Iterator

from gpuhyper.io.write.placements import NO_QUALITY, placements, tab_line
from gpuhyper.model.alignment import Alignment, aligned_pair


def paf_text(alignments: Iterable[Alignment]) -> Iterator[str]:
    """Yield a line for each piece that pairs some letters."""
    for alignment in alignments:
        pair = aligned_pair(alignment)
        n, m = len(pair.target), len(pair.query)
        for placement in placements(pair):
            row = placement.measures
            yield tab_line(
                *(alignment.query, m, row["query_start"], row["query_end"], alignment.strand),
                *(alignment.target, n, row["target_start"], row["target_end"]),
                *(placement.certain_matches, len(placement.piece.steps), NO_QUALITY),
                *placement.tags,
                f"cg:Z:{row['cigar']}",
            )
