"""The background: how often each base is expected."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gpuhyper.core.alphabet import CODE_BITS
from gpuhyper.core.errors import InputError, quoted
from gpuhyper.io.read.background import read_background
from gpuhyper.io.read.motifs.lines import NUMBER
from gpuhyper.io.sequences import Sequences, batches_of
from gpuhyper.model.motif import Background, Motif, normalised

BackgroundLike = Any  # whatever `backgrounds_for` accepts

UNIFORM = (0.25, 0.25, 0.25, 0.25)
FROM_SEQUENCES = "sequences"


def on_both_strands(shares: Background) -> Background:
    return normalised(np.add(shares, shares[::-1]))


def count_background(sequences: Sequences, strand: str) -> Background:
    """The composition of the strands that are scanned, with one more of each base."""
    counts = np.ones(16, np.int64)
    for batch in batches_of(sequences, quietly=True):
        counts += np.bincount(batch.codes & CODE_BITS, minlength=16)
    shares = normalised(counts[[0, 3, 2, 1]])
    return {"+": shares, "-": shares[::-1], "both": on_both_strands(shares)}[strand]


def _own_background(motif: Motif) -> Background:
    if motif.background is None or not all(0 < share < np.inf for share in motif.background):
        raise InputError(f"motif {quoted(motif.id)}: its file gives no usable background")
    return normalised(motif.background)


def backgrounds_for(motifs: Sequence[Motif], background: BackgroundLike) -> list[Background]:
    """From a name, a file, a mapping by letter, or four numbers for A, C, G and T."""
    if background is None or isinstance(background, str | os.PathLike):
        text = os.fspath(background or "uniform")
        if text == "motifs":
            return [_own_background(motif) for motif in motifs]
        numbers = text.replace(",", " ").split()
        if text == "uniform":
            background = UNIFORM
        elif all(map(NUMBER.fullmatch, numbers)) and not os.path.exists(text):
            background = numbers
        else:
            background = read_background(text)
    elif isinstance(background, Mapping):
        by_base = {str(key).upper().replace("U", "T"): n for key, n in background.items()}
        background = [by_base.get(base, 0) for base in "ACGT"]
    return [normalised(background)] * len(motifs)
