"""An alignment job aligns every query to every target."""

from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from itertools import product

import numpy as np

from gpuhyper.backends.alignment_matrix import whole_block
from gpuhyper.backends.protocol.strings import Strings
from gpuhyper.core.alphabet import Codes
from gpuhyper.core.arrays import Integers, bounds_of
from gpuhyper.core.checks import require_memory
from gpuhyper.core.errors import InputError, UsageError, counted
from gpuhyper.core.texts import Texts, strand_column
from gpuhyper.execution.backend import Backend
from gpuhyper.execution.choice import Request
from gpuhyper.execution.threads import ordered_map
from gpuhyper.io.inputs import all_records
from gpuhyper.io.sequences import SequencesLike
from gpuhyper.model.alignment import Alignment, Alignments, tabulate
from gpuhyper.model.alignment_pair import AlignmentRules
from gpuhyper.model.alignment_rows import Aligned, AlignmentRows, one_at_a_time, whole_table
from gpuhyper.model.record import Record
from gpuhyper.model.records import Records
from gpuhyper.model.table import Column
from gpuhyper.operations.align.many import ManyPairs, PairNumbers
from gpuhyper.operations.align.options import AlignmentOptions
from gpuhyper.operations.align.pairs import align_pair
from gpuhyper.operations.align.pieces import repeat_block
from gpuhyper.operations.align.scores import FEW_TARGETS, score_all
from gpuhyper.operations.align.workloads import pairs_workload

_SCORES_AT_A_TIME = _PAIRS_AT_A_TIME = 1 << 20
_SAMPLES = 16


def _strings(records: Records, consecutive: Integers) -> Strings:
    return Strings(records.letters(consecutive)[0], bounds_of(records.lengths[consecutive]))


def _spread_by(weights: Integers) -> list[int]:
    """Return some indices, each about as often as its weight deserves."""
    totals = weights.cumsum(dtype=float)
    return totals.searchsorted((np.arange(_SAMPLES) + 0.5) / _SAMPLES * totals[-1]).tolist()


