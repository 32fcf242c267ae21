"""The mathematics again, in plain Python and exact fractions, sharing nothing with the package."""

import functools
import itertools
import math
import re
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


@functools.cache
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


def pair_score(x, y, match=15, mismatch=-5):
    return math.floor(mismatch + (match - mismatch) * dot(x, y) + Fraction(1, 2))


def rescore(top, bottom, match=15, mismatch=-5, gap_open=8, gap_extend=8):
    total = sum(
        pair_score(a, b, match, mismatch)
        for a, b in zip(top, bottom, strict=True)
        if "-" not in a + b
    )
    gaps = [len(run) for row in (top, bottom) for run in re.findall("-+", row)]
    return total - sum(gap_open + (length - 1) * gap_extend for length in gaps)


def repeat_matrix(x, y, threshold, to_end, gap_open, gap_extend):
    """The recurrence of the repeat modes, trying every length of gap; and the total."""
    rows = [[0] * (len(y) + 1)]

    def first_cell():
        ends = rows[-1][-1:] if to_end else rows[-1][1:]
        return max(rows[-1][0], max(ends) - threshold)

    for i in range(1, len(x) + 1):
        row = [first_cell()]
        for j in range(1, len(y) + 1):
            ways = [rows[-1][j - 1] + pair_score(x[i - 1], y[j - 1]), *row[: not to_end]]
            ways += [rows[i - k][j] - gap_open - (k - 1) * gap_extend for k in range(1, i + 1)]
            ways += [row[j - k] - gap_open - (k - 1) * gap_extend for k in range(1, j + 1)]
            row.append(max(ways))
        rows.append(row)
    return rows, first_cell()


def fragment_weight(x, y, threshold):
    length, matches = len(x), math.floor(sum(map(dot, x, y)))
    ways = sum(math.comb(length, m) * 3 ** (length - m) for m in range(matches, length + 1))
    weight = length * math.log(4) - math.log(ways)
    return weight if weight > threshold + 1e-9 else 0


@functools.cache
def best_chain(x, y, threshold, longest):
    """The heaviest of all chains of fragments, by trying each first fragment."""
    best = 0
    for i, j in itertools.product(range(len(x)), range(len(y))):
        for length in range(1, min(len(x) - i, len(y) - j, longest) + 1):
            if weight := fragment_weight(x[i : i + length], y[j : j + length], threshold):
                rest = best_chain(x[i + length :], y[j + length :], threshold, longest)
                best = max(best, weight + rest)
    return best


def common_subsequence(x, y):
    row = [0] * (len(y) + 1)
    for a in x:
        above, row = row, [0]
        for j, b in enumerate(y):
            row.append(max(row[j], above[j + 1], above[j] + (a == b)))
    return row[-1]


def dots(x, y, truncation, window, stringency):
    return [
        (i, j)
        for i in range(len(x) - window + 1)
        for j in range(len(y) - window + 1)
        if sum(dot(x[i + k], y[j + k]) >= truncation for k in range(window)) >= stringency
    ]
