"""A later run can go on writing an output file that was stopped.

Beside OUT, ``.OUT.partial`` holds what is written so far. ``.OUT.resume`` is one line of JSON
(`FORMAT_VERSION`, a digest of the inputs and options, the place reached, the bytes and rows that
count) followed by any text that is not compressed yet. It is replaced only once the bytes that it
counts are on the disk.
"""

import hashlib
import json
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from gpuhyper.core.errors import InputError, note
from gpuhyper.io.read.streams import PathLike
from gpuhyper.io.sequences import Sequences, described, estimate_letters
from gpuhyper.io.write.compression import Compressor, is_plain_gzip
from gpuhyper.io.write.files import Draft, is_special, write_errors
from gpuhyper.io.write.formats import Rendered
from gpuhyper.model.batch import START, Mark

FORMAT_VERSION = 1
SAVE_EVERY_SECONDS = 3.0

_START_OVER = "run without --resume to start over"


class Run(NamedTuple):
    """What a run reads and writes. Only the same run is resumed."""

    sequences: Sequences
    regions: str | None
    form: str
    facts: Callable[[], dict[str, Any]]  # all else that decides the output

    def can_resume(self, output: PathLike) -> bool:
        """Say whether the inputs can be read again, and the output be cut back and added to."""
        if estimate_letters(self.sequences) is None or self.form == "parquet":
            return False
        return (not self.regions or os.path.isfile(self.regions)) and not is_special(output)

    def digest(self) -> str:
        regions = self.regions and hashlib.sha256(Path(self.regions).read_bytes()).hexdigest()
        files = {"format": self.form, "regions": regions, "sequences": described(self.sequences)}
        return hashlib.sha256(json.dumps(self.facts() | files, sort_keys=True).encode()).hexdigest()


class _Checkpoint(NamedTuple):
    place: Mark = START
    size: int = 0  # the bytes of the draft that count
    rows: int = 0
    waiting: bytes = b""  # text that is not compressed yet


def _load(draft: Draft, digest: str) -> _Checkpoint:
    line, _, waiting = draft.checkpoint.read_bytes().partition(b"\n")
    try:
        saved = json.loads(line)
        if saved["format"] != FORMAT_VERSION:
            raise InputError(
                f"{draft.checkpoint}: has format {saved['format']}; upgrade, or {_START_OVER}"
            )
        record, position, size, rows = (
            int(saved[name]) for name in ("record", "position", "bytes", "rows")
        )
        is_whole = len(waiting) == saved["waiting"] and size <= draft.path.stat().st_size
        is_same = saved["digest"] == digest
    except (json.JSONDecodeError, UnicodeDecodeError, KeyError, TypeError):
        is_whole = is_same = False
    if not is_whole:
        raise InputError(f"{draft.checkpoint}: it or its partial output is damaged; {_START_OVER}")
    if not is_same:
        raise InputError(f"{draft.label}: the inputs or options have changed; {_START_OVER}")
    return _Checkpoint(Mark(record, position), size, rows, waiting)


class ResumableOutput:
    """A file that takes batches from `start` on, and saves its place every few seconds."""

    def __init__(self, draft: Draft, digest: str, saved: _Checkpoint | None, threads: int) -> None:
        self._draft, self._digest = draft, digest
        self._needs_header = saved is None
        self.start, size, self.rows, waiting = saved or _Checkpoint()
        draft.keep_only(size)
        self._compressor = Compressor(draft.file, draft.label, waiting, threads)
        self._last_saved = time.monotonic()

    def write(self, batch: Rendered, reached: Mark | None) -> None:
        if self._needs_header:
            self._compressor.write(batch.header)
            self._needs_header = False
        self._compressor.write(batch.body)
        self.rows += batch.rows
        if reached and time.monotonic() - self._last_saved >= SAVE_EVERY_SECONDS:
            self._save(max(self.start, reached))
            self._last_saved = time.monotonic()

    def _save(self, place: Mark) -> None:
        draft, waiting = self._draft, self._compressor.settle()
        draft.sync()
        saved = {"format": FORMAT_VERSION, "digest": self._digest}
        saved |= {"record": place[0], "position": place[1], "bytes": draft.file.tell()}
        line = json.dumps(saved | {"rows": self.rows, "waiting": len(waiting)})
        fresh = draft.checkpoint.with_name(draft.checkpoint.name + ".next")
        try:
            with fresh.open("wb") as file:
                file.write(line.encode() + b"\n" + waiting)
                file.flush()
                os.fsync(file.fileno())
            fresh.replace(draft.checkpoint)
        finally:
            fresh.unlink(missing_ok=True)

    def finish(self) -> None:
        self._compressor.finish()
        if self._draft.checkpoint.exists():  # a long run should outlast a power cut just after it
            self._draft.sync()
        self._draft.publish()


@contextmanager
def resumable_output(
    path: PathLike, digest: str, resume: bool, threads: int = 1
) -> Iterator[ResumableOutput]:
    """Open an output, at the place that a run with the same digest saved if asked to `resume`."""
    with write_errors(path), Draft(path) as draft:
        saved = _load(draft, digest) if resume and draft.checkpoint.exists() else None
        if saved is None:
            draft.start_over()
        elif saved.rows:
            note(f"resuming after {saved.rows:,} rows")
            if is_plain_gzip(draft.file.read(min(saved.size, 64))):
                note("an earlier release began this as plain gzip, so tabix will need it bgzipped")
        try:
            output = ResumableOutput(draft, digest, saved, threads)
            yield output
            output.finish()
        except InputError:  # the input has to change, so the saved work is of no use
            draft.checkpoint.unlink(missing_ok=True)
            raise
        except BaseException:
            if draft.checkpoint.exists():
                note(f"the same command with --resume goes on from {draft.path.name}")
            raise
