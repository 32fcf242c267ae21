"""Compute DIALIGN's recurrence a row at a time, trying every length of fragment."""

from collections import deque

import numpy as np

from gpuhyper.core.alphabet import DOT_144THS, Codes
from gpuhyper.core.arrays import Integers
from gpuhyper.core.progress import advance


def corners(x: Codes, y: Codes, weights: Integers, capacity: int) -> Integers:
    m, profile, found = len(y), DOT_144THS[:, y], []
    earlier = deque([np.zeros(m + 1, np.int64)], maxlen=len(weights) - 1)  # the last row first
    for i in range(1, len(x) + 1):
        dots, best, lengths = np.zeros((3, m + 1), np.int64)
        for length in range(1, min(len(earlier), m) + 1):
            dots[length:] += profile[x[i - length], : m + 1 - length]
            weight = weights[length, dots[length:] // 144]
            total = earlier[length - 1][: m + 1 - length] + weight
            wins = (weight > 0) & (total >= best[length:])
            best[length:][wins], lengths[length:][wins] = total[wins], length
        row = np.maximum.accumulate(np.maximum(best, earlier[0]))
        j = 1 + np.flatnonzero((row[1:] > row[:-1]) & (row[1:] > earlier[0][1:]))
        found.append(np.column_stack([np.full(len(j), i), j, row[j], lengths[j]]))
        earlier.appendleft(row)
        advance(m)
    return np.concatenate(found)
