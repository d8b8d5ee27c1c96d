"""Reads a weather file of any layout as local days of ET0, rain and mean temperature."""

import re
from collections import defaultdict
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from pathlib import Path
from typing import NamedTuple, Self
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray
from pydantic import ValidationError

from edge_agent.config import Config
from edge_agent.config.files import DateOrder
from edge_agent.config.weather import WeatherSettings
from edge_agent.inputs.rows import WeatherRow, explain
from edge_agent.inputs.weather.columns import (
    NAME_COLUMNS,
    Clock,
    check_plain_et,
    report_gaps,
    settle_columns,
    take_differences,
)
from edge_agent.inputs.weather.days import Days, gather_days, intervals_s, weather_row
from edge_agent.inputs.weather.quantities import AMOUNTS, TEMPERATURES, read_quantities
from edge_agent.inputs.weather.reference_et import Station, grass_et_mm, solar_mj_per_unit
from edge_agent.inputs.weather.roles import WEATHER_ROLES
from edge_agent.inputs.weather.site import Site, read_site
from edge_agent.tables.dates import EPOCH
from edge_agent.tables.header import Schema
from edge_agent.tables.table import Parsed, Table, read_table
from edge_agent.tables.timestamps import Timestamps, instants_s, logger_zone, read_timestamps
from edge_agent.tables.units import MJ_A_DAY_PER
from edge_agent.times import DAY_S, HOUR_S
from estimator.soil import Array

MAX_ROWS = 300_000  # two years at five minutes, or a season at one
USUAL_ELEVATION_M = 500.0


class WeatherOptions(NamedTuple):
    """What is known from outside the file. With no `zone`, days are those of the file's own clock."""

    settings: WeatherSettings = WeatherSettings()
    date_order: DateOrder | None = None
    latitude_deg: float | None = None
    zone: tzinfo | None = None

    @classmethod
    def of(cls, config: Config | None) -> Self:
        if config is None:
            return cls()
        settings = config.weather.model_copy(update={"units": config.weather.units or config.files.units})
        return cls(settings, config.files.date_order, config.pivot.latitude, config.pivot.zone)


