"""Running pieces of work on a Dask cluster, in order and with a bound on what is in flight."""

import pickle
import threading
import uuid
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from gpuhyper.core.errors import GpuhyperError
from gpuhyper.core.extras import optional_module
from gpuhyper.execution.threads import ordered_results

CONNECT_SECONDS = 15
MOST_IN_FLIGHT = 256

_lock = threading.Lock()
_prepared: dict[str, Any] = {}  # on a worker: the last few jobs
_JOBS_KEPT = 4


@contextmanager
def connected(address: str | None) -> Iterator[Any]:
    """A client of the scheduler, or None if there is no address."""
    if address is None:
        yield None
        return
    distributed = optional_module("distributed", "dask")
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise GpuhyperError(f"no Dask scheduler answers at {address}: {error}") from error
    with client:
        yield client


def _run(job: str, packed: bytes, item: bytes) -> Any:
    """Each worker process unpacks a job once, and so prepares its motifs once."""
    with _lock:
        if job not in _prepared:
            if len(_prepared) >= _JOBS_KEPT:
                del _prepared[next(iter(_prepared))]
            _prepared[job] = pickle.loads(zlib.decompress(packed))
        work = _prepared[job]
    try:
        return work(pickle.loads(item))
    except GpuhyperError as error:  # returned, since Dask would log it as a crash
        return error


def _packed(data: bytes) -> bytes:
    return data


def cluster_map(client: Any, work: Callable[[Any], Any], items: Iterable[Any]) -> Iterator[Any]:
    """``work(item)`` for each item. Dask does again whatever a dying worker takes with it."""
    job = uuid.uuid4().hex
    # A task can be run again when its worker is lost; scattered data would be gone.
    packed = client.submit(_packed, zlib.compress(pickle.dumps(work), 1), key=f"gpuhyper-{job}")
    depth = min(2 * sum(client.nthreads().values()) + 2, MOST_IN_FLIGHT)

    def submit(item: Any) -> Any:
        # As bytes, or Dask would search every list in the item for tasks.
        return client.submit(_run, job, packed, pickle.dumps(item), pure=False)

    distributed = optional_module("distributed", "dask")
    failures = distributed.KilledWorker, distributed.CancelledError, OSError
    try:
        for result in ordered_results(submit, items, depth):
            if isinstance(result, GpuhyperError):
                raise result
            yield result
    except failures as error:
        cause = " ".join(str(error).split())[:200]
        raise GpuhyperError(
            f"the cluster could not finish: {type(error).__name__}: {cause}"
        ) from error
