"""`discover` on small planted sets. Its quality on real peaks is measured in bench/."""

import pickle
import re
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import gpuhyper as gh
from gpuhyper.operations.discover import finding, sizing, splitting
from gpuhyper.operations.discover.trials import trial_of
from tests.browser import seen_in_chromium
from tests.helpers import random_letters, random_motifs
from tests.operations.discover.helpers import SECOND, SITE, on_either_strand, turned, with_sites
from tests.operations.enrich.helpers import fasta, random_dna

PLAIN, CONTROLS = random_dna(240, 1), random_dna(480, 2)
ONE = with_sites(PLAIN, SITE, 2, within=30)
TWO = [text[::-1] for text in with_sites([t[::-1] for t in ONE], SECOND[::-1], 3, within=30)]
KNOWN = [*random_motifs([10] * 60), gh.Motif.from_consensus(SITE, id="M1", name="<b>NFY")]
COLUMNS = (
    "motif consensus width with_site total control_with_site control_total ratio pvalue evalue"
)


def found_in(texts, **options):
    return on_either_strand(gh.discover(texts, backend="cpu", **options).consensus)


def test_two_planted_motifs_come_best_first_with_their_counts():
    table = gh.discover(TWO, backend="cpu")
    assert table.columns == tuple(COLUMNS.split()) and table.width.tolist() == [10, 10]
    assert on_either_strand(table.consensus) == on_either_strand([SITE, SECOND])
    assert table.total.tolist() == [240] * 2
    assert np.abs(table.with_site - [120, 80]).max() <= 4
    assert (table.evalue / table.pvalue).round().tolist() == [2 + 5] * 2  # the stages' failures
    assert len(gh.discover(TWO, max_motifs=1, backend="cpu")) == 1


def test_every_back_end_and_chunk_size_gives_the_same_motifs(fast_backend, monkeypatch):
    peaks, options = [text[:36] for text in ONE[:60]], {"max_motifs": 1}
    expected = gh.discover(peaks, backend="reference", **options)
    monkeypatch.setattr(sizing, "SMALL_CHUNK", 500)
    ours = gh.discover(peaks, backend=fast_backend, threads=3, cross_check=True, **options)
    assert list(ours.rows()) == list(expected.rows()) and len(ours) == 1
    assert np.array_equal(ours.motifs[0].matrix, expected.motifs[0].matrix)


def test_the_matrix_is_near_the_planted_one():
    random = np.random.default_rng(0)
    shares = random.dirichlet([0.15] * 4, 12)
    sites = ("".join(random.choice(list("ACGT"), p=row) for row in shares) for _ in range(600))
    peaks = [
        text[:20] + site + text[32:] for text, site in zip(random_dna(600, 3), sites, strict=True)
    ]
    found = gh.discover(peaks, strand="+", backend="cpu")
    matches = gh.compare(gh.Motif.from_matrix(shares), found, method="correlation")
    assert len(found) == 1 and matches.similarity[0] > 0.97


def test_the_pvalue_is_fishers_on_what_was_held_back(tmp_path):
    (row,) = gh.discover(ONE, control=CONTROLS, no_match=True, report=tmp_path / "a.html").rows()
    found, total = map(
        int, re.findall(r"(\d+) of (\d+)</small>", (tmp_path / "a.html").read_text())[-1]
    )
    cells = (
        [found, total - found],
        [row.control_with_site, row.control_total - row.control_with_site],
    )
    assert (total, row.control_total) == (80, 160)
    assert row.pvalue == pytest.approx(stats.fisher_exact(cells, "greater").pvalue, rel=1e-9, abs=0)


def test_nothing_is_found_where_there_is_nothing():
    assert sum(bool(found_in(random_dna(100, seed, gc=(0.3, 0.7)))) for seed in range(20)) <= 2


