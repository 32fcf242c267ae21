"""Sequences from wherever users have them: files, strings, Biopython records and arrays."""

import os
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from hashlib import blake2b
from itertools import chain, groupby
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gpuhyper.core.alphabet import ASCII, TWELFTHS, codes_allowing, is_letters
from gpuhyper.core.arrays import is_on_device
from gpuhyper.core.errors import InputError, counted, note, quoted
from gpuhyper.core.progress import Progress
from gpuhyper.io.read.letters import Encoder
from gpuhyper.io.read.library_formats import Entry
from gpuhyper.io.read.sequence_files import entry_batches, file_batches
from gpuhyper.io.read.streams import BLOCK_BYTES, compression_of, label_of
from gpuhyper.model.batch import Batch, whole_records
from gpuhyper.model.record import Record

SequencesLike = Any  # whatever `as_sequences` accepts
Item = tuple[str | None, Any]  # a file as a Path or a sequence as it is, with its name if any

_LETTERS_OF_A_STREAM = 20_000_000
NAMES_WATCHED = 1 << 20  # keeps the memory of the check on equal names bounded


class Sequences:
    """Sequences that are read when needed. Iterating gives each whole `Record`."""

    def __init__(self, source: SequencesLike, name: str = "sequence") -> None:
        self._source, self._name = source, name
        self._progress: Progress | None = None

    def __repr__(self) -> str:
        return f"Sequences({', '.join(map(str, paths_of(self))) or 'in memory'})"

    def __iter__(self) -> Iterator[Record]:
        if type(self._source) is list and set(map(type, self._source)) == {Record}:
            return iter(self._source)
        return chain.from_iterable(map(Batch.each, whole_records(batches_of(self), BLOCK_BYTES)))

    @cached_property
    def _items(self) -> list[Item] | None:
        """None if the source can be read only once."""
        return None if _is_one_shot(self._source) else list(_flatten(self._source, None))

    def _each_item(self) -> Iterable[Item]:
        return _flatten(self._source, None) if self._items is None else self._items


def with_progress(sequences: Sequences, progress: Progress) -> Sequences:
    """The same sequences, reporting the bytes read from their files."""
    watched = Sequences(sequences._source, sequences._name)
    watched._progress = progress
    return watched


def report_bytes(sequences: Sequences, count: int) -> None:
    """For bytes that were read elsewhere."""
    if sequences._progress:
        sequences._progress(count)


def _is_single(source: Any) -> bool:
    if is_on_device(source):
        raise InputError("this operation needs letters; copy the CuPy array to the host with get()")
    if isinstance(source, np.ndarray):
        return source.dtype.kind in "iuf" or source.dtype in (np.dtype("S1"), np.dtype("U1"))
    plain = isinstance(source, str | bytes | bytearray | os.PathLike | Record)
    return plain or hasattr(source, "reverse_complement")  # Biopython's Seq and SeqRecord


def _names_a_file(text: str) -> bool:
    if len(text) > 4096 or "\n" in text or (text.isupper() and is_letters(text)):
        return False
    looks_like_path = os.sep in text or any(map(str.isalpha, Path(text).suffix[1:2]))
    return os.path.exists(text) or (looks_like_path and not text.replace(".", "").isupper())


def _flatten(source: Any, name: str | None) -> Iterator[Item]:
    if isinstance(source, Sequences):
        yield from source._each_item()
    elif isinstance(source, os.PathLike) or (isinstance(source, str) and _names_a_file(source)):
        yield name, Path(source)
    elif _is_single(source):
        yield name, source
    elif isinstance(source, Mapping):
        for key, value in source.items():
            yield from _flatten(value, str(key))
    elif isinstance(source, Iterable):
        for value in source:
            is_plain = type(value) is Record or (type(value) is str and not _names_a_file(value))
            yield from [(name, value)] if is_plain else _flatten(value, name)
    else:
        raise InputError(
            f"found {type(source).__name__} where a sequence was expected; "
            "give letters, a path, a Biopython record or an array"
        )


def _array_letters(array: NDArray[Any]) -> bytes:
    if array.ndim == 1 and array.dtype.kind in "SU":
        return "".join(array.astype(str).tolist()).encode()
    if array.ndim == 1 and array.dtype in (np.uint8, np.int8):
        return array.tobytes()
    if array.ndim == 2 and array.shape[1] == 4:
        codes = codes_allowing(array > 0)
        if np.allclose(TWELFTHS[codes] / 12, array):
            return ASCII[codes].tobytes()
    raise InputError(
        f"found an array of {array.dtype} with shape {array.shape} that does not spell letters; "
        "give ASCII bytes, or the (n, 4) array of encode()"
    )


