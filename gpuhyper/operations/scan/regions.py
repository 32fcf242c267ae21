"""The regions of a BED file, and the letters that lie in them."""

import os
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from gpuhyper.core.arrays import Positions, bounds_of, spans
from gpuhyper.core.errors import InputError, counted, note, quoted
from gpuhyper.io.read.bed import read_bed
from gpuhyper.io.read.streams import label_of
from gpuhyper.model.batch import Batch

_LARGEST = 1 << 48


def _merged(intervals: list[tuple[int, int]]) -> tuple[Positions, Positions]:
    """Regions that overlap become one, so that no site is reported twice."""
    starts, ends = np.array(sorted(intervals), np.int64).T
    ends = np.maximum.accumulate(ends)
    is_new = np.append(True, starts[1:] >= ends[:-1])
    return starts[is_new], ends[np.append(is_new[1:], True)]


class Regions:
    """From a BED file, or from (name, start, end) triples, 0-based and half-open."""

    def __init__(self, source: Any) -> None:
        is_file = isinstance(source, str | os.PathLike)
        self._label = label_of(source) if is_file else "regions"
        by_name = defaultdict(list)
        for name, start, end in read_bed(source) if is_file else source:
            if not 0 <= start <= end < _LARGEST:
                raise InputError(f"the region {name}:{start}-{end} needs 0 <= start <= end")
            if start < end:
                by_name[name].append((start, end))
        self._intervals = {name: _merged(intervals) for name, intervals in by_name.items()}

    def select(self, batches: Iterable[Batch], by_place: bool, quietly: bool) -> Iterator[Batch]:
        """Each region as a record, named as its sequence is or, `by_place`, as chr:start-end."""
        lengths: dict[str, int] = {}
        count, open_region = 0, None
        for batch in batches:
            for piece, name in enumerate(batch.names):
                if name not in self._intervals:
                    continue
                starts, ends = self._intervals[name]
                at, stop = batch.bounds[piece : piece + 2]
                origin = batch.origins[piece]
                lengths[name] = end = int(origin + stop - at)
                low = np.searchsorted(ends, origin, "right")
                high = np.searchsorted(starts, end)
                if low >= high:
                    continue
                origins = np.maximum(starts[low:high], origin)
                sizes = np.minimum(ends[low:high], end) - origins
                places = zip(starts[low:high].tolist(), ends[low:high].tolist(), strict=True)
                names = [f"{name}:{a + 1}-{b}" if by_place else name for a, b in places]
                first = count - (open_region == (batch.first + piece, low))
                count = first + len(names)
                open_region = (batch.first + piece, high - 1)
                codes = batch.codes[spans(origins - origin + at, sizes)]
                yield Batch(codes, bounds_of(sizes), names, origins, int(first))
        self._report(lengths, quietly)

    def _report(self, lengths: dict[str, int], quietly: bool) -> None:
        missing = [name for name in self._intervals if name not in lengths]
        if missing and not lengths:
            raise InputError(
                f"{self._label}: names {quoted(missing[0])}, but none of its names is among the "
                "sequences; do the two files write them alike (chr1 or 1)?"
            )
        past = sum(int((self._intervals[name][1] > end).sum()) for name, end in lengths.items())
        if missing and not quietly:
            absent = counted(len(missing), "name")
            note(f"{self._label}: {absent} not among the sequences, such as {quoted(missing[0])}")
        if past and not quietly:
            note(f"{self._label}: {counted(past, 'region')} cut short at a sequence's end")
