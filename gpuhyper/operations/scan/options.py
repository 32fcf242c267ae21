"""The options of a scan, checked."""

from dataclasses import dataclass

from gpuhyper.core.checks import METHODS, one_of, real_number, strands_of, whole_number
from gpuhyper.core.errors import UsageError

KINDS = ("consensus", "frequency", "weights", "log-odds")
AMBIGUOUS = ("score", "skip")
DEFAULT_PVALUE = 1e-4


@dataclass(frozen=True)
class ScanOptions:
    pvalue: float | None = None
    min_score: float | None = None
    mismatches: int | None = None
    kind: str | None = None
    strand: str = "both"
    ambiguous: str = "score"
    skip_masked: bool = False
    explain: bool = False
    best: bool = False
    count: bool = False
    qvalues: bool = False
    method: str = "auto"
    pseudocount: float = 0.1
    max_strand: bool = False

    def __post_init__(self) -> None:
        if sum(value is not None for value in (self.pvalue, self.min_score, self.mismatches)) > 1:
            raise UsageError("give only one of pvalue, min-score and mismatches")
        if self.pvalue is not None and real_number("pvalue", self.pvalue, 0, 1) == 0:
            raise UsageError("pvalue is 0; it must be above 0 and at most 1")
        if self.min_score is not None:
            real_number("min-score", self.min_score)
        if self.kind is not None:
            one_of("kind", self.kind, KINDS)
        if self.mismatches is not None:
            whole_number("mismatches", self.mismatches, 0)
            if self.kind not in (None, "consensus"):
                raise UsageError(f"mismatches are counted against a consensus, not {self.kind}")
        strands_of(self.strand)
        one_of("method", self.method, METHODS)
        one_of("ambiguous", self.ambiguous, AMBIGUOUS)
        real_number("the pseudocount", self.pseudocount, 0)
        if self.count and (self.best or self.explain or self.qvalues):
            raise UsageError("count lists no sites, so it excludes best, explain and qvalues")
