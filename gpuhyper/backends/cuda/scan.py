"""Scan for motifs on the GPU: build the filter's tables, and launch the kernels for each chunk."""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpuhyper.backends.cpu.scan import add_columns as add_columns
from gpuhyper.backends.cpu.scan import describe as describe
from gpuhyper.backends.cpu.scan import tail_chances as tail_chances
from gpuhyper.backends.cpu.scan import window_sums as window_sums
from gpuhyper.backends.cuda import runtime
from gpuhyper.backends.cuda.effect_filter import CudaEffectFilter
from gpuhyper.backends.cuda.launches import DeviceArray
from gpuhyper.backends.cuda.reducer import CudaReducer
from gpuhyper.backends.cuda.sources import constant
from gpuhyper.backends.cuda.streams import Queue
from gpuhyper.backends.effects import EffectRule
from gpuhyper.backends.penalties import Penalties, in_parts, most_selective, penalties_of, scaled
from gpuhyper.backends.protocol.windows import Ranges, StrandMatrices, Windows
from gpuhyper.core.alphabet import Codes, N
from gpuhyper.core.arrays import Integers, Positions
from gpuhyper.core.errors import BackendError

_GROUP = 128  # strand matrices of a block
_OVER = 128  # a byte that reaches this is over budget
_KEY_LETTERS = constant("scan_find", "KEY_LETTERS")
_STEPS = constant("scan_find", "STEPS")
_WARPS = constant("scan_find", "THREADS") // 32
_BUCKET_SHIFT = constant("scan_find", "BUCKET_SHIFT")
_BUCKETS_PER_BLOCK = constant("scan_order", "THREADS") * constant("scan_order", "PER_THREAD")
_HITS_PER_LETTER = 64
_BLOCKS_PER_MULTIPROCESSOR = 8  # enough to fill the device; more would only reload the tables


class _DeviceFilter(NamedTuple):
    """A filter holds the groups of strand matrices that take the same number of lookups."""

    lookups: int
    tables: DeviceArray
    matrices: DeviceArray  # the number of each member's strand matrix
    cores: DeviceArray


def _entries(
    penalties: Penalties, lookups: int, limit: int, numbers: Integers
) -> tuple[Integers, NDArray[np.uint8]]:
    """Return each matrix's core, and its penalties as [matrix, lookup, key]."""
    cores, cells = most_selective(penalties, numbers, lookups * _KEY_LETTERS)
    first, second, third = np.moveaxis(cells.reshape(len(numbers), lookups, _KEY_LETTERS, 16), 2, 0)
    bases = third[..., :4, None, None] + second[..., None, :4, None] + first[..., None, None, :4]
    all_n = (first + second + third)[..., N : N + 1]
    # A key with any other ambiguous letter costs nothing: the exact score decides.
    sums = np.concatenate([bases.reshape(len(numbers), lookups, 64), 0 * all_n, all_n], axis=2)
    return cores, scaled(sums, penalties.budgets[numbers, None, None], limit).astype(np.uint8)


def _filter(
    queue: Queue, penalties: Penalties, numbers: Integers, lookups: int, threads: int
) -> _DeviceFilter:
    limit = (_OVER - 1) // (lookups - 1)  # so that no byte carries into its neighbour
    cores, entries = in_parts(partial(_entries, penalties, lookups, limit), numbers, threads)
    spare = -len(numbers) % _GROUP
    entries = np.pad(entries, [(0, spare), (0, 0), (0, 0)], constant_values=limit)
    entries[:, 0] += _OVER - limit
    tables = entries.reshape(-1, _GROUP, *entries.shape[1:]).transpose(0, 2, 3, 1)
    return _DeviceFilter(
        lookups,
        queue.upload(np.ascontiguousarray(tables).view(np.uint32)),
        queue.upload(np.pad(numbers, (0, spare)).astype(np.int32)),
        queue.upload(np.pad(cores, (0, spare)).astype(np.int32)),
    )


