"""Bins events into 10-minute windows, aligned to UTC, on the data's own time.

A window closes when the first event of a later one arrives, and every window between is emitted too, empty. The
binner's whole state is plain JSON. It is stored with each window, so after a restart the binner passes over events
that it has had, and a log can be read again from its first byte.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

from edge_agent.config import Config
from edge_agent.season.windows.course import Course
from edge_agent.season.windows.flow import FlowFrames
from edge_agent.season.windows.motion import Motion, MotionState
from edge_agent.season.windows.radiometer import Place, RadiometerFrames
from edge_agent.season.windows.receivers import Receivers
from edge_agent.season.windows.standstill import Standstill
from edge_agent.times import SEASON_GAP_S, WINDOW_S
from edge_agent.window import Sample, Window
from firmware_bridge.events import Event, Fault, Fix, Flow, Reading

_MAX_REACH_S = 300  # how far a course is extended to place a reading


@dataclass(slots=True)
class PlacedReading(Reading):
    """A reading that brings its own footprint, as those in a table do."""

    place: Place | None = None


class Binner:
    def __init__(self, config: Config, state: dict[str, Any] | None = None) -> None:
        state = state or {}
        self._config = config
        self._mounts = {mount.id: mount for mount in config.radiometer}
        self._end_s: int | None = state.get("end_s")
        self._latest_s: float = state.get("latest_s", -math.inf)
        self._resumed_s = self._latest_s
        self._behind = bool(state)
        self._faults = Counter[str](state.get("faults"))
        self._receivers = Receivers(config, state.get("receivers"))
        self._motion = Motion(config.pivot, MotionState(**state.get("motion", {})))
        self._standstill = Standstill(**state.get("standstill", {}))
        self._flow = FlowFrames(**state.get("flow", {}))
        kept = state.get("radiometers", {})
        self._radiometers = {id_: RadiometerFrames.restore(kept.get(id_, {})) for id_ in self._mounts}

    @property
    def latest_s(self) -> float | None:
        """The time that the data has reached."""
        return None if self._end_s is None else self._latest_s

    @property
    def is_behind(self) -> bool:
        """Whether the last event was from a time that is already binned."""
        return self._behind

    def state(self) -> dict[str, Any]:
        if self._end_s is None:
            return {}
        return {
            "end_s": self._end_s,
            "latest_s": self._latest_s,
            "faults": dict(self._faults),
            "receivers": self._receivers.state(),
            "motion": vars(self._motion.state).copy(),
            "standstill": vars(self._standstill).copy(),
            "flow": vars(self._flow).copy(),
            "radiometers": {id_: radiometer.state() for id_, radiometer in self._radiometers.items()},
        }

    def feed(self, events: Iterable[Event]) -> Iterator[Window]:
        """While a window is being yielded, `state()` is the state just after it."""
        for event in events:
            if isinstance(event, Fault):
                if not self._behind:
                    self._count(event.cause, event.radiometer)
            elif (time_s := event.time_s) is not None:
                self._behind = time_s < self._latest_s or (time_s == self._resumed_s and self._has_had(event, time_s))
                if self._behind:
                    continue
                if self._end_s is None or time_s >= self._end_s:
                    yield from self._advance_to(time_s)
                self._latest_s = time_s
                if isinstance(event, Reading):
                    if cause := self._take_reading(event, time_s):
                        self._count(cause, event.radiometer)
                elif isinstance(event, Fix):
                    if cause := self._receivers.take(event, time_s):
                        self._count(cause, None)
                elif isinstance(event, Flow):
                    self._flow.take(event, time_s, self._config.flow)

    def peek(self) -> Window | None:
        """The open window as it would be if the data ended here."""
        return None if self._end_s is None else Binner(self._config, self.state())._close(self._end_s)

    def _has_had(self, event: Event, time_s: float) -> bool:
        """Of the events at the very time at which the stored state was left, some came before it and some after."""
        if isinstance(event, Reading) and event.radiometer in self._radiometers:
            return self._radiometers[event.radiometer].has_had(time_s, event.seq)
        if isinstance(event, Fix):
            return self._receivers.has_had(event.port, time_s)
        return isinstance(event, Flow) and time_s == self._flow.last_s

    def _advance_to(self, time_s: float) -> Iterator[Window]:
        last_end_s = int(time_s // WINDOW_S + 1) * WINDOW_S
        while self._end_s is not None and self._end_s < last_end_s:
            window = self._close(self._end_s)
            if time_s - self._end_s > SEASON_GAP_S:
                self._motion.state.seen_s = None  # the pipe may have been moved, but it was not watering
                self._end_s = last_end_s
            else:
                self._end_s += WINDOW_S
            self._latest_s = self._end_s - WINDOW_S
            yield window
        self._end_s = last_end_s

    def _take_reading(self, reading: Reading, time_s: float) -> str | None:
        if not (mount := self._mounts.get(reading.radiometer)):
            return "unknown_radiometer"
        place = self._receivers.footprint(mount, time_s) if mount.own_gps else None
        if isinstance(reading, PlacedReading):
            place = reading.place
        a = mount.a or self._config.calibration.a
        assert a  # the configuration gives every radiometer a line
        return self._radiometers[mount.id].take(time_s, reading.seq, reading.t_sys_k, a, place)

    def _count(self, cause: str, radiometer: str | None) -> None:
        self._faults[cause] += 1
        if radiometer in self._radiometers:
            self._radiometers[radiometer].rejected += 1

    def _close(self, end_s: int) -> Window:
        course, gps = self._receivers.close(end_s)
        if course and not self._motion.accept(course):
            self._faults["position_leap"] += 1
            course = None
        pipe = self._motion.pipe(course)
        pipe = self._flow.close(end_s, pipe, course is not None, self._motion.unseen_travel_s)
        pipe = pipe and self._standstill.close(course, pipe)._replace(frame_s=self._flow.last_s or None)
        samples = sorted(self._samples(course), key=attrgetter("time_s"))
        expected = gps["state"] == "silent" or self._motion.is_under_way(pipe)
        expected |= any(radiometer.heard for radiometer in self._radiometers.values())
        radiometers = {id_: radiometer.close(end_s, expected) for id_, radiometer in self._radiometers.items()}
        health = {"gps": gps, "radiometers": radiometers, "faults": dict(sorted(self._faults.items()))}
        self._faults.clear()
        return Window(end_s, pipe, tuple(samples), health)

    def _samples(self, course: Course | None) -> Iterator[Sample]:
        for id_, mount in self._mounts.items():
            radius_m, ahead_deg = mount.radius_m, math.degrees(mount.offset_m / mount.radius_m)
            for slot in self._radiometers[id_].slots:
                time_s, place = slot.time_s, slot.place
                if not place and course and course.first_s - _MAX_REACH_S <= time_s <= course.last_s + _MAX_REACH_S:
                    place = radius_m, course.bearing_at(time_s) + ahead_deg
                if place:
                    yield Sample(time_s, id_, slot.t_sys_sum_k / slot.frames, slot.frames, place[0], place[1] % 360)
                else:
                    self._faults["no_position"] += slot.frames
