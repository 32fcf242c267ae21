"""What Python users pass as sequences, motifs and regions."""

import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas
import pyarrow
import pytest

import gpuhyper as gh

ROWS = np.array([[8, 1, 1, 0], [0, 7, 2, 1], [1, 0, 9, 0], [2, 2, 0, 6.0]])  # A, C, G, T
BY_BASE = dict(zip("ACGT", ROWS.T.tolist(), strict=True))
FRAME = pandas.DataFrame(BY_BASE)


@pytest.mark.parametrize("name", ["hg38", "mm10", "chr1", "HG38", "GRCh38", "NC_001416.1", "2"])
def test_a_word_with_a_digit_is_a_file(cli, name):
    calls = [
        lambda: gh.scan("TATAAA", name),
        lambda: gh.scan("TATAAA", ["ACGT", name]),
        lambda: gh.scan("TATAAA", {"genome": name}),
        lambda: gh.scan("TATAAA", name.encode()),
        lambda: gh.scan(name, "ACGT"),
        lambda: gh.align("ACGT", name),
        lambda: gh.search("ACGT", name),
        lambda: gh.correlate(name, "ACGT"),
        lambda: gh.dot_matrix(name),
        lambda: gh.trajectory(name),
        lambda: gh.encode(name),
    ]
    for call in calls:
        with pytest.raises(gh.InputError, match=f"{name}: no such file"):
            call()
    Path(name).write_text(">s\nGTATAAA\n")
    assert gh.scan("TATAAA", name).start.tolist() == [1]


@pytest.mark.parametrize(
    "text", ["gtataaa", "1 gtata aa 7", "GTA-TA.AA", "1\nGTATAAA", "gtataaa" + "c" * 999 + "1"]
)
def test_pasted_letters_are_still_letters(text, caplog):
    assert gh.scan("TATAAA", text).start.tolist() == [1]
    assert "no file" not in caplog.text


@pytest.mark.parametrize("word", ["chrX", "human", "data"])
def test_a_word_that_is_iupac_too_gets_a_note(cli, word, caplog):
    assert len(gh.encode(word)) == len(word)
    assert f"there is no file {word!r}" in caplog.text
    assert cli("scan", "AC", word).is_error(1, "no such file")


@pytest.mark.parametrize(
    "matrix",
    [
        FRAME,
        FRAME.T,
        FRAME[list("TGAC")],
        FRAME.T.loc[list("GATC")],
        FRAME.rename(columns={"T": "U"}).rename(columns=str.lower),
        FRAME.reset_index(),
        pyarrow.table(BY_BASE),
        BY_BASE,
        dict(reversed(BY_BASE.items())),
        {base: np.array(column) for base, column in BY_BASE.items()},
        FRAME.to_dict(),
        FRAME.to_dict("series"),
        FRAME.to_dict("index"),
        FRAME.to_dict("records"),
    ],
    ids=lambda matrix: type(matrix).__name__,
)
def test_a_labelled_matrix_is_one_motif(matrix):
    (given,), (named,) = gh.Scanner(matrix).motifs, gh.Scanner({"M1": matrix}).motifs
    for motif in (given, named, gh.Motif.from_matrix(matrix, order="TGCA")):
        assert motif.to_numpy().tolist() == ROWS.tolist()
    assert (named.id, named.consensus) == ("M1", "ACGT")


def test_patterns_may_still_be_called_a_c_g_and_t():
    motifs = gh.Scanner({"A": "AAC", "C": "CCA", "G": "GG", "T": "TTT"}).motifs
    assert [motif.consensus for motif in motifs] == ["AAC", "CCA", "GG", "TTT"]


