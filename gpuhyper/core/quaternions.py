"""Quaternion arrays: any real array whose last axis holds the real, i, j and k parts."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gpuhyper.core.errors import InputError

Quaternions = NDArray[np.float64]


def as_quaternions(values: ArrayLike) -> Quaternions:
    array = np.asarray(values)
    if array.dtype.kind not in "biuf" or array.shape[-1:] != (4,):
        raise InputError(
            f"found an array of {array.dtype} with shape {array.shape}; "
            "quaternions are real numbers with a last axis of 4"
        )
    if not np.isfinite(array).all():
        raise InputError("found NaN or infinity among the quaternions")
    return array.astype(np.float64, copy=False)


def times_conjugate(x: NDArray[Any], y: NDArray[Any]) -> NDArray[Any]:
    """x·conj(y), broadcast. Whole numbers stay whole."""
    xa, xt, xg, xc = np.moveaxis(x, -1, 0)
    ya, yt, yg, yc = np.moveaxis(y, -1, 0)
    parts = [
        xa * ya + xt * yt + xg * yg + xc * yc,
        xt * ya + xc * yg - xa * yt - xg * yc,
        xg * ya + xt * yc - xa * yg - xc * yt,
        xc * ya + xg * yt - xa * yc - xt * yg,
    ]
    return np.stack(parts, axis=-1)
