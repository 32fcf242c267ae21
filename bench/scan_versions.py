"""Running this checkout and the last release in turns, each in processes of its own."""

import hashlib
import json
import os
import subprocess
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

from bench.common import MissingError, need_tool
from bench.scan_answers import WrongAnswerError
from bench.scan_inputs import Inputs

RELEASE = "671d7c1"
ROOT = Path(__file__).absolute().parents[1]

Times = dict[str, float]


class Version(NamedTuple):
    tree: Path  # the folder that holds the package
    is_released: bool = False

    @property
    def environment(self) -> dict[str, str]:
        """The package comes from the tree, whatever the working folder, and `bench` from here."""
        return {"PYTHONPATH": f"{self.tree}{os.pathsep}{ROOT}", "PYTHONSAFEPATH": "1"}

    def measure(self, task: str, prefix: Sequence[object] = (), **options: Any) -> Times:
        """Run a task of `scan_worker`, under the command `prefix` if there is one."""
        request = json.dumps({"task": task, "tree": str(self.tree), **options})
        command = [*map(str, prefix), sys.executable, "-m", "bench.scan_worker", request]
        environment = os.environ | self.environment
        done = subprocess.run(command, env=environment, capture_output=True, text=True)
        results = [line for line in done.stdout.splitlines() if line.startswith("{")]
        if not results:
            raise RuntimeError(done.stderr)
        return json.loads(results[0])


OURS = Version(ROOT)


def _extract_release(folder: Path) -> None:
    command = [need_tool("git"), "-C", ROOT, "archive", RELEASE, "gpuhyper", "kernels"]
    archive = subprocess.run(command, capture_output=True)
    if archive.returncode:
        raise MissingError(f"git cannot give it: {' '.join(archive.stderr.decode().split())}")
    folder.mkdir(exist_ok=True)
    subprocess.run([need_tool("tar"), "-x", "-C", folder], input=archive.stdout, check=True)


def versions(inputs: Inputs) -> list[Version]:
    """This checkout, and then the release if git can give it."""
    try:
        return [OURS, Version(inputs.kept(f"release-{RELEASE}", _extract_release), True)]
    except MissingError as error:
        print(f"  {RELEASE} is skipped: {error}")
        return [OURS]


def digest_and_delete(path: Path) -> str:
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha1").hexdigest()
    path.unlink()
    return digest


def in_turns(
    inputs: Inputs, measure: Callable[[Version], Times], output: Path, rounds: int = 3
) -> tuple[Times, Times | None]:
    """Our median times and the release's. Every run must write the same bytes to `output`."""
    runs: dict[Version, list[Times]] = {version: [] for version in versions(inputs)}
    digests = set()
    for _ in range(rounds):
        for version, times in runs.items():
            times.append(measure(version))
            digests.add(digest_and_delete(output))
    if len(digests) > 1:
        raise WrongAnswerError(f"the output differs from {RELEASE}'s, or from run to run")
    ours, *released = (
        {name: median(run[name] for run in times) for name in times[0]} for times in runs.values()
    )
    return ours, released[0] if released else None
