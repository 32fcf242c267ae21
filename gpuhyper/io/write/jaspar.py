"""Motifs are written in JASPAR's format, which has counts of A, C, G and T and nothing else."""

import math
from collections.abc import Sequence

import numpy as np

from gpuhyper.core.arrays import Reals
from gpuhyper.core.errors import InputError, quoted
from gpuhyper.io.write.formats import Rendered
from gpuhyper.io.write.motif_text import (
    exact_row,
    note_common_losses,
    note_for,
    one_word,
    shares_of,
)
from gpuhyper.model.motif import Motif, sites_counted


def _says_nsites(counts: Reals, motif: Motif) -> bool:
    return math.isclose(sites_counted(counts) or 0, motif.nsites or 0)


def _counts(motif: Motif) -> Reals:
    """Return [position, A C G T], with totals from which a reader gets the motif's nsites."""
    if motif.kind == "weights":
        raise InputError(
            f"motif {quoted(motif.id)}: holds weights, and JASPAR's format holds counts; "
            "use --format meme, or choose other motifs with --motif"
        )
    shares = shares_of(motif)
    if _says_nsites(motif.matrix, motif):
        return motif.to_numpy()
    counts = shares / shares.sum(axis=1, keepdims=True) * (motif.nsites or 1)
    if np.allclose(counts, counts.round(), rtol=0, atol=1e-9) and counts[0].sum() > 1.5:
        return counts.round()
    if not _says_nsites(counts, motif) and len(counts) > 1 and counts[0].sum() > 2:
        # Totals that are all near 100 mean percentages. Scaling a position changes no share.
        counts[-1] *= 102 / counts[-1].sum()
    return counts


def _entry(motif: Motif) -> str:
    rows = zip("ACGT", _counts(motif).T.tolist(), strict=True)
    title = f">{one_word(motif.id)}\t{motif.name}".rstrip()
    return title + "\n" + "".join(f"{base}  [ {exact_row(row)} ]\n" for base, row in rows)


def as_jaspar(motifs: Sequence[Motif]) -> Rendered:
    """Return the whole file, and note what it cannot hold."""
    text = "".join(map(_entry, motifs))
    note_common_losses(motifs, "JASPAR")
    note_for(motifs, lambda motif: motif.alphabet == "RNA", "JASPAR has no RNA, so U becomes T")
    note_for(
        motifs,
        lambda motif: len(set(motif.background or ())) > 1,
        "JASPAR has no background, so that is left out",
    )
    note_for(
        motifs,
        lambda motif: not _says_nsites(_counts(motif), motif),
        "the counts will read back as shares, without nsites; --format meme keeps it",
    )
    return Rendered(b"", text.encode(errors="replace"), len(motifs))
