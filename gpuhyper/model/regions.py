"""Regions: the parts of sequences that a job is limited to, such as peaks."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpuhyper.core.arrays import Positions, spans
from gpuhyper.core.errors import counted, note
from gpuhyper.model.sequence_names import matched_names

LARGEST_POSITION = 1 << 48
ROW_NAMES = ("name", "bed", "browser")


class RegionColumns(NamedTuple):
    """Some regions as they were read: 0-based and half-open."""

    sequences: Sequence[str]
    starts: Positions
    ends: Positions
    names: Sequence[str]
    on_strands: NDArray[np.bool_]
    summits: Positions  # -1 where there is none; empty unless they were asked for


class MergedParts(NamedTuple):
    """What some stretches hold of the merged regions, in the order of stretch and position."""

    owners: Positions  # the stretches
    starts: Positions
    ends: Positions
    wholes: Positions  # [start or end, part] of the regions that they are cut from

    @property
    def letters(self) -> int:
        return int((self.ends - self.starts).sum())


_Places = NDArray[np.complex128]
_NONE = np.zeros(0, np.int64)
_NO_REGIONS = RegionColumns((), _NONE, _NONE, (), np.zeros((0, 2), bool), _NONE)


@dataclass(frozen=True, eq=False)
class Regions:
    """Regions as columns, in the order in which the user gave them."""

    label: str  # what messages call them
    sequences: tuple[str, ...]
    starts: Positions
    ends: Positions
    names: tuple[str, ...]
    on_strands: NDArray[np.bool_]  # [region, plus or minus]
    row_names: str = "name"  # one of `ROW_NAMES`
    spelled: tuple[str, ...] = ()  # the sequences as the user has them, if not as the genome does

    @classmethod
    def of(cls, parts: Iterable[RegionColumns], label: str, flank: int | None = None) -> "Regions":
        """Join the parts. With a `flank`, take so many letters on each side of every summit."""
        columns: list[Any] = [
            np.concatenate(column) if isinstance(column[0], np.ndarray) else tuple(chain(*column))
            for column in zip(_NO_REGIONS, *parts, strict=True)
        ]
        whole, given = cls(label, *columns[:-1]), columns[-1]
        if flank is None:
            return whole
        if without := int(np.count_nonzero(given < 0)):
            note(f"{label}: the middle is taken of {counted(without, 'region')} with no summit")
        centres = np.where(given < 0, (whole.starts + whole.ends) // 2, given)
        return replace(whole, starts=np.maximum(centres - flank, 0), ends=centres + flank + 1)

    def __len__(self) -> int:
        return len(self.sequences)

    def named_as_in(self, genome: Collection[str]) -> "Regions":
        """Return the regions on the sequences as the genome calls them, under the same titles."""
        if not (matches := matched_names(self.sequence_numbers, genome)):
            return self
        sequences = tuple(map(matches.get, self.sequences, self.sequences))
        return replace(self, sequences=sequences, spelled=self.spelled or self.sequences)

    @cached_property
    def titles(self) -> list[str]:
        """Return each region's name, or else its place."""
        names = self.names if self.row_names == "name" else ("",) * len(self)
        starts = self.starts - (self.row_names == "bed")
        columns = names, self.spelled or self.sequences, starts.tolist(), self.ends.tolist()
        return [
            " ".join(name.split()) if name.strip(". ") else place_name(sequence, start, end)
            for name, sequence, start, end in zip(*columns, strict=True)
        ]

    @cached_property
    def sequence_numbers(self) -> dict[str, int]:
        """Number the sequences that have a region, in the order of their first."""
        return {name: number for number, name in enumerate(dict.fromkeys(self.sequences))}

    def numbers_of(self, names: Iterable[str | None]) -> Positions:
        """Return these sequences' numbers, and -1 for one that has no region."""
        numbers: dict[Any, int] = self.sequence_numbers
        return np.array([numbers.get(name, -1) for name in names], np.int64)

    @cached_property
    def _merged(self) -> tuple[_Places, _Places]:
        is_filled = self.starts < self.ends
        numbers = self.numbers_of(self.sequences)[is_filled]
        return merged_intervals(
            _places(numbers, self.starts[is_filled]), _places(numbers, self.ends[is_filled])
        )

    @property
    def merged_count(self) -> int:
        """The number of regions with letters, once those that overlap are joined."""
        return len(self._merged[0])

    def merged_within(self, names: Iterable[str | None], starts: Any, ends: Any) -> MergedParts:
        """Return the parts of the merged regions that lie in these stretches of sequences."""
        numbers, (firsts, lasts) = self.numbers_of(names), self._merged
        starts, ends = (np.broadcast_to(each, numbers.shape) for each in (starts, ends))
        lows = lasts.searchsorted(_places(numbers, starts), "right")
        counts = firsts.searchsorted(_places(numbers, ends)) - lows
        owners, regions = np.arange(len(numbers)).repeat(counts), spans(lows, counts)
        wholes = np.array([firsts[regions].imag, lasts[regions].imag], np.int64)
        inside = wholes.clip(starts[owners], ends[owners])
        return MergedParts(owners, inside[0], inside[1], wholes)


def _places(sequences: Positions, positions: Positions) -> _Places:
    """NumPy orders complex numbers as pairs, so these sort by sequence and then by position."""
    return sequences + 1j * positions


def merged_intervals(
    starts: NDArray[Any], ends: NDArray[Any], gap: int = 0
) -> tuple[NDArray[Any], NDArray[Any]]:
    """Sort intervals, and join those that overlap or are less than `gap` apart."""
    order = np.argsort(starts, kind="stable")
    starts, ends = starts[order], np.maximum.accumulate(ends[order])
    is_new = np.ones(len(starts), bool)
    is_new[1:] = starts[1:] >= ends[:-1] + gap
    return starts[is_new], ends[np.roll(is_new, -1)]


def place_name(sequence: str, start: int, end: int) -> str:
    """Return a place as browsers write it: 1-based and inclusive."""
    return f"{sequence}:{start + 1}-{end}"
