"""Reads calibration lines, cuttings and harvests, and holds what the readers of the farm's own records share."""

import math
import re
from datetime import UTC, datetime, timedelta, tzinfo
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import ValidationError

from edge_agent.config import Config
from edge_agent.config.files import FileSettings
from edge_agent.inputs.rows import CalibrationRow, CropEventRow, Row, explain
from edge_agent.tables.dates import EPOCH
from edge_agent.tables.header import Schema
from edge_agent.tables.numbers import read_numbers
from edge_agent.tables.roles import Role
from edge_agent.tables.table import Column, Parsed, Table, read_table
from edge_agent.tables.timestamps import TIME_ROLES, instants_s, read_timestamps
from edge_agent.tables.units import unaccented
from edge_agent.times import DAY_S
from estimator.soil import Array

EDGE_M = 15.0  # a hand-held GPS may put a probe this far outside the field

RADIOMETER_ROLE = Role("radiometer", (r"^(radiometer|sensor)( id| name)?$", r"^id$"))
_PLACES = (
    "pivot|machine|system|device|field|paddock|block|plot|parcel|circle|site|location|farm|zone|treatment"
    "|schlag|parcelle|parcela"
)
FIELD_ROLE = Role("field", (rf"^({_PLACES})( ?(id|name|no|number))?$",), minor=True, many=True)
_ARC = "deg|degrees|bearing|angle|arc|sector"
ARC_ROLES = (
    Role("from", (rf"from ({_ARC})|({_ARC}) from|(arc|sector) start",), minor=True),
    Role("to", (rf"to ({_ARC})|({_ARC}) to|(arc|sector) end",), minor=True),
    Role("arc", ("^(arc|sector)( deg| degrees)?$",), minor=True),
)
_CALIBRATION = Schema(
    (*TIME_ROLES, RADIOMETER_ROLE, Role("a", ("^a$",)), Role("b", ("^b$",))),
    "Head the columns a and b, with time and radiometer if they are needed.",
    max_rows=100_000,
)
_CROP_EVENTS = Schema(
    (
        *TIME_ROLES,
        *ARC_ROLES,
        FIELD_ROLE,
        Role("event", ("event|operation|activity|action",)),
        Role("crop", ("^crop( name)?$",)),
    ),
    "Head the columns date and event, with crop, or from_deg and to_deg, if they are needed.",
    max_rows=2000,
)
_EVENT_WORDS = {"cutting": r"\b(cut|mow|swath)", "harvest": r"\b(harvest|combin)"}

_R = TypeVar("_R", bound=Row)


def read_calibration(path: Path, config: Config | None) -> Parsed[CalibrationRow]:
    table = read_table(path, _CALIBRATION)
    table.require("a", "b")
    files, zone = conventions(config)
    columns: dict[str, list[Any]] = {name: read_numbers(table, name).tolist() for name in "ab"}
    if "time" in table or "date" in table:
        columns["time"] = moments(instants_s(table, read_timestamps(table, files.date_order, zone), zone))
    if "radiometer" in table:
        columns["radiometer"] = [cell or None for cell in table.columns["radiometer"]]
    return table.parsed(checked_rows(table, CalibrationRow, table.is_good, **columns))


def read_crop_events(path: Path, config: Config | None) -> Parsed[CropEventRow]:
    table = read_table(path, _CROP_EVENTS)
    table.require("event")
    files, zone = conventions(config)
    days = read_timestamps(table, files.date_order, zone).wall_s // DAY_S
    from_deg, to_deg = read_arcs(table)
    columns: dict[str, list[Any]] = {
        "date": [None if math.isnan(day) else EPOCH + timedelta(day) for day in days],
        "event": [
            next((event for event, words in _EVENT_WORDS.items() if re.search(words, cell.lower())), cell)
            for cell in table.columns["event"]
        ],
        "crop": [cell or None for cell in table.columns.get("crop", [""] * len(table))],
    }
    rows = checked_rows(
        table, CropEventRow, own_rows(table, config), from_deg=from_deg.tolist(), to_deg=to_deg.tolist(), **columns
    )
    return table.parsed(rows)


def read_arcs(table: Table) -> tuple[Array, Array]:
    """From two columns, or from one with cells such as 90-180. NaN where a row names no arc."""
    if "from" not in table and "to" not in table:
        if "arc" not in table or not any(table.columns["arc"]):
            return np.full(len(table), np.nan), np.full(len(table), np.nan)
        if not table.split("arc", r"\s*(?:-|–|to)\s*", "from", "to"):
            raise table.fault(None, f"{table.columns['arc'].heading.text} holds no bearings. Write an arc as 90-180.")
    table.require("from", "to", fix="An arc needs both from_deg and to_deg.")
    for role in ("from", "to"):
        column = table.columns[role]
        column.packed = column.packed.replace("°".encode(), b"")
    return read_numbers(table, "from"), read_numbers(table, "to")


def own_rows(table: Table, config: Config | None) -> NDArray[np.bool_]:
    """Where one log serves several fields, the rows that name this pivot's id."""
    is_ours = np.ones(len(table), bool)
    own = _bare_name(config.pivot.id) if config else None
    names: list[tuple[Column, list[str]]] = [
        (column, list(map(_bare_name, column))) for column in table.series.get("field", ())
    ]
    for column, cells in sorted(names, key=lambda named: own not in named[1]):
        others = {name: row for row, name in enumerate(cells) if name and name != own and is_ours[row]}
        if others and own in cells:
            table.reject(np.array(cells) == "", f"{column.heading.text} is empty, so the row may be another field's.")
            is_ours &= np.array(cells) == own
            table.notes.append(f"by {column.heading.text!r}, {np.sum(~is_ours)} rows of other fields are left out")
        elif len(others) > 1 and not ("from" in table or "arc" in table):
            row = [*others.values()][1]
            raise table.fault(
                row,
                f"{list(column)[row][:40]!r} is a second {column.heading.words.split()[0]}, so the file has several "
                "fields. Keep one field to a file, or name this one by its pivot.id.",
            )
    return is_ours


def _bare_name(name: str) -> str:
    return (
        re.sub(r"\b(pivot|field|circle)\b|[\W_]", "", unaccented(name).casefold().replace("_", " ")) or name.casefold()
    )


def conventions(config: Config | None) -> tuple[FileSettings, tzinfo | None]:
    return (config.files, config.pivot.zone) if config else (FileSettings(), None)


def moments(times_s: Array) -> list[datetime | None]:
    return [None if math.isnan(time_s) else datetime.fromtimestamp(time_s, UTC) for time_s in times_s]


def checked_rows(table: Table, kind: type[_R], wanted: NDArray[np.bool_], **columns: list[Any]) -> list[_R]:
    return [
        row
        for at in np.flatnonzero(wanted & table.is_good).tolist()
        for row in checked_row(table, at, kind, **{name: cells[at] for name, cells in columns.items()})
    ]


def checked_row(table: Table, at: int, kind: type[_R], **cells: Any) -> list[_R]:
    """The row, or none if it is bad and so skipped. None and NaN are absent values."""
    try:
        return [kind.model_validate({name: cell for name, cell in cells.items() if cell is not None and cell == cell})]
    except ValidationError as error:
        table.skip(at, f"{explain(error)}. Correct the row, or remove it.")
        return []
