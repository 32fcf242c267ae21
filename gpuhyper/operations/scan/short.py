"""One short sequence is scanned as one chunk, since setting up a stream would take far longer."""

from gpuhyper.execution.backend import Backend
from gpuhyper.execution.choice import Request
from gpuhyper.execution.threads import Split, ordered_map
from gpuhyper.model.batch import Batch
from gpuhyper.model.hits import Hits
from gpuhyper.operations.scan.chunk_scan import ChunkScan
from gpuhyper.operations.scan.chunks import Chunk
from gpuhyper.operations.scan.engine import Engine
from gpuhyper.operations.scan.job import workload_of

SHORT_LETTERS = 1 << 14


def _hits(scan: ChunkScan) -> Hits:
    return scan.found().hits(None, scan.engine.plan.options.explain)


class ShortScan:
    """This serves the calls of one scanner, and remembers the back end that they chose."""

    def __init__(self, engine: Engine, request: Request) -> None:
        self._engine, self._request = engine, request
        self._worker: Backend | None = None

    @classmethod
    def of(cls, engine: Engine, request: Request) -> "ShortScan | None":
        """Return a short scan, unless the options need more than a list of the hits."""
        options = engine.plan.options
        needs_stream = options.best or options.count or options.qvalues or options.circular
        if needs_stream or options.is_per_region or request.cross_check:
            return None
        return cls(engine, request)

    def __call__(self, batch: Batch) -> Hits:
        engine, worker = self._engine, self._worker
        engine.letters += len(batch)
        if worker is None or worker.name == "reference":  # which `auto` leaves as calls add up
            worker = self._request.choose(workload_of(engine, len(batch))).workers()[0]
            self._worker = worker
        result = engine.run(worker, Chunk(batch, len(batch)), _hits)
        if not isinstance(result, Split):
            return result[0]
        parts = ordered_map(lambda _, part: engine.run(worker, part, _hits), result.parts, [worker])
        return Hits.concatenate(hits for hits, _ in parts)
