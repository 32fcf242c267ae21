from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import gpuhyper as gh
from tests import naive
from tests.helpers import random_letters

X = random_letters(400)
Y = X[30:200] + naive.reverse_complement(X[250:350])
MAGIC = {"png": b"\x89PNG", "svg": b"<?xm", "pdf": b"%PDF"}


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
