"""What the writers of MEME and JASPAR share: exact numbers, and notes on what a format loses."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from gpuhyper.core.arrays import Reals
from gpuhyper.core.errors import InputError, note, quoted
from gpuhyper.model.motif import Motif, frequencies


def exact(number: float) -> str:
    """Return the fewest digits that read back as the same number."""
    return repr(float(number) + 0.0).removesuffix(".0")


def exact_row(numbers: Iterable[float]) -> str:
    return " ".join(map(exact, numbers))


def one_word(identifier: str) -> str:
    return identifier.replace(" ", "_")


def shares_of(motif: Motif) -> Reals:
    """Return [position, A C G T] that add up to 1, as given if they do so already."""
    if not motif.matrix.any(axis=1).all():
        raise InputError(f"motif {quoted(motif.id)}: has an O, which no matrix can hold")
    are_shares = np.allclose(motif.matrix.sum(axis=1), 1, rtol=0, atol=1e-5)
    return motif.to_numpy() if are_shares else frequencies(motif)[:, [0, 3, 2, 1]]


def note_for(motifs: Sequence[Motif], applies: Callable[[Motif], object], loss: str) -> None:
    """Give one note for all the motifs to which a loss applies."""
    if found := list(filter(applies, motifs)):
        more = f" and {len(found) - 1:,} more" * (len(found) > 1)
        note(f"{quoted(found[0].id)}{more}: {loss}")


def note_common_losses(motifs: Sequence[Motif], form: str) -> None:
    note_for(motifs, lambda m: " " in m.id, f"an ID is one word in {form}, so spaces become _")
    note_for(motifs, lambda m: " " in m.name, "other programs read only a name's first word")
    note_for(
        motifs,
        lambda motif: motif.kind == "consensus",
        f"{form} holds a consensus as a matrix; scan that with --kind consensus for the same sites",
    )
