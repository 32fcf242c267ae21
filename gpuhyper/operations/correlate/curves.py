"""These functions give one pair's correlation at every lag, and its partial sums at one."""

from typing import Any

import numpy as np

from gpuhyper.backends.spectra import Rows, lag_rows
from gpuhyper.core.alphabet import KIND_144THS, MISMATCH_KINDS, Codes
from gpuhyper.core.arrays import Integers
from gpuhyper.core.encodings import Encoding
from gpuhyper.core.errors import UsageError
from gpuhyper.core.quaternions import times_conjugate
from gpuhyper.core.texts import Texts
from gpuhyper.execution.backend import Backend
from gpuhyper.model.correlation import PARTS, Correlation
from gpuhyper.operations.correlate.options import CorrelationOptions

Labels = tuple[str, str, str]  # x's name, y's name and the strand


def lags_of(x_length: int, y_length: int, cyclic: bool) -> range:
    if not x_length or not y_length:
        return range(0)
    return range(0 if cyclic else 1 - y_length, x_length)


def pair_rows(x_length: int, y_length: int, cyclic: bool) -> Rows:
    """Return the rows that cover one pair's lags. If `cyclic`, they reach into a repeat of x."""
    lags = lags_of(x_length, y_length, cyclic)
    high = x_length + (y_length - 1) * cyclic
    return lag_rows(np.array([0]), np.array([high]), -lags.start, np.array([len(lags)]), y_length)[
        0
    ]


def whole_curve(
    backend: Backend, x: Codes, y: Codes, options: CorrelationOptions, parts: int = 4
) -> Integers:
    """Return the correlation as [part, lag], in the whole numbers of the encoding."""
    if not len(x) or not len(y):
        return np.zeros((parts, 0), np.int64)
    rows = pair_rows(len(x), len(y), options.cyclic)
    letters = np.resize(x, rows.highs[0]) if options.cyclic else x
    table = options.encoding.table
    return backend.correlate.curve(table, letters, rows, y, parts, options.method, backend.threads)


def correlation_table(
    labels: Labels, lags: Any, parts: Any, backend: Backend, **more: Any
) -> Correlation:
    names = zip(("x", "y", "strand"), labels, strict=True)
    columns: dict[str, Any] = {name: Texts.repeated(text, len(lags)) for name, text in names}
    columns["lag"] = np.arange(lags.start, lags.stop) if isinstance(lags, range) else lags
    columns |= {name: parts[at] for at, name in enumerate(PARTS)}
    return Correlation(columns | more, backend.name)


def opposite(x_length: int, y_length: int, lag: int, cyclic: bool) -> tuple[Integers, Integers]:
    """Return the positions of x and of y that stand opposite each other at a lag."""
    lags = lags_of(x_length, y_length, cyclic)
    if not lags:
        return np.zeros(0, np.int64), np.zeros(0, np.int64)
    if cyclic:
        return (np.arange(y_length) + lag % x_length) % x_length, np.arange(y_length)
    if lag not in lags:
        raise UsageError(f"lag is {lag}; these sequences overlap from {lags[0]} to {lags[-1]}")
    in_y = np.arange(max(-lag, 0), min(y_length, x_length - lag))
    return in_y + lag, in_y


def pair_values(encoding: Encoding) -> Integers:
    """Return the four parts, the match and the three mismatches of each pair of letters.

    The array is indexed as [value, 16 × x's letter + y's].
    """
    products = times_conjugate(encoding.table[:, None], encoding.table[None])
    return np.concatenate([products, KIND_144THS], axis=2).reshape(256, 8).T.copy()


def sums_at_lag(
    backend: Backend, labels: Labels, x: Codes, y: Codes, lag: int, options: CorrelationOptions
) -> Correlation:
    """Return the table of the partial sums along y at one lag."""
    in_x, in_y = opposite(len(x), len(y), lag, options.cyclic)
    sums = backend.correlate.running_sums(pair_values(options.encoding), 16 * x[in_x] + y[in_y])
    kinds = dict(zip(MISMATCH_KINDS, sums[5:] / 144, strict=True))
    parts, lags = options.encoding.products(sums[:4]), np.full(len(in_y), lag)
    return correlation_table(
        labels, lags, parts, backend, x_position=in_x, y_position=in_y, **kinds
    )
