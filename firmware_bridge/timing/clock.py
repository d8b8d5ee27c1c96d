"""What a clock does, and the one that takes the receiver at its word."""

from firmware_bridge.events import Event
from firmware_bridge.timing.epochs import Arrival, Received
from firmware_bridge.timing.timeline import Timeline
from firmware_bridge.timing.utc import nearest_s


class Clock:
    """Gives each epoch and frame its time. A frame takes that of the epoch before it."""

    def __init__(self) -> None:
        self._timeline = Timeline()

    def add(self, item: Received) -> None:
        raise NotImplementedError

    def pass_time(self, monotonic_s: float) -> None:
        """Everything that arrived before this has been added, but for an epoch that is still open."""

    def finish(self) -> None:
        """Nothing more is coming."""

    def take(self) -> list[Event]:
        return self._timeline.take()


class ReceiverClock(Clock):
    """The date as the receiver last sent it, right or wrong."""

    _time_s: float | None = None

    def add(self, item: Received) -> None:
        if isinstance(item, Arrival):
            self._timeline.add_untimed(item.event, self._time_s, as_given=True)
            return
        if item.day_s is not None:
            self._time_s = item.day_s + item.time_of_day_s
        elif self._time_s is not None:
            self._time_s = nearest_s(item.time_of_day_s, self._time_s)
        self._timeline.stamp(item, self._time_s)
