"""Motifs are written in MEME's minimal format."""

import math
from collections.abc import Sequence
from itertools import repeat

from gpuhyper.io.write.formats import Rendered
from gpuhyper.io.write.motif_text import (
    exact,
    exact_row,
    note_common_losses,
    note_for,
    one_word,
    shares_of,
)
from gpuhyper.model.motif import Motif

_UNIFORM = (0.25, 0.25, 0.25, 0.25)


def _is_rna(motifs: Sequence[Motif]) -> bool:
    return bool(motifs) and all(motif.alphabet == "RNA" for motif in motifs)


def _header(motifs: Sequence[Motif], is_stranded: bool) -> bytes:
    strands = "strands: +\n\n" if is_stranded else "strands: + -\n\n"
    letters, strands = ("ACGU", "") if _is_rna(motifs) else ("ACGT", strands)
    pairs = zip(letters, (motifs[0].background if motifs else None) or _UNIFORM, strict=True)
    background = " ".join(f"{letter} {exact(share)}" for letter, share in pairs)
    return (
        f"MEME version 4\n\nALPHABET= {letters}\n\n{strands}"
        f"Background letter frequencies\n{background}\n\n"
    ).encode()


def _sites(nsites: float | None) -> str:
    """Biopython fails on a fraction, so that follows under a key which it passes over."""
    if nsites is None:
        return ""
    whole = max(round(nsites), 1)
    fraction = "" if math.isclose(whole, nsites) else f" unrounded-nsites= {exact(nsites)}"
    return f" nsites= {whole}{fraction}"


def _entry(motif: Motif, evalue: float) -> str:
    is_weights = motif.kind == "weights"
    heading = "log-odds" if is_weights else "letter-probability"
    rows = motif.to_numpy() if is_weights else shares_of(motif)
    return (
        f"MOTIF {one_word(motif.id)} {motif.name}".rstrip()
        + f"\n{heading} matrix: alength= 4 w= {len(motif)}{_sites(motif.nsites)} E= {evalue:.3g}\n"
        + "".join(f" {exact_row(row)}\n" for row in rows.tolist())
        + "\n"
    )


def as_meme(
    motifs: Sequence[Motif], evalues: Sequence[float] = (), is_stranded: bool = False
) -> Rendered:
    """Return the whole file, and note what it cannot hold."""
    text = "".join(map(_entry, motifs, evalues or repeat(0)))
    note_common_losses(motifs, "MEME")
    note_for(
        motifs,
        lambda motif: motif.kind == "weights",
        "weights are written as given, as a log-odds matrix; scan reads that back, but FIMO "
        "takes it for hundredths of a bit and Biopython cannot read it",
    )
    if not _is_rna(motifs):
        loss = "a MEME file has one alphabet, so RNA among DNA is written as DNA"
        note_for(motifs, lambda motif: motif.alphabet == "RNA", loss)
    loss = "a MEME file has one background, which is the first motif's"
    note_for(motifs, lambda motif: motif.background not in (None, motifs[0].background), loss)
    return Rendered(_header(motifs, is_stranded), text.encode(errors="replace"), len(motifs))
