"""From a record's text to codes, with the errors and notes that all sequence formats share."""

import unicodedata
from typing import Any, NamedTuple

from gpuhyper.core.alphabet import GAP, INVALID, TRANSLATION
from gpuhyper.core.errors import InputError, note, quoted
from gpuhyper.io.read.streams import decode
from gpuhyper.model.batch import Traits

MAX_HEADER_BYTES = 1_000_000
LAYOUT = b" \t\n\r\v\f0123456789"  # spaces and position numbers


def note_gaps(label: str) -> None:
    note(f"{label}: gaps ('-' or '.') were removed; positions count letters")


class Encoder:
    """Encodes the records of one file, and says once that gaps were removed."""

    def __init__(self, label: str, quietly: bool = False) -> None:
        self.label = label
        self.has_seen_gaps = self.has_numbered_a_record = False
        self._is_quiet = quietly

    def name_of(self, header: bytes, number: int) -> str:
        """Return a header's first word. A record with none is named by its number."""
        if len(header) > MAX_HEADER_BYTES:
            raise self.long_header()
        if words := header.split(None, 1):
            return decode(words[0])
        self.has_numbered_a_record = True
        return f"sequence{number}"

    def long_header(self) -> InputError:
        limit = f"{MAX_HEADER_BYTES:,} bytes"
        return InputError(f"{self.label}: has a header of over {limit}, past the limit")

    def encode(self, text: bytes, name: str, before: int = 0, line: int | None = None) -> bytes:
        """Return the codes of text that follows `before` letters and starts on this `line`."""
        codes = text.translate(TRANSLATION, LAYOUT)
        if INVALID in codes:
            raise self._error(text, name, before, line)
        if GAP not in codes:
            return codes
        if not self.has_seen_gaps and not self._is_quiet:
            note_gaps(self.label)
        self.has_seen_gaps = True
        return codes.replace(bytes([GAP]), b"")

    def _error(self, text: bytes, name: str, before: int, line: int | None) -> InputError:
        spaced = text.translate(bytes.maketrans(LAYOUT, b"-" * len(LAYOUT)))
        codes = spaced.translate(TRANSLATION)
        at = codes.index(INVALID)
        position = before + at - codes.count(GAP, 0, at) + 1
        place = f"record {quoted(name)}, position {position:,}"
        if line is not None:
            place = f"line {line + text.count(10, 0, at):,}, {place}"
        return InputError(f"{self.label}, {place}: {_cause(text[at : at + 4])}")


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


class Entry(NamedTuple):
    """A whole record as a reader finds it."""

    name: str
    letters: Any  # an array of codes, or letters that slice into bytes
    traits: Traits | None = None
