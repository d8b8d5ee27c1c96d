"""A weather table's columns in mm, °C, kPa, % and m/s.

A column with no stated unit is metric, and is refused if that is implausible. The one exception is a file whose
temperature, ET and radiation each prove US units on their own. A bad value in rain, ET or temperature is reported by
its line. In a column that only helps to compute ET it is just left out.
"""

import re

import numpy as np

from edge_agent.config.files import UnitSystem
from edge_agent.inputs.rows import MAX_ET0_MM, MAX_RAIN_MM
from edge_agent.tables.numbers import MISSING_CODES, SAYS_BAD, check_range, read_numbers
from edge_agent.tables.table import Table
from edge_agent.tables.units import CELSIUS_PER, KPA_PER, M_PER_S_PER, MM_A_DAY_PER, MM_PER, ZERO_CELSIUS
from edge_agent.times import DAY_S
from estimator.soil import Array

AMOUNTS = ("rain", "et0", "etr")
TEMPERATURES = ("tmean", "tmax", "tmin")
HUMIDITIES = ("humidity", "rhmax", "rhmin")
_HELPERS = ("dew_point", "vapour", *HUMIDITIES, "solar", "wind", "daylight")
# Rain may be a year's running total here, and dew is ET below 0.
_RANGES_MM = {"rain": (0, 20 * MAX_RAIN_MM), "et0": (-2, MAX_ET0_MM), "etr": (-2, 1.4 * MAX_ET0_MM)}
_HOTTEST_C = 57
_WINDY_M_PER_S = 6  # a wind with no unit that is usually above this may well be in km/h
_SAY_UNITS = 'Set weather.units to "us" or "metric" (--units), or put the unit in the heading.'
SAY_MISSING = "Correct the cell or the heading's unit, or list the value in weather.missing."


def read_quantities(
    table: Table, system: UnitSystem | None, codes: tuple[float, ...], step_s: float, interval_s: Array
) -> dict[str, Array]:
    """`interval_s` is each row's own, and `step_s` the usual one. Radiation is left in the file's unit."""
    codes = (*MISSING_CODES, *codes)
    values = {role: read_numbers(table, role, codes) for role in (*AMOUNTS, *TEMPERATURES) if role in table}
    values |= {role: read_numbers(table, role, codes, quietly=True) for role in _HELPERS if role in table}
    if "quality" in table:
        is_bad = np.array([bool(re.search(SAYS_BAD, cell)) for cell in table.columns["quality"]], bool)
        values = {role: np.where(is_bad, np.nan, column) for role, column in values.items()}
        if is_bad.any():
            table.doubts.append(
                f"rows marked as bad are left out: {is_bad.sum()}, from line {table.lines[is_bad.argmax()]}"
            )
    values = {role: column for role, column in values.items() if not np.isnan(column).all()}
    if values.keys() >= {"solar", "daylight"}:
        values["solar"] *= values.pop("daylight") / DAY_S
    stated = {role: table.columns[role].heading.unit for role in values}
    for role in values:
        heading = table.columns[role].heading
        if heading.meaning != heading.text and (stated[role] or "").startswith("0.1 ") and (values[role] % 1 > 0).any():
            why = f"{heading.text} has decimals, where the layout has whole tenths ({table.header.layout.name})"
            raise table.fault(None, f"{why}. Put its unit in the heading.")
    us = (system or _system_of(table, values, stated, step_s)) == "us"
    for role, column in values.items():
        unit_or = table.columns[role].unit_or
        if role in AMOUNTS:
            values[role] = _amount_mm(table, role, column, unit_or("in" if us else "mm"), interval_s)
        elif role in (*TEMPERATURES, "dew_point"):
            unit = unit_or(_sibling_unit(stated) or ("F" if us else "C"))
            values[role] = (column - ZERO_CELSIUS.get(unit, 0)) * CELSIUS_PER.get(unit, 1)
            if role in TEMPERATURES:
                check_range(table, role, values[role], -70, _HOTTEST_C, "°C", SAY_MISSING)
        elif role in HUMIDITIES:
            values[role] = _within(column * (100 if np.nanmax(column) <= 1.2 else 1), 1, 110).clip(max=100)
        elif role == "vapour":
            unit = unit_or("hPa" if np.nanmedian(column) > 4 else "kPa")
            values[role] = _within(column * KPA_PER.get(unit, np.nan), 0.01, 7)
        elif role == "wind":
            unit = unit_or("mph" if us else "m/s" if np.nanmedian(column) < _WINDY_M_PER_S else "unknown")
            if not (stated[role] or system or us):
                how = "taken as m/s" if unit == "m/s" else "not used"
                table.doubts.append(f"{table.columns[role].heading.text} has no unit, so it is {how}.")
            values[role] = _within(column * M_PER_S_PER.get(unit, np.nan), 0, 50)
    return values


