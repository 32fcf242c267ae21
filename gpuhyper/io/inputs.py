"""Check and convert whatever users pass as sequences, motifs or regions.

The commands and the Python functions both come through here, so no kernel meets unchecked input.
"""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence, Sized
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import Any, Protocol, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gpuhyper.core.alphabet import BASES, TRANSLATION, is_letters, is_plain_letters, plain_codes
from gpuhyper.core.arrays import bounds_of
from gpuhyper.core.checks import one_of, whole_number
from gpuhyper.core.errors import InputError, UsageError, counted, note, note_once
from gpuhyper.core.extras import DataFrame
from gpuhyper.core.foreign_arrays import in_numpy, is_tensor, on_host
from gpuhyper.io.read.motifs import past_the_limit, read_motifs, within_limits
from gpuhyper.io.read.motifs.arguments import file_motifs
from gpuhyper.io.read.motifs.identifiers import chosen_motifs
from gpuhyper.io.read.motifs.objects import from_biopython
from gpuhyper.io.read.one_hot import one_hot_codes
from gpuhyper.io.read.sequence_objects import (
    array_letters,
    biopython_letters,
    checked_record,
    is_biopython_sequence,
)
from gpuhyper.io.read.streams import PathLike, require_file
from gpuhyper.io.read.tables.regions import read_regions
from gpuhyper.io.sequences import (
    BiopythonSequence,
    Item,
    Letters,
    Sequences,
    SequencesLike,
    batches_of,
    is_one_shot,
    items_of,
    lone_batch,
    paths_of,
    plain_sequences,
)
from gpuhyper.model.batch import Batch
from gpuhyper.model.discoveries import Discoveries
from gpuhyper.model.labelled import is_data_frame, is_named_series, rows_by_label
from gpuhyper.model.matches import Groups
from gpuhyper.model.motif import MAX_MOTIFS, Motif
from gpuhyper.model.patterns import iupac_of
from gpuhyper.model.record import Record
from gpuhyper.model.records import NumberedNames, Records
from gpuhyper.model.regions import ROW_NAMES, Regions
from gpuhyper.model.table import Table


class BiopythonMotif(Protocol):
    """A ``Bio.motifs.Motif``."""

    counts: Any


class Tensor(Protocol):
    """An array of any library that offers DLPack."""

    __dlpack__: Any


MotifsLike: TypeAlias = (
    Motif
    | Groups
    | Discoveries
    | str
    | os.PathLike[str]
    | BiopythonMotif
    | BiopythonSequence
    | NDArray[Any]
    | DataFrame
    | Mapping[str, Sequence[float]]
    | Iterable["MotifsLike"]
    | Mapping[str, "MotifsLike"]
)
RegionsLike: TypeAlias = PathLike | Iterable[Sequence[str | float] | str] | Table | DataFrame

REGION_DEFAULTS = {"count_from": None, "summits": None, "row_names": "name"}

_LONGEST_PATH = 4096
_LONGEST_NAME = 255
_LONGEST_WORD = 20
_WIDEST_FLANK = 1 << 30


def names_a_file(text: str, on_command_line: bool = False) -> bool:
    """Decide whether a string is a file's name or a sequence's letters.

    Upper-case IUPAC is letters. On the command line nothing else is, since `data` and `human` are
    IUPAC too, and a file of that very name wins. In Python anything else is letters too, unless
    there is such a file or it looks like one: it has a folder or an ending, or is one word with a
    digit, as `hg38` is.
    """
    is_upper_iupac = is_plain_letters(str(text))
    if on_command_line:
        return not is_upper_iupac or os.path.exists(text)
    if is_upper_iupac or len(text) > _LONGEST_PATH or "\n" in text.rstrip():
        return False
    has_ending = Path(text).suffix[1:2].isalpha() and not text.replace(".", "").isupper()
    is_word = len(text) <= _LONGEST_NAME and len(text.split()) == 1
    is_numbered_word = is_word and any(map(str.isdigit, text))
    return os.path.exists(text) or os.sep in text or has_ending or is_numbered_word


