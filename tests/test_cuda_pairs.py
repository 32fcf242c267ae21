"""A GPU cuts the pairs of a batch into tiles, and traces them through the tiles' edges."""

from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpuhyper as gh
from gpuhyper.backends.protocol.align import LONGEST_GPU_SIDE
from gpuhyper.operations.align.options import PLAIN_MODES
from tests.helpers import SCORINGS, assert_same, dna, random_letters

BLASTN = {"scoring": "blastn"}


def related(length, seed):
    """Return a pair with a substitution, a deletion and an insertion."""
    x, third = random_letters(length, seed), length // 3
    return x, x[:5] + "N" + x[6:third] + x[third + 4 : 2 * third] + "TTGT" + x[2 * third :]


def agrees(pairs, expected_from="cpu", **options):
    sides = [[text.encode() for text in side] for side in zip(*pairs, strict=True)]
    expected = gh.align_all(*sides, backend=expected_from, **options)
    assert_same(gh.align_all(*sides, backend="cuda", threads=1, **options), expected)


@pytest.mark.parametrize("mode", PLAIN_MODES)
@settings(max_examples=25)
@given(
    st.lists(
        st.tuples(dna(1, 50), dna(1, 90))
        | st.builds(related, st.integers(12, 90), st.integers(0, 99))
        | st.builds(lambda n, m: ("AC" * n, "CA" * m), st.integers(1, 30), st.integers(1, 40)),
        min_size=1,
        max_size=5,
    ),
    SCORINGS,
    st.sampled_from([1, 3, 16]),
    st.sampled_from([1, 2, 4]),
)
def test_paths_and_ties_across_the_edges_of_tiles(harness, mode, pairs, scoring, rows, lanes):
    options = {"mode": mode, **scoring}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("gpuhyper.backends.cuda.align_many.TILE_ROWS", rows)
        patch.setattr("gpuhyper.backends.cuda.align_many.MOST_LANES", lanes)
        patch.setattr("gpuhyper.backends.cuda.align._MOST_PASSES", 0)
        patch.setattr("gpuhyper.backends.cuda.align._MOST_STEPS_IN_PASSES", 30)
        agrees(pairs, "reference", paired=True, **options)
        agrees(pairs, "reference", paired=True, score_only=True, **options)
        agrees(pairs, "reference", score_only=True, **options)


def test_each_group_of_lanes_traces_pair_after_pair(harness):
    agrees([related(33 + n % 30, n) for n in range(400)], paired=True, mode="local", **BLASTN)
    assert harness.launches == [(0, "fill_pairs"), (0, "trace_pairs")]


def test_long_pairs_share_their_launches(harness):
    """Each has five tiles down and five across, which make nine waves."""
    agrees([related(2100, n) for n in range(4)], paired=True, **BLASTN)
    assert Counter(harness.launches) == {(0, "fill_pairs"): 9, (0, "trace_pairs"): 1}


@pytest.mark.parametrize("mode", PLAIN_MODES)
def test_the_longest_sides_of_a_batch(harness, mode):
    long = random_letters(LONGEST_GPU_SIDE, 1)
    agrees([(long, long[-12:]), (long[-12:], long)], paired=True, mode=mode, **BLASTN)
    assert {kernel for _, kernel in harness.launches} == {"fill_pairs", "trace_pairs"}


@pytest.mark.parametrize("mode", PLAIN_MODES)
def test_scores_on_both_sides_of_32_bits(harness, mode):
    scoring = {"match": 100_000, "mismatch": -100_000, "gap_open": 100_000, "gap_extend": 100_000}
    pairs = [related(700, 1), ("A" * 20_000, "C" * 5), ("A" * 22_000, "C" * 5)]
    agrees(pairs, paired=True, mode=mode, **scoring)
    assert (0, "trace_pairs") in harness.launches


def test_a_pair_whose_tiles_have_no_room_goes_alone(harness):
    harness.memory = 120_000
    agrees([related(600, n) for n in range(2)], paired=True, **BLASTN)
    assert (0, "fill_tiles") in harness.launches
