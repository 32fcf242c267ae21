"""Motifs from wherever users have them."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from gpuhyper.core.alphabet import BASES, is_letters
from gpuhyper.core.errors import InputError, counted, note, quoted
from gpuhyper.io.read.motifs import read_motifs, within_limits
from gpuhyper.io.read.motifs.objects import from_biopython
from gpuhyper.io.read.streams import PathLike, require_file
from gpuhyper.io.sequences import Sequences, SequencesLike
from gpuhyper.model.motif import Motif
from gpuhyper.model.record import Record

MotifsLike = Any  # whatever `as_motifs` accepts


def _each(source: MotifsLike) -> Iterator[Motif]:
    if isinstance(source, bytes):
        source = source.decode(errors="replace")
    if isinstance(source, Motif):
        yield source
    elif isinstance(source, str) and is_letters(source):
        is_file = not source.isupper() and os.path.exists(source)
        yield from read_motifs(source) if is_file else [Motif.from_consensus(source)]
    elif isinstance(source, str | os.PathLike):
        yield from read_motifs(source)
    elif isinstance(source, np.ndarray) and source.dtype.kind in "iuf":
        yield Motif.from_matrix(source, order=BASES)  # quaternions, as from encode()
    elif hasattr(source, "counts") or (isinstance(source, dict) and hasattr(source, "alphabet")):
        yield from_biopython(source)
    elif hasattr(source, "reverse_complement"):  # Biopython's Seq and SeqRecord
        letters = str(getattr(source, "seq", source))
        yield Motif.from_consensus(letters, id=getattr(source, "id", None))
    elif isinstance(source, Mapping):
        for key, value in source.items():
            yield from (replace(motif, id=str(key)) for motif in _each(value))
    elif isinstance(source, Iterable):
        for value in source:
            yield from _each(value)
    else:
        raise InputError(
            f"found {type(source).__name__} where a motif was expected; give a Motif, "
            "IUPAC letters, a path or a Biopython motif, and matrices to Motif.from_matrix"
        )


def as_motifs(source: MotifsLike, chosen: str | Sequence[str] | None = None) -> list[Motif]:
    """The motifs, or those whose ID or name is `chosen`."""
    motifs = within_limits(_each(source), "the list of motifs")
    if chosen:
        wanted = {chosen} if isinstance(chosen, str) else set(chosen)
        unknown = wanted - {text for motif in motifs for text in (motif.id, motif.name)}
        if unknown:
            raise InputError(
                f"no motif has the ID or name {quoted(min(unknown))}; "
                f"the first has the ID {quoted(motifs[0].id)}"
            )
        motifs = [motif for motif in motifs if wanted & {motif.id, motif.name}]
    if repeats := len(motifs) - len({motif.id for motif in motifs}):
        note(f"{counted(repeats, 'motif')} with the ID of an earlier one; all are kept")
    return motifs


def read_sequences(*paths: PathLike) -> Sequences:
    """Sequences from files, streamed when they are used. ``"-"`` is standard input.

    The format and the compression are told from the content.
    """
    for path in paths:
        require_file(path)
    return Sequences([Path(path) for path in paths])


def as_sequences(source: SequencesLike, name: str = "sequence") -> Sequences:
    """`name` is for the records that bring none."""
    return source if isinstance(source, Sequences) else Sequences(source, name)


def one_record(source: SequencesLike, name: str, for_many: str = "a loop") -> Record:
    """For the functions that take a single sequence."""
    records = list(islice(as_sequences(source, name), 2))
    if len(records) != 1:
        found = "several records" if records else "no record"
        raise InputError(f"{name} holds {found}; give one, or use {for_many}")
    return records[0]