def read_sequences(*paths: PathLike) -> Sequences:
    """Open files of sequences, which are streamed when they are used.

    Parameters
    ----------
    *paths : str or path
        FASTA, FASTQ, GenBank, EMBL, 2bit or bare letters; ``"-"`` is standard input. The format
        and the compression are told from the content.

    Returns
    -------
    iterable of Record
        Every operation takes it as sequences, and iterating over it gives each whole record.

    Examples
    --------
    >>> import gpuhyper as gh
    >>> _ = open("two.fa", "w").write(">a\\nACGT\\n>b\\nttg\\n")
    >>> {record.name: str(record) for record in gh.read_sequences("two.fa")}
    {'a': 'ACGT', 'b': 'TTG'}
    """
    for path in paths:
        require_file(path)
    return Sequences([Path(path) for path in paths])


def from_one_hot(
    batch: ArrayLike | Tensor,
    *,
    order: str = "ACGT",
    axis: int | None = None,
    names: Iterable[str] | None = None,
) -> list[Record]:
    """Turn a batch of one-hot sequences into records, which every operation takes.

    Parameters
    ----------
    batch : array of NumPy, CuPy or PyTorch, or any other that offers DLPack
        Its shape is (sequences, 4, length) or (sequences, length, 4), or that of one sequence. A
        position of four 0s, or of four 0.25s, is N.
    order : str, default "ACGT"
        The base of each channel.
    axis : int, optional
        The axis of the four channels. It is needed only if the length is 4 too.
    names : list of str, optional
        By default the records are called ``sequence1``, ``sequence2`` and so on.

    Returns
    -------
    list of Record
        They are in the batch's order, on the host.

    Examples
    --------
    >>> import numpy as np, gpuhyper as gh
    >>> batch = np.eye(4)[[[2, 0, 1, 1, 0], [3, 3, 3, 3, 3]]]
    >>> [str(record) for record in gh.from_one_hot(batch)]
    ['GACCA', 'TTTTT']
    """
    codes = one_hot_codes(batch, order, axis)
    codes.flags.writeable = False
    if names is None:
        names = (f"sequence{number}" for number in range(1, len(codes) + 1))
    is_many = isinstance(names, Iterable) and not isinstance(names, str)
    titles = list(map(one_word, names if is_many else [names]))
    if len(titles) != len(codes):
        found, wanted = counted(len(titles), "name"), counted(len(codes), "sequence")
        raise InputError(f"found {found} for {wanted}; give one for each")
    return list(map(Record, titles, codes))


def sequences_from_arguments(arguments: Sequence[str], name: str = "sequence") -> Sequences:
    """Return the sequences that a command's arguments name or spell."""
    items = (
        items_of(read_sequences(text)) if names_a_file(text, True) else [Letters(None, text)]
        for text in arguments
    )
    return Sequences(list(chain.from_iterable(items)), name, is_alone=len(arguments) == 1)


def as_sequences(source: SequencesLike, name: str = "sequence") -> Sequences:
    """Return a stream of what Python gives as sequences. `name` is for those that bring none."""
    if isinstance(source, Sequences):
        return source
    if plain := plain_sequences(source, name):
        return plain
    source = on_host(source)
    first = source[0] if isinstance(source, list | tuple) and source else source
    if isinstance(first, str):
        _note_doubtful_word(first)
    items = _sequence_items(source, None)
    return Sequences(items if _is_one_shot(source) else list(items), name, _is_single(source))


def short_sequence(source: Any, most: int) -> Batch | None:
    """Return the letters if they are one sequence in memory, and at most so many."""
    is_lone = isinstance(source, str | bytes | Record) or is_biopython_sequence(source)
    if not is_lone or isinstance(item := _sequence_item(source, None), Path):
        return None
    if len(item.text if isinstance(item, Letters) else item) > most:
        return None
    if isinstance(source, str):
        _note_doubtful_word(source)
    return lone_batch(item)