@pytest.mark.parametrize(
    "matrix",
    [
        pandas.DataFrame({"NAME": ["x"], "DNA": ["ACGT"]}),
        pandas.DataFrame(ROWS),
        FRAME.drop(columns="T"),
        BY_BASE | {"T": [1]},
        FRAME.to_dict() | {"A": {0: 9}},
        {base: [1, 2, 3, 4] for base in "ACG"} | {"T": [1, 2, 3, float("nan")]},
    ],
)
def test_a_table_that_is_no_matrix_is_refused(matrix):
    with pytest.raises(gh.InputError):
        gh.Scanner(matrix)


def test_a_data_frame_is_no_sequence():
    with pytest.raises(gh.InputError, match="data frame"):
        gh.scan("A", FRAME)


def test_bare_arrays_keep_their_orders_and_name_them(caplog):
    motif = gh.Motif.from_matrix(ROWS)
    assert gh.Motif.from_matrix(motif.to_numpy()).consensus == "ACGT"
    assert gh.Motif.from_matrix(motif.matrix, order="ATGC").consensus == "ACGT"
    assert caplog.messages == []
    assert gh.Motif.from_matrix(motif.matrix[1:]).consensus == "TGC"
    assert "order='ATGC'" in caplog.messages[0]
    assert gh.Scanner(ROWS, pvalue=1).motifs[0].consensus == "ATGC"
    assert "A, T, G, C" in caplog.messages[1]


@pytest.mark.parametrize(
    "motif",
    [
        gh.Motif.from_consensus("TATAWAWR", id="box", name="TATA box"),
        gh.Motif("shares", "", ROWS / 10, "frequency", 333, (0.1, 0.2, 0.3, 0.4)),
        gh.Motif("weights", "", ROWS, "weights"),
    ],
)
def test_the_labelled_forms_round_trip(motif):
    (back,) = gh.Scanner(motif.to_pandas()).motifs
    assert vars(back) | {"matrix": 0} == vars(motif) | {"matrix": 0}
    assert back.matrix.tolist() == motif.matrix.tolist()
    turned = gh.Motif.from_matrix(motif.to_numpy(order="TGAC"), order="TGAC")
    assert turned.matrix.tolist() == motif.matrix.tolist()


def test_an_edited_frame_is_what_its_numbers_say():
    frame = gh.Motif.from_consensus("ACG").to_pandas()
    edited = frame - 0.5, frame + 0.5, frame.iloc[:2]
    kinds = [gh.Motif.from_matrix(matrix).kind for matrix in edited]
    assert kinds == ["weights", "frequency", "consensus"]


@pytest.mark.parametrize("columns", [["A", "C", "G"], "A"])
def test_a_frame_that_has_lost_a_base_is_refused(columns):
    frame = gh.Motif.from_consensus("ACG").to_pandas()
    with pytest.raises(gh.InputError, match="give a row of 4 numbers for each position"):
        gh.Motif.from_matrix(frame[columns])


@pytest.mark.parametrize(
    "codes",
    [
        np.frombuffer(b"GGATTACA", np.uint8),
        np.array([2, 2, 0, 1, 1, 0, 3, 0]),
        np.array([0, 3, 0, 1, 1, 0, 2, 2], np.uint8)[::-1],
        np.array([2, 2, 0, 1, 1, 0, 3, 0], np.uint8) + 16,
        "GGATTACA",
    ],
    ids=["ASCII", "wide", "strided", "masked", "str"],
)
def test_a_record_built_by_hand_is_checked(backend, codes):
    records = [gh.Record("x", codes)] * 2
    found = gh.align_all(records, "GATTACA", mode="repeat", backend=backend)
    assert found.score.tolist() == [7 * 15] * 2
    assert gh.scan("GATTACA", records, backend=backend).start.tolist() == [1, 1]


@pytest.mark.parametrize(
    "record",
    [
        gh.Record("x", np.array([0, 200], np.uint8)),
        gh.Record("x", np.array([0, -1])),
        gh.Record("x", np.array([0.5, 1])),
        gh.Record("x", np.zeros((2, 2), np.uint8)),
        gh.Record("x", None),
    ],
)
def test_a_record_of_no_letters_is_refused(record):
    for call in (gh.align_all, gh.correlate, gh.dot_matrix, gh.search):
        with pytest.raises(gh.InputError):
            call([record], "ACGT")


