"""Read the coordinates in headers as FIMO does, with notes on those that it misreads."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from gpuhyper.core.errors import note, quoted
from gpuhyper.io.read.letters import first_word

_RANGE = r"(?P<start>\d{1,15}+)%s(?P<end>\d++)"
# The look-behinds and possessive repeats keep a search linear in the header's length.
_UCSC = r"(?<![^\s:])(?P<name>[^\s:]++):" + _RANGE % "-" + r"(?P<minus>\(-\))?"
_GALAXY = r"(?<![^\s_])(?P<name>[^\s_]++_[^\s_]++)_" + _RANGE % "_" + r"(?P<minus>_-)?"
_IN_HEADERS = [re.compile(form.encode()) for form in (_UCSC, _GALAXY)]
_IN_NAMES = [re.compile(form, re.A) for form in (_UCSC, _GALAXY)]


def located_name(header: bytes) -> bytes:
    """Return the part of a header that gives its coordinates, or else its first word."""
    for form in _IN_HEADERS:
        if found := form.search(header):
            return found[0]
    return first_word(header)


class Place(NamedTuple):
    """A place says where a record lies, by its name."""

    record: str
    sequence: str
    start: int = 1  # of the first letter
    end: int | None = None
    is_minus: bool = False


def place_of(name: str) -> Place:
    """Read a record's name. One with no coordinates is cut at its first colon, as by FIMO."""
    for form in _IN_NAMES:
        if found := form.search(name):
            start, end = int(found["start"]), int(found["end"][:18])
            return Place(name, found["name"], start, end, bool(found["minus"]))
    return Place(name, name.partition(":")[0] or name)


_ZERO_BASED = "counts from 0, as bedtools getfasta does, so its positions are 1 too low"
_MINUS = "is of the minus strand, so its positions run backwards and its strands are swapped"
_CUT = "has no range of the form name:start-end, so it is cut at the colon and counted from 1"
_NO_RANGE = "is read as coordinates, but its length is not that of the range"


def doubts_about(places: Iterable[Place], lengths: Iterable[int]) -> dict[str, str]:
    """Return each reason to doubt the coordinates of whole records, with its first record."""
    doubts: dict[str, str] = {}
    for place, length in zip(places, lengths, strict=True):
        if place.end is None:
            if place.sequence != place.record:
                doubts.setdefault(_CUT, place.record)
        elif length == place.end - place.start:
            doubts.setdefault(_ZERO_BASED, place.record)
        elif length != place.end - place.start + 1:
            doubts.setdefault(_NO_RANGE, place.record)
        if place.is_minus:
            doubts.setdefault(_MINUS, place.record)
    return doubts


def note_doubts(doubts: dict[str, str]) -> None:
    """Say in one note why positions are off, and how to avoid that."""
    reasons = [
        f"a name such as {quoted(doubts[doubt], 60)} {doubt}"
        for doubt in (_ZERO_BASED, _MINUS, _CUT, _NO_RANGE)
        if doubt in doubts
    ]
    if reasons:
        note(
            f"the coordinates are FIMO's, but {'; '.join(reasons)}; --no-pgc gives positions "
            "within each record, and `gpuhyper scan MOTIFS GENOME --regions BED` those on "
            "the genome"
        )
