"""Columns that several kinds of table share: position, depth and water content."""

import re

import numpy as np

from edge_agent.config.files import UnitSystem
from edge_agent.config.machine import Pivot
from edge_agent.tables.header import Role
from edge_agent.tables.numbers import bare, check_range, read_length_mm, read_numbers
from edge_agent.tables.table import Column, Table
from edge_agent.tables.units import MM_PER
from estimator.soil import Array

POSITION_ROLES = (
    Role("lat", (r"lat|latitude|latitud|breite|breitengrad", r"^y$")),
    Role("lon", (r"lon|long|lng|longitude|longitud|lange|langengrad", r"^x$")),
)
VWC_ROLE = Role(
    "vwc",
    (r"vwc|vmc|volumetric", r"swc|theta|water content|moisture|bodenfeuchte|sm"),
    avoid="gravimetric|temp|temperature|raw|mass",
    units=("%", "fraction"),
)
DEPTH_ROLES = (
    Role("top", ("top|upper|from",), units=MM_PER),
    Role("bottom", ("bottom|bot|lower|to",), units=MM_PER),
    Role("depth", ("depth|tiefe",), "top|upper|from|bottom|bot|lower|to", MM_PER),
)
MAX_VWC = 0.9
SENSOR_REACH_CM = 2.5

_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(rf"""(?i)([-+nsew]?) ?{_PART}(?:[°º ]+(?:{_PART}['′’ ]*(?:{_PART}["″”' ]*)?)?)? ?([nsew]?)""")


def read_position(table: Table) -> tuple[Array, Array]:
    """Latitude and longitude in degrees, from decimal degrees or from 49°43'22.8"N."""
    lat_deg, lon_deg = (_read_degrees(table, role) for role in ("lat", "lon"))
    fix = "Give latitude and longitude in degrees, in that order, and not as UTM."
    check_range(table, "lat", lat_deg, -90, 90, "degrees", fix)
    check_range(table, "lon", lon_deg, -180, 360, "degrees", fix)
    return lat_deg, np.where(lon_deg > 180, lon_deg - 360, lon_deg)


def check_near(table: Table, pivot: Pivot, lat_deg: Array, lon_deg: Array, margin_m: float) -> None:
    """One file may serve several fields. With no row in this one, a sign or a column is wrong."""
    plane = pivot.plane
    known = np.flatnonzero(~np.isnan(lat_deg + lon_deg))
    if known.size and not any(plane.polar(lat_deg[row], lon_deg[row])[0] <= pivot.radius_m + margin_m for row in known):
        raise table.fault(
            int(known[0]),
            f"{lat_deg[known[0]]:g}, {lon_deg[known[0]]:g} is outside the field round {pivot.latitude:g}, "
            f"{pivot.longitude:g}, as is every other row. Check the signs, and pivot.latitude and pivot.longitude.",
        )


def read_depths_cm(table: Table, system: UnitSystem | None) -> tuple[Array, Array]:
    """Top and bottom. One column may hold both, as in 0-20, or the depth of a buried sensor."""
    is_span = "bottom" in table or table.split("depth", r"(?<=\d)\s*(?:-|–|to)\s*(?=\d)", "top", "bottom")
    roles = ("top" if "top" in table else "depth" if "depth" in table else "bottom", "bottom" if is_span else "top")
    top, bottom = (table.columns[role] for role in roles)
    for role in roles:  # a unit in either column's heading or cells is that of both
        read_numbers(table, role)
    unit = bottom.heading.unit or top.heading.unit
    for column in (top, bottom):
        column.heading = column.heading._replace(unit=column.heading.unit or unit)
    top_cm, bottom_cm = (read_length_mm(table, role, system, "cm") / 10 for role in roles)
    least_cm = 2.5 if not (unit or system) else 1 if is_span else 0  # any less, and it is probably in metres
    check_range(table, roles[1], bottom_cm, least_cm, 500, "cm", "Put the right unit in the heading, as in depth_m.")
    return (top_cm, bottom_cm) if is_span else (np.maximum(top_cm - SENSOR_REACH_CM, 0), top_cm + SENSOR_REACH_CM)


def read_vwc(table: Table) -> Array:
    """In m³/m³. With no unit stated, a column that is mostly above 1 is in percent, since no soil holds so much."""
    values = read_numbers(table, "vwc")
    unit = table.columns["vwc"].heading.unit
    if unit == "%" and 0 < np.nanmax(values, initial=0) <= 1:
        raise table.fault(None, "the water contents are in percent, yet none is above 1. Correct the heading's unit.")
    in_percent = unit == "%" or (unit is None and np.sum(values > 1) > np.sum(values <= 1))
    return (values / 100).round(8) if in_percent else values


def _read_degrees(table: Table, role: str) -> Array:
    column = table.columns[role]
    if re.search(rb"[NSEWnsw]|\xc2[\xb0\xba]|\d \d", column.packed):
        table.columns[role] = Column(column.heading)
        for cell in column:
            table.columns[role].append(_decimal_degrees(cell))
    degrees = read_numbers(table, role, codes=(-999, -9999))
    is_reversed = re.search(r"\b(w|west|s|south)$", column.heading.words)
    return -np.abs(degrees) if is_reversed else degrees


def _decimal_degrees(cell: str) -> str:
    if not (match := _ANGLE.fullmatch(bare(cell))):
        return cell
    degrees = sum(float(part.replace(",", ".")) / 60**at for at, part in enumerate(match.group(2, 3, 4)) if part)
    return repr(-degrees if set((match[1] + match[5]).lower()) & set("-sw") else degrees)
