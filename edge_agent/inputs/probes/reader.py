"""Reads probe readings, whether a file has a row for each depth or a column for each."""

import re
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from edge_agent.config import Config
from edge_agent.config.probe import ProbeLogger
from edge_agent.errors import InputError
from edge_agent.inputs.probes import loggers
from edge_agent.inputs.probes.layers import read_layers
from edge_agent.inputs.probes.water_content import BY_WEIGHT, MAX_VWC, NOT_BY_VOLUME, VWC_ROLE, read_vwc
from edge_agent.inputs.records import EDGE_M, checked_row, conventions
from edge_agent.inputs.rows import ProbeRow
from edge_agent.tables.depths import DEPTH_ROLES
from edge_agent.tables.header import Schema
from edge_agent.tables.headings import parse_depth_heading
from edge_agent.tables.numbers import SAYS_BAD, check_filled, check_range, read_numbers
from edge_agent.tables.positions import POSITION_ROLES, check_near, read_position, split_position
from edge_agent.tables.roles import Role
from edge_agent.tables.table import UNIT_ROLE, Column, Parsed, Table, read_table, take_unit_column
from edge_agent.tables.timestamps import TIME_ROLES, read_times_s
from edge_agent.tables.units import FRACTION_PER, MM_PER
from estimator.soil import Array

MAX_ROWS = 250_000  # that are held, which is after a logger's are sieved
MAX_READINGS = 40_000  # after thinning
THINNED_FROM = 2000  # a shorter file is thinned by the agent, together with what was sent

_SCHEMA = Schema(
    (
        *TIME_ROLES,
        *POSITION_ROLES,
        *DEPTH_ROLES,
        UNIT_ROLE,
        replace(VWC_ROLE, many=True),
        Role("layer base", (r"^layer \d+ base$",), units=MM_PER, minor=True, many=True),
        Role("rod length", ("(rods?|probe|tine) length",), units=MM_PER, minor=True),
        Role(
            "water by weight", (rf"gravimetric|gwc|(moisture|water).* ({BY_WEIGHT})",), units=("%", "g/g"), minor=True
        ),
        Role("weight", ("(wet|dry|fresh) (soil )?(weight|wt|mass)",), minor=True),
        Role("bulk density", ("bulk density|bd",), minor=True),
        Role(
            "site",
            (r"^(site|plot|field|station|logger|device|tube|location|probe|sensor|port)( id| name| no)?$",),
            minor=True,
            many=True,
        ),
        Role(
            "remark",
            (r"^(method|basis|type|measure\w*|parameter|variable|quality|status|qc|qa|flag)( \w+)?$",),
            minor=True,
            many=True,
        ),
    ),
    "Head the columns time, lat, lon, depth_top_cm, depth_bottom_cm and vwc, in m³/m³ or percent by volume.",
    MAX_ROWS,
    parse=parse_depth_heading,
)
_NOT_A_READING = re.compile(rf"{SAYS_BAD}|\b({NOT_BY_VOLUME}|temp\w*)\b")


def read_probes(path: Path, config: Config | None) -> Parsed[ProbeRow]:
    logger = _logger_of(path, config)
    table = read_table(path, _SCHEMA, loggers.hourly_sieve)
    files, zone = conventions(config)
    columns = _moisture_columns(table)
    lat_deg, lon_deg = _positions(table, logger)
    is_far = check_near(table, config.pivot, lat_deg, lon_deg, EDGE_M) if config else np.zeros(len(table), bool)
    if is_far.any():
        table.doubts.append(
            f"rows outside the field are left out: {is_far.sum()}, from line {table.lines[is_far.argmax()]}"
        )
    columns, layers = read_layers(table, columns, logger, files.units)
    zone = ZoneInfo(logger.timezone) if logger and logger.timezone else zone
    time_s = read_times_s(table, files.date_order, zone, is_logger=bool(logger) or len(table) > THINNED_FROM)
    for column in table.series.get("remark", ()):
        for row, cell in enumerate(column):
            if _NOT_A_READING.search(cell):
                table.skip(row, f"{column.heading.text} says {cell[:40]!r}, so this is no water content by volume.")
    is_good = table.is_good & ~is_far  # a bad water content spoils only its own cell
    parts = []
    for column, layer in zip(columns, layers, strict=True):
        vwc = _water_contents(table, column, is_logger=bool(logger) or len(columns) > 1)
        part = np.column_stack(np.broadcast_arrays(np.arange(len(table)), time_s, lat_deg, lon_deg, *layer, vwc))
        table.reject(np.isnan(time_s) & ~np.isnan(vwc), "the time is missing. Fill it in, or remove the row.")
        table.reject(np.isnan(part[:, 2:6].sum(axis=1)) & ~np.isnan(vwc), "the position or the depth is missing.")
        parts.append(part[is_good & ~np.isnan(part.sum(axis=1))])
        if (is_empty := np.isnan(vwc) & table.is_good).any():
            text, first = column.heading.text, table.lines[is_empty.argmax()]
            table.notes.append(f"rows with no value for {text}: {is_empty.sum()}, from line {first}")
    readings = np.concatenate(parts)
    if len(table) and not len(readings):
        raise table.fault(0, "neither this row nor any other has a water content. Fill them in, or remove the rows.")
    # A logger tells the time. A tube that is read by hand every week has only dates, and no offset of its own.
    has_clock = any(role in table and table.columns[role].taken_as for role in ("time", "hour")) or (
        "date" in table and b":" in table.columns["date"].packed
    )
    return table.parsed(_rows(table, readings[np.argsort(readings[:, 0], kind="stable")], bool(logger and has_clock)))


