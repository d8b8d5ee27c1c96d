"""The season so far: the field's depletion and moisture through time, and each local day's rain and irrigation."""

from collections.abc import Iterable
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from edge_agent.farm.archive.database import Archive
from edge_agent.farm.page.overview import Overview
from edge_agent.farm.water import SeasonWater
from edge_agent.link.payloads.map import Map
from edge_agent.times import DAY_S, HOUR_S, SEASON_GAP_S, WINDOW_S
from estimator.soil import Array

LONGEST_S = 366 * DAY_S
MAX_DEPLETION_MM = 2000
FORECAST_LASTS_S = 12 * HOUR_S  # an older map's forecast is not drawn
MAX_FORECAST_S = 16 * DAY_S

# For each curve: its key in a summary, its key among the figures that late inputs correct, and its greatest value.
_CURVES = {
    "depletion": ("advice.depletion_mm", "depletion_mm", MAX_DEPLETION_MM),
    "vwc_0_20": ("vwc_0_20.mean", "vwc_0_20", 1),
    "vwc_0_60": ("vwc_0_60.mean", "vwc_0_60", 1),
    "root_zone": ("root_zone.mean", "vwc_root", 1),
}
_OTHER_KEYS = ("vwc_0_20.sd", "vwc_0_60.sd", "root_zone.sd", "advice.threshold_mm")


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


class Forecast(NamedTuple):
    """Of depletion, if no more water is applied."""

    field: Curve
    driest: Curve
    threshold: Curve


class Season(NamedTuple):
    first_s: float
    last_s: float
    curves: dict[str, Curve]
    threshold: Curve | None
    forecast: Forecast | None
    days: list[Day]
    missing_windows: int


def read_season(archive: Archive, overview: Overview, water: SeasonWater | None) -> Season | None:
    if overview.time_s is None:
        return None
    keys = [*(key for key, _, _ in _CURVES.values()), *_OTHER_KEYS]
    times_s, figures = archive.figures(overview.pivot, keys, overview.time_s - LONGEST_S)
    if not len(times_s):
        return None
    first = np.flatnonzero(np.diff(times_s, prepend=-np.inf) > SEASON_GAP_S)[-1]
    times_s, figures = times_s[first:], {key: values[first:] for key, values in figures.items()}

    curves = {}
    for name, (key, corrected_key, most) in _CURVES.items():
        mean = _corrected(times_s, figures[key], water, corrected_key)
        if curve := _curve(times_s, mean, figures.get(f"{name}.sd"), most):
            curves[name] = curve
    threshold = _curve(times_s, figures["advice.threshold_mm"], None, MAX_DEPLETION_MM)

    clock, days = overview.clock, []
    for day in _dates(clock.local(times_s[0] - 1).date(), clock.local(times_s[-1] - 1).date()):
        edges_s = clock.midnight_s(day), clock.midnight_s(day + timedelta(1))
        totals = water.days.get(day) if water else None
        means = {name: _mean(curve.mean[_between(curve.time_s, edges_s)]) for name, curve in curves.items()}
        days.append(Day(*edges_s, totals and totals.rain_mm, totals and totals.irrigation_mm, means))
    missing = max(int((times_s[-1] - times_s[0]) // WINDOW_S) + 1 - len(times_s), 0)
    forecast = _forecast(overview) if "depletion" in curves else None
    return Season(float(times_s[0]), float(times_s[-1]), curves, threshold, forecast, days, missing)


def _corrected(times_s: Array, published: Array, water: SeasonWater | None, key: str) -> Array:
    """A summary holds what was known at its time. The pivot's later account takes in rain that was reported late."""
    if not water or not len(water.curve.get(key, ())):
        return published
    later = np.interp(times_s, water.curve["time_s"], water.curve[key], left=np.nan, right=np.nan)
    return np.where(np.isnan(later), published, later)


def _curve(times_s: Array, mean: Array, sd: Array | None, most: float) -> Curve | None:
    if not (known := (mean >= 0) & (mean <= most)).any():
        return None
    sd = np.zeros_like(mean) if sd is None else np.nan_to_num(sd).clip(0, most)
    return Curve(times_s[known], mean[known], sd[known])


def _forecast(overview: Overview) -> Forecast | None:
    """The map's, moved up or down to start from the latest summary, which may know of rain that the map did not."""
    field_map, now_s, advice = overview.map, overview.time_s, overview.advice
    if not (field_map and isinstance(field_map.body, Map) and (told := field_map.body.forecast) and advice and now_s):
        return None
    series = [told.depletion_mm, told.sd_mm, told.driest_mm, told.threshold_mm]
    if len({len(values) for values in series}) > 1 or not told.step_hours or advice.depletion_mm is None:
        return None
    figures = np.array(series, float).clip(0, MAX_DEPLETION_MM)
    told_s = field_map.time_s + told.step_hours * HOUR_S * np.arange(figures.shape[1])
    times_s = np.hstack([now_s, told_s[(told_s > now_s) & (told_s < now_s + MAX_FORECAST_S)]])
    if np.isnan(figures).any() or len(times_s) < 2 or not 0 <= now_s - field_map.time_s <= FORECAST_LASTS_S:
        return None
    field_mm, sd_mm, driest_mm, threshold_mm = (np.interp(times_s, told_s, values) for values in figures)
    shift_mm, none = min(advice.depletion_mm, MAX_DEPLETION_MM) - field_mm[0], np.zeros(len(times_s))
    return Forecast(
        Curve(times_s, (field_mm + shift_mm).clip(0), sd_mm),
        Curve(times_s, (driest_mm + shift_mm).clip(0), none),
        Curve(times_s, threshold_mm, none),
    )


def _dates(first: date, last: date) -> Iterable[date]:
    return (first + timedelta(days) for days in range((last - first).days + 1))


def _between(times_s: Array, edges_s: tuple[float, float]) -> slice:
    """A summary is timed at its window's end, so midnight's belongs to the day before."""
    return slice(*np.searchsorted(times_s, edges_s, side="right"))


def _mean(values: Array) -> float | None:
    return float(values.mean()) if len(values) else None
