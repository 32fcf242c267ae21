"""These steps make a chunk's share of the result, and render what they can, on the worker."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gpuhyper.core.arrays import Reals
from gpuhyper.io.write.formats import Rendered
from gpuhyper.io.write.tsv import SITES_HEADER, TSV
from gpuhyper.model.counts import Counts
from gpuhyper.operations.scan.chunk_scan import ChunkScan
from gpuhyper.operations.scan.describe import Found
from gpuhyper.operations.scan.per_record import Edged, Render, Rows


@dataclass(frozen=True)
class SiteReport:
    render: Render
    qvalues: Reals | None = None  # of each level

    def __call__(self, scan: ChunkScan) -> Any:
        return self._best(scan) if scan.engine.plan.options.best else self.rendered(scan.found())

    def rendered(self, found: Found) -> Any:
        explain = found.plan.options.explain
        is_plain_tsv = self.render == TSV and self.qvalues is None and not explain
        if is_plain_tsv and (lines := found.tsv_lines()) is not None:
            return Rendered(SITES_HEADER, lines, len(found.windows.starts))
        return self.render(found.hits(self.qvalues, explain))

    def _best(self, scan: ChunkScan) -> Edged:
        found, stretches = scan.best_found(), scan.stretches
        ended = scan.chunk.end.record - scan.chunk.batch.first
        if ended <= 1:
            return Edged(found.hits(self.qvalues, explain=True))
        limits = stretches.bounds[stretches.pieces.searchsorted([1, ended])].tolist()
        low, high = (np.count_nonzero(found.windows.starts < limit) for limit in limits)
        head, body, tail = map(found.only, (slice(low), slice(low, high), slice(high, None)))
        return Edged(
            head.hits(self.qvalues, True), self.rendered(body), tail.hits(self.qvalues, True)
        )


def count_rows(scan: ChunkScan) -> Rows:
    batch = scan.chunk.batch
    return Rows(batch.first, batch.names, scan.counts(), None, scan.backend.name)


def render_counts(render: Render, motifs: tuple[str, ...], rows: Rows) -> Any:
    return render(
        Counts(tuple(rows.names), motifs, rows.values.astype(np.int64, copy=False), rows.backend)
    )


def tally(found: Found) -> tuple[Any, Any, Any]:
    """Return the levels hit, how often each is, and the windows scored for each motif."""
    plan = found.plan
    strands = 1 if plan.options.max_strand else len(plan.strands)
    levels, counts = np.unique(found.levels, return_counts=True)
    return levels, counts, found.stretches.windows(plan.widths, strands)
