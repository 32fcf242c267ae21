"""Logos as SVG, for the reports and for notebooks, with no plotting library."""

from html import escape

import numpy as np

from gpuhyper.core.alphabet import BASES
from gpuhyper.core.errors import counted
from gpuhyper.model.logo import letter_bottoms, letter_heights
from gpuhyper.model.motif import Motif, written_consensus
from gpuhyper.model.motif_stack import PlacedMotif
from gpuhyper.model.preview import as_html
from gpuhyper.model.writing import notebook_html

_LOWEST_LETTER = 0.015  # of a logo's height; a lower one would not show
_WIDEST_IN_NOTEBOOK = 100

# Each letter fills the unit square.
_OUTLINES = {
    "A": ("#009e73", "M0 1L.36 0H.58L.94 1H.72L.64 .76H.3L.22 1zM.36 .58H.58L.47 .24z"),
    "C": ("#0072b2", "M.93 .3A.48 .5 0 1 0 .93 .7H.69A.27 .32 0 1 1 .69 .3z"),
    "G": ("#e69f00", "M.93 .3A.48 .5 0 1 0 .95 .7V.47H.5V.64H.73A.27 .32 0 1 1 .69 .3z"),
    "T": ("#d55e00", "M0 0H.94V.18H.58V1H.36V.18H0z"),
    "U": ("#d55e00", "M.02 0H.24V.6A.23 .22 0 0 0 .7 .6V0H.92V.6A.45 .4 0 0 1 .02 .6z"),
}
_PATHS = {
    base: f'path fill="{colour}" fill-rule="evenodd" d="{outline}"'
    for base, (colour, outline) in _OUTLINES.items()
}
GLYPHS = "".join(f'<{path} id="{base}"/>' for base, path in _PATHS.items())  # once in a page


def svg_logo(placed: PlacedMotif, slots: int, pixels: int, uses_glyphs: bool = True) -> str:
    """Draw a motif as it lies in a box of so many columns, each so many pixels wide."""
    motif = placed.motif
    heights = placed.as_it_lies(np.maximum(letter_heights(motif), 0))
    heights = heights / ((heights.sum(axis=1).max() if motif.kind == "weights" else 2) or 1)
    tops, letters = 1 - letter_bottoms(heights) - heights, []
    bases = BASES.replace("T", "U") if motif.alphabet == "RNA" else BASES
    for at, base in np.argwhere(heights[: slots - placed.start] >= _LOWEST_LETTER).tolist():
        shape = f'use href="#{bases[base]}"' if uses_glyphs else _PATHS[bases[base]]
        place = f"{heights[at, base]:.3f} {placed.start + at} {tops[at, base]:.3f}"
        letters.append(f'<{shape} transform="matrix(1 0 0 {place})"/>')
    return (
        f'<svg class="logo" width="{pixels * slots}" height="{4 * pixels}" viewBox="0 0 {slots} 1" '
        f'preserveAspectRatio="none" role="img"><title>{escape(written_consensus(motif))}</title>'
        f"{''.join(letters)}</svg>"
    )


@notebook_html.register
def _motif_in_notebook(motif: Motif) -> str:
    slots = min(len(motif), _WIDEST_IN_NOTEBOOK)
    cut = f", of which the first {slots} are drawn" * (slots < len(motif))
    facts = f"{as_html(motif.name)} ({motif.kind}, {counted(len(motif), 'position')}{cut})"
    logo = svg_logo(PlacedMotif(motif, 0, False), slots, 18, uses_glyphs=False)
    return f"<div><p><b>{as_html(motif.id)}</b> {facts}</p>{logo}</div>"
