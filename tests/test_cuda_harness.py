"""The second check of the kernels is only as good as the harness: show that it can fail."""

import ast
import inspect
import os
import re
import subprocess
import sys

import numpy as np
import pytest

import gpuhyper as gh
from gpuhyper.backends.cuda import runtime, sources
from gpuhyper.backends.cuda.launches import LaunchError
from gpuhyper.verify.compare import Case, difference
from tests.conftest import ROOT
from tests.harness import fake_cupy
from tests.harness.compiler import SANITISED, sanitiser_environment
from tests.helpers import random_letters

CASE = Case("scan", (["ACG", "TATAW"], random_letters(30_000)), {})


def damage(monkeypatch, right, wrong):
    """Change the real kernels' source on its way to the compiler."""
    build = fake_cupy.compiled
    assert any(right in sources.source(file) for file in sources.files())
    monkeypatch.setattr(
        fake_cupy, "compiled", lambda code, options: build(code.replace(right, wrong), options)
    )


def test_the_undamaged_kernels_pass(harness):
    assert difference(CASE, backend="cuda") is None


@pytest.mark.parametrize(
    ("right", "wrong", "words"),
    [
        ("+ at];\n    __syncthreads();", "+ at];", ""),
        ("step);\n            __syncwarp();", "step);", ""),
        ("ordered_sums[row] =", "ordered_sums[row + 1] =", "out-of-bounds write"),
        (
            "place_buckets(u32* buckets, i32 count)",
            "place_buckets(u32* buckets, f32 count)",
            "types",
        ),
        ("    drain(queued);", "    if (lane_id()) drain(queued);", "only some lanes"),
        (
            "+ at];\n    __syncthreads();",
            "+ at]; if (warp_id()) __syncthreads();",
            "only some threads",
        ),
    ],
    ids=["no barrier", "no warp barrier", "write", "argument", "divergent warp", "divergent block"],
)
def test_damage_is_caught(harness, monkeypatch, right, wrong, words):
    damage(monkeypatch, right, wrong)
    fault = difference(CASE, backend="cuda")
    assert fault is not None and words in fault and "error:" not in fault  # it did compile


def test_a_download_without_waiting_is_caught(harness, monkeypatch):
    monkeypatch.setattr(fake_cupy.Stream, "synchronize", lambda self: None)
    queue = runtime.current()
    assert queue.download(queue.upload(np.arange(3)))[0].tolist() != [0, 1, 2]


def test_launches_are_checked(harness):
    queue, kernel = runtime.current(), "scan_order.place_buckets"
    buckets = queue.zeros(4, np.uint32)
    for grid, arguments in [
        ([1], [buckets, 4.0]),
        ([1], [buckets, 2**31]),
        ([1], [buckets]),
        ([1], [queue.zeros(4, np.int64), 4]),
        ([1], [np.zeros(4, np.uint32), 4]),
        ([1], [runtime.current(1).zeros(4, np.uint32), 4]),
        ([1, 65_536], [buckets, 4]),
    ]:
        with pytest.raises(LaunchError):
            queue.launch(kernel, grid, *arguments)
    with pytest.raises(LaunchError, match="variant"):
        queue.launch(kernel, [1], buckets, 4, SIZE=3)
    with pytest.raises(LaunchError, match="strides"):
        buckets[::2]
    queue.launch(kernel, [0], buckets, 4)
    assert harness.launches == []


def sanitised(*selection):
    command = [
        sys.executable,
        "-m",
        "pytest",
        "-qsx",
        "-p",
        "no:cacheprovider",
        __file__,
        *selection,
    ]
    environment = sanitiser_environment()
    if not os.path.isabs(environment["LD_PRELOAD"].split()[0]):
        pytest.skip("this g++ has no AddressSanitizer")
    return subprocess.run(command, env=environment, cwd=ROOT, capture_output=True, text=True)


@pytest.mark.slow
def test_under_address_sanitiser(harness):
    done = sanitised("-k", "inside_the_sanitiser_all")
    assert done.returncode == 0 and "1 passed" in done.stdout, done.stdout + done.stderr


@pytest.mark.slow
def test_address_sanitiser_catches_a_read(harness):
    assert "heap-buffer-overflow" in sanitised("-k", "inside_the_sanitiser_a_read").stderr


if SANITISED:

    def test_inside_the_sanitiser_all_operations(harness, cli):
        harness.capabilities.pop()
        assert cli("verify", "--backend", "cuda", "--cases", "4").status == 0

    def test_inside_the_sanitiser_a_read_is_fatal(harness, monkeypatch):
        damage(monkeypatch, "other < bucket_ends[bucket];", "other <= bucket_ends[bucket];")
        assert len(gh.scan("ACG", random_letters(30_000), backend="cuda")) > 0


STAND_INS = [
    "empty",
    "ascontiguousarray",
    "ndarray.get",
    "cuda.get_current_stream",
    "RawModule",
    "RawModule.get_function",
    "RawKernel.__call__",
    "cuda.Device",
    "cuda.Stream",
    "cuda.Stream.synchronize",
    "cuda.alloc_pinned_memory",
    "cuda.cufft.Plan1d",
    "cuda.cufft.Plan1d.fft",
    *(f"cuda.runtime.{name}" for name in vars(fake_cupy.runtime) if not name.startswith("_")),
    *(f"cuda.cufft.{name}" for name in vars(fake_cupy.cufft) if name.startswith("CUFFT")),
]


def resolved(module, path):
    for name in path.split("."):
        module = getattr(module, name)
    return module


def parameters(function):
    """Names, and whether each is required. Compiled classes have them only in their docstring."""
    try:
        found = inspect.signature(function).parameters.values()
        named = [p for p in found if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)]
        pairs = [(parameter.name, parameter.default is parameter.empty) for parameter in named]
    except ValueError:
        pairs = []
    if not pairs and (written := re.match(r"\s*[\w.]+\((.*)\)", function.__doc__ or "")):
        words = [word.strip() for word in written[1].split(",")]
        names = [re.split(r"[:=]", word)[0].split()[-1] for word in words if word.strip("*")]
        required = ["=" not in word for word in words if word.strip("*")]
        pairs = [pair for pair in zip(names, required, strict=True) if pair[0][0] != "*"]
    return [pair for pair in pairs if pair[0] != "self"]


@pytest.mark.parametrize("path", STAND_INS)
def test_stand_ins_have_the_signatures_of_the_installed_cupy(path):
    try:
        import cupy

        _ = cupy.cuda.cufft
    except ImportError as error:
        pytest.skip(f"CuPy cannot be imported; the extra [kernels] has it ({error})")
    ours, theirs = resolved(fake_cupy, path), resolved(cupy, path)
    if not callable(ours):
        assert ours == theirs
        return
    ours, theirs = parameters(ours), parameters(theirs)
    assert [name for name, _ in ours] == [name for name, _ in theirs[: len(ours)]]
    assert not any(is_required for _, is_required in theirs[len(ours) :])


def test_only_the_runtime_touches_cupy():
    users = set()
    for path in (ROOT / "gpuhyper").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if "cupy" in (getattr(node, "id", None), getattr(node, "name", None)):
                users.add(path.name)
    assert users == {"runtime.py"}
