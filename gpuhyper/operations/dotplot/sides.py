"""Each side of a dot matrix is either records of letters or a profile."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuhyper.backends.protocol import Profile, Strings
from gpuhyper.core.alphabet import DOT_144THS, TWELFTHS, Codes, reverse_complement
from gpuhyper.core.arrays import Positions, as_profile, is_profile, on_host
from gpuhyper.core.checks import require_memory
from gpuhyper.core.errors import InputError
from gpuhyper.execution.backend import Backend
from gpuhyper.io.inputs import as_sequences
from gpuhyper.io.sequences import SequencesLike
from gpuhyper.operations.correlate.profiles import profile_on_strand

MAX_LETTERS = 1_000_000_000

_TOLERANCE = 1e-12  # so that a truncation which is met exactly counts


@dataclass(frozen=True, eq=False)
class Side:
    """A side holds its records end to end. A profile's codes are the numbers of its positions."""

    names: list[str]
    codes: Codes
    bounds: Positions
    profile: Profile = None

    def __len__(self) -> int:
        return len(self.codes)

    def records(self) -> list["Side"]:
        if len(self.names) == 1:
            return [self]
        return [
            Side([name], self.codes[start:stop], np.array([0, stop - start]))
            for name, (start, stop) in zip(self.names, pairwise(self.bounds), strict=True)
        ]

    def on_strand(self, strand: str) -> "Side":
        if strand == "+":
            return self
        if self.profile is not None:
            return Side(
                self.names, self.codes, self.bounds, profile_on_strand(self.profile, strand)
            )
        return Side(self.names[::-1], reverse_complement(self.codes), len(self) - self.bounds[::-1])

    def fits(self, window: int) -> NDArray[np.bool_]:
        """Tell for each position whether a window that starts there stays in its record."""
        lengths = np.diff(self.bounds)
        fitting = np.maximum(lengths - window + 1, 0)
        counts = np.column_stack([fitting, lengths - fitting]).ravel()
        return np.repeat(np.tile([True, False], len(lengths)), counts)

    def letters(self) -> tuple[Profile, int]:
        """Return each code's quaternion, and what it is to be divided by."""
        return (TWELFTHS * 1.0, 12) if self.profile is None else (self.profile, 1)

    def quaternions(self) -> tuple[Profile, int]:
        table, scale = self.letters()
        return table[self.codes] if self.profile is None else table, scale


def _side(source: SequencesLike, name: str) -> Side:
    if is_profile(source):
        profile = as_profile(source)
        return Side([name], np.arange(len(profile)), np.array([0, len(profile)]), profile)
    records = list(as_sequences(source, name))
    codes, bounds = Strings.of([record.codes for record in records])
    if len(codes) > MAX_LETTERS:
        raise InputError(f"{name} has {len(codes):,} letters, past the limit of {MAX_LETTERS:,}")
    return Side([record.name for record in records], codes, bounds)


def sides_of(x: SequencesLike, y: SequencesLike | None) -> tuple[Side, Side]:
    """Return the sides of x and of y, or the same side twice if there is no y."""
    xs = _side(x, "x")
    return xs, xs if y is None else _side(y, "y")


def dot_table(backend: Backend, x: Side, y: Side, truncation: float) -> NDArray[Any]:
    """Tell for each pair of codes whether it is a dot, as [x's code, y's code]."""
    if x.profile is None and y.profile is None:
        return truncation - _TOLERANCE <= DOT_144THS / 144
    (xs, x_scale), (ys, y_scale) = x.letters(), y.letters()
    require_memory(9 * len(xs) * len(ys), "comparing these profiles", "compare shorter pieces")
    return on_host(backend.dots.products(xs, ys, x_scale * y_scale)) >= truncation - _TOLERANCE
