"""FASTA and bare letters, streamed.

Biopython holds a whole record and works line by line; this needs one block of memory for a
chromosome, and leaves the work per letter to `bytes.translate`.
"""

import re
from collections.abc import Iterable, Iterator

from gpuhyper.core.alphabet import GAP, INVALID, TRANSLATION
from gpuhyper.core.batch import Batch
from gpuhyper.core.errors import InputError
from gpuhyper.io.letters import LAYOUT, MAX_HEADER_BYTES, Encoder, name_of

_COMMENT = re.compile(rb"\n[ \t]*[;#][^\n]*")
_INDENTED_HEADER = re.compile(rb"\n[ \t]+>")
_MARKED_LINE = re.compile(rb"[ \t]*[>;#]")


def _whole_headers(blocks: Iterable[bytes], label: str) -> Iterator[bytes]:
    """Blocks that cut no header or comment, each line led by its line break."""
    held = b"\n"
    for block in blocks:
        text = held + block
        cut = text.rfind(b"\n")
        last_line = text[cut + 1 :]
        if cut < 0 or not (_MARKED_LINE.match(last_line) or not last_line.strip()):
            cut = len(text)
        elif len(last_line) > MAX_HEADER_BYTES + 1:
            raise _long_header(label)
        held = text[cut:]
        yield text[:cut]
    yield held


def _long_header(label: str) -> InputError:
    return InputError(f"{label}: has a header of over {MAX_HEADER_BYTES:,} bytes, past the limit")


class FastaParser:
    """Text before the first header is a record called `name`, if it has a name."""

    def __init__(self, encoder: Encoder, name: str | None = None, first: int = 0) -> None:
        self._encoder = encoder
        self._name = name
        self._first = first
        self._records = int(name is not None)
        self._letters = 0  # of the open record
        self._line = 0

    def batches(self, blocks: Iterable[bytes]) -> Iterator[Batch]:
        for text in _whole_headers(blocks, self._encoder.label):
            batch = self._parse(text)
            if batch.names:
                yield batch

    def _parse(self, text: bytes) -> Batch:
        if b";" in text or b"#" in text:
            text = _COMMENT.sub(b"\n", text)
        if b">" in text and (b" >" in text or b"\t>" in text):
            text = _INDENTED_HEADER.sub(b"\n>", text)
        rest, *records = text.split(b"\n>") if b">" in text else [text]
        first, origin = self._first + self._records, 0
        names: list[str] = []
        pieces: list[bytes] = []
        if self._name is not None:
            first, origin = first - 1, self._letters
            names.append(self._name)
            pieces.append(self._encoder.encode(rest, self._name, origin, self._line))
        for at, record in enumerate(records):
            header, _, body = record.partition(b"\n")
            if len(header) > MAX_HEADER_BYTES:
                raise _long_header(self._encoder.label)
            name = name_of(header, self._records + at + 1)
            codes = body.translate(TRANSLATION, LAYOUT)
            if INVALID in codes:
                line = self._line + b"\n".join([rest, *records[:at]]).count(b"\n") + 2
                self._encoder.encode(body, name, line=line)
            names.append(name)
            pieces.append(self._encoder.encode(body, name) if GAP in codes else codes)
        if names:
            self._name = names[-1]
            self._letters = len(pieces[-1]) + (0 if records else origin)
        self._records += len(records)
        self._line += text.count(b"\n")
        return Batch.of(names, pieces, first, origin)
