"""The kinds of input, as files and as they are sent to the pivot: in a JSON body of the form `{"rows": [...]}`."""

import datetime as dt
import json
import logging
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Annotated, Any, Generic, NamedTuple, TypeVar

from pydantic import BaseModel, Field, ValidationError

from edge_agent.config import Config
from edge_agent.errors import InputError
from edge_agent.inputs.diary import read_irrigation
from edge_agent.inputs.probes.reader import read_probes
from edge_agent.inputs.records import EDGE_M, read_calibration, read_crop_events
from edge_agent.inputs.rows import CalibrationRow, CropEventRow, IrrigationRow, ProbeRow, Row, WeatherRow, explain
from edge_agent.inputs.weather.reader import WeatherOptions, read_weather
from edge_agent.tables.table import Parsed
from edge_agent.times import iso

log = logging.getLogger(__name__)

MAX_SENT_ROWS = 2000
_RECENT = dt.timedelta(10)  # as far back as the agent runs the past again

_R = TypeVar("_R", bound=Row)


class _Kind(NamedTuple):
    row: type[Row]
    read: Callable[[Path, Config | None], Parsed[Row]]
    columns: str  # as they are printed; those after the semicolon only if a row has them


def _read_weather(path: Path, config: Config | None) -> Parsed[Row]:
    return read_weather(path, WeatherOptions.of(config))


_KINDS = {
    "weather": _Kind(WeatherRow, _read_weather, "date et0_mm rain_mm tmean_c;"),
    "forecast": _Kind(WeatherRow, _read_weather, "date et0_mm rain_mm tmean_c;"),
    "irrigation": _Kind(IrrigationRow, read_irrigation, "start end depth_mm; from_deg to_deg"),
    "probes": _Kind(ProbeRow, read_probes, "time lat lon depth_top_cm depth_bottom_cm vwc;"),
    "calibration": _Kind(CalibrationRow, read_calibration, "time radiometer a b;"),
    "crop": _Kind(CropEventRow, read_crop_events, "date event; crop from_deg to_deg"),
}
KINDS = tuple(_KINDS)


class Update(NamedTuple):
    kind: str
    rows: tuple[Row, ...]
    replaces: tuple[str, ...] = ()  # the ids of earlier inputs that this one withdraws
    credit: str | None = None  # that the rows' source asks for


class _Body(BaseModel, Generic[_R], extra="forbid"):
    rows: list[_R]
    replaces: tuple[Annotated[str, Field(min_length=1, max_length=64)], ...] = Field((), max_length=100)
    credit: str | None = Field(None, max_length=100)


def read_input(kind: str, path: Path, config: Config | None) -> Parsed[Row]:
    return _KINDS[kind].read(path, config)


def as_table(kind: str, rows: Sequence[Row]) -> list[list[str]]:
    """The header and then the rows, in the plain columns of that kind. An absent value is an empty cell."""
    always, optional = map(str.split, _KINDS[kind].columns.split(";"))
    names = always + [name for name in optional if any(getattr(row, name) is not None for row in rows)]
    return [names, *([_cell(name, getattr(row, name)) for name in names] for row in rows)]


def _cell(name: str, value: object) -> str:
    if isinstance(value, float):
        return str(round(value, 3 if name.endswith(("_mm", "_c", "_cm")) else 7))
    return "" if value is None else iso(value.timestamp()) if isinstance(value, dt.datetime) else str(value)


def read_update(kind: str, path: Path, config: Config | None) -> dict[str, Any]:
    """A file as the body to send. What was skipped or doubted is logged."""
    parsed = read_input(kind, path, config)
    try:
        return to_body(kind, parsed, config)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    finally:
        for warning in parsed.warnings:
            log.warning("%s: %s", path, warning)


