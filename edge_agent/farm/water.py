"""The season's water, from a pivot's `water` messages: by day, month, pass and sector, and against its allocation.

Time that no such message covers is filled in from the summaries: the last few hours, and all that release 0.1.0
sent. Those have only the field's means, and of late inputs only rain corrects them.
"""

import datetime as dt
import math
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from edge_agent.config.irrigation import IrrigationSettings
from edge_agent.farm.archive.database import Archive, Message
from edge_agent.farm.archive.maps import FieldMap, zone_of
from edge_agent.farm.units import volume_text
from edge_agent.link.payloads.map import Map
from edge_agent.link.payloads.summary import Summary
from edge_agent.link.payloads.water import Curve, SectorAmounts, WaterDay
from edge_agent.link.protocol import seconds
from edge_agent.times import DAY_S, WINDOW_S
from edge_agent.window import WateredPass
from estimator.grid import Grid
from estimator.soil import Array

LEAST_PASS_MM = 0.05  # over the field; less is GPS noise after a stop
_RAIN = len(SectorAmounts.model_fields)  # its row in a day's amounts, after theirs
_SUMMARY_KEYS = (
    "water.irrigation_mm",
    "water.et_mm",
    "water.drainage_mm",
    "water.rain_mm",
    "pipe.bearing_deg",
    "pipe.run",
)


class Totals(NamedTuple):
    """Depths are means over the ground that the totals are for."""

    irrigation_mm: float
    irrigation_m3: float
    rain_mm: float
    use_mm: float
    drainage_mm: float
    runoff_mm: float


class Pass(NamedTuple):
    number: int
    start_s: float
    end_s: float
    swept_deg: float
    depth_mm: float | None  # on the ground that got water; None if the pipe only stood
    irrigation_m3: float


class SectorWater(NamedTuple):
    from_deg: float
    to_deg: float
    totals: Totals


class Allocation(NamedTuple):
    """`need_m3` is to the crops' end, with no more rain than is forecast."""

    total_m3: float
    left_m3: float
    need_m3: float
    runs_out: dt.date | None


@dataclass(frozen=True)
class SeasonWater:
    first: dt.date
    last: dt.date
    until_s: float
    zone: dt.tzinfo
    field: FieldMap | None  # without one the area is not known, and volumes are 0
    area_m2: float
    irrigated_m2: float
    total: Totals
    days: dict[dt.date, Totals]
    months: dict[dt.date, Totals]
    passes: list[Pass]
    sectors: list[SectorWater]
    allocation: Allocation | None
    curve: dict[str, Array]


class _Entry(NamedTuple):
    from_s: float
    until_s: float
    day: WaterDay


def season_water(
    archive: Archive, pivot: str, first: dt.date | None = None, last: dt.date | None = None
) -> SeasonWater | None:
    """By default for the water year of the latest data. None if the pivot has sent nothing from those days."""
    last_day, last_map = archive.latest(pivot, WaterDay), archive.latest(pivot, Map)
    latest: Message[Any] | None = last_day if last_day and last_day.body.field else last_map
    field = latest and FieldMap.read(*latest)
    newest = archive.latest(pivot, Summary) or latest
    if not newest:
        return None
    grid, zone = field.grid if field else Grid(0, 1, 1, ()), (latest and zone_of(latest.body)) or dt.UTC
    last = min(last or dt.date.max, _date(max(newest.time_s - 1, latest.time_s if latest else 0), zone))
    year_start = _year_start(latest and latest.body, last, field.plane.lat_deg if field else 0)
    from_s, until_s = (_midnight_s(day, zone) for day in (first or year_start, last + dt.timedelta(1)))
    # Where midnight falls inside a window, the day starts with that window.
    entries = _entries(archive.revisions(pivot, WaterDay, from_s - WINDOW_S + 1), until_s - WINDOW_S + 1)

    amounts_mm: dict[dt.date, Array] = defaultdict(lambda: np.zeros((_RAIN + 1, grid.sectors)))
    parts = []
    for entry in entries:
        amounts_mm[_date(entry.from_s + WINDOW_S - 1, zone)] += _amounts_mm(entry.day, grid.sectors)
        parts += [
            WateredPass(part.run, seconds(part.start), seconds(part.end), part.swept_deg, part.irrigation_mm)
            for part in entry.day.passes
        ]
    ledger_days = set(amounts_mm)
    ends_s = [entry.until_s for entry in entries]
    for end_s, window_mm, part in _uncovered_windows(archive, pivot, grid, entries, from_s, until_s):
        amounts_mm[_date(end_s - 1, zone)] += window_mm
        parts += [part] if part.irrigation_mm else []
        ends_s.append(end_s)
    if not amounts_mm:
        return None
    if other_days := set(amounts_mm) - ledger_days - {max(amounts_mm) if entries else None}:
        for day, rain_mm in _measured_rain_mm(archive, pivot, other_days, zone).items():
            amounts_mm[day][_RAIN] = rain_mm

    area_m2, days = float(grid.area_m2.sum()), sorted(amounts_mm)
    by_month: dict[dt.date, Array] = defaultdict(lambda: np.zeros((_RAIN + 1, grid.sectors)))
    for day in days:
        by_month[day.replace(day=1)] += amounts_mm[day]
    whole_mm = np.sum(list(by_month.values()), axis=0)
    total = _totals(whole_mm, area_m2)
    edges_deg = (grid.start_deg + np.arange(grid.sectors + 1) * grid.sector_width_deg).tolist()
    final = entries[-1].day if entries else None
    is_whole_year = (first or year_start) == year_start
    return SeasonWater(
        first=days[0],
        last=days[-1],
        until_s=max(ends_s),
        zone=zone,
        field=field,
        area_m2=area_m2,
        irrigated_m2=(final and final.irrigated_m2) or area_m2,
        total=total,
        days={day: _totals(amounts_mm[day], area_m2) for day in days},
        months={month: _totals(month_mm, area_m2) for month, month_mm in by_month.items()},
        passes=_passes(parts, grid, area_m2),
        sectors=[
            SectorWater(edges_deg[at] % 360, edges_deg[at + 1] % 360 or 360.0, _totals(one_mm, area_m2 / grid.sectors))
            for at, one_mm in enumerate(whole_mm.T[:, :, None])
        ],
        allocation=_allocation(final, total.irrigation_m3, days[-1]) if final and is_whole_year else None,
        curve=_curve(entries),
    )


