"""Reads the irrigation diary, as a grower keeps it or as a control panel logs it."""

import re
from collections import defaultdict
from dataclasses import replace
from datetime import tzinfo
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edge_agent.config import Config
from edge_agent.config.files import DateOrder, UnitSystem
from edge_agent.inputs.records import ARC_ROLES, FIELD_ROLE, checked_rows, conventions, moments, own_rows, read_arcs
from edge_agent.inputs.rows import IrrigationRow
from edge_agent.tables.header import Schema
from edge_agent.tables.numbers import check_filled, read_length_mm, read_numbers
from edge_agent.tables.roles import Role
from edge_agent.tables.table import UNIT_ROLE, Parsed, Table, read_table, take_unit_column
from edge_agent.tables.timestamps import TIME_ROLES, instants_s, order_shown_in, read_timestamps
from edge_agent.tables.units import MM_PER
from edge_agent.times import DAY_S
from estimator.soil import Array

MAX_RUNS = 2000

_START = "start|started|begin|beginn|from|on|debut|inicio"
_END = "end|ended|stop|stopped|finish|finished|to|until|off|ende|fin"
_ANGLE = "angle|deg|degrees|bearing|position|pos|azimuth"
_NOT_A_TIME = f"{_ANGLE}|arc|sector|gun|meter|reading|on off|off on"
_DEPTH_WORDS = "depth|amount|applied|application|irrigation|irrigated|irrig|irr|water|gabe|riego|lamina|dose"
_NOT_A_DEPTH = (
    r"cum\w*|accum\w*|season\w*|ytd|to date|year\w*|hours?|hrs|duration|minutes|run ?time|meter|flow|pressure|cost"
    r"|rain\w*|root\w*|soil|well|fertili\w+|chem\w*|efficiency|recommended|required|needed|deficit"
)
_SCHEMA = Schema(
    (
        Role("start", (rf"({_START}) ?(date|day)|date ({_START})", _START, "starttime"), _NOT_A_TIME),
        Role("start time", (rf"({_START}) ?time|time ({_START})", rf"^({_START})$"), "date"),
        Role("end", (rf"({_END}) ?(date|day)|date ({_END})", _END, "endtime"), _NOT_A_TIME),
        Role("end time", (rf"({_END}) ?time|time ({_END})", rf"^({_END})$"), "date"),
        Role(
            "depth",
            (
                "(?<!target )(?<!planned )(?<!net )(depth|amount)",
                f"(?<!net )(?!water)({_DEPTH_WORDS})|gross",
                f"{_DEPTH_WORDS}|^(mm|in|inches|m[3l] ha|ac(re)? in[a-z]* (per )?ac(re)?)$",
                # These give no depth, but a refusal can name them.
                "volume|gallons|lit(er|re)s|acre (feet|ft|inches)|hours|hrs|duration|run ?time|meter|season|cum[a-z]*",
            ),
            _NOT_A_DEPTH,
            MM_PER,
        ),
        Role("start angle", (f"({_START}) ({_ANGLE})|({_ANGLE}) ({_START})",), minor=True),
        Role("end angle", (f"({_END}) ({_ANGLE})|({_ANGLE}) ({_END})",), minor=True),
        Role(
            "pressure",
            ("pressure|flow( rate)?|gpm|psi",),
            "meter|total|min|max",
            ("tension", "kPa", "flow"),
            minor=True,
        ),
        Role("direction", ("direction|dir",), minor=True),
        Role(
            "state",
            (
                r"^((run|move|pass|event|water|pump|irrigation|record) )?(wet|dry|water|pump|mode|status|state|type"
                r"|event|operation|activity|source|irrigat(ing|ed)"
                r"|applied|done|completed?|cancell?ed|planned|notes?|comments?)"
                r"( (wet|dry|or|on|off|run|move|y|n|yes|no|type|mode))*$",
            ),
            minor=True,
            many=True,
        ),
        *ARC_ROLES,
        FIELD_ROLE,
        UNIT_ROLE,
        *(replace(role, avoid=f"{role.avoid}|{_START}|{_END}".lstrip("|")) for role in TIME_ROLES),
    ),
    "Head the columns start, end and depth_mm, depth_in or depth (m³/ha). A time or a volume gives no depth.",
    MAX_RUNS,
)
# These are matched against a state's heading and cell, with a yes or a no spelt as `+` or `-`.
_YES_OR_NO = {"+": "y|yes|true|on|1|x|ja|si|oui", "-": "n|no|false|off|0|nein|non"}
_DRY = re.compile(
    r"^(wet|water|pump|irrigat).*=(-|stopped|idle|closed)$|^dry( run| move)?=\+|^(wet.*dry|dry.*wet|water).*=d$"
    r"|^(?!note|comment).*=.*\b(dry|trocken|seco|sec|(no|without) water|(water|pump) off|move only)\b"
    r"|=(dry (run|move|pass)|(moved?|ran) dry|no water)\b"
)
_NOT_A_RUN = re.compile(
    r"^(applied|done|complete).*=-|^(cancel|planned).*=\+|^(?!note|comment).*="
    r".*\b(plan(ned)?|scheduled|pending|cancell?ed|skipped|recommended|forecast|rain(fall)?$|precip\w*)\b"
)


