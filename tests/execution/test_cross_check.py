"""A cross-check is worth something only if it compares two versions, and so can fail."""

import importlib
import itertools

import numpy as np
import pytest

import gpuhyper as gh
from gpuhyper.backends.cpu import correlate, dots, scan
from gpuhyper.backends.protocol.align import AlignmentBackend
from gpuhyper.backends.protocol.correlate import CorrelationBackend
from gpuhyper.backends.protocol.dots import DialignBackend, DotBackend
from gpuhyper.backends.protocol.scan import ScanBackend
from gpuhyper.backends.spectra import LagRows
from tests.helpers import random_letters

PROTOCOLS = {
    "scan": ScanBackend,
    "correlate": CorrelationBackend,
    "align": AlignmentBackend,
    "dialign": DialignBackend,
    "dots": DotBackend,
}
FUNCTIONS = [
    (module, name)
    for module, kind in PROTOCOLS.items()
    for name in vars(kind)
    if not name.startswith("_")
]

X, Y = random_letters(300, 1), random_letters(40, 2)


def profile(length, seed):
    """Small whole numbers, which every real type holds and every sum keeps exact."""
    return np.random.default_rng(seed).integers(-9, 10, (length, 4)).astype(float)


def read_only(array):
    array = array.copy()
    array.flags.writeable = False
    return array


LAYOUTS = {
    "plain": lambda array: array,
    "read-only": read_only,
    "by columns": np.asfortranarray,
    "strided": lambda array: np.repeat(array, 2, axis=0)[::2],
    "backward": lambda array: array[::-1].copy()[::-1],
    "float32": lambda array: array.astype(np.float32),
    "int8": lambda array: array.astype(np.int8),
}


@pytest.fixture(params=LAYOUTS)
def laid_out(request):
    return LAYOUTS[request.param]


@pytest.mark.parametrize(("module", "name"), FUNCTIONS)
def test_no_cpu_function_is_the_references(module, name):
    ours, reference = (
        getattr(importlib.import_module(f"gpuhyper.backends.{backend}.{module}"), name)
        for backend in ("cpu", "reference")
    )
    assert ours is not reference and ".reference" not in ours.__module__


def plus_one(result):
    return result + 1


def without_the_first(result):
    return tuple(column[1:] for column in result)


CALLS = {
    "trajectory": (correlate, "running_sums", plus_one, lambda **on: gh.trajectory(X, **on)),
    "partial sums": (
        correlate,
        "running_sums",
        plus_one,
        lambda **on: gh.correlate(X, Y, lag=3, **on),
    ),
    "products": (dots, "products", plus_one, lambda **on: gh.dot_matrix(X, Y, **on).values),
    "direct profile curve": (
        correlate,
        "profile_sums",
        plus_one,
        lambda **on: gh.correlate(profile(50, 1), profile(9, 2), method="direct", **on),
    ),
    "pair sums": (
        correlate,
        "pair_sums",
        plus_one,
        lambda **on: gh.correlate(X, Y, peaks=2, **on),
    ),
    "sites": (
        scan,
        "describe",
        lambda sites: sites._replace(letters=sites.letters + 1),
        lambda **on: gh.scan("ACG", X, **on),
    ),
    "candidates": (
        correlate,
        "candidates",
        without_the_first,
        lambda **on: gh.scan(X[100:130], X, method="fft", strand="+", **on),
    ),
}


@pytest.mark.parametrize("case", CALLS)
def test_a_broken_cpu_function_fails_the_cross_check(monkeypatch, case):
    module, name, spoil, call = CALLS[case]
    call(backend="cpu", cross_check=True)
    right = getattr(module, name)
    monkeypatch.setattr(module, name, lambda *arguments: spoil(right(*arguments)))
    with pytest.raises(gh.BackendError, match="cross-check failed"):
        call(backend="cpu", cross_check=True)


