"""Reads all the ports on one thread, so that the caller may stall for minutes and lose nothing.

Chunks are stamped on arrival with the seconds since the ports were opened. When the queue is full, reading stops. If
it filled faster than any wire could fill it, a log is being played, which waits for its reader. The clock then stops
too, so that the wait does not pass for the receiver's silence.
"""

import logging
import select
import threading
import time
from collections import deque
from collections.abc import Mapping

from firmware_bridge.events import Chunk
from firmware_bridge.io.port import SILENT_S, Port

MAX_QUEUE_BYTES = 2_000_000  # several minutes at the highest rates
WIRE_FILL_S = 60  # a wire takes longer than this to fill the queue
_CHUNK_OVERHEAD_BYTES = 150
_BATCH_BYTES = 16_384
_POLL_S = 0.25
_DRIBBLE_BYTES = 256
_DRIBBLE_S = 0.05

log = logging.getLogger(__name__)


class Ports:
    """`bauds` gives each port's speed. `now_s` is the time up to which `read` has delivered everything."""

    def __init__(self, bauds: Mapping[str, int], silent_s: float = SILENT_S) -> None:
        self.now_s = 0.0
        self._ports = [Port(name, baud, silent_s) for name, baud in bauds.items()]
        self._queue: deque[Chunk] = deque()
        self._queued_bytes = 0
        self._read_until_s = 0.0
        self._changed = threading.Condition()
        self._closing = False
        self._origin_s = time.monotonic()
        self._logged: dict[str, str] = {}
        self._maintain()
        self._thread = threading.Thread(target=self._run, name="ports", daemon=True)
        self._thread.start()

    def read(self, timeout_s: float) -> list[Chunk]:
        """Waits out the timeout unless a batch is ready, so that the caller wakes only a few times a second."""
        chunks, size = [], 0
        with self._changed:
            self._changed.wait_for(lambda: self._queued_bytes >= _BATCH_BYTES, timeout_s)
            while self._queue and size < _BATCH_BYTES:
                chunks.append(self._queue.popleft())
                size += len(chunks[-1].data) + _CHUNK_OVERHEAD_BYTES
            self._queued_bytes -= size
            self.now_s = (self._queue[0].monotonic_s or 0.0) if self._queue else self._read_until_s
            self._changed.notify_all()
        if not chunks and not self._closing and not self._thread.is_alive():
            raise OSError("the thread that reads the serial ports has died")
        return chunks

    def states(self) -> dict[str, dict[str, str]]:
        """Each port's "state" (open, silent, absent, busy or denied), and in "detail" the cause and the fix."""
        return {port.name: dict(zip(("state", "detail"), port.state(), strict=True)) for port in self._ports}

    def close(self) -> None:
        """What is still queued can be read afterwards."""
        with self._changed:
            self._closing = True
            self._changed.notify_all()
        self._thread.join(timeout=3)

    def _elapsed_s(self) -> float:
        return time.monotonic() - self._origin_s

    def _run(self) -> None:
        try:
            while not self._closing:
                self._read_once()
                self._maintain()
        finally:
            for port in self._ports:
                port.close()

    def _read_once(self) -> None:
        ports = {port.device.fileno(): port for port in self._ports if port.device}
        ready = select.select(list(ports), [], [], _POLL_S)[0]
        now_s = self._elapsed_s()
        chunks = [Chunk(ports[fd].name, data, now_s) for fd in ready if (data := ports[fd].read(now_s))]
        with self._changed:
            self._queue.extend(chunks)
            self._queued_bytes += sum(len(chunk.data) + _CHUNK_OVERHEAD_BYTES for chunk in chunks)
            self._read_until_s = now_s
            if self._queued_bytes >= _BATCH_BYTES:
                self._changed.notify_all()
            if self._queued_bytes >= MAX_QUEUE_BYTES:
                self._wait_for_room(now_s)
        # A UART hands over a few bytes at a time. Letting a sentence gather saves most of the wake-ups.
        if chunks and all(len(chunk.data) < _DRIBBLE_BYTES and chunk.data[-1] not in b"\r\n" for chunk in chunks):
            time.sleep(_DRIBBLE_S)

    def _wait_for_room(self, now_s: float) -> None:
        is_played = now_s - (self._queue[0].monotonic_s or 0.0) < WIRE_FILL_S
        self._changed.wait_for(lambda: self._closing or self._queued_bytes < MAX_QUEUE_BYTES)
        if is_played:
            self._origin_s = time.monotonic() - now_s

    def _maintain(self) -> None:
        for port in self._ports:
            port.maintain(self._elapsed_s())
            state, detail = port.state()
            if self._logged.get(port.name) != state:
                self._logged[port.name] = state
                level = logging.INFO if state == "open" else logging.WARNING
                log.log(level, "%s is %s%s", port.name, state, detail and f": {detail}")
