"""The cases of `gpuhyper verify`: edge cases first, then seeded random ones without end."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from gpuhyper.core.alphabet import LETTERS
from gpuhyper.verification.compare import Array, Case, Matrix

Random = np.random.Generator
Cases = Callable[[Random], Iterator[Case]]


def _letters(random: Random, size: int, ambiguity: float = 0.02) -> str:
    codes = np.where(random.random(size) < ambiguity, 16, 4)
    return "".join(LETTERS[code] for code in random.integers(codes))


def _pick(random: Random, *choices: Any) -> Any:
    return choices[random.integers(len(choices))]


def _counts(random: Random, width: int) -> Matrix:
    return Matrix((random.multinomial(30, random.dirichlet([0.3] * 4, width))).tolist())


def _scan_edges(random: Random) -> Iterator[Case]:
    many = [_counts(random, width) for width in random.integers(7, 22, 150)]
    yield Case("scan", (many, [_letters(random, 3000), "", "N" * 40]), {"pvalue": 1e-3})
    yield Case("scan", ("ACGA", ["ACGACGACGA", "ACG", "A", "ACGA"]), {})
    wide = _counts(random, 300), _letters(random, 2000)
    yield Case("scan", wide, {"pvalue": 1e-2})
    yield Case("scan", ("TATAWAWR", "TATTTAAGNNNNNNNNNTATCTATG"), {"min_score": 5.5})
    yield Case("scan", (["A", "AAAA", "NN"], "A" * 2000), {"count": True})
    for width in (1, 31, 32, 33, 34, 64, 65, 1000):
        site = _letters(random, width, 0)
        sequence = site + _letters(random, 500) + site
        yield Case("scan", (site, sequence), {"mismatches": width // 3, "explain": True})


def _scan_random(random: Random) -> Iterator[Case]:
    while True:
        widths = random.integers(1, _pick(random, 12, 40), _pick(random, 1, 5, 40))
        sizes = random.integers(0, _pick(random, 30, 3000), random.integers(1, 5))
        sequences = [_letters(random, size, _pick(random, 0, 0.01, 0.5)) for size in sizes]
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


def _profile(random: Random, size: int) -> Array:
    return Array(random.normal(size=(size, 4)).round(2).tolist())


def _correlation_edges(random: Random) -> Iterator[Case]:
    long, short = _letters(random, 9000), _letters(random, 300)
    for method in ("fft", "direct"):
        yield Case("correlate", (long, short), {"method": method})
        yield Case("correlate", ([long, "", "A"], [short, "AC"]), {"peaks": 3, "method": method})
    yield Case("correlate", ("A" * 3000, "A" * 2000), {"method": "fft"})
    yield Case("correlate", (["", "A"], ["", "N"]), {})
    yield Case("correlate", (long, short), {"lag": -5})
    yield Case("trajectory", ([long, "", short],), {})


def _correlation_random(random: Random) -> Iterator[Case]:
    while True:
        sizes = random.integers(1, _pick(random, 8, 600), 3).tolist()
        options = {"cyclic": _pick(random, False, True), "method": _pick(random, "fft", "direct")}
        if random.random() < 0.15:
            x, y = _profile(random, sizes[0]), _profile(random, sizes[1])
            yield Case("correlate", (x, y), options, tolerance=1e-9)
            yield Case(_pick(random, "hft", "ihft"), (x,), {"axis": (1, 2, -3)}, tolerance=1e-9)
            continue
        y, *xs = (_letters(random, size, _pick(random, 0, 0.3)) for size in sizes)
        options["encoding"] = _pick(random, "hypercomplex", "tetrahedral")
        options |= _pick(random, {}, {"peaks": 4}, {"peaks": 1, "strand": "both"})
        yield Case("correlate", (xs, y), options)


CASES: dict[str, tuple[Cases, Cases]] = {
    "scan": (_scan_edges, _scan_random),
    "correlate": (_correlation_edges, _correlation_random),
}
