"""One radiometer's frames: checked, averaged over a few seconds, and watched for silence.

The tip moves 30 cm in a slot and the footprint is 4 m wide, so the average loses nothing of the field. It keeps
three radiometers at 3 Hz within what an SD card will bear.
"""

from dataclasses import dataclass, field, replace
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
class RadiometerFrames:
    slots: list[Slot] = field(default_factory=list)
    rejected: int = 0
    recent_k: list[float] = field(default_factory=list)
    usual_step_k: float = 0.0
    last_s: float | None = None
    last_seq: int | None = None
    interval_s: float = 0.0
    missed_s: float = 0.0

    def state(self) -> dict[str, Any]:
        return vars(self) | {"slots": [vars(slot).copy() for slot in self.slots], "recent_k": self.recent_k[:]}

    @classmethod
    def restore(cls, state: dict[str, Any]) -> "RadiometerFrames":
        return replace(cls(**state), slots=[Slot(**slot) for slot in state.get("slots", ())])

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
        if self.last_s is not None and (waited_s := time_s - self.last_s) > 0:
            self.interval_s = waited_s if waited_s < HOUR_S else HOUR_S  # `min` is slow, and this runs for each frame
            if waited_s > _RECENT_S:
                self.recent_k.clear()
        self.last_s, self.last_seq = time_s, seq
        if not T_SYS_RANGE_K[0] <= t_sys_k <= T_SYS_RANGE_K[1]:
            return "t_sys_range"
        if self._is_spike(t_sys_k, SPIKE_VWC / a):
            return "spike"
        start_s = time_s - time_s % SLOT_S
        slot = self.slots[-1] if self.slots else None
        if not slot or slot.start_s != start_s or (slot.place is not place and _apart(slot.place, place)):
            self.slots.append(slot := Slot(start_s, 0.0, 0.0, 0, place))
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
        ranked_k = sorted(self.recent_k)
        self.recent_k.append(t_sys_k)
        if (count := len(ranked_k)) >= _RECENT_FRAMES:
            del self.recent_k[0]
        elif count < 3:
            return False
        step_k = abs(t_sys_k - (ranked_k[(count - 1) // 2] + ranked_k[count // 2]) / 2)
        if (limit_k := SPIKE_DEVIATIONS * self.usual_step_k) < least_k:
            limit_k = least_k
        self.usual_step_k += 0.01 * ((step_k if 2 * step_k < limit_k else limit_k / 2) - self.usual_step_k)
        return step_k > limit_k


def _apart(one: Place | None, other: Place | None) -> bool:
    """A table of readings may put several tracks under one radiometer's name."""
    return one is None or other is None or abs(one[0] - other[0]) > 4.0
