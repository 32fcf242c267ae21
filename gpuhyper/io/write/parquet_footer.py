"""Join Parquet files of one row group each into one, by moving the offsets in their footers.

pyarrow encodes a file on one thread, which takes as long as the scan, and cannot join files. The
footer is a `FileMetaData` of parquet.thrift, in Thrift's compact protocol.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

MAGIC = b"PAR1"

_TRUE, _FALSE, _BYTE, _I16, _I32, _I64, _DOUBLE, _BINARY, _LIST, _SET, _MAP, _STRUCT = range(1, 13)
_LONG_LIST = 0xF0
_LARGEST_ORDINAL = (1 << 15) - 1

# The fields that change, by their numbers in each struct.
_CHUNK = {2: "offset", 3: dict.fromkeys((9, 10, 11, 14), "offset"), 4: "offset", 6: "offset"}
_ROW_GROUP = {1: _CHUNK, 5: "offset", 7: "ordinal"}
_FILE = {3: "rows", 4: "groups"}


class _Field(NamedTuple):
    role: str
    start: int
    end: int


def _varint(data: bytes, at: int) -> tuple[int, int]:
    number = shift = 0
    while True:
        byte, at = data[at], at + 1
        number, shift = number | (byte & 0x7F) << shift, shift + 7
        if byte < 0x80:
            return number, at


def _as_varint(number: int) -> bytes:
    low = [number >> shift & 0x7F for shift in range(0, number.bit_length() or 1, 7)]
    return bytes([*(bits | 0x80 for bits in low[:-1]), low[-1]])


def _walk(data: bytes, at: int, kind: int, wanted: Any, found: list[_Field]) -> int:
    """Return the end of the value at this place, and note where its `wanted` fields lie."""
    if _I16 <= kind <= _I64:
        while data[at] >= 0x80:
            at += 1
        return at + 1
    if kind == _STRUCT:
        number = 0
        while header := data[at]:
            number, at = number + (header >> 4), at + 1
            if header < 16:
                doubled, at = _varint(data, at)
                number = doubled >> 1
            role = wanted and wanted.get(number)
            start, is_leaf = at, isinstance(role, str)
            if header & 15 > _FALSE:  # a boolean field is its header alone
                at = _walk(data, at, header & 15, None if is_leaf else role, found)
            if is_leaf:
                found.append(_Field(role, start, at))
        return at + 1
    if kind in (_LIST, _SET):
        header = data[at]
        count, at = _varint(data, at + 1) if header >= _LONG_LIST else (header >> 4, at + 1)
        for _ in range(count):
            at = _walk(data, at, header & 15, wanted, found)
        return at
    if kind == _BINARY:
        return sum(_varint(data, at))
    return at + {_TRUE: 1, _FALSE: 1, _BYTE: 1, _DOUBLE: 8}[kind]


def _spliced(data: bytes, fields: Sequence[_Field], values: Sequence[bytes]) -> bytes:
    parts, at = list[bytes](), 0
    for field, value in zip(fields, values, strict=True):
        parts += data[at : field.start], value
        at = field.end
    return b"".join([*parts, data[at:]])


def _parts_of(file: memoryview) -> tuple[memoryview, bytes, list[_Field]]:
    """Return a file's pages and footer, and where that has the count of rows and the groups."""
    start = len(file) - 8 - int.from_bytes(file[-8:-4], "little")
    footer, found = bytes(file[start:-8]), list[_Field]()
    _walk(footer, 0, _STRUCT, _FILE, found)
    return file[len(MAGIC) : start], footer, found


def row_group_of(file: memoryview, place: int, ordinal: int) -> tuple[memoryview, bytes]:
    """Return the pages of a file's one row group, and its description for pages at `place`."""
    pages, footer, (_, groups) = _parts_of(file)
    group, found = footer[groups.start + 1 : groups.end], list[_Field]()
    _walk(group, 0, _STRUCT, _ROW_GROUP, found)

    def moved(field: _Field) -> int:
        if field.role == "ordinal":
            return min(ordinal, _LARGEST_ORDINAL)
        offset = _varint(group, field.start)[0] >> 1
        return offset and offset + place - len(MAGIC)  # 0 stands for none

    return pages, _spliced(group, found, [_as_varint(2 * moved(field)) for field in found])


def ending(empty_file: memoryview, groups: Sequence[bytes], rows: int) -> bytes:
    """Return the end of a file with these row groups, and otherwise like an empty one."""
    _, footer, found = _parts_of(empty_file)
    listed = bytes([_LONG_LIST | _STRUCT]) + _as_varint(len(groups)) + b"".join(groups)
    footer = _spliced(footer, found, [_as_varint(2 * rows), listed])
    return footer + len(footer).to_bytes(4, "little") + MAGIC
