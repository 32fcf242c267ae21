"""The stream of sequences, from files or memory, that every operation reads in batches."""

import os
import pickle
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from copy import copy
from functools import partial
from itertools import chain, groupby, repeat
from pathlib import Path
from typing import IO, Any, NamedTuple, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gpuhyper.core.alphabet import codes_of, is_plain_letters
from gpuhyper.core.arrays import bounds_of, runs_of
from gpuhyper.core.errors import counted, note
from gpuhyper.core.progress import Progress
from gpuhyper.io.read.changes import change_check
from gpuhyper.io.read.letters import STANDARD, Dialect, Encoder, WholeRecord
from gpuhyper.io.read.sequence_files import file_batches, record_batches
from gpuhyper.io.read.streams import BLOCK_BYTES, WorkerMap, compression_of, head_of, label_of
from gpuhyper.io.read.twobit import TWOBIT_SIGNATURES
from gpuhyper.model.batch import Batch, Traits, whole_records
from gpuhyper.model.record import Record, qualities_of

_IN_MEMORY = "the sequence given"
_LETTERS_OF_A_STREAM = 20_000_000
_NAMES_COMPARED = 1 << 20  # keeps the memory of the check on equal names bounded


class Letters(NamedTuple):
    """A sequence in memory, whose letters are checked as they are encoded."""

    name: str | None
    text: Any  # a str, or anything that slices into bytes


Item = Path | Record | Letters


class Sequences:
    """Sequences that are read when they are needed. Iterating gives each whole `Record`.

    An iterator of items can be read only once. A record with no name is called `name`, with its
    number unless it `is_alone`.
    """

    _dialect = STANDARD
    _is_plain = False  # whether they are `plain_sequences`
    _workers: WorkerMap | None = None  # with which FASTA is encoded by compiled code
    _spool: IO[bytes] | None = None  # of pickled batches, which stand for the items
    _checks: tuple[Callable[[], None], ...] = ()  # that every pass reads the same files

    def __init__(
        self, items: list[Any] | Iterator[Item], name: str = "sequence", is_alone: bool = False
    ) -> None:
        self._items, self._name, self._is_alone = items, name, is_alone
        self._progress: Progress | None = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Take a pickle's state. Those of 0.1.0 have the files under another name."""
        old = {"_items": state["_source"], "_is_alone": False} if "_source" in state else {}
        vars(self).update(state | old)

    def __repr__(self) -> str:
        return f"Sequences({', '.join(map(str, paths_of(self))) or 'in memory'})"

    def __iter__(self) -> Iterator[Record]:
        if not self._is_alone and set(map(type, _listed(self))) == {Record}:
            return iter(self._items)  # type: ignore[arg-type]
        return chain.from_iterable(map(Batch.each, whole_records(batches_of(self), BLOCK_BYTES)))


def items_of(sequences: Sequences) -> Iterable[Item]:
    return sequences._items


def is_one_shot(sequences: Sequences) -> bool:
    return not isinstance(sequences._items, list)


def _listed(sequences: Sequences) -> list[Item]:
    return sequences._items if isinstance(sequences._items, list) else []


def _changed(sequences: Sequences, **attributes: object) -> Sequences:
    changed = copy(sequences)
    vars(changed).update(attributes)
    return changed


def with_progress(sequences: Sequences, progress: Progress) -> Sequences:
    """Return the same sequences, reporting the bytes read from their files."""
    return _changed(sequences, _progress=progress)


def in_dialect(sequences: Sequences, dialect: Dialect) -> Sequences:
    """Return the same sequences, read by other rules."""
    return _changed(sequences, _dialect=dialect)


def on_workers(sequences: Sequences, workers: WorkerMap) -> Sequences:
    """Return the same sequences, with their FASTA files read and encoded by these workers."""
    return _changed(sequences, _workers=workers)


def progress_of(sequences: Sequences) -> Progress | None:
    return sequences._progress


def _whole_record(item: Record | Letters, default_name: str) -> WholeRecord:
    if isinstance(item, Record):
        codes, qualities = item.codes if item.marked is None else item.marked, qualities_of(item)
        traits = None if qualities is None else Traits(qualities)
        return WholeRecord("_".join(item.name.split()), codes, traits)
    name, text = item
    letters = text.encode(errors="replace") if isinstance(text, str) else text
    return WholeRecord(name or default_name, letters)


def lone_batch(item: Record | Letters) -> Batch:
    """Return the batch of an input that is one short sequence."""
    name, letters, _ = _whole_record(item, "sequence")
    if not isinstance(letters, np.ndarray):
        letters = np.frombuffer(Encoder(_IN_MEMORY).encode(bytes(letters), name), np.uint8)
    return Batch(letters, np.array([0, len(letters)]), [name], np.zeros(1, np.int64), 0)


def _check_unchanged(sequences: Sequences) -> None:
    for check in sequences._checks:
        check()


def _batches_in_memory(sequences: Sequences, items: Iterator[Any], first: int) -> Iterator[Batch]:
    name = sequences._name
    if sequences._is_plain and sequences._dialect is STANDARD:
        return _plain_batches([item.text for item in items], name)
    records = (
        _whole_record(item, name + ("" if sequences._is_alone else str(number)))
        for number, item in enumerate(items, first + 1)
    )
    return record_batches(records, Encoder(_IN_MEMORY, sequences._dialect), first)


