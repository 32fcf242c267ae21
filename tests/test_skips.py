"""With --strict-skips, as in CI, only missing hardware or data that nobody named excuses a test."""

import os
import re
import shutil
import subprocess
import sys

import pytest

from tests.conftest import ROOT

TESTS = """
import pytest

def test_data(data):
    assert (data / "a.fa").read_text()

def test_extra():
    pytest.importorskip("no_such_extra")

@pytest.mark.skipif(True, reason="needs bedtools")
def test_tool():
    pass

def test_hardware():
    pytest.skip("no GPU: none is fitted")

@pytest.mark.xfail
def test_known_fault():
    assert False
"""


@pytest.fixture
def outcomes(tmp_path):
    """Runs a suite with our conftest.py, in a checkout that has no public data beside it."""
    checkout = tmp_path / "checkout"
    (checkout / "suite").mkdir(parents=True)
    shutil.copy(ROOT / "tests" / "conftest.py", checkout / "suite")
    (checkout / "suite" / "test_some.py").write_text(TESTS)
    (checkout / "suite" / "test_module.py").write_text("import pytest\npytest.importorskip('no_x')")

    def run(*flags, **variables):
        environment = {name: text for name, text in os.environ.items() if name != "GPUHYPER_DATA"}
        environment |= {"PYTHONPATH": str(ROOT), "PYTEST_ADDOPTS": "", **variables}
        environment["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
        command = [sys.executable, "-m", "pytest", "suite", "--continue-on-collection-errors"]
        done = subprocess.run(
            [*command, "-rfEp", "--cuda=gpu", *flags],
            cwd=checkout,
            env=environment,
            capture_output=True,
        )
        found = re.findall(r"^(PASSED|FAILED|ERROR) \S*test_(\w+)", done.stdout.decode(), re.M)
        failed = {name for outcome, name in found if outcome != "PASSED"}
        assert done.returncode == bool(failed), done.stdout + done.stderr
        return failed, {name for _, name in found} - failed

    return run


def test_any_skip_will_do_by_default(outcomes):
    assert outcomes(GPUHYPER_DATA="nowhere") == (set(), set())


def test_a_missing_package_or_tool_fails(outcomes):
    assert outcomes("--strict-skips") == ({"extra", "tool", "module"}, set())


def test_a_wrong_path_to_the_data_fails(outcomes):
    assert "data" in outcomes("--strict-skips", GPUHYPER_DATA="nowhere")[0]


def test_data_beside_the_checkout_is_used_and_must_be_whole(outcomes, tmp_path):
    (tmp_path / "shared" / "data").mkdir(parents=True)
    assert "data" in outcomes("--strict-skips")[0]
    (tmp_path / "shared" / "data" / "a.fa").write_text(">a")
    assert outcomes("--strict-skips")[1] == {"data"}
