"""The events that a clock gives out."""

import math

from firmware_bridge.events import Event, Fault, Fix, Tick
from firmware_bridge.timing.epochs import Epoch, Untimed

MAX_LATE_S = 600


class Timeline:
    """Time never goes back, but for what comes through `stamp` or `as_given`."""

    def __init__(self) -> None:
        self._events: list[Event] = []
        self._latest_s = -math.inf
        self._fixed_s: dict[str, float] = {}

    def take(self) -> list[Event]:
        events, self._events = self._events, []
        return events

    def stamp(self, epoch: Epoch, time_s: float | None) -> None:
        if epoch.position:
            lat_deg, lon_deg = epoch.position
            self._events.append(Fix(time_s, lat_deg, lon_deg, epoch.port))
        elif time_s is not None:
            self._events.append(Tick(time_s))

    def add_epoch(self, epoch: Epoch, time_s: float) -> None:
        """A port gives one fix for each instant."""
        if time_s > self._latest_s:
            self._latest_s = time_s
        elif self._is_too_late(time_s, epoch.port) or self._fixed_s.get(epoch.port) == self._latest_s:
            return
        if epoch.position:
            self._fixed_s[epoch.port] = self._latest_s
        self.stamp(epoch, self._latest_s)

    def add_untimed(self, event: Untimed, time_s: float | None, as_given: bool = False) -> None:
        if time_s is not None and not isinstance(event, Fault):
            if not as_given and time_s != self._latest_s:
                if self._is_too_late(time_s, event.port):
                    return
                time_s = self._latest_s = max(time_s, self._latest_s)
            event.time_s = time_s
        self._events.append(event)

    def add_tick(self, time_s: float) -> None:
        if time_s > self._latest_s:
            self._latest_s = time_s
            self._events.append(Tick(time_s))

    def _is_too_late(self, time_s: float, port: str) -> bool:
        """A little behind, time stands still until the receiver catches up. Far behind, its data is refused."""
        if is_late := time_s < self._latest_s - MAX_LATE_S:
            self._events.append(Fault("time_behind", port))
        return is_late
