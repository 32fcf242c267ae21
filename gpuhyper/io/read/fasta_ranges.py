"""Read and encode a plain FASTA file in ranges on the workers, so no thread reads it all."""

import os
from collections.abc import Iterator
from contextlib import closing
from functools import partial
from itertools import chain, pairwise

import numpy as np

from gpuhyper.core.progress import Progress
from gpuhyper.io.read.compiled_fasta import PADDING, encode_text
from gpuhyper.io.read.fasta import FastaParser
from gpuhyper.io.read.letters import Dialect, EncodedText, Encoder
from gpuhyper.io.read.streams import PathLike, WorkerMap, blocks_of, opened
from gpuhyper.io.read.text import text_blocks
from gpuhyper.model.batch import Batch

RANGE_BYTES = 1 << 22

_PEEK_BYTES = 1 << 12
_SPACE = ord(" ")


def _cuts(descriptor: int, size: int) -> Iterator[int]:
    """Yield about even cuts, each before a line break if there is one nearby."""
    cut = 0
    while cut < size:
        yield cut
        cut += RANGE_BYTES
        cut += max(os.pread(descriptor, _PEEK_BYTES, cut).find(b"\n"), 0)
    yield size


def _read(
    descriptor: int, dialect: Dialect, span: tuple[int, int]
) -> tuple[int, int, EncodedText | None]:
    start, stop = span
    size = stop - start
    text = np.empty(1 + size + PADDING, np.uint8)
    count = os.preadv(descriptor, [text[1 : size + 2].data], start)  # and the byte that follows
    is_line_whole = count == size or text[size + 1] == ord("\n")
    text[0], text[size + 1 :] = ord("\n"), 0
    encoded = encode_text(text[start > 0 :], dialect) if count >= size else None
    # A cut inside a line must fall among letters, or what follows could be a header's start.
    is_cut_safe = is_line_whole or (encoded and not encoded.ends_in_header and text[size] > _SPACE)
    return start, stop, encoded if is_cut_safe else None


def ranged_batches(
    path: PathLike, encoder: Encoder, first: int, progress: Progress | None, workers: WorkerMap
) -> Iterator[Batch]:
    """Yield a file's records. From its first irregular range on, it is read as a stream."""
    parser = FastaParser(encoder, None, first)
    with opened(path) as file:
        spans = pairwise(_cuts(file.fileno(), os.fstat(file.fileno()).st_size))
        ranges = workers(partial(_read, file.fileno(), encoder.dialect), spans)
        with closing(ranges):
            for start, stop, encoded in ranges:
                if encoded is None:
                    break
                if progress:
                    progress(stop - start)
                yield parser.take(encoded)
            else:
                return
        file.seek(start)
        blocks = text_blocks(chain([b""], blocks_of(file, progress)), encoder.label)
        yield from parser.batches(blocks, workers, b"" if start else b"\n")
