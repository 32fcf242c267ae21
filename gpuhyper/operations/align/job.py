"""An alignment job aligns every query to every target."""

from collections.abc import Generator, Iterable
from contextlib import closing
from itertools import product

import numpy as np

from gpuhyper.backends.alignment_matrix import whole_block
from gpuhyper.backends.protocol import Strings
from gpuhyper.core.alphabet import Codes
from gpuhyper.core.arrays import Integers
from gpuhyper.core.checks import require_memory
from gpuhyper.core.errors import UsageError
from gpuhyper.core.texts import Texts, strand_column
from gpuhyper.execution.backend import Backend
from gpuhyper.execution.choice import Request
from gpuhyper.execution.threads import ordered_map
from gpuhyper.io.inputs import as_sequences
from gpuhyper.io.sequences import SequencesLike
from gpuhyper.model.alignment import Alignment, Alignments, tabulate
from gpuhyper.model.alignment_pair import AlignmentRules
from gpuhyper.model.table import Column
from gpuhyper.operations.align.options import AlignmentOptions, alignment_workload
from gpuhyper.operations.align.pairs import align_pair, score_all
from gpuhyper.operations.align.pieces import repeat_block

_SCORES_AT_A_TIME = 1 << 20


class AlignmentJob:
    """This job aligns every query to the first target, then to the second, and so on."""

    def __init__(
        self,
        targets: SequencesLike,
        queries: SequencesLike,
        options: AlignmentOptions,
        request: Request,
    ) -> None:
        self.targets = list(as_sequences(targets, "target"))
        self.queries = list(as_sequences(queries, "query"))
        self.options = options
        rows = sum(len(target.codes) for target in self.targets) * len(options.strands)
        self.cells = rows * sum(map(len, self.queries))  # what the job reports as it advances
        workload = alignment_workload(options.rules, rows * len(self.queries), self.cells)
        self.backend = request.choose(workload)
        options.note_weak_scoring()

    def __len__(self) -> int:
        return len(self.targets) * len(self.queries)

    def alignments(self) -> Generator[Alignment, None, None]:
        """Yield each pair's alignment.

        A few pairs share the threads one after another, and many have a thread each.
        """
        workers = self.backend.workers()
        return ordered_map(
            lambda worker, pair: align_pair(worker, pair[0], pair[1], self.options),
            product(self.targets, self.queries),
            workers if len(self) >= len(workers) else [self.backend],
        )

    def _tabulate(self, alignments: Iterable[Alignment]) -> Alignments:
        return tabulate(alignments, self.targets, self.options.rules, self.backend.name)

    def whole_table(self) -> Alignments:
        """Return all batches as one table, which if traced also keeps the pairs without a row."""
        if self.options.score_only:
            with closing(self.tables()) as tables:
                return Alignments.concatenate(tables)
        with closing(self.alignments()) as alignments:
            return self._tabulate(alignments)

    def tables(self) -> Generator[Alignments, None, None]:
        """Yield at least one batch of rows."""
        options = self.options
        if len(self) < 2 or not options.score_only or options.rules.has_many_pieces:
            yield self._tabulate([])
            with closing(self.alignments()) as alignments:
                yield from (self._tabulate([alignment]) for alignment in alignments)
            return
        queries, count = [query.codes for query in self.queries], len(self.queries)
        step = _SCORES_AT_A_TIME // count + 1
        for targets in (self.targets[at : at + step] for at in range(0, len(self.targets), step)):
            xs = Strings.of([target.codes for target in targets])
            scores, strands = score_all(self.backend, xs, queries, options)
            pairs = np.arange(scores.size)
            columns: dict[str, Column] = {
                "target": Texts.of((target.name for target in targets), pairs // count),
                "query": Texts.of((query.name for query in self.queries), pairs % count),
                "strand": strand_column(strands.T.ravel(), options.strands),
                "score": scores.T.ravel(),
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
        return np.add.outer(block.left[0, rows], block.top[0])
    filled = backend.align.fill(rules.scores, block, rows, np.array([0, len(y)]), backend.threads)
    return filled.rows[:, 0].copy()
