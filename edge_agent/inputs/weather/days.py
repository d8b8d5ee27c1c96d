"""Gathers readings that come more often than daily into local days.

A reading covers the step before its stamp, so the one at midnight closes the day before. A day needs most of its
readings to have a total or a mean. Rain that did fall always counts, and keeps its timing.
"""

import math
from datetime import date, datetime, time, tzinfo
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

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


def gather_days(end_s: Array, interval_s: Array, values: dict[str, Array], zone: tzinfo) -> Days:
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
            daily[role].append(_day_value(role, column[rows], interval_s[rows]))
        since_start_s = end_s[rows] - day_start_s(day, zone)
        showers.append(_showers(since_start_s, interval_s[rows], values["rain"][rows]) if "rain" in values else ())
    return Days(dates, {role: np.array(column) for role, column in daily.items()}, showers)


def weather_row(
    day: date, et0_mm: float, rain_mm: float, tmean_c: float, showers: Showers, forecast: bool
) -> WeatherRow:
    """From values that are NaN where absent."""
    et0, rain, tmean = (
        None if math.isnan(value) else round(float(value), 4) + 0.0 for value in (max(et0_mm, 0), rain_mm, tmean_c)
    )
    return WeatherRow(date=day, et0_mm=et0, rain_mm=rain, tmean_c=tmean, showers=showers, forecast=forecast)


def _day_value(role: str, readings: Array, interval_s: Array) -> float:
    known, weights_s = readings[~np.isnan(readings)], interval_s[~np.isnan(readings)]
    is_enough = weights_s.sum() >= ENOUGH_OF_A_DAY * DAY_S
    if role == "rain":
        return float(known.sum()) if is_enough or known.any() else math.nan
    if not is_enough:
        return math.nan
    if role in ("et0", "etr"):
        return float(known.sum())
    if role.endswith(("max", "min")):
        return float(known.max() if role.endswith("max") else known.min())
    return float(np.average(known, weights=weights_s))


def _showers(end_s: Array, interval_s: Array, rain_mm: Array) -> Showers:
    """No finer than a window, which is all that the model can use."""
    totals: dict[tuple[int, int], float] = {}
    for time_s, step_s, mm in np.column_stack((end_s, interval_s, rain_mm))[rain_mm > 0].tolist():
        until_s = math.ceil(time_s / WINDOW_S) * WINDOW_S if step_s < WINDOW_S else round(time_s)
        span_s = max(until_s - round(max(step_s, WINDOW_S)), 0), until_s
        totals[span_s] = totals.get(span_s, 0) + mm
    return tuple((*span_s, round(mm, 5)) for span_s, mm in totals.items())


def intervals_s(time_s: Array) -> Array:
    """How long each row covers. A logger's interval may change, but one or two long steps are gaps in the record."""
    times_s, which = np.unique(time_s, return_inverse=True)
    steps_s = np.diff(times_s)
    if not steps_s.size:
        return np.full(len(time_s), float(DAY_S))
    usual_s = np.median(sliding_window_view(np.pad(steps_s, 2, "reflect"), 5), axis=1)
    steps_s = np.minimum(steps_s, usual_s).clip(max=DAY_S)
    return np.append(steps_s[0], steps_s)[which]
