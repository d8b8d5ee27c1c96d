"""The geometry of the season's chart. Positions are percentages of the plot, so the browser can stretch it."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from edge_agent.farm.page.clock import Clock
from edge_agent.farm.page.season import Curve, Season
from edge_agent.times import HOUR_S, WINDOW_S
from estimator.soil import Array

Z_90 = 1.645  # standard deviations to each end of a 90% interval
MAX_POINTS = 400
MAX_TICKS = 5
LEAST_RANGE = 0.04  # of moisture, so that a flat curve looks flat


class Tick(NamedTuple):
    at: float
    label: str


class Line(NamedTuple):
    path: str
    band: str
    last_point: str
    ticks: list[Tick]


class Chart:
    def __init__(self, season: Season, clock: Clock) -> None:
        self._days, self._clock = season.days, clock
        self._start_s, self._span_s = season.days[0].start_s, season.days[-1].end_s - season.days[0].start_s
        self.lines = {depth: self._line(curve) for depth, curve in season.curves.items()}
        self.most_water_mm = full_scale(max((day.rain_mm or 0) + (day.irrigation_mm or 0) for day in season.days))

    def x(self, time_s: float) -> float:
        return round(100 * (time_s - self._start_s) / self._span_s, 2)

    def time_ticks(self) -> list[Tick]:
        if len(self._days) == 1:
            times_s = [self._start_s + hour * HOUR_S for hour in (6, 12, 18)]
            return [Tick(self.x(time_s), f"{self._clock.local(time_s):%H:%M}") for time_s in times_s]
        every = math.ceil(len(self._days) / MAX_TICKS)
        noons = [self._clock.local((day.start_s + day.end_s) / 2) for day in self._days[every // 2 :: every]]
        return [Tick(x, f"{noon.day} {noon:%b}") for noon in noons if (x := self.x(noon.timestamp())) < 95]

    def _line(self, curve: Curve) -> Line:
        bin_s = max(self._span_s / MAX_POINTS, WINDOW_S)
        _, bins, counts = np.unique(curve.time_s // bin_s, return_inverse=True, return_counts=True)
        times_s, mean, sd = (np.bincount(bins, values) / counts for values in curve)
        below, above = (mean - Z_90 * sd).clip(0), (mean + Z_90 * sd).clip(None, 1)
        step = _round_step(max(above.max() - below.min(), LEAST_RANGE) / (MAX_TICKS - 1))
        low = math.floor(min(below.min(), max(mean.mean() - LEAST_RANGE / 2, 0)) / step)
        high = math.ceil(max(above.max(), mean.mean() + LEAST_RANGE / 2) / step)

        def y(vwc: float) -> float:
            return round(100 * (high - vwc / step) / (high - low), 1)

        def points(run: Iterable[int], values: Array) -> str:
            return " ".join(f"{self.x(times_s[i]):g},{y(values[i]):g}" for i in run)

        # The line breaks where summaries are missing, rather than invent what lay between.
        runs = np.split(np.arange(len(times_s)), 1 + np.flatnonzero(np.diff(times_s) > max(3 * bin_s, 3 * HOUR_S)))
        return Line(
            path="".join(f"M{points(run, mean)}h0" for run in runs),
            band="".join(f"M{points(run, above)} {points(run[::-1], below)}Z" for run in runs) if sd.any() else "",
            last_point=points(runs[-1][-1:], mean),
            ticks=[Tick(y(tick * step), f"{100 * tick * step:.0f}%") for tick in range(low, high + 1)],
        )


def full_scale(most_mm: float) -> float:
    """A round depth for the top of an axis."""
    step_mm = _round_step(max(most_mm, 5) / MAX_TICKS)
    return math.ceil(max(most_mm, 5) / step_mm) * step_mm


def _round_step(least: float) -> float:
    power = 10.0 ** math.floor(math.log10(least))
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)
