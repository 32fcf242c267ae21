"""The scan's headline figures, a row at a time, each with its verdict."""

import os
import subprocess
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from bench import common, scan_regions, scan_released, scan_serial
from bench.common import GPUHYPER, MBP, ChoiceError, MissingError, heading, line, seconds, verdict
from bench.grid import inversions
from bench.grid_cells import PVALUES, Cell
from bench.grid_timing import Contest
from bench.scan_answers import Sites, require_rows, require_same, rows_in
from bench.scan_inputs import MATRIX_SETS, Inputs
from bench.scan_peers import Memelite, Seqkit, read_bed
from bench.scan_versions import OURS


def ecoli(inputs: Inputs) -> None:
    heading("scan ecoli: JASPAR on E. coli, from files to hits in memory, p = 1e-4, one thread")
    if not Memelite.is_installed():
        raise MissingError("memelite is not installed")
    contest = Contest(inputs.query("jaspar"), inputs.ecoli(), [Memelite], inputs.scratch)
    timing = contest.run(["arrays"], threads=1, peer_seconds=float("inf"))["arrays"]
    seconds("gpuhyper, preparation included", timing.ours, f"{timing.hits:,} hits")
    seconds("memelite, preparation included", timing.theirs, timing.agreement)
    verdict("against memelite", timing.ratio, 20)


def pvalues(inputs: Inputs) -> None:
    heading("scan pvalues: TSV that is discarded, one thread, warm")
    series = [(motifs, 100 * MBP, PVALUES) for motifs in MATRIX_SETS[:-1]]
    series += [("jaspar", 100 * MBP, PVALUES[1:]), ("jaspar", 10 * MBP, PVALUES[:2])]
    costs: dict[int, dict[Cell, tuple[float, int]]] = {}
    for motifs, letters, chosen in series:
        genome, size = inputs.genome(letters), f"{letters // MBP} Mbp"
        commands = [inputs.query(motifs, pvalue).arguments(genome, os.devnull) for pvalue in chosen]
        times = common.side_by_side([partial(common.run_command, words) for words in commands], 3)
        for pvalue, elapsed in zip(chosen, times, strict=True):
            cell = Cell(motifs, pvalue, size, 1, "tsv")
            costs.setdefault(letters, {})[cell] = elapsed, letters
            seconds(cell.label, elapsed)
    found = [text for same_size in costs.values() for text in inversions(same_size)]
    verdict("less work takes clearly longer in", len(found), 0, "pairs", at_most=True)
    for text in found:
        print(f"    {text}")


def parquet(inputs: Inputs) -> None:
    heading("scan parquet: JASPAR on 100 Mbp to a file, p = 1e-4, one thread, warm")
    query, genome = inputs.query("jaspar"), inputs.genome(100 * MBP)
    paths = [inputs.scratch / "sites.tsv", inputs.scratch / "sites.parquet"]
    works = [partial(common.run_command, query.arguments(genome, path)) for path in paths]
    times, rows = common.side_by_side(works, 3), rows_in(paths[0])
    require_rows(paths[1], rows)
    for what, path, elapsed in zip(("TSV", "Parquet"), paths, times, strict=True):
        seconds(what, elapsed, f"{rows:,} rows, {path.stat().st_size / 1e6:,.0f} MB")
        path.unlink()
    verdict("Parquet over TSV", times[1] / times[0], 1.3, at_most=True)


def processes_in_turns(commands: Sequence[Sequence[object]]) -> list[float]:
    """Each command's median time as a whole process, after a round that warms the caches."""
    environment = os.environ | OURS.environment
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    run = partial(subprocess.run, env=environment, check=True, capture_output=True)
    works = [partial(run, [str(word) for word in command]) for command in commands]
    common.side_by_side(works, 1)
    return common.side_by_side(works, 3)


def one_motif(inputs: Inputs) -> None:
    heading("scan one-motif: CTCF on 1 Gbp, whole process, TSV that is discarded")
    stats = [common.need_tool("seqkit"), "stats", "-j", 2]
    query, genome = inputs.query("ctcf"), inputs.genome(1000 * MBP)
    ours = [[*GPUHYPER, *query.arguments(genome, os.devnull, threads)] for threads in (2, 1)]
    two, one, theirs = processes_in_turns([*ours, [*stats, genome]])
    seconds("gpuhyper, two threads", two)
    seconds("gpuhyper, one thread", one)
    seconds("seqkit stats", theirs, "only reads")
    verdict("two threads over seqkit stats", two / theirs, 2, at_most=True)


def exact(inputs: Inputs) -> None:
    heading("scan exact: a 12-mer on 1 Gbp to BED, whole process, two threads")
    common.need_tool("seqkit")
    query, genome = inputs.query("exact"), inputs.genome(1000 * MBP)
    paths = [inputs.scratch / "ours.bed", inputs.scratch / "theirs.bed"]
    locate = [*Seqkit(query, threads=2).command(genome), "-o", paths[1]]
    ours, theirs = processes_in_turns([[*GPUHYPER, *query.arguments(genome, paths[0], 2)], locate])
    sites = Sites(genome, [motif.id for motif in query.scanner(threads=1).motifs])
    keys = [sites.of_table(read_bed(path.read_bytes())) for path in paths]
    require_same("seqkit", *keys)
    seconds("gpuhyper", ours)
    seconds("seqkit locate --ignore-case", theirs, f"the same {len(keys[0]):,} sites")
    verdict("against seqkit locate", theirs / ours, 3)


def small(inputs: Inputs) -> None:
    heading("scan small: the examples' motifs and promoters, whole process")
    examples = OURS.tree / "examples"
    command = [*GPUHYPER, "scan", examples / "motifs.meme", examples / "promoters.fa"]
    verdict("start to finish", processes_in_turns([command])[0], 1, "s", at_most=True)


ROWS: dict[str, Callable[[Inputs], None]] = {
    "ecoli": ecoli,
    "stages": scan_released.stages,
    "pvalues": pvalues,
    "parquet": parquet,
    "one-motif": one_motif,
    "exact": exact,
    "guides": scan_released.guides,
    "regions": scan_regions.regions,
    "calls": scan_released.calls,
    "first-run": scan_released.first_run,
    "serial": scan_serial.serial,
    "small": small,
}


def run(folder: Path, words: Sequence[str] = (), scale: float = 1) -> None:
    if unknown := set(words) - set(ROWS):
        raise ChoiceError(f"scan has no row {min(unknown)!r}; choose from {', '.join(ROWS)}")
    inputs = Inputs(folder, scale)
    for name in words or ROWS:
        try:
            ROWS[name](inputs)
        except (MissingError, ModuleNotFoundError) as error:
            line(f"skipped: {error}", "")
