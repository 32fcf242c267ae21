"""These estimates of an alignment's time decide which back end gets it."""

from gpuhyper.core.alphabet import Codes, on_strand
from gpuhyper.execution.choice import Workload
from gpuhyper.model.alignment_pair import AlignmentRules
from gpuhyper.operations.align.many import SHORT_CELLS
from gpuhyper.operations.align.scores import BAND_FROM_CELLS, FEW_TARGETS
from gpuhyper.operations.align.similar import may_have_a_band
from gpuhyper.operations.align.strips import likely_width

_SAMPLED_FROM_CELLS = 1 << 33
_WAVE_SECONDS = 2e-5 / 256  # for each letter: a wave of tiles must wait for the one before


def alignment_workload(rules: AlignmentRules, rows: float, cells: float) -> Workload:
    """Estimate the time for the scores of matrices with this many rows and cells in all."""
    if rules.mode == "dialign":
        return Workload("dialign", rows * 1e-3 + cells * 4e-7, cells * 2e-10)
    if rules.has_many_pieces:
        return Workload("repeats", rows * 1e-4 + cells * 3e-8, cells * 3e-9)
    return Workload("align", rows * 1e-4 + cells * 3e-8, cells * 1e-10)


def _band_share(x: Codes, y: Codes, strands: str) -> float:
    """Guess how much of a matrix's time its band would take."""
    width = min(likely_width(x, on_strand(y, strand)) for strand in strands)
    return min(2 * width / min(len(x), len(y)), 1)


def pairs_workload(
    rules: AlignmentRules, rows: float, cells: float, pairs: int, x: Codes, y: Codes, strands: str
) -> Workload:
    """Estimate the time for so many pairs, of which x and y are the largest."""
    workload, n, m = alignment_workload(rules, rows, cells), len(x), len(y)
    if rules.has_many_pieces:
        return workload._replace(
            most_threads=max(pairs, 1), host_seconds=2e-4 * pairs, transfer_seconds=1e-3 * pairs
        )
    is_batched = rules.score_only and pairs >= FEW_TARGETS
    is_long = n * m >= BAND_FROM_CELLS if is_batched else n * m > SHORT_CELLS
    is_sampled = is_long and cells >= _SAMPLED_FROM_CELLS and may_have_a_band(n, m)
    share = _band_share(x, y, strands) if is_sampled else 1
    if is_batched:
        return workload._replace(
            cpu_seconds=workload.cpu_seconds * share, host_seconds=2e-7 * pairs
        )
    if n * m <= SHORT_CELLS:
        return Workload("pairs", workload.reference_seconds, cells * 4e-10, 3e-6 * pairs)
    if rules.mode != "global" and n > 100 * m:  # in windows
        return workload
    seconds = 2 * workload.cpu_seconds * share
    chain = (
        cells / (n * m) * (n + m) * _WAVE_SECONDS * (2 if share == 1 else 8)
    )  # with the traceback
    return Workload("long", workload.reference_seconds, seconds, chain_seconds=chain)
