"""CIS-BP and UniPROBE are plain matrices, once their descriptions are turned into headers."""

import re
from collections.abc import Iterable, Iterator

from gpuhyper.io.read.motifs import matrices
from gpuhyper.io.read.motifs.lines import Line
from gpuhyper.model.motif import Motif

_UNIPROBE_NAME = re.compile(r"(Gene|Protein|Motif|Seed k-mer):\s*(\S+)")
_UNIPROBE_SECTION = re.compile(r"(Enrichment score|Energy|Probability|Reverse).* matrix", re.I)
_UNIPROBE_ROW = re.compile(r"[A-Z]:?\s")


def cisbp_title(tags: dict[str, str], stem: str) -> str:
    return f"{tags.get('Motif') or tags.get('TF') or stem}\t{tags.get('TF Name', '')}"


def _cisbp_lines(lines: Iterable[Line], stem: str) -> Iterator[Line]:
    tags: dict[str, str] = {}
    for number, text in lines:
        tag, _, value = text.partition("\t")
        if text.split()[:1] == ["Pos"]:
            yield Line(number, f">{cisbp_title(tags, stem)}")
            tags = {}
        elif tag[:1].isalpha():
            tags[tag] = value
            continue
        yield Line(number, text)
    if "Motif" in tags:  # so that it is reported as having no matrix
        yield Line(number, f">{tags['Motif']}")


def uniprobe_lines(lines: Iterable[Line]) -> Iterator[Line]:
    """Yield each motif's header and probabilities, and leave out its other matrices."""
    is_wanted = True
    for number, text in lines:
        if names := [name for _, name in _UNIPROBE_NAME.findall(text)]:
            yield Line(number, ">" + "\t".join(names))
            is_wanted = True
        elif _UNIPROBE_SECTION.match(text):
            is_wanted = text.lower().startswith("probability")
        elif is_wanted and _UNIPROBE_ROW.match(text):
            yield Line(number, text)


def parse_cisbp(lines: Iterable[Line], stem: str) -> Iterator[Motif]:
    return matrices.parse_position_rows(_cisbp_lines(lines, stem), stem)


def parse_uniprobe(lines: Iterable[Line], stem: str) -> Iterator[Motif]:
    return matrices.parse_base_rows(uniprobe_lines(lines), stem)
