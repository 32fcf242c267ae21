import re
from contextlib import contextmanager
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

import gpuhyper as gh
from tests import naive
from tests.helpers import genome, random_letters

X = random_letters(400)
Y = X[30:200] + naive.reverse_complement(X[250:350])
MAGIC = {"png": b"\x89PNG", "svg": b"<?xm", "pdf": b"%PDF"}
NAME = "_$\\frac{$<b>&amp;名बЖ"


@pytest.fixture
def ax():
    return Figure().add_subplot()


@pytest.mark.parametrize(
    ("ending", "arguments"),
    [
        ("png", ["scan", "TATAWAWR", "x.fa", "--mismatches", 2]),
        ("svg", ["correlate", "x.fa", Y, "--peaks", 2, "--strand", "both"]),
        ("pdf", ["correlate", "x.fa", Y, "--lag", 30]),
        ("png", ["correlate", "x.fa", Y, "--picture", "matches"]),
        ("png", ["correlate", "x.fa", Y, "--picture", "mismatches"]),
        ("png", ["trajectory", "x.fa", "ACGT"]),
        ("png", ["align", "x.fa", Y, "--mode", "repeat"]),
        ("png", ["align", "x.fa", Y, "--mode", "dialign"]),
        ("svg", ["align", "ACGTA", "CGA"]),
        ("png", ["dotplot", "x.fa", Y, "--path", "local", "--truncation", "0.5,1"]),
        ("pdf", ["dotplot", "ACGTW"]),
    ],
)
def test_every_command_draws_whatever_the_names(cli, ending, arguments):
    Path("x.fa").write_text(f">_$\\frac{{$名\n{X}\n")
    done = cli(*arguments, "--plot", f"out.{ending}")
    assert done.status == 0, done.err
    assert Path(f"out.{ending}").read_bytes().startswith(MAGIC[ending])


def test_bad_requests_leave_no_picture(cli):
    Path("many.fa").write_text(">a\nAC\n" * 13)
    assert cli("dotplot", "AC", "--plot", "out.jpg").is_error(2, ".png, .svg or .pdf")
    assert cli("scan", "AC", "many.fa", "--plot", "out.png").is_error(2, "12 panels")
    assert cli("correlate", "AC", "AC", "--lag", 9, "--plot", "out.png").is_error(2, "overlap")
    assert [path.name for path in Path().iterdir()] == ["many.fa"]


def test_a_long_curve_keeps_its_peak(ax):
    x = random_letters(300_000)
    assert gh.plot.correlation(gh.correlate(x, x[123_457:123_557]), ax=ax) is ax
    lags, heights = ax.lines[0].get_data()
    assert (len(lags) < 5000, lags[heights.argmax()], heights.max()) == (True, 123_457, 100)


def test_scores_show_the_threshold_and_sites(ax):
    gh.plot.scores("TATAWAWR", "GGTATTTAAGCC", min_score=5.5, strand="+", ax=ax)
    track, threshold, sites = ax.lines
    assert track.get_ydata()[2] == threshold.get_ydata()[0] == 5.5
    assert sites.get_xydata().tolist() == [[3, 5.5]]


def test_match_map_is_black_white_and_grey(ax):
    image = gh.plot.match_map("ACG", "CG", ax=ax).images[0].get_array()[..., 0]
    assert np.round(image, 1).tolist() == [[0.7, 1, 0, 1], [1, 1, 0, 0.7]]


def test_a_reduced_match_map_keeps_a_thin_line(ax):
    x = random_letters(20_000)
    image = gh.plot.match_map(x, x[7000:17_000], ax=ax).images[0].get_array()[..., 0]
    assert image.shape[0] <= 500 and np.count_nonzero((image == 0).all(axis=0)) == 1


def test_mismatch_map_tells_twelve_mismatches_apart(ax):
    image = gh.plot.mismatch_map("ACGT", "ACGT", ax=ax).images[0].get_array()
    assert len(np.unique(image.reshape(-1, 3), axis=0)) == len(ax.get_legend().get_texts()) == 14


def test_dot_plot_colours_the_strands(ax):
    image = gh.plot.dot_matrix(gh.dot_matrix(X, Y, window=15), ax=ax).images[0].get_array()
    direct, inverted = image[70, 100], image[170 + 49, 300]
    assert direct[2] > direct[0] and inverted[0] > inverted[2]
    assert (image == 1).mean() > 0.99


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def ends(ax):
    named = (line for line in ax.lines if not line.get_label().startswith("_"))
    return {line.get_label().split(":")[0]: line.get_ydata()[-1] for line in named}


@pytest.mark.parametrize(
    "arguments",
    [
        ["scan", "TATA", "x.fa"],
        ["correlate", "x.fa", "ACG", "--lag", 1],
        ["correlate", "x.fa", "ACG", "--picture", "mismatches"],
        ["trajectory", "x.fa"],
        ["align", "x.fa", "ACG"],
        ["dotplot", "x.fa"],
    ],
)
def test_all_text_of_an_svg_is_text(cli, arguments):
    Path("x.fa").write_text(f">{NAME}\nGTATACG\n", encoding="utf-8")
    before = dict(matplotlib.rcParams)
    assert cli(*arguments, "--plot", "out.svg").status == 0
    root = ElementTree.parse("out.svg").getroot()
    labels = [group for group in root.iter() if group.get("id", "").startswith("text_")]
    assert labels and not any(label.findall(".//{*}path") for label in labels)
    assert any(NAME in text.text for text in root.findall(".//{*}text"))
    assert dict(matplotlib.rcParams) == before


