"""Each side of a dot matrix is either records of letters or a profile."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuhyper.backends.protocol.correlate import Profile
from gpuhyper.backends.protocol.strings import Strings
from gpuhyper.core.alphabet import DOT_144THS, MASKED, TWELFTHS, Codes, reverse_complement
from gpuhyper.core.arrays import Integers, Positions, as_profile, is_profile
from gpuhyper.core.checks import require_memory
from gpuhyper.core.errors import InputError, note
from gpuhyper.core.quaternions import profile_on_host, profile_on_strand
from gpuhyper.execution.backend import Backend
from gpuhyper.io.inputs import as_sequences
from gpuhyper.io.sequences import SequencesLike
from gpuhyper.model.record import Record

MAX_LETTERS = 1_000_000_000

_TOLERANCE = 1e-12  # so that a truncation which is met exactly counts


@dataclass(frozen=True, eq=False)
class Side:
    """A side holds its records end to end. A profile's codes are the numbers of its positions."""

    names: list[str]
    codes: Codes
    bounds: Positions
    profile: Profile = None
    skipped: NDArray[np.bool_] | None = None  # the letters that no window may hold, if any

    def __len__(self) -> int:
        return len(self.codes)

    def record(self, number: int) -> "Side":
        if len(self.names) == 1:
            return self
        part = slice(*self.bounds[number : number + 2].tolist())
        bounds = np.array([0, part.stop - part.start])
        return Side([self.names[number]], self.codes[part], bounds, skipped=self._skipped_in(part))

    def _skipped_in(self, part: slice) -> NDArray[np.bool_] | None:
        return self.skipped[part] if self.skipped is not None and self.skipped[part].any() else None

    def compared_codes(self) -> Codes:
        """Return the codes of the letters that are not skipped."""
        return self.codes if self.skipped is None else self.codes[~self.skipped]

    def on_strand(self, strand: str) -> "Side":
        if strand == "+":
            return self
        if self.profile is not None:
            return replace(self, profile=profile_on_strand(profile_on_host(self.profile), strand))
        codes, bounds = reverse_complement(self.codes), len(self) - self.bounds[::-1]
        return Side(self.names[::-1], codes, bounds, skipped=self._skipped_in(np.s_[::-1]))

    def _stretches(self, window: int) -> tuple[Positions, Integers]:
        """Cut the side where a record or a run of skipped letters ends.

        Return the cuts, and how many windows fit between each cut and the next.
        """
        cuts = self.bounds
        if self.skipped is not None:
            changes = np.flatnonzero(self.skipped[1:] != self.skipped[:-1]) + 1
            cuts = np.sort(np.concatenate([cuts, changes]))
        windows = np.maximum(np.diff(cuts) - window + 1, 0)
        if self.skipped is not None:
            windows[self.skipped.take(cuts[:-1], mode="clip")] = 0
        return cuts, windows

    def fits(self, window: int) -> NDArray[np.bool_]:
        """Tell whether each position's window stays in its record and holds no skipped letter."""
        cuts, windows = self._stretches(window)
        counts = np.column_stack([windows, np.diff(cuts) - windows]).ravel()
        return np.repeat(np.tile([True, False], len(windows)), counts)

    def runs(self, window: int) -> tuple[Positions, Integers]:
        """Return where each unbroken run of windows starts, and how many it has."""
        cuts, windows = self._stretches(window)
        return cuts[:-1][windows > 0], windows[windows > 0]

    def letters(self) -> tuple[Profile, int]:
        """Return each code's quaternion, and what it is to be divided by."""
        return (TWELFTHS * 1.0, 12) if self.profile is None else (self.profile, 1)

    def quaternions(self) -> tuple[Profile, int]:
        table, scale = self.letters()
        return table[self.codes] if self.profile is None else table, scale


def _lower_case(records: list[Record], name: str) -> NDArray[np.bool_] | None:
    marked = [record.codes if record.marked is None else record.marked for record in records]
    is_lower = np.concatenate([np.zeros(0, np.uint8), *marked]) >= MASKED
    if not is_lower.any():
        return None
    if is_lower.all():
        note(f"every letter of {name} is lower case, so --skip-masked leaves nothing to compare")
    return is_lower


def _side(source: SequencesLike, name: str, skip_masked: bool) -> Side:
    if is_profile(source):
        profile = as_profile(source)
        return Side([name], np.arange(len(profile)), np.array([0, len(profile)]), profile)
    records = list(as_sequences(source, name))
    codes, bounds = Strings.of([record.codes for record in records])
    if len(codes) > MAX_LETTERS:
        raise InputError(f"{name} has {len(codes):,} letters, past the limit of {MAX_LETTERS:,}")
    skipped = _lower_case(records, name) if skip_masked else None
    return Side([record.name for record in records], codes, bounds, skipped=skipped)


def sides_of(x: SequencesLike, y: SequencesLike | None, skip_masked: bool) -> tuple[Side, Side]:
    """Return the sides of x and of y, or the same side twice if there is no y."""
    xs = _side(x, "x", skip_masked)
    return xs, xs if y is None else _side(y, "y", skip_masked)


def dot_table(backend: Backend, x: Side, y: Side, truncation: float) -> NDArray[Any]:
    """Tell for each pair of codes whether it is a dot, as [x's code, y's code]."""
    if x.profile is None and y.profile is None:
        return truncation - _TOLERANCE <= DOT_144THS / 144
    (xs, x_scale), (ys, y_scale) = x.letters(), y.letters()
    require_memory(9 * len(xs) * len(ys), "comparing these profiles", "compare shorter pieces")
    products = backend.dots.products(profile_on_host(xs), profile_on_host(ys), x_scale * y_scale)
    return products >= truncation - _TOLERANCE
