"""Estimate an alignment's time on each back end, by its routes there, so that `auto` can choose."""

from collections.abc import Iterable

from gpuhyper.aligning import sizing
from gpuhyper.aligning.routes import JobShape, Route, routes_for
from gpuhyper.aligning.similar import close_pair
from gpuhyper.aligning.strips import WIDEST_GUESS, likely_width
from gpuhyper.backends.alignment_matrix import largest_magnitude
from gpuhyper.backends.protocol.align import GPU_TILE_SIDE
from gpuhyper.core.alphabet import Codes, on_strand
from gpuhyper.core.progress import counting
from gpuhyper.execution.backend import Backend
from gpuhyper.execution.choice import Workload
from gpuhyper.model.alignment_batch import AlignmentRules

_SAMPLED_FROM_CELLS = 1 << 34  # the cpu is done with fewer before a GPU has started
_TRIED_LETTERS = 1 << 15
_CANDIDATES = Backend("cpu"), Backend("cuda", devices=(0,), may_fall_back=True)

# Seconds for a cell: of the cpu at its best, and in the operation's probe.
_CELL_SECONDS = {
    "align": (sizing.LANE_CELL_SECONDS, 3.2e-11),
    "pairs": (sizing.TRACED_CELL_SECONDS, 1.2e-10),
    "repeats": (2.5e-9, 4.6e-9),
    "dialign": (6e-11, 1e-10),
}
_PACKED_RANGE = 15_000  # of scores, within which most GPUs put two pairs in a register
_WINDOW_QUERIES = 100  # a window is at most about so many times as long as its query


def _of_cells(operation: str, cpu_cells: float, gpu_cells: float, reference: float = 0) -> Workload:
    at_best, in_probe = _CELL_SECONDS[operation]
    return Workload(operation, reference, cpu_cells * at_best, gpu_cells * in_probe)


def alignment_workload(rules: AlignmentRules, rows: float, cells: float) -> Workload:
    """Estimate the time for the scores of matrices with this many rows and cells in all."""
    if rules.mode == "dialign":
        workload = _of_cells("dialign", cells, cells, rows * 1e-3 + cells * 4e-7)
        return workload._replace(chain_seconds=rows * 2e-6)
    reference = rows * 1e-4 + cells * 3e-8
    if rules.has_many_pieces:  # a GPU takes as long for a short row as for one that fills a block
        return _of_cells("repeats", cells, max(cells, rows * 1024), reference)
    return _of_cells("align", cells, cells * sizing.gpu_padding(cells / max(rows, 1)), reference)


def _band_share(x: Codes, y: Codes, strands: str) -> float:
    """Guess how much of a matrix's time its band would take, which is all if the band fails."""
    share = min(likely_width(x, on_strand(y, strand)) for strand in strands) / min(len(x), len(y))
    return share if share < WIDEST_GUESS else 1


def _front_seconds(rules: AlignmentRules, x: Codes, y: Codes, strands: str) -> float | None:
    """Return the time for a pair's fronts on each strand, from a trial on its first letters."""
    ys = [on_strand(y, strand)[:_TRIED_LETTERS] for strand in strands]
    with counting(lambda _: None):
        found = close_pair(_CANDIDATES[0], rules, x[:_TRIED_LETTERS], ys)
    points = found and found.points / len(strands) * max(len(x) / _TRIED_LETTERS, 1) ** 2
    if not points or points > sizing.most_points(len(x), len(y)):
        return None
    return points * sizing.POINT_CELLS * sizing.TRACED_CELL_SECONDS


