"""Grass reference ET for days that come without it.

The ASCE standardized Penman-Monteith equation (from refet) is used where the file has more than temperature, with
FAO-56's stand-ins for what it lacks. With temperature alone it is Hargreaves. Alfalfa's ET is about a fifth above
grass's, and more in dry wind, so it is scaled by the ratio of the two equations on that day.
"""

from datetime import date
from typing import NamedTuple

import numpy as np

from edge_agent.inputs.rows import MAX_ET0_MM
from edge_agent.inputs.weather.sun import hargreaves_mm, top_radiation_mj
from estimator.soil import Array

USUAL_TALL_RATIO = 1.2
USUAL_RANGE_C = 12.0
_USUAL_WIND_M_PER_S = 2.0
_BEYOND_TEMPERATURE = ("solar", "wind", "vapour", "dew_point", "humidity", "rhmin")


class Station(NamedTuple):
    latitude_deg: float
    elevation_m: float
    wind_height_m: float


def solar_mj_per_unit(solar: Array, days: list[date], latitude_deg: float, mj_per: list[float]) -> float:
    """Of the possible units, the one in which the brightest days let through a clear sky's share of the sun, or NaN."""
    brightest = np.nanpercentile(solar / np.maximum(_top_radiation_mj(days, latitude_deg), 1), 95)
    dimmest = 0.0 if len(mj_per) == 1 else 0.5 if len(days) >= 5 else 1.0  # a few dull days cannot tell the unit
    fitting = [mj for mj in mj_per if dimmest < brightest * mj < 0.9]
    return fitting[0] if len(fitting) == 1 else np.nan


def grass_et_mm(days: list[date], daily: dict[str, Array], station: Station | None) -> Array:
    """`daily` has a value or NaN for each day and quantity, with radiation in MJ/m²."""
    if not np.isnan(daily["et0"]).any():
        return daily["et0"]
    ratio, computed = np.full((2, len(days)), np.nan)
    if station:
        range_c = _either(np.abs(daily["tmax"] - daily["tmin"]), USUAL_RANGE_C)
        top_mj = _top_radiation_mj(days, station.latitude_deg)
        computed = np.array([hargreaves_mm(*day) for day in zip(top_mj, daily["tmean"], range_c, strict=True)])
        helped = ~np.isnan([daily[role] for role in _BEYOND_TEMPERATURE]).all(axis=0)
        if helped.any():
            grass_mm, tall_mm = _penman_monteith(days, daily, station, range_c, top_mj)
            computed = np.where(helped, grass_mm, computed)
            ratio = np.where(helped, tall_mm / np.maximum(grass_mm, 0.01), np.nan).clip(1.05, 1.6)
    return _either(daily["et0"], daily["etr"] / _either(ratio, USUAL_TALL_RATIO), computed.clip(max=MAX_ET0_MM))


def _penman_monteith(
    days: list[date], daily: dict[str, Array], station: Station, range_c: Array, top_mj: Array
) -> tuple[Array, Array]:
    import refet
    from refet.calcs import sat_vapor_pressure as saturated_kpa

    tmax_c = _either(daily["tmax"], daily["tmean"] + range_c / 2)
    tmin_c = _either(daily["tmin"], daily["tmean"] - range_c / 2)
    vapour_kpa = _either(
        daily["vapour"],
        saturated_kpa(daily["dew_point"].clip(-70, 40)),
        (saturated_kpa(tmin_c) * daily["rhmax"] + saturated_kpa(tmax_c) * daily["rhmin"]) / 200,
        saturated_kpa(daily["tmean"]) * daily["humidity"] / 100,
        saturated_kpa(tmin_c),
    )
    solar_mj = np.where((daily["solar"] >= 0) & (daily["solar"] <= top_mj), daily["solar"], np.nan)
    with np.errstate(all="ignore"):
        equation = refet.Daily(
            tmin=tmin_c,
            tmax=tmax_c,
            ea=vapour_kpa,
            rs=_either(solar_mj, np.minimum(0.16 * np.sqrt(range_c), 0.75) * top_mj),
            uz=_either(daily["wind"], _USUAL_WIND_M_PER_S),
            zw=np.where(np.isnan(daily["wind"]), 2.0, station.wind_height_m),
            elev=station.elevation_m,
            lat=station.latitude_deg,
            doy=np.array([day.timetuple().tm_yday for day in days]),
        )
        return equation.eto(), equation.etr()


def _top_radiation_mj(days: list[date], latitude_deg: float) -> Array:
    return np.array([top_radiation_mj(latitude_deg, day.timetuple().tm_yday) for day in days])


def _either(first: Array, *others: Array | float) -> Array:
    """Each day's first value that is not NaN."""
    for other in others:
        first = np.where(np.isnan(first), other, first)
    return first
