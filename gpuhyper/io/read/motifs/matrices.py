"""Read plain matrices: JASPAR, HOMER, HOCOMOCO, Cluster-Buster, CIS-BP, UniPROBE and bare numbers.

They differ only in whether rows are bases or positions, and in what is labelled. CIS-BP and
UniPROBE have descriptions too, which become titles first.
"""

import re
from collections.abc import Iterable, Iterator
from functools import partial

from gpuhyper.core.alphabet import ALLOWS, codes_of, is_letters
from gpuhyper.core.arrays import Reals
from gpuhyper.core.errors import note, quoted
from gpuhyper.io.read.motifs.blocks import MatrixBlock, matrix_blocks
from gpuhyper.io.read.motifs.identifiers import MATRIX_HEADINGS
from gpuhyper.io.read.motifs.lines import matrix_of
from gpuhyper.io.read.motifs.weights import has_equal_totals, matrix_motif
from gpuhyper.io.read.text import Line, LineError
from gpuhyper.model.motif import MAX_COLUMNS, MAX_MOTIFS, Motif

BASE_ROWS, POSITION_ROWS = "bases", "positions"

_USUAL_ORDERS = ("ACGT", "ATGC", "ATCG", "AGCT", "TAGC", "TCAG", "TGCA")
_PWMSCAN_TITLE = re.compile(rf"({'|'.join(MATRIX_HEADINGS)}) matrix\s*(.*?):?\s*(?:alength=.*)?")
_ACCESSION = re.compile(r"[A-Z]+\d{4}|\w\S*(?:_|::)")  # MA0139.1, KLF4_f2, Ahr::Arnt
_CAPTION_WORDS = re.compile(
    r"(?:value|count|weight|score|base|nucleotide|result|report|export|table|sheet|percent(?:age)?|"
    r"fraction|title|motif|p[fpw]m|pssm)s?|(?:frequenc|probabilit)(?:y|ies)|matrix|data|sheet\d",
    re.I,
)
_UNIPROBE_NAME = re.compile(r"(Gene|Protein|Motif|Seed k-mer):\s*(\S+)")
_UNIPROBE_SECTION = re.compile(r"(Enrichment score|Energy|Probability|Reverse).* matrix", re.I)
_UNIPROBE_ROW = re.compile(r"[A-Z]:?\s")


def id_and_name(title: str) -> tuple[str, str]:
    if pwmscan := _PWMSCAN_TITLE.fullmatch(" ".join(title.split())):
        return pwmscan[1], pwmscan[2]
    fields = [text for text in title.split("\t") if text.strip()]
    identifier, *name = fields if len(fields) > 1 else title.split(None, 1)
    return identifier, "".join(name[:1])


def _is_caption(block: MatrixBlock) -> bool:
    """Say whether a title is such as `Final report` or `Counts`, and not `Arnt` or `Sox2 mouse`."""
    if block.has_header or not block.title or block.title.startswith(MATRIX_HEADINGS):
        return False
    first, *rest = words = block.title.split()
    if _ACCESSION.match(first):
        return False
    is_symbol = bool(re.search(r"\d|.[A-Z]", first))
    is_generic = any(
        _CAPTION_WORDS.fullmatch(word.strip(":.")) for word in words[: 1 if is_symbol else None]
    )
    return is_generic or len(rest) > is_symbol or not first[0].isalnum()


def _spell_consensus(labels: str, values: Reals) -> bool:
    """Say whether each row is a position that starts with its consensus letter, as in ENCODE."""
    if values.shape != (len(labels), 4) or not is_letters(labels):
        return False
    allowed = ALLOWS[codes_of(labels)][:, [0, 3, 2, 1]]
    return bool((allowed & (values == values.max(axis=1, keepdims=True))).any(axis=1).all())


def _readings(block: MatrixBlock, motif: str) -> dict[str, Reals]:
    """Return each way in which the numbers make a matrix of positions by bases."""
    if not block.rows:
        raise LineError(block.line, "has no matrix", motif)
    values = matrix_of(block.rows, motif)
    if block.labels:
        readings = {BASE_ROWS: values.T} if block.has_every_base else {}
        if not block.has_brackets and _spell_consensus(block.labels, values):
            readings[POSITION_ROWS] = values
        if not readings:
            cause = f"its {len(values)} rows are labelled {quoted(block.labels)}, not A, C, G, T"
            raise LineError(block.line, cause + "; only DNA and RNA can be scanned", motif)
        return readings
    readings = {}
    if len(values) == 4 and not block.order:
        readings[BASE_ROWS] = values.T
    is_numbered = values[0, 0] <= 1 and (values[1:, 0] - values[:-1, 0] == 1).all()
    if is_numbered and values.shape[1] == 4 and len(values) > 4 and not has_equal_totals(values):
        cause = "its first column numbers the positions, which leaves 3 for the 4 bases"
        raise LineError(block.rows[0].line, cause, motif)
    if values.shape[1] == 4 or (values.shape[1] == 5 and is_numbered):
        readings[POSITION_ROWS] = values[:, -4:]
    if not readings:
        hint = "; protein motifs cannot be scanned" if 20 in values.shape else ""
        cause = "has {} rows of {} numbers; one side must be the 4 bases".format(*values.shape)
        raise LineError(block.rows[0].line, cause + hint, motif)
    return readings


