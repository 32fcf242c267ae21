"""``python -m bench [NAME...]`` runs the named benchmarks, or all of them.

Words after ``grid`` choose the cells whose labels have them all, as in ``grid jaspar genome tsv``;
commas join alternatives, as in ``1e-4,1e-5``. Words after ``scan``, ``host``, ``gpu`` or another
grid name its rows. ``gpu --out FOLDER`` is the one command for a first day on a GPU.
GPUHYPER_BENCH names a folder in which the motif jobs keep their inputs (3 GB) for the next run.
"""

import argparse
import importlib
import logging
import platform
import sys
import tempfile
from pathlib import Path

from bench.common import ChoiceError, MissedError, MissingError
from gpuhyper.execution.choice import usable_cores
from gpuhyper.jit.isa import ISA

BENCHMARKS = {
    "grid": "grid:run",
    "scan": "scan:run",
    "matrix": "matrix:run",
    "enrich": "enrich:run",
    "variants": "variants:run",
    "scan-scale": "scan_scale:run",
    "files": "files:run",
    "correlate": "correlate:run",
    "correlate-grid": "correlate_grid:run",
    "align": "align:run",
    "align-grid": "align_grid:run",
    "dots": "dots:run",
    "host": "host:run",
    "choice": "choice:run",
    "gpu": "gpu:run",
    "kernels": "kernel_report:run",
    "human": "scan_scale:run_human_sized",
}
WITH_WORDS = (
    "grid",
    "scan",
    "matrix",
    "enrich",
    "variants",
    "align-grid",
    "correlate-grid",
    "host",
    "choice",
    "gpu",
)


def chosen_benchmarks(arguments: list[str]) -> list[tuple[str, list[str]]]:
    """Each benchmark that is named, with the words that follow it."""
    chosen: list[tuple[str, list[str]]] = []
    for word in arguments or BENCHMARKS:
        if word in BENCHMARKS:
            chosen.append((word, []))
        elif chosen and chosen[-1][0] in WITH_WORDS:
            chosen[-1][1].append(word)
        else:
            raise ChoiceError(f"no benchmark {word!r}; choose from {', '.join(BENCHMARKS)}")
    return chosen


def _run(name: str, words: list[str], options: argparse.Namespace) -> None:
    module, function = BENCHMARKS[name].split(":")
    try:
        with tempfile.TemporaryDirectory() as scratch:
            run = getattr(importlib.import_module(f"bench.{module}"), function)
            if name == "gpu":
                run(options.out or Path(scratch), words, options.scale, options.mock)
            else:
                run(Path(scratch), *((words, options.scale) if name in WITH_WORDS else ()))
    except (MissingError, ModuleNotFoundError) as error:
        if name == "gpu" and options.out:
            raise MissedError(f"gpu cannot run: {error}") from error
        print(f"\n## {name}: skipped: {error}")


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser("python -m bench", description=__doc__)
    parser.add_argument("words", nargs="*", metavar="NAME", help=", ".join(BENCHMARKS))
    parser.add_argument("--scale", type=float, help="shrink the inputs of the jobs, as by 0.01")
    parser.add_argument("--out", type=Path, metavar="FOLDER", help="where `gpu` keeps its report")
    parser.add_argument(
        "--mock",
        action="store_true",
        help="rehearse `gpu` on the tests' mock, at a --scale of 1e-5",
    )
    options = parser.parse_intermixed_args(arguments)
    is_only_gpu = options.out or options.mock  # so no step's name starts another benchmark
    if is_only_gpu and options.words[:1] != ["gpu"]:
        parser.error("--out and --mock are for the benchmark gpu")
    if options.scale is None:
        options.scale = 1e-5 if options.mock else 1
    if not options.scale > 0:
        parser.error("--scale must be above 0")
    logging.getLogger("gpuhyper").setLevel(logging.ERROR)
    print(f"# {platform.machine()}, {ISA.name}, {usable_cores()} cores")
    if options.scale != 1:
        print(f"Inputs are at {options.scale:g} of their stated sizes, so no verdict counts.")
    try:
        chosen = [("gpu", options.words[1:])] if is_only_gpu else chosen_benchmarks(options.words)
        for name, words in chosen:
            _run(name, words, options)
    except (ChoiceError, MissedError) as error:
        print(error, file=sys.stderr)
        return 2 if isinstance(error, ChoiceError) else 1
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
