"""The first check of the kernels: the real compiler takes them, for every architecture."""

import functools

import pytest

from bench import compiler
from gpuhyper.backends.cuda import sources
from tests.helpers import slow

OLDEST, *NEWER = compiler.ARCHITECTURES


@functools.cache
def why_not():
    try:
        compiler.compile_source("", (), 75)
    except Exception as error:
        return f"NVRTC is unavailable; the extra [kernels] has it ({error})"
    return None


@pytest.fixture(autouse=True)
def _nvrtc():
    if reason := why_not():
        pytest.skip(reason)


@pytest.mark.parametrize("architecture", [OLDEST, *map(slow, NEWER)])
@pytest.mark.parametrize("file", sources.files())
def test_compiles_without_spills(file, architecture):
    for variant in sources.variants(file):
        _, log = compiler.compile_source(sources.source(file), variant, architecture)
        usage = compiler.usage(log)
        assert "warning" not in log
        assert set(usage) == set(sources.signatures(file))
        for name, used in usage.items():
            assert (used.spilled, used.stack) == (0, 0), (name, variant)
            assert used.shared <= 48 << 10
            assert 0 < used.registers * sources.signatures(file)[name].threads <= 64 << 10


def test_a_spill_is_noticed():
    code = """extern "C" __global__ void __launch_bounds__(1024, 2) crowded(float* x, int n) {
        float held[80];
        for (int at = 0; at < 80; ++at) held[at] = x[at];
        while (n--) for (int at = 0; at < 80; ++at) held[at] *= held[(at + 7) % 80];
        for (int at = 0; at < 80; ++at) x[at] = held[at];
    }"""
    assert compiler.usage(compiler.compile_source(code, (), 80)[1])["crowded"].spilled > 0
