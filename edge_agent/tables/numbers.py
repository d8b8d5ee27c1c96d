"""A column's cells as numbers, with NaN for what is missing."""

import math
import re
import unicodedata
from collections.abc import Collection
from contextlib import suppress

import numpy as np

from edge_agent.config.files import UnitSystem
from edge_agent.tables.table import Column, Table
from edge_agent.tables.units import MM_PER, unit_named
from estimator.soil import Array

_NINES = (999, 999.9, 999.99, 6999, 7999, 9999, 9999.9, 9999.99, 99999)
MISSING_CODES = (*_NINES, *(-code for code in _NINES), -99, -99.9, -99.99, *range(-998, -990))
SAYS_BAD = r"(?i)\b(bad|invalid|error|fail\w*|fault\w*|suspect|reject\w*)\b"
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


def read_numbers(
    table: Table, role: str | Column, codes: Collection[float] = MISSING_CODES, quietly: bool = False
) -> Array:
    """A unit written in the cells, as in `12 mm`, becomes the heading's. A cell that is no number skips its row."""
    column = table.columns[role] if isinstance(role, str) else role
    values = np.empty(len(table))
    has_points = b"." in column.packed
    for row, cell in enumerate(column):
        try:
            value = float(cell) if "_" not in cell else math.nan
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            cell = "0" if role == "rain" and _TRACE.fullmatch(bare(cell)) else bare(cell)
            value = _spelt_out(column, cell, has_points)
            if math.isnan(value) and not (quietly or is_missing(cell)):
                expected = f"a number in {column.heading.unit}" if column.heading.unit else "a number"
                table.skip(
                    row, f"{column.heading.text} is {cell[:40]!r}, not {expected}. Correct the cell or empty it."
                )
        values[row] = value
    values[np.isin(values, list(codes))] = np.nan
    return values


def _spelt_out(column: Column, cell: str, has_points: bool) -> float:
    if cell and (match := _NUMBER.fullmatch(_ACCOUNTANTS_NEGATIVE.sub(r"-\1\2", cell))):
        digits, suffix = match[1].strip(), match[2]
        unit = unit_named(suffix) if suffix else column.heading.unit
        if (unit or not suffix) and column.heading.unit in (None, unit):
            if unit != column.heading.unit:
                column.heading = column.heading._replace(unit=unit)
            with suppress(ValueError):
                if math.isfinite(value := float(_with_decimal_point(digits, has_points))):
                    return value
    return math.nan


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
    unit = table.columns[role].unit_or("in" if system == "us" else metric_unit)
    if unit not in MM_PER:
        raise table.fault(None, f"{table.columns[role].heading.text} is in {unit}. Give it in mm, cm or inches.")
    return (values * MM_PER[unit]).round(6)


def check_range(table: Table, role: str, values: Array, low: float, high: float, unit: str, fix: str = "") -> None:
    """Skips the rows outside it, and makes their values NaN."""
    text, fix = table.columns[role].heading.text, fix or "Correct the cell, or the unit in the heading."
    why = f"{unit}, outside {low:g} to {high:g}. {fix}"
    table.reject(is_outside := (values < low) | (values > high), lambda row: f"{text} comes to {values[row]:g} {why}")
    values[is_outside] = np.nan


def check_filled(table: Table, role: str, values: Array, among: Array | None = None) -> None:
    """Skips a row with an empty cell, in the rows where `among` has a value if it is given."""
    is_empty = np.isnan(values) & (among is None or ~np.isnan(among))
    table.reject(is_empty, f"{table.columns[role].heading.text} is missing. Fill it in, or remove the row.")
