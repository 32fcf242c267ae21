"""The mathematics again, in plain Python and exact fractions, sharing nothing with the package."""

import itertools
import math
from collections import defaultdict
from fractions import Fraction

MEANINGS = {
    **{base: base for base in "ATGC"},
    "W": "AT",
    "R": "AG",
    "M": "AC",
    "K": "GT",
    "Y": "CT",
    "S": "CG",
    "D": "AGT",
    "H": "ACT",
    "V": "ACG",
    "B": "CGT",
    "N": "ACGT",
    "O": "",
}
LETTERS = "".join(MEANINGS)
_COMPLEMENTS = str.maketrans("ATGCWRMKYSDHVBNO", "TACGWYKMRSHDBVNO")


def reverse_complement(letters):
    return letters.translate(_COMPLEMENTS)[::-1]


def chances(letter, order="ATGC"):
    bases = MEANINGS[letter]
    return [Fraction(1, len(bases)) if base in bases else Fraction(0) for base in order]


def dot(x, y):
    return sum(a * b for a, b in zip(chances(x), chances(y), strict=True))


def score(rows, site):
    """`rows` are in the order A, C, G, T."""
    pairs = zip(rows, site, strict=True)
    return sum(
        w * c for row, letter in pairs for w, c in zip(row, chances(letter, "ACGT"), strict=True)
    )


def windows(sequence, width):
    """(start, strand, site) for every window."""
    for start in range(len(sequence) - width + 1):
        site = sequence[start : start + width]
        yield start, "+", site
        yield start, "-", reverse_complement(site)


def mismatches(pattern, site):
    pairs = zip(pattern, site, strict=True)
    return sum(s == "O" or not set(MEANINGS[s]) <= set(MEANINGS[p]) for p, s in pairs)


def log_odds(counts, background):
    """FIMO's whole-number matrix, with its scale and offset."""
    nsites = sum(counts[0])
    scores = [
        [
            math.log2((count / sum(row) * nsites + 0.1 * share) / (nsites + 0.1) / share)
            for count, share in zip(row, background, strict=True)
        ]
        for row in counts
    ]
    offset = math.floor(min(map(min, scores)))
    scale = math.floor(1000 / (max(map(max, scores)) - offset))
    return [[math.floor((s - offset) * scale + 0.5) for s in row] for row in scores], scale, offset


def distribution(rows, background):
    """The chance of each sum, by listing every word."""
    masses = defaultdict(float)
    for word in itertools.product(range(4), repeat=len(rows)):
        total = sum(row[base] for row, base in zip(rows, word, strict=True))
        masses[total] += math.prod(background[base] for base in word)
    return masses
