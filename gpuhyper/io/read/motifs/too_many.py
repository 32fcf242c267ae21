"""Tell that a file has far too many motifs, without the seconds that parsing them would take.

Whatever passes here is still counted exactly as it is parsed.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import chain

from gpuhyper.io.read.motifs import matrices, meme, meme_xml, transfac
from gpuhyper.io.read.motifs.lines import MAX_FILE_BYTES, Parser
from gpuhyper.io.read.motifs.lists import header_places, pattern_list
from gpuhyper.io.read.motifs.sites import are_aligned_sites, titled_groups
from gpuhyper.io.read.text import Line, LineError
from gpuhyper.model.motif import MAX_COLUMNS, MAX_MOTIFS

# Each of these is found at most once in a motif.
_STARTS: dict[Parser, bytes] = {
    meme.parse: rb'\n[ \t"]*+MOTIF\W',
    meme_xml.parse: rb"<motif\s",
    transfac.parse: rb'\n[ \t"]*+(?:P[0O]|DE|ID|AC|NA)\W.*+\n[ \t"]*+0*[01]\W',
    matrices.parse_cisbp: rb'\n[ \t"]*+Pos\W',
    matrices.parse_uniprobe: rb"\n.{0,9}?(?:Gene|Protein|Motif|Seed k-mer):",
}
_HEADER = rb'\n[ \t"]*+>'
_ROW = rb'[ \t"]*+[-+.]?\d.*+\n'
_WITHOUT_HEADERS = (
    rb'\n[ \t"]*+(?:[A-Za-z]{2}.*+|[ \t,;]*+)\n%s(?=%s)' % (_ROW, _ROW),  # a title, or a gap
    rb'\n[ \t"]*+[Aa]\W.*+\n[ \t"]*+[Cc]\W.*+\n[ \t"]*+[Gg]\W',  # rows that are bases
)
_ROW_OF_A = rb"\nA[ \t:|\[]++([-\d.eE \t]*+)"
_ROW_OF_A_POSITION = rb"\n[ \t]*+(?:[-\d.eE]++[ \t,;]++){3,4}+[-\d.eE]*+[ \t]*+[A-Z]?\r?(?=\n)"
_SAMPLED = 1000  # rows or records
_MARGIN = 1.2  # for the error of a sample, and rows of totals


def _positions_in(text: bytes) -> int:
    of_bases = sum(len(numbers.split()) for numbers in re.findall(_ROW_OF_A, text))
    return len(re.findall(_ROW_OF_A_POSITION, text)) or of_bases


def has_too_many_matrices(blocks: Iterator[bytes], parser: Parser) -> bool:
    """Count where the motifs start in a file's text, and their positions."""
    first = b"\n" + next(blocks, b"")
    plain = (_HEADER,) if re.search(_HEADER, first) else _WITHOUT_HEADERS
    starts = dict.fromkeys((_STARTS[parser],) if parser in _STARTS else plain, 0)
    size = positions = 0
    per_motif = 4 if parser is matrices.parse_uniprobe else 1  # matrices, at most
    for block in chain([first], blocks):
        if (size := size + len(block)) > MAX_FILE_BYTES:
            break
        starts = {start: count + len(re.findall(start, block)) for start, count in starts.items()}
        positions += _positions_in(block)
        per_motif = 2 if parser is meme.parse and b"log-odds" in block else per_motif
        if max(starts.values()) > MAX_MOTIFS or positions > _MARGIN * per_motif * MAX_COLUMNS:
            return True
    return False


def has_too_many_patterns(lines: Sequence[Line], motif_format: str | None) -> bool:
    """Judge a long list by samples, since any number of aligned sites may be one motif."""
    if len(lines) <= MAX_MOTIFS or motif_format == "sites":
        return False
    starts = header_places(lines) or range(len(lines))
    step = len(starts) // _SAMPLED | 1  # odd, so that it takes both of rows that alternate
    if len(starts) <= max(MAX_MOTIFS, 2 * _SAMPLED):
        return False
    above = lines[: starts[_SAMPLED // 10]]  # with any title and header
    spans = zip(starts[_SAMPLED // 10 :: step], starts[_SAMPLED // 10 + 1 :: step], strict=False)
    try:
        spread = pattern_list([*above, *chain.from_iterable(lines[a:b] for a, b in spans)])
        head = pattern_list(lines[: starts[_SAMPLED]])
    except LineError:
        return False
    # Sites that share an ID show that only side by side, and the head may cut their last group.
    if len(head.entries) > 1 and head.entries[-1].title[:1] != head.entries[-2].title[:1]:
        head.entries.pop()
    samples = [spread, head] if titled_groups(head.entries) else [spread]
    if not motif_format and any(map(are_aligned_sites, samples)):
        return False
    return step * sum(entry.line > above[-1][0] for entry in spread.entries) > _MARGIN * MAX_MOTIFS