def to_body(kind: str, parsed: Parsed[Row], config: Config | None) -> dict[str, Any]:
    """The body to send, checked as the pivot will check it."""
    rows = parsed.rows
    if len(rows) > MAX_SENT_ROWS and kind == "probes":
        rows = _fewer_probes([row for row in rows if isinstance(row, ProbeRow)])
        parsed.doubts.append(f"to fit one message, only {len(rows):,} readings are sent: the older ones are thinned.")
    body: dict[str, Any] = json.loads(rows_as_json(rows)) | ({"credit": parsed.credit} if parsed.credit else {})
    parse_update(kind, body, config)
    return body


def _fewer_probes(rows: list[ProbeRow]) -> list[ProbeRow]:
    """A logger's older readings give way: to one a day, then one in two days, and so on."""
    latest, fewer = max(row.time for row in rows), rows
    for step_days in (1, 2, 4, 8, 16):
        firsts: dict[object, ProbeRow] = {}
        for at, row in enumerate(sorted(rows, key=lambda row: row.time)):
            is_old = row.fixed and latest - row.time > _RECENT / step_days
            place = row.lat, row.lon, row.depth_top_cm, row.depth_bottom_cm
            firsts.setdefault((row.time.toordinal() // step_days, place) if is_old else at, row)
        if len(fewer := list(firsts.values())) <= MAX_SENT_ROWS:
            break
    return fewer


def parse_update(kind: str, body: Any, config: Config | None = None) -> Update:
    """With the configuration, also refuses what is meant for another pivot."""
    if kind not in KINDS:
        raise InputError(f"the kind should be one of: {', '.join(KINDS)}")
    if not (isinstance(body, dict) and isinstance(body.get("rows"), list) and (body["rows"] or body.get("replaces"))):
        raise InputError(f'{kind}: there are no rows. The body should be {{"rows": [...]}}, with at least one.')
    if len(body["rows"]) > MAX_SENT_ROWS:
        raise InputError(
            f"{kind}: past the limit of {MAX_SENT_ROWS:,} rows. Send the recent ones, or send it in parts."
        )
    try:
        checked = _body_model(kind).model_validate(body)
    except ValidationError as error:
        raise InputError(f"{kind}: {explain(error)}") from None
    update = Update(kind, tuple(checked.rows), checked.replaces, checked.credit)
    seen: dict[object, Row] = {}
    for number, row in enumerate(update.rows, 1):
        if kind != "probes" and seen.setdefault(row.key, row) != row:  # probes are often read twice at a spot
            raise InputError(f"{kind}: rows[{number}] contradicts an earlier row for the same time. Send one of them.")
    if config:
        _check_is_for_us(update.rows, config)
    return update


def rows_as_json(rows: Iterable[Row]) -> str:
    return f'{{"rows":[{",".join(row.model_dump_json(exclude_defaults=True) for row in rows)}]}}'


def rows_from_json(kind: str, body: bytes) -> tuple[Row, ...]:
    """The inverse of `rows_as_json`, with no limit on their number."""
    return tuple(_body_model(kind).model_validate_json(body).rows)


def _body_model(kind: str) -> Any:
    return _Body.__class_getitem__(_KINDS[kind].row)


def _check_is_for_us(rows: Sequence[Row], config: Config) -> None:
    pivot, ids = config.pivot, [radiometer.id for radiometer in config.radiometer]
    for row in rows:
        if isinstance(row, CalibrationRow) and not ids:
            raise InputError("calibration: this pivot has no radiometer to calibrate")
        if isinstance(row, CalibrationRow) and row.radiometer not in (None, *ids):
            raise InputError(f"calibration: this pivot has no radiometer {row.radiometer!r}, only {', '.join(ids)}")
    radii_m = [pivot.plane.polar(row.lat, row.lon)[0] for row in rows if isinstance(row, ProbeRow)]
    if radii_m and min(radii_m) > pivot.radius_m + EDGE_M:
        raise InputError("probes: none is in this pivot's field. Check the signs of lat and lon, and the pivot's id.")