def all_records(source: SequencesLike, name: str) -> Records:
    """Read every record now."""
    if is_plain_letters(source):
        return Records.of([one_record(source, name)])
    is_list = type(source) is list and set(map(type, source)) == {str}
    if is_list and (codes := plain_codes("".join(texts := cast(list[str], source)))) is not None:
        lengths = np.fromiter(map(len, texts), np.int64, len(texts))
        batch = Batch(codes, bounds_of(lengths), [], 0 * lengths, 0)
        return Records(NumberedNames(name, len(texts)), lengths, {}, batch)
    sequences = as_sequences(source, name)
    if paths_of(sequences) or isinstance(source, Mapping) or is_named_series(source):
        return Records.joined(list(batches_of(sequences)))
    return Records.of(list(sequences))


def one_record(source: SequencesLike, name: str, for_many: str = "a loop") -> Record:
    """Return the only record, for the functions that take a single sequence."""
    if is_plain_letters(source):  # the commonest, at once
        return Record(name, np.frombuffer(source.encode().translate(TRANSLATION), np.uint8))
    records = list(islice(as_sequences(source, name), 2))
    if len(records) != 1:
        found = "several records" if records else "no record"
        raise InputError(f"{name} holds {found}; give one, or use {for_many}")
    return records[0]


def _note_doubtful_word(text: str) -> None:
    """Say so when a word such as `chrX` or `human`, which names no file, is read as letters."""
    is_word = len(text) <= _LONGEST_WORD and is_letters(text) and not text.isupper()
    if is_word and text.upper().strip("ACGTUN") and not names_a_file(text):
        note(f"there is no file {text!r}, so that word is read as a sequence of IUPAC letters")


def _is_single(source: object) -> bool:
    if isinstance(source, np.ndarray):
        return source.dtype.kind in "iuf" or source.dtype in (np.dtype("S1"), np.dtype("U1"))
    is_plain = isinstance(source, str | bytes | bytearray | os.PathLike | Record)
    return is_plain or is_biopython_sequence(source)


def _is_one_shot(source: object) -> bool:
    if isinstance(source, Sequences):
        return is_one_shot(source)
    if isinstance(source, list | tuple):
        return any(_is_one_shot(member) for member in source if type(member) not in (str, Record))
    return isinstance(source, Iterator)


def one_word(name: object) -> str:
    return "_".join(str(name).split())


def _sequence_item(source: Any, name: str | None) -> Item:
    if isinstance(source, os.PathLike) or (isinstance(source, str) and names_a_file(source)):
        return Path(source)
    if isinstance(source, bytes) and len(source) <= _LONGEST_NAME and not source.isalpha():
        return _sequence_item(os.fsdecode(source), name)
    if isinstance(source, str | bytes | bytearray):
        return Letters(name, source)
    if isinstance(source, np.ndarray):
        return Letters(name, array_letters(source))
    if isinstance(source, Record):
        name = name or source.name
        if (record := checked_record(source, name)) is not None:
            return record
        codes: Any = source.codes  # built by hand from letters, which are encoded like any others
        return Letters(one_word(name), codes if isinstance(codes, str | bytes) else _spelled(codes))
    name = name or one_word(getattr(source, "id", None) or "") or None
    return Letters(name, biopython_letters(source, name or "sequence"))


def _spelled(value: Any) -> Any:
    return value if is_biopython_sequence(value) else array_letters(np.asarray(value))


def _sequence_items(source: Any, name: str | None) -> Iterator[Item]:
    source = on_host(source)
    if isinstance(source, Sequences):
        yield from items_of(source)
    elif _is_single(source):
        yield _sequence_item(source, name)
    elif is_tensor(source):
        raise InputError(
            "found a tensor where letters were expected; give a profile by itself, not in a list, "
            "and a one-hot batch as from_one_hot(tensor)"
        )
    elif is_data_frame(source):
        raise InputError(
            "found a data frame where sequences were expected; give its column of letters, "
            "or a mapping from names to letters"
        )
    elif isinstance(source, Mapping) or is_named_series(source):
        for key, value in source.items():
            yield from _sequence_items(value, one_word(key) or None)
    elif isinstance(source, Iterable):
        for value in source:
            yield from _sequence_items(value, name)
    else:
        raise InputError(
            f"found {type(source).__name__} where a sequence was expected; "
            "give letters, a path, a Biopython record or an array"
        )


