"""Regions are found in the tables that the field's tools write."""

from pathlib import Path

import pytest
from hypothesis import given

import gpuhyper as gh
from gpuhyper.io.inputs import as_regions
from tests.io.read.tables.helpers import (
    ENSEMBL,
    GENOME,
    LIBRARIES,
    MOTIFS,
    SAVING,
    TABLES,
    as_frame,
    as_text,
    rearranged,
)

EX3, EX1, NONE = ["0", "0", "2"], ["1", "0", "0"], ["0", "0", "0"]
PLACES = [("chr1", 180, 230), ("chr2", 280, 330)]


@pytest.fixture
def matrix(cli):
    return lambda name, *flags, genome=GENOME: cli(
        "matrix", MOTIFS, genome, "--regions", TABLES / name, "--backend", "reference", *flags
    )


def places_of(regions):
    return list(zip(regions.sequences, regions.starts.tolist(), regions.ends.tolist(), strict=True))


@pytest.mark.parametrize(
    ("name", "rows", "note"),
    [
        ("r-rownames.csv", {"1:181-230": EX3, "2:281-330": EX1}, "counts from 1"),
        ("pandas-index.csv", {"1:181-230": EX3, "2:281-330": EX1, "2:291-340": EX1}, "from 0"),
        ("homer-peaks.txt", {"chr1-1": EX3, "chr2-1": EX1}, "as HOMER does"),
        ("peaks.saf", {"p1": EX3, "p2": EX1}, "as featureCounts does"),
        ("granges.csv", {"chr1:201-210": EX3}, "counts from 1"),
        ("colon-names.txt", {"chr1:180-230": EX3, "chr2:280-330": EX1}, "as BED and 10x do"),
        ("seacr.bed", {"chr1:181-230": EX3, "chr2:281-330": EX1}, ""),
        ("summits.bed", {"peak_1": NONE, "peak_2": NONE}, "--summits"),
    ],
)
def test_a_file_gives_its_counts(matrix, name, rows, note):
    done = matrix(name)
    assert {row[0]: row[1:] for row in done.rows[1:]} == rows and note in done.err


def tabs(*lines):
    return "".join(line.replace(" ", "\t").replace("~", " ") + "\n" for line in lines)


