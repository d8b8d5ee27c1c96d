"""A closed window: all that the serial line said in ten minutes. The stored windows are the season's journal."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from edge_agent.times import WINDOW_S


class Sample(NamedTuple):
    """One radiometer's checked frames over a few seconds, placed at its footprint and not yet calibrated."""

    time_s: float
    radiometer: str
    t_sys_k: float
    frames: int
    radius_m: float
    bearing_deg: float


class Pipe(NamedTuple):
    """The pipe's travel in one window. It crossed the ground from `bearing_deg - sweep_deg` to `bearing_deg`."""

    bearing_deg: float
    sweep_deg: float  # positive clockwise, 0 at a standstill; successive sweeps join up, without gap or overlap
    sweep_s: float  # how long that travel took: more than a window after a slow start or a gap in the fixes
    direction: int  # of the latest travel: 1 clockwise, -1 anticlockwise, 0 before any
    run: int  # counts from 1 at the first travel, and rises after a long stop, a reversal or a whole turn
    wet: bool | None = None  # None without a pressure or flow frame
    flow_l_per_s: float | None = None


@dataclass(frozen=True)
class Window:
    """The ten minutes up to `end_s`. `pipe` is None until the first fix."""

    end_s: int
    pipe: Pipe | None = None
    samples: tuple[Sample, ...] = ()
    health: dict[str, Any] = field(default_factory=dict)

    @property
    def start_s(self) -> int:
        return self.end_s - WINDOW_S
