"""The options of a search, checked."""

from typing import Any

from gpuhyper.core.checks import one_of
from gpuhyper.core.errors import UsageError
from gpuhyper.operations.align.options import PLAIN_MODES, AlignmentOptions
from gpuhyper.operations.correlate.options import CorrelationOptions

METHODS = ("align", "correlate")

TOP = 10

_ALIGNMENT_OPTIONS = "mode scoring match mismatch gap_open gap_extend matrix score_only"

_OPTIONS = {"align": {"strand", *_ALIGNMENT_OPTIONS.split()}, "correlate": {"strand", "encoding"}}


def search_options(method: str, options: dict[str, Any]) -> AlignmentOptions | CorrelationOptions:
    given = {
        name: value for name, value in options.items() if value is not None and value is not False
    }
    if stray := set(given) - _OPTIONS[one_of("method", method, METHODS)]:
        raise UsageError(
            f"a search with the method {method} takes no {min(stray).replace('_', '-')}"
        )
    given.setdefault("strand", "both")
    if method == "correlate":
        return CorrelationOptions(given.get("encoding", "hypercomplex"), strand=given["strand"])
    one_of("mode", given.setdefault("mode", "local"), PLAIN_MODES)
    given.setdefault("scoring", "blastn")
    return AlignmentOptions(**given)
