"""Reads a weather file of any layout as local days of ET0, rain and mean temperature."""

import logging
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
from edge_agent.inputs.weather.days import Days, gather_days, weather_row
from edge_agent.inputs.weather.quantities import AMOUNTS, TEMPERATURES, read_quantities
from edge_agent.inputs.weather.reference_et import Station, grass_et_mm, solar_mj_per_unit
from edge_agent.inputs.weather.roles import WEATHER_ROLES
from edge_agent.inputs.weather.site import Site, read_site
from edge_agent.tables.dates import EPOCH
from edge_agent.tables.table import Table, read_table
from edge_agent.tables.timestamps import Timestamps, instants_s, offsets_s, read_timestamps
from edge_agent.tables.units import MJ_A_DAY_PER
from edge_agent.times import DAY_S, HOUR_S
from estimator.soil import Array

log = logging.getLogger(__name__)

USUAL_ELEVATION_M = 500.0
_NAME_COLUMNS = "Name the columns under [weather.columns], or head them date, et0_mm, rain_mm and tmean_c."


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


def read_weather(path: Path, options: WeatherOptions) -> list[WeatherRow]:
    settings = options.settings
    table = read_table(path, WEATHER_ROLES, _NAME_COLUMNS, settings.columns.model_dump(exclude_none=True))
    if not any(role in table for role in (*AMOUNTS, *TEMPERATURES)):
        table.require("rain", "et0", "tmean", fix=_NAME_COLUMNS)
    site = read_site(table)
    if site.tall_reference and "et0" in table and not settings.columns.et0 and "etr" not in table:
        table.columns["etr"] = table.columns.pop("et0")
    station_zone = ZoneInfo(settings.timezone) if settings.timezone else options.zone
    stamps = read_timestamps(table, options.date_order, station_zone, daily_series=True)
    step_s = _step_s(table, stamps)
    values = read_quantities(table, settings.units, settings.missing, step_s)
    if len(table) and not values.keys() & {*AMOUNTS, *TEMPERATURES}:
        raise table.fault(0, "neither this row nor any other has rain, ET or a temperature. Export it again.")
    for role in AMOUNTS:
        _check_is_no_total(table, role, values.get(role, np.empty(0)), step_s)
    if "et0" in values and not settings.columns.et0:
        _check_plain_et(table, values)
    days, is_forecast = _read_days(table, stamps, step_s, values, site, options)
    daily = defaultdict(lambda: np.full(len(days.dates), np.nan), days.values)
    daily["tmean"] = np.where(np.isnan(daily["tmean"]), (daily["tmax"] + daily["tmin"]) / 2, daily["tmean"])
    station = _station(site, options)
    if station and not np.isnan(daily["solar"]).all():
        daily["solar"] *= solar_mj_per_unit(
            daily["solar"], days.dates, station.latitude_deg, _solar_units(table, step_s)
        )
    et0_mm = grass_et_mm(days.dates, daily, station)
    _report_gaps(table, values, station)
    rows = []
    for day in zip(days.dates, et0_mm, daily["rain"], daily["tmean"], days.showers, is_forecast, strict=True):
        try:
            rows.append(weather_row(*day))
        except ValidationError as error:
            row = int(np.argmax(stamps.wall_s // DAY_S == (day[0] - EPOCH).days))
            raise table.fault(row, f"on {day[0]}, {explain(error)}. Check the day's rows, and weather.units.") from None
    return [row for row in rows if step_s == DAY_S or (row.et0_mm, row.rain_mm, row.tmean_c) != (None, None, None)]


def _step_s(table: Table, stamps: Timestamps) -> float:
    table.reject(np.isnan(stamps.wall_s), "the date is missing. Fill it in, or remove the row.")
    steps_s = np.diff(np.unique(stamps.wall_s))
    step_s = float(np.median(steps_s)) if steps_s.size else DAY_S
    return DAY_S if step_s > 12 * HOUR_S else step_s


def _check_is_no_total(table: Table, role: str, amounts_mm: Array, step_s: float) -> None:
    amounts_mm = amounts_mm[amounts_mm > 0]
    if not amounts_mm.size:
        return
    heading, rises = table.columns[role].heading, np.diff(amounts_mm)
    only_rises = len(rises) >= 9 and (rises >= 0).all() and 3 <= np.count_nonzero(rises) < len(rises) / 2
    if (role == "rain" and only_rises) or (step_s < DAY_S and re.search("daily|today", heading.words)):
        raise table.fault(
            None,
            f"{heading.text} is a running total. Export the amount in each row's own interval, and if need be name "
            f"that column in weather.columns.{role}.",
        )


def _check_plain_et(table: Table, values: dict[str, Array]) -> None:
    """A heading such as `ET` or `PET` names no crop. A station with no radiation sensor fills it with zeros."""
    heading = table.columns["et0"].heading
    if re.search(r"et ?[0o]|asce ?0|grass|short|fao|ref", heading.words) or "etr" in values:
        return
    if np.nanmax(values["et0"]) > 0:
        log.warning("%s: %s is taken for grass. If it is alfalfa's, set weather.columns.etr.", table.path, heading.text)
    else:
        del values["et0"]


def _read_days(
    table: Table, stamps: Timestamps, step_s: float, values: dict[str, Array], site: Site, options: WeatherOptions
) -> tuple[Days, list[bool]]:
    if step_s < DAY_S:
        end_s = _instants_s(table, stamps, site, options) + (step_s if options.settings.stamps == "start" else 0)
        # On a clock of unknown zone, the hour that comes twice in autumn cannot be told from a fault.
        may_repeat = (stamps.wall_s % DAY_S <= 3 * HOUR_S) & (options.zone is None)
        rows = _distinct_rows(table, end_s, values, may_repeat)
        days = gather_days(end_s[rows], step_s, {role: values[role][rows] for role in values}, options.zone or UTC)
        return days, [False] * len(days.dates)
    day_numbers = (_local_wall_s(stamps, site, options.zone) - (site.is_logger & stamps.has_clock)) // DAY_S
    rows = _distinct_rows(table, day_numbers, {**values, "time": stamps.wall_s}, np.zeros(len(table), bool))
    statuses = list(table.columns["status"]) if "status" in table else [""] * len(table)
    is_forecast = [statuses[row].lower() in ("p", "f", "true", "yes", "1") for row in rows]
    dates = [EPOCH + timedelta(number) for number in day_numbers[rows]]
    return Days(dates, {role: values[role][rows] for role in values}, [()] * len(rows)), is_forecast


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
            log.warning("%s is split into days by its own clock. For the pivot's days, give --config.", table.path)
        return stamps.wall_s
    zone = options.zone
    if options.settings.timezone:
        zone = ZoneInfo(options.settings.timezone)
    elif site.utc_offset_s is not None:
        zone = timezone(timedelta(seconds=site.utc_offset_s))
    elif site.standard_time or _has_skipped_hour(stamps, zone):
        year = datetime.fromtimestamp(stamps.wall_s[-1], UTC).year
        zone = timezone(min(datetime(year, month, 1, tzinfo=zone).utcoffset() or timedelta() for month in (1, 7)))
    return instants_s(table, stamps, zone, strict=False)


def _has_skipped_hour(stamps: Timestamps, zone: tzinfo) -> bool:
    """A logger that has readings in the hour which clocks skip in spring keeps standard time all year."""
    offsets = (offsets_s(hour * HOUR_S, zone) for hour in np.unique(stamps.wall_s // HOUR_S))
    return any(early_s < late_s for early_s, late_s in offsets)


def _distinct_rows(
    table: Table, when: Array, values: dict[str, Array], may_repeat: NDArray[np.bool_]
) -> NDArray[np.intp]:
    """The rows in time order, without copies. Two rows for one time that disagree are refused."""
    rows = np.argsort(when, kind="stable")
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


def _report_gaps(table: Table, values: dict[str, Array], station: Station | None) -> None:
    if "rain" not in table:
        log.warning("%s has no rain column that is known, so rain is absent. %s", table.path, _NAME_COLUMNS)
    if "et0" in values or not values:
        return
    if "etr" in values:
        log.info("%s has alfalfa reference ET, which is converted to grass", table.path)
    elif not values.keys() & set(TEMPERATURES):
        log.warning("%s has neither ET0 nor temperature, so ET0 is absent", table.path)
    elif station:
        log.info("%s has no ET0, so it is computed for latitude %g", table.path, station.latitude_deg)
    else:
        log.warning("%s has no ET0. To compute it, give --latitude or --config.", table.path)