class AlignmentJob:
    """This job aligns every query to the first target, then to the second, and so on.

    If they are `paired`, it aligns only the nth query to the nth target.
    """

    def __init__(
        self,
        targets: SequencesLike,
        queries: SequencesLike,
        options: AlignmentOptions,
        request: Request,
        paired: bool = False,
    ) -> None:
        self.targets, self.queries = all_records(targets, "target"), all_records(queries, "query")
        self.options, self._is_paired = options, paired
        x_lengths, y_lengths = self.targets.lengths, self.queries.lengths
        if paired and len(x_lengths) != len(y_lengths):
            raise InputError(
                f"found {counted(len(x_lengths), 'target')}, but the queries number "
                f"{len(y_lengths):,}; pairs need as many of each"
            )
        letters = int(x_lengths.sum())
        cells = (
            int((x_lengths * 1.0 * y_lengths).sum()) if paired else letters * int(y_lengths.sum())
        )
        self.cells = cells * len(options.strands)  # what the job reports as it advances
        rows = letters * len(options.strands) * (1 if paired else len(y_lengths))
        sizes = rows, self.cells, len(self), self._samples()
        workload = pairs_workload(options.rules, *sizes, options.strands, self._is_grid)
        self.backend = request.choose(workload)
        options.note_weak_scoring()

    def __len__(self) -> int:
        return len(self.targets) * (1 if self._is_paired else len(self.queries))

    @property
    def _is_grid(self) -> bool:
        fills_lanes = self.options.mode != "fit" or len(self.targets) >= FEW_TARGETS
        return self.options.score_only and not self._is_paired and len(self) > 1 and fills_lanes

    def _samples(self) -> Iterator[tuple[Codes, Codes]]:
        x_lengths, y_lengths = self.targets.lengths, self.queries.lengths
        if self._is_paired:
            targets = queries = _spread_by(x_lengths * 1.0 * y_lengths)
        else:  # shuffled, or a set against itself would give only records beside themselves
            targets, queries = _spread_by(x_lengths), _spread_by(y_lengths)
            np.random.default_rng(0).shuffle(queries)
        for target, query in zip(targets, queries, strict=True):
            yield self.targets[target].codes, self.queries[query].codes

    def pairs(self) -> Iterable[tuple[Record, Record]]:
        sides = self.targets, self.queries
        return zip(*sides, strict=True) if self._is_paired else product(*sides)

    def _numbers(self) -> Iterator[PairNumbers]:
        for first in range(0, len(self), _PAIRS_AT_A_TIME):
            pairs = np.arange(first, min(first + _PAIRS_AT_A_TIME, len(self)))
            yield PairNumbers(
                *((pairs, pairs) if self._is_paired else np.divmod(pairs, len(self.queries)))
            )

    def _rows(self) -> Generator[AlignmentRows, None, None]:
        many = ManyPairs(self.targets, self.queries, self.options)
        chunks = many.chunks(self._numbers(), self.backend)
        return ordered_map(many, chunks, self.backend.workers_for(len(self)))

    def _one_by_one(self) -> Generator[Alignment, None, None]:
        return ordered_map(
            lambda worker, pair: align_pair(worker, pair[0], pair[1], self.options),
            self.pairs(),
            self.backend.workers_for(len(self)),
        )

    def results(self) -> Generator[Aligned, None, None]:
        """Yield the pairs' alignments, in batches where the mode allows."""
        is_single = self.options.rules.has_many_pieces or len(self) == 1
        return self._one_by_one() if is_single else self._rows()

    def alignments(self) -> Generator[Alignment, None, None]:
        with closing(self.results()) as results:
            yield from one_at_a_time(results)

    def tabulate(self, alignments: Iterable[Alignment]) -> Alignments:
        return tabulate(alignments, self.targets, self.options.rules, self.backend.name)

    def whole_table(self) -> Alignments:
        """Return all batches as one table, which if traced also keeps the pairs without a row."""
        if self.options.rules.has_many_pieces or not len(self):
            with closing(self.alignments()) as alignments:
                return self.tabulate(alignments)
        if self.options.score_only:
            with closing(self.tables()) as tables:
                return Alignments.concatenate(tables)
        with closing(self._rows()) as batches:
            return whole_table(batches, self.targets)

    def tables(self) -> Generator[Alignments, None, None]:
        """Yield at least one batch of rows."""
        if self.options.rules.has_many_pieces or not len(self):
            yield self.tabulate([])
            with closing(self.alignments()) as alignments:
                yield from (self.tabulate([alignment]) for alignment in alignments)
        elif self._is_grid:
            yield from self._score_tables()
        else:
            with closing(self._rows()) as batches:
                yield from map(AlignmentRows.table, batches)

    def _score_tables(self) -> Iterator[Alignments]:
        options = self.options
        count = len(self.queries)
        ys, step = _strings(self.queries, np.arange(count)), _SCORES_AT_A_TIME // count + 1
        for first in range(0, len(self.targets), step):
            names = self.targets.names[first : first + step]
            xs = _strings(self.targets, first + np.arange(len(names)))
            scores, strands = score_all(self.backend, xs, ys, options)
            pairs = np.arange(scores.size)
            columns: dict[str, Column] = {
                "target": Texts.of(names, pairs // count),
                "query": self.queries.texts.choosing(pairs % count),
                "strand": strand_column(strands.T.ravel(), options.strands),
                "score": options.rules.shown(scores.T.ravel()),
            }
            yield Alignments(columns, self.backend.name)


def matrix_rows(
    backend: Backend, x: Codes, y: Codes, rules: AlignmentRules, rows: Integers
) -> Integers:
    """Return the given rows of the matrix, as [row, j]. They must ascend from 0 to len(x)."""
    if rules.mode == "dialign":
        raise UsageError("dialign has fragments and no matrix; draw it on a dot plot instead")
    require_memory(48 * len(rows) * (len(y) + 1), "the matrix", "--plot draws it at any size")
    if not rules.has_many_pieces:
        block = whole_block(rules.scores, x, y, rules.mode)
    else:
        cost, to_end = rules.repeat_threshold, rules.mode == "overlap-repeat"
        totals = np.zeros(len(x) + 2, np.int64)
        if len(x) and len(y):
            totals = backend.align.repeat_rows(rules.scores, x, y, cost, to_end)[0]
        block = repeat_block(rules.scores, x, y, totals, to_end)
    if not len(x) or not len(y):
        return rules.shown(np.add.outer(block.left[0, rows], block.top[0]))
    filled = backend.align.fill(rules.scores, block, rows, np.array([0, len(y)]), backend.threads)
    return rules.shown(filled.rows[:, 0].copy())
