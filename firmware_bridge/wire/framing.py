"""Cuts a byte stream into sentences and the scraps between them.

A sentence runs from `$` to `*hh`, and needs no line ending. Every `$` starts afresh, so neither binary data nor a
sentence that was cut short can swallow the next one. The pieces do not depend on how the stream was chunked.
"""

import re
from functools import reduce
from operator import xor
from typing import Literal

import numpy as np

# NMEA allows 82 characters, but high-precision receivers and proprietary sentences run to several times that.
MAX_BODY_BYTES = 500
MAX_BUFFER_BYTES = MAX_BODY_BYTES + len("$*hh")

Kind = Literal["sentence", "line", "checksum", "truncated", "overlong", "noise"]
Piece = tuple[Kind, bytes]

_PIECE = re.compile(rb"(\$[^$*\r\n]{1,%d})\*([0-9A-Fa-f]{2})[\r\n]*|[^\r\n][^$\r\n]*" % MAX_BODY_BYTES)


def sentence(body: str) -> bytes:
    """`body` as it goes on the wire, with its `$`, checksum and line ending."""
    data = body.encode("latin-1")
    return b"$%s*%02X\r\n" % (data, reduce(xor, data, 0))


class Framer:
    """One port's unfinished piece. A "sentence" is the text from `$` up to `*`, and a "line" had a line ending."""

    def __init__(self) -> None:
        self._tail = b""

    def feed(self, data: bytes) -> list[Piece]:
        data, self._tail = self._tail + data, b""
        pieces: list[Piece] = []
        running_xor = np.bitwise_xor.accumulate(np.frombuffer(data, np.uint8)).tobytes()  # for every checksum at once
        for match in _PIECE.finditer(data):
            if checksum := match[2]:
                start, end = match.span(1)
                is_whole = running_xor[start] ^ running_xor[end - 1] == int(checksum, 16)
                pieces.append(("sentence" if is_whole else "checksum", data[start:end]))
            elif match.end() == len(data):
                self._tail = match[0][:MAX_BUFFER_BYTES]
            else:
                pieces += _scrap(match[0], ends_line=data[match.end()] in b"\r\n")
        return pieces

    def finish(self) -> list[Piece]:
        tail, self._tail = self._tail, b""
        return _scrap(tail, ends_line=False)


def cause_of(scrap: bytes) -> Kind:
    """Why bytes that are no sentence were skipped."""
    return "truncated" if scrap.startswith(b"$") else "noise"


def _scrap(data: bytes, ends_line: bool) -> list[Piece]:
    if len(data) >= MAX_BUFFER_BYTES:
        return [("overlong", b"")]
    if not data.strip():
        return []
    return [("line" if ends_line else cause_of(data), data)]
