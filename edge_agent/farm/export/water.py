"""The season's water as rows, and as a report in plain text."""

from datetime import date, datetime

from tabulate import tabulate  # type: ignore[import-untyped]

from edge_agent.errors import InputError
from edge_agent.farm.archive.database import Archive
from edge_agent.farm.units import Row, in_units
from edge_agent.farm.water import SeasonWater, Totals, allocation_sentence, season_water

TABLES = ("pass", "month", "sector", "day")
_UNIT_NAMES = {"_mm": "\nmm", "_m3": "\nm³", "_in": "\ninches", "_acre_feet": "\nacre-feet", "_deg": "\ndegrees"}


def required_season(archive: Archive, pivot: str, first: date | None, last: date | None) -> SeasonWater:
    if any(day and not 1971 <= day.year < 2200 for day in (first, last)):
        raise InputError("the dates should be between 1971 and 2199")
    if season := season_water(archive, pivot, first, last):
        return season
    when = "for those days. Give other dates" if first or last else "yet"
    raise InputError(f"{archive.path}: pivot {pivot!r} has no record of water {when}.")


def water_rows(season: SeasonWater, by: str, units: str) -> list[Row]:
    rows: list[Row]
    if by == "pass":
        rows = [
            {
                "pass": each.number,
                "start": datetime.fromtimestamp(each.start_s, season.zone).isoformat(timespec="minutes"),
                "end": datetime.fromtimestamp(each.end_s, season.zone).isoformat(timespec="minutes"),
                "swept_deg": round(each.swept_deg),
                "depth_mm": each.depth_mm and round(each.depth_mm, 1),
                "irrigation_m3": round(each.irrigation_m3) if season.area_m2 else None,
            }
            for each in season.passes
        ]
    elif by == "sector":
        rows = [
            {"sector": number, "start_deg": round(from_deg, 2), "end_deg": round(to_deg, 2)} | _amounts(season, totals)
            for number, (from_deg, to_deg, totals) in enumerate(season.sectors, 1)
        ]
    else:
        periods, layout = (season.months, "%Y-%m") if by == "month" else (season.days, "%Y-%m-%d")
        rows = [{by: f"{day:{layout}}"} | _amounts(season, totals) for day, totals in periods.items()]
    return [in_units(row, units) for row in rows]


def water_report(pivot: str, season: SeasonWater, tables: tuple[str, ...], units: str) -> str:
    until = datetime.fromtimestamp(season.until_s, season.zone)
    parts = [
        f"Water on {pivot}, from {season.first} to {until:%Y-%m-%d %H:%M %Z}",
        _table([in_units(_amounts(season, season.total), units)]),
        allocation_sentence(season, units),
    ]
    for by in tables:
        rows = water_rows(season, by, units)
        parts.append(f"By {by}\n{_table(rows) if rows else 'There has been none.'}")
    parts.append("Irrigation is the depth that was set. Use, drainage and runoff are the model's estimates.")
    return "\n\n".join(filter(None, parts)) + "\n"


def _amounts(season: SeasonWater, totals: Totals) -> Row:
    row: Row = {key: round(value, 1) + 0.0 for key, value in totals._asdict().items()}
    return row | {"irrigation_m3": round(totals.irrigation_m3) if season.area_m2 else None}


def _table(rows: list[Row]) -> str:
    headings = []
    for key in rows[0]:
        ending = next((ending for ending in _UNIT_NAMES if key.endswith(ending)), "")
        headings.append(key.removesuffix(ending) + _UNIT_NAMES.get(ending, ""))
    cells = [[it[:16].replace("T", " ") if isinstance(it, str) else it for it in row.values()] for row in rows]
    return str(tabulate(cells, headings, floatfmt=".2f" if any(key.endswith("_in") for key in rows[0]) else ".1f"))
