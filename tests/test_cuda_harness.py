"""The second check of the kernels is only as good as the harness: show that it can fail."""

import ast
import inspect
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import gpuhyper as gh
from gpuhyper.backends.cuda import runtime, sources
from gpuhyper.backends.cuda import scan as cuda_scan
from gpuhyper.backends.cuda.launches import LaunchError
from gpuhyper.backends.cuda.streams import Queue
from gpuhyper.backends.protocol.scan import StrandMatrices
from gpuhyper.verify.cases import CASES
from gpuhyper.verify.compare import Case, difference
from tests.conftest import ROOT
from tests.harness import fake_cupy
from tests.harness.compiler import FOR_RACES, SANITISED, sanitiser_environment
from tests.helpers import random_letters

CASE = Case("scan", (["ACG", "TATAW"], random_letters(30_000)), {})


def damage(monkeypatch, right, wrong):
    """Change the real kernels' source on its way to the compiler."""
    build = fake_cupy.compiled
    assert any(right in sources.source(file) for file in sources.files())
    monkeypatch.setattr(
        fake_cupy, "compiled", lambda code, *rest: build(code.replace(right, wrong), *rest)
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
    with runtime.lease() as queue:
        assert queue.download(queue.upload(np.arange(3)))[0].tolist() != [0, 1, 2]


SEVERAL_PASSES = Case(
    "align_all",
    ([random_letters(20, n) for n in range(32)], random_letters(600)),
    {"score_only": True},
)
RACES = {
    "a shuffle for a fence": (SEVERAL_PASSES, "        }\n        __syncwarp();", "        }"),
    "++ for an atomic step": (
        CASE,
        "atomicAdd(buckets + (keys[hit] >> BUCKET_SHIFT), 1u)",
        "buckets[keys[hit] >> BUCKET_SHIFT]++",
    ),
    "+= between blocks": (
        CASE,
        "first = atomicAdd(counter, (u64)__popc(voters));",
        "first = *counter, *counter += __popc(voters);",
    ),
    "no barrier between a read and a write": (
        Case("correlate", (random_letters(300), random_letters(600, 1)), {"method": "direct"}),
        "done += THREADS) {\n        __syncthreads();",
        "done += THREADS) {",
    ),
}


@pytest.mark.parametrize("name", RACES)
def test_a_race_is_caught(harness, monkeypatch, name):
    case, right, wrong = RACES[name]
    harness.flags = FOR_RACES
    assert difference(case, backend="cuda") is None
    runtime.reset()
    damage(monkeypatch, right, wrong)
    assert "a race in" in difference(case, backend="cuda")


@pytest.mark.slow
@pytest.mark.parametrize("operation", CASES)
def test_no_kernel_has_a_race(harness, operation):
    harness.flags = FOR_RACES
    for case in CASES[operation][0](np.random.default_rng(0)):
        assert difference(case, backend="cuda") is None


@pytest.mark.parametrize("waits", [True, False])
def test_uploads_that_another_stream_reads_too_early_are_caught(harness, monkeypatch, waits):
    cells = np.where(np.arange(16)[:, None] == np.arange(4), 1, 0)
    matrices = StrandMatrices(cells, np.array([0, 4]), np.array([4]))
    with monkeypatch.context() as patch:
        if not waits:
            patch.setattr(Queue, "wait", lambda self: None)
        finder = cuda_scan.finder(matrices, 8, 1)
    task = np.arange(8, dtype=np.uint8) % 4, np.array([0, 8]), 8, 10
    with runtime.lease(), ThreadPoolExecutor(1) as pool:  # the finder's own stream is taken
        assert (pool.submit(finder.find, *task).result().starts.tolist() == [0, 4]) == waits


def test_launches_are_checked(harness):
    with runtime.lease(1) as other:
        elsewhere = other.zeros(4, np.uint32)
    with runtime.lease() as queue:
        check_launches(harness, queue, elsewhere)


def check_launches(harness, queue, elsewhere):
    kernel = "scan_order.place_buckets"
    buckets = queue.zeros(4, np.uint32)
    for grid, arguments in [
        ([1], [buckets, 4.0]),
        ([1], [buckets, 2**31]),
        ([1], [buckets]),
        ([1], [queue.zeros(4, np.int64), 4]),
        ([1], [np.zeros(4, np.uint32), 4]),
        ([1], [elsewhere, 4]),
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
    "ndarray.copy",
    "get_default_memory_pool",
    "cuda.MemoryPool.free_all_blocks",
    "cuda.MemoryPool.free_bytes",
    "cuda.driver.ctxGetCurrent",
    "cuda.driver.ctxSetCurrent",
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


def test_only_two_modules_touch_cupy():
    users = set()
    for path in (ROOT / "gpuhyper").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if "cupy" in (getattr(node, "id", None), getattr(node, "name", None)):
                users.add(path.name)
    assert users == {"devices.py", "streams.py"}
