"""The scan's rows whose targets are relative to the last release."""

import compileall
import os
import shutil
import tempfile
from pathlib import Path

from bench import common
from bench.common import GPUHYPER, MBP, heading, line, paragraph, seconds, verdict
from bench.scan_inputs import Inputs, Query
from bench.scan_versions import RELEASE, Times, Version, in_turns
from bench.scan_worker import CALL_LETTERS


def warm_ups(inputs: Inputs, query: Query) -> list[list[str]]:
    """Small one-thread commands: the query's, and one with enough hits to load the formatter."""
    genome = inputs.genome(5 * MBP)  # enough to load the compiled reader
    return [each.arguments(genome, os.devnull) for each in {query, inputs.query("jaspar")}]


def _against_release(what: str, ours: float, released: float, target: float, unit: str) -> None:
    figure = released * (1000 if unit == "ms" else 1)
    line(f"{RELEASE}: {what}", f"{figure:.3f} {unit}", "the same output bytes")
    verdict(f"{RELEASE}'s time over ours", released / ours, target)


def _warm_command(inputs: Inputs, query: Query, letters: int) -> tuple[Times, Times | None]:
    output = inputs.scratch / "sites.tsv"
    warm_up = warm_ups(inputs, query)
    arguments = query.arguments(inputs.genome(letters), output)

    def measure(version: Version) -> Times:
        return version.measure(
            "command", warm_up=warm_up, arguments=arguments, is_released=version.is_released
        )

    return in_turns(inputs, measure, output)


def stages(inputs: Inputs) -> None:
    heading("scan stages: JASPAR on 100 Mbp to a TSV file, p = 1e-4, one thread, warm")
    ours, released = _warm_command(inputs, inputs.query("jaspar"), 100 * MBP)
    if not {"finding", "formatting"} <= set(ours):
        raise RuntimeError("the scan no longer calls a function of STAGES in bench/internals.py")
    rest = ours["seconds"] - ours["finding"] - ours["formatting"]
    seconds("the whole job", ours["seconds"])
    seconds("  finding", ours["finding"], "inside the back end's finder")
    seconds("  formatting", ours["formatting"], "describing the hits, and making their text")
    seconds("  the rest", rest, "preparing, reading, encoding, cutting, and writing the file")
    verdict("formatting over finding", ours["formatting"] / ours["finding"], 1 / 3, at_most=True)
    if released:
        seconds(f"{RELEASE}: the whole job", released["seconds"])
        seconds(f"{RELEASE}: formatting", released["formatting"])
        _against_release("finding", ours["finding"], released["finding"], 1.5, "s")
        paragraph('"A third faster" is read strictly, as a third less time.')


def guides(inputs: Inputs) -> None:
    heading("scan guides: 100 guides, 4 mismatches, 25 Mbp to TSV, one thread, warm")
    ours, released = _warm_command(inputs, inputs.query("guides"), 25 * MBP)
    seconds("the whole job", ours["seconds"])
    if released:
        _against_release("the whole job", ours["seconds"], released["seconds"], 3, "s")


def calls(inputs: Inputs) -> None:
    heading(f"scan calls: a prepared Scanner on {CALL_LETTERS} letters, one thread")
    output, count = inputs.scratch / "sites.json", max(round(1000 * inputs.scale), 20)
    for motifs, what in (("jaspar", "JASPAR, per call"), ("ctcf", "one motif, per call")):
        options = {"motifs": str(inputs.query(motifs).path), "count": count, "output": str(output)}
        ours, released = in_turns(inputs, lambda v, o=options: v.measure("calls", **o), output)
        line(what, f"{1000 * ours['seconds']:.3f} ms")
        if released:
            _against_release(what, ours["seconds"], released["seconds"], 4, "ms")


def first_run(inputs: Inputs) -> None:
    heading("scan first-run: JASPAR on E. coli to TSV, whole process, two threads, empty cache")
    output = inputs.scratch / "sites.tsv"
    command = [*GPUHYPER, *inputs.query("jaspar").arguments(inputs.ecoli(), output, threads=2)]

    def measure(version: Version) -> Times:
        # Kernels are also looked for beside the source and in the user's cache, so an empty
        # NUMBA_CACHE_DIR is not enough: this runs a copy that has bytecode and nothing else.
        with tempfile.TemporaryDirectory(dir=inputs.scratch) as folder:
            package, caches = Path(folder, "gpuhyper"), shutil.ignore_patterns("__pycache__")
            shutil.copytree(version.tree / "gpuhyper", package, ignore=caches)
            compileall.compile_dir(package, quiet=1)
            empty = dict.fromkeys(("NUMBA_CACHE_DIR", "XDG_CACHE_HOME"), f"{folder}/cache")
            run = common.run_process(command, **Version(Path(folder)).environment, **empty)
        return {"seconds": run.seconds}

    ours, released = in_turns(inputs, measure, output, rounds=2 if inputs.scale >= 1 else 1)
    seconds("the first run", ours["seconds"])
    if released:
        _against_release("the first run", ours["seconds"], released["seconds"], 2, "s")
