"""Any number of host threads share a GPU's few queues, each taking one for the length of a call."""

import atexit
import functools
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, TypeVar, cast

from gpuhyper.backends.cuda.devices import (
    Device,
    DeviceMemoryError,
    TooLargeError,
    devices,
    load_cupy,
    usable_device,
)
from gpuhyper.backends.cuda.streams import Queue, compiled_functions, launched
from gpuhyper.core.errors import BackendError, ShortOfMemoryError
from gpuhyper.core.foreign_arrays import is_on_device
from gpuhyper.core.stopping import stop_if_asked

__all__ = ["devices", "usable_device"]

STREAMS = 4  # for each GPU, so that copies overlap kernels; each takes memory of its own

_WAKE_SECONDS = 0.1

Function = TypeVar("Function", bound=Callable[..., Any])


class _Pool:
    def __init__(self) -> None:
        self.places = threading.Semaphore(STREAMS)
        self.gathering = threading.Lock()  # two threads that each wanted every place would stall
        self.queues: list[Queue] = []
        self.idle: list[Queue] = []


class _ThreadState(threading.local):
    number = 0
    queue: Queue | None = None


_pools: dict[int, _Pool] = {}
_thread = _ThreadState()


def select(number: int) -> None:
    """Choose the device of this thread's next `lease`."""
    _thread.number = number


def current() -> Queue:
    """Return the queue that this thread has leased."""
    assert _thread.queue
    return _thread.queue


def _pool_of(number: int) -> _Pool:
    return _pools.get(number) or _pools.setdefault(number, _Pool())


@contextmanager
def _holding(place: Any) -> Iterator[None]:
    while not place.acquire(timeout=_WAKE_SECONDS):
        stop_if_asked()
    try:
        yield
    finally:
        place.release()


@contextmanager
def _with_a_queue(device: Device) -> Iterator[Queue]:
    pool = _pool_of(device.number)
    try:
        queue = pool.idle.pop()
    except IndexError:
        pool.queues.append(queue := Queue(device))
    _thread.queue = queue
    try:
        with queue.active():
            yield queue
    finally:
        _thread.queue = None
        pool.idle.append(queue)


@contextmanager
def lease(number: int | None = None) -> Iterator[Queue]:
    """Take a queue, unless this thread has one already."""
    if _thread.queue:
        yield _thread.queue
        return
    device = usable_device(_thread.number if number is None else number)
    with _holding(_pool_of(device.number).places), _with_a_queue(device) as queue:
        yield queue


@contextmanager
def _alone(device: Device) -> Iterator[None]:
    """Take a queue when all the others are idle and have given their memory back."""
    pool = _pool_of(device.number)
    with ExitStack() as stack:
        for place in (pool.gathering, *[pool.places] * STREAMS):
            stack.enter_context(_holding(place))
        for queue in pool.idle:
            with queue.active():
                queue.release_memory()
        stack.enter_context(_with_a_queue(device))
        yield


def leased(in_parts: Callable[..., Any] | None = None) -> Callable[[Function], Function]:
    """Run a function with a queue. If its work is too large, `in_parts` does it with smaller calls.

    That gets the function and its arguments, and returns None if there is no smaller call.
    """

    def decorate(function: Any) -> Any:
        def whole_or_in_parts(*arguments: Any) -> Any:
            try:
                return function(*arguments)
            except TooLargeError as error:
                kind, message = type(error), str(error)  # its traceback holds the memory
            if kind is DeviceMemoryError:
                current().release_memory()
                if any(map(is_on_device, arguments)):  # only the result need fit there whole
                    values = whole_or_in_parts(*current().fetched(arguments))
                    return current().for_the_caller(values)
            if in_parts is None or (result := in_parts(whole_or_in_parts, *arguments)) is None:
                raise kind(message)
            return result

        @functools.wraps(function)
        def call(*arguments: Any) -> Any:
            is_nested = _thread.queue is not None
            with lease() as queue:
                try:
                    return whole_or_in_parts(*arguments)
                except DeviceMemoryError:
                    if is_nested or len(_pool_of(queue.device.number).queues) == 1:
                        raise
            with _alone(queue.device):
                return whole_or_in_parts(*arguments)

        return call

    return cast(Callable[[Function], Function], decorate)


@contextmanager
def lease_for_a_chunk(number: int | None = None) -> Iterator[Queue]:
    """Turn a lack of GPU memory into `ShortOfMemoryError`, so that the scan retries in parts."""
    try:
        with lease(number) as queue:
            yield queue
    except DeviceMemoryError as error:
        if not _thread.queue:
            with _alone(usable_device(_thread.number if number is None else number)):
                pass  # which leaves the parts all the memory that there is
        raise ShortOfMemoryError from error


def free_memory(number: int) -> int:
    with lease(number) as queue:
        return queue.free_memory()


def seconds_waited(number: int) -> float:
    """Return for how long the host has waited for this GPU so far."""
    return sum(queue.seconds_waited for queue in _pool_of(number).queues)


@atexit.register
def _drop_plans() -> None:
    """A cuFFT plan that is freed selects the thread's device, which by then would be GPU 0."""
    for pool in _pools.values():
        for queue in pool.idle:
            with suppress(BackendError), queue.active():
                queue.release_memory()


def reset() -> None:
    """Forget CuPy and all that came from it, so that the next use starts afresh."""
    _drop_plans()
    _pools.clear()
    compiled_functions.clear()
    launched.clear()
    load_cupy.cache_clear()
    devices.cache_clear()
    _thread.number = 0
