"""How deep the water was on the ground that the pipe crossed in one window.

In order: a pressure or flow frame that says dry; the diary; the flow rate over the area swept; the full-speed depth
scaled by the measured speed; the default depth.
"""

import math
from bisect import bisect_right
from collections.abc import Iterable
from itertools import accumulate

from edge_agent.config import Config
from edge_agent.inputs.rows import MAX_IRRIGATION_MM, IrrigationRow
from edge_agent.times import DAY_S, HOUR_S, MINUTE_S, WINDOW_S
from edge_agent.window import Pipe, Window

USUAL_DEPTH_MM = 15.0
SLACK_S = 45 * MINUTE_S  # travel is credited up to half an hour late, and a diary's times are rounded
OPEN_RUN_S = 5 * DAY_S  # how long a run with no end lasts, unless the next one starts first


class Irrigation:
    def __init__(self, rows: Iterable[IrrigationRow], config: Config) -> None:
        self._settings, self._pivot = config.irrigation, config.pivot
        runs = sorted(rows, key=lambda row: row.start)
        self._starts_s = [run.start.timestamp() for run in runs]
        self._depths_mm = [run.depth_mm for run in runs]
        self._ends_s = [
            run.end.timestamp() if run.end else min(start_s + OPEN_RUN_S, next_s)
            for run, start_s, next_s in zip(runs, self._starts_s, [*self._starts_s[1:], math.inf], strict=False)
        ]
        self._latest_ends_s = list(accumulate(self._ends_s, max))

    def depth_mm(self, window: Window) -> float:
        pipe = window.pipe
        if pipe is None or not pipe.sweep_deg or pipe.wet is False:
            return 0.0
        recorded_mm = self._recorded_mm(window, pipe)
        return min(self._derived_mm(window, pipe), MAX_IRRIGATION_MM) if recorded_mm is None else recorded_mm

    def is_recorded(self, window: Window) -> bool:
        """False where the depth is derived or assumed, and so less sure."""
        pipe = window.pipe
        return pipe is None or not pipe.sweep_deg or pipe.wet is False or self._recorded_mm(window, pipe) is not None

    def _recorded_mm(self, window: Window, pipe: Pipe) -> float | None:
        """From the run that shares most time with the travel, or that misses it by least; the later of equals."""
        start_s, end_s = window.end_s - max(pipe.sweep_s, WINDOW_S), window.end_s
        best_mm, best_s = None, float(-SLACK_S)
        at = bisect_right(self._starts_s, end_s + SLACK_S) - 1
        while at >= 0 and self._latest_ends_s[at] > start_s - SLACK_S:
            if (shared_s := min(end_s, self._ends_s[at]) - max(start_s, self._starts_s[at])) > best_s:
                best_mm, best_s = self._depths_mm[at], shared_s
            at -= 1
        return best_mm

    def _derived_mm(self, window: Window, pipe: Pipe) -> float:
        settings = self._settings
        s_per_deg = pipe.sweep_s / abs(pipe.sweep_deg)
        if flow_l_per_s := pipe.flow_l_per_s or settings.flow_l_per_s:
            return flow_l_per_s * s_per_deg / (math.pi * self._pivot.radius_m**2 / 360)  # a litre on a m² is a mm
        if settings.full_speed_depth_mm and settings.full_speed_hours:
            slowness = s_per_deg * self._pivot.span_deg / (settings.full_speed_hours * HOUR_S)
            return settings.full_speed_depth_mm * slowness
        if settings.default_depth_mm is not None:
            return settings.default_depth_mm
        # With nothing else to go by, a move that the diary passed over was a dry one.
        is_passed_over = 0 < bisect_right(self._starts_s, window.end_s) < len(self._starts_s)
        return 0.0 if is_passed_over and not pipe.wet else USUAL_DEPTH_MM
