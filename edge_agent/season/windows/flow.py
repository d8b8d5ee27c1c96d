"""Whether water was running, from the optional pressure or flow frames, and which window accounts for it.

A pipe that shows no travel may be standing, or creeping within the GPS's dead band. So the water is held until the
next sweep takes it, or until it is plain that the pipe stands. Each second of it goes to exactly one window.
"""

from dataclasses import dataclass

from edge_agent.config.sensors import FlowMeter
from edge_agent.times import HOUR_S, WINDOW_S
from edge_agent.window import SLOWEST_TURN_S, Pipe
from firmware_bridge.events import Flow

_HOLD_S = HOUR_S + 60  # frames may come as seldom as hourly


@dataclass
class FlowFrames:
    frames: int = 0
    wet_frames: int = 0
    metered_frames: int = 0
    flow_sum_l_per_s: float = 0.0
    last_s: float = 0.0
    wet: bool | None = None
    flow_l_per_s: float | None = None
    held_s: float = 0.0
    held_litres: float = 0.0
    unheard_s: float = 0.0  # since the pipe was last seen, the time of which no frame speaks
    is_standing: bool = False

    def take(self, flow: Flow, time_s: float, settings: FlowMeter) -> None:
        self.last_s = time_s
        if flow.flow_l_per_s is not None:
            self.metered_frames += 1
            self.flow_sum_l_per_s += flow.flow_l_per_s
            self.wet_frames += flow.flow_l_per_s >= settings.min_flow_l_per_s
        elif flow.pressure_kpa is not None:
            self.wet_frames += flow.pressure_kpa >= settings.min_pressure_kpa
        else:
            return
        self.frames += 1

    def close(self, end_s: int, pipe: Pipe | None, is_seen: bool, unseen_travel_s: float) -> Pipe | None:
        """Adds to the window's travel whether the pipe was wet for most of it, its mean flow, and its water."""
        is_silent = not (self.frames or is_seen)
        if self.frames:
            self.wet = 2 * self.wet_frames >= self.frames
            self.flow_l_per_s = self.flow_sum_l_per_s / self.metered_frames if self.metered_frames else None
        elif end_s - self.last_s > _HOLD_S:
            self.wet = self.flow_l_per_s = None
        self.frames = self.wet_frames = self.metered_frames = 0
        self.flow_sum_l_per_s = 0.0
        if pipe is None or not (self.last_s and (self.wet is not None or self.held_s or not is_seen)):
            self.unheard_s = 0.0
            return pipe
        wet_s, litres = self._release(pipe, is_seen, is_silent, unseen_travel_s)
        return pipe._replace(wet=self.wet, flow_l_per_s=self.flow_l_per_s, wet_s=wet_s, litres=litres or None)

    def _release(self, pipe: Pipe, is_seen: bool, is_silent: bool, unseen_travel_s: float) -> tuple[float, float]:
        if self.wet is None or (self.wet and is_silent):
            self.unheard_s += WINDOW_S
        elif self.wet:
            # Ground that was crossed in a silence got water for as long as crossing it takes, and no longer.
            crossing_s = abs(pipe.sweep_deg) / (pipe.speed_deg_per_s or 360 / SLOWEST_TURN_S)
            wet_s = WINDOW_S + min(self.unheard_s, max(crossing_s - self.held_s - WINDOW_S, 0))
            self.held_s += wet_s
            self.held_litres += wet_s * (self.flow_l_per_s or 0)
        if not is_seen:
            return 0.0, 0.0
        self.unheard_s = 0.0
        self.is_standing = (
            not pipe.sweep_deg and bool(self.wet) and (self.is_standing or self.held_s >= unseen_travel_s)
        )
        if self.wet and not (pipe.sweep_deg or self.is_standing):
            return 0.0, 0.0
        released = self.held_s, round(self.held_litres, 1)
        self.held_s = self.held_litres = 0.0
        return released
