"""Types and helpers for profiles, and for runs of things laid end to end."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuhyper.core.errors import InputError
from gpuhyper.core.foreign_arrays import is_finite_on_device, is_on_device, is_tensor
from gpuhyper.core.quaternions import NOT_FINITE, as_quaternions

Positions = NDArray[np.int64]
Integers = NDArray[np.int64]
Reals = NDArray[np.float64]


def is_profile(value: Any) -> bool:
    """Say whether a sequence is given as quaternions."""
    if isinstance(value, np.ndarray) or is_on_device(value):
        return value.ndim == 2 and value.dtype.kind in "biufc"
    return is_tensor(value) and len(value.shape) == 2


def as_profile(value: Any) -> Any:
    """Return a checked (n, 4) array of real numbers. A CuPy array stays where it is."""
    profile = value if is_on_device(value) else as_quaternions(value)
    if len(profile.shape) != 2 or profile.shape[1] != 4 or profile.dtype.kind not in "biuf":
        raise InputError(
            f"found an array of {profile.dtype} with shape {profile.shape}; "
            "a profile has real numbers and the shape (n, 4)"
        )
    if is_on_device(profile) and profile.dtype.kind == "f" and not is_finite_on_device(profile):
        raise InputError(NOT_FINITE)
    return profile


def bounds_of(lengths: Sequence[int] | NDArray[np.integer]) -> Positions:
    """Return the start of each piece, and then the end of the last, if they lie end to end."""
    bounds = np.zeros(len(lengths) + 1, np.int64)
    np.add.accumulate(lengths, dtype=np.int64, out=bounds[1:])
    return bounds


def spans(starts: NDArray[np.integer], lengths: NDArray[np.integer]) -> Positions:
    """Return the positions in each span, one span after another."""
    bounds = bounds_of(lengths)
    return np.repeat(starts - bounds[:-1], lengths) + np.arange(bounds[-1])


def overlaps_of(offsets: Any, widths: Any, lengths: Any) -> Positions:
    """Return how much of each width lies within its length, when it starts at its offset."""
    return np.minimum(offsets + widths, lengths) - np.maximum(offsets, 0)


def runs_of(groups: NDArray[np.integer]) -> list[slice]:
    """Return the runs of items that are in one group. The groups' numbers ascend from 0 or more."""
    firsts = np.flatnonzero(np.diff(groups, prepend=-1)).tolist()
    return [slice(*run) for run in pairwise([*firsts, len(groups)])]


def highest(values: NDArray[Any], count: int) -> Positions:
    """Return where the `count` highest values are, best first. Of equal ones, the earliest wins."""
    least = np.partition(values, -count)[-count] if 0 < count < len(values) else -np.inf
    places = np.flatnonzero(values >= least) if count else np.zeros(0, np.int64)
    return places[np.argsort(-values[places], kind="stable")[:count]]


def turned(
    values: NDArray[Any], lengths: Positions, chosen: Any, table: Any = None
) -> NDArray[Any]:
    """Reverse the `chosen` runs in place. With a `table` of complements, complement them too."""
    if np.any(chosen):
        starts, lengths = bounds_of(lengths)[:-1][chosen], lengths[chosen]
        places = spans(starts, lengths)
        mirrored = values[(2 * starts + lengths - 1).repeat(lengths) - places]
        values[places] = mirrored if table is None else table.take(mirrored)
    return values


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """Return a kernel's input as one kind of array, since Numba compiles anew for each kind."""
    view = np.ascontiguousarray(array).view()
    view.setflags(write=False)
    return view


def counts_between(is_counted: NDArray[np.bool_], bounds: Positions) -> Integers:
    """Return how many are true in each of the pieces that lie end to end."""
    counts = np.add.reduceat(np.append(is_counted, False), bounds[:-1], dtype=np.int32)
    return counts * (bounds[:-1] < bounds[1:])  # `reduceat` gives an empty piece the next value