def motifs_from_argument(
    text: str, motif_format: str | None = None, on_command_line: bool = True
) -> list[Motif]:
    """Return the motifs that one string spells or names."""
    letters = iupac_of(text)
    is_file = text != letters and os.path.exists(text)  # whose name has brackets
    if letters is not None and not is_file and not names_a_file(letters, on_command_line):
        return [Motif.from_consensus(text)]
    return file_motifs(text, motif_format)


def as_motifs(source: MotifsLike, chosen: str | Sequence[str] | None = None) -> list[Motif]:
    """Return the motifs, or only those whose ID or name is `chosen`."""
    motifs = within_limits(_each_motif(source), "the list of motifs")
    if chosen:
        motifs = chosen_motifs(motifs, {chosen} if isinstance(chosen, str) else set(chosen))
    if repeats := len(motifs) - len({motif.id for motif in motifs}):
        note(f"{counted(repeats, 'motif')} with the ID of an earlier one; all are kept")
    return motifs


def _each_motif(source: Any) -> Iterator[Motif]:
    if isinstance(source, bytes):
        source = source.decode(errors="replace")
    source = in_numpy(source)
    if isinstance(source, Motif):
        yield source
    elif isinstance(source, Groups | Discoveries):
        yield from source.motifs
    elif isinstance(source, str):
        yield from motifs_from_argument(source, on_command_line=False)
    elif isinstance(source, os.PathLike):
        yield from read_motifs(source)
    elif isinstance(source, np.ndarray) and source.dtype.kind in "iuf":
        note_once(
            "a bare array as a motif is read in the order A, T, G, C, that of encode() and "
            "Motif.matrix; for any other, use Motif.from_matrix(array, order='ACGT')"
        )
        yield Motif.from_matrix(source, order=BASES)
    elif is_data_frame(source):
        if not rows_by_label(source):
            raise InputError(
                "a data frame as a motif needs the labels A, C, G and T on its columns or its "
                "rows; for patterns, give their column, or a mapping from names to letters"
            )
        yield Motif.from_matrix(source)
    elif hasattr(source, "counts") or (isinstance(source, dict) and hasattr(source, "alphabet")):
        yield from_biopython(source)
    elif rows_by_label(source):
        yield Motif.from_matrix(source)
    elif isinstance(source, Record):
        yield Motif.from_consensus(str(one_record(source, "motif")), id=source.name)
    elif is_biopython_sequence(source):  # Biopython's Seq and SeqRecord
        letters = str(getattr(source, "seq", source))
        yield Motif.from_consensus(letters, id=getattr(source, "id", None))
    elif isinstance(source, Sized) and len(source) > MAX_MOTIFS:
        raise past_the_limit("the list of motifs")
    elif isinstance(source, Mapping):
        for key, value in source.items():
            yield from (replace(motif, id=str(key)) for motif in _each_motif(value))
    elif isinstance(source, Iterable):
        for value in source:
            yield from _each_motif(value)
    else:
        raise InputError(
            f"found {type(source).__name__} where a motif was expected; give a Motif, "
            "IUPAC letters, a path or a Biopython motif, and matrices to Motif.from_matrix"
        )


def as_regions(
    source: RegionsLike | None,
    count_from: int | None = None,
    summits: int | None = None,
    row_names: str = "name",
) -> Regions | None:
    """Return the regions of a file, of a data frame, or of rows or names."""
    one_of("row-names", row_names, ROW_NAMES)
    count_from = None if count_from is None else whole_number("count-from", count_from, 0, 1)
    summits = None if summits is None else whole_number("summits", summits, 0, _WIDEST_FLANK)
    if source is None:
        if (count_from, summits, row_names) == tuple(REGION_DEFAULTS.values()):
            return None
        raise UsageError("count-from, summits and row-names are for regions, but none are given")
    return replace(read_regions(on_host(source), count_from, summits), row_names=row_names)
