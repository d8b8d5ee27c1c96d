"""Keeps the farm's inputs current while the agent runs.

A file is read again when it changes. A bad one is reported, and its last good rows stay in use; those are kept in
`memory`, so they outlast a restart too. Weather days and a logger's readings from before a file's first row are kept
as well, since an export of the last fortnight does not unsay the spring.
"""

import json
import logging
import time
import zlib
from collections.abc import MutableMapping, Sequence
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from edge_agent.config import Config
from edge_agent.errors import InputError
from edge_agent.inputs.merge import Digests, RowSet, updates_in_force
from edge_agent.inputs.probes import loggers
from edge_agent.inputs.rows import CalibrationRow, CropEventRow, IrrigationRow, ProbeRow, Row, WeatherRow
from edge_agent.inputs.season import Inputs, configured_line
from edge_agent.inputs.updates import KINDS, Update, read_input, rows_as_json, rows_from_json
from edge_agent.inputs.weather import gauge
from edge_agent.tables.layouts import layout_named

if TYPE_CHECKING:
    from edge_agent.inputs.weather.open_meteo import OpenMeteoPoller

log = logging.getLogger(__name__)

KEPT_WEATHER_DAYS = 400
LARGE_BYTES = 250_000
LARGE_WAIT_S = 1800  # between reads of large probe files, which change far more often than their thinned rows do
_FORMAT = 1
_OPEN_METEO = "open-meteo"

_R = TypeVar("_R", bound=Row)


class _File(NamedTuple):
    kind: str
    path: Path


