"""Reads a past season that is held as a table: time, position, and brightness temperature or water content."""

import logging
import re
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge_agent.config import Config
from edge_agent.errors import InputError
from edge_agent.inputs.probes.water_content import MAX_VWC, VWC_ROLE, read_vwc
from edge_agent.inputs.records import RADIOMETER_ROLE
from edge_agent.inputs.season import configured_line
from edge_agent.tables.formats import MAX_LINES, open_bytes, open_formats
from edge_agent.tables.header import Schema, find_header
from edge_agent.tables.numbers import read_numbers
from edge_agent.tables.positions import POSITION_ROLES, check_near, read_position
from edge_agent.tables.roles import Role
from edge_agent.tables.table import Table, read_table
from edge_agent.tables.timestamps import TIME_ROLES, instants_s, read_timestamps
from estimator.soil import Array

log = logging.getLogger(__name__)

_OVERHANG_M = 100.0
_BRIGHTNESS = Role(
    "brightness temperature",
    (r"t ?sys", r"brightness|t ?b|bt", r"tb ?[hv]|^(kelvin|temperature|temp|t)$"),
    units=("K",),
)
_SCHEMA = Schema(
    (*TIME_ROLES, *POSITION_ROLES, RADIOMETER_ROLE, VWC_ROLE, _BRIGHTNESS),
    "Head the columns time, lat, lon, and t_sys_k or vwc.",
    MAX_LINES,
)


class TrackPoint(NamedTuple):
    time_s: float
    lat_deg: float
    lon_deg: float
    radiometer: str  # a configured one's id
    t_sys_k: float


def is_track_table(path: Path) -> bool:
    """As against a serial log. A table that is too large, or lacks a column, is still one: `read_track` says why."""
    if not path.is_file():
        return False
    try:
        with open_bytes(path) as file:
            if re.search(rb"\$[A-Z]{5},", file.read(1 << 16)):
                return False
    except (OSError, EOFError, zlib.error):
        return False
    if path.name.lower().removesuffix(".gz").endswith((".csv", ".tsv", ".xlsx", ".xls")):
        return True
    try:
        with open_formats(path) as formats:
            header = find_header(path, formats, _SCHEMA)
    except InputError:
        return False
    return header is not None and {"lat", "lon"} <= header.candidates.keys()


def read_track(path: Path, config: Config) -> Iterator[TrackPoint]:
    """In time order. Rows that lack a time, a position or a reading are passed over, as a logger's drop-outs."""
    if not config.radiometer:
        raise InputError(f"{path}: these are a radiometer's readings. Add a [[radiometer]] to the configuration.")
    table = read_table(path, _SCHEMA)
    table.require("lat", "lon")
    stamps = read_timestamps(table, config.files.date_order, config.pivot.zone)
    if not len(table):
        raise table.fault(None, "there are no readings under the header. Export it again.")
    if not stamps.has_clock.any():
        raise table.fault(0, "the date has no time of day, so the pivot's motion cannot be found. Add the times.")
    time_s = instants_s(table, stamps, config.pivot.zone, strict=False)
    lat_deg, lon_deg = read_position(table)
    check_near(table, config.pivot, lat_deg, lon_deg, _OVERHANG_M)
    ids = [mount.id for mount in config.radiometer]
    which = _radiometers(table, config, lat_deg, lon_deg)
    t_sys_k = _t_sys_k(table, config, which)
    is_usable = ~np.isnan(time_s + lat_deg + lon_deg + t_sys_k)
    usable = np.flatnonzero(is_usable)
    if not usable.size:
        raise table.fault(0, "neither this row nor any other has a time, a position and a reading. Export it again.")
    for warning in table.parsed([]).warnings:
        log.warning("%s: %s", path, warning)
    if lacking := len(table) - usable.size:
        first = table.lines[int(is_usable.argmin())]
        log.warning("%s: rows without a time, a position or a reading: %d, from line %d", path, lacking, first)
    return (
        TrackPoint(float(time_s[row]), float(lat_deg[row]), float(lon_deg[row]), ids[which[row]], float(t_sys_k[row]))
        for row in usable[np.argsort(time_s[usable], kind="stable")]
    )


def _radiometers(table: Table, config: Config, lat_deg: Array, lon_deg: Array) -> NDArray[np.intp]:
    """Each row's place among the configured radiometers: the one that it names, or else the nearest in radius."""
    mounts, plane = config.radiometer, config.pivot.plane
    radius_m = np.fromiter((plane.polar(*place)[0] for place in zip(lat_deg, lon_deg, strict=True)), float)
    by_radius = np.argsort([mount.radius_m for mount in mounts])
    radii_m = np.array([mounts[at].radius_m for at in by_radius])
    nearest = by_radius[np.searchsorted((radii_m[1:] + radii_m[:-1]) / 2, radius_m)]
    if "radiometer" not in table:
        return nearest
    places = {mount.id.casefold(): at for at, mount in enumerate(mounts)}
    named = np.fromiter((places.get(cell.casefold(), -1) for cell in table.columns["radiometer"]), np.intp)
    is_row_number = table.columns["radiometer"].heading.words == "id" and (named < 0).any()
    return nearest if is_row_number else np.where(named < 0, nearest, named)


def _t_sys_k(table: Table, config: Config, which: NDArray[np.intp]) -> Array:
    if _BRIGHTNESS.name in table:
        t_sys_k = read_numbers(table, _BRIGHTNESS.name)
        if 2 * np.sum((t_sys_k > 60) & (t_sys_k < 400)) > np.sum(~np.isnan(t_sys_k)):
            return t_sys_k
        if "vwc" not in table:
            text = table.columns[_BRIGHTNESS.name].heading.text
            raise table.fault(None, f"{text} does not hold brightness temperatures in kelvin. {_SCHEMA.fix}")
    if "vwc" not in table:
        table.require(_BRIGHTNESS.name, "vwc")
    a, b = np.array([configured_line(config, mount.id) for mount in config.radiometer])[which].T
    vwc = read_vwc(table, table.columns["vwc"])
    if 2 * np.sum((vwc < 0) | (vwc > MAX_VWC)) > np.sum(~np.isnan(vwc)):
        raise table.fault(None, f"{table.columns['vwc'].heading.text} does not hold water contents. {_SCHEMA.fix}")
    return (b - vwc) / a
