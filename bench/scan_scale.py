"""How the scan grows: with threads, with the size of a genome, and with the number of records."""

import os
from pathlib import Path

import gpuhyper as gh
from bench import common
from bench.common import GPUHYPER, MBP, best_of, run_process, seconds, verdict


def _threads(motifs: Path, folder: Path) -> None:
    common.heading("scan: JASPAR on 100 Mbp from a file, streamed as arrays")
    genome = common.write_genome(folder / "genome.fa", [100 * MBP])
    times, counts = [], []
    for threads in (1, 2):
        scanner = gh.Scanner(motifs, backend="cpu", threads=threads)
        elapsed, count = best_of(lambda s=scanner: sum(map(len, s.stream(genome))), 2)
        seconds(f"{threads} thread(s)", elapsed, f"{count:,} hits")
        times.append(elapsed)
        counts.append(count)
    common.require_equal("threads", *counts)
    verdict("two threads against one", times[0] / times[1], 1.7)


def _whole_run(motifs: object, sequences: Path, what: str) -> float:
    run = run_process([*GPUHYPER, "scan", motifs, sequences, "--backend", "cpu", "-o", os.devnull])
    seconds(what, run.seconds, f"{run.megabytes:.0f} MB")
    sequences.unlink()
    return run.megabytes


def _memory(motifs: Path, folder: Path) -> None:
    common.heading("scan: JASPAR, whole process, TSV formatted and discarded")
    genome = folder / "genome.fa"
    small = _whole_run(motifs, common.write_genome(genome, [25 * MBP] + [5 * MBP] * 5), "50 Mbp")
    large = _whole_run(motifs, common.write_genome(genome, [250 * MBP] + [50 * MBP] * 5), "500 Mbp")
    verdict("peak memory on 500 Mbp", large, 1000, "MB", at_most=True)
    common.line("against 50 Mbp", f"{large / small:.2f} x", "target: no more")
    letters = common.random_letters(100 * MBP, seed=1)
    with genome.open("w") as file:
        file.writelines(f">peak{n}\n{letters[100 * n : 100 * n + 100]}\n" for n in range(MBP))
    _whole_run(motifs, genome, "a million peaks of 100 letters")


def run(folder: Path) -> None:
    motifs = common.jaspar_file(folder)
    _threads(motifs, folder)
    _memory(motifs, folder)


def run_human_sized(folder: Path) -> None:
    common.heading("scan: JASPAR on 3 Gbp, whole process, TSV formatted and discarded")
    genome = common.write_genome(folder / "genome.fa", [250 * MBP] * 2 + [125 * MBP] * 20)
    peak = _whole_run(common.jaspar_file(folder), genome, "3 Gbp")
    verdict("peak memory", peak, 1000, "MB", at_most=True)