def _rows(table: Table, readings: Array, is_logger: bool) -> list[ProbeRow]:
    """Each of `readings` is a row's number, a time, a position, two depths and a water content."""
    is_fixed = np.full(len(readings), is_logger)
    keep, found_fixed = loggers.thin(readings[:, 1], readings[:, 2:6], is_fixed)
    if not keep.all():
        table.notes.append(f"of a logger's readings, the first in every {loggers.STEP_S // 3600} hours is used")
    if len(readings) > THINNED_FROM:
        keep &= ~found_fixed | (readings[:, 1] >= np.percentile(readings[:, 1], 99) - loggers.KEPT_S)
        readings, is_fixed = readings[keep], found_fixed[keep]
    if len(readings) > MAX_READINGS:
        raise table.fault(None, f"past the limit of {MAX_READINGS:,} readings. Keep only this season's.")
    shared: dict[float, float] = {}  # a logger repeats its place thousands of times
    rows = []
    for (row, time_s, *numbers), fixed in zip(map(np.ndarray.tolist, readings), is_fixed.tolist(), strict=True):
        names = ("lat", "lon", "depth_top_cm", "depth_bottom_cm", "vwc")
        values = {name: shared.setdefault(value, value) for name, value in zip(names, numbers, strict=True)}
        rows += checked_row(table, int(row), ProbeRow, time=datetime.fromtimestamp(time_s, UTC), fixed=fixed, **values)
    return rows


def _logger_of(path: Path, config: Config | None) -> ProbeLogger | None:
    """With a copy of the configuration on another computer, the file's name is enough."""
    placed = config.probe if config else ()
    named = [each for each in placed if each.file.resolve() == path.resolve()]
    named = named or [each for each in placed if each.file.name == path.name and not each.file.exists()]
    if len(named) > 1:
        raise InputError(f"{path}: two [[probe]] sections name this file. Give each place a file of its own.")
    return next(iter(named), None)


def _moisture_columns(table: Table) -> list[Column]:
    if "vwc" not in table.series and "water by weight" in table and "bulk density" in table:
        return [table.columns["water by weight"]]
    if "vwc" not in table.series:
        table.require("vwc")
    columns: list[Column] = []
    for column in table.series["vwc"]:  # less those that repeat another in a second unit
        first = next((other for other in columns if other.heading.words == column.heading.words), column)
        if first.heading.unit == column.heading.unit or first.heading.depth != column.heading.depth:
            columns.append(column)
    take_unit_column(table, columns, FRACTION_PER)
    is_vague = not any(
        re.search("v[wm]c|volum", each.heading.words) or each.heading.unit in VWC_ROLE.by_unit for each in columns
    )
    for role in ("bulk density", "weight") if is_vague else ():
        if role in table:
            raise table.fault(
                None,
                f"beside {table.columns[role].heading.text}, {columns[0].heading.text} may be by weight. Head it vwc, "
                "or head it gravimetric and give a bulk density.",
            )
    return columns


def _positions(table: Table, logger: ProbeLogger | None) -> tuple[Array, Array]:
    if logger:
        lat_deg, lon_deg = np.full(len(table), logger.latitude), np.full(len(table), logger.longitude)
        table.notes.append(f"the position is that of the [[probe]]: {logger.latitude}, {logger.longitude}")
        for column in table.series.get("site", ()):
            is_by_depth = ("depth" in table or "top" in table) and re.search("sensor|port|probe", column.heading.words)
            if len(names := list(dict.fromkeys(filter(None, column)))) > 1 and not is_by_depth:
                raise table.fault(
                    None,
                    f"{column.heading.text} names {names[0][:40]} and also {names[1][:40]}, but a [[probe]] is one "
                    "logger in one place. Give each its own file.",
                )
    else:
        split_position(table)
        table.require("lat", "lon", fix="Add them, or place the logger with a [[probe]] that names this file.")
        lat_deg, lon_deg = read_position(table)
    return lat_deg, lon_deg


def _water_contents(table: Table, column: Column, is_logger: bool) -> Array:
    if column is table.columns.get("water by weight"):
        by_weight, density = read_numbers(table, column), read_numbers(table, "bulk density")
        density /= np.where(density > 100, 1000, 1)
        check_range(table, "bulk density", density, 0.5, 2.2, "g/cm³")
        check_filled(table, "bulk density", density, among=by_weight)
        vwc = by_weight * density / (100 if column.unit_or("%" if (by_weight > 1).any() else "g/g") == "%" else 1)
        table.doubts.append(f"{column.heading.text} is by weight, so it is multiplied by the bulk density.")
    else:
        vwc = read_vwc(table, column)
    # Among percentages, a stray fraction comes to 1% or less. Among fractions, so may a probe in dry sand.
    least = 0.011 if column.taken_as.startswith(", in %") else 0.001
    is_wild = (vwc < least) | (vwc > MAX_VWC)
    why = f"outside {least:g} to {MAX_VWC:g} m³/m³"
    if is_logger and is_wild.any():  # a sensor may be dead, or lie in the shed, for weeks
        first = table.lines[is_wild.argmax()]
        table.doubts.append(f"readings of {column.heading.text} {why} are skipped: {is_wild.sum()}, from line {first}")
    elif not is_logger:
        fix = "Correct it, and give all rows as fractions, or all in percent."
        table.reject(is_wild, lambda row: f"{column.heading.text} comes to {vwc[row]:g}, {why}. {fix}")
    return np.where(is_wild, np.nan, vwc.round(8))
