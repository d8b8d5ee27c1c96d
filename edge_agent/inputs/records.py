"""Reads the farm's own records: the irrigation diary, probe readings and calibration lines."""

import math
from dataclasses import replace
from datetime import UTC, datetime, tzinfo
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from pydantic import ValidationError

from edge_agent.config import Config
from edge_agent.config.files import DateOrder, FileSettings
from edge_agent.inputs.rows import CalibrationRow, IrrigationRow, ProbeRow, Row, explain
from edge_agent.tables.header import Role
from edge_agent.tables.numbers import check_filled, check_range, read_length_mm, read_numbers
from edge_agent.tables.places import (
    DEPTH_ROLES,
    MAX_VWC,
    POSITION_ROLES,
    VWC_ROLE,
    check_near,
    read_depths_cm,
    read_position,
    read_vwc,
)
from edge_agent.tables.table import Table, read_table
from edge_agent.tables.timestamps import TIME_ROLES, instants_s, order_shown_in, read_times_s, read_timestamps
from edge_agent.tables.units import MM_PER
from edge_agent.times import DAY_S
from estimator.soil import Array

MAX_ROWS = 100_000
MAX_RUNS = 2000
EDGE_M = 15.0  # a hand-held GPS may put a probe this far outside the field

RADIOMETER_ROLE = Role("radiometer", (r"^(radiometer|sensor)( id| name)?$", r"^id$"))

_START = "start|started|begin|beginn|from|on|debut|inicio"
_END = "end|ended|stop|stopped|finish|finished|to|until|off|ende|fin"
_IRRIGATION_ROLES = (
    Role("start", (rf"({_START}) ?(date|day)|date ({_START})", _START, "starttime"), "angle|deg|bearing|position"),
    Role("start time", (rf"({_START}) ?time|time ({_START})", rf"^({_START})$"), "date"),
    Role("end", (rf"({_END}) ?(date|day)|date ({_END})", _END, "endtime"), "angle|deg|bearing|position|gun"),
    Role("end time", (rf"({_END}) ?time|time ({_END})", rf"^({_END})$"), "date"),
    Role(
        "depth", ("depth", "applied|application|amount|irrigation|water|gabe", "^(mm|in|inches)$"), "cumulative", MM_PER
    ),
    Role("pivot", ("^(pivot|machine)( id| name| no)?$",)),
    *(replace(role, avoid=f"{role.avoid}|{_START}|{_END}".lstrip("|")) for role in TIME_ROLES),
)
_PROBE_ROLES = (*TIME_ROLES, *POSITION_ROLES, VWC_ROLE, *DEPTH_ROLES)
_CALIBRATION_ROLES = (*TIME_ROLES, RADIOMETER_ROLE, Role("a", ("^a$",)), Role("b", ("^b$",)))

_R = TypeVar("_R", bound=Row)


def read_irrigation(path: Path, config: Config | None) -> list[IrrigationRow]:
    fix = "Head the columns start, end and depth_mm."
    table = read_table(path, _IRRIGATION_ROLES, fix, max_rows=MAX_RUNS)
    table.require("depth", fix=fix)
    names = {name.casefold(): (row, name) for row, name in enumerate(table.columns.get("pivot", ())) if name}
    for row, name in list(names.values())[1:]:
        raise table.fault(row, f"{name[:40]!r} is a second pivot. Keep one pivot's runs to a file.")
    files, zone = _conventions(config)
    units = (config.irrigation.units if config else None) or files.units
    depth_mm = read_length_mm(table, "depth", units)
    check_filled(table, "depth", depth_mm)
    if not (units or table.columns["depth"].heading.unit) and 0 < depth_mm.max(initial=0) < 2.5:
        raise table.fault(
            int(depth_mm.argmax()),
            f"the depth has no unit, and at most {depth_mm.max():g} is too little for mm. "
            'Set irrigation.units to "us" or "metric", or head the column depth_in.',
        )
    order = files.date_order or order_shown_in(table, "start", "end")
    start_s, end_s = (_run_edge_s(table, edge, order, zone) for edge in ("start", "end"))
    table.reject(np.isnan(start_s), "the start is missing. Fill it in, or remove the row.")
    rows = _rows(table, IrrigationRow, start=_moments(start_s), end=_moments(end_s), depth_mm=depth_mm.tolist())
    first_of: dict[datetime, int] = {}
    for at, row in enumerate(rows):
        if rows[first := first_of.setdefault(row.start, at)].depth_mm != row.depth_mm:
            raise table.fault(at, f"line {table.lines[first]} gives this run another depth. Remove one of them.")
    return rows


