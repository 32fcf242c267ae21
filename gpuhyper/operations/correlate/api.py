"""`correlate`."""

from gpuhyper.core.arrays import is_profile
from gpuhyper.core.checks import require_memory
from gpuhyper.execution.backend import Backend
from gpuhyper.execution.choice import DeviceLike, Request
from gpuhyper.io.inputs import as_sequences
from gpuhyper.io.sequences import Sequences, SequencesLike
from gpuhyper.model.correlation import Correlation
from gpuhyper.operations.correlate.job import BYTES_PER_LAG, FEWER_LAGS, CorrelationJob
from gpuhyper.operations.correlate.options import CorrelationOptions, workload
from gpuhyper.operations.correlate.profiles import correlate_profiles, named_profile

_BYTES_PER_ROW = 48


def correlate(
    x: SequencesLike,
    y: SequencesLike,
    *,
    encoding: str = "hypercomplex",
    cyclic: bool = False,
    peaks: int | None = None,
    lag: int | None = None,
    strand: str = "+",
    method: str = "auto",
    backend: str = "auto",
    threads: int | None = None,
    device: DeviceLike = None,
    cross_check: bool = False,
) -> Correlation:
    """z(lag) = the sum of x[n + lag]·conj(y[n]), for every pair of records.

    Parameters
    ----------
    x, y
        Sequences, or (n, 4) arrays such as profiles. Results for letters are exact.
    encoding : {"hypercomplex", "tetrahedral"}
    cyclic
        Take the index of x modulo its length, for the lags from 0 to that length.
    peaks
        Give only each pair's so many highest lags, best first, with their statistics.
    lag
        Give the partial sums along y at this lag.
    strand : {"+", "-", "both"}
        On the minus strand, y is its reverse complement.
    method : {"auto", "fft", "direct"}
    backend, threads, device, cross_check
        As for `Scanner`.

    Examples
    --------
    >>> correlate("ACGT", "AG").real
    array([0., 1., 1., 0., 0.])
    >>> correlate("TTACGTAC", "ACGT", peaks=1).lag
    array([2])
    """
    options = CorrelationOptions(encoding, cyclic, peaks, lag, strand, method)
    request = Request(backend, threads, device, cross_check)
    if is_profile(x) or is_profile(y):
        (x_name, xs) = named_profile(x, "x", encoding)
        (y_name, ys) = named_profile(y, "y", encoding)
        lags = len(xs) + len(ys)
        require_memory(lags * BYTES_PER_LAG, f"{lags:,} lags", "correlate shorter pieces")
        chosen: Backend = request.for_arrays(x, y).choose(workload(1, lags))
        return correlate_profiles(chosen, (x_name, y_name), xs, ys, options)
    x_records, y_records = as_sequences(x, "x"), as_sequences(y, "y")
    if peaks is None and lag is None:
        held = list(x_records), list(y_records)
        rows = sum(len(own) * sum(map(len, other)) for own, other in (held, held[::-1]))
        require_memory(rows * len(options.strands) * _BYTES_PER_ROW, f"{rows:,} lags", FEWER_LAGS)
        x_records, y_records = map(Sequences, held)
    return Correlation.concatenate(CorrelationJob(x_records, y_records, options, request).tables())
