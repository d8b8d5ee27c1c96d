"""Which of the irrigation diary's runs covers a time and a bearing."""

import math
from bisect import bisect_right
from collections.abc import Iterable
from itertools import accumulate
from typing import NamedTuple

from edge_agent.config import Config
from edge_agent.config.machine import arc_holds
from edge_agent.inputs.rows import IrrigationRow
from edge_agent.times import DAY_S, MINUTE_S

SLACK_S = 45 * MINUTE_S  # travel is credited up to half an hour late, and a diary's times are rounded
OPEN_RUN_S = 5 * DAY_S  # how long a run with no end lasts, unless the next one starts first


class Run(NamedTuple):
    start_s: float
    end_s: float
    has_end: bool
    depth_mm: float
    arc_deg: tuple[float, float] | None

    def covers(self, bearing_deg: float) -> bool:
        return self.arc_deg is None or arc_holds(self.arc_deg, bearing_deg)


class Diary:
    def __init__(self, rows: Iterable[IrrigationRow], config: Config) -> None:
        rows = sorted(rows, key=lambda row: row.start)
        self._starts_s = [row.start.timestamp() for row in rows]
        self._runs = list(map(self._run, rows, self._starts_s))
        self._latest_ends_s = list(accumulate((run.end_s for run in self._runs), max))
        self._arcs, self._rest_is_irrigated = config.arc, config.crop.irrigated

    def near(self, start_s: float, end_s: float, slack_s: float = SLACK_S) -> list[Run]:
        """The runs that share time with a span, or miss it by less than the slack, latest first."""
        runs, at = [], bisect_right(self._starts_s, end_s + slack_s) - 1
        while at >= 0 and self._latest_ends_s[at] > start_s - slack_s:
            if self._runs[at].end_s > start_s - slack_s:
                runs.append(self._runs[at])
            at -= 1
        return runs

    def passes_over(self, time_s: float) -> bool:
        """Whether it has runs both before and after that time."""
        return 0 < bisect_right(self._starts_s, time_s) < len(self._starts_s)

    def is_left_dry(self, bearing_deg: float) -> bool:
        for arc in self._arcs:
            if arc_holds(arc.arc_deg, bearing_deg):
                return not arc.irrigated
        return not self._rest_is_irrigated

    def says_wet(self, time_s: float, bearing_deg: float) -> bool | None:
        runs = [run for run in self.near(time_s, time_s, 0) if run.has_end]
        run = best_run(runs, time_s, time_s, bearing_deg)
        if not (run and run.arc_deg) and self.is_left_dry(bearing_deg):
            return False
        return bool(run and run.depth_mm) if runs else None

    def _run(self, row: IrrigationRow, start_s: float) -> Run:
        later = bisect_right(self._starts_s, start_s)
        next_s = self._starts_s[later] if later < len(self._starts_s) else math.inf
        end_s = row.end.timestamp() if row.end else min(start_s + OPEN_RUN_S, next_s)
        arc_deg = None if row.from_deg is None or row.to_deg is None else (row.from_deg, row.to_deg)
        return Run(start_s, end_s, row.end is not None, row.depth_mm, arc_deg)


def best_run(runs: list[Run], start_s: float, end_s: float, bearing_deg: float) -> Run | None:
    """Of the runs on that bearing, the one that shares most time with the span, or that misses it by least.

    One that names its arc beats one that does not, if it shares any time. Of equals, the first wins.
    """

    def fit(run: Run) -> tuple[bool, float]:
        shared_s = min(end_s, run.end_s) - max(start_s, run.start_s)
        return run.arc_deg is not None and shared_s >= 0, shared_s

    return max((run for run in runs if run.covers(bearing_deg)), key=fit, default=None)
