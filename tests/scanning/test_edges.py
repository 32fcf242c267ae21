"""The edges of records, chunks and buffers, and the fast paths against the reference."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpuhyper as gh
from tests.helpers import assert_same, dna, random_letters, random_motifs, small_chunks
from tests.naive import LETTERS


@pytest.mark.parametrize(
    ("motif", "sequences", "expected"),
    [
        ("ACCA", "ACCAGGACCA", [(0, 0, "+"), (0, 6, "+")]),
        ("ACCA", "ACCA", [(0, 0, "+")]),
        ("ACGA", "ACGACGACGA", [(0, 0, "+"), (0, 3, "+"), (0, 6, "+")]),
        ("GAATTC", "TGAATTC", [(0, 1, "+"), (0, 1, "-")]),
        ("TTGN", "TTGN", [(0, 0, "+")]),
        ("TATAWAWR", "N" * 900, []),
        ("ACCA", ["GGAC", "CAGG"], []),
        ("ACCA", ["", "AC", "", "ACCA", ""], [(3, 0, "+")]),
        ("ACCA", [], []),
        ("ACCA", "", []),
        ("AAAA", ["CCAA", "AA"], []),
    ],
)
def test_sites(backend, motif, sequences, expected):
    hits = gh.scan(motif, sequences, backend=backend)
    assert list(zip(hits.sequence_index, hits.start, hits.strand, strict=True)) == expected
    assert hits.backend == backend


@pytest.mark.parametrize("mode", [{}, {"best": True}, {"count": True}, {"ambiguous": "skip"}])
@settings(max_examples=12)
@given(st.lists(dna(0, 60), max_size=6), st.integers(1, 50), st.integers(1, 3))
def test_chunks_and_threads_change_nothing(backend, mode, records, chunk, threads):
    motifs, options = ["AC", "CANNA", "A"], {"mismatches": 1, **mode}
    expected = gh.scan(motifs, records, backend="reference", threads=1, **options)
    with pytest.MonkeyPatch.context() as patch:
        small_chunks(patch, chunk)
        patch.setattr("gpuhyper.io.read.sequence_files.BLOCK_BYTES", 37)
        assert_same(gh.scan(motifs, records, backend=backend, threads=threads, **options), expected)


def test_counts(backend):
    records = {"a": "ACGTACGT", "empty": "", "b": "AAAA", "last": ""}
    counts = gh.scan(["ACGT", "AA"], records, count=True, backend=backend)
    assert counts.counts.tolist() == [[4, 0], [0, 0], [0, 3], [0, 0]]
    assert (counts.sequences, counts.motifs) == (tuple(records), ("ACGT", "AA"))
    assert gh.scan("AA", [], count=True, backend=backend).counts.shape == (0, 1)


def test_other_records_and_motifs_change_no_hit(backend):
    motifs, sequence = random_motifs([9, 14, 8]), random_letters(4000)
    alone = gh.scan(motifs[0], {"s": sequence}, pvalue=1e-3, backend=backend)
    hits = gh.scan(motifs, {"t": "GC" * 900, "s": sequence}, pvalue=1e-3, backend=backend)
    assert len(alone)
    assert_same(hits[(hits.motif == "m0") & (hits.sequence == "s")], alone)


@pytest.mark.parametrize("width", [1, 2, 9, 10, 11, 16, 17, 31, 32, 33, 34, 64, 65, 1000])
def test_widths(fast_backend, width):
    (motif,) = random_motifs([width], seed=width)
    site = "".join("ATGC"[base] for base in motif.matrix.argmax(axis=1))
    sequence = site + random_letters(3000, alphabet="ACGT" * 200 + LETTERS) + site
    options = {"pvalue": 0.3 if width < 3 else 1e-2, "explain": True}
    expected = gh.scan(motif, sequence, backend="reference", **options)
    assert {0, len(sequence) - width} <= set(expected.start)
    assert_same(gh.scan(motif, sequence, backend=fast_backend, **options), expected)


@pytest.fixture
def index_always(monkeypatch):
    """The index is built only for large jobs; with shorter k-mers it pays on any."""
    monkeypatch.setattr("gpuhyper.backends.cpu.finder.KMER", 6)
    monkeypatch.setattr("gpuhyper.backends.cpu.finder._INDEX_COST", -1e9)
    monkeypatch.setattr("gpuhyper.backends.cpu.finder._ENTRY_COST", 0)
    monkeypatch.setattr("gpuhyper.backends.cpu.finder._CANDIDATE_COST", 0.5)
    monkeypatch.setattr("gpuhyper.backends.cpu.finder.LOOKUP_CYCLES", 1 / 16)  # on any processor


@settings(max_examples=25)
@given(
    st.lists(st.integers(1, 70), min_size=1, max_size=12),
    st.integers(0, 999),
    st.sampled_from(["ACGT", "ACGT" * 50 + "N", LETTERS, "A" * 40 + "T"]),
    st.sampled_from(["log-odds", "frequency", "weights", "consensus"]),
)
def test_index_and_filters_at_thresholds_met_exactly(
    fast_backend, index_always, widths, seed, alphabet, kind
):
    motifs = random_motifs(widths, seed)
    records = [random_letters(9000, seed, alphabet) + "N" * 700, random_letters(300, seed + 1)]
    sample = gh.scan(motifs[0], records, kind=kind, pvalue=1, backend="reference")
    row = np.argsort(sample.score)[-20]
    for threshold in ({"min_score": sample.score[row]}, {"pvalue": sample.pvalue[row] or 1e-9}):
        expected = gh.scan(motifs, records, kind=kind, backend="reference", **threshold)
        hits = gh.scan(motifs, records, kind=kind, backend=fast_backend, **threshold)
        assert all(np.array_equal(hits[n], expected[n]) for n in ("start", "score", "_motif"))


@pytest.mark.parametrize("options", [{"mismatches": 3}, {"pvalue": 1e-3}, {"min_score": "70%"}])
@pytest.mark.parametrize("limits", [{}, {"MAX_MEMBERS": 8}, {"MAX_ENTRIES": 20_000}], ids=str)
def test_indexes_miss_no_window_with_ambiguous_letters(index_always, monkeypatch, options, limits):
    for name, limit in limits.items():
        monkeypatch.setattr(f"gpuhyper.backends.cpu.kmer_index.{name}", limit)
    motifs, random = random_motifs([5, 8, 12, 13, 20, 20, 33] * 2), np.random.default_rng(0)
    pieces = []
    for number in range(700):
        letters = np.array(list(motifs[number % len(motifs)].consensus))
        letters[random.integers(len(letters), size=number % 5)] = random.choice(
            list(LETTERS), number % 5
        )
        pieces += [
            "".join(letters),
            "N" * random.choice([0, 0, 0, 3, 40, 90, 3000 * (number < 99)]),
        ]
    scanner = gh.Scanner(motifs, backend="cpu", **options)
    hits = scanner.scan(text := "".join(pieces))
    ((finder, _),) = scanner._prepared.engine._finders.values()
    assert len(finder.indexes) > bool("MAX_MEMBERS" in limits)
    assert sum(not set(site) <= set("ACGT") for site in hits.site) > 100
    assert_same(hits, gh.scan(motifs, text, backend="reference", **options))


def test_jaspar_on_human_sequence(fast_backend, data, monkeypatch):
    # With narrower vectors than these, the index would take every matrix and the filter none.
    monkeypatch.setattr("gpuhyper.backends.cpu.finder.LOOKUP_CYCLES", 2 / 64)
    motifs = gh.read_motifs(data / "motifs/JASPAR2018_CORE_vertebrates.jaspar")
    chr20 = str(list(gh.read_sequences(data / "sequences/hg18_chrM_chr20_1Mb_softmasked.fa"))[1])
    sequence = chr20[6000:16000]
    scanner = gh.Scanner(motifs, backend=fast_backend)
    scanner._prepared.engine.letters = 10**9  # as for a genome
    assert_same(scanner.scan(sequence), gh.scan(motifs, sequence, backend="reference"))
    if fast_backend == "cpu":
        ((finder, _),) = scanner._prepared.engine._finders.values()
        assert len(finder.indexes[0].matrices) > 500 > len(finder.filter.matrices) > 0


def test_more_hits_than_any_buffer_holds(backend, monkeypatch):
    small_chunks(monkeypatch, 2000)
    hits = gh.scan({n: "A" * (n % 7 + 1) for n in range(70)}, "A" * 3000, backend=backend)
    assert np.bincount(hits.motif_index).tolist() == [3000 - n % 7 for n in range(70)]
    assert (np.diff(hits.start * 70 + hits.motif_index) > 0).all()


@pytest.mark.slow
def test_poly_a_streams_in_bounded_memory(tmp_path):
    path = tmp_path / "a.fa"
    path.write_bytes(b">a\n" + b"A" * 100_000_000)
    scanner = gh.Scanner("AAAAAAAA", backend="cpu", threads=2)
    scanner.scan("A" * 9)
    tracemalloc.start()
    count = sum(map(len, scanner.stream(path)))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert count == 100_000_000 - 7
    assert peak < 300e6


def test_one_note_counts_the_motifs_that_are_too_short(backend, caplog):
    gh.scan(random_motifs([4, 12, 5]), "ACGT", backend=backend)
    (message,) = [text for text in caplog.messages if "compiling" not in text]
    assert "2 of 3 motifs" in message and "larger p-value" in message


def test_skipping_ambiguous_and_masked_windows(backend):
    sequence = "ACCAnACcAGACNAGACCA"

    def starts(**options):
        hits = gh.scan("ACCA", sequence, min_score=3.25, strand="+", backend=backend, **options)
        return hits.start.tolist()

    assert starts() == [0, 5, 10, 15]
    assert starts(ambiguous="skip") == [0, 5, 15]
    assert starts(skip_masked=True) == [0, 10, 15]
    assert starts(skip_masked=True, ambiguous="skip") == [0, 15]


def test_results_are_immutable_and_readable():
    hits = gh.scan("ACCA", {"s": "GACCA"})
    with pytest.raises(ValueError, match="read-only"):
        hits.start[0] = 3
    with pytest.raises(AttributeError):
        hits.start = None
    row = ["ACCA", "ACCA", "s", "1", "5", "+", "4", "0.00390625", "ACCA"]
    assert repr(hits).splitlines()[2].split() == row


def test_a_whole_result_is_its_batches_end_to_end(monkeypatch):
    small_chunks(monkeypatch, 3000)
    records = {f"record{n}": random_letters(300, n) for n in range(300)}
    scanner = gh.Scanner({n: "ACGT"[n % 4] + "NN"[: n % 3] + "CA" for n in range(6)}, backend="cpu")
    whole, batches = scanner.scan(records), list(scanner.stream(records))
    assert len(whole) > 1 << 14 and len(batches) > 20
    for name in whole.columns:
        assert whole[name].tolist() == [
            value for batch in batches for value in batch[name].tolist()
        ]


@pytest.mark.parametrize(
    ("width", "share"), [(100, 0.0005), (116, 0.0025), (121, 0.0025), (500, 0.25), (510, 0.25)]
)
def test_a_pvalue_is_0_only_below_its_limit(backend, width, share):
    motif = gh.Motif.from_matrix([[97, 1, 1, 1]] * width)
    options = {"strand": "+", "background": [share, 0.5 - share, 0.5 - share, share]}
    (pvalue,) = gh.scan(motif, "A" * width, backend=backend, **options).pvalue
    assert pvalue == pytest.approx(share**width if share**width > 1e-305 else 0, rel=1e-3, abs=0)
