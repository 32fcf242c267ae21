"""Run pieces of work on a Dask cluster, in order and with a bound on what is in flight."""

import pickle
import threading
import uuid
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

from gpuhyper.core.errors import GpuhyperError
from gpuhyper.core.extras import optional_module
from gpuhyper.core.stopping import Stopped, until
from gpuhyper.execution.backend import Backend
from gpuhyper.execution.choice import Request, Workload
from gpuhyper.execution.scheduler import Scheduler, dask_silenced
from gpuhyper.execution.threads import ordered_results
from gpuhyper.io.read.fasta_parts import Part, index_parts
from gpuhyper.io.sequences import Sequences, only_files, report_bytes

if TYPE_CHECKING:
    from distributed import Client

CONNECT_SECONDS = 15
CLOSE_SECONDS = 0.5  # a scheduler that hangs must not hold up Ctrl-C
MOST_IN_FLIGHT = 256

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
class RemoteWork:
    """This work runs on a cluster's worker, with the back end that the worker chooses."""

    work: Callable[[Backend, Any], Any]
    request: Request
    workload: Workload

    @cached_property
    def _backend(self) -> Backend:
        return replace(self.request, threads=1).choose(self.workload)

    def __call__(self, piece: Any) -> Any:
        return self.work(self._backend, piece)


def parts_for(
    client: "Client", sequences: Sequences, quietly: bool = False
) -> Iterator[Part] | None:
    """Cut plain FASTA files into parts for the workers to read. Any other input gives None."""
    parts = index_parts(only_files(sequences), partial(cluster_map, client), quietly)

    def counted_as_read(parts: list[Part]) -> Iterator[Part]:
        for part in parts:
            yield part
            report_bytes(sequences, part.stop - part.start)

    return None if parts is None else counted_as_read(parts)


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


def _packed(data: bytes) -> bytes:
    return data


def cluster_map(
    client: "Client", work: Callable[[Any], Any], items: Iterable[Any]
) -> Iterator[Any]:
    """Yield ``work(item)`` for each item. Dask does again what a dying worker takes with it."""
    job, scheduler = uuid.uuid4().hex, Scheduler(client)
    # A task can be run again when its worker is lost; scattered data would be gone.
    packed = scheduler.submit(_packed, zlib.compress(pickle.dumps(work), 1), key=f"gpuhyper-{job}")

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
