"""The options of a scan, checked."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from gpuhyper.core.checks import METHODS, one_of, real_number, strands_of, whole_number
from gpuhyper.core.errors import UsageError, quoted

KINDS = ("consensus", "frequency", "weights", "log-odds")
AMBIGUOUS = ("score", "skip")
DEFAULT_PVALUE = 1e-4
THRESHOLDS = ("pvalue", "min_score", "mismatches")

Threshold = float | Mapping[str, float] | None  # a mapping is by motif ID


def _check_threshold(name: str, value: Any) -> None:
    if name == "mismatches":
        whole_number(name, value, 0)
    elif name == "min_score":
        real_number("min-score", value)
    elif real_number(name, value, 0, 1) == 0:
        raise UsageError("pvalue is 0; it must be above 0 and at most 1")


@dataclass(frozen=True)
class ScanOptions:
    """What decides a scan's result. `for_motif` gives them with a single number as threshold."""

    pvalue: Any = None
    min_score: Any = None
    mismatches: Any = None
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
        given = [name for name in THRESHOLDS if getattr(self, name) is not None]
        if len(given) > 1:
            raise UsageError("give only one of pvalue, min-score and mismatches")
        for name in given:
            values = [getattr(self, name)]
            if hasattr(values[0], "items"):  # a mapping, or a pandas Series
                by_id = {str(key): value for key, value in values[0].items()}
                object.__setattr__(self, name, by_id)
                values = list(by_id.values())
            for value in values:
                _check_threshold(name, value)
        if self.kind is not None:
            one_of("kind", self.kind, KINDS)
        if self.mismatches is not None and self.kind not in (None, "consensus"):
            raise UsageError(f"mismatches are counted against a consensus, not {self.kind}")
        strands_of(self.strand)
        one_of("method", self.method, METHODS)
        one_of("ambiguous", self.ambiguous, AMBIGUOUS)
        real_number("the pseudocount", self.pseudocount, 0)
        if self.count and (self.best or self.explain or self.qvalues):
            raise UsageError("count lists no sites, so it excludes best, explain and qvalues")

    def for_motif(self, identifier: str) -> "ScanOptions":
        for name in THRESHOLDS:
            if isinstance(by_id := getattr(self, name), dict):
                if identifier not in by_id:
                    raise UsageError(
                        f"{name} has no value for the motif with the ID {quoted(identifier)}; "
                        "give one for each, or choose the motifs with motif="
                    )
                return replace(self, **{name: by_id[identifier]})
        return self
