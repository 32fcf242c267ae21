"""Make the cases of `gpuhyper verify`: edge cases first, then seeded random ones without end."""

from collections.abc import Callable, Iterator
from itertools import islice, product
from typing import Any

import numpy as np

from gpuhyper.aligning.options import MODES, PLAIN_MODES
from gpuhyper.core.alphabet import ALLOWS, LETTERS, codes_of, letters_of, on_strand
from gpuhyper.verify.compare import Array, Case, CaseMotif

Random = np.random.Generator
Cases = Callable[[Random], Iterator[Case]]


def random_letters(random: Random, size: int | np.integer, ambiguity: float = 0.02) -> str:
    codes = np.where(random.random(size) < ambiguity, 16, 4)
    return "".join(LETTERS[code] for code in random.integers(codes))


def _pick(random: Random, *choices: Any) -> Any:
    return choices[random.integers(len(choices))]


def _counts(random: Random, width: int) -> CaseMotif:
    return CaseMotif((random.multinomial(30, random.dirichlet([0.3] * 4, width))).tolist())


def _scan_edges(random: Random) -> Iterator[Case]:
    many = [_counts(random, width) for width in random.integers(7, 22, 150)]
    yield Case("scan", (many, [random_letters(random, 3000), "", "N" * 40]), {"pvalue": 1e-3})
    for width in (9, 12):  # a GPU has a kernel for each
        yield Case("scan", (_counts(random, width), random_letters(random, 900)), {"pvalue": 0.01})
    yield Case("scan", ("ACGT", random_letters(random, 20_000)), {})  # sorted by several blocks
    yield Case("scan", ("ACGA", ["ACGACGACGA", "ACG", "A", "ACGA"]), {})
    wide = _counts(random, 300), random_letters(random, 2000)
    yield Case("scan", wide, {"pvalue": 1e-2})
    yield Case("scan", ("TATAWAWR", "TATTTAAGNNNNNNNNNTATCTATG"), {"min_score": 5.5})
    yield Case("scan", (["A", "AAAA", "NN"], "A" * 2000), {"count": True})
    for width in (1, 31, 32, 33, 34, 64, 65, 1000):
        site = random_letters(random, width, 0)
        sequence = site + random_letters(random, 500) + site
        yield Case("scan", (site, sequence), {"mismatches": width // 3, "explain": True})


def _scan_random(random: Random) -> Iterator[Case]:
    while True:
        widths = random.integers(1, _pick(random, 12, 40), _pick(random, 1, 5, 40))
        sizes = random.integers(0, _pick(random, 30, 3000), random.integers(1, 5))
        sequences = [random_letters(random, size, _pick(random, 0, 0.01, 0.5)) for size in sizes]
        options = _pick(
            random,
            {"pvalue": _pick(random, 1e-2, 1e-4)},
            {"min_score": int(random.integers(8))},
            {"mismatches": int(random.integers(3))},
            {"kind": "frequency", "min_score": int(widths[0]) / 2},
            {"kind": "weights", "pvalue": 1e-3},
        )
        options |= _pick(random, {}, {"best": True}, {"explain": True}, {"ambiguous": "skip"})
        options["strand"] = _pick(random, "both", "+", "-")
        options["method"] = _pick(random, "auto", "auto", "fft")
        yield Case("scan", ([_counts(random, width) for width in widths], sequences), options)


def _matrix_edges(random: Random) -> Iterator[Case]:
    many = [_counts(random, width) for width in random.integers(5, 22, 40)]
    peaks = [random_letters(random, size) for size in (300, 0, 9, 1300)] + ["N" * 40]
    fine = CaseMotif(random.normal(size=(9, 4)).round(4).tolist())
    mixed = [*many[:3], _counts(random, 300), fine, "TATAWAWR"]
    yield Case("motif_matrix", (many, peaks), {"value": "score"})
    yield Case("motif_matrix", (mixed, peaks), {"pvalue": 0.3})
    yield Case("motif_matrix", (mixed, peaks), {"value": "pvalue"})
    yield Case("scan", (many, peaks), {"best": True, "pvalue": 1})
    huge = CaseMotif((random.normal(size=(30, 4)) * 1e4).round(3).tolist())
    yield Case("scan", ([*mixed, huge], peaks[:3]), {"count": True, "min_score": 0})
    yield Case("motif_matrix", ([huge], peaks[:3]), {"value": "score"})
    for motifs in ([*mixed, huge], ["ACG"]):
        yield Case("scan", (motifs, peaks[:3]), {"best": True, "pvalue": 1})
    yield Case("motif_matrix", (mixed, peaks), {"value": "score", "circular": True})
    yield Case("motif_matrix", (["A", "AAAA", "NN"], "A" * 70_000), {})


def _matrix_random(random: Random) -> Iterator[Case]:
    while True:
        widths = random.integers(1, _pick(random, 12, 40), _pick(random, 1, 5, 40))
        sizes = random.integers(0, _pick(random, 30, 600), random.integers(1, 5))
        sequences = [random_letters(random, size, _pick(random, 0, 0.01, 0.5)) for size in sizes]
        options = _pick(
            random,
            {"pvalue": _pick(random, 0.1, 1e-3)},
            {"value": "match", "mismatches": int(random.integers(6))},
            {"value": "score", "kind": _pick(random, "log-odds", "frequency")},
            {"value": "pvalue", "kind": _pick(random, "log-odds", "frequency")},
        )
        options |= _pick(random, {}, {"ambiguous": "skip"}, {"strand": "-"})
        motifs = [_counts(random, width) for width in widths]
        yield Case("motif_matrix", (motifs, sequences), options)


def _enrichment_edges(random: Random) -> Iterator[Case]:
    motifs = [*(_counts(random, width) for width in random.integers(5, 22, 40)), "TGACGTCA"]
    peaks = [random_letters(random, 30) + "TGACGTCA" + random_letters(random, n) for n in range(14)]
    controls = [random_letters(random, 45) for _ in range(60)]
    yield Case("enrich", (motifs, [*peaks, "", "N" * 40]), {})
    yield Case("enrich", (motifs, peaks), {"control": controls, "no_match": True})
    yield Case("enrich", (motifs, [peak[:38] for peak in peaks]), {"central": True, "groups": True})


def _enrichment_random(random: Random) -> Iterator[Case]:
    while True:
        motifs = [_counts(random, width) for width in random.integers(4, 20, _pick(random, 1, 6))]
        peaks = [random_letters(random, size) for size in random.integers(10, 60, 12)]
        options = _pick(random, {}, {"ambiguous": "skip"}, {"strand": "-"}, {"kind": "frequency"})
        yield Case("enrich", (motifs, peaks), options | {"seed": int(random.integers(99))})


def _with_a_site(random: Random, count: int) -> list[str]:
    site, lengths = random_letters(random, 9, 0), random.integers(5, 25, (count, 2))
    return [site.join(random_letters(random, size) for size in flanks) for flanks in lengths]


def _discovery_edges(random: Random) -> Iterator[Case]:
    yield Case("discover", ([*_with_a_site(random, 44), "", "N" * 40],), {"max_motifs": 2})


def _discovery_random(random: Random) -> Iterator[Case]:
    while True:
        controls = [random_letters(random, size) for size in random.integers(20, 60, 60)]
        options = _pick(random, {}, {"strand": "+"}, {"min_width": 4, "max_width": 7})
        options |= {"control": controls, "no_match": True, "seed": int(random.integers(99))}
        yield Case("discover", (_with_a_site(random, 50),), options | {"max_motifs": 1})


def _variants(random: Random, genome: str, count: int) -> list[tuple[str, int, str, str]]:
    starts = random.integers(len(genome), size=count)
    sizes = random.choice([1, 1, 2, 6], (count, 2))
    return [
        ("sequence", at + 1, genome[at : at + old], random_letters(random, new).replace("O", "N"))
        for at, (old, new) in zip(starts.tolist(), sizes.tolist(), strict=True)
    ]


def _variant_edges(random: Random) -> Iterator[Case]:
    many = [_counts(random, width) for width in random.integers(6, 22, 40)]
    genome = "A" + random_letters(random, 300, 0) + "CA" * 30 + "T"
    variants = [*_variants(random, genome, 20), ("sequence", 302, "CAC", "C,CACAC")]
    variants += [("sequence", 1, "A", "G,N"), ("sequence", len(genome), "T", "C,TGGGG")]
    mixed = [*many[:2], _counts(random, 200), "TATAWAWR", "A"]
    yield Case("variant_effects", (many, variants, genome), {"pvalue": 1e-3})
    yield Case("variant_effects", (mixed, variants, genome), {"pvalue": 1, "min_fold": 1})


def _variant_random(random: Random) -> Iterator[Case]:
    while True:
        motifs = [_counts(random, width) for width in random.integers(1, 30, _pick(random, 1, 12))]
        genome = random_letters(random, random.integers(1, 200), _pick(random, 0, 0.1))
        options = _pick(random, {}, {"ambiguous": "skip"}, {"strand": "-"}, {"kind": "frequency"})
        options |= {"pvalue": _pick(random, 1, 0.01), "min_fold": _pick(random, 1, 2)}
        yield Case("variant_effects", (motifs, _variants(random, genome, 12), genome), options)


def _near_copies(random: Random, patterns: list[str], count: int, ambiguity: float = 0.01) -> str:
    """Return a text with copies of the patterns on both strands, each changed here and there."""
    pieces = []
    for number in random.integers(len(patterns), size=count):
        codes = codes_of(patterns[number])
        codes = np.where(codes < 4, codes, ALLOWS.argmax(axis=1)[codes])
        codes = np.where(random.random(len(codes)) < 0.04, codes ^ 2, codes)
        codes = codes.repeat(random.choice(3, len(codes), p=[0.02, 0.96, 0.02]))
        pieces.append(letters_of(on_strand(codes, _pick(random, "+", "-"))))
        pieces.append(random_letters(random, random.integers(30), ambiguity))
    return "".join(pieces)


def _locate_edges(random: Random) -> Iterator[Case]:
    guides = [random_letters(random, 20, 0) for _ in range(40)]
    text = _near_copies(random, [guide + "AGG" for guide in guides], 40)
    yield Case("locate", (guides[:6], [text, "", "N" * 40]), {"edits": 3, "pam": "NGG"})
    yield Case("locate", (guides, text), {"mismatches": 2, "gaps": 1, "count": True})
    yield Case("locate", ("AAAAA", ["A" * 300, "AAA", "T" * 9]), {"edits": 2})
    for length in (31, 32, 33, 150):
        pattern = random_letters(random, length, 0.05)
        yield Case("locate", (pattern, _near_copies(random, [pattern], 3)), {"edits": length // 5})
    primers = ",".join(guides[:3])
    yield Case("pcr", (primers, _near_copies(random, guides[:3], 20)), {"circular": True})


def _locate_random(random: Random) -> Iterator[Case]:
    while True:
        edits = int(random.integers(4))
        lengths = 2 * edits + random.integers(1, _pick(random, 8, 40), _pick(random, 1, 4))
        patterns = [random_letters(random, n, _pick(random, 0, 0.2)) for n in lengths]
        patterns = [pattern.replace("N", "D") for pattern in patterns]
        texts = [_near_copies(random, patterns, count, _pick(random, 0, 0.2)) for count in (1, 6)]
        options: dict[str, Any] = {"edits": edits, "ambiguous": _pick(random, "strict", "match")}
        options |= _pick(random, {}, {"gaps": 1}, {"mismatches": 1}, {"gaps": 0})
        options |= _pick(random, {}, {"three_prime": 3}, {"pam": "NR", "pam_side": 5})
        options |= _pick(random, {}, {"best": True}, {"circular": True}, {"strand": "-"})
        yield Case("locate", (patterns, texts), options)


def _comparison_edges(random: Random) -> Iterator[Case]:
    many = [_counts(random, width) for width in random.integers(5, 9, 60)]
    odd = ["A", "NNN", "CACGTG", "AAAAAAA", _counts(random, 40)]
    weights = CaseMotif(random.normal(size=(7, 4)).round(2).tolist())
    yield Case("compare", ([*many[:2], *odd], [*many, *odd]), {"top": 0})
    yield Case("compare", ([weights, *odd], [*many, *odd, weights]), {"top": 0})
    yield Case("compare", (odd[:4], ["ACG", "TT"]), {"strand": "+"})
    yield Case("group", ([*many, *odd, weights],), {"min_similarity": 0.6})


def _comparison_random(random: Random) -> Iterator[Case]:
    def some(count: int) -> list[Any]:
        widths = random.integers(1, _pick(random, 4, 16), count)
        return [_pick(random, _counts(random, n), random_letters(random, n, 0)) for n in widths]

    while True:
        targets = ["ACGTA", *some(_pick(random, 1, 8, 40))]
        strand = {"strand": _pick(random, "both", "both", "+")}
        options = _pick(random, {"top": 0}, {"evalue": 1}, {"method": "correlation", "top": 3})
        yield Case("compare", (some(_pick(random, 1, 4)), targets), options | strand)
        yield Case("group", (targets,), {"min_similarity": _pick(random, 0.4, 0.8)} | strand)


def _profile(random: Random, size: int) -> Array:
    return Array(random.normal(size=(size, 4)).round(2).tolist())


def _correlation_edges(random: Random) -> Iterator[Case]:
    long, short = random_letters(random, 9000), random_letters(random, 300)
    for method in ("fft", "direct"):
        yield Case("correlate", (long, short), {"method": method})
        yield Case("correlate", ([long, "", "A"], [short, "AC"]), {"peaks": 3, "method": method})
    yield Case("correlate", ("A" * 3000, "A" * 2000), {"method": "fft"})
    yield Case("correlate", (["", "A"], ["", "N"]), {})
    records = [random_letters(random, size, 0) for size in (40, 0, 45, 300)]
    for options in ({"method": "fft"}, {"method": "direct"}, {"lag": 3}, {"peaks": 40}):
        yield Case("correlate", (records, records[::-1]), {"strand": "both", **options})
    for method in ("fft", "direct"):
        by_zscore = {"peaks": 3, "rank": "zscore", "method": method, "strand": "both"}
        yield Case("correlate", ([long, *records], [short, "AC", "NN"]), by_zscore)
    many = [short[at : 2 * at + 5] for at in range(19)]  # more than one thread of a GPU takes
    yield Case("correlate", (records, many), {"method": "fft"})
    yield Case("correlate", (long, short), {"lag": -5})
    yield Case("trajectory", ([long, "", short],), {})
    pair = _profile(random, 300), _profile(random, 40)
    for method in ("fft", "direct"):
        yield Case("correlate", pair, {"method": method}, tolerance=1e-9)
    yield Case("hft", pair[:1], {"axis": (1, 2, -3)}, tolerance=1e-9)


def _correlation_random(random: Random) -> Iterator[Case]:
    while True:
        sizes = random.integers(1, _pick(random, 8, 600), 3).tolist()
        options = {"cyclic": _pick(random, False, True), "method": _pick(random, "fft", "direct")}
        if random.random() < 0.15:
            pair = _profile(random, sizes[0]), _profile(random, sizes[1])
            yield Case("correlate", pair, options, tolerance=1e-9)
            yield Case(_pick(random, "hft", "ihft"), pair[:1], {"axis": (1, 2, -3)}, tolerance=1e-9)
            continue
        y, *xs = (random_letters(random, size, _pick(random, 0, 0.3)) for size in sizes)
        options["encoding"] = _pick(random, "hypercomplex", "tetrahedral")
        options |= _pick(random, {}, {"peaks": 4}, {"peaks": 1, "strand": "both"})
        options |= _pick(random, {}, {"rank": "zscore"}) | _pick(random, {}, {"max_lag": 5})
        yield Case("correlate", (xs, y), options)


def _relative(random: Random, letters: str) -> str:
    """Return a copy of the letters with substitutions, and with gaps of several lengths."""
    kept = "".join(c if random.random() > 0.1 else random_letters(random, 1, 0.3) for c in letters)
    for size in (1, 3, 20):
        cut, paste = sorted(random.integers(len(kept) + 1, size=2).tolist())
        kept = kept[:cut] + kept[cut + size : paste] + random_letters(random, size) + kept[paste:]
    return kept


def _alignment_edges(random: Random) -> Iterator[Case]:
    x = random_letters(random, 700)
    y = _relative(random, x)
    short = [random_letters(random, size) for size in range(0, 140, 3)]
    yield Case("align", (x, y), {"mode": "local", "scoring": "blastn"})
    yield Case("align_all", (short, [y, "ACG"]), {"mode": "local", "score_only": True})
    for mode in ("overlap", "local"):  # some pairs fit 16 bits, and the others do not
        yield Case("align_all", (short, y[:40]), {"mode": mode, "score_only": True, "match": 900})
        for match in (1, 9000):  # every score is below the cost of a gap
            costly = {"match": match, "mismatch": -match, "gap_open": 9 * match, "mode": mode}
            for more in ({"score_only": True}, {}):
                yield Case("align_all", (short[:3], ["A", "CG"]), costly | more)
    yield Case("align", (x, y[100:400]), {"mode": "repeat", "scoring": "blastn"})
    yield Case("align", (x, y), {"match": 100_000, "gap_open": 90_000})
    yield Case("align", ("A" * 2300, "A" * 2300), {"mode": "local"})
    blastn, long = {"scoring": "blastn"}, random_letters(random, 1500)
    yield Case("align", (long, long[:600] + "TT" + long[603:]), blastn | {"mode": "overlap"})
    yield Case("align", (long, y), {"mode": "local", "gap_extend": 0.5})
    yield Case("search", (y[:90], [*short, x]), {})
    scorings: list[dict[str, Any]] = [blastn, {"match": 900}]
    for mode, more in product(("global", "local"), scorings):
        yield Case("align_all", (short[:12], [y[:30], "ACG"]), {"mode": mode} | more)
        paired = {"mode": mode, "paired": True, "score_only": True}
        yield Case("align_all", (short[:20], short[19::-1]), paired | more)
    tiled = [long[:1100], x], [_relative(random, long[300:]), y[:520]]  # of several tiles each way
    for mode in ("local", "overlap"):
        yield Case("align_all", tiled, blastn | {"mode": mode, "paired": True})
    yield Case("align_all", tiled, blastn | {"mode": "fit", "paired": True, "score_only": True})
    for mode in ("local", "fit", "overlap"):
        yield Case("align", (long, long[700:708]), blastn | {"mode": mode, "strand": "both"})
    for mode in MODES[:-1]:
        yield Case("align_all", (["", "A", "CAAT"], ["", "N", "CAT"]), {"mode": mode})
        yield Case("alignment_matrix", ("HTAGAWMHRY", "TAWHCAMBHR"), {"mode": mode})


def _alignment_random(random: Random) -> Iterator[Case]:
    while True:
        size = random.integers(1, _pick(random, 20, 600))
        x = random_letters(random, size, _pick(random, 0, 0.2))
        y = _pick(random, _relative(random, x), random_letters(random, random.integers(1, 70)))
        extension = int(random.integers(4))
        options = _pick(random, {}, {"scoring": "blastn"}, {"gap_open": 3, "gap_extend": extension})
        options["mode"] = _pick(random, *MODES[:-1])
        yield Case("align", (x, y), options | {"strand": _pick(random, "+", "both")})
        if options["mode"] in PLAIN_MODES:
            database = [random_letters(random, size) for size in random.integers(60, size=9)] + [x]
            yield Case("search", (y, database), options | {"score_only": True})


def _dialign_edges(random: Random) -> Iterator[Case]:
    x = random_letters(random, 300)
    yield Case("align", (x, _relative(random, x)), {"mode": "dialign"})
    yield Case("align", (x[:150], random_letters(random, 140)), {"mode": "dialign", "threshold": 0})
    yield Case("align", (x[:250], x[10:]), {"mode": "dialign", "max_length": 0})
    odd = ["", "A", "CTG", "A" * 50], ["N", "CG", "A" * 45]
    yield Case("align_all", odd, {"mode": "dialign"})


def _dialign_random(random: Random) -> Iterator[Case]:
    while True:
        size = random.integers(1, _pick(random, 10, 200))
        x = random_letters(random, size, _pick(random, 0, 0.2))
        options = {"threshold": _pick(random, None, 0, 3.5), "max_length": _pick(random, 3, 40)}
        yield Case("align", (x, _relative(random, x)), {"mode": "dialign"} | options)


def _dot_edges(random: Random) -> Iterator[Case]:
    x = random_letters(random, 2200)
    yield Case("dot_matrix", (x, _relative(random, x)[1700:]), {"window": 12, "stringency": 9})
    yield Case("dot_matrix", ([x[:90], "", x[50:120], "AC"],), {"window": 4})
    yield Case("dot_matrix", ("TGRBWBHKMWCY", "SYAGMWDSHVRK"), {"truncation": 0.3})
    masked = x[:90] + x[90:97].lower() + x[97:300], x[40:150] + x[150].lower() + x[151:260]
    yield Case("dot_matrix", masked, {"window": 8, "stringency": 6, "skip_masked": True})
    yield Case("dot_matrix", ("A" * 400, "A" * 300), {"window": 260, "stringency": 256})


def _dot_random(random: Random) -> Iterator[Case]:
    while True:
        sizes = random.integers(0, _pick(random, 20, 180), 3)
        y, *xs = (random_letters(random, size, _pick(random, 0, 0.3)) for size in sizes)
        window = int(random.integers(1, 12))
        options = {"window": window, "stringency": int(random.integers(window // 2, window)) + 1}
        yield Case("dot_matrix", (xs, y), options | {"truncation": _pick(random, 1, 0.5, 0.25)})


CASES: dict[str, tuple[Cases, Cases]] = {
    "scan": (_scan_edges, _scan_random),
    "matrix": (_matrix_edges, _matrix_random),
    "enrich": (_enrichment_edges, _enrichment_random),
    "discover": (_discovery_edges, _discovery_random),
    "variants": (_variant_edges, _variant_random),
    "locate": (_locate_edges, _locate_random),
    "compare": (_comparison_edges, _comparison_random),
    "correlate": (_correlation_edges, _correlation_random),
    "align": (_alignment_edges, _alignment_random),
    "dialign": (_dialign_edges, _dialign_random),
    "dots": (_dot_edges, _dot_random),
}


def cases_of(operation: str, count: int, random: Random) -> list[Case]:
    """Return the operation's edge cases, and then so many random ones."""
    edges, endless = CASES[operation]
    return [*edges(random), *islice(endless(random), count)]
