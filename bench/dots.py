"""Dot matrices beside EMBOSS dotmatcher, and DIALIGN beside dialign2-2: whole processes."""

import re
import shutil
from pathlib import Path

import gpuhyper as gh
from bench import common
from bench.common import GPUHYPER, MissingError, mutated, run_process, seconds, verdict

ONE_THREAD = ["--backend", "cpu", "--threads", 1]


def _tool(name: str) -> str:
    if path := shutil.which(name):
        return path
    raise MissingError(f"{name} is not installed")


def _pair(folder: Path, length: int) -> list[Path]:
    x = common.random_letters(length, 1)
    paths = [folder / "x.fa", folder / "y.fa"]
    for path, letters in zip(paths, (x, (mutated(x, 2) + x)[:length]), strict=True):
        path.write_text(f">{path.stem}\n{letters}\n")
    return paths


def _dotmatcher(folder: Path) -> None:
    x, y = _pair(folder, 100_000)
    # Under EMBOSS's scores of 5 and -4, 17 matches in 20 letters make 73.
    peer = [_tool("dotmatcher"), x, y, "-windowsize", 20, "-threshold", 73, "-graph", "data"]
    theirs = run_process([*peer, "-goutfile", folder / "dotmatcher", "-auto"])
    options = ["--window", 20, "--stringency", 17, "--strand", "+", "-o", folder / "dots.tsv"]
    ours = run_process([*GPUHYPER, "dotplot", x, y, *options, *ONE_THREAD], 2)
    drawn = re.findall(r"^Line x1 (\S+) y1 (\S+)", (folder / "dotmatcher1.dat").read_text(), re.M)
    settings = {"window": 20, "stringency": 17, "strand": "+", "backend": "cpu", "threads": 1}
    working, dots = common.best_of(lambda: gh.dot_matrix(x, y, **settings).dots, 3)
    our_lags = set((dots.x_position - dots.y_position).tolist())
    their_lags = {round(float(b) - float(a)) for a, b in drawn}
    shared = len(our_lags & their_lags)
    seconds(
        "100 kb x 100 kb, window 20: gpuhyper", ours.seconds, f"dots on {len(our_lags):,} diagonals"
    )
    seconds(
        "dotmatcher", theirs.seconds, f"lines on {len(their_lags):,}, {shared:,} of them the same"
    )
    common.line("whole process against whole process", f"{theirs.seconds / ours.seconds:.2f} x")
    seconds(
        "gpuhyper from files to dots, without its start", working, f"{10 / working:.1f} G cells/s"
    )
    verdict("cells per second against dotmatcher", theirs.seconds / working, 30)


def _dialign(folder: Path) -> None:
    x, y = _pair(folder, 10_000)
    both = folder / "both.fa"
    both.write_text(x.read_text() + y.read_text())
    theirs = run_process([_tool("dialign2-2"), "-n", both], 1)
    ours = run_process([*GPUHYPER, "align", x, y, "--mode", "dialign", *ONE_THREAD], 3)
    seconds("DIALIGN, 10 kb x 10 kb: gpuhyper", ours.seconds)
    seconds("dialign2-2 -n", theirs.seconds, "other weights, so its answer is not compared")
    verdict("against dialign2-2", theirs.seconds / ours.seconds, 5)
    verdict("peak memory", ours.megabytes, 500, "MB", at_most=True)


def run(folder: Path) -> None:
    common.heading("dot matrices and DIALIGN, whole process, one thread")
    _dialign(folder)
    _dotmatcher(folder)
    human = common.sequence_file("hg18_chrM_chr20_1Mb_softmasked.fa")
    process = run_process([*GPUHYPER, "dotplot", human, "--plot", folder / "plot.png", *ONE_THREAD])
    seconds("1 Mbp x 1 Mbp to a picture, both strands", process.seconds)
    verdict("peak memory", process.megabytes, 600, "MB", at_most=True)
