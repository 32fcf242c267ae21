"""Take the one-hot batches of deep-learning code, from any array library."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuhyper.core.alphabet import Codes, N, codes_of
from gpuhyper.core.errors import InputError, UsageError
from gpuhyper.core.foreign_arrays import as_numpy
from gpuhyper.model.labelled import is_data_frame

_SHAPES = "(sequences, 4, length) or (sequences, length, 4)"
_NOT_ONE_HOT = 255


def _as_numpy(batch: Any) -> NDArray[Any]:
    if is_data_frame(batch):
        raise InputError("found a data frame; give its to_numpy(), with its columns as order=")
    array = as_numpy(batch)
    if array.dtype.kind not in "biuf":
        raise InputError(f"found {array.dtype} where the numbers of a one-hot batch were expected")
    return array


def _codes(channels: NDArray[Any], order: str) -> Codes:
    """Turn [base, sequence, position] into codes. Four zeros and four quarters are N."""
    codes = np.zeros(channels.shape[1:], np.uint8)
    ones, zeros, quarters = (np.zeros_like(codes) for _ in range(3))
    for channel, code in zip(channels, codes_of(order), strict=True):
        is_one = channel == 1
        codes += is_one * code
        ones += is_one
        zeros += channel == 0
        quarters += channel == 0.25
    codes[(ones != 1) | (zeros != 3)] = _NOT_ONE_HOT
    codes[(zeros == 4) | (quarters == 4)] = N
    return codes


def one_hot_codes(batch: Any, order: str, axis: int | None) -> Codes:
    """Return [sequence, position]. `axis` is that of the four bases, if the caller knows it."""
    if not isinstance(order, str) or sorted(order.upper().replace("U", "T")) != list("ACGT"):
        raise UsageError(f"order is {order!r}; give each of A, C, G and T once, as in 'ACGT'")
    array = _as_numpy(batch)
    if array.ndim not in (2, 3):
        raise InputError(f"found an array with shape {array.shape}; a batch has {_SHAPES}")
    if isinstance(axis, float) or axis not in (None, -2, -1, array.ndim - 2, array.ndim - 1):
        raise UsageError(f"axis is {axis!r}; the bases lie along one of the last two, -2 or -1")
    given, array = array.shape, array if array.ndim == 3 else array[None]
    wanted = (-2, -1) if axis is None else (axis % len(given) - len(given),)
    if not (axes := [along for along in wanted if given[along] == 4]):
        where = f"a batch has {_SHAPES}" if axis is None else f"its axis {axis} is not 4 long"
        raise InputError(f"found an array with shape {given}; {where}")
    if len(axes) == 2:
        raise InputError(
            f"a batch with shape {given} can be read in two ways; give axis=-2 if the bases come "
            "before the positions, or axis=-1 if they come last"
        )
    channels = np.moveaxis(array, axes[0], 0)
    codes = _codes(channels, order)
    if codes.max(initial=0) == _NOT_ONE_HOT:
        sequence, position = np.unravel_index(codes.argmax(), codes.shape)
        found = ", ".join(f"{value:g}" for value in channels[:, sequence, position].tolist())
        raise InputError(
            f"sequence {sequence}, position {position} (from 0) has {found}, which is not one-hot; "
            "give one 1 and three 0s, or for N four 0s or four 0.25s"
        )
    return codes
