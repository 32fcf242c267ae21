"""`hft` and `ihft` are the hypercomplex Fourier transform and its inverse."""

import numpy as np
from numpy.typing import ArrayLike

from gpuhyper.core.arrays import Reals, as_profile
from gpuhyper.core.errors import UsageError
from gpuhyper.core.foreign_arrays import in_numpy
from gpuhyper.core.quaternions import Quaternions
from gpuhyper.correlating.options import workload
from gpuhyper.execution.choice import DeviceLike, Request

_UNITS = {"i": (1, 0, 0), "j": (0, 1, 0), "k": (0, 0, 1)}


def _basis(axis: str | ArrayLike) -> Reals:
    """Return a basis whose rows are 1, the axis mu, some nu at right angles to it, and nu·mu.

    In this basis, multiplying by exp(mu·t) on the right turns both complex halves by t.
    """
    try:
        mu = np.array(_UNITS[axis] if isinstance(axis, str) else in_numpy(axis), float)
    except (KeyError, TypeError, ValueError):
        mu = np.zeros(0)
    mu = mu[1:] if mu.shape == (4,) and mu[0] == 0 else mu
    if mu.shape != (3,) or not 0 < np.linalg.norm(mu) < np.inf:
        raise UsageError(f"axis is {axis!r}; give 'i', 'j', 'k' or a pure quaternion that is not 0")
    mu /= np.linalg.norm(mu)
    nu = np.cross(mu, np.eye(3)[np.argmin(np.abs(mu))])
    nu /= np.linalg.norm(nu)
    basis = np.eye(4)
    basis[1:, 1:] = mu, nu, np.cross(nu, mu)
    return basis


def _transform(q: ArrayLike, axis: str | ArrayLike, inverse: bool, request: Request) -> Quaternions:
    values, basis = as_profile(q), _basis(axis)
    backend = request.for_arrays(q).choose(workload(1, len(values) / 5))
    if not len(values):
        return values
    return backend.correlate.transform(values, basis, inverse, backend.threads)


def hft(
    q: ArrayLike,
    *,
    axis: str | ArrayLike = "i",
    backend: str = "auto",
    threads: int | None = None,
    device: DeviceLike = None,
) -> Quaternions:
    """Return the hypercomplex Fourier transform of an array of quaternions.

    It is Z[k] = the sum of q[n]·exp(-axis·2·pi·k·n/N) / sqrt(N).

    Parameters
    ----------
    q : (N, 4) array_like
        Each row holds the real, i, j and k parts of a quaternion, as `encode` gives them.
    axis : {"i", "j", "k"} or array_like, default "i"
        The transform turns about this axis. Any pure quaternion will do; it is scaled to length 1.
    backend, threads, device : default "auto", None, None
        The work runs on "cuda", "cpu" or "reference" ("auto" chooses), on this many threads (every
        usable core) and this GPU. A CuPy array takes "auto" to its own GPU.

    Returns
    -------
    numpy.ndarray
        The spectrum has the shape (N, 4). For a CuPy array it stays on the GPU.

    References
    ----------
    Shu and Li (2010), Hypercomplex cross-correlation of DNA sequences. Journal of Biological
    Systems 18:711.

    Examples
    --------
    >>> import gpuhyper as gh
    >>> gh.hft([[1, 0, 0, 0]] * 4)[0]
    array([2., 0., 0., 0.])
    """
    return _transform(q, axis, False, Request(backend, threads, device))


def ihft(
    spectrum: ArrayLike,
    *,
    axis: str | ArrayLike = "i",
    backend: str = "auto",
    threads: int | None = None,
    device: DeviceLike = None,
) -> Quaternions:
    """Return the inverse hypercomplex Fourier transform, which undoes `hft` about the same axis.

    Parameters
    ----------
    spectrum : (N, 4) array_like
        Each row holds the real, i, j and k parts at one frequency, as `hft` gives them.
    ...
        The other parameters are those of `hft`.

    Returns
    -------
    numpy.ndarray
        The quaternions have the shape (N, 4). For a CuPy array they stay on the GPU.

    References
    ----------
    Shu and Li (2010), Hypercomplex cross-correlation of DNA sequences. Journal of Biological
    Systems 18:711.

    Examples
    --------
    >>> import gpuhyper as gh
    >>> q = gh.encode("GATTACA")
    >>> bool(abs(gh.ihft(gh.hft(q)) - q).max() < 1e-12)
    True
    """
    return _transform(spectrum, axis, True, Request(backend, threads, device))
