import numpy as np
import pytest
import quaternion
from hypothesis import given, settings
from hypothesis import strategies as st

import gpuhyper as gh
from gpuhyper.backends.cpu import correlate as cpu_correlate
from gpuhyper.backends.cpu import fft_correlation
from gpuhyper.backends.cuda.streams import Queue
from gpuhyper.backends.spectra import error_bound
from gpuhyper.correlating.peaks import _LAGS_PER_TASK
from gpuhyper.operations.correlate import job
from tests import naive
from tests.helpers import (
    assert_same,
    at_full_size,
    dna,
    genome,
    random_letters,
    random_motifs,
    slow,
)

METHODS = st.sampled_from(["auto", "fft", "direct"])
ENCODINGS = st.sampled_from(["hypercomplex", "tetrahedral"])


def direct_sums(x, y, cyclic=False):
    """By numpy-quaternion."""
    xs, ys = quaternion.as_quat_array(x), quaternion.as_quat_array(y).conj()
    sums = []
    for lag in range(0 if cyclic else 1 - len(y), len(x)):
        at = np.arange(len(y)) + lag
        inside = cyclic | ((at >= 0) & (at < len(x)))
        sums.append(quaternion.as_float_array(xs[at[inside] % len(x)] * ys[inside]).sum(axis=0))
    return np.array(sums)


def test_the_worked_example(backend):
    result = gh.correlate("ACGT", "AG", backend=backend)
    assert result.lag.tolist() == [-1, 0, 1, 2, 3]
    expected = [[0, 0, -1, 0], [1, 1, 0, 0], [1, 0, 0, 1], [0, 0, 1, -1], [0, 1, 0, 0]]
    assert result.values.tolist() == expected


@pytest.mark.parametrize(
    ("x", "y", "lag", "parts"),
    [
        ("HIV1_MN", "HIV1_RF", 498, [5122, -11, -101, 72]),
        ("HIV1_MN", "STANDIN_SIV", -540, [3202, -34, -100, -64]),
        ("MT-human", "MT-orang", 544, [6522, -22, 128, -95]),
    ],
)
def test_best_lags_of_real_genomes(backend, data, x, y, lag, parts):
    pair = genome(data, x), genome(data, y)
    peak = gh.correlate(*pair, peaks=1, backend=backend)
    curve = gh.correlate(*pair, backend=backend)
    assert (peak.lag[0], peak.values[0].tolist()) == (lag, parts)
    assert curve[curve.lag == lag].values[0].tolist() == parts


@given(dna(1), dna(1), st.booleans(), METHODS, ENCODINGS)
def test_letters_against_direct_sums(backend, x, y, cyclic, method, encoding):
    options = {"cyclic": cyclic, "method": method, "encoding": encoding}
    result = gh.correlate(x, y, backend=backend, **options)
    expected = direct_sums(gh.encode(x, encoding=encoding), gh.encode(y, encoding=encoding), cyclic)
    assert np.allclose(result.values, expected, rtol=0, atol=1e-12)
    if encoding == "hypercomplex":
        assert np.array_equal(result.values, np.rint(144 * expected) / 144)


@given(st.integers(1, 60), st.integers(1, 60), st.booleans(), METHODS)
def test_profiles_against_direct_sums(backend, n, m, cyclic, method):
    x, y = np.split(np.random.default_rng(n).normal(size=(n + m, 4)), [n])
    result = gh.correlate(x, y, cyclic=cyclic, method=method, backend=backend)
    assert np.allclose(result.values, direct_sums(x, y, cyclic), rtol=0, atol=1e-11)


@pytest.mark.parametrize("options", [{}, {"peaks": 3}, {"lag": 5}, {"peaks": 2, "cyclic": True}])
def test_an_encoded_sequence_is_as_good_as_its_letters(backend, options):
    x = random_letters(300, alphabet="ACGT" * 9 + "NR")
    y = x[20:90] + x[95:170]
    letters = gh.correlate(x, y, strand="both", backend=backend, **options)
    profiles = gh.correlate(gh.encode(x), y, strand="both", backend=backend, **options)
    assert profiles.columns == letters.columns
    for name in letters.columns[2:]:
        assert profiles[name].tolist() == pytest.approx(letters[name].tolist(), abs=1e-9)


