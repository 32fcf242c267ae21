"""Read a sequence's letters as FIMO does, and spell a site as it does."""

import numpy as np

from gpuhyper.core.alphabet import CODE_BITS, GAP, INVALID, MASKED, TRANSLATION, Codes, N
from gpuhyper.core.arrays import Positions, spans
from gpuhyper.core.texts import Texts
from gpuhyper.io.read.letters import Dialect, first_word
from gpuhyper.operations.fimo.coordinates import located_name

_WRITTEN_U = 2 * MASKED  # a further bit of a code, which the scan ignores as it does MASKED


def _translation() -> bytes:
    table = bytearray(TRANSLATION)
    for byte in range(ord("!"), ord("~") + 1):
        if table[byte] == INVALID and byte != ord(">"):
            table[byte] = GAP
    for byte in b"Uu":
        table[byte] |= _WRITTEN_U
    return bytes(table)


_TRANSLATION = _translation()
_SPELLING = np.zeros(256, np.uint8)
_SPELLING[list(b"ACGTUacgtu".translate(_TRANSLATION))] = list(b"ACGTUacgtu")


def fimo_dialect(reads_coordinates: bool) -> Dialect:
    """Return FIMO's rules: every visible character holds a position, and a file may be empty."""
    return Dialect(
        translation=_TRANSLATION,
        layout=b" \t\n\r\v\f",
        gap_codes=bytes([N]),
        gap_note="gaps, digits and other stray characters each hold a position, as in FIMO",
        name_in=located_name if reads_coordinates else first_word,
        may_be_empty=True,
    )


def is_plainly_written(codes: Codes) -> bool:
    """Say whether the letters were all in upper case, with no U."""
    return bool(codes.max(initial=0) <= CODE_BITS)


def as_written(sites: Texts, rows: Positions, codes: Codes, starts: Positions) -> Texts:
    """Spell the sites of these rows, which start there in `codes`, as the file has them."""
    places = sites.index[rows]
    widths = np.diff(sites.bounds)[places]
    pool = sites.pool.copy()
    pool[spans(sites.bounds[places], widths)] = _SPELLING.take(codes.take(spans(starts, widths)))
    return Texts(pool, sites.bounds, sites.index)
