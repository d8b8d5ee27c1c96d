"""Reads a log as a stream of chunks: plain bytes or a capture, either of them gzipped, or a folder of captures.

The kind is told from the content, not from the name. A file that was cut short gives all that it still holds.
"""

import codecs
import logging
import zlib
from collections.abc import Callable, Iterator
from itertools import chain
from pathlib import Path

from firmware_bridge.events import Chunk
from firmware_bridge.io import capture

_PIECE_BYTES = 32 * 1024
_GZIP_MAGIC = b"\x1f\x8b\x08"
_GZIP_WBITS = 31
_OTHER_ARCHIVES = {b"PK\x03\x04": "zip", b"\xfd7zXZ\0": "xz", b"\x28\xb5\x2f\xfd": "zstd", b"BZh91AY": "bzip2"}

log = logging.getLogger(__name__)


class LogError(Exception):
    """The path is not a log that can be read. The message names it, the cause and the fix."""


def read_log(path: Path, on_progress: Callable[[int], object] | None = None) -> Iterator[Chunk]:
    """`on_progress` is told how many bytes of the file have been consumed so far."""
    done_bytes = 0

    def pieces_of(file: Path) -> Iterator[bytes]:
        nonlocal done_bytes
        try:
            with file.open("rb") as stream:
                while piece := stream.read(_PIECE_BYTES):
                    done_bytes += len(piece)
                    yield piece
                    if on_progress:
                        on_progress(done_bytes)
        except OSError as error:
            raise LogError(f"{file}: {error.strerror}") from None

    for file in _files(path):
        yield from _chunks(pieces_of(file), str(file))


def _files(path: Path) -> list[Path]:
    if not path.exists():
        raise LogError(f"{path}: no such file or folder")
    if not path.is_dir():
        return [path]
    if files := sorted(file for gzipped in ("", ".gz") for file in path.glob(f"*{capture.SUFFIX}{gzipped}")):
        return files
    raise LogError(f"{path}: this folder has no {capture.SUFFIX} files. Name a log file, or a folder of captures.")


def _chunks(pieces: Iterator[bytes], name: str) -> Iterator[Chunk]:
    first = next(pieces, b"")
    if first.startswith(_GZIP_MAGIC):
        pieces = _gunzip(chain([first], pieces), name)
        first = next(pieces, b"")
    for magic, archive in _OTHER_ARCHIVES.items():
        if first.startswith(magic):
            raise LogError(f"{name}: this is a {archive} archive. Unpack it first; only gzip is read directly.")
    if first.startswith(capture.HEADER):
        return capture.read_blocks(filter(None, chain([first.removeprefix(capture.HEADER)], pieces)), name)
    if first.startswith(capture.MAGIC) and b"\n" in first:
        raise LogError(f"{name}: this capture is from a newer release. Upgrade pivot-agent to read it.")
    pieces = chain([first], pieces)
    if encoding := _utf_16(first):
        pieces = (text.encode() for text in codecs.iterdecode(pieces, encoding, errors="replace"))
    return (Chunk("", piece) for piece in pieces if piece)


def _utf_16(first: bytes) -> str | None:
    """PowerShell's `>` saves a log this way. A byte-order mark alone could be line noise."""
    for encoding in "utf-16-le", "utf-16-be":
        if first.startswith("\ufeff".encode(encoding)) and "$G".encode(encoding) in first:
            return "utf-16"
    return None


def _gunzip(pieces: Iterator[bytes], name: str) -> Iterator[bytes]:
    """Unlike the gzip module, this gives up everything before the point of damage."""
    inflater, unfinished = zlib.decompressobj(_GZIP_WBITS), False
    for piece in pieces:
        while piece or unfinished:
            before = inflater.copy()
            try:
                data = inflater.decompress(piece, _PIECE_BYTES)
            except zlib.error:
                yield from _up_to_damage(before, piece)
                log.warning("%s: the gzip data is damaged; what follows the damage is lost", name)
                return
            if data:
                yield data
            piece, unfinished = inflater.unconsumed_tail, not inflater.eof
            if inflater.eof:  # `cat` joins gzip files into one
                piece, inflater = inflater.unused_data.lstrip(b"\0"), zlib.decompressobj(_GZIP_WBITS)
            elif not piece and not data:
                break
    if unfinished:
        log.warning("%s: the gzip file is cut short; it was read as far as it goes", name)


def _up_to_damage(inflater: "zlib._Decompress", piece: bytes) -> Iterator[bytes]:
    try:
        for at in range(len(piece)):
            if data := inflater.decompress(piece[at : at + 1]):
                yield data
    except zlib.error:
        return
