"""A database that is read many motifs at a time gives what its lines do."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpuhyper as gh
from gpuhyper.io.read.motifs import motifs_in_file, tidy
from gpuhyper.io.read.motifs.numbers import numbers_in

TEXTS = {
    "meme": (
        "MEME version 4\n\nALPHABET= ACGT\n\nstrands: + -\n\nBackground letter frequencies\n"
        "A 0.3 C 0.2 G 0.2 T 0.3\n\nMOTIF M1 one\n"
        "letter-probability matrix: alength= 4 w= 2 nsites= 10 E= 0\n"
        " 0.1  0.2  0.3  0.4\n1.0 0.0 0.0 0.0\nURL none\n\nMOTIF M2\n\n"
        "letter-probability matrix: alength= 4 w= 1 nsites= 7 E= 1e-5\n0.25\t0.5\t0.125\t0.125\t\n"
    ),
    "jaspar": (
        ">M1\tone\nA  [ 1 10 ]\nC  [ 2  0 ]\nG  [ 3  0 ]\nT  [ 4  0 ]\n\n"
        ">M2\nA [10.1 0 1 2]\nC [20.7 0 1 2]\nG [30.3 1 1 2]\nT [0.9 0 1 2]\n"
    ),
    "homer": (
        ">M1\tone\t8.6\tT:4.0(5.1%),B:7.9(1.3%),P:1e-9\n0.1\t0.2\t0.3\t0.4\n1\t0\t0\t0\n"
        ">M2\n1 -2 3 1e-2\n2 0 0 0\n3 1 1 1\n4 1 1 1\n15 1 1 1\n"
    ),
}


def facts_of(read, *arguments):
    try:
        motifs = read(*arguments)
    except gh.InputError as error:
        return str(error)
    return [vars(m) | {"matrix": (m.matrix.tobytes(), m.matrix.flags.writeable)} for m in motifs]


def line_by_line(path):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("gpuhyper.io.read.motifs._TIDY_BYTES", -1)
        return gh.read_motifs(path)


@pytest.mark.parametrize("form", TEXTS)
def test_a_tidy_database_is_read_at_once(form, saved, monkeypatch):
    monkeypatch.setattr("gpuhyper.io.read.motifs.matrices.matrix_of", None)
    monkeypatch.setattr(
        "gpuhyper.io.read.motifs.meme._motif", lambda *_: gh.Motif.from_consensus("A")
    )
    first, second = gh.read_motifs(saved(TEXTS[form]))
    assert (first.id, first.name, second.id, second.name) == ("M1", "one", "M2", "")
    shares = first.to_numpy() / (10 if form == "jaspar" else 1)
    assert shares.tolist() == [[0.1, 0.2, 0.3, 0.4], [1, 0, 0, 0]]
    assert (first.nsites, second.kind) == (
        (None, "weights") if form == "homer" else (10, "frequency")
    )


@pytest.mark.parametrize("form", TEXTS)
@settings(max_examples=600)
@given(
    st.lists(
        st.tuples(st.integers(0, 400), st.sampled_from(["", *"019 .\n\tU=-,#>]e"])), max_size=2
    )
)
def test_what_is_read_at_once_is_what_the_lines_give(saved, monkeypatch, form, edits):
    monkeypatch.setattr(tidy, "PART_BYTES", 1)
    letters = list(TEXTS[form])
    for at, new in edits:
        letters[at % len(letters)] = new
    path = saved("".join(letters))
    assert facts_of(gh.read_motifs, path) == facts_of(line_by_line, path)


@pytest.mark.parametrize("rows", ["1 2 3 4\n" * 4, "".join(f"{n} 9 1 0\n" for n in range(6))])
def test_a_matrix_that_could_be_read_in_two_ways_is_left_to_the_lines(saved, rows):
    path = saved(f">a\n{rows}")
    assert facts_of(gh.read_motifs, path) == facts_of(line_by_line, path)


def test_public_databases(data, monkeypatch):
    monkeypatch.setattr(tidy, "PART_BYTES", 20_000)
    for path in (data / "motifs").iterdir():
        assert facts_of(motifs_in_file, path, None, 3) == facts_of(line_by_line, path), path.name


@settings(max_examples=200)
@given(
    st.lists(
        st.lists(
            st.from_regex(r"-?[0-9]{1,7}(\.[0-9]{1,8})?", fullmatch=True), min_size=1, max_size=4
        ),
        min_size=1,
        max_size=3,
    )
)
def test_numbers_are_those_that_python_reads(lines):
    values, counts = numbers_in("".join(" \t".join(words) + "\n" for words in lines))
    assert list(map(repr, values.tolist())) == [repr(float(w)) for words in lines for w in words]
    assert counts.tolist() == list(map(len, lines))


@pytest.mark.parametrize(
    "text", [">a\n" + "1 1 1 2\n" * 200_000, ">a\n1 1 1 2\n" * 100_002], ids=["wide", "many"]
)
def test_a_file_past_the_limits_is_not_read_at_once(text, monkeypatch):
    monkeypatch.setattr(tidy, "numbers_in", None)
    assert tidy.tidy_matrices(text, tidy.position_rows) is None