def read_irrigation(path: Path, config: Config | None) -> Parsed[IrrigationRow]:
    table = read_table(path, _SCHEMA)
    table.require("depth")
    files, zone = conventions(config)
    is_ours = own_rows(table, config) & ~_rows_that_say(table, _NOT_A_RUN, "are not runs, and are left out")
    depth_mm = _depths_mm(table, (config.irrigation.units if config else None) or files.units)
    depth_mm[_rows_that_say(table, _DRY, "are dry runs")] = 0
    if (
        "pressure" in table
        and (pressure := read_numbers(table, "pressure", quietly=True)).any()
        and (pressure == 0).any()
    ):
        depth_mm[pressure == 0] = 0
        table.doubts.append(f"runs whose {table.columns['pressure'].heading.text} is 0 are taken to be dry.")
    _check_is_no_total(table, depth_mm[is_ours & (depth_mm > 0)])
    check_filled(table, "depth", depth_mm, among=np.where(is_ours, 0, np.nan))
    order = files.date_order or order_shown_in(table, "start", "end")
    (start_s, has_clock), (end_s, _) = (_run_edge_s(table, edge, order, zone) for edge in ("start", "end"))
    table.reject(np.isnan(start_s), "the start is missing. Fill it in, or remove the row.")
    from_deg, to_deg = _arcs(table, start_s[is_ours & has_clock])
    same_start = defaultdict(list)
    for row in np.flatnonzero(is_ours & table.is_good).tolist():
        same_start[start_s[row], str(from_deg[row]), str(to_deg[row])].append(row)
    for rows in (rows for rows in same_start.values() if len(rows) > 1):
        if has_clock[rows].any():
            if others := [row for row in rows if depth_mm[row] != depth_mm[rows[0]]]:
                raise table.fault(others[0], f"line {table.lines[rows[0]]} gives this run another depth. Remove one.")
            is_ours[rows[1:]] = False
        else:  # passes on one day share it equally
            start_s[rows] += np.arange(len(rows)) * (DAY_S // len(rows))
            end_s[rows[:-1]] = start_s[rows[1:]]
            table.notes.append(f"line {table.lines[rows[0]]} is the first of {len(rows)} passes that share a day")
    columns = {"depth_mm": depth_mm.tolist(), "from_deg": from_deg.tolist(), "to_deg": to_deg.tolist()}
    return table.parsed(
        checked_rows(table, IrrigationRow, is_ours, start=moments(start_s), end=moments(end_s), **columns)
    )


def _depths_mm(table: Table, units: UnitSystem | None) -> Array:
    column = table.columns["depth"]
    take_unit_column(table, [column], MM_PER)
    depth_mm = read_length_mm(table, "depth", units)
    if column.heading.unit:
        return depth_mm
    plain = rf"\b({_DEPTH_WORDS}|gross|net|total|actual|set|target|planned|pivot|of|per|pass|run|event)\b"
    if unknown := re.sub(plain, "", column.heading.words).strip():
        raise table.fault(None, f"{column.heading.text} says {unknown}, which is no known unit. {_SCHEMA.fix}")
    if not units and 0 < (most := np.nanmax(depth_mm, initial=0)) < 2.5:
        raise table.fault(
            int(np.nanargmax(depth_mm)),
            f"the depth has no unit, and at most {most:g} is too little for mm. "
            'Set irrigation.units to "us" or "metric", or head the column depth_in.',
        )
    return depth_mm


def _check_is_no_total(table: Table, depth_mm: Array) -> None:
    if len(depth_mm) >= 3 and (np.diff(depth_mm) > 0).all() and depth_mm[-1] > max(45, 2.5 * depth_mm[0]):
        text = table.columns["depth"].heading.text
        raise table.fault(None, f"{text} only rises, as a running total does. Give each run's own depth.")


def _rows_that_say(table: Table, meaning: re.Pattern[str], what: str) -> NDArray[np.bool_]:
    found = np.zeros(len(table), bool)
    for column in table.series.get("state", ()):
        if column is table.columns["depth"]:
            continue
        cells = (
            next((sign for sign, words in _YES_OR_NO.items() if re.fullmatch(words, cell)), cell)
            for cell in map(str.lower, column)
        )
        says = np.array([bool(meaning.search(f"{column.heading.words}={cell}")) for cell in cells], bool)
        if says.any():
            table.notes.append(
                f"by {column.heading.text!r}, {says.sum()} from line {table.lines[says.argmax()]} {what}"
            )
        found |= says
    return found


def _arcs(table: Table, starts_s: Array) -> tuple[Array, Array]:
    """A panel's start and end angles tell of travel, which the GPS knows better. They are arcs only in a plan by
    sector, whose rows share their start."""
    is_plan = len(np.unique(starts_s)) < len(starts_s)
    if "from" in table or not (is_plan and "start angle" in table and "end angle" in table):
        from_deg, to_deg = read_arcs(table)
    else:
        from_deg, to_deg = read_numbers(table, "start angle"), read_numbers(table, "end angle")
    if "direction" not in table or np.isnan(from_deg).all():
        return from_deg, to_deg
    is_reverse = [bool(re.match(r"(?i)rev|r$|ccw|acw|counter|anti", cell)) for cell in table.columns["direction"]]
    return np.where(is_reverse, to_deg, from_deg), np.where(is_reverse, from_deg, to_deg)


def _run_edge_s(
    table: Table, edge: str, order: DateOrder | None, zone: tzinfo | None
) -> tuple[Array, NDArray[np.bool_]]:
    """With whether each has a time of day. A diary may give an edge a date and a time, or one date for both."""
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
        return np.full(len(table), np.nan), np.zeros(len(table), bool)
    if edge == "end":
        stamps.wall_s[~stamps.has_clock] += DAY_S  # the run went on through that day
    return instants_s(table, stamps, zone), stamps.has_clock