def read_weather(path: Path, options: WeatherOptions) -> Parsed[WeatherRow]:
    settings = options.settings
    table = read_table(
        path, Schema(WEATHER_ROLES, NAME_COLUMNS, MAX_ROWS, settings.columns.model_dump(exclude_none=True))
    )
    settle_columns(table)
    site = read_site(table)
    if site.tall_reference and "et0" in table and not settings.columns.et0 and "etr" not in table:
        table.columns["etr"] = table.columns.pop("et0")
    station_zone = ZoneInfo(settings.timezone) if settings.timezone else options.zone
    stamps = read_timestamps(table, options.date_order, station_zone, daily_series=True)
    table.reject(np.isnan(stamps.wall_s), "the date is missing. Fill it in, or remove the row.")
    step_s = _step_s(stamps)
    interval_s = intervals_s(np.nan_to_num(stamps.wall_s)) if step_s < DAY_S else np.full(len(table), float(DAY_S))
    values = read_quantities(table, settings.units, settings.missing, step_s, interval_s)
    if len(table) and not values.keys() & {*AMOUNTS, *TEMPERATURES}:
        raise table.fault(0, "neither this row nor any other has rain, ET or a temperature. Export it again.")
    if "et0" in values and not settings.columns.et0:
        check_plain_et(table, values)
    days, is_forecast = _read_days(table, stamps, step_s, interval_s, values, site, options)
    daily = defaultdict(lambda: np.full(len(days.dates), np.nan), days.values)
    daily["tmean"] = np.where(np.isnan(daily["tmean"]), (daily["tmax"] + daily["tmin"]) / 2, daily["tmean"])
    station = _station(site, options)
    if station and not np.isnan(daily["solar"]).all():
        daily["solar"] *= solar_mj_per_unit(
            daily["solar"], days.dates, station.latitude_deg, _solar_units(table, step_s)
        )
    et0_mm = grass_et_mm(days.dates, daily, station)
    report_gaps(table, values, station)
    rows = []
    for day in zip(days.dates, et0_mm, daily["rain"], daily["tmean"], days.showers, is_forecast, strict=True):
        try:
            rows.append(weather_row(*day))
        except ValidationError as error:
            row = int(np.argmax(stamps.wall_s // DAY_S == (day[0] - EPOCH).days))
            why = f"on {day[0]}, {explain(error)}. Check the day's rows, and weather.units."
            table.skip_line(table.lines[row], why, rows=len(table) if len(days.dates) > 2 else 1)
    return table.parsed(
        [row for row in rows if step_s == DAY_S or (row.et0_mm, row.rain_mm, row.tmean_c) != (None, None, None)]
    )


def _step_s(stamps: Timestamps) -> float:
    steps_s = np.diff(np.unique(stamps.wall_s[~np.isnan(stamps.wall_s)]))
    step_s = float(np.median(steps_s)) if steps_s.size else DAY_S
    return DAY_S if step_s > 12 * HOUR_S else step_s


def _read_days(
    table: Table,
    stamps: Timestamps,
    step_s: float,
    interval_s: Array,
    values: dict[str, Array],
    site: Site,
    options: WeatherOptions,
) -> tuple[Days, list[bool]]:
    if step_s < DAY_S:
        end_s = _instants_s(table, stamps, site, options) + (interval_s if options.settings.stamps == "start" else 0)
        end_s[~stamps.has_clock & (interval_s == DAY_S)] += DAY_S  # whole days, before the logger was set to hours
        # On a clock of unknown zone, the hour that comes twice in autumn cannot be told from a fault.
        may_repeat = (stamps.wall_s % DAY_S <= 3 * HOUR_S) & (options.zone is None)
        rows = _distinct_rows(table, end_s, values, may_repeat)
        last = datetime.fromtimestamp(end_s[rows[-1]], options.zone or UTC).replace(tzinfo=UTC).timestamp()
        has_offset = options.zone and not np.isnan(stamps.offset_s[rows[-1]])  # as a home station's file in UTC is
        midnight_s = (stamps.wall_s[rows[-1]] - last) % DAY_S if has_offset else 0
        take_differences(table, values, rows, Clock(stamps.wall_s, step_s, midnight_s), options.settings.rain_is_total)
        if "solar" in values and table.columns["solar"].heading.unit not in (None, "W/m2"):
            values["solar"] *= step_s / interval_s
        days = gather_days(
            end_s[rows], interval_s[rows], {role: values[role][rows] for role in values}, options.zone or UTC
        )
        return days, [False] * len(days.dates)
    day_numbers = (_local_wall_s(stamps, site, options.zone) - (site.is_logger & stamps.has_clock)) // DAY_S
    rows = _distinct_rows(table, day_numbers, {**values, "time": stamps.wall_s}, np.zeros(len(table), bool))
    take_differences(table, values, rows, Clock(stamps.wall_s, step_s), options.settings.rain_is_total)
    is_forecast = np.zeros(len(table), bool)
    for role, says in (("forecast", "p|f|true|yes|1"), ("status", "forecast.*|predict.*")):
        if role in table:
            is_forecast |= [bool(re.fullmatch(says, cell.lower())) for cell in table.columns[role]] or False
    dates = [EPOCH + timedelta(number) for number in day_numbers[rows]]
    return Days(dates, {role: values[role][rows] for role in values}, [()] * len(rows)), is_forecast[rows].tolist()


def _local_wall_s(stamps: Timestamps, site: Site, zone: tzinfo | None) -> Array:
    """A day may be stamped with its local midnight in UTC, which east of Greenwich has the date before."""
    if site.utc_offset_s is not None:
        zone = timezone(timedelta(seconds=site.utc_offset_s))
    utc_s = stamps.wall_s - stamps.offset_s
    if zone is None or np.isnan(utc_s).any():
        return stamps.wall_s
    local_s = np.array([datetime.fromtimestamp(time_s, zone).replace(tzinfo=UTC).timestamp() for time_s in utc_s])
    return stamps.wall_s if (local_s % DAY_S).any() else local_s


def _instants_s(table: Table, stamps: Timestamps, site: Site, options: WeatherOptions) -> Array:
    if options.zone is None:
        if site.utc_offset_s is not None or not np.isnan(stamps.offset_s).all():
            table.doubts.append("the file is split into days by its own clock. For the pivot's days, give --config.")
        return stamps.wall_s.copy()
    zone = options.zone
    if options.settings.timezone:
        zone = ZoneInfo(options.settings.timezone)
    elif site.utc_offset_s is not None:
        zone = timezone(timedelta(seconds=site.utc_offset_s))
    else:
        zone = logger_zone(stamps, zone, site.standard_time)
    return instants_s(table, stamps, zone, strict=False)


def _distinct_rows(
    table: Table, when: Array, values: dict[str, Array], may_repeat: NDArray[np.bool_]
) -> NDArray[np.intp]:
    """The rows in time order, without copies. Two rows for one time that disagree are refused."""
    rows = np.argsort(when, kind="stable")[: np.sum(~np.isnan(when))]
    if "station" in table:  # one station may follow another, but two at once would double the rain
        numbers: dict[str, int] = {}
        station = np.fromiter((numbers.setdefault(name, len(numbers)) for name in table.columns["station"]), int)[rows]
        if np.count_nonzero(np.diff(station[station != numbers.pop("", -1)])) >= max(len(numbers), 1):
            text, names = table.columns["station"].heading.text, " and ".join(name[:40] for name in [*numbers][:2])
            raise table.fault(None, f"{text} names {names} at the same time. Keep one station to a file.")
    keep = np.ones(len(rows), bool)
    for at in np.flatnonzero(np.diff(when[rows]) == 0):
        pair = rows[at : at + 2]
        if all(np.array_equal(column[pair[0]], column[pair[1]], equal_nan=True) for column in values.values()):
            keep[at + 1] = False
        elif not may_repeat[pair[1]]:
            raise table.fault(
                int(pair[1]),
                f"line {table.lines[pair[0]]} has the same date with other values. Keep one of the two, and one "
                "station to a file. If they are different hours, name that column in weather.columns.time.",
            )
    return rows[keep]


def _station(site: Site, options: WeatherOptions) -> Station | None:
    latitude_deg = site.latitude_deg if options.latitude_deg is None else options.latitude_deg
    elevations_m = (options.settings.elevation_m, site.elevation_m, USUAL_ELEVATION_M)
    elevation_m = next(elevation_m for elevation_m in elevations_m if elevation_m is not None)
    wind_height_m = options.settings.wind_height_m or site.wind_height_m or 2.0
    return None if latitude_deg is None else Station(latitude_deg, elevation_m, wind_height_m)


def _solar_units(table: Table, step_s: float) -> list[float]:
    """What a day's mean of the rows may be worth in MJ/m². W/m² is a rate, and the other units are a row's amount."""
    stated = table.columns["solar"].heading.unit
    units = [stated] if stated in MJ_A_DAY_PER else list(MJ_A_DAY_PER) if step_s == DAY_S else ["W/m2", "MJ/m2"]
    return [MJ_A_DAY_PER[unit] * (1 if unit == "W/m2" else DAY_S / step_s) for unit in units]
