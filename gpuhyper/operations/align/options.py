"""The options of an alignment are checked here."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gpuhyper.backends.alignment_matrix import FREE_STARTS
from gpuhyper.core.alphabet import DOT_144THS
from gpuhyper.core.checks import one_of, real_number, strands_of, whole_number
from gpuhyper.core.errors import InputError, UsageError, note_once
from gpuhyper.core.scores import Scores
from gpuhyper.execution.choice import Workload
from gpuhyper.io.read.score_matrices import read_score_matrix
from gpuhyper.io.read.streams import PathLike, label_of
from gpuhyper.model.alignment_pair import REPEAT_MODES, AlignmentRules

PLAIN_MODES = tuple(FREE_STARTS)
MODES = (*PLAIN_MODES, *REPEAT_MODES, "dialign")
MAX_SCORE = 100_000
REPEAT_THRESHOLD = 20
FRAGMENT_LENGTH = 40


class Scoring(NamedTuple):
    match: int
    mismatch: int
    open: int
    extend: int


SCORINGS = {"hypercomplex": Scoring(15, -5, 8, 8), "blastn": Scoring(2, -3, 7, 2)}


@dataclass(frozen=True)
class AlignmentOptions:
    mode: str = "global"
    scoring: str | None = None
    match: int | None = None
    mismatch: int | None = None
    gap_open: int | None = None
    gap_extend: int | None = None
    matrix: PathLike | None = None
    threshold: float | None = None
    max_length: int | None = None
    score_only: bool = False
    strand: str = "+"

    def __post_init__(self) -> None:
        one_of("mode", self.mode, MODES)
        strands_of(self.strand)
        scoring = (
            self.scoring,
            self.match,
            self.mismatch,
            self.gap_open,
            self.gap_extend,
            self.matrix,
        )
        if self.mode == "dialign" and any(value is not None for value in scoring):
            raise UsageError("dialign weighs fragments by their chance, so it takes no scoring")
        if self.max_length is not None:
            whole_number("max-length", self.max_length, 0)
            if self.mode != "dialign":
                raise UsageError("max-length is for the mode dialign")
        if self.threshold is not None:
            if self.mode in PLAIN_MODES:
                raise UsageError("threshold is for the modes repeat, overlap-repeat and dialign")
            check = real_number if self.mode == "dialign" else whole_number
            check("threshold", self.threshold, 0, 1 << 48)
        _ = self.scores  # so that its errors come now

    @property
    def strands(self) -> str:
        return strands_of(self.strand)

    @cached_property
    def rules(self) -> AlignmentRules:
        """Return the part of the options that an alignment keeps, which names no file."""
        is_given = self.mode in REPEAT_MODES and self.threshold is not None
        threshold = int(self.threshold or 0) if is_given else REPEAT_THRESHOLD
        return AlignmentRules(self.mode, self.scores, threshold, bool(self.score_only))

    @cached_property
    def scores(self) -> Scores:
        named = SCORINGS[one_of("scoring", self.scoring or "hypercomplex", SCORINGS)]

        def chosen(option: str, value: int | None, default: int, low: int) -> int:
            return default if value is None else whole_number(option, value, low, MAX_SCORE)

        opening = chosen("gap-open", self.gap_open, named.open, 0)
        extension = chosen("gap-extend", self.gap_extend, min(named.extend, opening), 0)
        if extension > opening:
            raise UsageError(f"gap-extend is {extension}; it may not exceed gap-open, {opening}")
        if self.matrix is not None:
            if (self.match, self.mismatch) != (None, None):
                raise UsageError("give either a matrix, or match and mismatch")
            table = read_score_matrix(self.matrix)
            if np.abs(table).max() > MAX_SCORE:
                raise InputError(f"{label_of(self.matrix)}: has a score past {MAX_SCORE:,}")
            return Scores(table, opening, extension)
        match = chosen("match", self.match, named.match, -MAX_SCORE)
        mismatch = chosen("mismatch", self.mismatch, named.mismatch, -MAX_SCORE)
        if mismatch >= match:
            raise UsageError(f"mismatch is {mismatch}; it is a score, and must be below match")
        table = mismatch + ((match - mismatch) * DOT_144THS + 72) // 144
        return Scores(table, opening, extension)

    def note_weak_scoring(self) -> None:
        if self.mode in ("local", "repeat") and self.scores.table[:4, :4].sum() >= 0:
            note_once(
                "under this scoring random DNA does not lose points, so a local alignment will "
                "span nearly everything; the scoring 'blastn' finds truly local ones"
            )


def alignment_workload(rules: AlignmentRules, rows: float, cells: float) -> Workload:
    """Estimate the time for matrices with this many rows and cells in all."""
    if rules.mode == "dialign":
        return Workload("dialign", rows * 1e-3 + cells * 4e-7, cells * 3e-9)
    cpu_seconds = cells * (3e-9 if rules.has_many_pieces else 1e-10)
    return Workload("align", rows * 1e-4 + cells * 3e-8, cpu_seconds)