def _run_edge_s(table: Table, edge: str, order: DateOrder | None, zone: tzinfo | None) -> Array:
    """A diary may give each edge a date and a time, or one date for both, or only the day."""
    clock = f"{edge} time"
    if edge in table and table.columns[edge].has_dates:
        stamps = read_timestamps(table, order, zone, (edge, clock if table.differ(edge, clock) else ""))
    elif clock in table and table.columns[clock].has_digits:
        table.require("date", fix="Give each time its date.")
        stamps = read_timestamps(table, order, zone, ("date", clock))
        if edge == "end":  # an end that is earlier in the day than the start is on the next day
            starts = read_timestamps(table, order, zone, ("date", "start time"))
            stamps.wall_s[stamps.wall_s <= starts.wall_s] += DAY_S
            stamps.wall_s[~stamps.has_clock] = np.nan
    elif edge == "start" and len(table):
        stamps = read_timestamps(table, order, zone)
    else:
        return np.full(len(table), np.nan)
    if edge == "end":
        stamps.wall_s[~stamps.has_clock] += DAY_S  # the run went on through that day
    return instants_s(table, stamps, zone)


def read_probes(path: Path, config: Config | None) -> list[ProbeRow]:
    fix = "Head the columns time, lat, lon, depth_top_cm, depth_bottom_cm and vwc."
    table = read_table(path, _PROBE_ROLES, fix, max_rows=MAX_ROWS)
    table.require("lat", "lon", "vwc", fix=fix)
    files, zone = _conventions(config)
    vwc = read_vwc(table)
    if len(table) and np.isnan(vwc).all():
        raise table.fault(0, "neither this row nor any other has a water content. Fill them in, or remove the rows.")
    # Among percentages, a stray fraction comes to 1% or less. Among fractions, so may a probe in dry sand.
    least = 0.011 if (read_numbers(table, "vwc") > 1).any() else 0.001
    check_range(table, "vwc", vwc, least, MAX_VWC, "m³/m³", "Give all rows as fractions, or all in percent.")
    lat_deg, lon_deg = read_position(table)
    if "depth" not in table:
        table.require("top", "bottom", fix=fix)
    top_cm, bottom_cm = read_depths_cm(table, files.units)
    if config:
        check_near(table, config.pivot, lat_deg, lon_deg, EDGE_M)
    columns = {"lat": lat_deg, "lon": lon_deg, "depth_top_cm": top_cm, "depth_bottom_cm": bottom_cm, "vwc": vwc}
    times = _moments(read_times_s(table, files.date_order, zone))
    return _rows(
        table, ProbeRow, np.isnan(vwc), time=times, **{name: cells.tolist() for name, cells in columns.items()}
    )


def read_calibration(path: Path, config: Config | None) -> list[CalibrationRow]:
    fix = "Head the columns a and b, with time and radiometer if they are needed."
    table = read_table(path, _CALIBRATION_ROLES, fix, max_rows=MAX_ROWS)
    table.require("a", "b", fix=fix)
    files, zone = _conventions(config)
    columns: dict[str, list[Any]] = {name: read_numbers(table, name).tolist() for name in "ab"}
    if "time" in table or "date" in table:
        columns["time"] = _moments(instants_s(table, read_timestamps(table, files.date_order, zone), zone))
    if "radiometer" in table:
        columns["radiometer"] = [cell or None for cell in table.columns["radiometer"]]
    return _rows(table, CalibrationRow, **columns)


def _conventions(config: Config | None) -> tuple[FileSettings, tzinfo | None]:
    return (config.files, config.pivot.zone) if config else (FileSettings(), None)


def _moments(times_s: Array) -> list[datetime | None]:
    return [None if math.isnan(time_s) else datetime.fromtimestamp(time_s, UTC) for time_s in times_s]


def _rows(table: Table, kind: type[_R], skipped: Any = None, **columns: list[Any]) -> list[_R]:
    rows = []
    for at, cells in enumerate(zip(*columns.values(), strict=True)):
        if skipped is not None and skipped[at]:
            continue
        values = {name: cell for name, cell in zip(columns, cells, strict=True) if cell is not None and cell == cell}
        try:
            rows.append(kind.model_validate(values))
        except ValidationError as error:
            raise table.fault(at, f"{explain(error)}. Correct the row, or remove it.") from None
    return rows
