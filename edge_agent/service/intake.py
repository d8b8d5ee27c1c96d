"""The live source of events: ports, through the capture, into the bridge."""

import time
from collections.abc import Callable, Iterator

from edge_agent.config import Config
from edge_agent.serial_setup import make_bridge
from edge_agent.times import WINDOW_S
from firmware_bridge import Ports, RotatingCapture
from firmware_bridge.events import Event, Fault, Tick

FIRST_TIME_WAIT_S = WINDOW_S
_COLD_START_S = 60


class Intake:
    def __init__(
        self, config: Config, ports: Ports, stored_s: float | None, monotonic: Callable[[], float] = time.monotonic
    ) -> None:
        """`stored_s` is the time that the database has reached."""
        self.ports = ports
        self.has_time = False
        self._bridge = make_bridge(config, stored_s)
        folder = config.capture.folder
        self._capture = RotatingCapture(folder, int(config.capture.max_mb * 1e6)) if folder else None
        self._stored_s = stored_s
        self._monotonic = monotonic
        self._started_s = monotonic()

    def read(self, timeout_s: float) -> list[Event]:
        events: list[Event] = []
        chunks = self.ports.read(timeout_s)
        for chunk in chunks:
            if self._capture:
                self._capture.write(chunk)
            events += self._bridge.feed(chunk)
        if not chunks:  # while bytes wait in the queue, the line has not been silent
            events += self._bridge.idle(self._monotonic())
        self.has_time = self.has_time or any(not isinstance(event, Fault) and event.time_s for event in events)
        return events if self.has_time else events + self._blind_time()

    def problems(self) -> Iterator[str]:
        if not self.has_time and self._monotonic() - self._started_s > _COLD_START_S:
            yield "The GPS has given no date and time since the agent started. Check its antenna and cable."

    def close(self) -> None:
        if self._capture:
            self._capture.close()

    def _blind_time(self) -> list[Event]:
        """With a GPS dead from the start, it is at least the stored time plus the uptime, and the model goes on."""
        uptime_s = self._monotonic() - self._started_s
        return [Tick(self._stored_s + uptime_s)] if self._stored_s and uptime_s > FIRST_TIME_WAIT_S else []
