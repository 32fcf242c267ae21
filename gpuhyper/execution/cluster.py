"""Run pieces of work on a Dask cluster, in order and with a bound on what is in flight."""

import pickle
import threading
import uuid
import zlib
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic

from gpuhyper.core.errors import GpuhyperError
from gpuhyper.core.extras import optional_module
from gpuhyper.core.stopping import Stopped, until
from gpuhyper.execution.backend import Backend
from gpuhyper.execution.choice import Request, Workload
from gpuhyper.execution.scheduler import Scheduler, dask_silenced
from gpuhyper.execution.threads import Item, Result, Split, ordered_results

if TYPE_CHECKING:
    from distributed import Client

CONNECT_SECONDS = 15
CLOSE_SECONDS = 0.5  # a scheduler that hangs must not hold up Ctrl-C
MOST_IN_FLIGHT = 256
CHUNK_LETTERS = 1 << 20  # that a worker is sent at a time

_lock = threading.Lock()
_prepared: dict[str, Any] = {}  # on a worker: the last few jobs
_JOBS_KEPT = 4


@contextmanager
def connected(address: str | None) -> Iterator["Client | None"]:
    """Yield a client of the scheduler, or None if there is no address."""
    if address is None:
        yield None
        return
    distributed = optional_module("distributed", "dask")
    with dask_silenced():
        try:
            client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise GpuhyperError(f"no Dask scheduler answers at {address}: {error}") from error
        try:
            yield client
        finally:
            with suppress(OSError):
                client.close(CLOSE_SECONDS)


@dataclass(frozen=True)
class Cluster:
    """A cluster's workers, each of which chooses its own back end for the workload."""

    client: "Client"
    request: Request
    workload: Workload

    def map(
        self, work: Callable[[Backend, Item], Result | Split[Item]], items: Iterable[Item]
    ) -> Generator[Result, None, None]:
        return cluster_map(self.client, _RemoteWork(work, self.request, self.workload), items)


@dataclass(frozen=True)
class _RemoteWork(Generic[Item, Result]):
    work: Callable[[Backend, Item], Result | Split[Item]]
    request: Request
    workload: Workload

    @cached_property
    def _backend(self) -> Backend:
        return replace(self.request, threads=1).choose(self.workload)

    def __call__(self, item: Item) -> Result | Split[Item]:
        return self.work(self._backend, item)


def _cancellation() -> Callable[[], bool]:
    """Return a test of whether the task that this worker's thread runs has been given up."""
    try:
        worker = optional_module("distributed", "dask").get_worker()
        task = worker.state.tasks[worker.get_current_task()]
    except (AttributeError, KeyError, ValueError):
        return lambda: False
    return lambda: task.state == "cancelled"


def _run(job: str, packed: bytes, item: bytes) -> Any:
    """Do one piece. Each worker process unpacks a job once, and so prepares its motifs once."""
    with _lock:
        if job not in _prepared:
            if len(_prepared) >= _JOBS_KEPT:
                del _prepared[next(iter(_prepared))]
            _prepared[job] = pickle.loads(zlib.decompress(packed))
        work = _prepared[job]
    try:
        return until(_cancellation(), work, pickle.loads(item))
    except Stopped:
        return GpuhyperError("the cluster could not finish: a piece of the work was cancelled")
    except GpuhyperError as error:  # returned, since Dask would log it as a crash
        return error


def cluster_map(
    client: "Client", work: Callable[[Item], Result | Split[Item]], items: Iterable[Item]
) -> Generator[Result, None, None]:
    """Yield ``work(item)`` for each item. Dask does again what a dying worker takes with it."""
    job, scheduler = uuid.uuid4().hex, Scheduler(client)
    # A task can be run again when its worker is lost; scattered data would be gone.
    packed = scheduler.submit(bytes, zlib.compress(pickle.dumps(work), 1), key=f"gpuhyper-{job}")

    def submit(item: Any) -> Any:
        # As bytes, or Dask would search every list in the item for tasks.
        return scheduler.submit(_run, job, packed.future, pickle.dumps(item), pure=False)

    def depth() -> int:
        return min(2 * scheduler.threads() + 2, MOST_IN_FLIGHT)

    with closing(ordered_results(submit, items, depth)) as results:
        for result in results:
            if isinstance(result, GpuhyperError):
                raise result
            yield result
