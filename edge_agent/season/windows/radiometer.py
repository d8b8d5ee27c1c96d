"""One radiometer's frames: checked, averaged over a few seconds, and watched for silence.

The tip moves 30 cm in a slot and the footprint is 4 m wide, so the average loses nothing of the field. It keeps
three radiometers at 3 Hz within what an SD card will bear.
"""

from dataclasses import dataclass, field, replace
from statistics import median
from typing import Any

from edge_agent.times import HOUR_S, WINDOW_S

SLOT_S = 30
T_SYS_RANGE_K = (30.0, 400.0)
SPIKE_VWC = 0.06  # more than soil changes between overlapping footprints
SPIKE_DEVIATIONS = 7.0  # of the usual step from the median, for a noisy instrument
_RECENT_FRAMES = 5
_RECENT_S = 300
_SEQ_WRAP = 65536

Place = tuple[float, float]  # radius in metres, bearing in degrees


@dataclass
class Slot:
    """Sums, so that a restart in mid-slot gives the same mean."""

    start_s: float
    elapsed_sum_s: float
    t_sys_sum_k: float
    frames: int
    place: Place | None

    @property
    def time_s(self) -> float:
        return self.start_s + self.elapsed_sum_s / self.frames


@dataclass
class Radiometer:
    slots: list[Slot] = field(default_factory=list)
    rejected: int = 0
    recent_k: list[float] = field(default_factory=list)
    usual_step_k: float = 0.0
    last_s: float | None = None
    last_seq: int | None = None
    interval_s: float = 0.0
    missed_s: float = 0.0

    @classmethod
    def restore(cls, state: dict[str, Any]) -> "Radiometer":
        return replace(cls(**state), slots=[Slot(**slot) for slot in state["slots"]])

    @property
    def heard(self) -> bool:
        return bool(self.slots or self.rejected)

    def has_had(self, time_s: float, seq: int | None) -> bool:
        """Whether this frame is one that was taken already, among those of one GPS epoch."""
        if time_s != self.last_s:
            return False
        return seq is None or self.last_seq is None or (self.last_seq - seq) % _SEQ_WRAP < _SEQ_WRAP // 2

    def take(self, time_s: float, seq: int | None, t_sys_k: float, a: float, place: Place | None) -> str | None:
        """Adds a frame, or gives the cause of its rejection."""
        if self.last_s is not None and time_s > self.last_s:
            self.interval_s = min(time_s - self.last_s, HOUR_S)
            if self.interval_s > _RECENT_S:
                self.recent_k.clear()
        self.last_s, self.last_seq = time_s, seq
        if not T_SYS_RANGE_K[0] <= t_sys_k <= T_SYS_RANGE_K[1]:
            return "t_sys_range"
        if self._is_spike(t_sys_k, SPIKE_VWC / a):
            return "spike"
        start_s = time_s - time_s % SLOT_S
        if not self.slots or self.slots[-1].start_s != start_s or _apart(self.slots[-1].place, place):
            self.slots.append(Slot(start_s, 0.0, 0.0, 0, place))
        slot = self.slots[-1]
        slot.elapsed_sum_s += time_s - start_s
        slot.t_sys_sum_k += t_sys_k
        slot.frames += 1
        return None

    def close(self, end_s: int, expected: bool) -> dict[str, Any]:
        """The window's health. Radiometers sleep while the pivot stands, so silence counts only when `expected`."""
        frames = sum(slot.frames for slot in self.slots)
        self.missed_s = 0.0 if self.heard else self.missed_s + expected * WINDOW_S
        if self.heard:
            state = "noisy" if self.rejected > frames else "ok"
        else:
            state = "silent" if self.missed_s >= max(3 * WINDOW_S, 2.5 * self.interval_s) else "idle"
        age_s = None if self.last_s is None else round(end_s - self.last_s)
        health = {"state": state, "frames": frames, "rejected": self.rejected, "age_s": age_s}
        self.slots, self.rejected = [], 0
        return health

    def _is_spike(self, t_sys_k: float, least_k: float) -> bool:
        """Rejected frames join the history too, so a real step in the soil is believed after three."""
        history = self.recent_k
        self.recent_k = [*history[1 - _RECENT_FRAMES :], t_sys_k]
        if len(history) < 3:
            return False
        step_k = abs(t_sys_k - median(history))
        limit_k = max(least_k, SPIKE_DEVIATIONS * self.usual_step_k)
        self.usual_step_k += 0.01 * (min(step_k, limit_k / 2) - self.usual_step_k)
        return step_k > limit_k


def _apart(one: Place | None, other: Place | None) -> bool:
    """A table of readings may put several tracks under one radiometer's name."""
    if one is None or other is None:
        return one is not other
    return abs(one[0] - other[0]) > 4.0
