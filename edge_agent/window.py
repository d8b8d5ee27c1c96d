"""A closed window: all that the serial line said in ten minutes. The stored windows are the season's journal."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from edge_agent.times import DAY_S, HOUR_S, WINDOW_S

NEW_RUN_AFTER_S = 6 * HOUR_S
SLOWEST_TURN_S = 5 * DAY_S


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
    # The rest are absent from windows that release 0.1.0 stored.
    wet_s: float | None = None  # how long water ran for this sweep, or on this spot; None where no frame says
    litres: float | None = None  # what a meter counted in that time
    speed_deg_per_s: float | None = None  # over the last few tens of metres of this run
    noise_deg: float | None = None  # the standard error of a bearing
    run_start_s: int | None = None  # the start of the run's first window
    halted: bool = False  # in the one window in which the pipe has stood for an hour
    moving: bool = False  # by the quickest test that the GPS allows, where a sweep may come late
    since_s: float = 0.0  # when it started or stopped
    sure_s: float = 0.0  # the latest time at which it is known to have been so still
    frame_s: float | None = None  # the time of the latest pressure or flow frame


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


class WateredPass(NamedTuple):
    """A run's water, or a part of it. `irrigation_mm` is a mean over the whole field."""

    run: int
    start_s: float
    end_s: float
    swept_deg: float
    irrigation_mm: float

    def append_to(self, passes: list["WateredPass"]) -> None:
        """Joins the last of them if it carries that on. Water that ran before the pipe set off belongs to its run."""
        last = passes[-1] if passes else None
        if last and self.start_s - last.end_s <= NEW_RUN_AFTER_S and (last.run == self.run or not last.swept_deg):
            swept_deg, irrigation_mm = last.swept_deg + self.swept_deg, last.irrigation_mm + self.irrigation_mm
            passes[-1] = WateredPass(self.run, last.start_s, self.end_s, swept_deg, irrigation_mm)
        else:
            passes.append(self)
