"""Gathers readings that come more often than daily into local days.

A reading covers the step before its stamp, so the one at midnight closes the day before. A day needs most of its
readings to have a total or a mean. Rain that did fall always counts, and keeps its timing.
"""

import math
from datetime import date, datetime, time, tzinfo
from itertools import groupby
from typing import NamedTuple

import numpy as np

from edge_agent.inputs.rows import WeatherRow
from edge_agent.times import DAY_S, WINDOW_S
from estimator.soil import Array

ENOUGH_OF_A_DAY = 0.8

Showers = tuple[tuple[int, int, float], ...]


class Days(NamedTuple):
    dates: list[date]
    values: dict[str, Array]
    showers: list[Showers]


def day_start_s(day: date, zone: tzinfo) -> float:
    return datetime.combine(day, time(), zone).timestamp()


def gather_days(end_s: Array, step_s: float, values: dict[str, Array], zone: tzinfo) -> Days:
    """`end_s` is in order. Rain and ET are summed, extremes kept, and all else averaged."""
    if "tmean" in values:
        values = {"tmax": values["tmean"], "tmin": values["tmean"], **values}
    dates, showers = [], []
    daily: dict[str, list[float]] = {role: [] for role in values}
    first = 0
    for day, members in groupby(datetime.fromtimestamp(time_s - 1, zone).date() for time_s in end_s):
        rows = slice(first, first := first + sum(1 for _ in members))
        dates.append(day)
        for role, column in values.items():
            daily[role].append(_day_value(role, column[rows], step_s))
        since_start_s = end_s[rows] - day_start_s(day, zone)
        showers.append(_showers(since_start_s, step_s, values["rain"][rows]) if "rain" in values else ())
    return Days(dates, {role: np.array(column) for role, column in daily.items()}, showers)


def weather_row(
    day: date, et0_mm: float, rain_mm: float, tmean_c: float, showers: Showers, forecast: bool
) -> WeatherRow:
    """From values that are NaN where absent."""
    et0, rain, tmean = (
        None if math.isnan(value) else round(float(value), 4) + 0.0 for value in (max(et0_mm, 0), rain_mm, tmean_c)
    )
    return WeatherRow(date=day, et0_mm=et0, rain_mm=rain, tmean_c=tmean, showers=showers, forecast=forecast)


def _day_value(role: str, readings: Array, step_s: float) -> float:
    known = readings[~np.isnan(readings)]
    is_enough = len(known) * step_s >= ENOUGH_OF_A_DAY * DAY_S
    if role == "rain":
        return float(known.sum()) if is_enough or known.any() else math.nan
    if not is_enough:
        return math.nan
    if role in ("et0", "etr"):
        return float(known.sum())
    return float(known.max() if role.endswith("max") else known.min() if role.endswith("min") else known.mean())


def _showers(end_s: Array, step_s: float, rain_mm: Array) -> Showers:
    """No finer than a window, which is all that the model can use."""
    totals: dict[int, float] = {}
    for time_s, mm in zip(end_s[rain_mm > 0], rain_mm[rain_mm > 0], strict=True):
        until_s = math.ceil(time_s / WINDOW_S) * WINDOW_S if step_s < WINDOW_S else round(time_s)
        totals[until_s] = totals.get(until_s, 0) + float(mm)
    length_s = round(max(step_s, WINDOW_S))
    return tuple((max(until_s - length_s, 0), until_s, round(mm, 5)) for until_s, mm in totals.items())
