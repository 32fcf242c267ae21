from pathlib import Path

import pytest
from scipy.stats import false_discovery_control

from tests.conftest import ROOT
from tests.helpers import random_letters, small_chunks

MOTIFS = ROOT / "examples" / "motifs.meme"
SITES = "CTATAAAAGG" + "GCCACGTGGC" * 2


def table(path="fimo_out/fimo.tsv"):
    lines = Path(path).read_text().splitlines()
    return [line.split("\t") for line in lines if line and not line.startswith("#")]


@pytest.fixture
def fasta(cli):
    Path("s.fa").write_text(
        f">chr1:1001-2030(+)\n{SITES}{random_letters(1000)}\n>other\nCTATANAAGG\n"
    )
    return "s.fa"


@pytest.mark.parametrize(("name", "flags"), [("results.tsv", []), ("results-norc.tsv", ["--norc"])])
def test_reproduces_fimo(cli, backend, data, name, flags):
    inputs = data / "fimo/prodoric_mx000001_meme.txt", data / "fimo/mibig-genes.fna"
    assert cli("fimo", *flags, "-o", "out", *inputs, "--backend", backend).status == 0
    (header, *ours), (their_header, *theirs) = table("out/fimo.tsv"), table(data / "fimo" / name)
    assert header == their_header
    assert [row[:8] + row[9:] for row in ours] == [row[:8] + row[9:] for row in theirs]
    assert [float(row[8]) for row in ours] == pytest.approx(
        [float(row[8]) for row in theirs], rel=0.1
    )
    features = table("out/fimo.gff")
    assert [(row[0], *row[3:5], row[6]) for row in features] == [tuple(row[2:6]) for row in ours]


def test_text_streams_without_qvalues(cli, fasta):
    rows = cli("fimo", "--text", MOTIFS, fasta).rows
    assert rows[1][:6] + rows[1][8:] == [
        "EX1",
        "TATA-box",
        "chr1",
        "1001",
        "1010",
        "+",
        "",
        SITES[:10],
    ]
    assert "other" not in [
        row[2] for row in cli("fimo", "--text", "--thresh", 1, MOTIFS, fasta).rows
    ]
    assert cli("fimo", "--skip-matched-sequence", MOTIFS, fasta).rows[1][8:] == ["", ""]
    assert cli("fimo", "--text", "--no-pgc", MOTIFS, fasta).rows[1][2:4] == [
        "chr1:1001-2030(+)",
        "1",
    ]
    assert not Path("fimo_out").exists()


def test_strands_and_motifs(cli, fasta):
    def strands(*flags):
        return cli("fimo", "--text", "--motif", "EX3", *flags, MOTIFS, fasta).column("strand")

    assert (strands(), strands("--max-strand"), strands("--norc")) == ([*"+-+-"], [*"++"], [*"++"])


def test_backgrounds_and_the_pseudocount(cli, fasta):
    Path("bg").write_text("A 0.2\nC 0.1\nG 0.4\nT 0.3\n")  # uniform, once the strands are averaged

    def first(*flags):
        return cli("fimo", "--text", *flags, MOTIFS, fasta).rows[1][6:8]

    uniform = cli("scan", MOTIFS, fasta).rows[1][6:8]
    assert (
        first("--bfile", "--uniform--")
        == first("--bgfile", "--motif--")
        == first("--bfile", "bg")
        == uniform
    )
    assert first() == first("--bfile", "--nrdb--") != uniform
    assert float(first("--motif-pseudo", 50)[0]) < float(first()[0])


def test_sorting_on_disk_gives_the_same_files(cli, fasta, monkeypatch):
    cli("fimo", "--thresh", 0.3, "--max-stored-scores", 5, "--oc", "a", MOTIFS, fasta)
    monkeypatch.setattr("gpuhyper.operations.fimo.sorting.HITS_IN_MEMORY", 60)
    small_chunks(monkeypatch, 100)
    cli("fimo", "--thresh", 0.3, "--oc", "b", MOTIFS, fasta)
    pvalues = [float(row[7]) for row in table("a/fimo.tsv")[1:]]
    assert len(pvalues) > 1000 and pvalues == sorted(pvalues)
    assert sorted(path.name for path in Path("b").iterdir()) == ["fimo.gff", "fimo.tsv"]
    assert all(table(f"a/{name}") == table(f"b/{name}") for name in ("fimo.tsv", "fimo.gff"))


def test_a_threshold_on_qvalues(cli, fasta):
    cli("fimo", "--thresh", 1, "--motif", "EX3", "--oc", "all", MOTIFS, fasta)
    every = table("all/fimo.tsv")[1:]
    qvalues = false_discovery_control([float(row[7]) for row in every])
    cli("fimo", "--qv-thresh", "--thresh", 0.05, "--motif", "EX3", MOTIFS, fasta)
    assert table()[1:] == [row for row, q in zip(every, qvalues, strict=True) if q <= 0.05] != []
    cli("fimo", "--qv-thresh", "--thresh", 1e-5, MOTIFS, fasta)
    assert table()[1:] == []
    cli("fimo", "--no-qvalue", MOTIFS, fasta)
    assert {row[8] for row in table()[1:]} == {""}


def test_folders_and_refusals(cli, fasta):
    assert (
        cli("fimo", "--o", "out", "--verbosity", 1, "--parse-genomic-coord", MOTIFS, fasta).err
        == ""
    )
    assert cli("fimo", "--o", "out", MOTIFS, fasta).is_error(1, "exists")
    assert cli("fimo", "--oc", "out", MOTIFS, fasta).status == 0
    for flag in ("--alpha", "--psp", "--unheard-of"):
        assert cli("fimo", flag, "1", MOTIFS, fasta).is_error(2, flag)
    assert cli("fimo", "--text", "--qv-thresh", MOTIFS, fasta).is_error(2, "--qv-thresh")
    Path("bad.fa").write_text(">a\nAC!")
    assert cli("fimo", "--o", "new", MOTIFS, "bad.fa").is_error(1, "bad.fa")
    assert not Path("new").exists()