def allocation_sentence(season: SeasonWater, units: str) -> str:
    if not (allocation := season.allocation):
        return ""
    total, left, need = (volume_text(abs(m3), units) for m3 in allocation[:3])
    if allocation.left_m3 <= 0:
        return f"The allocation of {total} is used up, and {left} more has been pumped."
    so_far = f"Of the allocation of {total}, {left} is left."
    if not allocation.need_m3:
        return f"{so_far} The crop should need no more."
    if not allocation.runs_out:
        return f"{so_far} That will last: even with no more rain, the crop needs about {need}."
    when = f"{allocation.runs_out.day} {allocation.runs_out:%B}"
    return f"{so_far} With no more rain the crop needs about {need}, so it will run out around {when}."


def _year_start(latest: object, day: dt.date, latitude_deg: float) -> dt.date:
    stated = None
    with suppress(ValueError):
        stated = dt.date.fromisoformat((isinstance(latest, WaterDay) and latest.year_start) or "")
    return IrrigationSettings(year_starts=stated).year_start(day, latitude_deg)


def _entries(days: list[WaterDay], until_s: float) -> list[_Entry]:
    """In order. Two may overlap after a change of board or of time zone, and then the higher `seq` holds."""
    entries: list[_Entry] = []
    for day in sorted(days, key=lambda day: -(day.seq or 0)):
        if day.time and day.until:
            entry = _Entry(seconds(day.time), seconds(day.until), day)
            is_a_day = 0 < entry.until_s - entry.from_s < 2 * DAY_S and entry.from_s < until_s
            if is_a_day and not any(it.from_s < entry.until_s and entry.from_s < it.until_s for it in entries):
                entries.append(entry)
    return sorted(entries, key=lambda entry: entry.from_s)


def _measured_rain_mm(archive: Archive, pivot: str, days: set[dt.date], zone: dt.tzinfo) -> dict[dt.date, float]:
    """Release 0.1.0 told of late rain only in its maps, each of which has the last week's weather."""
    last_of_day = {_date(time_s, zone): time_s for time_s in archive.times(pivot, Map, _midnight_s(min(days), zone))}
    times_s = [time_s for day, time_s in last_of_day.items() if (day - max(days)).days <= 8]
    rain_mm = {
        day.date: day.rain_mm
        for map_ in archive.at(pivot, Map, times_s).values()
        for day in map_.days
        if day.source == "measured"
    }
    return {day: mm for day in days if (mm := rain_mm.get(str(day))) is not None}


def _amounts_mm(day: WaterDay, sectors: int) -> Array:
    """A day from before the grid was changed is shared among today's sectors."""
    amounts_mm = np.zeros((_RAIN + 1, sectors))
    amounts_mm[_RAIN] = day.rain_mm or 0
    for row, (_, values) in enumerate(day.sectors or ()):
        if values:
            summed_mm = np.append(0, np.nan_to_num(np.array(values, dtype=float)).cumsum()) * sectors / len(values)
            amounts_mm[row] = np.diff(
                np.interp(np.linspace(0, len(values), sectors + 1), range(len(values) + 1), summed_mm)
            )
    return amounts_mm


