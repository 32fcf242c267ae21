"""The steps of a scan that the cpu back end has its own code for."""

import itertools
import threading
from collections import Counter

import numpy as np
import pytest
from Bio.Seq import Seq
from Bio.SeqRecord import SeqRecord
from hypothesis import given, settings
from hypothesis import strategies as st

import gpuhyper as gh
from gpuhyper.backends.cpu import kmer_index, tails
from gpuhyper.backends.cpu import scan as cpu
from gpuhyper.backends.protocol.windows import WantedTails
from gpuhyper.backends.reference import scan as reference
from gpuhyper.io.write.tsv import TSV
from gpuhyper.operations.scan.scanner import job_of
from gpuhyper.scanning import preparation
from tests.helpers import assert_same, random_letters, random_motifs

SHARES = np.array([0.31, 0.29, 0.17, 0.23])


def wanted_tails(widths, limit, ceiling):
    bounds, same = np.cumsum([0, *widths]), np.ones(len(widths), int)
    shares = np.array([np.roll(SHARES, turn) for turn in range(len(widths))])
    return WantedTails(bounds[:-1], bounds[1:], shares, limit * same, float(ceiling) * same)


@pytest.mark.parametrize("module", [cpu, reference])
@pytest.mark.parametrize("width", [1, 5, 7])
def test_chances_are_those_of_all_words(module, width):
    shortfalls = np.random.default_rng(width).integers(0, 9, (width, 4))
    expected = Counter()
    for word in itertools.product(range(4), repeat=width):
        expected[shortfalls[range(width), word].sum()] += SHARES[list(word)].prod()
    totals, _ = module.tail_chances(shortfalls, wanted_tails([width], 30, np.inf))
    assert len(totals) == min(max(expected), 30) + 2
    assert np.diff(totals) == pytest.approx([expected[total] for total in range(len(totals) - 1)])


@settings(max_examples=60)
@given(
    st.lists(st.integers(1, 40), min_size=1, max_size=3),
    st.integers(1, 1000),
    st.integers(0, 20_000),
    st.sampled_from([0, 1e-4, 0.3, np.inf]),
)
def test_chances_agree_to_the_last_bit(widths, spread, limit, ceiling):
    shortfalls = np.random.default_rng(limit).integers(0, spread + 1, (sum(widths), 4))
    shortfalls -= shortfalls.min(axis=1, keepdims=True)
    wanted = wanted_tails(widths, limit, ceiling)
    ours, theirs = (m.tail_chances(shortfalls, wanted) for m in (cpu, reference))
    assert all(map(np.array_equal, ours, theirs))


@settings(max_examples=30)
@given(st.integers(1, 9), st.integers(1, 300), st.integers(40, 2000))
def test_more_columns_give_the_chances_of_a_convolution(width, spread, limit):
    random = np.random.default_rng(limit)
    shortfalls, chances = random.integers(0, spread + 1, (width, 4)), random.random(40)
    expected = chances
    for steps in shortfalls:
        expected = np.convolve(expected, np.bincount(steps, SHARES))[: limit + 1]
    ours, theirs = (m.add_columns(chances, shortfalls, SHARES, limit) for m in (cpu, reference))
    assert np.array_equal(ours, theirs)
    assert ours == pytest.approx(expected)


def test_the_workers_prepare_the_motifs(monkeypatch, tmp_path):
    with (path := tmp_path / "motifs.jaspar").open("w") as file:
        for number, motif in enumerate(random_motifs([8, 10, 12, 17] * 50)):
            print(f">m{number}", file=file)
            for base, counts in zip("ACGT", motif.to_numpy().T, strict=True):
                print(base, "[", *counts, "]", file=file)
    letters, threads = random_letters(4000), {}
    expected = gh.scan(path, letters, backend="reference", pvalue=1e-3)

    def watch(module, name):
        step = getattr(module, name)

        def watched(*arguments):
            threads.setdefault(name, set()).add(threading.current_thread())
            return step(*arguments)

        monkeypatch.setattr(module, name, watched)

    watch(preparation, "grids_of")
    watch(preparation, "cutoffs_of")
    watch(preparation, "on_strands")
    watch(kmer_index, "_members")
    watch(tails, "_spread")
    watch(kmer_index, "_list_kmers")
    watch(kmer_index, "_fill_buckets")
    monkeypatch.setattr(preparation, "_LEAST_WORK", 50)
    monkeypatch.setattr("gpuhyper.backends.penalties._LEAST_MATRICES", 100)
    monkeypatch.setattr("gpuhyper.backends.cpu.finder._ENTRY_COST", 0)
    monkeypatch.setattr("gpuhyper.backends.cpu.finder._BUCKET_COST", 0)
    assert_same(gh.scan(path, letters, backend="cpu", threads=3, pvalue=1e-3), expected)
    assert len(threads) == 7 and threading.current_thread() not in set.union(*threads.values())