def _entry(name: str | None, value: Any, default: str) -> Entry:
    if isinstance(value, Record):
        return "_".join(
            (name or value.name).split()
        ), value.codes if value.marked is None else value.marked
    if isinstance(value, np.ndarray):
        letters = _array_letters(value)
    elif isinstance(value, str):
        letters = value.encode(errors="replace")
    else:
        name, value = name or getattr(value, "id", None), getattr(value, "seq", value)
        if not getattr(value, "defined", value is not None):
            raise InputError(f"record {quoted(name or default)} has no sequence")
        letters = bytes(value)
    return "_".join((name or default).split()), letters


def _unchecked_batches(sequences: Sequences, quietly: bool) -> Iterator[Batch]:
    first = 0
    progress = None if quietly else sequences._progress
    is_alone = _is_single(sequences._source)
    for are_files, items in groupby(sequences._each_item(), lambda item: isinstance(item[1], Path)):
        if are_files:
            for _, path in items:
                for batch in file_batches(path, Encoder(label_of(path), quietly), first, progress):
                    yield batch
                first = batch.last + 1
        else:
            entries = (
                _entry(name, value, sequences._name + ("" if is_alone else str(number)))
                for number, (name, value) in enumerate(items, first + 1)
            )
            for batch in entry_batches(entries, Encoder("the sequence given", quietly), first):
                yield batch
            first = batch.last + 1


def batches_of(sequences: Sequences, quietly: bool = False) -> Iterator[Batch]:
    """Every record in order, with one note at the end if some share a name.

    `quietly` is for a pass that comes before the one that counts.
    """
    hashes = []
    seen = 0
    for batch in _unchecked_batches(sequences, quietly):
        if seen < NAMES_WATCHED and not quietly:
            hashes.append(name_hashes(batch.names[seen - batch.first :]))
            seen = batch.last + 1
        yield batch
    if seen > 1:
        note_equal_names(np.concatenate(hashes))


def name_hashes(names: list[str]) -> NDArray[np.int64]:
    """The same in every process, which Python's own hash is not."""
    digests = (blake2b(name.encode(errors="replace"), digest_size=8).digest() for name in names)
    return np.frombuffer(b"".join(digests), np.int64)


def note_equal_names(hashes: NDArray[np.int64]) -> None:
    repeats = np.count_nonzero(np.diff(np.sort(hashes)) == 0)
    if repeats:
        note(f"{counted(int(repeats), 'record')} with the name of an earlier one; all are kept")


def _is_one_shot(source: Any) -> bool:
    if isinstance(source, Sequences):
        return _is_one_shot(source._source)
    if isinstance(source, list | tuple):
        return any(_is_one_shot(own) for own in source if type(own) not in (str, Record))
    return isinstance(source, Iterator)


def paths_of(sequences: Sequences) -> list[Path]:
    return [value for _, value in sequences._items or () if isinstance(value, Path)]


def only_files(sequences: Sequences) -> list[Path]:
    """The files, if there is nothing else."""
    paths = paths_of(sequences)
    return paths if paths and len(paths) == len(sequences._items or ()) else []


def described(sequences: Sequences) -> list[Any]:
    """Each file's size and time of change, and the text of anything else."""
    values = (value for _, value in sequences._items or ())
    return [
        (value.name, value.stat().st_size, value.stat().st_mtime_ns)
        if isinstance(value, Path)
        else str(value)
        for value in values
    ]


def estimate_letters(sequences: Sequences) -> int | None:
    """Roughly how many letters there are, or None if they can be read only once."""
    if sequences._items is None:
        return None
    total = 0
    for _, value in sequences._items:
        if not isinstance(value, Path):
            total += len(value)
        elif str(value) == "-" or not value.is_file() or not os.access(value, os.R_OK):
            return None
        else:
            with value.open("rb") as file:
                total += value.stat().st_size * (4 if compression_of(file.read(8)) else 1)
    return total


def guess_letters(sequences: Sequences) -> int:
    """For choosing a back end."""
    letters = estimate_letters(sequences)
    return _LETTERS_OF_A_STREAM if letters is None else letters


def rereadable(sequences: Sequences) -> Sequences:
    """The same sequences, held in memory if their source can be read only once."""
    return sequences if estimate_letters(sequences) is not None else Sequences(list(sequences))
