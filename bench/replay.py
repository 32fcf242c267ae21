"""A GPU that takes no time: the harness runs a job once, and its downloads are replayed."""

import ctypes
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any
from unittest import mock

import numpy as np

from gpuhyper.backends.cuda import runtime
from gpuhyper.core.errors import GpuhyperError
from tests.harness import fake_cupy
from tests.harness.compiler import FOR_SPEED


class OffCourseError(GpuhyperError):
    pass


@contextmanager
def _as_cupy(module: Any) -> Iterator[None]:
    runtime.reset()
    before, sys.modules["cupy"] = sys.modules.get("cupy"), module
    try:
        yield
    finally:
        runtime.reset()
        sys.modules.pop("cupy")
        sys.modules.update({"cupy": before} if before else {})


@contextmanager
def recording() -> Iterator[list[bytes]]:
    """Run `cuda` on the harness, and gather all that it downloads."""
    downloads, machine, copy = [], fake_cupy.Machine(), fake_cupy.runtime.memcpyAsync
    machine.flags = FOR_SPEED

    def noting(dst: int, src: int, size: int, kind: int, stream: int) -> None:
        copy(dst, src, size, kind, stream)
        if kind == fake_cupy.runtime.memcpyDeviceToHost:
            fake_cupy.get_current_stream().add(
                lambda: downloads.append(ctypes.string_at(dst, size))
            )

    with (
        mock.patch.object(fake_cupy, "machine", machine),
        mock.patch.object(fake_cupy.runtime, "memcpyAsync", noting),
        _as_cupy(fake_cupy),
    ):
        yield downloads


@dataclass
class Traffic:
    launches: int = 0
    synchronisations: int = 0
    uploaded: int = 0
    downloaded: int = 0
    seconds: float = 0  # of putting downloads in place, which a real device does by itself


class _Stream(nullcontext):
    ptr = 1

    def __init__(self, synchronize: Callable[[], None]) -> None:
        super().__init__()
        self.synchronize = synchronize


class Replay:
    """This stands in for CuPy. Its calls cost less than CuPy's, so it counts them."""

    __version__ = "replay"

    def __init__(self, downloads: Sequence[bytes]) -> None:
        self._downloads = downloads
        self.rewind()
        stream, api, nothing = _Stream(self._synchronize), fake_cupy.runtime, lambda *_: None
        calls = {name: getattr(api, name) for name in vars(api) if not name.startswith("_")}
        calls |= {"memcpyAsync": self._copy, "memsetAsync": nothing, "setDevice": nothing}
        plan = SimpleNamespace(fft=self._launch)
        self.cuda = SimpleNamespace(
            runtime=SimpleNamespace(**calls),
            driver=SimpleNamespace(ctxGetCurrent=nothing, ctxSetCurrent=nothing),
            Stream=lambda **_: stream,
            get_current_stream=lambda: stream,
            alloc_pinned_memory=lambda size: np.ones(size, np.uint8),
            cufft=SimpleNamespace(
                Plan1d=lambda *_: plan, CUFFT_Z2Z=0, CUFFT_FORWARD=-1, CUFFT_INVERSE=1
            ),
        )
        self.RawModule = lambda **_: SimpleNamespace(get_function=lambda _: self._launch)
        self.get_default_memory_pool = lambda: SimpleNamespace(free_all_blocks=nothing)

    def rewind(self) -> None:
        self.traffic, self._next = Traffic(), iter(self._downloads)

    def empty(self, size: int, dtype: Any) -> Any:
        return SimpleNamespace(data=SimpleNamespace(ptr=0), size=size, dtype=np.dtype(dtype))

    def _launch(self, *_: Any) -> None:
        self.traffic.launches += 1

    def _synchronize(self) -> None:
        self.traffic.synchronisations += 1

    def _copy(self, dst: int, _src: int, size: int, kind: int, _stream: int) -> None:
        if kind == fake_cupy.runtime.memcpyHostToDevice:
            self.traffic.uploaded += size
            return
        start, data = time.perf_counter(), next(self._next, b"")
        if len(data) != size:
            raise OffCourseError("the job has left the course that was recorded")
        ctypes.memmove(dst, data, size)
        self.traffic.downloaded += size
        self.traffic.seconds += time.perf_counter() - start


@contextmanager
def replaying(downloads: Sequence[bytes]) -> Iterator[Replay]:
    with _as_cupy(replay := Replay(downloads)):
        yield replay
