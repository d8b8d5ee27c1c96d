"""The geometry of the season's chart. Positions are percentages of the plot, so the browser can stretch it.

Down is drier in every view: moisture falls, and depletion grows from nothing at the top.
"""

import math
from collections.abc import Callable
from datetime import timedelta
from typing import NamedTuple

import numpy as np

from edge_agent.farm.page.clock import Clock
from edge_agent.farm.page.season import Curve, Season
from edge_agent.farm.units import MM_PER_INCH
from edge_agent.times import DAY_S, HOUR_S, WINDOW_S
from estimator.soil import Array

Z_90 = 1.645  # standard deviations to each end of a 90% interval
MAX_POINTS = 400
MAX_TICKS = 5
LEAST_RANGE = 0.04  # of moisture, so that a flat curve looks flat


class Tick(NamedTuple):
    """`units` names the only units in which it shows."""

    at: float
    label: str
    units: str = ""


class Plot(NamedTuple):
    """SVG paths by their class in the style, back to front."""

    paths: dict[str, str]
    ticks: list[Tick]


class Chart:
    def __init__(self, season: Season, clock: Clock) -> None:
        self._season, self._clock = season, clock
        end_s = max(season.days[-1].end_s, season.forecast.field.time_s[-1] if season.forecast else 0)
        self._start_s, self._span_s = season.days[0].start_s, end_s - season.days[0].start_s
        self.plots = {
            name: self._depletion(curve) if name == "depletion" else self._moisture(curve)
            for name, curve in season.curves.items()
        }
        self.most_water_mm = full_scale(max((day.rain_mm or 0) + (day.irrigation_mm or 0) for day in season.days))

    def x(self, time_s: float) -> float:
        return round(100 * (time_s - self._start_s) / self._span_s, 2)

    def time_ticks(self) -> list[Tick]:
        clock, days = self._clock, round(self._span_s / DAY_S)
        if days <= 1:
            times_s = [self._start_s + hour * HOUR_S for hour in (6, 12, 18)]
            return [Tick(self.x(time_s), f"{clock.local(time_s):%H:%M}") for time_s in times_s]
        every, first_noon = math.ceil(days / MAX_TICKS), clock.local(self._start_s + DAY_S / 2)
        noons = [first_noon + timedelta(day) for day in range(every // 2, days, every)]
        return [Tick(x, f"{noon.day} {noon:%b}") for noon in noons if (x := self.x(noon.timestamp())) < 95]

    def _moisture(self, curve: Curve) -> Plot:
        curve = self._thinned(curve)
        below, above = _interval(curve, 1)
        step = _round_step(max(above.max() - below.min(), LEAST_RANGE) / (MAX_TICKS - 1))
        low = math.floor(min(below.min(), max(curve.mean.mean() - LEAST_RANGE / 2, 0)) / step)
        high = math.ceil(max(above.max(), curve.mean.mean() + LEAST_RANGE / 2) / step)

        def y(vwc: float) -> float:
            return round(100 * (high - vwc / step) / (high - low), 1)

        paths = {"band": self._area(curve, below, above, y) if curve.sd.any() else ""} | self._mean(curve, y)
        return Plot(paths, [Tick(y(tick * step), f"{100 * tick * step:.0f}%") for tick in range(low, high + 1)])

    def _depletion(self, curve: Curve) -> Plot:
        curve, forecast = self._thinned(curve), self._season.forecast
        threshold = self._season.threshold and self._thinned(self._season.threshold)
        if forecast:
            threshold = Curve(*map(np.hstack, zip(threshold, forecast.threshold, strict=True))) if threshold else None
        drawn = [curve, *(forecast or ()), *([threshold] if threshold else [])]
        bottom_mm = full_scale(1.15 * max(each.mean.max() for each in drawn))

        def y(depletion_mm: float) -> float:
            return round(100 * depletion_mm / bottom_mm, 1)

        paths = {}
        if threshold:
            paths["stress"] = self._area(threshold, threshold.mean, np.full_like(threshold.mean, bottom_mm), y)
            paths["threshold"] = self._line(threshold, y)
        if forecast:
            paths["band"] = self._area(forecast.field, *_interval(forecast.field, bottom_mm), y)
            paths |= {"driest": self._line(forecast.driest, y), "forecast": self._line(forecast.field, y)}
        ticks = []
        for units, unit_mm in (("mm", 1), ("in", MM_PER_INCH)):
            step = _round_step(bottom_mm / unit_mm / MAX_TICKS)
            values = [tick * step for tick in range(int(bottom_mm / unit_mm / step + 1e-9) + 1)]
            ticks += [Tick(y(value * unit_mm), f"{value:g} {units}" if value else "Full", units) for value in values]
        return Plot(paths | self._mean(curve, y), ticks)

    def _thinned(self, curve: Curve) -> Curve:
        """The last point stays as it is, since it is the figure that the answer gives."""
        bins = np.append(curve.time_s[:-1] // self._bin_s, np.inf)
        _, bins, counts = np.unique(bins, return_inverse=True, return_counts=True)
        return Curve(*(np.bincount(bins, values) / counts for values in curve))

    @property
    def _bin_s(self) -> float:
        return max(self._span_s / MAX_POINTS, WINDOW_S)

    def _runs(self, curve: Curve) -> list[Array]:
        """A line breaks where summaries are missing, rather than invent what lay between."""
        gaps = (np.diff(curve.time_s) > max(3 * self._bin_s, 3 * HOUR_S)) & (curve.time_s[1:] <= self._season.last_s)
        return np.split(np.arange(len(curve.time_s)), 1 + np.flatnonzero(gaps))

    def _points(self, curve: Curve, run: Array, values: Array, y: Callable[[float], float]) -> str:
        return " ".join(f"{self.x(curve.time_s[i]):g},{y(values[i]):g}" for i in run)

    def _line(self, curve: Curve, y: Callable[[float], float]) -> str:
        return "".join(f"M{self._points(curve, run, curve.mean, y)}h0" for run in self._runs(curve))

    def _mean(self, curve: Curve, y: Callable[[float], float]) -> dict[str, str]:
        return {"mean": self._line(curve, y), "mean last": self._line(Curve(*(each[-1:] for each in curve)), y)}

    def _area(self, curve: Curve, one: Array, other: Array, y: Callable[[float], float]) -> str:
        return "".join(
            f"M{self._points(curve, run, one, y)} {self._points(curve, run[::-1], other, y)}Z"
            for run in self._runs(curve)
        )


def full_scale(most_mm: float) -> float:
    """A round depth for the end of an axis."""
    step_mm = _round_step(max(most_mm, 5) / MAX_TICKS)
    return math.ceil(max(most_mm, 5) / step_mm) * step_mm


def _interval(curve: Curve, most: float) -> tuple[Array, Array]:
    return (curve.mean - Z_90 * curve.sd).clip(0, most), (curve.mean + Z_90 * curve.sd).clip(0, most)


def _round_step(least: float) -> float:
    power = 10.0 ** math.floor(math.log10(least))
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)
