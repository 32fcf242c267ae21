"""Alignments are written as FASTA, with ``-`` for gaps."""

from collections.abc import Iterable, Iterator

from gpuhyper.model.alignment import Alignment

_LINE = 60


def fasta_text(alignments: Iterable[Alignment]) -> Iterator[str]:
    """Yield two records for each pair: the target, and then the query."""
    for alignment in alignments:
        query = alignment.query + " reverse complement" * (alignment.strand == "-")
        for title, row in zip((alignment.target, query), alignment.aligned, strict=True):
            yield f">{title}\n"
            yield "".join(row[at : at + _LINE] + "\n" for at in range(0, len(row), _LINE))
