"""Read FASTA through its `.fai`, which is believed only as far as the file bears it out."""

import io
import re
import shlex
from pathlib import Path

import numpy as np

from gpuhyper.core.alphabet import GAP, TRANSLATION
from gpuhyper.core.arrays import Positions, bounds_of, spans
from gpuhyper.core.errors import InputError, quoted
from gpuhyper.io.read.bgzf import BgzfFile
from gpuhyper.io.read.byte_ranges import (
    MismatchError,
    PlainFile,
    cut_out,
    fetch_joined,
    read_ranges,
)
from gpuhyper.io.read.letters import MAX_HEADER_BYTES
from gpuhyper.io.read.streams import BGZF_HEADER_BYTES, compression_of, is_bgzf
from gpuhyper.io.read.text import decode

ByteSource = PlainFile | BgzfFile

FEW_RECORDS = 1000  # so many are all checked
SAMPLED_LETTERS = 1 << 16  # shared among the checked records, at their starts and again their ends

_WIDEST_CHECKED = 100
_CHECKED_AT_ONCE = 4096
_LONGEST_MARGIN = 256  # of a fetch, since one line may hold a whole chromosome
_NAME = re.compile(rb"^(\S+)\t[0-9]", re.M)
_HEADER = re.compile(rb"\s*\n>[ \t]*(\S+)(?:[ \t][^\r\n]*)?\r?\n")
_WIDE_SPACE = "\N{NO-BREAK SPACE}".encode()  # ends a name for us, and not for samtools


def mismatch_message(error: MismatchError, path: Path, index: Path) -> str:
    """Say what is wrong with an index, and what to do."""
    indexed = shlex.quote(str(index).removesuffix(".fai"))
    steps = filter(None, [error.remedy, f"rebuild the index with `samtools faidx {indexed}`"])
    return f"{path}: does not fit its index {index}: {error}; {' and '.join(steps)}"


def _index_bytes(index: Path, file: PlainFile) -> bytes:
    try:
        if index.stat().st_mtime_ns < file.changed_ns:
            raise MismatchError(f"the {index.suffix} is older than the file")
        return index.read_bytes()
    except OSError as error:
        raise MismatchError(f"the {index.suffix} cannot be read ({error.strerror})") from error


def text_of(file: PlainFile, index: Path) -> ByteSource:
    """Return the unpacked text of a file that has this `.fai`."""
    head = file.read(0, BGZF_HEADER_BYTES)
    if is_bgzf(head):
        gzi = index.with_suffix(".gzi")
        return BgzfFile(file, _index_bytes(gzi, file) if gzi.exists() else None)
    if compression_of(head):
        raise MismatchError("it is compressed, but not by bgzip", "pack it with bgzip")
    return file


def _read_fai(index: Path, file: PlainFile) -> tuple[list[bytes], Positions]:
    """Return the names, and rows of lengths, offsets, a line's letters and a line's bytes."""
    text = _index_bytes(index, file)
    names = _NAME.findall(text)
    try:
        if not names:
            raise ValueError
        table = np.loadtxt(
            io.BytesIO(text), np.int64, None, "\t", usecols=range(1, 5), ndmin=2, encoding="latin-1"
        )
    except ValueError as error:
        raise MismatchError("the .fai is empty, cut off or damaged") from error
    if len(table) != len(names) or _WIDE_SPACE in text:
        raise MismatchError("a record's name is empty or has a space", "rename it")
    return names, np.ascontiguousarray(table.T)


def _headers_in(gap: bytes) -> tuple[list[bytes], bytes]:
    """Return the names in the headers that text starts with, and the rest from its line break."""
    names, at = [], 0
    while (header := _HEADER.match(gap, at)) and _WIDE_SPACE not in header[1]:
        names.append(header[1])
        at = header.end() - 1
    return names, gap[at:]