LAYOUTS = {
    "MACS": (
        tabs(
            "#~Command~line:~callpeak~-t~a.bam",
            "#~d~=~200",
            "",
            "chr start end length abs_summit pileup -log10(pvalue) fold_enrichment name",
            "chr1 181 230 50 205 31.0 12.5 6.1 a",
            "chr2 281 330 50 305 17.0 8.1 4.4 b",
        )
    ),
    "HOMER's annotation": tabs(
        "PeakID~(cmd=annotatePeaks.pl~p.txt~hg38) Chr Start End Strand Peak~Score Annotation",
        "a chr1 181 230 + 9 intron~(NM_1,~intron~1~of~2)",
        "b chr2 281 330 + 7 Intergenic",
    ),
    "featureCounts": tabs(
        '#~Program:featureCounts~v2.0.1;~Command:"featureCounts"~"-F"~"SAF"',
        "Geneid Chr Start End Strand Length a.bam",
        "a chr1 181 230 . 50 12",
        "b chr2 281 330 . 50 0",
    ),
    "SAF with no header": tabs("a chr1 181 230 +", "b chr2 281 330 -"),
    "write.table": '"seqnames" "start" "end" "width" "name"\n"1" "chr1" 181 230 50 "a"\n'
    '"2" "chr2" 281 330 50 "b"\n',
    "10x's features": tabs(
        "ENSG1 TP53 Gene~Expression chr1 5 6", "a a Peaks chr1 180 230", "b b Peaks chr2 280 330"
    ),
    "UCSC": tabs("#bin chrom chromStart chromEnd name", "585 chr1 180 230 a", "585 chr2 280 330 b"),
    "BioMart": "Gene stable ID,Chromosome/scaffold name,Gene start (bp),Gene end (bp),Strand\n"
    "a,chr1,181,230,1\nb,chr2,281,330,-1\n",
    "a row of totals": tabs(
        "chrom start end name", "chr1 180 230 a", "chr2 280 330 b", "Total 460 560"
    ),
    "totals of numbered chromosomes": tabs(
        "name chrom start end", "a chr1 180 230", "b chr2 280 330", "Total 3 460 560"
    ),
    "a spreadsheet's error": tabs(
        "x chrom start end id", "#REF! chr1 180 230 a", "1 chr2 280 330 b"
    ),
    "annotated": tabs(
        "chr peak_start peak_end name gene_chr gene_start gene_end",
        "chr1 180 230 a chr9 10 50",
        "chr2 280 330 b chr9 10 50",
    ),
    "annotated, under an unknown first heading": tabs(
        "seq start end name geneChr", "chr1 180 230 a chr9", "chr2 280 330 b chr9"
    ),
    "SAF with no strands": tabs("a chr1 181 230 .", "b chr2 281 330 ."),
    "GFF under its headings": tabs(
        "seqid source type start end name", "chr1 x gene 181 230 a", "chr2 x gene 281 330 b"
    ),
    "two tables joined": tabs(
        "name chrom start end", "a chr1 180 230", "end start chrom name", "330 280 chr2 b"
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_tools_layout(saved, layout):
    regions = as_regions(saved(LAYOUTS[layout]))
    assert (places_of(regions), regions.titles) == (PLACES, ["a", "b"])


THREE = [("7", 10, 20), ("X", 0, 5), ("7", 30, 30)]
COLUMNS = {
    "chrom chr Chromosome #CHROM contig": ["7", "X", "7"],
    "start chromStart peak_start Begin": [10, 0, 30],
    "end chromEnd peak_end Stop": [20, 5, 30],
    "name region": ["a", "b", "c"],
    "strand": ["-", "+", "."],
}


def assert_are_the_three(regions):
    assert (places_of(regions), regions.titles) == (THREE, ["a", "b", "c"])
    assert regions.on_strands.tolist() == [[False, True], [True, False], [True, True]]


@given(rearranged(COLUMNS), SAVING)
def test_a_files_columns_are_found_by_name(tmp_path_factory, columns, saving):
    path = tmp_path_factory.getbasetemp() / "regions.txt"
    path.write_text(as_text(columns, **saving))
    assert_are_the_three(as_regions(path))


@pytest.mark.parametrize("library", LIBRARIES)
@given(columns=rearranged(COLUMNS))
def test_a_frames_columns_are_found_by_name(library, columns):
    assert_are_the_three(as_regions(as_frame(columns, library)))


@pytest.mark.parametrize("name", ["granges.csv", "r-rownames.csv", "pandas-index.csv"])
def test_a_frame_reads_as_its_file(name):
    expected = places_of(as_regions(TABLES / name))
    for library in ("pandas", "polars", "pyarrow.csv"):
        frame = pytest.importorskip(library).read_csv(str(TABLES / name))
        assert places_of(as_regions(frame)) == expected


@pytest.mark.parametrize("form", ["{}:{}-{}", "{}-{}-{}", "{}_{}_{}"])
def test_names_of_places(form):
    pandas = pytest.importorskip("pandas")
    names = [form.format(*place) for place in PLACES]
    var = pandas.DataFrame({"n_cells": [5, 7], "feature_types": "Peaks"}, names)
    for source in (names, var.index, var.index.to_numpy(), var, pandas.Series(names)):
        regions = as_regions(source)
        assert (places_of(regions), regions.titles) == (PLACES, names)


def test_a_frame_is_named_by_its_places_and_not_by_annotations(recwarn):
    pandas, names = pytest.importorskip("pandas"), ["chr1:180-230", "chr2:280-330"]
    assert as_regions(pandas.DataFrame({"region": ["promoter", "distal"]}, names)).titles == names
    frame = pandas.DataFrame(PLACES, columns=["chromosome", "left", "right"]).assign(gene="TP53")
    assert as_regions(frame.astype({"chromosome": "category"})).titles[0] == "chr1:181-230"
    assert not recwarn.list


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (["GAPDH", "ACTB", "TP53", "chr1:180-230"], "2 lines above the rows"),
        (["name chr start end", "Alpha   ", "c chr1 180 230"], "1 line above the rows"),
        (["name chr start end", "#1 chr2 5 9", "c chr1 180 230"], "1 row marked as a comment"),
        (["closest_region query_region", "chr1-10-50 chr1-180-230"], "that in 'query_region'"),
        (["name chr start end", "SUM chr1 180 230"], ""),
    ],
)
def test_what_is_not_read_is_named(saved, caplog, lines, words):
    assert places_of(as_regions(saved(tabs(*lines)))) == PLACES[:1] and words in caplog.text


