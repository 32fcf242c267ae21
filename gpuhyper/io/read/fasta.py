"""FASTA and bare letters, streamed.

Biopython holds a whole record and works line by line; this needs one block of memory for a
chromosome, and leaves the work per letter to `bytes.translate`.
"""

import re
from collections.abc import Iterable, Iterator

from gpuhyper.core.alphabet import GAP, INVALID
from gpuhyper.io.read.letters import MAX_HEADER_BYTES, Encoder
from gpuhyper.model.batch import Batch

_COMMENT = re.compile(rb"\n[ \t]*[;#][^\n]*")
_INDENTED_HEADER = re.compile(rb"\n[ \t]+>")
_MARKED_LINE = re.compile(rb"[ \t]*[>;#]")


def _whole_headers(blocks: Iterable[bytes], encoder: Encoder) -> Iterator[bytes]:
    """Yield blocks that cut no header or comment, each line led by its line break."""
    held = b"\n"
    for block in blocks:
        text = held + block
        cut = text.rfind(b"\n")
        last_line = text[cut + 1 :]
        if cut < 0 or not (_MARKED_LINE.match(last_line) or not last_line.strip()):
            cut = len(text)
        elif len(last_line) > MAX_HEADER_BYTES + 1:
            raise encoder.long_header()
        held = text[cut:]
        yield text[:cut]
    yield held


class FastaParser:
    """Text before the first header belongs to the record called `name`, if there is one.

    `first` records precede the file; of the file's own, `records` are begun, and the open one has
    `letters` already.
    """

    def __init__(
        self,
        encoder: Encoder,
        name: str | None = None,
        first: int = 0,
        records: int = 0,
        letters: int = 0,
    ) -> None:
        self._encoder, self._name, self._first = encoder, name, first
        self._records, self._letters = records, letters
        self._line = 0

    def batches(self, blocks: Iterable[bytes]) -> Iterator[Batch]:
        for text in _whole_headers(blocks, self._encoder):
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
        translation, layout = self._encoder.dialect.translation, self._encoder.dialect.layout
        for at, record in enumerate(records):
            header, _, body = record.partition(b"\n")
            name = self._encoder.name_of(header, self._records + at + 1)
            codes = body.translate(translation, layout)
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