@pytest.mark.parametrize("unknown", [0, 900])
def test_control_pieces_of_a_small_genome_do_not_overlap(unknown, caplog):
    genome = "".join(ONE) + ("N" * unknown).join(random_dna(len(ONE) // 3, 9, (540, 540)))
    regions = [("g", 60 * n, 60 * n + 60) for n in range(len(ONE))]
    table = gh.discover({"g": genome}, regions=regions, no_match=True, max_motifs=1)
    assert 100 < table.control_total[0] < len(ONE)  # a third of at most 3 for each
    assert unknown or "separate control pieces" in caplog.text


def test_a_weak_motif_counts_sites_with_a_mismatch():
    random, peaks, word = np.random.default_rng(0), random_dna(1200, 0), "GACTTAGC"
    for row in range(0, len(peaks), 6):
        site = "".join(b if random.random() < 0.8 else random.choice(list("ACGT")) for b in word)
        peaks[row] = peaks[row][:20] + site + peaks[row][28:]
    (found,) = gh.discover(peaks, max_motifs=1, backend="cpu").rows()
    assert found.consensus == word
    assert found.with_site > 1.3 * sum(word in text or turned(word) in text for text in peaks)


def test_each_failure_has_other_sequences_held_back(monkeypatch):
    held_back = []

    def spy(candidate, samples, *others):
        assert len({*samples[0].keys, *samples[1].keys}) == len(PLAIN)
        held_back.append(set(samples[1].keys))
        return trial_of(candidate, samples, *others)

    monkeypatch.setattr(finding, "trial_of", spy)
    assert found_in(PLAIN) == []
    assert [len(set.union(*held_back[:count])) for count in (1, 2, 3)] == [80, 160, 240]


def test_controls_that_are_mostly_n_make_no_motif():
    controls = [text + "N" * 140 for text in CONTROLS]
    assert found_in(random_dna(200, 1, (200, 200)), control=controls, no_match=True) == []


def test_unequal_lengths_alone_make_no_motif():
    assert found_in(random_dna(200, 1, (200, 200)), control=CONTROLS, no_match=True) == []


@pytest.mark.parametrize(
    "copies",
    [
        PLAIN[:50] * 5,
        PLAIN + [PLAIN[0], turned(PLAIN[0])] * 30,
        [text[at : at + 100] for text in random_dna(60, 1, (130, 130)) for at in (0, 7, 20, 30)],
    ],
    ids=["all", "one", "shifted"],
)
def test_copies_make_no_motif(copies, caplog):
    assert found_in(copies) == [] and "mostly copied from another" in caplog.text


@pytest.mark.parametrize(("step", "warns"), [(60, True), (100, False)])
def test_sequences_that_overlap_in_part_get_a_warning(step, warns, caplog):
    (text,) = random_dna(1, 2, (10_000, 10_000))
    found_in([text[at : at + 100] for at in range(0, 9900, step)])
    assert ("if peaks overlap, merge them" in caplog.text) == warns


@pytest.mark.parametrize(
    "texts",
    [
        with_sites(random_dna(240, 1, (10, 400)), SITE, 2),
        ["N" * 150 + text[:30] + "N" * 50 for text in ONE],
        [text[:30] for text in ONE],
    ],
    ids=["unequal", "mostly-n", "short"],
)
def test_awkward_sequences_give_their_motif(texts):
    assert found_in(texts) == on_either_strand([SITE])


def test_a_dimer_is_found_across_its_gap():
    peaks = [f"{t[:20]}CGG{t[23:34]}CCG{t[37:]}" for t in PLAIN]
    assert gh.discover(peaks, backend="cpu").consensus.tolist() == [f"CGG{'N' * 11}CCG"]


def test_a_wide_motif_is_not_given_in_halves(caplog):
    wide = random_letters(30, 5)
    (half,) = gh.discover(
        with_sites(random_dna(240, 1, (150, 150)), wide, 2), max_width=12
    ).consensus
    assert (half in wide or turned(half) in wide) and "runs on past --max-width" in caplog.text


def test_a_transposon_is_erased_whole_and_the_motif_beside_it_is_not():
    transposon, peaks = (
        random_letters(120, 6),
        with_sites(random_dna(800, 4, (200, 200)), SITE, 3, within=30),
    )
    for row in range(0, 800, 4):
        peaks[row] = peaks[row][:60] + transposon + peaks[row][180:]
    table = gh.discover(peaks, backend="cpu")
    others = [word for word in table.consensus if word not in (SITE, turned(SITE))]
    assert len(table) == 2 and (others[0] in transposon or turned(others[0]) in transposon)


def test_weak_sites_do_not_make_the_motif_twice():
    weak = with_sites(PLAIN[120:], SITE[:4] + "A" + SITE[5:], 2)
    assert len(found_in(with_sites(PLAIN[:120], SITE, 1) + weak)) == 1


def test_a_microsatellite_is_called_one_gets_no_name_and_hides_nothing(caplog):
    known = [*KNOWN, gh.Motif.from_consensus("CA" * 6)]
    table = gh.discover([text + "CA" * 15 for text in ONE], compare=known, backend="cpu")
    assert table.match.tolist() == ["", "M1"] and "simple repeat (AC)n" in caplog.text


def test_rna_keeps_its_strand_and_gets_a_note(caplog):
    rna = [text.replace("T", "U") for text in with_sites(PLAIN, SITE, 2, both_strands=False)]
    assert gh.discover(rna, strand="+").consensus.tolist() == [SITE] and "RNA" not in caplog.text
    assert gh.discover(rna).consensus.tolist() == [SITE] and "--strand +" in caplog.text


def test_masked_letters_can_be_skipped():
    masked = [text[:30].lower() + text[30:] for text in TWO]
    assert found_in(masked, skip_masked=True) == on_either_strand([SECOND])


def test_a_few_sequences_give_scores_and_five_an_error(caplog):
    (found,) = found_in(ONE[:40:2])
    assert turned(SITE) in found and "only scores" in caplog.text
    assert found_in(PLAIN[:20]) == []
    with pytest.raises(gh.InputError, match="found 5, and at least 10"):
        gh.discover(ONE[:5])


def test_a_large_set_is_sampled_and_says_so(monkeypatch, caplog):
    monkeypatch.setattr(splitting, "_MOST_SEARCHED_LETTERS", 6000)
    monkeypatch.setattr(splitting, "_MOST_TESTED_LETTERS", 3000)
    assert gh.discover(ONE).total.tolist() == [150] and "150 of the 240 sequences" in caplog.text


@pytest.mark.parametrize(
    "options",
    [{"min_width": 9, "max_width": 8}, {"max_width": 65}, {"max_motifs": 0}, {"strand": "-"}],
)
def test_bad_options(options):
    with pytest.raises(gh.UsageError):
        gh.discover(ONE, **options)


def test_whole_chromosomes_are_refused():
    with pytest.raises(gh.InputError, match=r"too long.*--regions"):
        gh.discover([random_letters(100_000, seed) for seed in range(10)])


def test_only_a_sure_match_names_a_motif(caplog):
    table = pickle.loads(pickle.dumps(gh.discover(TWO, compare=KNOWN)))
    assert table.match.tolist() == ["M1", ""] and np.isnan(table.match_pvalue[1])
    assert table.match_pvalue[0] == gh.compare(table, KNOWN).pvalue[0]
    assert [motif.name for motif in table.motifs] == ["<b>NFY", ""]
    assert gh.discover(ONE, compare=SITE).match[0] == SITE and "by similarity" in caplog.text


def test_from_peaks_to_named_motifs_in_one_command(cli, saved):
    genome = "".join(peak + "".join(CONTROLS[2 * n : 2 * n + 2]) for n, peak in enumerate(ONE))
    peaks = "".join(f"s0\t{180 * n}\t{180 * n + 150}\tp\t0\t.\t1\t1\t1\t25\n" for n in range(240))
    sets = saved(fasta([genome]), "genome.fa"), "--regions", saved(peaks, "peaks.narrowPeak")
    command = "discover", *sets, "--summits", "25", "--compare", SITE
    done = cli(*command, "--report", "page.html", "--plot", "figure.svg")
    assert done.column("match") == [SITE] and "1 motif on" in done.err
    assert done.column("motif")[0] in Path("figure.svg").read_text()
    assert cli(*command, "-o", "new.meme").status == 0
    (motif,) = gh.read_motifs("new.meme")
    assert (motif.id, motif.consensus) == (done.column("motif")[0], done.column("consensus")[0])
    assert float(re.search(r"E= (\S+)", Path("new.meme").read_text())[1]) == float(
        done.column("evalue")[0]
    )


@pytest.mark.parametrize("form", ["tsv", "meme", "parquet"])
def test_no_motif_is_a_whole_empty_answer(cli, saved, form):
    extras = "--compare", SITE, "--report", "page.html", "--plot", "figure.png", "-o", f"out.{form}"
    done = cli("discover", saved(fasta(PLAIN), "plain.fa"), *extras)
    assert done.status == 0 and "no motif is significant" in done.err
    assert "No motif is significant" in Path("page.html").read_text()
    assert form != "tsv" or Path("out.tsv").read_text().count("\n") == 1


STEPS = """
const all = (selector) => [...document.querySelectorAll(selector)];
const box = document.querySelector(".wide");
const seen = {
  names: all(".stack b").map((name) => name.textContent),
  logos: all(".logo").map((logo) => logo.getBBox().width > 5),
  lefts: all("tbody tr:first-child .logo").map((logo) => Math.round(logo.getBBox().x)),
  axes: all(".placed .ticks").map((ticks) => ticks.textContent),
  overflows: box.scrollWidth > box.clientWidth,
  loaded: performance.getEntriesByType("resource").length,
};
"""


def test_the_page_in_chromium(tmp_path):
    table = gh.discover(TWO, compare=KNOWN, report=tmp_path / "page.html")
    text = (tmp_path / "page.html").read_text()
    seen = seen_in_chromium(text, STEPS, tmp_path)
    assert seen["names"][:3] == [table.motif[0], "<b>NFY", table.motif[1]]
    assert seen["logos"] == [True] * 4 and seen["lefts"] == [0, 0] and "no sure match" in text
    assert seen["axes"] == ["startcentreend"] * 2 and not seen["overflows"] and not seen["loaded"]


def test_two_factors_that_share_a_half_site_are_not_blended():
    sites = "AGGTCAGAGGTCA", "AGGTCATTCTGACCT"
    peaks = [*with_sites(PLAIN, sites[0], 1), *with_sites(CONTROLS[:200], sites[1], 1)]
    assert sorted(found_in(peaks)) == sorted(on_either_strand(sites))


def test_a_part_that_stands_alone_too_gets_a_note(caplog):
    gh.discover([*with_sites(PLAIN, SITE + SECOND, 1), *with_sites(CONTROLS[:200], SITE, 1)])
    assert re.search(f"hold only its part ({SITE}|{turned(SITE)})", caplog.text)


def test_reads_hardly_longer_than_their_motif_give_it_without_flanks():
    assert found_in(with_sites(random_dna(1000, 1, (15, 15)), SITE, 2)) == on_either_strand([SITE])


def test_an_adapter_is_called_one_and_a_stranded_file_says_so(caplog, tmp_path):
    gh.discover([SECOND + text for text in PLAIN], strand="+").write(tmp_path / "new.meme")
    assert "as an adapter" in caplog.text and "strands: +\n" in (tmp_path / "new.meme").read_text()


def test_a_missing_folder_is_found_before_the_search(cli, saved):
    done = cli("discover", saved(fasta(ONE), "peaks.fa"), "--plot", "no/figure.png")
    assert done.is_error(1, "no such folder")
