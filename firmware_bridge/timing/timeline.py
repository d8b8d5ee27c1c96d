"""The events that a clock gives out."""

import math

from firmware_bridge.events import Event, Fault, Fix, Flow, Reading, Tick
from firmware_bridge.timing.epochs import Epoch, Untimed

MAX_LATE_S = 600


class Timeline:
    """`stamp` takes any time. The `add_` methods keep time from ever going back."""

    def __init__(self) -> None:
        self._events: list[Event] = []
        self._latest_s = -math.inf
        self._fixed_s: dict[str, float] = {}

    def take(self) -> list[Event]:
        events, self._events = self._events, []
        return events

    def stamp(self, item: Epoch | Untimed, time_s: float | None) -> None:
        if isinstance(item, Reading):
            self._events.append(Reading(time_s, item.radiometer, item.seq, item.t_sys_k, item.port))
        elif isinstance(item, Flow):
            self._events.append(Flow(time_s, item.pressure_kpa, item.flow_l_per_s, item.port))
        elif isinstance(item, Fault):
            self._events.append(item)
        elif item.position:
            self._events.append(Fix(time_s, *item.position, item.port))
        elif time_s is not None:
            self._events.append(Tick(time_s))

    def add_epoch(self, epoch: Epoch, time_s: float) -> None:
        """A port gives one fix for each instant."""
        if self._advance(time_s, epoch.port) and self._fixed_s.get(epoch.port) != self._latest_s:
            if epoch.position:
                self._fixed_s[epoch.port] = self._latest_s
            self.stamp(epoch, self._latest_s)

    def add_untimed(self, event: Untimed, time_s: float | None) -> None:
        if time_s is None or isinstance(event, Fault):
            self.stamp(event, None)
        elif self._advance(time_s, event.port):
            self.stamp(event, self._latest_s)

    def add_tick(self, time_s: float) -> None:
        if time_s > self._latest_s:
            self._latest_s = time_s
            self._events.append(Tick(time_s))

    def _advance(self, time_s: float, port: str) -> bool:
        """A little behind, time stands still until the receiver catches up. Far behind, its data is refused."""
        if time_s > self._latest_s:
            self._latest_s = time_s
        elif time_s < self._latest_s - MAX_LATE_S:
            self._events.append(Fault("time_behind", port))
            return False
        return True