def _way_of(
    block: MatrixBlock, motif: str, readings: dict[str, Reals], rows: str | None, certain: set[str]
) -> str:
    """Choose what a matrix's rows are. `certain` has those of the file's unambiguous matrices."""
    if len(readings) == 1 and (not rows or block.labels or block.order):
        return next(iter(readings))
    if rows in readings:
        return rows
    if rows:
        raise LineError(block.line, f"its rows are not {rows}, as the format named has them", motif)
    for ways in ({way for way in readings if has_equal_totals(readings[way])}, certain):
        if len(ways) == 1:
            return next(iter(ways))
    if not block.labels:
        advice = "label them, or give --motif-format jaspar (bases) or cluster-buster (positions)"
        raise LineError(block.line, f"its 4 rows may be bases or positions; {advice}", motif)
    # Four labels may be the bases, or the consensus of four positions.
    is_usual = block.labels.replace("U", "T") in _USUAL_ORDERS
    way, other = (BASE_ROWS, "cluster-buster") if is_usual else (POSITION_ROWS, "jaspar")
    note(
        f"line {block.line:,}: motif {quoted(motif)}: its rows, labelled {block.labels}, may be "
        f"bases or positions, and are read as {way}; or give --motif-format {other}"
    )
    return way


def parse(lines: Iterable[Line], stem: str, rows: str | None = None) -> Iterator[Motif]:
    """Yield the motifs. Unless a format says what the `rows` are, the matrices must show it."""
    found, columns = [], 0
    for block in matrix_blocks(lines):
        names = id_and_name(block.title) if block.title else None
        readings = _readings(block, names[0] if names else stem)
        found.append((block, names, readings))
        columns += min(map(len, readings.values()))
        if len(found) > MAX_MOTIFS or columns > MAX_COLUMNS:
            break  # the caller refuses the file
    if found and _is_caption(found[0][0]) and not any(names for _, names, _ in found[1:]):
        block, _, readings = found[0]
        found[0] = block, None, readings
        caption = quoted(block.title or "")
        note(f"line {block.line:,}: took {caption} for a title; an ID follows '>'")
    certain = {next(iter(readings)) for _, _, readings in found if len(readings) == 1}
    for number, (block, names, readings) in enumerate(found, 1):
        identifier, name = names or (stem if len(found) == 1 else f"{stem}_{number}", "")
        way = _way_of(block, identifier, readings, rows, certain)
        order = block.labels if way == BASE_ROWS else block.order
        order = order or ("ACGU" if "U" in block.labels else "ACGT")
        yield matrix_motif(block.line, readings[way], id=identifier, name=name, order=order)


parse_base_rows = partial(parse, rows=BASE_ROWS)
parse_position_rows = partial(parse, rows=POSITION_ROWS)


def _cisbp_lines(lines: Iterable[Line], stem: str) -> Iterator[Line]:
    tags: dict[str, str] = {}
    for number, text in lines:
        tag, _, value = text.partition("\t")
        if text.split()[:1] == ["Pos"]:
            identifier = tags.get("Motif") or tags.get("TF") or stem
            yield number, f">{identifier}\t{tags.get('TF Name', '')}"
            tags = {}
        elif tag[:1].isalpha():
            tags[tag] = value
            continue
        yield number, text
    if "Motif" in tags:  # so that it is reported as having no matrix
        yield number, f">{tags['Motif']}"


def _uniprobe_lines(lines: Iterable[Line]) -> Iterator[Line]:
    """Yield each motif's header and probabilities, and leave out its other matrices."""
    is_wanted = True
    for number, text in lines:
        if names := [name for _, name in _UNIPROBE_NAME.findall(text)]:
            yield number, ">" + "\t".join(names)
            is_wanted = True
        elif _UNIPROBE_SECTION.match(text):
            is_wanted = text.lower().startswith("probability")
        elif is_wanted and _UNIPROBE_ROW.match(text):
            yield number, text


def parse_cisbp(lines: Iterable[Line], stem: str) -> Iterator[Motif]:
    return parse_position_rows(_cisbp_lines(lines, stem), stem)


def parse_uniprobe(lines: Iterable[Line], stem: str) -> Iterator[Motif]:
    return parse_base_rows(_uniprobe_lines(lines), stem)
