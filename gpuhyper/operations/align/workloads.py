"""These estimates of an alignment's time decide which back end gets it."""

from collections.abc import Iterable

from gpuhyper.backends.alignment_matrix import go_together_on_a_gpu, largest_magnitude
from gpuhyper.backends.protocol.align import GPU_TILE_SIDE
from gpuhyper.core.alphabet import Codes, on_strand
from gpuhyper.execution.choice import Workload
from gpuhyper.model.alignment_pair import AlignmentRules
from gpuhyper.operations.align import pace
from gpuhyper.operations.align.many import SHORT_CELLS
from gpuhyper.operations.align.scores import BAND_FROM_CELLS, CELLS_PER_TASK
from gpuhyper.operations.align.similar import may_have_a_band
from gpuhyper.operations.align.strips import likely_width

_SAMPLED_FROM_CELLS = 1 << 34  # the cpu is done with fewer before a GPU has started

# Seconds for a cell: of the cpu at its best, and in the operation's probe.
_CELL_SECONDS = {
    "align": (pace.LANE_CELL_SECONDS, 3.2e-11),
    "pairs": (pace.TRACED_CELL_SECONDS, 1.2e-10),
    "repeats": (2.5e-9, 4.6e-9),
    "dialign": (6e-11, 1e-10),
}
_PACKED_RANGE = 15_000  # of scores, within which most GPUs put two pairs in a register


def _of_cells(operation: str, cpu_cells: float, gpu_cells: float) -> Workload:
    at_best, in_probe = _CELL_SECONDS[operation]
    return Workload(operation, 0, cpu_cells * at_best, gpu_cells * in_probe)


def alignment_workload(rules: AlignmentRules, rows: float, cells: float) -> Workload:
    """Estimate the time for the scores of matrices with this many rows and cells in all."""
    if rules.mode == "dialign":
        workload = _of_cells("dialign", cells, cells)._replace(chain_seconds=rows * 2e-6)
        return workload._replace(reference_seconds=rows * 1e-3 + cells * 4e-7)
    if rules.has_many_pieces:  # a GPU takes as long for a short row as for one that fills a block
        workload = _of_cells("repeats", cells, max(cells, rows * 1024))
    else:
        workload = _of_cells("align", cells, cells * _padding(cells / max(rows, 1)))
    return workload._replace(reference_seconds=rows * 1e-4 + cells * 3e-8)


def _padding(columns: float) -> float:
    """Return the columns that a GPU fills, for each of a query's."""
    width = min(max(1 << max(int(columns) - 1, 0).bit_length(), 16), GPU_TILE_SIDE)
    return -(-columns // width) * width / max(columns, 1)


def _band_share(x: Codes, y: Codes, strands: str) -> float:
    """Guess how much of a matrix's time its band would take."""
    if not may_have_a_band(len(x), len(y)):
        return 1
    width = min(likely_width(x, on_strand(y, strand)) for strand in strands)
    share = width / min(len(x), len(y))
    return share if share < 0.25 else 1


def _one_pair(rules: AlignmentRules, x: Codes, y: Codes, strands: str, route: str) -> Workload:
    """Estimate the time for a pair on one strand, without the reference's."""
    n, m = len(x), len(y)
    cells, has_a_band = n * m, n * m >= (BAND_FROM_CELLS if route == "grid" else SHORT_CELLS)
    share = _band_share(x, y, strands) if has_a_band else 1
    padded = (n + min(m, GPU_TILE_SIDE) / 16) * m * _padding(m)
    is_batched = route != "alone" and go_together_on_a_gpu(rules.scores, n, m, rules.mode)
    is_in_windows = rules.mode != "global" and n > 100 * m
    if route == "grid" and share < 1:  # `auto` leaves the bands to the host
        return Workload("align", 0, 0, 0, _of_cells("align", cells * share, 0).cpu_seconds)
    if route == "grid" or (is_in_windows and not is_batched):
        is_packed = largest_magnitude(rules.scores, n, m, rules.mode) < _PACKED_RANGE
        workload = _of_cells("align", cells, padded * (1 if is_packed else 2))
        rows = min(n, 100 * m) if is_in_windows else n
        calls = cells / CELLS_PER_TASK["cuda"] if route == "grid" else 1
        has_ends = is_in_windows and rules.mode == "overlap" and not is_batched
        return workload._replace(
            host_seconds=has_ends * 2 * rows * m * pace.LONG_CELL_SECONDS,
            chain_seconds=calls * pace.chain_seconds(rows, m),
        )
    on_cpu = (
        cells * share * (2 * pace.LONG_CELL_SECONDS if has_a_band else pace.TRACED_CELL_SECONDS)
    )
    on_cpu /= 2 if rules.score_only else 1
    if is_batched:
        traced = 0 if rules.score_only else min(padded, (n + m / 2) * GPU_TILE_SIDE)
        crowding = 1 + (n + m) / 40_000  # the edges of fewer long pairs fit a GPU at once
        workload = _of_cells("pairs", 0, (0.27 * padded + 0.73 * traced) * crowding)
        return workload._replace(cpu_seconds=on_cpu, transfer_seconds=(n + m) * 4e-10)
    # The probe of one long pair waits for its waves, so that of batches tells a GPU's pace better.
    workload = _of_cells("align", 0, 3 * cells * min(2 * share, 1))
    chain = pace.chain_seconds(n, m, not rules.score_only)
    overlaps = 1 if share == 1 else 3  # of a band's strips
    return workload._replace(cpu_seconds=on_cpu, chain_seconds=chain * overlaps)


def pairs_workload(
    rules: AlignmentRules,
    rows: float,
    cells: float,
    pairs: int,
    samples: Iterable[tuple[Codes, Codes]],
    strands: str,
    is_grid: bool = False,
) -> Workload:
    """Estimate the time for so many pairs, from samples drawn in proportion to their cells.

    In a grid, every query is scored against every target in the lanes of one batch.
    """
    whole = alignment_workload(rules, rows, cells)
    if rules.has_many_pieces:
        return whole._replace(
            most_threads=max(pairs, 1), host_seconds=2e-5 * pairs, transfer_seconds=1e-3 * pairs
        )
    if cells < _SAMPLED_FROM_CELLS:
        return whole
    route = "grid" if is_grid else "alone" if pairs == 1 else "batch"
    parts = [(_one_pair(rules, x, y, strands, route), len(x) * len(y)) for x, y in samples]

    def total(field: str) -> float:
        return sum(getattr(part, field) / size for part, size in parts) * cells / len(parts)

    return Workload(
        max(parts, key=lambda part: part[0].probe_seconds / part[1])[0].operation,
        whole.reference_seconds,
        total("cpu_seconds"),
        total("probe_seconds"),
        total("host_seconds") + pairs * (2e-7 if is_grid else 1e-6),
        total("transfer_seconds"),
        total("chain_seconds"),
    )
