"""Correlation, dots and DIALIGN on short and on many records: one thread, strings in memory."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import fft, signal

import gpuhyper as gh
from bench import common
from bench.common import ChoiceError, best_of, random_letters, require_equal, seconds, verdict
from bench.scan_inputs import Inputs
from bench.scan_versions import RELEASE, in_turns

ONE_THREAD: dict[str, Any] = {"backend": "cpu", "threads": 1}

Work = Callable[[], Any]


def _channels(letters: str) -> np.ndarray:
    codes = np.frombuffer(letters.encode(), np.uint8)
    return (codes == np.frombuffer(b"ACGT", np.uint8)[:, None]).astype(float)


def _records(count: int, length: int, first_seed: int) -> list[str]:
    return [random_letters(length, first_seed + number) for number in range(count)]


def _scipy_loops(xs: Sequence[str], ys: Sequence[str]) -> dict[str, Work]:
    def loop(convolve: Callable[..., np.ndarray]) -> np.ndarray:
        backwards = [_channels(y[::-1]) for y in ys]
        pairs = ((x, y) for x in map(_channels, xs) for y in backwards)
        return np.rint(np.concatenate([convolve(x, y, axes=1).sum(axis=0) for x, y in pairs]))

    return {f.__name__: partial(loop, f) for f in (signal.fftconvolve, signal.oaconvolve)}


def _contest(what: str, ours: Work, peers: dict[str, Work], target: float, calls: int = 1) -> None:
    expected, times = ours(), {}
    for name, peer in peers.items():
        times[name], answer = best_of(peer, 1)
        require_equal(name, expected, answer)
    name = min(times, key=times.__getitem__)
    works = [lambda w=work: [len(w()) for _ in range(calls)] for work in (ours, peers[name])]
    mine, theirs = (1000 * time / calls for time in common.side_by_side(works, 7))
    common.line(what, f"{mine:,.2f} ms", f"SciPy's {name}: {theirs:,.2f} ms, same answers")
    verdict("  against the peer", theirs / mine, target)


def _curves(what: str, xs: list[str], ys: list[str], target: float, calls: int = 1) -> None:
    sides = [side[0] if len(side) == 1 else side for side in (xs, ys)]
    job = partial(gh.correlate, *sides, **ONE_THREAD)
    _contest(what, lambda: job().real, _scipy_loops(xs, ys), target, calls)


def curves(_: Inputs) -> None:
    _curves("whole curves, 40 against 40 of 300", _records(40, 300, 0), _records(40, 300, 40), 5)


def peaks(_: Inputs) -> None:
    xs, ys = _records(200, 300, 0), _records(200, 300, 200)

    def batched() -> np.ndarray:
        sides = xs, [y[::-1] for y in ys]
        x_spectra, y_spectra = (fft.rfft(list(map(_channels, side)), 600) for side in sides)
        sums = (fft.irfft(np.einsum("cf,ycf->yf", x, y_spectra), 600) for x in x_spectra)
        return np.concatenate([np.rint(curves).argmax(axis=1) for curves in sums]) - 299

    job = partial(gh.correlate, xs, ys, peaks=1, **ONE_THREAD)
    _contest("the best peak, 200 against 200 of 300", lambda: job().lag, {"rfft": batched}, 3)


def pair(_: Inputs) -> None:
    for length, target, calls in ((200, 0.5, 200), (10_000, 1, 20), (10**6, 2.1, 1)):
        xs, ys = _records(1, length, 1), _records(1, length, 2)
        _curves(f"one pair of {length:,}", xs, ys, target, calls)


def genome(_: Inputs) -> None:
    (record,) = gh.read_sequences(common.need(common.ECOLI))
    for length, target in ((30, 2.3), (1000, 1.4)):
        _curves(f"E. coli against {length:,}", [str(record)], _records(1, length, 1), target)


def dots(_: Inputs) -> None:
    contigs = _records(200, 300, 0)
    options = {"window": 20, "stringency": 16, **ONE_THREAD}
    jobs = [lambda x=x: gh.dot_matrix(x, **options).segments for x in (contigs, "".join(contigs))]
    apart, joined = (job() for job in jobs)
    inside = [
        (start % 300 >= 20) & (start % 300 + length <= 280)
        for table in (apart, joined)
        for start, length in ((table.x_start, table.length), (table.y_start, table.length))
    ]
    lengths = apart.length[inside[0] & inside[1]], joined.length[inside[2] & inside[3]]
    require_equal("the segments away from the records' ends", *map(np.sort, lengths))
    many, one = common.side_by_side(jobs, 7)
    seconds("segments of 200 records of 300 against themselves", many, f"{len(apart):,} rows")
    seconds("one record of 60,000", one, "the same segments away from the records' ends")
    verdict("  many over one", many / one, 2, at_most=True)


def dialign(inputs: Inputs) -> None:
    output = inputs.scratch / "fragments.json"
    ours, released = in_turns(inputs, lambda v: v.measure("dialign", output=str(output)), output)
    seconds("DIALIGN, 20 against 20 of 300", ours["seconds"])
    if released:
        seconds(RELEASE, released["seconds"], "the same rows")
        verdict(f"  {RELEASE}'s time over ours", released["seconds"] / ours["seconds"], 3)


ROWS = {row.__name__: row for row in (curves, peaks, pair, genome, dots, dialign)}


def run(folder: Path, words: Sequence[str] = (), _scale: float = 1) -> None:
    if unknown := set(words) - set(ROWS):
        raise ChoiceError(f"there is no row {min(unknown)!r}; choose from {', '.join(ROWS)}")
    common.heading("correlate-grid: one thread; SciPy gives the real part alone")
    for name in words or ROWS:
        ROWS[name](Inputs(folder))
