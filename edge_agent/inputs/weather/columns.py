"""Which of a weather table's columns stand for rain and ET, what they hold, and what is lacking."""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge_agent.inputs.rows import MAX_RAIN_MM
from edge_agent.inputs.weather.counters import HOURLY, Series
from edge_agent.inputs.weather.quantities import AMOUNTS, SAY_MISSING, TEMPERATURES
from edge_agent.inputs.weather.reference_et import Station
from edge_agent.tables.numbers import check_range
from edge_agent.tables.table import Table, take_unit_column
from edge_agent.tables.units import MM_A_DAY_PER, MM_PER
from edge_agent.times import HOUR_S
from estimator.soil import Array

NAME_COLUMNS = "Name the columns under [weather.columns], or head them date, et0_mm, rain_mm and tmean_c."


class Clock(NamedTuple):
    """The rows' times as the file has them, their usual step, and the pivot's midnight on that clock."""

    wall_s: Array
    step_s: float
    midnight_s: float = 0


def settle_columns(table: Table) -> None:
    """Rain or ET or a temperature in a unit that cannot be converted is refused, and never passed over."""
    total = table.columns.pop("rain total", None)
    plain = table.columns.get("rain")
    if total and (not plain or (total.has_digits and (not plain.has_digits or plain.heading.unit in ("mm/h", "in/h")))):
        table.columns["rain"] = total
    for roles in (("rain", "rain total"), ("et0", "etr"), TEMPERATURES):
        for role in () if table.columns.keys() & {*roles} else roles:
            for heading, reason in table.misfits(role):
                if reason.startswith("is in") and heading.unit != "%" and len(heading.words) > 2:
                    fix = "Convert it, or name the column with its unit under [weather.columns]."
                    raise table.fault(None, f"{heading.text} {reason}, so it cannot be read. {fix}")
    if not table.columns.keys() & {*AMOUNTS, *TEMPERATURES}:
        if "element" in table:
            text = table.columns["element"].heading.text
            raise table.fault(None, f"{text} gives each quantity its own row. Export a column for each.")
        table.require("rain", "et0", "tmean")
    take_unit_column(table, [table.columns[role] for role in AMOUNTS if role in table], MM_PER)


def check_plain_et(table: Table, values: dict[str, Array]) -> None:
    """A heading such as `ET` or `PET` names no crop. A station with no radiation sensor fills it with zeros."""
    heading = table.columns["et0"].heading
    if re.search(r"et ?[0o]|asce ?0|grass|short|fao|ref", heading.words) or "etr" in values:
        return
    if np.nanmax(values["et0"]) > 0:
        table.doubts.append(f"{heading.text} is taken for grass. If it is alfalfa's, set weather.columns.etr.")
    else:
        del values["et0"]


def take_differences(
    table: Table, values: dict[str, Array], rows: NDArray[np.intp], clock: Clock, rain_is_total: bool | None
) -> None:
    """Where rain or ET is a running total. `rows` are in time order."""
    for role in (role for role in AMOUNTS if role in values):
        heading, known = table.columns[role].heading, rows[~np.isnan(values[role][rows])]
        if not known.size or (role == "rain" and rain_is_total is False) or heading.unit in MM_A_DAY_PER:
            continue
        series = Series(heading.words, clock.wall_s[known], values[role][known], clock.step_s, clock.midnight_s)
        if (amounts_mm := series.amounts_mm(rain_is_total if role == "rain" else False)) is not None:
            amounts_mm = np.append(amounts_mm[1:], np.nan) if series.says("start of day") else amounts_mm
            values[role][known] = amounts_mm.round(6)
            undo = " If each row holds its own amount, set weather.rain_is_total = false." if role == "rain" else ""
            table.doubts.append(f"{heading.text} is a running total, so its differences are taken.{undo}")
        elif clock.step_s > 1.1 * HOUR_S and series.says(HOURLY):
            raise table.fault(None, f"{heading.text} covers an hour, but the rows are further apart. Export the day's.")
    if "rain" in values:
        check_range(table, "rain", values["rain"], 0, MAX_RAIN_MM, "mm", SAY_MISSING)


def report_gaps(table: Table, values: dict[str, Array], station: Station | None) -> None:
    if "rain" not in table:
        misfits = "".join(f" {heading.text!r} {reason}." for heading, reason in table.misfits("rain"))
        table.doubts.append(f"there is no rain column that is known, so rain is absent.{misfits} {NAME_COLUMNS}")
    elif "rain" in values and (is_absent := np.isnan(values["rain"])).any():
        table.notes.append(
            f"rows with no value for rain: {is_absent.sum()}, from line {table.lines[is_absent.argmax()]}"
        )
    if "et0" in values or not values:
        return
    if "etr" in values:
        table.notes.append("alfalfa's reference ET is converted to grass")
    elif not values.keys() & set(TEMPERATURES):
        table.doubts.append("there is neither ET0 nor temperature, so ET0 is absent.")
    elif station:
        table.notes.append(f"there is no ET0, so it is computed for latitude {station.latitude_deg:g}")
    else:
        table.doubts.append("there is no ET0. To compute it, give --latitude or --config.")
