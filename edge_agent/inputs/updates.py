"""Inputs that are sent to the pivot: a kind, and a JSON body of the form `{"rows": [...]}`."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar

from pydantic import BaseModel, ValidationError

from edge_agent.config import Config
from edge_agent.errors import InputError
from edge_agent.inputs.records import EDGE_M, read_calibration, read_irrigation, read_probes
from edge_agent.inputs.rows import CalibrationRow, IrrigationRow, ProbeRow, Row, WeatherRow, explain
from edge_agent.inputs.weather.reader import WeatherOptions, read_weather

ROW_TYPES: dict[str, type[Row]] = {
    "weather": WeatherRow,
    "forecast": WeatherRow,
    "irrigation": IrrigationRow,
    "probes": ProbeRow,
    "calibration": CalibrationRow,
}
KINDS = tuple(ROW_TYPES)
MAX_SENT_ROWS = 2000

_R = TypeVar("_R", bound=Row)


class Update(NamedTuple):
    kind: str
    rows: tuple[Row, ...]


class _Body(BaseModel, Generic[_R], extra="forbid"):
    rows: list[_R]


def read_rows(kind: str, path: Path, config: Config | None) -> Sequence[Row]:
    if kind in ("weather", "forecast"):
        return read_weather(path, WeatherOptions.of(config))
    if kind == "irrigation":
        return read_irrigation(path, config)
    return read_probes(path, config) if kind == "probes" else read_calibration(path, config)


def read_update(kind: str, path: Path, config: Config | None) -> dict[str, Any]:
    """A file as the body to send, checked as the pivot will check it."""
    body = dump_rows(read_rows(kind, path, config))
    try:
        parse_update(kind, body, config)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return body


def parse_update(kind: str, body: Any, config: Config | None = None) -> Update:
    """With the configuration, also refuses what is meant for another pivot."""
    if kind not in KINDS:
        raise InputError(f"the kind should be one of: {', '.join(KINDS)}")
    if not (isinstance(body, dict) and isinstance(body.get("rows"), list) and body["rows"]):
        raise InputError(f'{kind}: there are no rows. The body should be {{"rows": [...]}}, with at least one.')
    if len(body["rows"]) > MAX_SENT_ROWS:
        raise InputError(
            f"{kind}: past the limit of {MAX_SENT_ROWS:,} rows. Send the recent ones, or send it in parts."
        )
    rows = load_rows(kind, body)
    seen: dict[object, Row] = {}
    for number, row in enumerate(rows, 1):
        if kind != "probes" and seen.setdefault(row.key, row) != row:  # probes are often read twice at a spot
            raise InputError(f"{kind}: rows[{number}] contradicts an earlier row for the same time. Send one of them.")
    if config:
        _check_is_for_us(rows, config)
    return Update(kind, rows)


def dump_rows(rows: Iterable[Row]) -> dict[str, Any]:
    return {"rows": [row.model_dump(mode="json", exclude_defaults=True) for row in rows]}


def load_rows(kind: str, body: Any) -> tuple[Row, ...]:
    try:
        return tuple(_Body[ROW_TYPES[kind]].model_validate(body).rows)  # type: ignore[index]
    except ValidationError as error:
        raise InputError(f"{kind}: {explain(error)}") from None


def _check_is_for_us(rows: Sequence[Row], config: Config) -> None:
    pivot, ids = config.pivot, [radiometer.id for radiometer in config.radiometer]
    for row in rows:
        if isinstance(row, CalibrationRow) and row.radiometer not in (None, *ids):
            raise InputError(f"calibration: this pivot has no radiometer {row.radiometer!r}, only {', '.join(ids)}")
    radii_m = [pivot.plane.polar(row.lat, row.lon)[0] for row in rows if isinstance(row, ProbeRow)]
    if radii_m and min(radii_m) > pivot.radius_m + EDGE_M:
        raise InputError("probes: none is in this pivot's field. Check the signs of lat and lon, and the pivot's id.")
