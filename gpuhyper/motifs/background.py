"""The background: how often each base is expected."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gpuhyper.core.alphabet import CODE_BITS
from gpuhyper.core.errors import InputError, UsageError, quoted
from gpuhyper.io.motifs.lines import NUMBER
from gpuhyper.io.sequences import Sequences, batches_of
from gpuhyper.io.streams import PathLike, label_of, read_lines
from gpuhyper.model.motif import Background, Motif

BackgroundLike = Any  # whatever `backgrounds_for` accepts

UNIFORM = (0.25, 0.25, 0.25, 0.25)
FROM_SEQUENCES = "sequences"


def normalised(shares: Any) -> Background:
    """Four numbers for A, C, G and T, scaled to add up to 1."""
    try:
        values = np.array(shares, float)
    except (TypeError, ValueError):
        values = np.zeros(0)
    if values.shape != (4,) or not (np.isfinite(values).all() and values.min() > 0):
        raise UsageError(
            f"background is {shares!r}; give four numbers above 0 for A, C, G and T, "
            "a file, 'uniform', 'motifs' or 'sequences'"
        )
    a, c, g, t = (values / values.sum()).tolist()
    return a, c, g, t


def on_both_strands(shares: Background) -> Background:
    return normalised(np.add(shares, shares[::-1]))


def read_background(path: PathLike) -> Background:
    """The single letters of a Markov background file, as MEME's tools write it."""
    shares: dict[str, float] = {}
    for number, line in enumerate(read_lines(path), 1):
        text = line.partition("#")[0].replace(";", " ").replace('"', " ")
        words = (text if len(text.split()) > 1 else text.replace(",", " ", 1)).split()
        if not words or (not shares and len(words[0]) > 1):
            continue
        place = f"{label_of(path)}, line {number:,}"
        if len(words) != 2 or not NUMBER.fullmatch(words[1]):
            raise InputError(f"{place}: found {quoted(line)}; expected a letter and its frequency")
        letter = words[0].upper().replace("U", "T")
        share = float(words[1].replace(",", "."))
        if len(letter) > 1:
            continue
        if letter not in "ACGT" or letter in shares or not 0 < share < np.inf:
            raise InputError(f"{place}: found {quoted(line)}; expected A, C, G and T above 0, once")
        shares[letter] = share
    if len(shares) < 4:
        raise InputError(f"{label_of(path)}: lacks the frequency of one of A, C, G and T")
    return normalised([shares[base] for base in "ACGT"])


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
