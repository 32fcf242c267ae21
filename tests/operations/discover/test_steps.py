"""The counting steps of `discover`, each against a naive version."""

import io
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gpuhyper.core.alphabet import BASES
from gpuhyper.enriching.sets import spooled_set
from gpuhyper.enriching.words import BLANK
from gpuhyper.execution.backend import Backend
from gpuhyper.io.inputs import as_sequences
from gpuhyper.io.sequences import batches_of
from gpuhyper.operations.discover.folds import rotated
from gpuhyper.operations.discover.refining import CandidateMotif
from gpuhyper.operations.discover.samples import SHARP_BAR, WEAK_BAR, Sample, Shuffler
from gpuhyper.operations.discover.seeds import seed_words
from gpuhyper.operations.discover.sites import SiteSearch
from gpuhyper.operations.discover.softening import softened
from tests.operations.discover.helpers import turned, with_sites
from tests.operations.enrich.helpers import random_dna

TEXTS = st.lists(st.text("ACGTACGTN", min_size=1, max_size=30), min_size=1, max_size=6)
WEIGHTS = np.random.default_rng(0).integers(-50, 50, (4, 4)).astype(np.int16)


def sample_of(texts, controls=None):
    file = io.BytesIO()
    sets = [
        side and spooled_set(batches_of(as_sequences(side)), file, False)
        for side in (texts, controls)
    ]
    return Sample.of(*sets, 5, False)


def naive_windows(text):
    """Yield the score, the start and whether it is on the minus strand, plus before minus."""
    for is_minus in (False, True):
        for start in range(len(text) - 3):
            if "N" not in (word := text[start : start + 4]):
                read = turned(word) if is_minus else word
                yield (
                    sum(int(WEIGHTS[at, BASES.index(b)]) for at, b in enumerate(read)),
                    start,
                    is_minus,
                )


@settings(max_examples=60)
@given(TEXTS)
def test_sites_and_their_counts(texts):
    sample, search = sample_of(texts), SiteSearch(Backend("cpu"), 2)
    windows = [list(naive_windows(text)) for text in texts]
    every = [
        first + at
        for first, row in zip(sample.starts, windows, strict=False)
        for s, at, _ in row
        if s >= 20
    ]
    assert sorted(search.every(sample, [WEIGHTS], 20)) == sorted(every)
    best, rows, expected = search.best(sample, [WEIGHTS]), [], np.zeros((14, 4), int)
    for row, text in enumerate(texts):
        if not windows[row]:
            assert best.sums[0, row] < -1000
            continue
        score, start, is_minus = max(windows[row], key=lambda window: window[0])
        assert [column[0, row] for column in best] == [score, sample.starts[row] + start, is_minus]
        frame = f"NNNNN{text}NNNNN"[start : start + 14]
        for column, base in enumerate(turned(frame) if is_minus else frame):
            expected[column] += [base == each for each in BASES]
        rows.append(row)
    sites = best.starts[0, rows], best.is_minus[0, rows], np.array([len(rows)]), np.array([4])
    assert np.array_equal(sample.framed_counts(*sites)[0], expected)


@settings(max_examples=30)
@given(TEXTS, st.integers(0, 60), st.booleans())
def test_a_frame_of_any_reach_holds_only_its_own_row(texts, reach, is_minus):
    sample, blanks = sample_of(texts), "N" * reach
    for first, text in zip(sample.starts, texts, strict=False):
        frames = sample.frames(first + np.arange(len(text)), np.full(len(text), is_minus), 1, reach)
        expected = [(blanks + text + blanks)[at : at + 2 * reach + 1] for at in range(len(text))]
        spelled = ["".join((BASES + "N")[code] for code in frame) for frame in frames]
        assert spelled == (list(map(turned, expected)) if is_minus else expected)


@settings(max_examples=30)
@given(TEXTS, st.sets(st.integers(0, 5)))
def test_shuffles_keep_the_dinucleotides_of_what_is_left(texts, erased):
    shuffler = Shuffler(np.random.default_rng(0), True)
    sample = sample_of(texts).with_shuffles(2, shuffler)
    lasts = [sample.starts[row] + len(text) - 1 for row, text in enumerate(texts) if row in erased]
    sample = sample.erased(np.array(lasts, int), 1, shuffler)
    assert (sample.letters[lasts] == BLANK).all()
    rows = [
        sample.letters[at : at + size].tobytes()
        for at, size in zip(sample.starts, sample.lengths, strict=False)
    ]
    pairs = [Counter(row[at : at + 2] for at in range(len(row) - 1)) for row in rows]
    assert pairs == pairs[: len(texts)] * 3


