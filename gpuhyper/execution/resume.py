"""An output file that a later run can go on writing.

Beside OUT, ``.OUT.partial`` holds what is written so far. ``.OUT.resume`` is one line of JSON
(`FORMAT_VERSION`, a digest of the inputs and options, the place reached, the bytes and rows that
count) followed by any text that is not compressed yet. It is replaced only once the bytes that it
counts are on the disk.
"""

import contextlib
import json
import os
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

from gpuhyper.core.errors import GpuhyperError, InputError, note
from gpuhyper.io.read.streams import PathLike
from gpuhyper.io.write.files import Compressor, put_in_place, write_errors
from gpuhyper.io.write.formats import Rendered

FORMAT_VERSION = 1
SAVE_EVERY_SECONDS = 3.0

Place = tuple[int, int]
Results = Callable[[Place], Iterator[tuple[Rendered, Any]]]


def _lock(file: IO[bytes], path: PathLike) -> None:
    with contextlib.suppress(ImportError):  # Windows has no fcntl
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise GpuhyperError(f"{os.fspath(path)}: another run is writing it") from None
        except OSError:  # some network file systems have no locks
            pass


class ResumableOutput:
    def __init__(self, path: PathLike, digest: str) -> None:
        self._path, self._digest = path, digest
        self._target = Path(path).resolve()
        self._draft, self._notes, self._next_notes = (
            self._target.with_name(f".{self._target.name}.{ending}")
            for ending in ("partial", "resume", "resume.next")
        )

    def _load(self) -> tuple[Place, int, int, bytes]:
        """The place, the bytes and rows that count, and the text that waits to be compressed."""
        start_over = "run without --resume to start over"
        line, _, waiting = self._notes.read_bytes().partition(b"\n")
        try:
            saved = json.loads(line)
            if saved["format"] != FORMAT_VERSION:
                raise InputError(
                    f"{self._notes}: has format {saved['format']}; upgrade, or {start_over}"
                )
            record, position, size, rows = (
                int(saved[n]) for n in ("record", "position", "bytes", "rows")
            )
            is_whole = len(waiting) == saved["waiting"] and size <= self._draft.stat().st_size
            is_same = saved["digest"] == self._digest
        except (json.JSONDecodeError, UnicodeDecodeError, KeyError, TypeError):
            is_whole = is_same = False
        if not is_whole:
            raise InputError(f"{self._notes}: it or its partial output is damaged; {start_over}")
        if not is_same:
            raise InputError(
                f"{os.fspath(self._path)}: the inputs or options have changed; {start_over}"
            )
        return (record, position), size, rows, waiting

    def _save(self, file: IO[bytes], place: Place, rows: int, waiting: bytes) -> None:
        file.flush()
        os.fsync(file.fileno())
        saved = {"format": FORMAT_VERSION, "digest": self._digest}
        saved |= {"record": place[0], "position": place[1], "bytes": file.tell(), "rows": rows}
        with self._next_notes.open("wb") as notes:
            notes.write(json.dumps(saved | {"waiting": len(waiting)}).encode() + b"\n" + waiting)
            notes.flush()
            os.fsync(notes.fileno())
        self._next_notes.replace(self._notes)

    def write(self, results: Results, resume: bool) -> int:
        """Write all that `results` gives from the place reached. Returns the number of rows."""
        with write_errors(self._path):
            self._draft.touch()
            with self._draft.open("r+b") as file:
                _lock(file, self._path)
                saved = self._load() if resume and self._notes.exists() else None
                if saved is None:
                    self._notes.unlink(missing_ok=True)
                elif saved[2]:
                    note(f"resuming after {saved[2]:,} rows")
                try:
                    rows = self._continue(file, results, saved)
                    file.close()  # a network file system may report a full disk only now
                    self._notes.unlink(missing_ok=True)
                    put_in_place(self._draft, self._target)
                except BaseException as error:
                    with contextlib.suppress(OSError):
                        file.close()
                    self._give_up(error)
                    raise
        return rows

    def _continue(self, file: IO[bytes], results: Results, saved: Any) -> int:
        place, size, rows, waiting = saved or ((0, 0), 0, 0, b"")
        file.truncate(size)
        file.seek(size)
        out = Compressor(file, self._path, waiting)
        last_saved = time.monotonic()
        for number, (batch, reached) in enumerate(results(place)):
            if number == 0 and saved is None:
                out.write(batch.header)
            out.write(batch.body)
            rows += batch.rows
            if reached and time.monotonic() - last_saved >= SAVE_EVERY_SECONDS:
                self._save(file, max(place, reached), rows, bytes(out.waiting))
                last_saved = time.monotonic()
        out.finish()
        file.flush()
        if self._notes.exists():  # a long run should outlast a power cut just after it
            os.fsync(file.fileno())
        return rows

    def _give_up(self, error: BaseException) -> None:
        """Work that was saved is kept, unless the input is at fault and so has to change."""
        self._next_notes.unlink(missing_ok=True)
        if self._notes.exists() and not isinstance(error, InputError):
            note(f"the same command with --resume goes on from {self._draft.name}")
            return
        self._notes.unlink(missing_ok=True)
        self._draft.unlink(missing_ok=True)
