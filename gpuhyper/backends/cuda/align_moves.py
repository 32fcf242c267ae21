"""A traceback's moves stay on the GPU, unless its memory is short."""

from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from gpuhyper.backends.cpu import align as cpu
from gpuhyper.backends.cuda import runtime
from gpuhyper.backends.cuda.devices import DeviceMemoryError
from gpuhyper.backends.cuda.launches import DeviceArray
from gpuhyper.backends.cuda.sources import constant
from gpuhyper.backends.cuda.streams import Queue
from gpuhyper.core.alphabet import Codes
from gpuhyper.core.errors import BackendError


@dataclass(frozen=True)
class DeviceMoves:
    cells: DeviceArray
    shape: tuple[int, int]

    def __array__(self, *_: Any, **__: Any) -> Codes:
        return runtime.with_queue(lambda q: q.result(self.cells, self.shape), self.cells.device)


def first_goal(moves: DeviceMoves | Codes) -> tuple[int, int] | None:
    if isinstance(moves, DeviceMoves):
        with suppress(DeviceMemoryError):
            return runtime.with_queue(partial(_first_goal, moves), moves.cells.device)
    return cpu.first_goal(np.asarray(moves))


def follow(moves: DeviceMoves | Codes, i: int, j: int, gap: int, steps: Codes) -> tuple[int, ...]:
    if isinstance(moves, DeviceMoves):
        with suppress(DeviceMemoryError):
            return runtime.with_queue(partial(_follow, moves, i, j, gap, steps), moves.cells.device)
    return cpu.follow(np.asarray(moves), i, j, gap, steps)


def _first_goal(moves: DeviceMoves, queue: Queue) -> tuple[int, int] | None:
    first, count = queue.zeros(1, np.uint64), len(moves.cells)
    threads = -(-count // constant("align_follow", "CELLS"))
    queue.for_each("align_follow.find_goal", threads, moves.cells, count, first)
    cell = int(~queue.download(first)[0][0])
    return divmod(cell, moves.shape[1]) if cell < count else None


def _follow(
    moves: DeviceMoves, i: int, j: int, gap: int, steps: Codes, queue: Queue
) -> tuple[int, ...]:
    out = queue.zeros(i + j, np.uint8), queue.empty(4, np.int64)
    queue.launch("align_follow.follow_moves", [1], moves.cells, moves.shape[1], i, j, gap, *out)
    steps[: i + j], end = queue.download(*out)
    row, column, gap, count = end.tolist()
    check_path(path := steps[:count].tobytes(), (row, column), (i, j))
    return row, column, gap, len(path)


def check_path(path: bytes, start: tuple[int, int], end: tuple[int, int]) -> None:
    """Refuse what a faulty GPU may return, since the host's kernels check no bounds."""
    pairs, deleted, inserted = map(path.count, b"MDI")
    is_whole = pairs + deleted + inserted == len(path) and min(start) >= 0
    if not is_whole or (start[0] + pairs + deleted, start[1] + pairs + inserted) != end:
        raise BackendError("the GPU returned a path that lies outside its matrix")
