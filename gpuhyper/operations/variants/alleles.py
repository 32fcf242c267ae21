"""Both alleles of each variant are cut out with the letters that their windows can cover."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpuhyper.core.alphabet import CODE_BITS, MASKED, Codes, codes_of
from gpuhyper.core.arrays import Integers, Positions, bounds_of, spans
from gpuhyper.core.errors import BackendError
from gpuhyper.io.regions import Genome
from gpuhyper.model.variants import Variant
from gpuhyper.operations.variants.changes import Changes

_FEW_FOR_A_GPU = 1 << 10  # variants, which the cpu scores sooner than a GPU would in parts


class Alleles(NamedTuple):
    """A chunk of variants, with each one's REF and then its ALT laid end to end."""

    variants: Sequence[Variant]
    kinds: Integers
    origins: Positions  # of each variant's two alleles, in its sequence
    codes: Codes  # may carry the MASKED bit
    bounds: Positions
    # Each allele's changed letters, among the codes. If it has none, this is its junction.
    lows: Positions
    highs: Positions

    @property
    def is_small(self) -> bool:
        return len(self.variants) <= _FEW_FOR_A_GPU

    def parts(self) -> list["Alleles"]:
        if (count := len(self.variants)) <= 1:
            raise BackendError("the device has too little free memory for a variant")
        return [self._part(0, count // 2), self._part(count // 2, count)]

    def _part(self, first: int, stop: int) -> "Alleles":
        bounds, both = self.bounds[2 * first : 2 * stop + 1], slice(2 * first, 2 * stop)
        return Alleles(
            self.variants[first:stop],
            self.kinds[first:stop],
            self.origins[first:stop],
            self.codes[bounds[0] : bounds[-1]],
            bounds - bounds[0],
            self.lows[both] - bounds[0],
            self.highs[both] - bounds[0],
        )


def alleles_of(
    variants: Sequence[Variant], changes: Changes, genome: Genome, reach: int
) -> Alleles:
    """Apply each change to the genome alone. A window covers `reach` + 1 letters."""
    names = [variant.sequence for variant in variants]
    starts, ends = changes.starts, changes.ends
    origins = np.maximum(starts - changes.lefts - reach, 0)
    limits = np.minimum(ends + changes.rights + reach, [genome.lengths[name] for name in names])
    old, new = genome.fetch_many(names, origins, limits), codes_of("".join(changes.new_letters))
    old_firsts = bounds_of(limits - origins)[:-1]
    changed = spans(old_firsts + starts - origins, ends - starts)
    if (old[changed] & CODE_BITS > 3).any():  # where the genome is ambiguous, REF says which base
        cuts = zip(variants, starts.tolist(), ends.tolist(), strict=True)
        refs = "".join(v.ref[start - v.position : end - v.position] for v, start, end in cuts)
        old = old.copy()
        old[changed] = old[changed] & MASKED | codes_of(refs) & CODE_BITS
    new_bounds = len(old) + bounds_of(list(map(len, changes.new_letters)))
    # REF is one piece. ALT is three: what comes before the change, its letters, and what follows.
    firsts = np.column_stack([old_firsts, old_firsts, new_bounds[:-1], old_firsts + ends - origins])
    ref_sizes, alt_sizes = limits - origins, [starts - origins, np.diff(new_bounds), limits - ends]
    sizes = np.column_stack([ref_sizes, *alt_sizes])
    codes = np.append(old, new).take(spans(firsts.ravel(), sizes.ravel()))
    bounds = bounds_of(np.column_stack([ref_sizes, sum(alt_sizes)]).ravel())
    lows = bounds[:-1] + np.repeat(starts - changes.lefts - origins, 2)
    highs = lows + changes.sizes.ravel()
    return Alleles(variants, changes.kinds, origins, codes, bounds, lows, highs)
