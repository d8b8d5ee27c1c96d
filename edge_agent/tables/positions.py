"""Latitude and longitude, as columns of a table."""

import re

import numpy as np
from numpy.typing import NDArray

from edge_agent.config.machine import Pivot
from edge_agent.tables.numbers import bare, check_range, read_numbers
from edge_agent.tables.roles import Role
from edge_agent.tables.table import Column, Table
from estimator.soil import Array

_HEMISPHERE = "dir|direction|hem|hemisphere|ref"
_NOT_DEGREES = f"{_HEMISPHERE}|(?<!deg )(?<!degrees )(min|minutes|sec|seconds)|lat\\w* lon\\w*"
POSITION_ROLES = (
    *(
        Role(f"{axis} {part}", (rf"^{axis}\w* {part}\w*$",), minor=True)
        for axis in ("lat", "lon")
        for part in ("min", "sec")
    ),
    Role("position", (r"^(gps|coordinates|coords|position|lat\w* lon\w*)$",), minor=True),
    Role("lat", (r"lat|latitude|latitud|breite|breitengrad", r"^y$"), _NOT_DEGREES),
    Role("lon", (r"lon|long|lng|longitude|longitud|lange|langengrad", r"^x$"), _NOT_DEGREES),
    Role("lat hemisphere", (rf"^n ?s$|^lat\w* ({_HEMISPHERE})$",), minor=True),
    Role("lon hemisphere", (rf"^e ?w$|^lon\w* ({_HEMISPHERE})$",), minor=True),
)

_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(rf"""(?i)([-+nsew]?) ?{_PART}(?:[°ºd: ]+(?:{_PART}['′’: ]*(?:{_PART}["″”' ]*)?)?)? ?([nsew]?)""")


def split_position(table: Table) -> None:
    """As a phone's map gives it: `49.72, -112.80` in one cell."""
    if "position" in table and "lat" not in table:
        table.split(
            "position", r"(?<=[\dNS])\s*(?:[,;/]\s*(?=[-+EW]?\d+[.°])|[,;]?\s+(?=[-+EW]?\d+[.,°]\d+\S*$))", "lat", "lon"
        )


def read_position(table: Table) -> tuple[Array, Array]:
    """Latitude and longitude in degrees, from decimal degrees, from 49°43'22.8"N, or from a GPS's 4943.38N."""
    lat_deg, lon_deg = (_read_degrees(table, role) for role in ("lat", "lon"))
    fix = "Give latitude and longitude in degrees, in that order, and not as UTM."
    check_range(table, "lat", lat_deg, -90, 90, "degrees", fix)
    check_range(table, "lon", lon_deg, -180, 360, "degrees", fix)
    return lat_deg, np.where(lon_deg > 180, lon_deg - 360, lon_deg)


def check_near(table: Table, pivot: Pivot, lat_deg: Array, lon_deg: Array, margin_m: float) -> NDArray[np.bool_]:
    """Which rows lie outside the field. One file may serve several, but with no row in this one a sign is wrong."""
    radius_m = np.fromiter((radius_m for radius_m, _ in map(pivot.plane.polar, lat_deg, lon_deg)), float)
    is_far = radius_m > pivot.radius_m + margin_m
    if is_far.any() and (is_far | np.isnan(radius_m)).all():
        row = int(is_far.argmax())
        raise table.fault(
            row,
            f"{lat_deg[row]:g}, {lon_deg[row]:g} is outside the field round {pivot.latitude:g}, "
            f"{pivot.longitude:g}, as is every other row. Check the signs, and pivot.latitude and pivot.longitude.",
        )
    return is_far


def _read_degrees(table: Table, role: str) -> Array:
    column = table.columns[role]
    if re.search(rb"(?m)[NSEWnsw]|\xc2[\xb0\xba]|\d[ :]\d|^-?\d{4,5}[.,]", column.packed):
        table.columns[role] = Column(column.heading)
        for cell in column:
            table.columns[role].append(_decimal_degrees(cell))
    degrees = read_numbers(table, role, codes=(-999, -9999))
    for part, per_degree in (("min", 60), ("sec", 3600)):
        if f"{role} {part}" in table:
            degrees += np.copysign(read_numbers(table, f"{role} {part}") / per_degree, degrees)
    is_reversed = re.search(r"\b(w|west|s|south)$", column.heading.words)
    if f"{role} hemisphere" in table:
        return np.where(
            [cell[:1] in ("S", "W", "s", "w") for cell in table.columns[f"{role} hemisphere"]],
            -np.abs(degrees),
            degrees,
        )
    return -np.abs(degrees) if is_reversed else degrees


def _decimal_degrees(cell: str) -> str:
    if not (match := _ANGLE.fullmatch(bare(cell))):
        return cell
    parts = match.group(2, 3, 4)
    if joined := re.fullmatch(r"(\d{2,3})([0-5]\d[.,]\d+)", match[2]):
        parts = joined.groups() if not match[3] else parts
    degrees = sum(float(part.replace(",", ".")) / 60**at for at, part in enumerate(parts) if part)
    return repr(-degrees if set((match[1] + match[5]).lower()) & set("-sw") else degrees)