def test_count_from_overrules_any_table():
    assert as_regions(TABLES / "granges.csv", count_from=0).starts.tolist() == [201]
    assert as_regions(TABLES / "tenx-peaks.bed", count_from=1).starts.tolist() == [179, 279]
    assert as_regions(["chr1:201-210"], count_from=1).starts.tolist() == [200]
    with pytest.raises(gh.UsageError, match="count-from"):
        as_regions(PLACES, count_from=2)
    with pytest.raises(gh.UsageError, match="none are given"):
        gh.scan("AC", "ACAC", summits=5)


def test_summits(saved, matrix):
    peaks = tabs("chr1 100 400 a 0 . 1.5 2.5 3.5 105", "chr2 10 21 b 0 . 1.5 2.5 3.5 -1")
    assert places_of(as_regions(saved(peaks), summits=20)) == [("chr1", 185, 226), ("chr2", 0, 36)]
    idr = as_regions(saved(tabs("chr1 100 230 . 1000 . -1 5.2 -1 105 3.1 3.2")), summits=0)
    assert places_of(idr) == [("chr1", 205, 206)]
    macs = as_regions(saved(LAYOUTS["MACS"]), summits=0)
    assert places_of(macs) == [("chr1", 204, 205), ("chr2", 304, 305)]
    done = matrix("summits.bed", "--summits", 20)
    assert done.rows[1:] == [["peak_1", *EX3], ["peak_2", *EX1]] and "--summits" not in done.err


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"\xeb\xf2\x89\x87\4\0" + bytes(99), ["bigBed", "bigBedToBed"]),
        ("gene\tfold\tp\nTP53\t2.5\t0.1\n", ["'gene, fold, p'", "need a chromosome"]),
        ("chrom\tpos\tscore\nchr1\t5\t9\n", ["'chrom, pos, score'"]),
        ("0,1,180,230\n1,2,280,330\n", ["the chromosome or the row's number"]),
        ("id,a,b,c\n7,1,180,230\n3,2,280,330\n", ["the chromosome or the row's number"]),
        ("chr1:5-1O\nchr1:5-9\n", ["line 1"]),
        ("chr1:5-9\nchr1\n", ["line 2"]),
    ],
)
def test_what_cannot_be_placed_is_refused(saved, matrix, content, words):
    assert matrix(saved(content)).is_error(1, *words)


def test_rows_that_are_passed_over_are_counted(saved, caplog):
    as_regions(saved(LAYOUTS["a row of totals"]))
    as_regions(saved(LAYOUTS["10x's features"]))
    assert "1 row of totals" in caplog.text and "1 feature besides the peaks" in caplog.text