def _one_pair(rules: AlignmentRules, x: Codes, y: Codes, strands: str, shape: JobShape) -> Workload:
    """Estimate the time for a pair on one strand, without the reference's."""
    n, m, cells = len(x), len(y), len(x) * len(y)
    on_cpu, on_gpu = (
        [route for route, is_suited in routes_for(rules, backend, n, m, shape) if is_suited]
        for backend in _CANDIDATES
    )
    if Route.FRONTS in on_cpu[:2] and (seconds := _front_seconds(rules, x, y, strands)):
        return Workload("pairs", 0, 0, 0, seconds)  # `auto` leaves these to the host
    for routes in (on_cpu, on_gpu):
        routes[:] = [route for route in routes if route is not Route.FRONTS]
    share = _band_share(x, y, strands) if on_cpu[0] is Route.BAND else 1
    if shape is JobShape.GRID and share < 1:  # `auto` leaves the bands to the host
        return Workload("align", 0, 0, 0, cells * share * sizing.LANE_CELL_SECONDS)
    padded = (n + min(m, GPU_TILE_SIDE) / 16) * m * sizing.gpu_padding(m)
    is_cut = on_gpu[0] is Route.WINDOWS
    if is_cut or Route.LANES in on_gpu:
        is_packed = largest_magnitude(rules.scores, n, m, rules.mode) < _PACKED_RANGE
        rows = min(n, _WINDOW_QUERIES * m) if is_cut else n
        calls = cells / sizing.GPU.task_cells if shape is JobShape.GRID else 1
        end_cells = 2 * rows * m * (is_cut and rules.mode == "overlap")
        return _of_cells("align", cells, padded * (1 if is_packed else 2))._replace(
            host_seconds=end_cells * sizing.LONG_CELL_SECONDS,
            chain_seconds=calls * sizing.chain_seconds(rows, m),
        )
    is_short = on_cpu[0] in (Route.TOGETHER, Route.SMALL)
    pace = sizing.TRACED_CELL_SECONDS if is_short else 2 * sizing.LONG_CELL_SECONDS
    cpu_seconds = cells * share * pace / (2 if rules.score_only else 1)
    if on_gpu[0] is Route.TOGETHER:
        traced = 0 if rules.score_only else min(padded, (n + m / 2) * GPU_TILE_SIDE)
        crowding = 1 + (n + m) / 40_000  # the edges of fewer long pairs fit a GPU at once
        workload = _of_cells("pairs", 0, (0.27 * padded + 0.73 * traced) * crowding)
        return workload._replace(cpu_seconds=cpu_seconds, transfer_seconds=(n + m) * 4e-10)
    # The probe of one long pair waits for its waves, so that of batches tells a GPU's pace better.
    workload = _of_cells("align", 0, 3 * cells * min(2 * share, 1))
    chain = sizing.chain_seconds(n, m, not rules.score_only)
    overlaps = 1 if share == 1 else 3  # of a band's strips
    return workload._replace(cpu_seconds=cpu_seconds, chain_seconds=chain * overlaps)


def pairs_workload(
    rules: AlignmentRules,
    rows: float,
    cells: float,
    pairs: int,
    samples: Iterable[tuple[Codes, Codes]],
    strands: str,
    shape: JobShape = JobShape.LIST,
) -> Workload:
    """Estimate the time for so many pairs, from samples drawn in proportion to their cells."""
    whole = alignment_workload(rules, rows, cells)
    if rules.has_many_pieces:
        return whole._replace(
            most_threads=max(pairs, 1), host_seconds=2e-5 * pairs, transfer_seconds=1e-3 * pairs
        )
    if cells < _SAMPLED_FROM_CELLS:
        return whole
    shape = JobShape.ALONE if pairs == 1 else shape
    parts = [(_one_pair(rules, x, y, strands, shape), len(x) * len(y)) for x, y in samples]

    def total(field: str) -> float:
        return sum(getattr(part, field) / size for part, size in parts) * cells / len(parts)

    return Workload(
        max(parts, key=lambda part: part[0].probe_seconds / part[1])[0].operation,
        whole.reference_seconds,
        total("cpu_seconds"),
        total("probe_seconds"),
        total("host_seconds") + pairs * (2e-7 if shape is JobShape.GRID else 1e-6),
        total("transfer_seconds"),
        total("chain_seconds"),
    )
