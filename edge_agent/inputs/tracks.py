"""Reads a past season that is held as a table: time, position, and brightness temperature or water content."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from edge_agent.config import Config
from edge_agent.errors import InputError
from edge_agent.inputs.records import RADIOMETER_ROLE
from edge_agent.inputs.season import configured_line
from edge_agent.inputs.tables.header import Role, find_header
from edge_agent.inputs.tables.layouts import open_layouts
from edge_agent.inputs.tables.numbers import read_numbers
from edge_agent.inputs.tables.places import POSITION_ROLES, VWC_ROLE, check_near, read_position, read_vwc
from edge_agent.inputs.tables.stamps import TIME_ROLES, instants_s, read_stamps
from edge_agent.inputs.tables.table import Table, read_table
from estimator.soil import Array

_OVERHANG_M = 100.0
_BRIGHTNESS = Role(
    "brightness temperature",
    (r"t ?sys", r"brightness|t ?b|bt", r"tb ?[hv]|^(kelvin|temperature|temp|t)$"),
    units=("K",),
)
_ROLES = (*TIME_ROLES, *POSITION_ROLES, RADIOMETER_ROLE, VWC_ROLE, _BRIGHTNESS)


class TrackPoint(NamedTuple):
    time_s: float
    lat_deg: float
    lon_deg: float
    radiometer: str | None
    t_sys_k: float


def is_track_table(path: Path) -> bool:
    """As against a serial log. A table that is too large, or lacks a column, is still one: `read_track` says why."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        start = file.read(1 << 16)
    if start.startswith(b"\x1f\x8b") or re.search(rb"\$[A-Z]{5},", start):
        return False
    if path.suffix.lower() in (".csv", ".tsv", ".xlsx", ".xls"):
        return True
    try:
        with open_layouts(path) as layouts:
            header = find_header(path, layouts, _ROLES, {})
    except InputError:
        return False
    return header is not None and {"lat", "lon"} <= header.candidates.keys()


def read_track(path: Path, config: Config) -> Iterator[TrackPoint]:
    """In time order. Rows that lack a time, a position or a reading are passed over, as a logger's drop-outs."""
    fix = "Head the columns time, lat, lon, and t_sys_k or vwc."
    table = read_table(path, _ROLES, fix)
    table.require("lat", "lon", fix=fix)
    stamps = read_stamps(table, config.files.date_order, config.pivot.zone)
    if len(table) and not stamps.has_clock.any():
        raise table.fault(0, "the date has no time of day, so the pivot's motion cannot be found. Add the times.")
    time_s = instants_s(table, stamps, config.pivot.zone, strict=False)
    lat_deg, lon_deg = read_position(table)
    check_near(table, config.pivot, lat_deg, lon_deg, _OVERHANG_M)
    names, which = _radiometers(table)
    t_sys_k = _t_sys_k(table, config, names, which, fix)
    usable = np.flatnonzero(~np.isnan(time_s + lat_deg + lon_deg + t_sys_k))
    return (
        TrackPoint(float(time_s[row]), float(lat_deg[row]), float(lon_deg[row]), names[which[row]], float(t_sys_k[row]))
        for row in usable[np.argsort(time_s[usable], kind="stable")]
    )


def _radiometers(table: Table) -> tuple[list[str | None], list[int]]:
    """The names, and each row's place among them."""
    places: dict[str, int] = {}
    cells = table.columns["radiometer"] if "radiometer" in table else ()
    which = [places.setdefault(cell, len(places)) for cell in cells]
    if (
        not places or len(places) > 64 or len(places) == len(table) > 8
    ):  # an id that numbers the rows names no radiometer
        return [None], [0] * len(table)
    return [name or None for name in places], which


def _t_sys_k(table: Table, config: Config, names: list[str | None], which: list[int], fix: str) -> Array:
    if _BRIGHTNESS.name in table:
        t_sys_k = read_numbers(table, _BRIGHTNESS.name)
        if 2 * np.sum((t_sys_k > 60) & (t_sys_k < 400)) > np.sum(~np.isnan(t_sys_k)):
            return t_sys_k
        if "vwc" not in table:
            text = table.columns[_BRIGHTNESS.name].heading.text
            raise table.fault(None, f"{text} does not hold brightness temperatures in kelvin. {fix}")
    table.require("vwc", fix=fix)
    a, b = np.array([configured_line(config, name) for name in names])[which].reshape(-1, 2).T
    return (b - read_vwc(table)) / a
