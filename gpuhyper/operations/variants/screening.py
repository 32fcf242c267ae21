"""Only variants that are DNA and that fit the genome are scored. The others are counted here."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import compress
from operator import attrgetter

from gpuhyper.core.alphabet import letters_of
from gpuhyper.core.errors import InputError, counted, note, quoted
from gpuhyper.model.variants import NO_LETTERS, AlleleOrder, Variant, Variants
from gpuhyper.operations.variants.changes import LONGEST_CHANGE
from gpuhyper.operations.variants.fitting import (
    Orientation,
    letters_under,
    likely_mistake,
    refs_fit,
)
from gpuhyper.operations.variants.names import LOOK_AHEAD, NamedGenome

TOO_LONG = f"of over {LONGEST_CHANGE:,} letters, with any repeat that it lies in"
UNCHANGED = "the same as REF"

_DNA = re.compile(f"[ACGTUWRMKYSDHVBN]+|{NO_LETTERS}", re.I | re.A)
_BASES = re.compile(f"[ACGTU]+|{NO_LETTERS}", re.I | re.A)  # in a GWAS, D and R stand for indels
_MISSING = {".", "", "NA", "NaN", "nan"}  # as VCF, R and pandas write it
_NO_ALT, _FOREIGN_ALT = "missing (.)", "not DNA letters"
_FOREIGN_REF = "with a REF that is not DNA letters"
_PLACEHOLDER = "with N for the letters at a structural variant's edge"
_NO_PLACE, _ABSENT, _WRONG_REF = "with no position", "absent", "wrong REF"
# The run stops when at least so many REFs are wrong, and they are more than this share.
_MANY_WRONG = (5, 0.5), (20, 0.1)


def _why_no_dna(alt: str) -> str:
    if alt in _MISSING:
        return _NO_ALT
    if alt == "*":
        return "lost to another deletion (*)"
    if alt.startswith("<"):
        return "symbolic (<...>)"
    is_breakend = "[" in alt or "]" in alt or alt.strip(".").isalpha() > alt.isalpha()
    return "breakend" if is_breakend else _FOREIGN_ALT


def _lines_of(variants: Sequence[Variant]) -> int:
    return len(set(map(attrgetter("sequence", "position", "ref"), variants)))


class Screen:
    """A screen passes the variants that can be scored, and says at the end why others cannot."""

    def __init__(self, genome: NamedGenome, variants: Variants) -> None:
        self.genome, self._label, self._is_vcf = genome, variants.label, variants.is_vcf
        self._order, self._is_ordered = variants.order, variants.order is AlleleOrder.GIVEN
        self._orientation = Orientation(genome, variants.order)
        self.skipped: Counter[str] = Counter()
        self._absent_name = self._spellings = self._last_absent = self._wrong_example = ""
        self._compared = self._wrong = 0  # lines
        self._last_wrong: Sequence[Variant] = ()
        self._first_without_letters: Variant | None = None
        self._has_letters = self._has_bare_insertion = False

    def _with_letters(self, variants: Sequence[Variant]) -> list[Variant]:
        is_dna, kept = (_DNA if self._is_ordered else _BASES).fullmatch, []
        alleles = {*map(attrgetter("ref"), variants), *map(attrgetter("alt"), variants)}
        others = {allele for allele in alleles if allele in _MISSING or not is_dna(allele)}
        for variant in variants:
            if variant.alt in others:
                self.skipped[_why_no_dna(variant.alt) if variant.sequence else _NO_PLACE] += 1
            elif variant.ref in others:
                self.skipped[_FOREIGN_REF] += 1
            else:
                kept.append(variant)
        self._has_letters |= bool(kept)
        if not self._has_letters:
            self._first_without_letters = self._first_without_letters or variants[0]
            if self.skipped.total() >= LOOK_AHEAD and not self._is_vcf:
                self._require_letters()
        return kept

    def _placed(self, variants: Sequence[Variant]) -> list[Variant]:
        lengths, placed = self.genome.lengths, []
        for variant in variants:
            if len(variant.ref) > LONGEST_CHANGE or len(variant.alt) > LONGEST_CHANGE:
                self.skipped[TOO_LONG] += 1
            elif variant.alt in "Nn" and len(variant.ref) > 1:
                self.skipped[_PLACEHOLDER] += 1
            elif not variant.sequence:
                self.skipped[_NO_PLACE] += 1
            elif variant.sequence in lengths or self._is_found(variant.sequence):
                placed.append(variant)
        return placed

    def passed(self, variants: Sequence[Variant]) -> list[Variant]:
        """Return those of the next variants that are DNA, and whose REF is the genome's."""
        placed = self._placed(self._with_letters(variants))
        if self._is_ordered:
            fit = refs_fit(placed, self.genome)
        else:
            placed, fit = self._orientation.oriented(placed)
        passed, misfits = list(compress(placed, fit.tolist())), list(compress(placed, ~fit))
        wrong = [variant for variant in misfits if variant.ref not in "Nn" or len(variant.alt) == 1]
        self.skipped[_PLACEHOLDER] += len(misfits) - len(wrong)
        self._compared += _lines_of(placed)
        self._has_bare_insertion |= any(variant.ref == NO_LETTERS for variant in passed)
        if self._spellings and not self._compared and self.skipped[_ABSENT] >= LOOK_AHEAD:
            self._refuse_names()
        if wrong:
            self._count_wrong(wrong)
        return passed

    def _is_found(self, name: str) -> bool:
        """Look for a sequence under its other names, or else count its variant as absent."""
        if name != self._last_absent:
            if self.genome.has(name):
                return True
            self._absent_name, self._last_absent = self._absent_name or name, name
            if not self._spellings and (others := self.genome.spellings.of(name, any_version=True)):
                self._spellings = f"it has {quoted(name)} where the genome has {quoted(others[0])}"
        self.skipped[_ABSENT] += 1
        return False

    def _require_letters(self) -> None:
        """Refuse variants of which none has letters, unless they are VCF's other kinds."""
        faults = [_FOREIGN_ALT, _FOREIGN_REF, *[_NO_ALT] * (not self._is_vcf)]
        if (first := self._first_without_letters) and any(map(self.skipped.get, faults)):
            raise InputError(
                f"{self._label}: no row has DNA letters as its alleles; the first has "
                f"{quoted(first.ref, 20)} and {quoted(first.alt, 20)}; are these the right columns?"
            )

    def _refuse_names(self) -> None:
        first = next(iter(self.genome.lengths), "")
        both = f"it has {quoted(self._absent_name)}, and the genome's first is {quoted(first)}"
        raise InputError(
            f"{self._label}: its sequences are not in the genome: {self._spellings or both}; give "
            "both files the same names, as with 'bcftools annotate --rename-chrs'"
        )

    def _count_wrong(self, wrong: Sequence[Variant]) -> None:
        self.skipped[_WRONG_REF] += len(wrong)
        if not self._wrong_example:
            first, letters = wrong[0], letters_under(wrong[:1], self.genome)[1]
            found = quoted(letters_of(letters), 20) if len(letters) else "no such place"
            ref, alt = quoted(first.ref, 20), quoted(first.alt, 20)
            given = f"REF is {ref}" if self._is_ordered else f"the alleles are {ref} and {alt}"
            self._wrong_example = (
                f"at POS {first.position + 1} of {quoted(first.sequence)} {given}, and the genome "
                f"has {found}"
            )
        self._wrong, self._last_wrong = self._wrong + _lines_of(wrong), wrong
        for least, share in _MANY_WRONG:
            if self._wrong >= least and self._wrong > share * self._compared:
                self._refuse_refs()

    def _refuse_refs(self) -> None:
        what = (
            "REF alleles differ from" if self._is_ordered else "variants have no allele that fits"
        )
        cause = likely_mistake(self._last_wrong, self.genome, self._order)
        raise InputError(
            f"{self._label}: {self._wrong:,} of the first {self._compared:,} {what} the genome "
            f"({self._wrong_example}); {cause or 'is this the right assembly?'}"
        )

    def finish(self) -> None:
        """Give the notes, or refuse variants of which none fits the genome."""
        skipped, label = self.skipped.copy(), self._label
        absent, wrong = skipped.pop(_ABSENT, 0), skipped.pop(_WRONG_REF, 0)
        if not self._has_letters:
            self._require_letters()
        if absent and not self._compared:
            self._refuse_names()
        if self._wrong == self._compared > 1:
            self._refuse_refs()
        self._orientation.finish(label)
        if self._has_bare_insertion:
            note(f"{label}: where REF is -, the letters go in after the position, as in MAF")
        if skipped := +skipped:
            reasons = ", ".join(f"{count:,} {why}" for why, count in skipped.most_common())
            note(f"{label}: skipped {counted(skipped.total(), 'ALT allele')}: {reasons}")
        if absent:
            example = self._spellings or f"the first is {quoted(self._absent_name)}"
            note(
                f"{label}: skipped {counted(absent, 'allele')} on sequences that are not in the "
                f"genome; {example}"
            )
        if wrong:
            what = f"{counted(wrong, 'variant')} of which neither allele fits"
            if self._is_ordered:
                what = f"{counted(wrong, 'allele')} whose REF differs from"
            # A wrong SNV or two fit some other way by chance.
            cause = wrong > 2 and likely_mistake(self._last_wrong, self.genome, self._order)
            hint = f"; {cause}" if cause else ""
            note(f"{label}: skipped {what} the genome; {self._wrong_example}{hint}")
