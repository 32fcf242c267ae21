"""Alignments are written as JSON, in which positions are 0-based and half-open."""

import json
from collections.abc import Iterable, Iterator

from gpuhyper.model.alignment import Alignment, aligned_pair, alignment_rows


def json_text(alignments: Iterable[Alignment]) -> Iterator[str]:
    """Yield a list that has an object for each pair."""
    yield "["
    for number, alignment in enumerate(alignments):
        names = "target", "query", "strand", "mode", "score"
        entry = {name: getattr(alignment, name) for name in names}
        rules = aligned_pair(alignment).rules
        if not rules.score_only:
            rows = alignment_rows(alignment)
            entry |= {"matches": rows} if rules.has_many_pieces else rows[0]
            entry["aligned_target"], entry["aligned_query"] = alignment.aligned
        yield "," * (number > 0) + "\n" + json.dumps(entry, ensure_ascii=False)
    yield "\n]\n"
