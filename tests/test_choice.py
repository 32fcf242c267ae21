"""Choosing a back end, and the commands that check them."""

import sys

import pytest

import gpuhyper as gh
from gpuhyper.backends.cpu.finder import CpuFinder
from gpuhyper.backends.cuda import runtime
from gpuhyper.verify import self_test
from tests.helpers import assert_same, random_letters, random_motifs, small_chunks
from tests.test_cuda_harness import damage

WRONG_THRESHOLD = "sum >= thresholds[matrix]", "sum > thresholds[matrix]"


@pytest.fixture
def every_job_is_large(monkeypatch):
    monkeypatch.setattr("gpuhyper.execution.choice._GPU_START_SECONDS", 0)


@pytest.fixture
def no_cupy(monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    runtime.reset()
    yield
    runtime.reset()


@pytest.fixture
def cpu_loses_a_hit(monkeypatch):
    find = CpuFinder.find

    def losing(self, *arguments):
        windows = find(self, *arguments)
        return type(windows)(*(column[1:] for column in windows))

    monkeypatch.setattr(CpuFinder, "find", losing)


def test_auto_leaves_a_small_job_off_the_gpu(harness):
    assert gh.scan("AC", "AC").backend != "cuda"
    assert harness.launches == []


def test_auto_tests_a_gpu_once_and_remembers(harness, every_job_is_large):
    assert gh.scan("AC", "AC", device=1).backend == "cuda"
    with_self_test, harness.launches = harness.launches, []
    self_test._outcomes.clear()  # as in a new process
    assert gh.scan("AC", "AC", device=1).backend == "cuda"
    assert {device for device, _ in with_self_test} == {1}
    assert len(harness.launches) == 4 < len(with_self_test)


def test_auto_falls_back_from_a_wrong_gpu_and_says_so_once(
    harness, every_job_is_large, monkeypatch, caplog
):
    damage(monkeypatch, *WRONG_THRESHOLD)
    assert [gh.scan("AC", "AC").backend for _ in range(2)] == ["cpu", "cpu"]
    assert sum("failed its self-test" in text for text in caplog.messages) == 1


@pytest.fixture
def driver(monkeypatch, tmp_path):
    """Gives a path, which stands for a driver once it exists."""
    monkeypatch.setattr("gpuhyper.execution.driver.DRIVER_FILES", [tmp_path / "nvidiactl"])
    return tmp_path / "nvidiactl"


def test_without_a_driver_auto_says_nothing_of_cupy(no_cupy, every_job_is_large, driver, cli):
    done = cli("scan", "AC", "AC")
    assert "on the cpu back end" in done.err and "CuPy" not in done.err
    assert "CuPy is not installed" in cli("scan", "AC", "AC", "--device", 0).err
    assert cli("scan", "AC", "AC", "--backend", "cuda").is_error(1, "CuPy is not installed")


def test_nor_of_a_cupy_that_finds_no_driver(harness, every_job_is_large, driver, cli, monkeypatch):
    def fail():
        raise RuntimeError("cudaErrorInsufficientDriver")

    monkeypatch.setattr("tests.harness.fake_cupy.runtime.getDeviceCount", fail)
    assert "using the cpu" not in cli("scan", "AC", "AC").err
    assert "no NVIDIA driver" in cli("info").out
    driver.touch()
    assert "using the cpu back end: CUDA failed: no NVIDIA" in cli("scan", "AC", "AC").err


def test_only_auto_falls_back(no_cupy, every_job_is_large, driver, cli):
    driver.touch()
    assert "using the cpu back end: CuPy is not installed" in cli("scan", "AC", "AC").err
    assert cli("scan", "AC", "AC", "--backend", "cuda").is_error(1, "[cuda12] or [cuda13]")


@pytest.mark.parametrize(("device", "words"), [(2, "no GPU 2"), (1, "older than")])
def test_an_unusable_device(harness, cli, device, words):
    harness.capabilities[1] = 6, 1
    assert cli("scan", "AC", "AC", "--backend", "cuda", "--device", device).is_error(1, words)


def test_a_lack_of_device_memory_means_smaller_chunks(harness):
    motifs, sequence = random_motifs([8, 9]), random_letters(20_000)
    harness.memory = 1_500_000
    hits = gh.scan(motifs, sequence, pvalue=1e-2, backend="cuda")
    assert_same(hits, gh.scan(motifs, sequence, pvalue=1e-2, backend="reference"))
    assert sum(kernel == "find_hits" for _, kernel in harness.launches) > 4
    harness.memory = 1000
    with pytest.raises(gh.BackendError, match="memory"):
        gh.scan(motifs, sequence, pvalue=1e-2, backend="cuda")


@pytest.mark.parametrize("device", ["all", "0,1", [1, 0]])
def test_chunks_are_dealt_out_to_every_gpu(harness, monkeypatch, device):
    sequence = [random_letters(9000)]  # a lone short string would be one chunk
    expected = gh.scan("ACGT", sequence, backend="reference")
    small_chunks(monkeypatch, 500)
    assert_same(gh.scan("ACGT", sequence, backend="cuda", device=device), expected)
    assert {device for device, _ in harness.launches} == {0, 1}


@pytest.mark.parametrize("method", ["align", "correlate"])
def test_a_search_is_dealt_out_to_every_gpu(harness, cli, monkeypatch, tmp_path, method):
    monkeypatch.setattr(
        "gpuhyper.operations.align.scores._CELLS_PER_TASK", {"cuda": 1, "cpu": 1 << 20}
    )
    monkeypatch.setattr(
        "gpuhyper.operations.align.scores._TARGETS_PER_TASK", {"cuda": 4, "cpu": 32}
    )
    (tmp_path / "db.fa").write_text(
        "".join(f">r{n}\n{random_letters(9 * n, n)}\n" for n in range(30))
    )
    command = "search", random_letters(50), "db.fa", "--method", method
    spread = cli(*command, "--backend", "cuda", "--device", "all")
    assert (spread.out, len(spread.rows)) == (cli(*command, "--backend", "cpu").out, 11)
    scoring = {"score_pairs", "pick_peaks"}
    assert {device for device, kernel in harness.launches if kernel in scoring} == {0, 1}


def test_info_says_why(no_cupy, cli):
    lines = cli("info").out.splitlines()
    assert lines[1].split()[:5] == ["cuda", "unavailable", "CuPy", "is", "not"]
    assert lines[2].split()[:2] == ["cpu", "available"]


def test_info_lists_each_gpu(harness, cli):
    assert "cuda:1     available    CPU harness, compute capability 7.5" in cli("info").out


def test_verify_passes(fast_backend, cli):
    done = cli("verify", "--backend", fast_backend, "--cases", 4)
    assert done.status == 0 and "agrees" in done.out and "DIFFERS" not in done.out


def test_verify_gives_a_small_reproducer(no_cupy, cpu_loses_a_hit, cli, capfd):
    done = cli("verify", "--operation", "scan")
    assert done.is_error(1, "found a difference")
    code = [line.strip() for line in done.out.splitlines() if line.startswith("    ")]
    assert len(code[1]) < 700
    exec("\n".join(code))
    assert [line[:11] for line in capfd.readouterr().out.splitlines() if "Hits" in line] == [
        "Hits: 0 row",
        "Hits: 1 row",
    ]


def test_cross_check_passes(fast_backend, cli):
    done = cli("scan", "ACG", random_letters(900), "--cross-check", "--backend", fast_backend)
    assert done.status == 0 and "cross-check: 2 samples, no difference" in done.err


def test_cross_check_fails_and_leaves_no_output(cpu_loses_a_hit, cli, tmp_path):
    done = cli("scan", "ACG", random_letters(900), "--cross-check", "-o", "out.tsv")
    assert done.is_error(1, "cross-check failed")
    assert not (tmp_path / "out.tsv").exists()