def test_p_values_that_wait_in_a_file_are_the_same(monkeypatch):
    motifs, letters = random_motifs([8, 12, 17] * 4), random_letters(500)
    expected = gh.scan(motifs, letters, pvalue=1, backend="reference")
    monkeypatch.setattr(preparation, "_MOST_WORK", 2)
    monkeypatch.setattr(preparation, "_HELD_PVALUE_BYTES", 1000)
    assert_same(gh.scan(motifs, letters, pvalue=1, backend="cpu"), expected)
    monkeypatch.setattr("tempfile.tempdir", "/no/such/folder")
    assert_same(gh.scan(motifs, letters, pvalue=1, backend="cpu"), expected)


def test_a_few_wide_motifs_are_shared_out(monkeypatch):
    threads, tails_of = set(), preparation.tails_of
    monkeypatch.setattr(
        preparation, "tails_of", lambda *a: threads.add(threading.current_thread()) or tails_of(*a)
    )
    gh.Scanner(random_motifs([220] * 4), threads=2)
    assert threads and threading.current_thread() not in threads


@pytest.mark.parametrize("threads", [1, 3])
def test_the_first_error_does_not_depend_on_the_threads(threads):
    with_zero, weights = gh.Motif.from_matrix([[1, 0, 0, 0]]), gh.Motif.from_matrix([[1, -1, 0, 0]])
    with pytest.raises(gh.InputError, match="holds weights"):
        options = {"kind": "log-odds", "pseudocount": 0, "backend": "cpu", "threads": threads}
        gh.Scanner([with_zero] * 700 + [weights], **options)


@pytest.mark.parametrize(
    "options",
    [{}, {"min_score": "70%"}, {"min_score": 2.5}, {"mismatches": 1}, {"kind": "weights"}],
)
def test_motifs_prepared_together_give_what_each_does_alone(backend, monkeypatch, options):
    counts, letters = random_motifs([7, 9, 110]), random_letters(2000)
    weights = [np.log(counts[0].to_numpy() + 0.1), counts[1].to_numpy().round() - 3]
    sources = [*counts, "ACGNT", *map(gh.Motif.from_matrix, weights), "TATAWA"]
    motifs = {f"m{number}": source for number, source in enumerate(sources)}
    letters += "".join(motif.consensus for motif in counts)

    def rows(chosen, **more):
        hits = gh.scan(chosen, letters, **options, **more)
        columns = hits.motif, hits.start, hits.strand, hits.score, hits.pvalue
        return sorted(zip(*(column.tolist() for column in columns), strict=True))

    alone = [rows({name: source}, backend=backend) for name, source in motifs.items()]
    assert sum(map(bool, alone)) >= 4
    expected = [row for name in motifs for row in rows({name: motifs[name]}, backend="reference")]
    assert list(itertools.chain(*alone)) == expected == rows(motifs, backend=backend)
    monkeypatch.setattr(preparation, "_MOST_WORK", 2)
    monkeypatch.setattr("gpuhyper.backends.penalties._MOST_MATRICES", 2)
    assert rows(motifs, backend=backend) == expected