class _Finder:
    chunk_letters = 1 << 23  # with fewer, the threads would wait for the interpreter
    chunk_hits = 1 << 17  # more leave the cache, and their text outgrows the formatter's buffers

    def __init__(self, queue: Queue, matrices: StrandMatrices, threads: int) -> None:
        self._device, self.columns = queue.device, matrices.cells.shape[1]
        penalties, widths = penalties_of(matrices, 16), np.diff(matrices.bounds)
        reachable = np.flatnonzero(penalties.budgets >= 0)
        by_width = reachable[np.argsort(-widths[reachable], kind="stable")]
        widest = widths[by_width[np.arange(len(by_width)) // _GROUP * _GROUP]]
        lookups = np.clip(-(-widest // _KEY_LETTERS), 3, 5)
        self._filters = [
            _filter(queue, penalties, by_width[lookups == count], count, threads)
            for count in np.unique(lookups).tolist()
        ]
        cells, bounds, thresholds = (queue.upload(part.astype(np.int64)) for part in matrices)
        self._exact = cells, matrices.cells.shape[1], bounds, thresholds
        self._widths, self._matrix_count = widths, len(widths)
        self._reach = int(widths.max())

    def find(self, codes: Codes, bounds: Positions, stop: int, capacity: int) -> Windows:
        find = partial(self._find, codes, bounds, stop, capacity)
        return self._checked(runtime.for_a_chunk(find, self._device.number), len(codes))

    def _find(
        self, codes: Codes, bounds: Positions, stop: int, capacity: int, queue: Queue
    ) -> Windows:
        positions = min(len(codes), stop + self._reach)
        sequence = queue.upload(codes), positions, stop, queue.upload(bounds), len(bounds) - 1
        # Room in proportion to the chunk, so that a smaller one needs less memory.
        capacity = min(capacity, _HITS_PER_LETTER * stop + self._matrix_count)
        found = queue.zeros(1, np.uint64)
        keys, sums = queue.empty(capacity, np.uint64), queue.empty(capacity, np.int64)
        buckets = queue.zeros((stop >> _BUCKET_SHIFT) + 1, np.uint32)
        for byte_filter in self._filters:
            groups = len(byte_filter.matrices) // _GROUP
            tile = _KEY_LETTERS * (_STEPS - byte_filter.lookups + 1)
            needed = -(-positions // (_WARPS * tile))
            enough = -(-_BLOCKS_PER_MULTIPROCESSOR * self._device.multiprocessors // groups)
            outputs = found, capacity, keys, sums, buckets
            arguments = *sequence, *byte_filter[1:], *self._exact, *outputs
            grid = min(needed, enough), groups
            queue.launch("scan_find.find_hits", grid, *arguments, LOOKUPS=byte_filter.lookups)
        count = queue.appended(found, capacity)
        grouped = queue.empty(count, np.uint64)
        ordered = [queue.empty(count, dtype) for dtype in (np.int32, np.int32, np.int64)]
        block_sums = queue.empty(-(-len(buckets) // _BUCKETS_PER_BLOCK) * (count > 0), np.uint32)
        for kernel in ("scan_order.sum_buckets", "scan_order.place_buckets"):
            queue.launch(kernel, [len(block_sums)], buckets, len(buckets), block_sums)
        queue.for_each("scan_order.fill_buckets", count, keys, count, buckets, grouped)
        queue.for_each("scan_order.rank_hits", count, keys, sums, count, buckets, grouped, *ordered)
        return Windows(*queue.download(*ordered))

    def _checked(self, windows: Windows, letters: int) -> Windows:
        """Refuse what a faulty GPU may return, since the host's kernels check no bounds."""
        starts, matrices, _ = windows
        if len(starts) and (
            min(starts.min(), matrices.min()) < 0
            or matrices.max() >= self._matrix_count
            or (starts + self._widths.take(matrices)).max() > letters
        ):
            raise BackendError("the GPU returned sites that lie outside the sequence")
        return windows


def best_in_ranges(
    cells: Integers, bounds: Positions, strands: int, codes: Codes, ranges: Ranges
) -> Windows:
    count = len(ranges.starts)

    def work(queue: Queue) -> Windows:
        matrices = queue.kept(cells), cells.shape[1], queue.kept(bounds), strands
        found = [queue.empty(count, dtype) for dtype in (np.int32, np.int32, np.int64)]
        arguments = queue.upload(codes), *matrices, count, *map(queue.upload, ranges), *found
        queue.for_each("scan_ranges.best_in_ranges", 32 * count, *arguments)
        return Windows(*queue.download(*found))

    best = runtime.for_a_chunk(work)
    steps, turns = best.starts - ranges.starts, best.matrices - ranges.matrices
    if (
        (steps < 0) | (steps >= np.maximum(ranges.counts, 1)) | (turns < 0) | (turns >= strands)
    ).any():
        raise BackendError("the GPU returned sites that lie outside the sequence")
    return best


def effect_filter(rule: EffectRule) -> CudaEffectFilter:
    return runtime.with_queue(lambda queue: CudaEffectFilter(queue, rule))


def reducer(matrices: StrandMatrices) -> CudaReducer:
    return runtime.with_queue(lambda queue: CudaReducer(queue.device, matrices))


def finder(matrices: StrandMatrices, letters: int, threads: int) -> _Finder:
    return runtime.with_queue(lambda queue: _Finder(queue, matrices, threads))
