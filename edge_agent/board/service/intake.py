"""The live source of events: ports, through the capture, into the bridge."""

from collections.abc import Iterator

from edge_agent.board.serial_setup import make_bridge
from edge_agent.config import Config
from edge_agent.times import WINDOW_S
from firmware_bridge.events import Event, Fault, Tick
from firmware_bridge.io.capture import RotatingCapture
from firmware_bridge.io.ports import Ports

FIRST_TIME_WAIT_S = WINDOW_S
_COLD_START_S = 60


class Intake:
    def __init__(self, config: Config, ports: Ports, stored_s: float | None) -> None:
        """`stored_s` is the time that the database has reached."""
        self.ports = ports
        self.has_time = False
        self._bridge = make_bridge(config, stored_s)
        folder = config.capture.folder
        self._capture = RotatingCapture(folder, int(config.capture.max_mb * 1e6)) if folder else None
        self._stored_s = stored_s

    def read(self, timeout_s: float) -> list[Event]:
        events: list[Event] = []
        for chunk in self.ports.read(timeout_s):
            if self._capture:
                self._capture.write(chunk)
            events += self._bridge.feed(chunk)
        events += self._bridge.idle(self.ports.now_s)
        self.has_time = self.has_time or any(not isinstance(event, Fault) and event.time_s for event in events)
        return events if self.has_time else events + self._holdover_tick()

    def finish(self) -> list[Event]:
        return self.read(0) + self._bridge.finish()

    def problems(self) -> Iterator[str]:
        if self._capture and self._capture.problem:
            yield self._capture.problem
        if not self.has_time and self.ports.now_s > _COLD_START_S:
            yield "The GPS has given no date and time since the agent started. Check its antenna and cable."

    def close(self) -> None:
        if self._capture:
            self._capture.close()

    def _holdover_tick(self) -> list[Event]:
        """With a GPS dead from the start, it is at least the stored time plus the uptime, and the model goes on."""
        uptime_s = self.ports.now_s
        return [Tick(self._stored_s + uptime_s)] if self._stored_s and uptime_s > FIRST_TIME_WAIT_S else []
