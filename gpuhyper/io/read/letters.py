"""Turn a record's text into codes, with the errors and notes that all sequence formats share."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from gpuhyper.core.alphabet import GAP, INVALID, TRANSLATION, Codes
from gpuhyper.core.arrays import Positions
from gpuhyper.core.errors import InputError, note, quoted
from gpuhyper.io.read.text import decode
from gpuhyper.model.batch import Traits

MAX_HEADER_BYTES = 1_000_000
LAYOUT = b" \t\n\r\v\f0123456789"  # spaces and position numbers

_ONLY_IN_PROTEIN = re.compile(rb"[EFIJLPQZ]", re.I)


def first_word(header: bytes) -> bytes:
    return words[0] if (words := header.split(None, 1)) else b""


@dataclass(frozen=True)
class Dialect:
    """The rules by which text becomes codes and names. `fimo` has other ones than these."""

    translation: bytes = TRANSLATION  # from a byte to its code, GAP or INVALID
    layout: bytes = LAYOUT  # the bytes that are dropped
    gap_codes: bytes = b""  # what a GAP becomes
    gap_note: str = "gaps ('-' or '.') were removed; positions count letters"
    name_in: Callable[[bytes], bytes] = first_word  # a header
    may_be_empty: bool = False  # of a file


STANDARD = Dialect()


class Encoder:
    """Encode the records of one file, and say once what became of its gaps."""

    def __init__(self, label: str, dialect: Dialect = STANDARD) -> None:
        self.label, self.dialect = label, dialect
        self._has_seen_gaps = False

    def name_of(self, header: bytes, number: int) -> str:
        """Return the name in a header. A record with none is named by its number."""
        if len(header) > MAX_HEADER_BYTES:
            raise self.long_header()
        if name := self.dialect.name_in(header):
            return decode(name)
        return f"sequence{number}"

    def long_header(self) -> InputError:
        limit = f"{MAX_HEADER_BYTES:,} bytes"
        return InputError(f"{self.label}: has a header of over {limit}, past the limit")

    def encode(self, text: bytes, name: str, before: int = 0, line: int | None = None) -> bytes:
        """Return the codes of text that follows `before` letters and starts on this `line`."""
        dialect = self.dialect
        codes = text.translate(dialect.translation, dialect.layout)
        if INVALID in codes:
            spaced = text.translate(bytes.maketrans(dialect.layout, b"-" * len(dialect.layout)))
            at = spaced.translate(dialect.translation).index(INVALID)
            raise self._error(text, at, name, before, line)
        if GAP not in codes:
            return codes
        if not self._has_seen_gaps:
            if before == 0 and (protein := _protein_in(text)):
                raise self._error(text, protein.start(), name, before, line)
            note(f"{self.label}: {dialect.gap_note}")
        self._has_seen_gaps = True
        return codes.replace(bytes([GAP]), dialect.gap_codes)

    def _error(self, text: bytes, at: int, name: str, before: int, line: int | None) -> InputError:
        dialect = self.dialect
        codes = text[:at].translate(dialect.translation, dialect.layout)
        position = before + len(codes.replace(bytes([GAP]), dialect.gap_codes)) + 1
        place = f"record {quoted(name)}, position {position:,}"
        if line is not None:
            place = f"line {line + text.count(10, 0, at):,}, {place}"
        return InputError(f"{self.label}, {place}: {_cause(text[at : at + 4])}")


def _protein_in(text: bytes) -> re.Match[bytes] | None:
    """Find a letter that only proteins have, in text whose letters are mostly no bases."""
    letters = re.sub(rb"[^A-Z]+", b"", text.upper())
    is_mostly_bases = 2 * len(letters.translate(None, b"ACGTUN")) <= len(letters)
    return None if is_mostly_bases else _ONLY_IN_PROTEIN.search(text)


def _cause(data: bytes) -> str:
    character = data.decode(errors="replace")[0]
    if character == "\N{REPLACEMENT CHARACTER}" or data[0] < 32 or data[0] == 127:
        return f"found the byte 0x{data[0]:02x}, which is no DNA letter; is this a binary file?"
    if not character.isascii():
        called = unicodedata.name(character, "unnamed").lower()
        return f"found U+{ord(character):04X} ({called}), which is no DNA letter; remove it"
    if character == ">":
        return "found '>' inside a line; a header must start a line of its own"
    hint = "; this looks like protein" if character.upper() in "EFIJLPQZ*" else ""
    return f"found {character!r}, which is no IUPAC DNA letter{hint}"


class EncodedText(NamedTuple):
    """The letters before the first header of some FASTA, and then those of each record."""

    codes: Codes
    bounds: Positions
    names: list[str]  # of the records
    lines: int
    ends_in_header: bool = False


class WholeRecord(NamedTuple):
    """A whole record from a parser or from Python, before it is cut into batches."""

    name: str
    letters: Any  # an array of codes, or letters that slice into bytes
    traits: Traits | None = None
