"""Reduce every window on the GPU, so that only a value for each row and matrix comes back."""

from typing import Any, NamedTuple

import numpy as np

from gpuhyper.backends.cuda import runtime
from gpuhyper.backends.cuda.launches import DeviceArray
from gpuhyper.backends.cuda.sources import constant
from gpuhyper.backends.lane_tables import LaneTables, by_ambiguity, keys_of, lane_tables
from gpuhyper.backends.protocol import NO_WINDOW, Reduced, Reduction, Spans, StrandMatrices
from gpuhyper.core.alphabet import Codes
from gpuhyper.core.errors import BackendError

LONGEST_SPAN = 1 << 10  # a warp takes a whole one, so they must be many

_WARPS = constant("scan_reduce", "THREADS") // 32
_TILE = constant("scan_reduce", "TILE")
_BLOCKS_PER_MULTIPROCESSOR = 8  # enough to fill the device; more would only reload the tables


class _Groups(NamedTuple):
    """These are `LaneTables` on the device."""

    number: int
    bits: int
    key_letters: int
    key_count: int
    arrays: tuple[DeviceArray, ...]


def _uploaded(queue: runtime.Queue, found: LaneTables) -> _Groups:
    members = np.stack(found[3:], axis=-1, dtype=np.int64)
    arrays = tuple(map(queue.upload, (found.tables.view(np.uint64), found.bounds, members)))
    bits, keys = 8 * found.tables.itemsize, found.tables.shape[1]
    return _Groups(len(members), bits, found.key_letters, keys, arrays)


class CudaReducer:
    chunk_letters = 1 << 21

    def __init__(self, matrices: StrandMatrices) -> None:
        self._device, self._matrices = runtime.current().device, matrices
        self._widths = np.diff(matrices.bounds)
        self._groups: dict[bool, list[_Groups]] = {}

    def _groups_for(self, queue: runtime.Queue, is_by_letter: bool) -> list[_Groups]:
        if is_by_letter not in self._groups:
            found = lane_tables(
                self._matrices, is_by_letter, lambda dtype: 64 if dtype.itemsize == 2 else 32
            )
            groups = [_uploaded(queue, tables) for tables in found]
            queue.download()  # other threads' streams will read these
            self._groups.setdefault(is_by_letter, groups)
        return self._groups[is_by_letter]

    def reduce(self, reduction: Reduction, codes: Codes, spans: Spans, rows: int) -> Reduced:
        with runtime.smaller_if_short_of_memory():
            return self._reduce(runtime.current(self._device.number), reduction, codes, spans, rows)

    def _launches(
        self, queue: runtime.Queue, codes: Codes, spans: Spans
    ) -> list[tuple[tuple[int, int], int, list[Any]]]:
        """Upload the chunk, and return each launch's grid, bits and first arguments."""
        widest, launches = int(self._widths.max()), []
        both = by_ambiguity(codes, spans, widest, LONGEST_SPAN)
        for is_by_letter, some in zip((False, True), both, strict=True):
            if not (count := len(some.starts)):
                continue
            keys = keys_of(codes, is_by_letter, widest + 4 * _TILE)
            words = queue.upload(keys[: len(keys) // 4 * 4].view(np.uint32))
            places = queue.upload(np.column_stack(some))
            for groups in self._groups_for(queue, is_by_letter):
                blocks = _BLOCKS_PER_MULTIPROCESSOR * self._device.multiprocessors
                grid = min(-(-count // _WARPS), -(-blocks // groups.number)), groups.number
                inputs = [words, groups.key_letters, groups.key_count, places, count]
                launches.append((grid, groups.bits, [*inputs, *groups.arrays]))
        return launches

    def _reduce(
        self, queue: runtime.Queue, reduction: Reduction, codes: Codes, spans: Spans, rows: int
    ) -> Reduced:
        shape, has_places = (rows, len(self._widths)), reduction == Reduction.BEST_WINDOW
        values = queue.zeros(rows * shape[1], np.uint64)
        starts = queue.zeros(len(values) * has_places, np.uint32)
        launches = self._launches(queue, codes, spans)
        # No atomic step can join a sum and a place, so the places take a second pass.
        for step in (Reduction.BEST_SUM, reduction) if has_places else (reduction,):
            for grid, bits, inputs in launches:
                arguments = *inputs, shape[1], values, starts
                queue.launch(
                    "scan_reduce.reduce_windows", grid, *arguments, BITS=bits, REDUCTION=step
                )
        found, places = queue.download(values, starts)
        sums = found.view(np.int64).reshape(shape)
        if reduction != Reduction.COUNT:
            sums ^= NO_WINDOW
        if not has_places:
            return Reduced(sums, np.zeros((0, 0), np.int32))
        places = np.where(sums == NO_WINDOW, 0, ~places.reshape(shape))
        if ((places + self._widths > len(codes)) & (sums != NO_WINDOW)).any():
            raise BackendError("the GPU returned sites that lie outside the sequence")
        return Reduced(sums, places.astype(np.int32))
