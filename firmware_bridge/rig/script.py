"""A log as lines to be played, each with its moment.

A capture brings its own timing. A plain log is paced by the time of day in its GPS sentences. Ports are cut at line
endings, so that several can be merged onto one without breaking a sentence.
"""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple

from firmware_bridge.events import Chunk
from firmware_bridge.timing.utc import nearest_s
from firmware_bridge.wire.nmea import time_of_day_s

MAX_LINE_BYTES = 1024

_LINE = re.compile(rb"[^\n]{0,%d}\n|[^\n]{%d}" % (MAX_LINE_BYTES - 1, MAX_LINE_BYTES))
_TIME = re.compile(rb"\$[A-OQ-Z][A-Z](?:RMC|GGA|GNS|GLL(?:,[^,]*){4}),(\d{6}(?:\.\d+)?),")


class Cue(NamedTuple):
    """`at_s` counts from the log's start. No `data` is the cue to unplug the port."""

    at_s: float
    port: str
    data: bytes


def cues_of(chunks: Iterable[Chunk], longest_pause_s: float) -> Iterator[Cue]:
    at_s, last_s = 0.0, None
    for line in _lines(chunks):
        clock_s = line.monotonic_s
        if clock_s is None and (time := _TIME.search(line.data)):
            with suppress(ValueError):
                clock_s = time_of_day_s(time[1].decode())
        if clock_s is not None:
            step_s = clock_s - (clock_s if last_s is None else last_s)
            if line.monotonic_s is None:
                step_s = nearest_s(step_s, 0)  # over midnight too
            at_s, last_s = at_s + min(max(step_s, 0), longest_pause_s), clock_s
        yield Cue(at_s, line.port, line.data)


def _lines(chunks: Iterable[Chunk]) -> Iterator[Chunk]:
    tails: dict[str, bytes] = {}
    monotonic_s = None
    for chunk in chunks:
        data, end, monotonic_s = tails.get(chunk.port, b"") + chunk.data, 0, chunk.monotonic_s
        while line := _LINE.match(data, end):
            yield Chunk(chunk.port, line[0], monotonic_s)
            end = line.end()
        tails[chunk.port] = data[end:]
    yield from (Chunk(port, tail, monotonic_s) for port, tail in tails.items() if tail)
