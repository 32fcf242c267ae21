"""Use a GPU through CuPy, and leave the caller's thread on the device and the stream that it had.

CUDA cannot take a thread back to having no context: its runtime remembers the device that was
selected last, and CuPy binds a context once for each thread and never looks again. Selecting GPU 0
afterwards would open a context there, on a GPU that may be someone else's. So a thread with no
context hands work for any other GPU to a thread of our own.
"""

import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any, TypeVar

from gpuhyper.core.stopping import is_worker_thread, worker_threads

Result = TypeVar("Result")
Guard = Callable[[], AbstractContextManager[Any]]  # goes around our own calls of CuPy


def is_out_of_memory(error: Exception) -> bool:
    """Only CuPy's pools raise `MemoryError`; other allocators and cuFFT have their own words."""
    text = str(error)
    return (
        isinstance(error, MemoryError) or "ALLOC_FAILED" in text or "out of memory" in text.lower()
    )


@contextmanager
def gpu_selected(number: int, guard: Guard = nullcontext) -> Iterator[None]:
    """Make a GPU this thread's. Leaving restores the thread's context, if it had one."""
    cuda = sys.modules["cupy"].cuda
    with guard():
        context = cuda.driver.ctxGetCurrent()
        cuda.runtime.setDevice(number)
    try:
        yield
    finally:
        if context:
            cuda.driver.ctxSetCurrent(context)


def on_gpu(number: int, work: Callable[[], Result], guard: Guard = nullcontext) -> Result:
    """Do the work with this GPU selected. CuPy must have been imported."""
    cuda = sys.modules["cupy"].cuda
    with guard():
        is_safe_here = (
            is_worker_thread() or cuda.driver.ctxGetCurrent() or cuda.runtime.getDevice() == number
        )
    if is_safe_here:
        with gpu_selected(number, guard):
            return work()
    with worker_threads(1) as submit:
        return submit(on_gpu, number, work, guard).result()


@contextmanager
def stream_in_use(stream: Any) -> Iterator[Any]:
    """Make a stream the current one, and yield the one that was.

    CuPy's own ``with stream`` would forget a stream that the caller has chosen by ``use()``.
    """
    before = sys.modules["cupy"].cuda.get_current_stream()
    stream.use()
    try:
        yield before
    finally:
        before.use()
