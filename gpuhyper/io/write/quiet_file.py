"""HDF5 crashes if a write fails or does not read back, so it is given a file that never fails."""

import os
from typing import Any


class QuietFile:
    """From its first failure on, this file keeps what is written in memory, until `check`."""

    def __init__(self, unbuffered: Any) -> None:
        self._file = unbuffered
        self._at = self._size = 0
        self._failure: OSError | None = None
        self._unwritten: list[tuple[int, bytes]] = []

    def check(self) -> None:
        if self._failure:
            raise self._failure

    def tell(self) -> int:
        return self._at

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._at = offset + (0, self._at, self._size)[whence]
        return self._at

    def write(self, data: Any) -> int:
        rest = whole = memoryview(data).cast("B")
        try:
            self._file.seek(self._at)
            while rest and not self._failure:
                rest = rest[self._file.write(rest) :]
        except OSError as error:
            self._failure = error.with_traceback(None)
        if rest:
            self._unwritten.append((self._at, bytes(whole)))
        self._at += len(whole)
        self._size = max(self._size, self._at)
        return len(whole)

    def read(self, size: int) -> bytes:
        self._file.seek(self._at)
        data = bytearray(self._file.read(size)).ljust(size, b"\0")
        for start, kept in self._unwritten:
            low, high = max(start, self._at), min(start + len(kept), self._at + size)
            if low < high:
                data[low - self._at : high - self._at] = kept[low - start : high - start]
        self._at += size
        return bytes(data)

    def truncate(self, size: int) -> int:
        self._size = size
        try:
            self._file.truncate(size)
        except OSError as error:
            self._failure = self._failure or error.with_traceback(None)
        return size

    def flush(self) -> None:
        """Nothing is buffered."""
