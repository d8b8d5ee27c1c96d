"""Reads the rows of a SQLite file straight from its leaf pages, as https://sqlite.org/fileformat2.html lays them out.

SQLite reaches a row through the header, the schema and a tree, so one bad sector in those hides a whole table from it.
Here a bad sector costs only the rows that lie in it. What comes out may be noise, so the caller verifies every row.
"""

import os
import struct
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, BinaryIO

_MAGIC = b"SQLite format 3\0"
_TABLE_LEAF = b"\x0d"
_WAL_HEADER_BYTES, _FRAME_HEADER_BYTES = 32, 24
_INTEGER_BYTES = {1: 1, 2: 2, 3: 3, 4: 4, 5: 6, 6: 8}
_CONSTANTS = {0: None, 8: 0, 9: 1}
_FLOAT = 7
_LARGEST_ROW_BYTES = 200_000_000


def records(path: Path, usual_page_bytes: int) -> Iterator[tuple[int, list[Any]]]:
    """Each row's rowid and values, of whatever table, with the write-ahead log's commits applied."""
    with ExitStack() as files:
        file = files.enter_context(path.open("rb"))
        header = _read(file, 0, 18)
        size = int.from_bytes(header[16:]) if header.startswith(_MAGIC) else 0
        size = size if size >= 512 and size.bit_count() == 1 else usual_page_bytes
        logged: dict[int, int] = {}
        with suppress(FileNotFoundError):
            wal = files.enter_context(Path(f"{path}-wal").open("rb"))
            logged = _committed_frames(wal, size)

        def read_page(number: int) -> bytes:
            return _read(wal, logged[number], size) if number in logged else _read(file, (number - 1) * size, size)

        for number in range(2, max([path.stat().st_size // size, *logged]) + 1):
            if (page := read_page(number)).startswith(_TABLE_LEAF):
                for at in range(8, min(8 + 2 * int.from_bytes(page[3:5]), size), 2):
                    with suppress(IndexError, KeyError, ValueError, struct.error):
                        rowid, payload = _cell(page, int.from_bytes(page[at : at + 2]), read_page)
                        yield rowid, _values(payload)


def _read(file: BinaryIO, offset: int, length: int) -> bytes:
    try:
        return os.pread(file.fileno(), length, offset)
    except OSError:  # a sector that the card cannot read at all
        return b""


def _committed_frames(wal: BinaryIO, page_bytes: int) -> dict[int, int]:
    """Where each page's latest copy is. Frames with another salt are left over from before a checkpoint."""
    salt = _read(wal, 16, 8)
    committed: dict[int, int] = {}
    pending: dict[int, int] = {}
    offset = _WAL_HEADER_BYTES
    while salt and (frame := _read(wal, offset, _FRAME_HEADER_BYTES))[8:16] == salt:
        number, pages_after_commit = struct.unpack_from(">II", frame)
        pending[number] = offset + _FRAME_HEADER_BYTES
        if pages_after_commit:
            committed, pending = committed | pending, {}
        offset += _FRAME_HEADER_BYTES + page_bytes
    return committed


def _cell(page: bytes, at: int, read_page: Callable[[int], bytes]) -> tuple[int, bytes]:
    length, at = _varint(page, at)
    rowid, at = _varint(page, at)
    most, least = len(page) - 35, (len(page) - 12) * 32 // 255 - 23
    if not 0 < length < _LARGEST_ROW_BYTES:
        raise ValueError
    if length <= most:
        return rowid, page[at : at + length]
    local = least + (length - least) % (len(page) - 4)
    local = local if local <= most else least
    payload, overflow = bytearray(page[at : at + local]), page[at + local : at + local + 4]
    while len(payload) < length:
        if len(overflow := read_page(int.from_bytes(overflow[:4]))) < len(page):
            raise ValueError
        payload += overflow[4:]
    return rowid, bytes(payload[:length])


def _values(payload: bytes) -> list[Any]:
    values: list[Any] = []
    header_end, at = _varint(payload, 0)
    start = header_end
    while at < header_end:
        kind, at = _varint(payload, at)
        length = (kind - 12) // 2 if kind >= 12 else 8 if kind == _FLOAT else _INTEGER_BYTES.get(kind, 0)
        data, start = payload[start : start + length], start + length
        if kind >= 12:
            values.append(data.decode() if kind % 2 else data)
        elif kind == _FLOAT:
            values.append(struct.unpack(">d", data)[0])
        else:
            values.append(int.from_bytes(data, signed=True) if length else _CONSTANTS[kind])
    if start != len(payload) or not values:
        raise ValueError
    return values


def _varint(data: bytes, at: int) -> tuple[int, int]:
    """Of up to eight bytes: nothing here is stored with a ninth."""
    value = 0
    for end in range(at, at + 8):
        value = value << 7 | data[end] & 0x7F
        if data[end] < 0x80:
            return value, end + 1
    raise ValueError
