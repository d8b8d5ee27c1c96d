"""The season so far: the field's mean moisture through time, and each local day's rain and irrigation."""

from collections.abc import Iterable
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from edge_agent.farm.archive.database import Archive
from edge_agent.farm.page.clock import Clock
from edge_agent.link.payloads.map import Map
from edge_agent.times import DAY_S, SEASON_GAP_S, WINDOW_S
from estimator.soil import Array

DEPTHS = ("vwc_0_20", "vwc_0_60", "root_zone")
LONGEST_S = 366 * DAY_S


class Curve(NamedTuple):
    """`sd` is 0 where a summary gives none."""

    time_s: Array
    mean: Array
    sd: Array


class Day(NamedTuple):
    start_s: float
    end_s: float
    rain_mm: float | None
    irrigation_mm: float | None
    means: dict[str, float | None]


class Season(NamedTuple):
    first_s: float
    last_s: float
    curves: dict[str, Curve]
    days: list[Day]
    missing_windows: int


def read_season(archive: Archive, pivot: str, last_s: float, clock: Clock) -> Season | None:
    keys = [f"{depth}.{figure}" for depth in DEPTHS for figure in ("mean", "sd")]
    times_s, figures = archive.figures(pivot, [*keys, "water.rain_mm", "water.irrigation_mm"], last_s - LONGEST_S)
    if not len(times_s):
        return None
    first = np.flatnonzero(np.diff(times_s, prepend=-np.inf) > SEASON_GAP_S)[-1]
    times_s, figures = times_s[first:], {key: values[first:] for key, values in figures.items()}

    curves = {}
    for depth in DEPTHS:
        mean, sd = figures[f"{depth}.mean"], figures[f"{depth}.sd"]
        if (known := (mean >= 0) & (mean <= 1)).any():
            curves[depth] = Curve(times_s[known], mean[known], np.nan_to_num(sd[known]).clip(0, 1))

    late_rain_mm = _measured_rain_mm(archive, pivot, times_s[0])
    days = []
    for day in _dates(clock.local(times_s[0] - 1).date(), clock.local(times_s[-1] - 1).date()):
        edges_s = clock.midnight_s(day), clock.midnight_s(day + timedelta(1))
        rain_mm, irrigation_mm = (
            _total(figures[f"water.{key}"][_between(times_s, edges_s)]) for key in ("rain_mm", "irrigation_mm")
        )
        means = {depth: _mean(curve.mean[_between(curve.time_s, edges_s)]) for depth, curve in curves.items()}
        days.append(Day(*edges_s, late_rain_mm.get(str(day), rain_mm), irrigation_mm, means))
    expected = int((times_s[-1] - times_s[0]) // WINDOW_S) + 1
    return Season(float(times_s[0]), float(times_s[-1]), curves, days, max(expected - len(times_s), 0))


def _measured_rain_mm(archive: Archive, pivot: str, from_s: float) -> dict[str, float]:
    """By date, as last told. A summary holds only the rain known at its time; later maps put that right."""
    last_of_each_day = {time_s // DAY_S: time_s for time_s in archive.times(pivot, Map, from_s)}
    days = (day for body in archive.at(pivot, Map, list(last_of_each_day.values())).values() for day in body.days)
    return {day.date: day.rain_mm for day in days if day.source == "measured" and day.rain_mm is not None}


def _dates(first: date, last: date) -> Iterable[date]:
    return (first + timedelta(days) for days in range((last - first).days + 1))


def _between(times_s: Array, edges_s: tuple[float, float]) -> slice:
    """A summary is timed at its window's end, so midnight's belongs to the day before."""
    return slice(*np.searchsorted(times_s, edges_s, side="right"))


def _total(depths_mm: Array) -> float | None:
    known = depths_mm[depths_mm >= 0]
    return float(known.sum()) if len(known) else None


def _mean(values: Array) -> float | None:
    return float(values.mean()) if len(values) else None