class InputFiles:
    def __init__(
        self, config: Config, memory: MutableMapping[str, bytes] | None = None, tolerant: bool = False
    ) -> None:
        """A bad file raises `InputError`, unless `tolerant`."""
        self._config = config
        self._memory = {} if memory is None else memory
        self._files = _files_of(config)
        sources = [*self._files, *([_OPEN_METEO] if config.weather.open_meteo else [])]
        self._rows = {source: self._recall_rows(source) for source in sources}
        self._digests: Digests = self._recall("sent")
        self._sightings: gauge.Sightings = self._recall("gauge")
        self._skipped: dict[str, str] = {}
        self._credits = {_OPEN_METEO: layout_named("Open-Meteo").credit} if config.weather.open_meteo else {}
        self._sent_credits: set[str] = set()
        self._large_due_s = 0.0
        self._versions: dict[str, object] = {}
        self._problems: dict[str, str] = {}
        self._poller: OpenMeteoPoller | None = None
        self._tolerant = tolerant
        self.refresh()
        self._tolerant, self._large_due_s = True, 0.0

    @property
    def problems(self) -> list[str]:
        return list(self._problems.values())

    @property
    def warnings(self) -> list[str]:
        """A line for each file that is in use without some bad rows."""
        return list(filter(None, self._skipped.values()))

    @property
    def credits(self) -> list[str]:
        """What must be shown beside the weather."""
        in_use = {credit for source, credit in self._credits.items() if credit and self._rows[source]}
        return sorted(in_use | self._sent_credits)

    def refresh(self) -> bool:
        """Takes in changed files and Open-Meteo's answers, and says whether any row changed. Cheap when none did."""
        before = dict(self._rows)
        # Large files are read together, so that the past is run again once for them all.
        large_are_due = time.monotonic() >= self._large_due_s
        for source, (kind, path) in self._files.items():
            if (version := _version(path)) != self._versions.get(source):
                is_large = kind == "probes" and isinstance(version, tuple) and version[1] > LARGE_BYTES
                if large_are_due or not is_large:
                    self._read(source, version)
                if large_are_due and is_large:
                    self._large_due_s = time.monotonic() + LARGE_WAIT_S
        while self._poller and not self._poller.results.empty():
            result = self._poller.results.get()
            if isinstance(result, str):
                self._report(_OPEN_METEO, result)
            else:
                self._accept(_OPEN_METEO, result)
        return any(rows is not before[source] for source, rows in self._rows.items())

    def inputs(self, updates: Sequence[Update] = (), now_s: float | None = None) -> Inputs:
        """The files' rows together with those sent, which come in the order of sending. `now_s` is the data's time."""
        config = self._config
        self._sent_credits = {update.credit for update in updates if update.credit}
        row_sets = {
            kind: RowSet(row for source, file in self._files.items() if file.kind == kind for row in self._rows[source])
            for kind in KINDS
        }
        lines = repr([tuple(configured_line(config, radiometer.id)) for radiometer in config.radiometer])
        in_force, digests = updates_in_force(updates, row_sets, lines, self._digests)
        if not digests.items() <= self._digests.items():
            self._digests = self._digests | digests
            self._remember("sent", json.dumps(self._digests))
        weather = _only(WeatherRow, self._rows.get(_OPEN_METEO, ()))
        calibration: list[CalibrationRow] = []
        for update in [*(Update(kind, tuple(row_sets[kind].rows)) for kind in ("forecast", "weather")), *in_force]:
            if update.kind == "forecast":
                weather += [row.model_copy(update={"forecast": True}) for row in _only(WeatherRow, update.rows)]
            elif update.kind == "weather":
                weather += self._with_todays_rain(_only(WeatherRow, update.rows), now_s)
            elif update.kind == "calibration":
                calibration += sorted(_only(CalibrationRow, update.rows), key=_general_first)
            else:
                row_sets[update.kind].correct(update.rows)
        irrigation, probes = _only(IrrigationRow, row_sets["irrigation"].rows), _only(ProbeRow, row_sets["probes"].rows)
        crop_events = _only(CropEventRow, row_sets["crop"].rows)
        return Inputs(config, weather, irrigation, loggers.thinned(probes), calibration, crop_events)

    def start_polling(self) -> None:
        """Starts asking Open-Meteo, if the configuration wants that."""
        if self._config.weather.open_meteo and not self._poller:
            from edge_agent.inputs.weather.open_meteo import OpenMeteoPoller

            self._poller = OpenMeteoPoller(self._config)

    def close(self) -> None:
        if self._poller:
            self._poller.close()

    def _with_todays_rain(self, rows: list[WeatherRow], now_s: float | None) -> list[WeatherRow]:
        if (sightings := gauge.with_sighting(self._sightings, rows, now_s, self._config.pivot.zone)) != self._sightings:
            self._remember("gauge", json.dumps(sightings))
            self._sightings = sightings
        return [gauge.timed(row, sightings) for row in rows]

    def _read(self, source: str, version: object) -> None:
        kind, path = self._files[source]
        try:
            parsed = read_input(kind, path, self._config)
            if not parsed.rows and self._rows[source] and kind == "weather":
                raise InputError(f"{path}: there are no rows under the header. Export it again.")
        except InputError as error:
            if not self._tolerant:
                raise
            self._report(source, f"{error} The last good data stays in use." if self._rows[source] else str(error))
        else:
            if self._tolerant and kind != "probes" and _version(path) != version:
                return  # it was still being written, so the next refresh reads it again; a logger always is
            skipped = f"{path}: {parsed.skipped[0]}" if parsed.skipped else ""
            if self._skipped.get(source) != skipped:
                for warning in parsed.warnings:
                    log.warning("%s: %s", path, warning)
            self._skipped[source], self._credits[source] = skipped, parsed.credit
            self._accept(source, parsed.rows)
        self._versions[source] = version

    def _report(self, source: str, problem: str) -> None:
        if self._problems.get(source) != problem:
            log.warning("%s", problem)
        self._problems[source] = problem

    def _accept(self, source: str, rows: Sequence[Row]) -> None:
        self._problems.pop(source, None)
        if source != "forecast" and (days := _only(WeatherRow, rows)):
            first, oldest = days[0].date, days[0].date - timedelta(KEPT_WEATHER_DAYS)
            rows = [*(row for row in _only(WeatherRow, self._rows[source]) if oldest <= row.date < first), *rows]
        if (logged := [row.time for row in _only(ProbeRow, rows) if row.fixed]) or source.startswith("probe/"):
            earlier = [row for row in _only(ProbeRow, self._rows[source]) if row.fixed]
            if logged:
                since, until = max(logged) - timedelta(seconds=loggers.KEPT_S), min(logged)
                earlier = [row for row in earlier if since <= row.time < until]
            rows = loggers.thinned([*(earlier if logged or not rows else ()), *_only(ProbeRow, rows)])
        if tuple(rows) != self._rows[source]:
            self._remember(source, rows_as_json(rows))
            self._rows[source] = tuple(rows)

    def _recall_rows(self, source: str) -> tuple[Row, ...]:
        body = self._recall_json(source)
        return rows_from_json(self._files[source].kind if source in self._files else "weather", body) if body else ()

    def _recall(self, name: str) -> Any:
        return json.loads(self._recall_json(name) or "{}")

    def _recall_json(self, name: str) -> bytes | None:
        try:
            return zlib.decompress(self._memory[f"inputs/{_FORMAT}/{name}"])
        except (KeyError, zlib.error):
            return None

    def _remember(self, name: str, text: str) -> None:
        self._memory[f"inputs/{_FORMAT}/{name}"] = zlib.compress(text.encode())


def _files_of(config: Config) -> dict[str, _File]:
    """Under the names by which their last good rows are remembered."""
    paths = {
        "weather": config.weather.file,
        "forecast": config.weather.forecast,
        "irrigation": config.irrigation.file,
        "probes": config.calibration.probes,
        "crop": config.crop.file,
    }
    placed = {
        f"probe/{logger.file.name}/{logger.latitude}/{logger.longitude}": _File("probes", logger.file)
        for logger in config.probe
    }
    files = {kind: _File(kind, path) for kind, path in paths.items() if path}
    return {source: file for source, file in files.items() if file not in placed.values()} | placed


def _version(path: Path) -> object:
    try:
        status = path.stat()
    except OSError as error:
        return error.errno
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _only(kind: type[_R], rows: Sequence[Row]) -> list[_R]:
    return [row for row in rows if isinstance(row, kind)]


def _general_first(row: CalibrationRow) -> tuple[float, bool]:
    return row.time.timestamp() if row.time else 0, row.radiometer is not None
