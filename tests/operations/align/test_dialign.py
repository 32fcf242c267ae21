import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpuhyper as gh
from gpuhyper.aligning.dialign import UNIT, fragment_weights
from tests import naive
from tests.helpers import assert_same, dna, genome, random_letters

BASES = st.text("ACGT", min_size=1, max_size=60)


def dialign(x, y, backend, **options):
    return gh.align(x, y, mode="dialign", backend=backend, **options)


def test_weights():
    weights = fragment_weights(2000, 0)
    assert (weights[[1, 2, 1], [1, 1, 0]] * UNIT).round(3).tolist() == [1.386, 0.827, 0]
    expected = naive.fragment_weight("A" * 2000, "A" * 1500 + "C" * 500, 0)
    assert weights[2000, 1500] * UNIT == pytest.approx(expected, abs=1e-8)


def test_the_chapters_example(backend):
    found = dialign("CTG", "CG", backend, threshold=0)
    assert (round(found.score, 3), found.aligned) == (2.773, ("CtG", "C-G"))
    assert (found.table.target_start.tolist(), found.table.query_start.tolist()) == ([0, 2], [0, 1])


@pytest.mark.parametrize(("threshold", "score"), [(0, 231.511), (10, 214.338), (None, 213.804)])
def test_hiv(backend, data, threshold, score):
    x, y = genome(data, "HIV1_MN")[800:1000], genome(data, "HIV1_RF")[300:500]
    assert round(dialign(x, y, backend, threshold=threshold).score, 3) == score


@given(BASES, BASES)
def test_no_threshold_gives_the_longest_common_subsequence(backend, x, y):
    expected = math.log(4) * naive.common_subsequence(x, y)
    assert dialign(x, y, backend, threshold=0).score == pytest.approx(expected)


@settings(max_examples=60)
@given(dna(1, 8), dna(1, 8), st.sampled_from([0, 1, math.log(16), 3]), st.sampled_from([2, 40, 0]))
def test_against_every_chain(backend, x, y, threshold, longest):
    found = dialign(x, y, backend, threshold=threshold, max_length=longest)
    assert found.score == pytest.approx(naive.best_chain(x, y, threshold, longest or 99))
    table = found.table
    spans = zip(
        table.target_start, table.target_end, table.query_start, table.query_end, strict=True
    )
    weights = [naive.fragment_weight(x[a:b], y[c:d], threshold) for a, b, c, d in spans]
    assert table.score.tolist() == pytest.approx(weights)
    assert sum(weights) == pytest.approx(found.score)
    assert [row.replace("-", "").upper() for row in found.aligned] == [x, y]


def test_the_traceback_goes_left_then_up_then_takes_the_longest(backend):
    assert dialign("AC", "CA", backend, threshold=0).aligned == ("aC-", "-Ca")
    assert dialign("AA", "A", backend, threshold=0).aligned == ("Aa", "A-")
    x = random_letters(100)
    assert dialign(x, x, backend, threshold=0).table.cigar.tolist() == ["20=", "40=", "40="]
    assert dialign(x, x, backend, max_length=0).table.cigar.tolist() == ["100="]


@st.composite
def repeats(draw):
    """Draw runs of short units, with other letters between them."""
    run = st.builds(str.__mul__, st.sampled_from(["A", "CA", "AAT", "R"]), st.integers(1, 40))
    return "".join(draw(st.lists(run | dna(1, 4), min_size=1, max_size=6)))


@settings(max_examples=60)
@given(repeats(), repeats(), st.sampled_from([None, 0, 5, 30]), st.sampled_from([1, 7, 40, 0]))
def test_repeats_lose_no_fragment(fast_backend, x, y, threshold, longest):
    options = {"threshold": threshold, "max_length": longest}
    assert_same(dialign(x, y, fast_backend, **options), dialign(x, y, "reference", **options))


def test_a_full_buffer_loses_no_fragment(fast_backend, monkeypatch):
    x, y = random_letters(300), random_letters(280, 1)
    expected = dialign(x, y, "reference", threshold=2)
    monkeypatch.setattr("gpuhyper.aligning.dialign._FIRST_CAPACITY", 500)
    monkeypatch.setattr("gpuhyper.backends.cpu.dialign._CELLS_PER_CALL", 100_000)
    assert_same(dialign(x, y, fast_backend, threshold=2), expected)


def test_command(cli, backend):
    options = "--mode", "dialign", "--threshold", 0, "--backend", backend, "--cross-check"
    done = cli("align", "CTG", "CG", "--format", "tsv", *options)
    assert (done.column("target_start"), done.column("total")) == (["1", "3"], ["2.772588722"] * 2)
    assert "target 1 CtG 3" in cli("align", "CTG", "CG", *options).out
