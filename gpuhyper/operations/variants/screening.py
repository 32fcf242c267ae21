"""Only variants that are DNA and that fit the genome are scored. The others are counted here."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from gpuhyper.core.alphabet import CODE_BITS, Codes, codes_of, letters_of
from gpuhyper.core.arrays import bounds_of
from gpuhyper.core.errors import InputError, counted, note, quoted
from gpuhyper.io.regions import Genome
from gpuhyper.model.variants import Variant
from gpuhyper.operations.variants.changes import LONGEST_CHANGE

TOO_LONG = f"of over {LONGEST_CHANGE:,} letters, with any repeat that it lies in"
UNCHANGED = "the same as REF"

_DNA = re.compile("[ACGTUWRMKYSDHVBN]+", re.I | re.A)
_MISSING = {".", "", "NA", "NaN", "nan"}  # as VCF, R and pandas write it
_ABSENT, _WRONG_REF = "absent", "wrong REF"
# The run stops when at least so many REFs are wrong, and they are more than this share.
_MANY_WRONG = (5, 0.5), (20, 0.1)
_MANY_ABSENT = 100_000  # if so many come first under other spellings, the rest is not waited for


def _why_no_dna(alt: str) -> str:
    if alt in _MISSING:
        return "missing (.)"
    if alt == "*":
        return "lost to another deletion (*)"
    if alt.startswith("<"):
        return "symbolic (<...>)"
    is_breakend = "[" in alt or "]" in alt or "." in (alt[0], alt[-1])
    return "breakend" if is_breakend else "not DNA letters"


def _lines_of(variants: Sequence[Variant]) -> int:
    return len({(variant.sequence, variant.position, variant.ref) for variant in variants})


def _bare(name: str) -> str:
    """Return a sequence's name without the prefix and the version that databases differ in."""
    bare = re.sub(r"^chr(om(osome)?)?_?|\.\d+$", "", name.lower())
    return "m" if bare == "mt" else bare


class Screen:
    """A screen passes the variants that can be scored, and says at the end why others cannot."""

    def __init__(self, genome: Genome, label: str) -> None:
        self._genome, self._label = genome, label
        self.skipped: Counter[str] = Counter()
        self._absent_name = self._spellings = self._wrong_example = ""
        self._last_absent = ""
        self._compared = self._wrong = 0  # lines
        self._last_wrong: Sequence[Variant] = ()

    @cached_property
    def _names(self) -> dict[str, str]:
        return {_bare(name): name for name in self._genome.lengths}

    def passed(self, variants: Sequence[Variant]) -> list[Variant]:
        """Return those of the next variants that are DNA, and whose REF is the genome's."""
        lengths, placed = self._genome.lengths, []
        for variant in variants:
            if variant.alt in _MISSING or not _DNA.fullmatch(variant.alt):
                self.skipped[_why_no_dna(variant.alt)] += 1
            elif variant.ref in _MISSING or not _DNA.fullmatch(variant.ref):
                self.skipped["with a REF that is not DNA letters"] += 1
            elif max(len(variant.ref), len(variant.alt)) > LONGEST_CHANGE:
                self.skipped[TOO_LONG] += 1
            elif variant.sequence in lengths:
                placed.append(variant)
            else:
                self._count_absent(variant.sequence)
        self._compared += _lines_of(placed)
        if self._spellings and not self._compared and self.skipped[_ABSENT] >= _MANY_ABSENT:
            self._refuse_names()
        is_right = self._are_refs_right(placed)
        if wrong := [variant for variant, right in zip(placed, is_right, strict=True) if not right]:
            self._count_wrong(wrong)
        return [variant for variant, right in zip(placed, is_right, strict=True) if right]

    def _count_absent(self, name: str) -> None:
        self.skipped[_ABSENT] += 1
        self._absent_name = self._absent_name or name
        if not self._spellings and name != self._last_absent:
            self._last_absent = name
            if other := self._names.get(_bare(name)):
                self._spellings = f"it has {quoted(name)} where the genome has {quoted(other)}"

    def _refuse_names(self) -> None:
        first = next(iter(self._genome.lengths), "")
        both = f"it has {quoted(self._absent_name)}, and the genome's first is {quoted(first)}"
        raise InputError(
            f"{self._label}: its sequences are not in the genome: {self._spellings or both}; give "
            "both files the same names, as with 'bcftools annotate --rename-chrs'"
        )

    def _letters_under(self, variants: Sequence[Variant], shift: int) -> tuple[Codes, Codes]:
        """Return whether each REF lies inside its sequence, and the letters under those that do."""
        names = [variant.sequence for variant in variants]
        starts = np.array([variant.position + shift for variant in variants], np.int64)
        ends = starts + [len(variant.ref) for variant in variants]
        is_inside = (starts >= 0) & (ends <= [self._genome.lengths[name] for name in names])
        letters = self._genome.fetch_many(names, starts, np.where(is_inside, ends, starts))
        return is_inside, letters & CODE_BITS

    def _are_refs_right(self, variants: Sequence[Variant], shift: int = 0) -> list[bool]:
        if not variants:
            return []
        is_right, letters = self._letters_under(variants, shift)
        refs = [variants[at].ref for at in np.flatnonzero(is_right).tolist()]
        if refs:
            firsts = bounds_of(list(map(len, refs)))[:-1]
            is_right[is_right] = np.logical_and.reduceat(letters == codes_of("".join(refs)), firsts)
        return is_right.tolist()

    def _count_wrong(self, wrong: Sequence[Variant]) -> None:
        self.skipped[_WRONG_REF] += len(wrong)
        if not self._wrong_example:
            first, letters = wrong[0], self._letters_under(wrong[:1], 0)[1]
            found = quoted(letters_of(letters), 20) if len(letters) else "no such place"
            self._wrong_example = (
                f"at POS {first.position + 1} of {quoted(first.sequence)} REF is "
                f"{quoted(first.ref, 20)}, and the genome has {found}"
            )
        self._wrong += _lines_of(wrong)
        self._last_wrong = wrong
        if any(
            self._wrong >= n and self._wrong > share * self._compared for n, share in _MANY_WRONG
        ):
            self._refuse_refs()

    def _refuse_refs(self) -> None:
        shifts = [by for by in (-1, 1) if np.mean(self._are_refs_right(self._last_wrong, by)) > 0.9]
        hint = f" They fit at POS{shifts[0]:+d}, so they may be off by one." if shifts else ""
        raise InputError(
            f"{self._label}: {self._wrong:,} of the first {self._compared:,} REF alleles differ "
            f"from the genome ({self._wrong_example}); is this the right assembly?{hint}"
        )

    def finish(self) -> None:
        """Give the notes, or refuse variants of which none is on a sequence of the genome."""
        skipped = self.skipped.copy()
        absent, wrong = skipped.pop(_ABSENT, 0), skipped.pop(_WRONG_REF, 0)
        if absent and not self._compared:
            self._refuse_names()
        if self._wrong == self._compared > 1:
            self._refuse_refs()
        if skipped := +skipped:
            reasons = ", ".join(f"{count:,} {why}" for why, count in skipped.most_common())
            note(f"{self._label}: skipped {counted(skipped.total(), 'ALT allele')}: {reasons}")
        if absent:
            example = self._spellings or f"the first is {quoted(self._absent_name)}"
            note(
                f"{self._label}: skipped {counted(absent, 'allele')} on sequences that are not in "
                f"the genome; {example}"
            )
        if wrong:
            note(
                f"{self._label}: skipped {counted(wrong, 'allele')} whose REF differs from the "
                f"genome; {self._wrong_example}"
            )