def test_a_pdf_has_true_type_fonts(cli):
    Path("x.fa").write_text(f">{NAME}\nGTATACG\n", encoding="utf-8")
    assert cli("dotplot", "x.fa", "--plot", "out.pdf").status == 0
    fonts = set(re.findall(rb"/Subtype /(Type3|CIDFontType2)", Path("out.pdf").read_bytes()))
    assert fonts == {b"CIDFontType2"}


def test_partial_sums_count_mismatches_that_cancel(ax):
    # Two matches; AG, GA, CT and TC; AT; CA and GT; and O, which is no base.
    assert gh.plot.partial_sums(gh.correlate("AAAGCTACGO", "AAGATCTATA", lag=0), ax=ax) is ax
    counts = {"complementary": 1, "transitions": 4, "other transversions": 2}
    assert ends(ax) == {"matches (real part)": 2} | counts
    signed = {"i, net complementary": -1, "j, net transitions": 0, "k, net other transversions": 2}
    assert ends(ax.child_axes[0]) == signed


def test_tetrahedral_parts_are_not_named_for_kinds(ax):
    gh.plot.partial_sums(gh.correlate("AAAGC", "AAGAT", lag=0, encoding="tetrahedral"), ax=ax)
    counts = {"matches": 2, "complementary": 0, "transitions": 3, "other transversions": 0}
    assert ends(ax) == pytest.approx(counts | {"real part": 1})
    assert list(ends(ax.child_axes[0])) == ["i", "j", "k"]


def test_partial_sums_of_profiles(ax):
    gh.plot.partial_sums(gh.correlate(2.5 * gh.encode("AAG"), "AAA", lag=0), ax=ax)
    assert 5 in ends(ax).values() and 2.5 in ends(ax.child_axes[0]).values()


def test_signed_sums_fill_their_strip(ax, data):
    x, y = genome(data, "MT-human"), genome(data, "MT-orang")
    gh.plot.partial_sums(gh.correlate(x, y, lag=544), ax=ax)
    transitions = sum(a + b in ("AG", "GA", "CT", "TC") for a, b in zip(x[544:], y, strict=False))
    assert {f"transitions: {transitions:,}", "j, net transitions: 128"} <= set(legend(ax))
    low, high = ax.child_axes[0].get_ylim()
    assert -200 < low < -95 and 128 < high < 200


@pytest.mark.parametrize("skip_masked", [False, True])
def test_a_long_sequence_shows_peaks_and_sites(ax, monkeypatch, skip_masked):
    monkeypatch.setattr("gpuhyper.plot.scan._LETTERS_AT_A_TIME", 1003)
    letters = "C" * 1000 + "GATTAGA" + "C" * 1993 + "tctaatc" + "C" * 993 + "N" * 1000
    gh.plot.scores("GATTAGA", letters, skip_masked=skip_masked, ax=ax)
    sites = [[1001, 7], [3001, 7]][: 2 - skip_masked]
    assert ax.collections[0].get_offsets().tolist() == sites
    best = ax.patches[0].get_data().values  # of every ten starts
    assert np.flatnonzero(best == 7).tolist() == [start // 10 for start, _ in sites]
    assert np.isnan(best[400:]).all() and not ax.child_axes


def test_a_long_sequence_with_nothing_to_score(ax):
    gh.plot.scores("GATTAGA", "n" * 3000, ax=ax)
    assert "0 sites on +" in legend(ax)


def test_thousands_of_sites_are_all_counted(ax):
    letters = random_letters(60_000)
    gh.plot.scores("GA", letters, ax=ax)
    plus, minus = ([m.start() for m in re.finditer(site, letters)] for site in ("GA", "TC"))
    assert {f"{len(plus):,} sites on +", f"{len(minus):,} sites on −"} <= set(legend(ax))
    tops = ax.child_axes[0].patches[-1].get_data().values
    assert tops.tolist() == np.bincount(np.array(plus + minus) // 500).tolist()
    assert 1500 < len(ax.collections[0].get_offsets()) <= 2002


def test_long_diagonals_stand_out_from_repeats(ax):
    unit = random_letters(40, 1)
    x = "".join(random_letters(80, seed) + unit for seed in range(2, 102))
    y = x[:6000] + naive.reverse_complement(x[6000:])
    matrix = gh.dot_matrix(x, y, window=12, backend="cpu")
    ink = 1 - gh.plot.dot_matrix(matrix, ax=ax).images[0].get_array().data.min(axis=2)
    down, across = np.indices(ink.shape)
    away = np.where(down < 250, abs(across - down), abs(across + down - 749))
    assert ink[away == 0].mean() > 0.85
    assert 0.1 < np.percentile(ink[away > 3], 99.9) < 0.45
    assert "same strand, scattered" in legend(ax)


@pytest.mark.parametrize("picture", ["matches", "mismatches", "curve"])
def test_the_bar_of_a_correlation_counts_cells(cli, monkeypatch, picture):
    totals, steps = [], []

    @contextmanager
    def bar(total, unit):
        totals.append((total, unit))
        yield steps.append

    monkeypatch.setattr("gpuhyper.cli.common.progress_bar", bar)
    pair = X[:50], Y[:20]
    cli("correlate", *pair, "--strand", "both", "--picture", picture, "--plot", "out.svg")
    assert totals == [(2000, " cells")] and sum(steps) == 2000
    assert len(steps) == (1 if picture == "curve" else 40)


@pytest.mark.parametrize("filler", [20, 3000])
def test_the_windows_across_a_circles_origin_are_drawn(ax, filler):
    circle = "GGCAG" + "A" * filler + "TGACC"
    gh.plot.scores("TGACCGGCAG", circle, ax=ax, circular=True, strand="+", backend="reference")
    if filler == 20:
        curve = ax.lines[0].get_ydata()
        assert (len(curve), np.argmax(curve)) == (30, 25)
    else:
        best = ax.patches[0].get_data().values
        assert best[-1] > best[:-1].max()
