"""``python -m bench [NAME...]`` runs the named benchmarks, or all of them."""

import importlib
import logging
import platform
import sys
import tempfile
from pathlib import Path

from bench.common import MissingError
from gpuhyper.execution.choice import usable_cores
from gpuhyper.jit.isa import ISA

BENCHMARKS = {
    "scan": "scan:run",
    "scan-scale": "scan_scale:run",
    "files": "files:run",
    "correlate": "correlate:run",
    "align": "align:run",
    "dots": "dots:run",
    "gpu": "gpu:run",
    "kernels": "kernel_report:run",
    "human": "scan_scale:run_human_sized",
}


def main(names: list[str]) -> int:
    if unknown := set(names) - set(BENCHMARKS):
        print(f"no benchmark {min(unknown)!r}; choose from {', '.join(BENCHMARKS)}")
        return 2
    logging.getLogger("gpuhyper").setLevel(logging.ERROR)
    print(f"# {platform.machine()}, {ISA.name}, {usable_cores()} cores")
    for name in names or BENCHMARKS:
        module, function = BENCHMARKS[name].split(":")
        try:
            with tempfile.TemporaryDirectory() as folder:
                getattr(importlib.import_module(f"bench.{module}"), function)(Path(folder))
        except (MissingError, ModuleNotFoundError) as error:
            print(f"\n## {name}: skipped: {error}")
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