def _plain_batches(texts: list[str], name: str) -> Iterator[Batch]:
    lengths = np.fromiter(map(len, texts), np.int64, len(texts))
    for run in runs_of(lengths.cumsum() // BLOCK_BYTES):
        codes = codes_of("".join(texts[run]))
        names = [f"{name}{number + 1}" for number in range(run.start, run.stop)]
        yield Batch(codes, bounds_of(lengths[run]), names, 0 * lengths[run], int(run.start))


def plain_sequences(source: object, name: str) -> Sequences | None:
    """Return a list of short strings of upper-case letters, which are encoded many at once."""
    if type(source) is not list or not source or not all(map(is_plain_letters, source)):
        return None
    items = list(map(Letters, repeat(None), source))
    return _changed(Sequences(items, name), _is_plain=max(map(len, source)) < BLOCK_BYTES)


def _unchecked_batches(sequences: Sequences) -> Iterator[Batch]:
    if sequences._spool:
        sequences._spool.seek(0)
        yield from iter(partial(pickle.load, sequences._spool), None)
        return
    _check_unchanged(sequences)
    first, dialect, progress = 0, sequences._dialect, sequences._progress
    items: Iterator[Any]
    for are_files, items in groupby(sequences._items, lambda item: isinstance(item, Path)):
        if are_files:
            for path in items:
                encoder = Encoder(label_of(path), dialect)
                for batch in file_batches(path, encoder, first, progress, sequences._workers):
                    yield batch
                    first = batch.last + 1
        else:
            for batch in _batches_in_memory(sequences, items, first):
                if progress:
                    progress(len(batch))
                yield batch
            first = batch.last + 1
    _check_unchanged(sequences)


def batches_of(sequences: Sequences) -> Iterator[Batch]:
    """Yield every record in order, with one note at the end if some share a name."""
    names = RecordNames()
    yield from names.add_batches(_unchecked_batches(sequences))
    names.note_repeats()


class RecordNames:
    """The names of an input's records, of however many files, for one note on those repeated."""

    def __init__(self) -> None:
        self._hashes: list[NDArray[np.int64]] = []
        self.count = 0

    def add(self, names: list[str]) -> None:
        if names and (room := _NAMES_COMPARED - self.count) > 0:
            self._hashes.append(np.fromiter(map(hash, names), np.int64, min(len(names), room)))
        self.count += len(names)

    def add_batches(self, batches: Iterable[Batch]) -> Iterator[Batch]:
        for batch in batches:
            self.add(batch.names[self.count - batch.first :])
            yield batch

    def note_repeats(self) -> None:
        if self.count < 2:
            return
        if repeats := np.count_nonzero(np.diff(np.sort(np.concatenate(self._hashes))) == 0):
            note(f"{counted(int(repeats), 'record')} with the name of an earlier one; all are kept")


def paths_of(sequences: Sequences) -> list[Path]:
    return [item for item in _listed(sequences) if isinstance(item, Path)]


def only_files(sequences: Sequences) -> list[Path]:
    """Return the files if there is nothing else, and otherwise none."""
    paths = paths_of(sequences)
    return paths if len(paths) == len(_listed(sequences)) else []


def described(sequences: Sequences) -> list[Any]:
    """List each file's name, size and time of change, and the letters of anything else."""
    return [
        (item.name, item.stat().st_size, item.stat().st_mtime_ns)
        if isinstance(item, Path)
        else str(item.text if isinstance(item, Letters) else item)
        for item in _listed(sequences)
    ]


def estimate_letters(sequences: Sequences) -> int | None:
    """Say roughly how many letters there are, or None if they can be read only once."""
    if is_one_shot(sequences):
        return None
    total = 0
    for item in sequences._items:
        if not isinstance(item, Path):
            total += len(item.text if isinstance(item, Letters) else item)
        elif (head := head_of(item)) is None:
            return None
        else:
            is_packed = compression_of(head) or head.startswith(TWOBIT_SIGNATURES)
            total += item.stat().st_size * (4 if is_packed else 1)
    return total


def guess_letters(sequences: Sequences) -> int:
    """Estimate the letters, taking a stream to be large, for the choice of a back end."""
    letters = estimate_letters(sequences)
    return _LETTERS_OF_A_STREAM if letters is None else letters


def _watched(sequences: Sequences) -> Sequences:
    checks = tuple(change_check(path, label_of(path)) for path in paths_of(sequences))
    return _changed(sequences, _checks=sequences._checks or checks)


def rereadable(sequences: Sequences) -> Sequences:
    """Return the same sequences, held in memory if their source can be read only once."""
    if estimate_letters(sequences) is not None:
        return _watched(sequences)
    return _changed(Sequences(list(sequences)), _progress=sequences._progress)


def spooled(sequences: Sequences, file: IO[bytes]) -> Sequences:
    """Return the same sequences, kept in a temporary file if they can be read only once."""
    if estimate_letters(sequences) is not None:
        return _watched(sequences)
    for batch in chain(_unchecked_batches(sequences), [None]):
        pickle.dump(batch, file, pickle.HIGHEST_PROTOCOL)
    return _changed(sequences, _spool=file)


class BiopythonSequence(Protocol):
    """A ``Bio.Seq.Seq`` or a ``Bio.SeqRecord.SeqRecord``."""

    def reverse_complement(self) -> Any: ...


SequenceLike: TypeAlias = (
    str | bytes | bytearray | os.PathLike[str] | Record | BiopythonSequence | NDArray[Any]
)
SequencesLike: TypeAlias = SequenceLike | Iterable["SequencesLike"] | Mapping[str, "SequencesLike"]


def __getattr__(name: str) -> object:
    """Let an old pickle find `read_sequences` here, even before any public name was used."""
    if name != "read_sequences":
        raise AttributeError(name)
    return getattr(sys.modules["gpuhyper"], name)
