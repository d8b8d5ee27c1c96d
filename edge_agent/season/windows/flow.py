"""Whether water was running in a window, from the optional pressure or flow frames."""

from dataclasses import dataclass

from edge_agent.config.sensors import FlowMeter
from edge_agent.times import HOUR_S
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

    def close(self, end_s: int) -> tuple[bool | None, float | None]:
        """Whether the pipe was wet for most of the window, and its mean flow. None where nothing says."""
        if self.frames:
            self.wet = 2 * self.wet_frames >= self.frames
            self.flow_l_per_s = self.flow_sum_l_per_s / self.metered_frames if self.metered_frames else None
        elif end_s - self.last_s > _HOLD_S:
            self.wet = self.flow_l_per_s = None
        self.frames = self.wet_frames = self.metered_frames = 0
        self.flow_sum_l_per_s = 0.0
        return self.wet, self.flow_l_per_s