@pytest.mark.parametrize("is_indexed", [False, True])
@pytest.mark.parametrize("flags", [[], ["--per-region"], ["--count"]])
def test_other_spellings_of_the_names_are_matched(cli, saved, is_indexed, flags):
    genome = saved(ENSEMBL.read_bytes(), "ensembl.fa")
    if is_indexed:
        pytest.importorskip("pysam").faidx(str(genome))
    flags = ["--regions", TABLES / "tenx-peaks.bed", "--backend", "reference", *flags]
    done = cli("scan", MOTIFS, genome, *flags)
    assert done.out == cli("scan", MOTIFS, GENOME, *flags).out.replace("\tchr1\t", "\t1\t").replace(
        "\tchr2\t", "\t2\t"
    )
    assert len(done.rows) > 2 and done.err.count("'chr1' is taken as '1'") == 1


@pytest.mark.parametrize(
    ("theirs", "genomes", "found"),
    [
        (["MT"], ["chrM"], ["chrM"]),
        (["NC_045512.2"], ["NC_045512"], ["NC_045512"]),
        (["20", "21"], ["chr20", "21"], ["21"]),  # since one matches as it is
        (["20"], ["chr20", "Chr20"], None),
        (["NC_045512.2"], ["NC_045512.1"], None),
    ],
)
@pytest.mark.parametrize("per_region", [False, True])
def test_names_are_matched_only_one_to_one(theirs, genomes, found, per_region):
    def scan():
        genome, regions = iter([dict.fromkeys(genomes, "TACCT")]), [(name, 0, 5) for name in theirs]
        return gh.scan("ACC", genome, regions=regions, per_region=per_region, backend="reference")

    if found:
        assert scan().sequence.tolist() == found
    else:
        with pytest.raises(gh.InputError, match="none of its names"):
            scan()


def test_an_index_does_not_make_a_match_one_to_one(saved):
    pytest.importorskip("pysam").faidx(str(genome := saved(">chr1\nACC\n>Chr01\nACC\n", "g.fa")))
    with pytest.raises(gh.InputError, match="none of its names"):
        gh.motif_matrix("ACC", genome, regions=[("1", 0, 3)])


def test_a_matrix_joins_to_10xs_counts(matrix):
    anndata = pytest.importorskip("anndata")
    matrix("tenx-peaks.bed", "--row-names", "bed", "--pvalue", 5e-6, "-o", "m.h5ad")
    kept = gh.motif_matrix(MOTIFS, GENOME, regions=PLACES, row_names="bed", pvalue=5e-6)
    kept.write("kept.h5ad")
    letters = {text[:4]: text[4:].replace("\n", "") for text in GENOME.read_text().split(">")}
    gc = [sum(map(letters[name][start:end].count, "GC")) / 50 for name, start, end in PLACES]
    least = [
        gh.scan(motif, motif.consensus, pvalue=1).pvalue.min() for motif in gh.read_motifs(MOTIFS)
    ]
    for data in (*map(anndata.read_h5ad, [Path("m.h5ad"), Path("kept.h5ad")]), kept.to_anndata()):
        assert data.obs_names.tolist() == ["chr1:180-230", "chr2:280-330"]
        assert list(data.obs[["chrom", "start", "end"]].itertuples(index=False)) == PLACES
        assert data.obs.gc.tolist() == pytest.approx(gc)
        assert data.var.reaches_threshold.tolist() == [p <= 5e-6 for p in least]
        assert 0 < data.var.reaches_threshold.sum() < 3


def test_joined_tables_that_are_narrower_than_bed6(saved):
    header = "chrom start end name"
    text = tabs(header, "chr1 180 230 a", header, "chr2 280 330 b")
    assert places_of(as_regions(saved(text))) == PLACES


def test_joined_tables_with_row_names_and_another_order(saved):
    first = ["chrom start end a b c", *(f"{n} chr1 180 230 900 901 902" for n in range(1, 201))]
    text = tabs(*first, "chrom start a end b c", "1 chr2 280 900 330 901 902")
    assert places_of(as_regions(saved(text)))[-2:] == PLACES
