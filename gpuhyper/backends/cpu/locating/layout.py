"""How searches, text and nominations lie in memory for the compiled steps."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpuhyper.backends.protocol.locate import EditLimits, Searches
from gpuhyper.core.alphabet import ALLOWS, CODE_BITS, COMPLEMENT, Codes, codes_allowing
from gpuhyper.core.arrays import Integers, Positions, bounds_of, read_only
from gpuhyper.jit.compiler import kernel

# A pattern's letter is a bit for each base that it allows, and one more if it is protected.
BASE_BITS, PROTECTED = 15, 16
_BITS_OF_CODE = (ALLOWS @ (1 << np.arange(4))).astype(np.uint8)
CODE_OF_BITS = codes_allowing(np.arange(16)[:, None] >> np.arange(4) & 1 > 0)

PADDING = 1 << 12  # letters on each side of a text, which is more than a band can overhang

# A nomination says where a search's own last letter may lie, give or take its gaps. It is the
# search's rank, the place counted from the padding, and a bit that stands for a whole block there.
RANK_SHIFT, PLACE_SHIFT, BLOCK = 33, 1, 16


class LaidSearches(NamedTuple):
    """The searches by rank, shortest first. Their letters run along the text's plus strand."""

    letters: NDArray[np.uint8]
    bounds: Positions
    is_minus: NDArray[np.bool_]
    numbers: Integers  # that they have in `Searches`
    limits: EditLimits
    matches: NDArray[np.bool_]

    @property
    def lengths(self) -> Positions:
        return np.diff(self.bounds)

    def tags(self, ranks: Integers, letters: Positions, is_block: bool) -> Integers:
        """Return the nominations that are made if these letters lie at the text's first place."""
        last = np.where(self.is_minus[ranks], self.bounds[ranks], self.bounds[ranks + 1] - 1)
        return ranks << RANK_SHIFT | (PADDING + last - letters) << PLACE_SHIFT | is_block


@kernel
def _lay(
    codes: Codes,
    is_protected: NDArray[np.bool_],
    starts: Positions,
    is_minus: NDArray[np.bool_],
    bounds: Positions,
    letters: NDArray[np.uint8],
) -> None:
    for rank in range(len(starts)):
        length = bounds[rank + 1] - bounds[rank]
        for i in range(length):
            at = starts[rank] + (length - 1 - i if is_minus[rank] else i)
            code = COMPLEMENT[codes[at]] if is_minus[rank] else codes[at]
            letters[bounds[rank] + i] = _BITS_OF_CODE[code] | PROTECTED * is_protected[at]


def laid_out(searches: Searches) -> LaidSearches:
    patterns = searches.patterns
    numbers = np.argsort(patterns.lengths.repeat(len(searches.strands)), kind="stable")
    chosen, is_minus = searches.pattern_of(numbers), searches.is_minus(numbers)
    bounds = bounds_of(patterns.lengths[chosen])
    letters = np.empty(bounds[-1], np.uint8)
    given = read_only(patterns.codes), read_only(searches.is_protected), patterns.bounds[chosen]
    _lay(*given, is_minus, bounds, letters)
    return LaidSearches(letters, bounds, is_minus, numbers, searches.limits, searches.matches)


def padded(codes: Codes) -> Codes:
    """Return the bare codes between two paddings, in a whole number of blocks."""
    text = np.empty(2 * PADDING + len(codes) + -len(codes) % BLOCK, np.uint8)
    text[:PADDING] = text[PADDING + len(codes) :] = 0
    np.bitwise_and(codes, CODE_BITS, out=text[PADDING : PADDING + len(codes)])
    return text


# A filter sees an ambiguous letter as one of its bases, since a pattern has to allow them all.
# Where one shared base is enough, it sees a letter that matches anything.
WILD = 128


def filter_keys(matches: NDArray[np.bool_]) -> NDArray[np.uint8]:
    """Return the base that stands for each letter of the text in a filter, or `WILD`."""
    bases = ALLOWS.argmax(axis=1)
    return np.where((matches <= matches[bases]).all(axis=1), bases, WILD).astype(np.uint8)
