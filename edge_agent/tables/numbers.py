"""A column's cells as numbers, with NaN for what is missing."""

import math
import re
import unicodedata
from collections.abc import Collection

import numpy as np

from edge_agent.config.files import UnitSystem
from edge_agent.tables.table import Table
from edge_agent.tables.units import MM_PER, unit_named
from estimator.soil import Array

_NINES = (999, 999.9, 999.99, 6999, 7999, 9999, 9999.9, 9999.99, 99999)
MISSING_CODES = (*_NINES, *(-code for code in _NINES), -99, -99.9, -99.99, *range(-998, -990))
_MISSING = re.compile(
    r"(?i)|[-–—.?*/x]+|#?n/?a|n\.[ad]\.|nd|[-+]?(nan|inf)|null|none|m|missing|no (data|record)|#.*[!?]"
)
_TRACE = re.compile(r"(?i)t|tr|trace|< ?0?[.,]\d+")
_NUMBER = re.compile(r"([-+]?(?:\d[\d.,' ]*|[.,]\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\*?")
_ACCOUNTANTS_NEGATIVE = re.compile(r"^\(([\d.,]+)\)$|^([\d.,]+)-$")
_THOUSANDS = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+") for mark in ",.' "}


def is_missing(cell: str) -> bool:
    return _MISSING.fullmatch(cell) is not None


def bare(cell: str) -> str:
    """Without what spreadsheets add to keep a cell as text, and with ASCII signs and spaces."""
    if not cell.isascii():
        cell = re.sub("[−–‐‑](?=.)", "-", unicodedata.normalize("NFKC", cell.replace("º", "°")))
    return " ".join(cell.strip("'=\" ").split())


def read_numbers(table: Table, role: str, codes: Collection[float] = MISSING_CODES) -> Array:
    """A unit written in the cells, as in `12 mm`, becomes the heading's."""
    column = table.columns[role]
    values = np.empty(len(table))
    has_points = b"." in column.packed
    for row, cell in enumerate(column):
        try:
            value = float(cell) if "_" not in cell else math.nan
        except ValueError:
            value = math.nan
        values[row] = value if math.isfinite(value) else _spelt_out(table, role, row, bare(cell), has_points)
    values[np.isin(values, list(codes))] = np.nan
    return values


def _spelt_out(table: Table, role: str, row: int, cell: str, has_points: bool) -> float:
    column = table.columns[role]
    if is_missing(cell):
        return math.nan
    if role == "rain" and _TRACE.fullmatch(cell):
        return 0.0
    if match := _NUMBER.fullmatch(_ACCOUNTANTS_NEGATIVE.sub(r"-\1\2", cell)):
        digits, suffix = match[1].strip(), match[2]
        unit = unit_named(suffix) if suffix else column.heading.unit
        if (unit or not suffix) and column.heading.unit in (None, unit):
            column.heading = column.heading._replace(unit=unit)
            try:
                if math.isfinite(value := float(_with_decimal_point(digits, has_points))):
                    return value
            except ValueError:
                pass
    expected = f"a number in {column.heading.unit}" if column.heading.unit else "a number"
    raise table.fault(row, f"{column.heading.text} is {cell[:40]!r}, not {expected}. Correct the cell or empty it.")


def _with_decimal_point(digits: str, has_points: bool) -> str:
    """A lone comma is the decimal mark, unless it groups thousands in a column that has decimal points."""
    if has_points and _THOUSANDS[","].fullmatch(digits):
        return digits.replace(",", "")
    whole, mark, fraction = digits.rpartition(max(",.", key=digits.rfind))
    if not mark:
        whole, fraction = fraction, ""
    if any(pattern.fullmatch(whole) for group, pattern in _THOUSANDS.items() if group != mark):
        whole = re.sub("[,.' ]", "", whole)
    return f"{whole}.{fraction}" if mark else whole


def read_length_mm(table: Table, role: str, system: UnitSystem | None, metric_unit: str = "mm") -> Array:
    values = read_numbers(table, role)
    unit = table.columns[role].heading.unit or ("in" if system == "us" else metric_unit)
    if unit not in MM_PER:
        raise table.fault(None, f"{table.columns[role].heading.text} is in {unit}. Give it in mm, cm or inches.")
    return (values * MM_PER[unit]).round(6)


def check_range(table: Table, role: str, values: Array, low: float, high: float, unit: str, fix: str = "") -> None:
    text, fix = table.columns[role].heading.text, fix or "Correct the cell, or the unit in the heading."
    why = f"{unit}, outside {low:g} to {high:g}. {fix}"
    table.reject((values < low) | (values > high), lambda row: f"{text} comes to {values[row]:g} {why}")


def check_filled(table: Table, role: str, values: Array, among: Array | None = None) -> None:
    """Refuses an empty cell, in the rows where `among` has a value if it is given."""
    is_empty = np.isnan(values) & (among is None or ~np.isnan(among))
    table.reject(is_empty, f"{table.columns[role].heading.text} is missing. Fill it in, or remove the row.")