@pytest.mark.parametrize("method", ["fft", "direct"])
def test_overlap_save_and_two_dimensional_transforms(fast_backend, monkeypatch, method):
    monkeypatch.setattr("gpuhyper.backends.cpu.fft_correlation.TWO_DIMENSIONS_FROM", 64)
    monkeypatch.setattr("gpuhyper.backends.cuda.correlate.GROUP_CELLS", 9000)
    for n, m in ((13_000, 70), (300, 200), (70, 5000)):
        pair = random_letters(n, 1, naive.LETTERS), random_letters(m, 2, naive.LETTERS)
        expected = gh.correlate(*pair, method="direct", backend="reference")
        assert_same(gh.correlate(*pair, method=method, backend=fast_backend), expected)


@at_full_size
@pytest.mark.parametrize("n", [300_000, slow(10_000_000)])
def test_poly_a_is_exact(backend, n):
    assert error_bound(12 * n**0.5, 12 * n**0.5, 2 * n) < 0.001
    result = gh.correlate("A" * n, "A" * n, backend=backend)
    assert np.array_equal(result.real, n - np.abs(result.lag))
    assert not (result.i.any() or result.j.any() or result.k.any())


@at_full_size
@pytest.mark.parametrize("n", [300_000, slow(10_000_000)])
def test_ambiguous_letters_are_exact(backend, n):
    xs, ys = np.random.default_rng(0).integers(16, size=(2, n))
    letters = np.frombuffer(naive.LETTERS.encode(), np.uint8)
    result = gh.correlate(letters[xs], letters[ys], backend=backend)
    twelfths = quaternion.as_quat_array([[12 * c for c in naive.chances(a)] for a in naive.LETTERS])
    products = quaternion.as_float_array(twelfths[:, None] * twelfths.conj()).reshape(256, 4)
    for lag in (0, 1, n // 2 - 1, n - 1):
        counts = np.bincount(16 * xs[lag:] + ys[: n - lag], minlength=256)
        assert result[lag + n - 1].values[0].tolist() == (counts @ products / 144).tolist()


def test_a_long_sequence_is_not_copied_for_each_of_its_blocks(monkeypatch):
    given, encode = [], fft_correlation._encode

    def spy(halves, codes, *rest):
        given.append(codes)
        encode(halves, codes, *rest)

    monkeypatch.setattr(fft_correlation, "_encode", spy)
    gh.correlate("ACGTT" * 40_000, "GATTACA" * 150, method="fft", backend="cpu", threads=1)
    first, *others = (codes for codes in given if len(codes) == 200_000)
    assert others and all(np.shares_memory(first, codes) for codes in others)


def test_the_error_bound_holds_with_room():
    x = np.full((200_000, 4), [12.0, 0, 0, 0])
    result = gh.correlate(x, x, backend="cpu")
    error = np.abs(result.real - 144 * (len(x) - np.abs(result.lag))).max()
    assert 0 < error < error_bound(*[np.linalg.norm(x)] * 2, 2 * len(x)) / 10


@settings(max_examples=25)
@given(st.lists(dna(), max_size=4), st.lists(dna(), max_size=3), st.booleans(), METHODS, ENCODINGS)
def test_peaks_are_the_highest_of_the_curve(backend, xs, ys, cyclic, method, encoding):
    options = {"cyclic": cyclic, "encoding": encoding, "strand": "both"}
    peaks = gh.correlate(xs, ys, peaks=3, method=method, backend=backend, **options)
    expected = []
    for x in xs:
        for y in ys:
            curve = gh.correlate(x, y, backend="reference", **options)
            best = curve[np.argsort(-curve.real, kind="stable")[:3]]
            expected += zip(best.strand, best.lag, best.values.tolist(), strict=True)
    assert list(zip(peaks.strand, peaks.lag, peaks.values.tolist(), strict=True)) == expected


def test_many_lengths_in_small_tasks(fast_backend, monkeypatch):
    xs = [random_letters(size, size) for size in (5, 9000, 40, 41, 700, 0, 5000)]
    ys = [random_letters(size, size + 1) for size in (300, 8, 290, 1)]
    expected = gh.correlate(xs, ys, peaks=2, backend="reference")
    tasks = dict.fromkeys(("cpu", "cuda"), 3000)
    monkeypatch.setattr("gpuhyper.correlating.peaks._LAGS_PER_TASK", tasks)
    monkeypatch.setattr("gpuhyper.correlating.peaks._PEAKS_PER_TASK", 20)
    assert_same(gh.correlate(xs, ys, peaks=2, method="fft", backend=fast_backend), expected)


@settings(max_examples=30)
@given(
    st.lists(dna(), max_size=4),
    st.lists(dna(), max_size=3),
    st.sampled_from([{}, {"cyclic": True}, {"lag": 0}, {"lag": -70, "cyclic": True}]),
    METHODS,
    st.sampled_from([1, 150, 1 << 20]),
)
def test_records_together_give_what_their_pairs_do(backend, xs, ys, options, method, lags):
    xs, ys = ({f"r{n}": text.encode() for n, text in enumerate(side)} for side in (xs, ys))
    options = options | {"strand": "both", "encoding": "tetrahedral"}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("gpuhyper.operations.correlate.job.LAGS_PER_BLOCK", {backend: lags})
        found = gh.correlate(xs, ys, method=method, backend=backend, cross_check=True, **options)
    pairs = (({x: xs[x]}, {y: ys[y]}) for x in xs for y in ys)
    expected = [gh.correlate(*pair, backend="reference", **options).rows() for pair in pairs]
    assert list(found.rows()) == [row for rows in expected for row in rows]


@pytest.mark.parametrize("method", ["fft", "direct"])
def test_long_records_against_several_of_one_size(fast_backend, monkeypatch, method):
    monkeypatch.setattr("gpuhyper.backends.spectra.FFT_CELLS", 300_000)
    xs = [random_letters(size, size) for size in (9000, 50, 4100)]
    ys = [random_letters(size, size) for size in (70, 128, 65, 3)]
    pairs = [gh.correlate(x, y, backend="reference") for x in xs for y in ys]
    found = gh.correlate(xs, ys, method=method, backend=fast_backend)
    assert_same(
        found[["lag", *"ijk", "real"]], gh.Table.concatenate(pairs)[["lag", *"ijk", "real"]]
    )


@pytest.fixture
def no_second_look(monkeypatch):
    """Peaks are not checked for one that ranking by z-score would find."""
    monkeypatch.setattr("gpuhyper.correlating.hidden._MOST_LAGS", 0)


@pytest.mark.usefixtures("no_second_look")
@pytest.mark.parametrize("options", [["--peaks", 3], ["--lag", 2], ["-o", "-"]])
def test_a_picture_and_its_table_share_their_work(cli, monkeypatch, options):
    command = "correlate", "ACACACGTTACA", "ACAGT", "--strand", "both", "--backend", "cpu", *options
    expected, calls = cli(*command).out, []
    for name in ("curves", "peaks", "running_sums"):
        right = getattr(cpu_correlate, name)
        monkeypatch.setattr(cpu_correlate, name, lambda *a, f=right: calls.append(f) or f(*a))
    assert cli(*command, "--plot", "curve.png").out == expected
    assert len(calls) == 2  # one for each strand


def test_reading_a_peak(backend):
    x, y = "CCAAAAAAAACCGGTT", "AAAATGGC"
    peak = gh.correlate(x, y, cyclic=True, peaks=16, backend=backend)
    peak = peak[peak.lag == 2]
    names = ["matches", "overlap", "identity", "complementary", "transition", "transversion"]
    assert [peak[name][0] for name in names] == [4, 8, 0.5, 1, 2, 1]
    chance = sum(x.count(base) / 16 * y.count(base) / 8 for base in "ACGT")
    assert peak.zscore[0] == pytest.approx((4 - 8 * chance) / (8 * chance * (1 - chance)) ** 0.5)


def test_tetrahedral_peaks_count_matches(backend):
    x = random_letters(867)
    y = naive.reverse_complement(x[:45])[::-1] + x[45:]
    peak = gh.correlate(x, y, encoding="tetrahedral", peaks=1, backend=backend)
    assert (peak.real[0], peak.overlap[0], peak.matches[0]) == (807, 867, 822)


@pytest.mark.parametrize("size", [1, 70])
def test_insertions_deletions_and_substitutions(backend, size):
    x, extra = random_letters(867), random_letters(size, seed=1)

    def peaks(y):
        found = gh.correlate(x, y, peaks=3, backend=backend)
        return sorted(found.lag[found.zscore > 6].tolist()), [n for n in found.indel.tolist() if n]

    assert peaks(x[:400] + extra + x[400:]) == ([-size, 0], [size])
    assert peaks(x[:400] + x[400 + size :]) == ([0, size], [-size])
    swapped = x[:400] + naive.reverse_complement(x[400 : 400 + size])[::-1] + x[400 + size :]
    assert peaks(swapped) == ([0], [])
    peak = gh.correlate(x, swapped, peaks=1, backend=backend)
    assert (peak.matches[0], peak.complementary[0]) == (867 - size, size)


def test_a_repeat_is_no_indel(backend):
    unit = random_letters(200)
    found = gh.correlate(unit + "ACGTA" + unit, unit, peaks=2, backend=backend)
    assert (found.lag.tolist(), found.indel.tolist()) == ([0, 205], [0, 0])


def test_partial_sums_show_the_mismatch(backend):
    sums = gh.correlate("GGTATCTATG", "TATAWAWR", lag=2, backend=backend)
    assert sums.real.tolist() == [1, 2, 3, 3, 3.5, 4.5, 5, 5.5]
    assert sums.k.tolist() == sums.transversion.tolist() == [0, 0, 0, 1, 1, 1, 1, 1]
    assert (sums.values[-1].tolist(), sums.x_position[3]) == ([5.5, 1, 0.5, 1], 5)
    with pytest.raises(gh.UsageError, match="from -7 to 9"):
        gh.correlate("GGTATCTATG", "TATAWAWR", lag=10, backend=backend)


@pytest.mark.parametrize("options", [{}, {"peaks": 2}, {"lag": 0}, {"cyclic": True}])
def test_empty_and_one_letter_inputs(backend, options):
    one = gh.correlate("A", "T", backend=backend, **options)
    assert one.values.tolist() == [[0, -1, 0, 0]]
    for pair in (("", "A"), ("A", ""), ([], "A"), ("A", []), (np.zeros((0, 4)), "A")):
        empty = gh.correlate(*pair, backend=backend, **options)
        assert (len(empty), empty.columns) == (0, one.columns)


def test_search_ranks_by_peak(backend):
    query = random_letters(120)
    database = {
        "unrelated": random_letters(300, 1),
        "half": random_letters(50, 2) + query[:60],
        "empty": "",
        "reversed": "TT" + naive.reverse_complement(query),
    }
    found = gh.search(query, database, method="correlate", top=9, backend=backend)
    assert found.x.tolist() == ["reversed", "half", "unrelated"]
    assert (found.strand[:2].tolist(), found.lag[:2].tolist()) == (["-", "+"], [2, 50])
    assert found.real[:2].tolist() == [120, 60]


def test_trajectory(backend, monkeypatch):
    monkeypatch.setattr("gpuhyper.io.read.sequence_files.BLOCK_BYTES", 1000)
    records = [random_letters(2500, alphabet=naive.LETTERS), "", "ACGT"]
    path = gh.trajectory(records, backend=backend)
    steps = [gh.encode(record, encoding="tetrahedral")[:, 1:] for record in records]
    expected = np.concatenate([np.cumsum(part, axis=0) for part in steps])
    assert np.allclose(np.column_stack([path.i, path.j, path.k]), expected)
    assert (path.position[-5:].tolist(), path.i[-1]) == ([2499, 0, 1, 2, 3], 0)


@pytest.mark.parametrize("options", [{"pvalue": 1e-3}, {"mismatches": 130}, {"best": True}])
def test_the_scan_finds_the_same_hits_by_fft(backend, options):
    motifs = random_motifs([8, 200, 900])
    site = "".join("ATGC"[base] for base in motifs[2].matrix.argmax(axis=1))
    records = [site + random_letters(9000, alphabet="ACGT" * 30 + "NRO"), site[:-1], site]
    expected = gh.scan(motifs, records, method="direct", backend="reference", **options)
    assert 2 in expected.motif_index
    for method in ("fft", "auto"):
        assert_same(gh.scan(motifs, records, method=method, backend=backend, **options), expected)


@pytest.mark.usefixtures("no_second_look")
def test_the_gpu_sends_wide_motifs_to_the_fft_and_only_peaks_back(harness):
    gh.scan(random_motifs([300]), random_letters(2000), backend="cuda")
    assert {"collect_candidates"} <= {kernel for _, kernel in harness.launches} != {"find_hits"}
    harness.downloaded = 0
    gh.correlate(random_letters(3000), random_letters(500, 1), peaks=2, backend="cuda")
    assert harness.downloaded == 2 * 16


def test_cupy_arrays_stay_on_the_device(harness, cupy):
    x, y = np.random.default_rng(0).normal(size=(2, 50, 4))
    on_device = cupy.asarray(x), cupy.asarray(y, np.float32)
    curve, spectrum = gh.correlate(*on_device), gh.hft(on_device[0])
    products = gh.dot_matrix(*on_device).values
    assert curve.backend == "cuda" and harness.downloaded == 5  # whether each input is finite
    assert np.allclose(curve.values, direct_sums(x, y), atol=1e-5)
    assert np.allclose(spectrum.get(), gh.hft(x, backend="reference"))
    assert np.allclose(products.get(), x @ y.T, atol=1e-5)


def test_too_many_lags_are_refused_at_once():
    with pytest.raises(gh.UsageError, match=r"GB.*--peaks"):
        gh.correlate(["ACGT" * 25_000] * 300, ["AC" * 50_000] * 300)


def test_commands(cli, backend):
    on = "--backend", backend, "--cross-check"
    assert cli("correlate", "ACGT", "AG", *on).rows[:2] == [
        ["x", "y", "strand", "lag", "real", "i", "j", "k"],
        ["x", "y", "+", "-1", "0", "0", "-1", "0"],
    ]
    assert cli("correlate", "TTACGT", "ACGT", "--peaks", 1, *on).column("lag") == ["2"]
    assert cli("correlate", "TTACGT", "AC", "--lag", 2, *on).column("x_position") == ["3", "4"]
    assert cli("search", "ACGG", "TCCGT", "--method", "correlate", *on).column("strand") == ["-"]
    assert cli("trajectory", "AA", *on).rows[2] == ["sequence", "2", "0", "0", "2"]


@pytest.fixture
def transformed(monkeypatch):
    """The numbers of rows that each call has transformed."""
    rows, on_cpu, on_gpu = [], cpu_correlate.spectra_of, Queue.for_each

    def counting(table, codes, some, *rest):
        rows.append(len(some.starts))
        return on_cpu(table, codes, some, *rest)

    def launching(queue, kernel, threads, *arguments):
        rows.append(arguments[3] if kernel.endswith("encode_letters") else 0)
        on_gpu(queue, kernel, threads, *arguments)

    monkeypatch.setattr(cpu_correlate, "spectra_of", counting)
    monkeypatch.setattr(Queue, "for_each", launching)
    return rows


@pytest.mark.usefixtures("no_second_look")
@pytest.mark.parametrize("peaks", [None, 2])
@pytest.mark.parametrize("lags_per_block", [500, 3000, 20_000])
def test_each_record_is_transformed_once(
    fast_backend, monkeypatch, transformed, peaks, lags_per_block
):
    xs, ys = ([random_letters(150, seed) for seed in range(n, n + 12)] for n in (0, 50))
    options = {"peaks": peaks, "strand": "both", "method": "fft"}
    expected = gh.correlate(xs, ys, backend="reference", **options)
    monkeypatch.setitem(job.LAGS_PER_BLOCK, fast_backend, lags_per_block)
    monkeypatch.setitem(_LAGS_PER_TASK, fast_backend, lags_per_block)
    monkeypatch.setattr("gpuhyper.correlating.tasks.FFT_CELLS", 3000)
    assert_same(gh.correlate(xs, ys, backend=fast_backend, threads=3, **options), expected)
    assert sum(transformed) == len(xs) + 2 * len(ys)
    monkeypatch.setattr("gpuhyper.backends.kept_spectra.MOST_BYTES", 100_000)
    assert_same(gh.correlate(xs, ys, backend=fast_backend, threads=3, **options), expected)


@pytest.mark.parametrize("cyclic", [False, True])
@pytest.mark.parametrize("lags_per_block", [1000, 20_000])
def test_ys_of_unequal_lengths_share_the_spectra_of_x(
    fast_backend, monkeypatch, transformed, cyclic, lags_per_block
):
    x, ys = random_letters(9000), [random_letters(100 + n, n + 1) for n in range(8)]
    monkeypatch.setitem(job.LAGS_PER_BLOCK, fast_backend, lags_per_block)
    found = gh.correlate([x], ys, cyclic=cyclic, method="fft", backend=fast_backend)
    # x is cut into three rows, and in a batch the last has a shorter transform.
    assert sum(transformed) == 3 + len(ys) * (2 if lags_per_block > len(x) else 1)
    assert_same(found, gh.correlate([x], ys, cyclic=cyclic, backend="reference"))


def test_spectra_that_cannot_come_again_are_not_kept(monkeypatch):
    monkeypatch.setattr("gpuhyper.backends.kept_spectra.Shelf.spectra", None)
    x, ys = random_letters(300), [random_letters(300, seed) for seed in range(20)]
    for peaks in (None, 1):
        assert len(gh.correlate([x], ys, peaks=peaks, method="fft", backend="cpu")) >= 20


@pytest.mark.parametrize("method", ["fft", "direct"])
def test_a_profile_on_the_minus_strand_is_its_reverse_complement(backend, method):
    x, y = "ACGGTTACAGGA", "CCTGT"
    options = {"method": method, "backend": backend, "cross_check": True}
    found = gh.correlate(gh.encode(x), gh.encode(y), strand="-", **options)
    assert np.allclose(found.values, gh.correlate(x, "ACAGG", backend="reference").values)
