"""The letters that lie in regions."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from gpuhyper.core.arrays import Positions, bounds_of, spans
from gpuhyper.core.errors import InputError, counted, note, quoted
from gpuhyper.io.sequences import Sequences, batches_of
from gpuhyper.model.batch import Batch
from gpuhyper.model.regions import Regions
from gpuhyper.operations.scan.options import ScanOptions


def _merged(intervals: list[tuple[int, int]]) -> tuple[Positions, Positions]:
    """Join the regions that overlap, so that no site is reported twice."""
    starts, ends = np.array(sorted(intervals), np.int64).T
    ends = np.maximum.accumulate(ends)
    is_new = np.append(True, starts[1:] >= ends[:-1])
    return starts[is_new], ends[np.append(is_new[1:], True)]


class _Cutter:
    """Cuts regions out of a stream of sequences."""

    def __init__(self, regions: Regions) -> None:
        self._label = regions.label
        by_name = defaultdict(list)
        columns = regions.sequences, regions.starts.tolist(), regions.ends.tolist()
        for name, start, end in zip(*columns, strict=True):
            if start < end:
                by_name[name].append((start, end))
        self._intervals = {name: _merged(intervals) for name, intervals in by_name.items()}

    def select(self, batches: Iterable[Batch], by_place: bool, quietly: bool) -> Iterator[Batch]:
        """Yield each region as a record, named as its sequence or, `by_place`, as chr:start-end."""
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


def scanned_batches(
    sequences: Sequences, regions: Regions | None, options: ScanOptions, quietly: bool
) -> Iterator[Batch]:
    """Yield the letters that a scan sees: whole records, or only the regions."""
    batches = batches_of(sequences, quietly)
    return batches if regions is None else _Cutter(regions).select(batches, options.count, quietly)
