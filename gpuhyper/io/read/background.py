"""Read Markov background files, as MEME's tools write them."""

import numpy as np

from gpuhyper.core.errors import InputError, quoted
from gpuhyper.io.read.motifs.lines import NUMBER
from gpuhyper.io.read.streams import PathLike, label_of, read_lines
from gpuhyper.model.motif import Background, normalised


def read_background(path: PathLike) -> Background:
    """Return the single letters of a Markov background file, as MEME's tools write it."""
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