class IndexedFasta:
    """A FASTA file with its index.

    Opening and `check` raise `MismatchError`, so that the file can be streamed instead. By `fetch`
    it is too late for that, and a mismatch is an `InputError`.
    """

    def __init__(self, path: Path, index: Path, file: PlainFile, text: ByteSource) -> None:
        self.path, self.index, self.file_bytes, self._text = path, index, file.size, text
        self._file, self.jumps_cheaply = file, text is file
        self._raw_names, table = _read_fai(index, file)
        self.names = list(map(decode, self._raw_names))
        self._lengths, self._offsets, letters, line_bytes = table
        if table.min() < 0 or table[:2].max() > text.size:
            raise MismatchError("the file is shorter than the index says")
        is_wrapped = self._lengths > letters
        self._line_letters = np.maximum(np.minimum(letters, self._lengths), 1)
        self._break_bytes = np.where(is_wrapped, line_bytes - letters, 1)
        if (is_wrapped & ((letters == 0) | (self._break_bytes < 1))).any():
            raise MismatchError("the .fai is damaged")
        if self._break_bytes.max() > 2:
            raise MismatchError("its lines hold spaces", "remove them")
        # What lies between two records starts with a line's end, even after an empty one.
        last_letters = self._byte_of(np.arange(len(letters)), np.maximum(self._lengths - 1, 0))
        self._gap_starts = np.append(0, last_letters + np.where(self._lengths, 1, -1))
        self._gap_stops = np.append(self._offsets, text.size)
        if self._gap_starts[-1] > text.size:
            raise MismatchError("the file is shorter than the index says")
        if self._offsets.min() < 1 or (self._gap_starts > self._gap_stops).any():
            raise MismatchError("the .fai has records that overlap or are out of order")

    def lengths(self, records: Positions) -> Positions:
        return self._lengths[records]

    def _byte_of(self, records: Positions, letters: Positions) -> Positions:
        breaks = letters // self._line_letters[records] * self._break_bytes[records]
        return self._offsets[records] + letters + breaks

    def check(self, used: Positions) -> None:
        """Compare the file with the index around the records that are used, or all of a few.

        Call it once: the empty records that it finds are added, which renumbers the others.
        """
        count = len(self.names)
        records = np.arange(count)
        if count > FEW_RECORDS:
            # A record that the index skips makes the next one's header seem long.
            name_sizes = np.fromiter(map(len, self._raw_names), np.int64, count)
            slack = (self._gap_stops - self._gap_starts)[:-1] - name_sizes
            widest = np.argsort(-slack, kind="stable")[:_WIDEST_CHECKED]
            records = np.unique(np.concatenate([used, widest, [0, count - 1]]))
        sample, empty = max(SAMPLED_LETTERS // len(records), 1), dict[int, list[bytes]]()
        for at in range(0, len(records), _CHECKED_AT_ONCE):
            some = records[at : at + _CHECKED_AT_ONCE]
            empty |= self._check_gaps(np.union1d(some, some + 1))
            lengths = self._lengths[some]
            starts = np.append(np.zeros_like(some), np.maximum(lengths - sample, 0))
            ends = np.append(np.minimum(lengths, sample), lengths)
            fetch_joined(self._on_whole_lines, np.tile(some, 2), starts, ends)
        if empty:
            self._insert_empty(empty)

    def _check_gaps(self, records: Positions) -> dict[int, list[bytes]]:
        """Check that only headers precede each record, ending with its own, or follow the last.

        Return the other headers' names: those of empty records, which samtools leaves out.
        """
        empty = {}
        places = self._gap_starts[records].tolist(), self._gap_stops[records].tolist()
        for record, start, stop in zip(records.tolist(), *places, strict=True):
            gap = self._text.read(start, min(stop, start + MAX_HEADER_BYTES))
            names, rest = _headers_in(gap if record else b"\n" + gap)
            is_whole = len(gap) == stop - start
            if record == len(self.names):
                if not is_whole or rest.strip():
                    raise self._misplaced(gap, "the file goes on after the index's last record")
            elif not (
                is_whole and names and rest == b"\n" and names.pop() == self._raw_names[record]
            ):
                name = quoted(self.names[record])
                raise self._misplaced(gap, f"the header of {name} is not where the index says")
            if names:
                empty[record] = names
        return empty

    def _insert_empty(self, empty: dict[int, list[bytes]]) -> None:
        places = [record for record, names in empty.items() for _ in names]
        added = [decode(name) for names in empty.values() for name in names]
        self.names = np.insert(np.array(self.names, object), places, added).tolist()
        self._lengths = np.insert(self._lengths, places, 0)
        self._offsets = np.insert(self._offsets, places, 0)
        self._line_letters = np.insert(self._line_letters, places, 1)
        self._break_bytes = np.insert(self._break_bytes, places, 1)

    def _misplaced(self, gap: bytes, cause: str) -> MismatchError:
        """Return the error for a header that is out of place, which may be of a repeated name."""
        header = _HEADER.match(gap)
        if header and header[1] in self._raw_names:
            listed_at = self._offsets[self._raw_names.index(header[1])]
            before = self._text.read(max(listed_at - len(header[0]) - 1024, 0), listed_at)
            last = _HEADER.fullmatch(b"\n" + before[before.rfind(b"\n>") + 1 :])
            if last and last[1] == header[1]:
                cause = f"a second record is named {quoted(decode(last[1]))}"
                return MismatchError(cause, "rename it, since samtools skips such a record,")
        return MismatchError(cause)

    def fetch(self, records: Positions, starts: Positions, ends: Positions) -> bytes:
        try:
            return fetch_joined(self._on_whole_lines, records, starts, ends)
        except MismatchError as error:
            message = mismatch_message(error, self.path, self.index)
            raise InputError(f"{message}, or delete the index, and run again") from error
        finally:
            self._file.check()

    def _on_whole_lines(self, records: Positions, starts: Positions, ends: Positions) -> bytes:
        """Decode windows, having checked the lines they lie on and the breaks on both sides."""
        letters = self._line_letters[records]
        lows = np.maximum(starts - np.minimum(starts % letters + 1, _LONGEST_MARGIN), 0)
        highs = ends + np.minimum(-ends % letters + 1, _LONGEST_MARGIN)
        highs = np.minimum(highs, self._lengths[records])
        codes = self._decoded(records, lows, highs)
        return cut_out(codes, bounds_of(highs - lows)[:-1] + starts - lows, ends - starts)

    def _decoded(self, records: Positions, starts: Positions, ends: Positions) -> bytes:
        firsts, stops = self._byte_of(records, starts), self._byte_of(records, ends - 1) + 1
        text = read_ranges(self._text.read, firsts, stops)
        letters, break_bytes = self._line_letters[records], self._break_bytes[records]
        first_lines = starts // letters
        counts = (ends - 1) // letters - first_lines
        origins = bounds_of(stops - firsts)[:-1] - firsts + self._offsets[records]
        line_bytes = np.repeat(letters + break_bytes, counts)
        feeds = np.repeat(origins - 1, counts) + spans(first_lines + 1, counts) * line_bytes
        returns = feeds[np.repeat(break_bytes == 2, counts)] - 1
        found, codes = np.frombuffer(text, np.uint8), text.translate(TRANSLATION, b"\r\n")
        are_breaks_right = (
            len(codes) == (ends - starts).sum()
            and (found[feeds] == ord("\n")).all()
            and (found[returns] == ord("\r")).all()
        )
        if are_breaks_right and np.frombuffer(codes, np.uint8).max() < GAP:
            return codes
        if len(records) > 1:  # one of the halves raises, and names the place
            for half in np.array_split(np.array([records, starts, ends]), 2, axis=1):
                self._decoded(*half)
        raise self._fault(text, self.names[records[0]], int(starts[0]), bool(are_breaks_right))

    def _fault(self, text: bytes, name: str, start: int, are_breaks_right: bool) -> MismatchError:
        letters = text.translate(None, b"\r\n")
        strays = np.flatnonzero(np.frombuffer(letters.translate(TRANSLATION), np.uint8) >= GAP)
        if b">" in text or not len(strays) or not (are_breaks_right or b" " in text):
            lines = f"the lines of {quoted(name)} from position {start + 1:,}"
            return MismatchError(f"{lines} do not end where it says")
        stray, position = letters[strays[0] :][:1].decode("latin-1"), start + strays[0] + 1
        cause = f"{quoted(name)} has {stray!a} at position {position:,}, which the index takes"
        return MismatchError(f"{cause} for a letter", "remove all that is no DNA letter")

    def close(self) -> None:
        self._text.close()
