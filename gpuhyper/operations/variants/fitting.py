"""Compare alleles with the genome: whether REF fits, or which of two alleles is REF."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from gpuhyper.core.alphabet import ALLOWS, CODE_BITS, Codes, codes_of
from gpuhyper.core.arrays import bounds_of
from gpuhyper.core.errors import counted, note
from gpuhyper.io.regions import Genome
from gpuhyper.model.variants import NO_LETTERS, AlleleOrder, Variant, on_other_strand

Flags = NDArray[np.bool_]

# [the genome's letter, REF's]. VCF has a base for an ambiguous letter, but N could be anything.
_FITS = np.eye(len(ALLOWS), dtype=bool)
_FITS[:, :4] |= ALLOWS & ~ALLOWS.all(axis=1, keepdims=True)
_FEWEST_TO_TELL, _NEARLY_ALL = 5, 0.9


def turned(variant: Variant) -> Variant:
    return variant._replace(ref=variant.alt, alt=variant.ref)


def letters_under(variants: Sequence[Variant], genome: Genome) -> tuple[Flags, Codes]:
    """Return whether each REF lies inside its sequence, and the letters under those that do."""
    names = [variant.sequence for variant in variants]
    starts = np.array([variant.position for variant in variants], np.int64)
    ends = starts + [len(variant.ref) for variant in variants]
    is_inside = (starts >= 0) & (ends <= [genome.lengths[name] for name in names])
    letters = genome.fetch_many(names, starts, np.where(is_inside, ends, starts))
    return is_inside, letters & CODE_BITS


def refs_fit(variants: Sequence[Variant], genome: Genome) -> Flags:
    if not variants:
        return np.zeros(0, bool)
    fit, letters = letters_under(variants, genome)
    if refs := [variants[at].ref for at in np.flatnonzero(fit).tolist()]:
        text, firsts = "".join(refs), bounds_of(list(map(len, refs)))[:-1]
        is_right = _FITS[letters, codes_of(text.replace(NO_LETTERS, "N"))]
        is_right |= np.frombuffer(text.encode(), np.uint8) == ord(NO_LETTERS)
        fit[fit] = np.logical_and.reduceat(is_right, firsts)
    return fit


def _moved(by: int) -> Callable[[Variant], Variant]:
    return lambda variant: variant._replace(position=variant.position + by)


def _on_other_strand(variant: Variant) -> Variant:
    return variant._replace(ref=on_other_strand(variant.ref), alt=on_other_strand(variant.alt))


_MISTAKES = {
    "REF and ALT are swapped in them; --alleles either takes them": turned,
    "they fit at POS+1, so they may be off by one; see --count-from": _moved(1),
    "they fit at POS-1, so they may be off by one; see --count-from": _moved(-1),
    "they fit the other strand, so give them as on the + strand": _on_other_strand,
}


def likely_mistake(wrong: Sequence[Variant], genome: Genome, order: AlleleOrder) -> str | None:
    """Say what would make nearly all of these fit, if anything does."""
    for mistake, mended in _MISTAKES.items():
        fit = refs_fit(others := list(map(mended, wrong)), genome)
        if order is not AlleleOrder.GIVEN:
            fit |= refs_fit(list(map(turned, others)), genome)
        if fit.mean() > _NEARLY_ALL:
            return mistake
    return None


class Orientation:
    """Takes as REF the allele that the genome has."""

    def __init__(self, genome: Genome, order: AlleleOrder) -> None:
        self._genome, self._order = genome, order
        self._kept = self._turned = self._by_table = self._by_length = 0

    def oriented(self, variants: Sequence[Variant]) -> tuple[list[Variant], Flags]:
        """Return the variants with REF first, and whether any allele fits."""
        others = list(map(turned, variants))
        first, second = refs_fit(variants, self._genome), refs_fit(others, self._genome)
        is_turned = second & ~first
        self._kept += int((first & ~second).sum())
        self._turned += int(is_turned.sum())
        for at in np.flatnonzero(first & second).tolist():
            is_turned[at] = variants[at] != others[at] and self._turns_undecided(variants[at])
        chosen = zip(variants, others, is_turned.tolist(), strict=True)
        return [other if turn else variant for variant, other, turn in chosen], first | second

    def _turns_undecided(self, variant: Variant) -> bool:
        """Decide an indel such as A and AT where the genome has AT."""
        decided = self._kept + self._turned
        sizes = [len(allele.strip(NO_LETTERS)) for allele in (variant.ref, variant.alt)]
        is_regular = max(self._kept, self._turned) >= max(_NEARLY_ALL * decided, _FEWEST_TO_TELL)
        if is_regular or self._order is AlleleOrder.USUAL or sizes[0] == sizes[1]:
            self._by_table += 1
            return is_regular and self._turned > self._kept
        self._by_length += 1
        return sizes[1] > sizes[0]

    def finish(self, label: str) -> None:
        if decided := self._kept + self._turned:
            note(
                f"{label}: the genome shows which allele is REF in {counted(decided, 'variant')}; "
                "a gain or loss is that of the other allele, which need not be the effect allele"
            )
        ways = {"in the table's usual column": self._by_table, "the longer": self._by_length}
        for way, count in ways.items():
            if count:
                note(
                    f"{label}: both alleles fit the genome in {counted(count, 'variant')}, as A "
                    f"and AT do on AT; REF is taken to be {way}"
                )
