"""The strongest effects are kept, with the letters around them, so that they can be drawn."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np

from gpuhyper.core.alphabet import CODE_BITS, Codes, reverse_complement
from gpuhyper.model.motif import Motif
from gpuhyper.model.variants import Variant
from gpuhyper.operations.variants.effects import Effects

NO_EFFECT = "either no variant has that name, or none of its effects passes the thresholds"


class Allele(NamedTuple):
    """An allele with its flanks, as read on the strand of the better allele's site."""

    codes: Codes
    change: range
    site: range
    is_minus: bool  # of its own best site
    pvalue: float


class Effect(NamedTuple):
    variant: Variant
    motif: Motif
    log2_fold: float
    ref: Allele
    alt: Allele


def _allele(effects: Effects, site: int, is_turned: bool) -> Allele:
    sites, alleles, number = effects.sites, effects.alleles, effects.sites.pieces[site]
    first, stop = alleles.bounds[number : number + 2].tolist()
    codes = alleles.codes[first:stop] & CODE_BITS
    change = range(alleles.lows[number] - first, alleles.highs[number] - first)
    window = range(sites.starts[site], sites.ends[site])
    if is_turned:
        codes, size = reverse_complement(codes), len(codes)
        change, window = (range(size - span.stop, size - span.start) for span in (change, window))
    return Allele(codes, change, window, bool(sites.is_minus[site]), float(sites.pvalues[site]))


def names_of(variant: Variant) -> set[str]:
    """Return what a user may call a variant: its ID, its place, or that with its alleles."""
    place = f"{variant.sequence}:{variant.position + 1}"
    return {variant.id, place, f"{place}:{variant.ref}:{variant.alt}"}


def strongest_in(effects: Effects, count: int, wanted: Collection[str] = ()) -> list[Effect]:
    """Return the strongest effect of each of the variants with the strongest, of any `wanted`."""
    folds, sites = effects.log2_folds, effects.sites
    order = np.argsort(-np.abs(folds), kind="stable")
    if wanted:
        is_wanted = [not names_of(each).isdisjoint(wanted) for each in effects.alleles.variants]
        order = order[np.array(is_wanted, bool)[sites.pieces[2 * order] >> 1]]
    firsts = np.unique(sites.pieces[2 * order], return_index=True)[1]
    found = []
    for row in order[np.sort(firsts)[:count]].tolist():
        is_turned = bool(sites.is_minus[2 * row + int(folds[row] > 0)])
        ref, alt = (_allele(effects, site, is_turned) for site in (2 * row, 2 * row + 1))
        variant = effects.alleles.variants[sites.pieces[2 * row] >> 1]
        motif = effects.engine.plan.motifs[sites.motifs[2 * row]]
        found.append(Effect(variant, motif, float(folds[row]), ref, alt))
    return found


def strongest_of(effects: Iterable[Effect], count: int) -> list[Effect]:
    return sorted(effects, key=lambda effect: -abs(effect.log2_fold))[:count]
