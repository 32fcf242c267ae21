"""Alignments are written for people to read, as ``str()`` shows them."""

from collections.abc import Iterable, Iterator

from gpuhyper.model.alignment import Alignment


def pretty_text(alignments: Iterable[Alignment]) -> Iterator[str]:
    """Yield the text of each pair, with an empty line between pairs."""
    for number, alignment in enumerate(alignments):
        yield "\n" * (number > 0) + f"{alignment}\n"
