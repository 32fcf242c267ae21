"""One measurement in a fresh process, of whichever version of the package is on the path.

Its one argument is JSON: a task's name and its options. It prints the result as JSON.
"""

import json
import logging
import sys
import time
from pathlib import Path
from typing import Any

import gpuhyper as gh
from bench import common, internals

CALL_LETTERS = 200


def command(warm_up: list[list[str]], arguments: list[str], is_released: bool) -> dict[str, float]:
    """The times of a command, and of its stages, once small ones have warmed the process."""
    for words in warm_up:
        common.run_command(words)
    stages = internals.time_stages(is_released)
    return _times(arguments) | stages


def cpu_times(warm_up: list[list[str]], arguments: list[str]) -> dict[str, float]:
    """The same without the stages, whose wrappers would hold the GIL."""
    for words in warm_up:
        common.run_command(words)
    return _times(arguments)


def _times(arguments: list[str]) -> dict[str, float]:
    clocks = {"seconds": time.perf_counter, "cpu": time.process_time, "main": time.thread_time}
    starts = {name: clock() for name, clock in clocks.items()}
    common.run_command(arguments)
    return {name: clock() - starts[name] for name, clock in clocks.items()}


def calls(motifs: str, count: int, output: str) -> dict[str, float]:
    """The mean time of a prepared scanner's call on a new short string. Saves the hits."""
    scanner = gh.Scanner(motifs, backend="cpu", threads=1)
    texts = [common.random_letters(CALL_LETTERS, seed) for seed in range(count)]
    elapsed, results = common.best_of(lambda: [scanner.scan(text) for text in texts], 2)
    columns = [{name: hits[name].tolist() for name in hits.columns} for hits in results]
    Path(output).write_text(json.dumps(columns))
    return {"seconds": elapsed / count}


def dialign(output: str) -> dict[str, float]:
    """The time for 20 against 20 records of 300 letters. Saves the fragments."""
    records = [common.random_letters(300, seed) for seed in range(40)]
    options = {"mode": "dialign", "backend": "cpu", "threads": 1}
    elapsed, table = common.best_of(lambda: gh.align_all(records[:20], records[20:], **options))
    Path(output).write_text(json.dumps({name: table[name].tolist() for name in table.columns}))
    return {"seconds": elapsed}


def _main(task: str, tree: str, **options: Any) -> None:
    if not Path(gh.__file__).is_relative_to(tree):
        raise SystemExit(f"the package came from {gh.__file__}, not from {tree}")
    logging.getLogger("gpuhyper").setLevel(logging.ERROR)
    tasks = {"command": command, "cpu_times": cpu_times, "calls": calls, "dialign": dialign}
    print(json.dumps(tasks[task](**options)), flush=True)


if __name__ == "__main__":
    _main(**json.loads(sys.argv[1]))
