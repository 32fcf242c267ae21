"""Regions of sequences, such as peaks."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpuhyper.core.arrays import Positions

LARGEST_POSITION = 1 << 48


class Region(NamedTuple):
    """A 0-based, half-open interval of a named sequence."""

    sequence: str
    start: int
    end: int


@dataclass(frozen=True, eq=False)
class Regions:
    """Regions in the order in which the user gave them, as columns."""

    label: str  # what messages call them
    sequences: tuple[str, ...]
    starts: Positions
    ends: Positions

    @classmethod
    def of(cls, regions: Iterable[Region], label: str) -> "Regions":
        sequences, starts, ends = list(zip(*regions, strict=True)) or [()] * 3
        return cls(label, sequences, np.array(starts, np.int64), np.array(ends, np.int64))
