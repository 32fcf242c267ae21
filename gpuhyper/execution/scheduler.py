"""The link to a Dask scheduler: its workers are watched, and its failures become one line."""

import logging
import math
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any, NamedTuple
from weakref import WeakSet

from gpuhyper.core.errors import GpuhyperError, note
from gpuhyper.core.extras import optional_module

if TYPE_CHECKING:
    from distributed import Client

LOOK_EVERY_SECONDS = 2.0

_DASK_LOGGERS = "distributed", "tornado", "asyncio"

_without_workers: "WeakSet[Client]" = WeakSet()  # so that a client's jobs share one note


@contextmanager
def dask_silenced() -> Iterator[None]:
    """Keep Dask from logging the tracebacks of failures that it also raises."""
    made = list(logging.root.manager.loggerDict)
    names = {*_DASK_LOGGERS, *(name for name in made if name.partition(".")[0] in _DASK_LOGGERS)}
    levels = {logger: logger.level for logger in map(logging.getLogger, names)}
    for logger in levels:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)


class Scheduler:
    """One job's use of a Dask client, with Dask's failures turned into our errors."""

    def __init__(self, client: "Client") -> None:
        self._client = client
        self._address = getattr(client.scheduler, "address", "its address")
        self._threads = 0
        self._looked_at = -math.inf

    def _is_lost(self) -> bool:
        # A scheduler that shuts down in good order closes the stream, and leaves the status.
        stream = getattr(self._client, "scheduler_comm", None)
        return self._client.status != "running" or (stream is not None and stream.closed())

    @contextmanager
    def explaining(self, future: Any = None) -> Iterator[None]:
        distributed = optional_module("distributed", "dask")
        lost = GpuhyperError(f"the Dask scheduler at {self._address} was lost; start it again")
        if self._is_lost():
            raise lost
        try:
            yield
        except Exception as error:
            is_of_link = isinstance(error, OSError) and getattr(future, "status", "") != "error"
            if is_of_link or self._is_lost():
                raise lost from error
            failures = distributed.KilledWorker, distributed.CancelledError, OSError
            if not isinstance(error, failures):
                raise
            cause = f"{type(error).__name__}: {' '.join(str(error).split())[:200]}"
            raise GpuhyperError(f"the cluster could not finish: {cause}") from error

    def threads(self) -> int:
        """Return the workers' threads, as lately seen, with a note whenever none are left."""
        if time.monotonic() - self._looked_at >= LOOK_EVERY_SECONDS:
            with self.explaining():
                self._threads = sum(self._client.nthreads().values())
            self._looked_at = time.monotonic()
            if self._threads:
                _without_workers.discard(self._client)
            elif self._client not in _without_workers:
                _without_workers.add(self._client)
                note(
                    f"the cluster at {self._address} has no workers; waiting for one "
                    f"('dask worker {self._address}' starts one)"
                )
        return self._threads

    def submit(self, *call: Any, **options: Any) -> "ClusterTask":
        with self.explaining():
            return ClusterTask(self, self._client.submit(*call, **options))


class ClusterTask(NamedTuple):
    scheduler: Scheduler
    future: Any

    def result(self) -> Any:
        while True:
            with self.scheduler.explaining(self.future):
                if self.future.done():
                    return self.future.result()
                with suppress(TimeoutError):
                    return self.future.result(LOOK_EVERY_SECONDS)
            self.scheduler.threads()

    def cancel(self) -> None:
        self.future.release()  # unlike Dask's `cancel`, this does not wait for the scheduler
