"""What a weather file says about its station, in its title lines or in columns of its own."""

import re
from itertools import pairwise
from typing import NamedTuple

from edge_agent.tables.numbers import read_numbers
from edge_agent.tables.table import Table

_NUMBER = r"(?<![\w.-])(-?\d+(?:[.,]\d+)?)"


class Site(NamedTuple):
    latitude_deg: float | None
    elevation_m: float | None
    wind_height_m: float | None
    utc_offset_s: float | None
    tall_reference: bool
    standard_time: bool  # the clock ignores daylight saving
    is_logger: bool  # Campbell's TOA5, which stamps even a daily row at its end


def read_site(table: Table) -> Site:
    titles = [[cell for cell in row if cell] for row in table.header.titles]
    # A row of names may stand over a row of values.
    pairs = [zip(*rows, strict=True) for rows in pairwise(titles) if len(rows[0]) == len(rows[1]) > 2]
    lines = [*(f"{name} {value}" for pair in pairs for name, value in pair), *map(" ".join, titles)]
    text = "\n".join(lines).lower().replace("_", " ")
    headings = " ".join(table.columns[role].heading.words for role in ("date", "time", "hour") if role in table)
    latitude_deg = _first(text, rf"\blat(?:itude)?\b[ :=]*{_NUMBER}", rf"^{_NUMBER} [a-z ]*latitude")
    if latitude_deg and re.search(rf"\blat(?:itude)?\b[ :=]*{_NUMBER} ?°? ?s(outh)?\b", text):
        latitude_deg = -abs(latitude_deg)
    elevation = r"\b(?:elev|elevation|altitude)\b"
    elevation_ft = _first(text, rf"{elevation}.*?{_NUMBER} ?(?:ft|feet)\b")
    elevation_m = _first(
        text,
        rf"{elevation}.*?{_NUMBER} ?(?:m|meters|metres)\b",
        rf"{elevation}[ :=]*{_NUMBER}",
        rf"^{_NUMBER} .*{elevation}",
    )
    if "elevation" in table and table.columns["elevation"].heading.unit == "ft":
        elevation_ft = _constant(table, "elevation")
    wind_heading = table.columns["wind"].heading.words if "wind" in table else ""
    wind_height_m = _first(wind_heading, r"(\d+) ?m\b") or _first(text, rf"^{_NUMBER} wind[a-z ]* height")
    # AgriMet, which calls the day's highest temperature MX, means alfalfa's by plain ET.
    words = {role: column.heading.words.split()[-1:] for role, column in table.columns.items()}
    is_agrimet_et = words.get("tmax") == ["mx"] and words.get("et0") == ["et"]
    says_tall = re.search(r"^t reference crop|reference( crop| surface| et)? ?[:=] ?(t|tall|alfalfa)\b", text, re.M)
    return Site(
        _within(_constant(table, "latitude") or latitude_deg, -90, 90),
        _within(elevation_ft * 0.3048 if elevation_ft else elevation_m or _constant(table, "elevation"), -450, 5000),
        _within(wind_height_m, 0.5, 100),
        _within(_first(text, rf"utc offset seconds {_NUMBER}"), -50_400, 50_400),
        tall_reference=is_agrimet_et or bool(says_tall),
        standard_time=bool(re.search(r"\b(lst|standard time|[pmce]st)\b", f"{headings} {text}")),
        is_logger=text.startswith("toa5") or "\ntoa5" in text,
    )


def _first(text: str, *patterns: str) -> float | None:
    matches = (re.search(pattern, text, re.M) for pattern in patterns)
    return next((float(match[1].replace(",", ".")) for match in matches if match), None)


def _constant(table: Table, role: str) -> float | None:
    values = read_numbers(table, role, quietly=True).tolist() if role in table else []
    return next((value for value in values if value == value), None)


def _within(value: float | None, low: float, high: float) -> float | None:
    return value if value is not None and low <= value <= high else None
