"""Read FASTA and bare letters as a stream.

Biopython holds a whole record and works line by line; this needs one block of memory for a
chromosome, and leaves the work per letter to `bytes.translate`.
"""

import re
from collections.abc import Iterable, Iterator
from itertools import repeat

import numpy as np

from gpuhyper.core.alphabet import GAP, INVALID
from gpuhyper.core.arrays import bounds_of
from gpuhyper.io.read.letters import MAX_HEADER_BYTES, EncodedText, Encoder
from gpuhyper.io.read.streams import WorkerMap
from gpuhyper.model.batch import Batch

_COMMENT = re.compile(rb"\n[ \t]*[;#][^\n]*")
_INDENTED_HEADER = re.compile(rb"\n[ \t]+>")
_MARKED_LINE = re.compile(rb"[ \t]*[>;#]")


def _whole_headers(blocks: Iterable[bytes], encoder: Encoder, held: bytes) -> Iterator[bytes]:
    """Yield blocks that cut no header or comment, each line led by its line break."""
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
    """Turn FASTA text into batches, whose records are numbered from `first`.

    Text above the first header is the record called `name`, or without one is a title.
    """

    def __init__(self, encoder: Encoder, name: str | None = None, first: int = 0) -> None:
        self._encoder, self._name, self._first = encoder, name, first
        self._records = int(name is not None)  # that are begun
        self._letters = self._line = 0

    def batches(
        self, blocks: Iterable[bytes], workers: WorkerMap | None = None, lead: bytes = b"\n"
    ) -> Iterator[Batch]:
        """Parse text that follows `lead`. With `workers`, they encode its regular parts."""
        texts = _whole_headers(blocks, self._encoder, lead)
        for text, encoded in workers(self._encoded, texts) if workers else zip(texts, repeat(None)):
            batch = self.take(encoded or self._parse(text))
            if batch.names:
                yield batch

    def _encoded(self, text: bytes) -> tuple[bytes, EncodedText | None]:
        from gpuhyper.io.read.compiled_fasta import PADDING, encode_text

        padded = np.frombuffer(bytearray().join([text, bytes(PADDING)]), np.uint8)
        return text, encode_text(padded, self._encoder.dialect)

    def take(self, encoded: EncodedText) -> Batch:
        """Number the records of the next text, and place its letters in them."""
        codes, bounds, names = encoded[:3]
        first, origins = self._first + self._records, np.zeros(len(names) + 1, np.int64)
        self._records += len(names)
        self._line += encoded.lines
        if self._name is None:  # a title stands above the first header
            batch = Batch(codes[bounds[1] :], bounds[1:] - bounds[1], names, origins[1:], first)
        else:
            origins[0] = self._letters
            batch = Batch(codes, bounds, [self._name, *names], origins, first - 1)
        if batch.names:
            self._name, self._letters = batch.names[-1], int(origins[-1] + bounds[-1] - bounds[-2])
        return batch

    def _parse(self, text: bytes) -> EncodedText:
        """Encode the next text in Python, however irregular it is, or say what is wrong."""
        if b";" in text or b"#" in text:
            text = _COMMENT.sub(b"\n", text)
        if b">" in text and (b" >" in text or b"\t>" in text):
            text = _INDENTED_HEADER.sub(b"\n>", text)
        rest, *records = text.split(b"\n>") if b">" in text else [text]
        names, pieces = [], [b""]
        if self._name is not None:
            pieces = [self._encoder.encode(rest, self._name, self._letters, self._line)]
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
        letters = np.frombuffer(b"".join(filter(None, pieces)), np.uint8)
        return EncodedText(letters, bounds_of(list(map(len, pieces))), names, text.count(b"\n"))
