"""Best sites and counts are complete only when a record has ended, so they are merged here."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from gpuhyper.core.alphabet import MISMATCH_KINDS
from gpuhyper.model.counts import Counts
from gpuhyper.model.hits import Hits
from gpuhyper.model.table import compacted, stored_columns
from gpuhyper.operations.scan.chunks import Mark
from gpuhyper.operations.scan.explain import PARTS


def best_of(hits: Hits) -> Hits:
    """Return each motif's best site in each record, from explained hits.

    Equal scores go to the fewest transversions, then transitions, then complementary
    mismatches, then to the earliest row.
    """
    kinds = [hits[kind] for kind in MISMATCH_KINDS]
    order = np.lexsort([*kinds, -hits.score, hits.motif_index, hits.sequence_index])
    is_first = np.diff(hits.motif_index[order], prepend=-1) != 0
    is_first |= np.diff(hits.sequence_index[order], prepend=-1) != 0
    return hits[order[is_first]]


def _unexplained(hits: Hits) -> Hits:
    columns = stored_columns(hits).items()
    return Hits({n: c for n, c in columns if n not in PARTS + MISMATCH_KINDS}, hits.backend)


def merge_best(
    parts: Iterable[tuple[Hits, Mark]], explain: bool
) -> Iterator[tuple[Hits, Mark | None]]:
    carried: list[Hits] = []
    for hits, end in parts:
        best = best_of(Hits.concatenate([*carried, hits]))
        is_done = best.sequence_index < end.record
        carried = [compacted(best[~is_done])]
        yield best[is_done] if explain else _unexplained(best[is_done]), Mark(end.record, 0)
    for best in carried:
        yield best if explain else _unexplained(best), None


def merge_counts(
    parts: Iterable[tuple[tuple[int, Counts], Mark]], first: int
) -> Iterator[tuple[Counts, Mark | None]]:
    """Add up the parts' counts, and yield each record from `first` on once it has ended."""
    carried = None
    for (part_first, part), end in parts:
        carried = carried or replace(part, sequences=(), counts=part.counts[:0])
        skipped, offset = max(first - part_first, 0), max(part_first - first, 0)
        names, added = part.sequences[skipped:], part.counts[skipped:]
        names = carried.sequences + names[len(carried) - offset :]
        counts = np.pad(carried.counts, [(0, len(names) - len(carried)), (0, 0)])
        counts[offset : offset + len(added)] += added
        done = max(end.record - first, 0)
        first += done
        carried = replace(part, sequences=names[done:], counts=counts[done:])
        yield replace(part, sequences=names[:done], counts=counts[:done]), Mark(first, 0)
    if carried is not None:
        yield carried, None