def _uncovered_windows(
    archive: Archive, pivot: str, grid: Grid, entries: list[_Entry], from_s: float, until_s: float
) -> list[tuple[float, Array, WateredPass]]:
    """Each one's end, amounts and part of a pass. Its irrigation goes to the sector in which the pipe was."""
    edges_s = [edge_s for entry in entries for edge_s in entry[:2]]
    times_s = np.array(archive.times(pivot, Summary, from_s + 1))
    uncovered_s = times_s[(np.searchsorted(edges_s, times_s) % 2 == 0) & (times_s <= until_s)]
    if not uncovered_s.size:
        return []
    times_s, figures = archive.figures(pivot, _SUMMARY_KEYS, float(uncovered_s[0]) - WINDOW_S)
    *amounts, bearing_deg, run = (figures[key] for key in _SUMMARY_KEYS)
    swept_deg = np.abs((np.diff(bearing_deg, prepend=bearing_deg[:1]) + 180) % 360 - 180)
    middle_deg = grid.start_deg + grid.span_deg / 2
    along = ((np.nan_to_num(bearing_deg) - middle_deg + 180) % 360 - 180) / grid.span_deg + 0.5
    sector = np.clip(along * grid.sectors, 0, grid.sectors - 1)
    amounts = [
        each if key == "water.drainage_mm" else each.clip(0) for key, each in zip(_SUMMARY_KEYS, amounts, strict=False)
    ]
    rows = np.nan_to_num(np.array([times_s, *amounts, swept_deg, run, sector]).T[np.isin(times_s, uncovered_s)])
    windows = []
    for end_s, irrigation_mm, use_mm, drainage_mm, rain_mm, deg, number, at in rows.tolist():
        window_mm = np.repeat([[0.0], [use_mm], [drainage_mm], [0.0], [rain_mm]], grid.sectors, axis=1)
        window_mm[0, int(at)] = irrigation_mm * grid.sectors
        windows.append((end_s, window_mm, WateredPass(int(number), end_s - WINDOW_S, end_s, deg, irrigation_mm)))
    return windows


def _totals(amounts_mm: Array, area_m2: float) -> Totals:
    irrigation_mm, use_mm, drainage_mm, runoff_mm, rain_mm = amounts_mm.mean(axis=1).tolist()
    return Totals(irrigation_mm, irrigation_mm / 1000 * area_m2, rain_mm, use_mm, drainage_mm, runoff_mm)


def _passes(parts: list[WateredPass], grid: Grid, area_m2: float) -> list[Pass]:
    whole: list[WateredPass] = []
    for part in sorted(parts, key=lambda part: part.start_s):
        part.append_to(whole)
    counted = (each for each in whole if each.irrigation_mm >= LEAST_PASS_MM)
    return [
        Pass(number, start_s, end_s, deg, mm * grid.span_deg / deg if deg >= 1 else None, mm / 1000 * area_m2)
        for number, (_, start_s, end_s, deg, mm) in enumerate(counted, 1)
    ]


def _allocation(day: WaterDay, pumped_m3: float, today: dt.date) -> Allocation | None:
    if not day.outlook:
        return None
    left_m3 = day.outlook.allocation_m3 - pumped_m3
    needed_m3 = np.cumsum([0, *(week_m3 or 0 for week_m3 in day.outlook.need_m3[:53])])
    runs_out = None
    if needed_m3[-1] > left_m3:
        runs_out = today + dt.timedelta(math.ceil(7 * np.interp(left_m3, needed_m3, range(needed_m3.size))))
    return Allocation(day.outlook.allocation_m3, left_m3, float(needed_m3[-1]), runs_out)


def _curve(entries: list[_Entry]) -> dict[str, Array]:
    points = [
        (entry.from_s + after_s, *values)
        for entry in entries
        if entry.day.curve
        for after_s, *values in zip(*dict(entry.day.curve).values(), strict=False)
        if after_s is not None and after_s <= entry.until_s - entry.from_s
    ]
    names = ("time_s", *list(Curve.model_fields)[1:])
    return dict(zip(names, np.array(points, dtype=float).reshape(-1, len(names)).T, strict=True))


def _date(time_s: float, zone: dt.tzinfo) -> dt.date:
    return dt.datetime.fromtimestamp(time_s, zone).date()


def _midnight_s(day: dt.date, zone: dt.tzinfo) -> float:
    return dt.datetime.combine(day, dt.time(), zone).timestamp()
