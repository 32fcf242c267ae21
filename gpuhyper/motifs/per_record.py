"""The results that are complete only when a record has ended: best sites and counts."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from gpuhyper.core.alphabet import MISMATCH_KINDS
from gpuhyper.core.table import stored_columns
from gpuhyper.core.texts import Texts
from gpuhyper.motifs.chunks import Mark
from gpuhyper.motifs.explain import PARTS
from gpuhyper.motifs.results import Counts, Hits


def best_of(hits: Hits) -> Hits:
    """Each motif's best site in each record, from explained hits.

    Equal scores go to the fewest transversions, then transitions, then complementary
    mismatches, then to the earliest row.
    """
    kinds = [hits[kind] for kind in MISMATCH_KINDS]
    order = np.lexsort([*kinds, -hits.score, hits.motif_index, hits.sequence_index])
    is_first = np.diff(hits.motif_index[order], prepend=-1) != 0
    is_first |= np.diff(hits.sequence_index[order], prepend=-1) != 0
    return hits[order[is_first]]


def _compacted(hits: Hits) -> Hits:
    """Rows carried through a long record must not hold on to every chunk's strings."""
    columns = stored_columns(hits)
    own: dict[str, Texts] = {name: columns[name].compact() for name in ("sequence", "site")}
    return Hits(columns | own, hits.backend)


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
        carried = [_compacted(best[~is_done])]
        yield best[is_done] if explain else _unexplained(best[is_done]), Mark(end.record, 0)
    for best in carried:
        yield best if explain else _unexplained(best), None


def merge_counts(
    parts: Iterable[tuple[Counts, Mark]], first: int
) -> Iterator[tuple[Counts, Mark | None]]:
    """Each part starts with the record in which the part before it ended."""
    carried = None
    for part, end in parts:
        counts = part.counts.copy()
        if carried is not None:
            counts[0] += carried.counts[0]
        done, first = end.record - first, end.record
        carried = replace(part, sequences=part.sequences[done:], counts=counts[done:])
        yield replace(part, sequences=part.sequences[:done], counts=counts[:done]), Mark(first, 0)
    if carried is not None:
        yield carried, None
