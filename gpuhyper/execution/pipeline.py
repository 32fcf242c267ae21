"""The one runner of jobs: it knows threads, clusters, order, splitting and resuming.

    reader ──chunk──▶ worker ──batch──▶ formatter ──bytes──▶ writer
    main thread       └── a thread or a cluster ──┘          main thread

The reader is any iterable of chunks, and is read only a few chunks ahead of the writer. The worker
turns a chunk into a batch, and knows no format. The formatter is added by `Pipeline.then`:

    Pipeline(chunks, worker, backend.workers()).then(BED).write("sites.bed")
"""

from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any, Generic, Protocol, Self, TypeVar, cast, runtime_checkable

from gpuhyper.core.errors import TooManyResultsError, UsageError
from gpuhyper.execution.backend import Backend
from gpuhyper.execution.cluster import Cluster
from gpuhyper.execution.resume import Run, resumable_output
from gpuhyper.execution.threads import Split, ordered_map
from gpuhyper.io.read.streams import PathLike
from gpuhyper.io.write.formats import Rendered, write_output
from gpuhyper.model.batch import START, Mark

Result = TypeVar("Result", covariant=True)
Output = TypeVar("Output")


@runtime_checkable
class Splittable(Protocol):
    """A chunk that can be done in parts, if its results or its work do not fit a back end."""

    @property
    def is_small(self) -> bool:
        """Say whether the cpu would do it sooner than a GPU would in parts."""

    def parts(self) -> Sequence[Self]:
        """Return smaller chunks, or raise `BackendError` if there are none."""


class OpenRecord(Protocol[Result]):
    """The result so far of a record that runs on through several chunks."""

    def followed_by(self, later: Self) -> Self: ...

    def finished(self) -> Result: ...


@dataclass(frozen=True)
class ChunkResult(Generic[Result]):
    """A worker's batch, for a job that can be resumed or that has a result for each record.

        records   ───────┤├────┤├──┤├─────┤├─────────
        chunk         [ head |     batch    | tail ]

    A chunk in which no record ends has only a head.
    """

    batch: Result | None
    reached: Mark  # where to resume, once the batch is written
    head: OpenRecord[Result] | None = None
    tail: OpenRecord[Result] | None = None


@dataclass(frozen=True)
class Pipeline(Generic[Result]):
    """A job whose batches are made as they are iterated over, in the order of the chunks."""

    chunks: Iterable[object]
    worker: Callable[[Backend, Any], Result | ChunkResult[Result]]
    workers: Sequence[Backend] | Cluster
    _stages: tuple[Callable[[Any], object], ...] = ()

    def then(self, formatter: Callable[[Result], Output]) -> "Pipeline[Output]":
        """Apply a formatter to each batch, on the worker. For a cluster it has to pickle."""
        return cast("Pipeline[Output]", replace(self, _stages=(*self._stages, formatter)))

    def __iter__(self) -> Generator[Result, None, None]:
        """Closing the iterator stops the workers. Close it if a chunk may take long."""
        with closing(self.with_places()) as batches:
            yield from (batch for batch, _ in batches)

    def write(self: "Pipeline[Rendered]", output: PathLike | None, threads: int = 1) -> int:
        """Write the file or standard output, and return the number of rows."""
        with closing(iter(self)) as batches:
            return write_output(output, batches, threads)

    def with_places(self) -> Generator[tuple[Result, Mark | None], None, None]:
        """Yield each batch with the place to resume from after it, if there is one."""
        work = _Work(self.worker, self._stages)
        if isinstance(self.workers, Cluster):
            results = self.workers.map(work, self.chunks)
        else:
            results = ordered_map(work, self.chunks, self.workers)
        with closing(results):
            yield from _with_records_joined(results, work.formatted)


def write_resumably(
    pipeline_from: Callable[[Mark], Pipeline[Rendered]],
    output: PathLike | None,
    run: Run,
    resume: bool,
    threads: int,
    resumable_formats: str,
) -> int:
    """Write the output, saving its place if that is of use. With `resume`, go on from there."""
    if not (output and run.can_resume(output)):
        if resume:
            needs = f"files as input, and -o with a file of {resumable_formats}"
            raise UsageError(f"--resume needs {needs}")
        return pipeline_from(START).write(output, threads)
    with (
        resumable_output(output, run.digest(), resume, threads) as writer,
        closing(pipeline_from(writer.start).with_places()) as batches,
    ):
        for batch, reached in batches:
            writer.write(batch, reached)
    return writer.rows


@dataclass(frozen=True)
class _Work:
    """All that is done to a chunk on a thread or on a cluster."""

    worker: Callable[[Backend, Any], object]
    stages: Sequence[Callable[[Any], object]]

    def formatted(self, batch: object) -> object:
        for stage in self.stages:
            batch = stage(batch)
        return batch

    def __call__(self, backend: Backend, chunk: object) -> object:
        try:
            result = self.worker(backend, chunk)
        except TooManyResultsError as error:
            if not isinstance(chunk, Splittable):
                raise
            cpu = backend.stand_in(error) if chunk.is_small else None
            return self(cpu, chunk) if cpu else Split(chunk.parts())
        if not isinstance(result, ChunkResult):
            return self.formatted(result)
        if result.batch is None or not self.stages:
            return result
        return replace(result, batch=self.formatted(result.batch))


def _with_records_joined(
    results: Iterable[object], formatted: Callable[[object], object]
) -> Iterator[tuple[Any, Mark | None]]:
    """Yield the batches, and between them the records that lie across chunks, once they end."""
    record: OpenRecord[object] | None = None
    for result in results:
        if not isinstance(result, ChunkResult):
            yield result, None
            continue
        if result.head is not None:
            record = result.head if record is None else record.followed_by(result.head)
        if result.batch is not None:
            if record is not None:
                yield formatted(record.finished()), None
            yield result.batch, result.reached
            record = result.tail
    if record is not None:
        yield formatted(record.finished()), None