@pytest.mark.parametrize("case", CALLS)
def test_cpu_does_not_call_the_reference(monkeypatch, case):
    # The tails of a few motifs are NumPy's on every back end, unless the compiled ones are chosen.
    monkeypatch.setattr("gpuhyper.scanning.pvalues.compiled_code_pays", lambda *_: True)
    for module, name in FUNCTIONS:
        monkeypatch.setattr(f"gpuhyper.backends.reference.{module}.{name}", None)
    CALLS[case][-1](backend="cpu")


def test_runs_too_long_for_the_reference_are_checked_by_their_start(monkeypatch):
    monkeypatch.setattr("gpuhyper.execution.cross_check.correlate.PAIR_LETTERS", 10)
    test_a_broken_cpu_function_fails_the_cross_check(monkeypatch, "pair sums")


@pytest.mark.parametrize("length", [0, 1, 1000])
def test_running_sums(laid_out, length):
    values = profile(256, 3).T.astype(np.int64)
    keys = np.random.default_rng(4).integers(256, size=2 * length).astype(np.uint8)[::2]
    expected = [list(itertools.accumulate(row[key] for key in keys)) for row in values.tolist()]
    assert correlate.running_sums(laid_out(values), keys).tolist() == expected


def test_running_sums_refuse_a_key_without_a_value():
    with pytest.raises(IndexError):
        correlate.running_sums(np.ones((4, 16), np.int64), np.array([3, 16], np.uint8))


@pytest.mark.parametrize(("n", "m"), [(0, 3), (3, 0), (1, 1), (7, 67)])
def test_products(laid_out, n, m):
    x, y = profile(n, 5), profile(m, 6)
    expected = [
        [sum(a * b for a, b in zip(p, q, strict=True)) / 144 for q in y.tolist()]
        for p in x.tolist()
    ]
    assert dots.products(laid_out(x), laid_out(y), 144).tolist() == expected


def times_conjugate(p, q):
    """Hamilton's product of p and the conjugate of q."""
    (a, b, c, d), (e, f, g, h) = p, (q[0], -q[1], -q[2], -q[3])
    return (
        a * e - b * f - c * g - d * h,
        a * f + b * e + c * h - d * g,
        a * g - b * h + c * e + d * f,
        a * h + b * g - c * f + d * e,
    )


def naive_curve(x, y, rows):
    x, y, sums = x.tolist(), y.tolist(), []
    for start, low, high, steps in rows:
        for lag in range(start, start + steps):
            inside = [j for j in range(len(y)) if low <= lag + j < high]
            terms = [times_conjugate(x[(lag + j) % len(x)], y[j]) for j in inside]
            sums.append([sum(term[part] for term in terms) for part in range(4)])
    return np.array(sums).T


@pytest.mark.parametrize("cyclic", [False, True])
@pytest.mark.parametrize(("n", "m"), [(1, 1), (70, 5), (6, 41)])
def test_direct_profile_curve(laid_out, monkeypatch, n, m, cyclic):
    monkeypatch.setattr("gpuhyper.backends.cpu.profile_sums._PAIRS_PER_CALL", 180)
    x, y = profile(n, 7), profile(m, 8)
    # (start, low, high, steps): every lag, then a record within x, then lags that miss x.
    rows = [(0, 0, n + m - 1, n) if cyclic else (1 - m, 0, n, n + m - 1)]
    rows += [(-2, n // 3, n // 2 + 1, n + 5), (-m - 40, 0, n, 3), (n + 9, 0, n, 3)]
    columns = LagRows(*np.array(rows).T.copy())
    ours = correlate.profile_curve(laid_out(x), columns, laid_out(y), "+", "direct", 1)
    assert ours.tolist() == naive_curve(x, y, rows).tolist()


def test_direct_profile_curve_of_fractions():
    x, y = np.random.default_rng(9).normal(size=(2, 30, 4))
    ours = correlate.profile_curve(
        x, LagRows(*np.array([[-29], [0], [30], [59]])), y, "+", "direct", 1
    )
    assert np.abs(ours - naive_curve(x, y, [(-29, 0, 30, 59)])).max() < 1e-12