def _system_of(table: Table, values: dict[str, Array], stated: dict[str, str | None], step_s: float) -> UnitSystem:
    unstated = [role for role in (*AMOUNTS, *TEMPERATURES) if role in values and not stated[role]]
    if _sibling_unit(stated):
        unstated = [role for role in unstated if role in AMOUNTS]
    if not unstated:
        return "metric"
    hottest = {"tmean": 45 if step_s >= DAY_S else _HOTTEST_C, "tmax": _HOTTEST_C, "tmin": 45}
    too_hot = [role for role in unstated if role in hottest and np.mean(values[role] > hottest[role]) > 0.02]
    too_dry = [role for role in unstated if role in ("et0", "etr") and _is_too_little_et(values, role, step_s)]
    in_langleys = "solar" in values and step_s >= DAY_S and 450 < np.nanmax(values["solar"]) < 900
    if too_hot and too_dry and in_langleys:
        table.doubts.append("the file states no units, but temperature, ET and radiation all prove °F and inches.")
        return "us"
    for role in too_hot + too_dry:
        row, unit = int(np.nanargmax(values[role])), "°C" if role in too_hot else "mm"
        text = table.columns[role].heading.text
        raise table.fault(
            row, f"{text} has no unit, and a peak of {values[role][row]:g} is implausible in {unit}. {_SAY_UNITS}"
        )
    if {"F", "in", "0.01 in", "in/day", "in/h"} & set(stated.values()):
        text = table.columns[unstated[0]].heading.text
        raise table.fault(None, f"{text} has no unit, while other columns are in US units. {_SAY_UNITS}")
    if unstated == ["rain"] and not values.keys() & {*TEMPERATURES, "et0", "etr"}:
        rain = values["rain"][values["rain"] > 0]
        if rain.size and rain.max() < 4 and (np.round(rain, 1) != rain).any():
            text = table.columns["rain"].heading.text
            raise table.fault(None, f"{text} has no unit, and its hundredths look like inches. {_SAY_UNITS}")
    return "metric"


def _is_too_little_et(values: dict[str, Array], role: str, step_s: float) -> bool:
    """Under 0.7 mm on every day is true only in the cold."""
    temperature = next((values[name] for name in TEMPERATURES if name in values), None)
    is_warm = temperature is None or np.nanmax(temperature) > 12
    per_day = np.nanmax(values[role]) if step_s >= DAY_S else np.nanmean(values[role]) * DAY_S / step_s
    return bool(is_warm and 0 < per_day < 0.7 and len(values[role]) * step_s >= DAY_S)


def _sibling_unit(stated: dict[str, str | None]) -> str | None:
    return next(filter(None, map(stated.get, TEMPERATURES)), None)


def _amount_mm(table: Table, role: str, column: Array, unit: str, interval_s: Array) -> Array:
    if unit not in MM_PER | MM_A_DAY_PER:
        raise table.fault(None, f"{table.columns[role].heading.text} is in {unit}. Give it in mm or inches.")
    mm = column * (MM_PER.get(unit) or MM_A_DAY_PER[unit] * interval_s / DAY_S)
    mm[(column == 99.99) & (unit == "in")] = np.nan  # NOAA's code for missing
    low, high = _RANGES_MM[role]
    check_range(table, role, mm, low, high, "mm", SAY_MISSING)
    return mm


def _within(column: Array, low: float, high: float) -> Array:
    return np.where((column >= low) & (column <= high), column, np.nan)
