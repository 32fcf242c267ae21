"""Many pairs are aligned a chunk at a time: most together, and the longest one by one."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from gpuhyper.backends.alignment_matrix import go_together_on_a_gpu
from gpuhyper.backends.protocol.align import GPU_TILE_SIDE, LONGEST_SHORT_SIDE, Pairs
from gpuhyper.core.alphabet import MISMATCH_KINDS, reverse_complement
from gpuhyper.core.arrays import Integers, runs_of
from gpuhyper.core.errors import ShortOfMemoryError
from gpuhyper.core.growing import joined_texts
from gpuhyper.core.progress import portion
from gpuhyper.core.texts import SIGNS, Texts
from gpuhyper.execution.backend import Backend
from gpuhyper.model.alignment import aligned_pair
from gpuhyper.model.alignment_pair import PIECE_COLUMNS
from gpuhyper.model.alignment_rows import CERTAIN_MATCHES, AlignmentRows
from gpuhyper.model.records import Records
from gpuhyper.operations.align.options import AlignmentOptions
from gpuhyper.operations.align.pairs import align_pair

SHORT_CELLS = 1 << 22  # the moves of a larger pair would take too much memory
CHUNK_CELLS = {"cuda": 1 << 33, "cpu": 1 << 28, "reference": 1 << 22}

_FEWEST_TOGETHER = 4
_PAIR_CELLS = 1 << 13  # what a pair counts towards a chunk, besides its cells
# A GPU needs many lanes at once, so there a pair counts at most this for each column of its tiles,
# unless its letters would make the chunk too large.
_GPU_COLUMN_CELLS = 1 << 13

Columns = dict[str, Any]


class PairNumbers(NamedTuple):
    targets: Integers
    queries: Integers
    is_minus: Any = None  # for each pair, if its strand is known already

    def only(self, rows: Any) -> "PairNumbers":
        return PairNumbers._make(None if column is None else column[rows] for column in self)


def _described(backend: Backend, pairs: Pairs, is_minus: Any, options: AlignmentOptions) -> Columns:
    """Return the columns of pairs whose ys lie on their strands already."""
    if options.score_only:
        scores = backend.align.pair_scores(options.scores, pairs, options.mode)
        return {"score": options.rules.shown(scores)}
    found = backend.align.align_pairs(options.scores, pairs, options.mode)
    scores, x_starts, y_starts, x_ends, y_ends, columns, certain, kinds, cigars = found
    is_turned = is_minus & (y_starts < y_ends)
    values = (
        *(options.rules.shown(scores), x_starts, x_ends),
        np.where(is_turned, pairs.y_lengths - y_ends, y_starts),
        np.where(is_turned, pairs.y_lengths - y_starts, y_ends),
        cigars,
        kinds[:, 0] / 144 / np.maximum(columns, 1),
        *(kinds[:, 1:].T / 144),
        2 * columns - (x_ends - x_starts) - (y_ends - y_starts),
    )
    return dict(zip(PIECE_COLUMNS, values, strict=True)) | {CERTAIN_MATCHES: certain}


class ManyPairs:
    """This aligns any pairs of some targets and queries, in a mode that gives one row for each."""

    def __init__(self, targets: Records, queries: Records, options: AlignmentOptions) -> None:
        self._targets, self._queries, self._options = targets, queries, options
        self._x_lengths, self._y_lengths = targets.lengths, queries.lengths

    def _go_together(self, backend: Backend, numbers: PairNumbers) -> Any:
        n, m = self._x_lengths[numbers.targets], self._y_lengths[numbers.queries]
        if backend.devices:
            return go_together_on_a_gpu(self._options.scores, n, m, self._options.mode)
        is_short = (np.maximum(n, m) <= LONGEST_SHORT_SIDE) & (n * m <= SHORT_CELLS) & (n * m > 0)
        return is_short & (is_short.sum() >= _FEWEST_TOGETHER)

    def chunks(self, blocks: Iterable[PairNumbers], backend: Backend) -> Iterator[PairNumbers]:
        for block in blocks:
            n, m = self._x_lengths[block.targets], self._y_lengths[block.queries]
            cells = n * 1.0 * m
            if backend.devices:
                most = np.maximum(_GPU_COLUMN_CELLS * m.clip(16, GPU_TILE_SIDE), 16 * (n + m))
                np.minimum(cells, most, out=cells, where=self._go_together(backend, block))
            chunks = (np.cumsum(cells + _PAIR_CELLS) / CHUNK_CELLS[backend.name]).astype(np.int64)
            yield from map(block.only, runs_of(chunks))

    def _together(self, backend: Backend, numbers: PairNumbers) -> Columns:
        x_codes, x_starts = self._targets.letters(numbers.targets)
        y_codes, y_starts = self._queries.letters(numbers.queries)
        x_lengths, y_lengths = self._x_lengths[numbers.targets], self._y_lengths[numbers.queries]
        count, strands, is_minus = len(x_starts), self._options.strands, numbers.is_minus
        if is_minus is None:  # each pair on each strand
            is_minus = np.repeat([strand == "-" for strand in strands], count)
        rows = np.arange(len(is_minus)) % count
        starts = np.where(is_minus, 2 * len(y_codes) - (y_starts + y_lengths)[rows], y_starts[rows])
        if is_minus.any():
            y_codes = np.append(y_codes, reverse_complement(y_codes))
        # Neighbours share a register, so they should be alike in both lengths.
        order = np.lexsort(
            (y_lengths[rows].astype(np.uint16), (10 * np.log(x_lengths[rows])).astype(np.int16))
        )
        xs, ys = (
            (x_starts[rows[order]], x_lengths[rows[order]]),
            (starts[order], y_lengths[rows[order]]),
        )
        pairs = Pairs(x_codes, *xs, y_codes, *ys)
        with portion(int(pairs.cells.sum())):
            columns = _described(backend, pairs, is_minus[order], self._options)
        places = np.argsort(order).reshape(-1, count)
        better = places[columns["score"][places].argmax(axis=0), np.arange(count)]
        columns = {"strand": is_minus[order], **columns}
        return {name: column[better] for name, column in columns.items()}

    def _one_by_one(self, backend: Backend, numbers: PairNumbers) -> Columns:
        rows: list[dict[str, Any]] = []
        for row, (target, query) in enumerate(zip(numbers.targets, numbers.queries, strict=True)):
            strand = None if numbers.is_minus is None else "+-"[int(numbers.is_minus[row])]
            found = align_pair(
                backend, self._targets[target], self._queries[query], self._options, strand
            )
            rows.append({"strand": found.strand == "-", "score": found.score})
            for piece in (pair := aligned_pair(found)).pieces:
                rows[-1] |= pair.measures[0] | {CERTAIN_MATCHES: piece.certain_matches(*pair.codes)}
        names = ["score"] if self._options.score_only else [*PIECE_COLUMNS, CERTAIN_MATCHES]
        types: dict[str, type] = dict.fromkeys(("identity", *MISMATCH_KINDS), float)
        types |= {"strand": bool, "score": float if self._options.rules.scale > 1 else np.int64}
        values = {name: [row[name] for row in rows] for name in ("strand", *names)}
        return {
            name: Texts.of(column)
            if name == "cigar"
            else np.array(column, types.get(name, np.int64))
            for name, column in values.items()
        }

    def _columns(self, backend: Backend, numbers: PairNumbers) -> Columns:
        if not (is_batched := self._go_together(backend, numbers)).any():
            return self._one_by_one(backend, numbers)
        if is_batched.all():
            return self._together(backend, numbers)
        together = self._together(backend, numbers.only(is_batched))
        others = self._one_by_one(backend, numbers.only(~is_batched))
        rows = np.argsort(np.argsort(~is_batched, kind="stable"))
        return {name: _joined(together[name], others[name])[rows] for name in together}

    def __call__(self, backend: Backend, numbers: PairNumbers) -> AlignmentRows:
        try:
            columns = self._columns(backend, numbers)
        except ShortOfMemoryError as error:
            cpu = backend.stand_in(error)
            columns = self._columns(cpu, numbers) if cpu else self._one_by_one(backend, numbers)
        columns["strand"] = SIGNS.choosing(columns["strand"].astype(np.uint8))
        records = self._targets, self._queries
        return AlignmentRows(self._options.rules, *records, *numbers[:2], columns, backend.name)


def _joined(first: Any, second: Any) -> Any:
    return joined_texts([first, second]) if isinstance(first, Texts) else np.append(first, second)