@pytest.mark.parametrize("mismatches", [0, 1, 2, 3, 4])
@pytest.mark.parametrize("width", [12, 15, 16, 19, 20, 23, 40])
def test_two_cores_miss_no_spread_of_mismatches(monkeypatch, width, mismatches):
    monkeypatch.setattr("gpuhyper.backends.cpu.finder._INDEX_COST", -1e9)
    monkeypatch.setattr("gpuhyper.backends.cpu.finder._ENTRY_COST", 0)
    monkeypatch.setattr("gpuhyper.backends.cpu.finder._CANDIDATE_COST", 5)
    guide, random = random_letters(width, width), np.random.default_rng(mismatches)
    sites = []
    for _ in range(400):
        letters = list(guide)
        for at in random.choice(width, mismatches, replace=False):
            letters[at] = "CGTA"["ACGT".index(letters[at])]
        sites.append("".join(letters))
    scanner = gh.Scanner(guide, mismatches=mismatches, strand="+", backend="cpu")
    hits = scanner.scan(sites)
    assert next(iter(scanner._prepared.engine._finders.values()))[0].indexes
    assert hits.site.tolist() == sites


def test_more_survivors_than_fit_are_taken_in_parts(monkeypatch):
    motifs, letters = random_motifs([8, 12, 20]), random_letters(30_000, 1, "ACGT" * 30 + "N")
    expected = gh.scan(motifs, letters, pvalue=0.3, backend="reference")
    monkeypatch.setattr("gpuhyper.backends.cpu.finder.SURVIVORS", 10)
    assert len(expected) > 40_000
    assert_same(gh.scan(motifs, letters, pvalue=0.3, backend="cpu"), expected)


@settings(max_examples=25)
@given(
    st.lists(st.integers(1, 80), min_size=1, max_size=5),
    st.lists(st.text("ab-é%", min_size=1, max_size=70), min_size=1, max_size=4, unique=True),
    st.sampled_from(["ACGT", "ACGTacgtNR"]),
    st.sampled_from([{"pvalue": 0.2}, {"min_score": -3}, {"mismatches": 40}, {"kind": "weights"}]),
    st.integers(0, 99),
)
def test_sites_of_any_width_are_the_references(widths, names, alphabet, options, seed):
    motifs = dict(zip(names, random_motifs(widths, seed), strict=False))
    records = {name: random_letters(40 * len(name), seed, alphabet) for name in names}
    expected = TSV(gh.scan(motifs, records, backend="reference", **options))
    scanner = gh.Scanner(motifs, backend="cpu", **options)
    batches = list(job_of(scanner, records).pipeline().then(TSV))
    assert batches[0].header == expected.header
    assert b"".join(batch.body for batch in batches) == expected.body


@pytest.mark.parametrize(
    "options", [{}, {"explain": True, "skip_masked": True}, {"ambiguous": "skip", "strand": "-"}]
)
def test_one_short_sequence_gives_what_a_stream_does(backend, options):
    scanner = gh.Scanner(random_motifs([4, 9]), pvalue=0.05, backend=backend, **options)
    text = random_letters(300, 3, "ACGT" * 9 + "acNR")
    for source in (text, text.encode(), "", "AC", "AC-GT ACGT\nAA", SeqRecord(Seq(text), "one")):
        assert_same(scanner.scan(source), gh.Hits.concatenate(scanner.stream(source)))
    with pytest.raises(gh.InputError, match="record 'sequence', position 3: found 'E'"):
        scanner.scan("ACEGT")


def test_a_short_sequence_with_too_many_hits_is_split(monkeypatch):
    monkeypatch.setattr("gpuhyper.backends.cpu.finder.CpuFinder.chunk_hits", 4)
    assert gh.scan("AA", "A" * 500, backend="cpu").start.tolist() == list(range(499))


def test_chunks_that_have_grown_have_room_for_their_hits(monkeypatch):
    """Or each would be scanned, split and scanned again."""
    monkeypatch.setattr("gpuhyper.backends.cpu.finder.CpuFinder.chunk_hits", 100)
    monkeypatch.setattr("gpuhyper.execution.pipeline.Split", None)
    scanner = gh.Scanner("ACG", backend="cpu", threads=2)
    sizes = [len(hits) for hits in scanner.stream("ACGAAAA" * 60_000)]
    assert max(sizes) > 8 * 100  # more than a chunk of the usual size has room for
