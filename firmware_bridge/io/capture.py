"""Captures: every port's bytes, with their times of arrival.

A capture is the line `pivot-agent capture 1`, then blocks. Each block stands alone, so a power cut or a bad sector
costs only the blocks that it touches. Numbers are little-endian.

    block   "PVCB", payload length (u32), CRC-32 of the payload (u32), payload
    payload zlib-compressed records
    record  seconds since the recording began (f64), name length (u16), data length (u32), port name, data

To spare an SD card, chunks are gathered and written a block at a time, with no fsync.
"""

import logging
import re
import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from math import isfinite
from pathlib import Path

from firmware_bridge.events import Chunk

MAGIC = b"pivot-agent capture "
HEADER = MAGIC + b"1\n"
SUFFIX = ".capture"

_BLOCK_MARK = b"PVCB"
_BLOCK = struct.Struct("<4sII")
_RECORD = struct.Struct("<dHI")
_BLOCK_BYTES = 256 * 1024
_MAX_BLOCK_BYTES = 4 * _BLOCK_BYTES
_BLOCK_S = 60
_FILES = 10
_NUMBERED = re.compile(r"\d{8}" + re.escape(SUFFIX))

log = logging.getLogger(__name__)


class Blocks:
    """Gathers chunks until there is a block's worth, by size or by age."""

    def __init__(self, block_s: float = _BLOCK_S, block_bytes: int = _BLOCK_BYTES) -> None:
        self._block_s, self._block_bytes = block_s, block_bytes
        self._records = bytearray()
        self._first_s = 0.0

    def add(self, chunk: Chunk) -> bytes:
        """A finished block, or nothing."""
        time_s, port = chunk.monotonic_s or 0.0, chunk.port.encode()
        if not self._records:
            self._first_s = time_s
        self._records += _RECORD.pack(time_s, len(port), len(chunk.data)) + port + chunk.data
        return self.flush() if len(self._records) >= self._block_bytes else self.flush_if_old(time_s)

    def flush_if_old(self, monotonic_s: float) -> bytes:
        return self.flush() if monotonic_s - self._first_s >= self._block_s else b""

    def flush(self) -> bytes:
        if not self._records:
            return b""
        payload = zlib.compress(self._records)
        self._records.clear()
        return _BLOCK.pack(_BLOCK_MARK, len(payload), zlib.crc32(payload)) + payload


class RotatingCapture:
    """Numbered captures in a folder, the oldest deleted to stay under `max_bytes`. Never raises; see `problem`."""

    def __init__(self, folder: Path, max_bytes: float) -> None:
        self.problem: str | None = None
        self._folder, self._max_bytes = folder, max_bytes
        self._blocks = Blocks(block_bytes=int(min(_BLOCK_BYTES, max_bytes / _FILES / 4)))
        self._path: Path | None = None
        self._file_bytes = 0

    def write(self, chunk: Chunk) -> None:
        self._store(self._blocks.add(chunk))

    def close(self) -> None:
        self._store(self._blocks.flush())

    def _store(self, block: bytes) -> None:
        if not block:
            return
        try:
            if not self._path or not self._path.exists() or self._file_bytes + len(block) > self._max_bytes / _FILES:
                self._path, self._file_bytes = self._next_path(), 0
            with self._path.open("ab") as file:
                file.write(block if file.tell() else HEADER + block)
                self._file_bytes = file.tell()
            self.problem = None
        except OSError as error:
            if not self.problem:
                log.warning("captures are not being kept in %s: %s", self._folder, error.strerror)
            self.problem = f"captures are not being kept in {self._folder}: {error.strerror}"
            with suppress(OSError):  # a file without its whole header cannot be added to
                if self._path and not self._file_bytes:
                    self._path.unlink()

    def _next_path(self) -> Path:
        """Files are numbered, not dated: the board's calendar may be years out."""
        self._folder.mkdir(parents=True, exist_ok=True)
        paths = sorted(path for path in self._folder.iterdir() if _NUMBERED.fullmatch(path.name))
        room_bytes = self._max_bytes * (1 - 1 / _FILES)
        for path in reversed(paths):
            room_bytes -= path.stat().st_size
            if room_bytes < 0:
                path.unlink()
        return self._folder / f"{int(paths[-1].stem) + 1 if paths else 1:08d}{SUFFIX}"


def read_blocks(pieces: Iterator[bytes], name: str) -> Iterator[Chunk]:
    """The chunks in what follows a capture's header."""
    buffer, skipped = b"", 0

    def fill(size: int) -> bool:
        nonlocal buffer
        while len(buffer) < size and (piece := next(pieces, b"")):
            buffer += piece
        return len(buffer) >= size

    while fill(_BLOCK.size):
        mark, size, crc = _BLOCK.unpack_from(buffer)
        end = _BLOCK.size + size
        whole = mark == _BLOCK_MARK and size <= _MAX_BLOCK_BYTES and fill(end)
        if whole and zlib.crc32(buffer[_BLOCK.size : end]) == crc and (chunks := _records(buffer[_BLOCK.size : end])):
            yield from chunks
        else:
            found = buffer.find(_BLOCK_MARK, 1)
            end = found if found > 0 else len(buffer) - len(_BLOCK_MARK) + 1
            skipped += end
        buffer = buffer[end:]
    if skipped or buffer:
        log.warning("%s: skipped %d damaged bytes, as a power cut may leave", name, skipped + len(buffer))


def _records(payload: bytes) -> list[Chunk]:
    """Nothing, where the block is not what it claims to be."""
    chunks, at = [], 0
    try:
        data = zlib.decompressobj().decompress(payload, _MAX_BLOCK_BYTES)
        while at < len(data):
            time_s, name_bytes, data_bytes = _RECORD.unpack_from(data, at)
            if not isfinite(time_s):
                return []
            start = at + _RECORD.size + name_bytes
            chunks.append(Chunk(data[at + _RECORD.size : start].decode(), data[start : start + data_bytes], time_s))
            at = start + data_bytes
    except (zlib.error, struct.error, UnicodeDecodeError):
        return []
    return chunks