@pytest.mark.parametrize(
    "regions",
    [
        [("1", 3, 8)],
        iter([("1", 3.0, np.int32(8), "peak")]),
        pandas.DataFrame({"chrom": ["1"], "from": [3], "to": [8.5]}).to_records(index=False),
        pandas.DataFrame({"chrom": ["1"], "score": [0], "start": [3], "end": [8]}),
        gh.scan("AACCA", {"1": "GGGAACCA"}),
        pandas.DataFrame({"chrom": [1], "from": [3], "to": [8], "score": [0.5]}),
        pyarrow.table({"chrom": ["1"], "from": [3], "to": [8]}),
    ],
    ids=["list", "iterator", "records", "labels", "hits", "pandas", "arrow"],
)
def test_regions_from_python(regions):
    hits = gh.scan("ACCA", {"1": "ACCAACCAACCA"}, regions=regions, background="sequences")
    assert hits.start.tolist() == [4]


@pytest.mark.parametrize(
    "regions", [7, ("s", 1, 2), [("s", 1)], [("s", 2, 1)], [("s", -1, 2)], ["abc"]]
)
def test_what_is_no_region(regions):
    with pytest.raises(gh.InputError, match="region"):
        gh.scan("AC", {"s": "ACGT"}, regions=regions)


@pytest.mark.parametrize("options", [{"regions": [("s", 0, 10)]}, {"skip_masked": True}])
def test_the_background_counts_the_letters_that_are_scanned(backend, options):
    sequence = {"s": "AAAAAAACGT" + "g" * 90}  # with one more of each base: 8, 2, 2, 2
    hits = gh.scan("AC", sequence, background="sequences", strand="+", backend=backend, **options)
    assert hits.pvalue.tolist() == pytest.approx([8 / 14 * 2 / 14])


@pytest.mark.parametrize(
    ("name", "thresholds", "sites"),
    [
        ("mismatches", {"a": 0, "b": 1, "unused": 3}, ["ACGA", "GGAC"]),
        ("min_score", pandas.Series({"a": 3, "b": 4}), ["ACGA", "ACGG"]),
        ("pvalue", {"a": 1e-9, "b": 13 / 256}, ["GGAC"]),
    ],
)
def test_a_threshold_for_each_motif(backend, name, thresholds, sites):
    motifs = {"a": "ACGA", "b": "GGAT"}
    hits = gh.scan(motifs, "ACGACGGAC", strand="+", backend=backend, **{name: thresholds})
    assert hits.site.tolist() == sites
    with pytest.raises(gh.UsageError, match="no value for the motif with the ID 'b'"):
        gh.Scanner(motifs, **{name: {"a": 1}})
    with pytest.raises(gh.UsageError, match="finite number"):
        gh.Scanner(motifs, **{name: {"a": 1, "b": "1"}})


def test_a_record_whose_codes_were_replaced_is_those_codes(cli):
    Path("s.fa").write_text(">s\nACCacc\n")
    (record,) = gh.read_sequences("s.fa")
    assert gh.scan("ACC", replace(record, codes=record.codes[:4])).start.tolist() == [0]


def test_a_background_is_read_by_its_labels():
    shares = pandas.Series({"A": 0.1, "T": 0.2, "G": 0.3, "C": 0.4})
    assert gh.scan("C", "C", background=shares).pvalue == pytest.approx([0.4])


def test_sequences_that_the_first_release_had_read_before_it_pickled_them(saved):
    path = saved(">a\nACGT\n")
    old = gh.read_sequences()
    vars(old).clear()
    vars(old).update(_source=[path], _name="sequence", _progress=None, _items=[(None, path)])
    assert [(r.name, str(r)) for r in pickle.loads(pickle.dumps(old))] == [("a", "ACGT")]
