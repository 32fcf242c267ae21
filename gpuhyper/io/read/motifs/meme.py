"""Read MEME text: the minimal format, and the full output of MEME, STREME and DREME."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from gpuhyper.core.alphabet import BASES
from gpuhyper.core.errors import quoted
from gpuhyper.io.read.motifs.lines import (
    NUMBER,
    SplitLine,
    are_the_bases,
    at_line,
    check_width,
    matrix_of,
    numbers_of,
)
from gpuhyper.io.read.motifs.weights import matrix_motif
from gpuhyper.io.read.text import Line, LineError
from gpuhyper.model.motif import Background, Motif, unchecked_copy
from gpuhyper.model.patterns import alphabet_of

_SETTING = re.compile(r"\b(alength|w|nsites)\s*=\s*(\S+)")
_STATISTICS = re.compile(r"(?:^|\s)(?:width|nsites|sites)\s*=")
_MATRIX = re.compile(r"(letter-probability|log-odds)\s+matrix")
_FREQUENCY = re.compile(r"\b([ACGTU])\s+(\d*[.,]?\d+(?:[eE]-?\d+)?)")


class LogOddsMotif(Motif):
    """A motif from MEME's `log-odds matrix`, whose weights are in hundredths of a bit."""

    def __reduce__(self) -> tuple[Any, ...]:
        return Motif, super().__reduce__()[1]  # a pickle names only public classes


@dataclass
class _MemeMatrix:
    line: int
    settings: dict[str, str]
    rows: list[SplitLine] = field(default_factory=list)


@dataclass
class _MemeEntry:
    """A MOTIF line, and the matrices under it by their kind."""

    line: int
    id: str
    name: str
    matrices: dict[str, _MemeMatrix] = field(default_factory=dict)


def parse(lines: Iterable[Line], _stem: str) -> Iterator[Motif]:
    letters = ""  # of the alphabet, in the order of the matrices' columns
    shares: dict[str, float] = {}
    entry: _MemeEntry | None = None
    matrix: _MemeMatrix | None = None
    is_in_background = False
    for number, text in lines:
        if not text or text.startswith("#"):
            continue
        words = text.split()
        if entry and matrix and _is_row(words):
            matrix.rows.append(SplitLine(number, words))
            check_width(len(matrix.rows), number, entry.id)
            continue
        if entry and entry.matrices and len(words) == 4 and all(map(NUMBER.fullmatch, words)):
            raise LineError(number, "found a row that stands apart from its matrix", entry.id)
        matrix = None
        if is_in_background and len(shares) < 4 and (found := _FREQUENCY.findall(text)):
            shares |= {base: float(share.replace(",", ".")) for base, share in found}
        elif words[0] == "MOTIF":
            if entry:
                yield _motif(entry, letters, shares)
            entry = _MemeEntry(number, *id_and_name(number, text))
        elif heading := _MATRIX.match(text):
            if entry is None or heading[1] in entry.matrices:
                raise LineError(number, "found a matrix with no MOTIF line of its own")
            matrix = entry.matrices[heading[1]] = _MemeMatrix(number, dict(_SETTING.findall(text)))
        elif text.startswith("ALPHABET"):
            letters = _alphabet(number, text)
        elif is_in_background := words[:3] == ["Background", "letter", "frequencies"]:
            shares = {}
    if entry:
        yield _motif(entry, letters, shares)


def _is_row(words: list[str]) -> bool:
    """Say whether a line is a row. One with a typing error is, so that it gets reported."""
    if NUMBER.fullmatch(words[0]):
        return True
    has_four_cells = len(words) == 4 and words[0] not in ("MOTIF", "URL")
    return has_four_cells and sum(bool(NUMBER.fullmatch(word)) for word in words) == 3


def background_of(shares: dict[str, float]) -> Background | None:
    shares = {base.replace("U", "T"): share for base, share in shares.items()}
    if set(shares) != set("ACGT"):
        return None
    return shares["A"], shares["C"], shares["G"], shares["T"]


def _alphabet(number: int, text: str) -> str:
    if "=" not in text:  # a definition follows, whose matrices are in alphabetical order
        if "PROTEIN" in text.upper():
            raise LineError(number, "the alphabet is protein; only DNA and RNA can be scanned")
        is_rna = re.search(r'(RNA-LIKE|^ALPHABET\s+"RNA")\s*$', text.upper())
        return "ACGU" if is_rna else "ACGT"
    letters = "".join(text.partition("=")[2].split()).upper()
    if not are_the_bases(letters):
        raise LineError(number, f"the alphabet is {quoted(letters)}: protein or other, not DNA")
    return letters


def id_and_name(number: int, text: str) -> tuple[str, str]:
    _, *names = _STATISTICS.split(text)[0].split(None, 2)
    if not names:
        raise LineError(number, "found a MOTIF line with no name")
    return names[0], "".join(names[1:])


def _setting(matrix: _MemeMatrix, key: str, motif: str) -> float | None:
    if key not in matrix.settings:
        return None
    if (text := matrix.settings[key]).isascii() and text.isdigit():
        return float(text)
    return numbers_of(matrix.line, [text], motif)[0]


def _motif(entry: _MemeEntry, letters: str, shares: dict[str, float]) -> Motif:
    matrix = entry.matrices.get("letter-probability") or entry.matrices.get("log-odds")
    if matrix is None or not matrix.rows:
        raise LineError(entry.line, "has no matrix", entry.id)
    if _setting(matrix, "alength", entry.id) not in (4, None):
        cause = f"has {matrix.settings['alength']} letters: protein or other, not DNA"
        raise LineError(matrix.line, cause, entry.id)
    values = matrix_of(matrix.rows, entry.id, columns=4)
    width = _setting(matrix, "w", entry.id)
    if width not in (len(values), None):
        raise LineError(matrix.line, f"has {len(values)} rows, but w= {width:g}", entry.id)
    nsites = _setting(matrix, "nsites", entry.id) or None
    order, background = letters or ("ACGU" if "U" in shares else "ACGT"), background_of(shares)
    if "letter-probability" in entry.matrices:
        facts = {"id": entry.id, "name": entry.name, "order": order, "nsites": nsites}
        return unchecked_copy(matrix_motif(matrix.line, values, **facts), background=background)
    with at_line(matrix.line):
        weights = values[:, [order.replace("U", "T").index(base) for base in BASES]]
        alphabet = alphabet_of(order)
        return LogOddsMotif(entry.id, entry.name, weights, "weights", nsites, background, alphabet)