@pytest.mark.parametrize("bar", [SHARP_BAR, WEAK_BAR])
def test_a_rare_word_and_a_weak_motif_each_rank_first_in_their_stage(bar):
    sample = sample_of(["A"] * 1500, ["A"] * 4500)
    rare, weak = sample.evidence(np.array([16, 110]), np.array([3, 165]), bar)
    assert (rare < weak) == (bar is WEAK_BAR)


@pytest.mark.parametrize("is_compiled", [False, True])
def test_a_seed_is_in_many_sequences_and_not_many_times_in_few(is_compiled):
    texts = [*with_sites(random_dna(40, 1), "GATTC", 1), "CCCCA" * 100]
    sample = sample_of(texts, random_dna(40, 2))
    words = seed_words(sample, sample, SHARP_BAR, 5, 2, is_compiled)
    assert "".join(BASES[base] for base in words[0]) in ("GATTC", "GAATC")


def naive_words(text, size, gap, strands):
    """Return a text's words of one shape, with N in the gap, each as its earlier spelling."""
    windows = (text[at : at + size + gap] for at in range(len(text) - size - gap + 1))
    words = {w[:3] + "N" * gap + w[3 + gap :] for w in windows if "N" not in w[:3] + w[3 + gap :]}
    return {min(word, turned(word)) if strands == 2 else word for word in words}


@pytest.mark.parametrize("strands", [1, 2])
@pytest.mark.parametrize("is_compiled", [False, True])
def test_the_seeds_are_the_words_in_most_sequences(is_compiled, strands):
    # The ends of neighbouring rows would make the commonest word with a gap, if they were joined.
    random = np.random.default_rng(strands)
    units = ["".join(random.choice([*"ACGT" * 5, "N"], 9)) for _ in range(4)]
    texts = [f"GAT{''.join(random.choice(units, row % 3))}TAG" for row in range(60)]
    sample = sample_of(texts, ["N"] * 60)
    seeds = seed_words(sample, sample, SHARP_BAR, 30, strands, is_compiled)
    spelled = ["".join((BASES + "N")[base] for base in seed) for seed in seeds]
    kinds = [[(size, 0)] for size in range(5, 9)] + [[(6, gap) for gap in range(1, 13)]]
    for number, shapes in enumerate(kinds):
        rows = Counter(w for s in shapes for text in texts for w in naive_words(text, *s, strands))
        chosen = spelled[3 * number :][: 3 + (number == 4)]
        counts = [rows[min(word, turned(word)) if strands == 2 else word] for word in chosen]
        assert sorted(counts) == sorted(rows.values())[-3 - (number == 4) :]


def texts_of(sample):
    spelled = "".join((BASES + "N")[code] for code in sample.letters)
    rows = [
        spelled[at : at + size] for at, size in zip(sample.starts, sample.lengths, strict=False)
    ]
    assert spelled == "NNNNN".join(["", *rows, ""])
    return [rows[side] for side in sample.sides]


@settings(max_examples=30)
@given(TEXTS, st.none() | TEXTS, TEXTS, TEXTS)
def test_rotating_holds_the_last_rows_back_and_loses_none(texts, controls, held, held_controls):
    searched, held_back = sample_of(texts, controls), sample_of(held, controls and held_controls)
    sequences, others = held + texts, held_controls + controls if controls else []
    first, second = rotated(searched, held_back)
    assert texts_of(first) == [sequences[: len(texts)], others[: searched.controls]]
    assert texts_of(second) == [sequences[len(texts) :], others[searched.controls :]]
    assert [*first.keys, *second.keys] == [*held_back.keys, *searched.keys]


def test_softening_learns_the_mismatch_that_sites_have_and_no_other():
    exact, other = "GACTTAGC", "GACTCAGC"
    texts = [*with_sites(random_dna(600, 1), exact, 4), *with_sites(random_dna(600, 2), other, 4)]
    weights = np.array([[60 if b == base else -100 for b in BASES] for base in exact], np.int16)
    sample, search = sample_of(texts, random_dna(3600, 3)), SiteSearch(Backend("cpu"), 2)
    soft = softened(CandidateMotif(weights, 480), sample, search, 8)
    lost_bits = np.sort((soft.max(axis=1, keepdims=True) - soft).ravel())[len(exact) :] / 32
    assert np.ptp(soft[4, [BASES.index("T"), BASES.index("C")]]) / 32 == lost_bits[0] < 2
    assert lost_bits[1] > 3
