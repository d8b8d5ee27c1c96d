"""Keeps the farm's inputs current while the agent runs.

A file is read again when it changes. A bad one is reported, and its last good rows stay in use; those are kept in
`memory`, so they outlast a restart too. Weather days from before a file's first row are kept as well, since an export
of the last fortnight does not unsay the spring.
"""

import json
import logging
import zlib
from collections.abc import MutableMapping, Sequence
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from edge_agent.config import Config
from edge_agent.errors import InputError
from edge_agent.inputs.merge import Digests, RowSet, updates_in_force
from edge_agent.inputs.rows import CalibrationRow, IrrigationRow, ProbeRow, Row, WeatherRow
from edge_agent.inputs.season import Inputs, configured_line
from edge_agent.inputs.updates import KINDS, Update, dump_rows, load_rows, read_rows

if TYPE_CHECKING:
    from edge_agent.inputs.weather.open_meteo import OpenMeteoPoller

log = logging.getLogger(__name__)

KEPT_WEATHER_DAYS = 400
_FORMAT = 1
_OPEN_METEO = "open-meteo"

_R = TypeVar("_R", bound=Row)


class InputFiles:
    def __init__(
        self, config: Config, memory: MutableMapping[str, bytes] | None = None, tolerant: bool = False
    ) -> None:
        """A bad file raises `InputError`, unless `tolerant`."""
        self._config = config
        self._memory = {} if memory is None else memory
        paths = {
            "weather": config.weather.file,
            "forecast": config.weather.forecast,
            "irrigation": config.irrigation.file,
            "probes": config.calibration.probes,
        }
        self._paths = {kind: path for kind, path in paths.items() if path}
        sources = [*self._paths, *([_OPEN_METEO] if config.weather.open_meteo else [])]
        self._rows = {source: self._recall_rows(source) for source in sources}
        self._digests: Digests = self._recall("sent") or {}
        self._versions: dict[str, object] = {}
        self._problems: dict[str, str] = {}
        self._poller: OpenMeteoPoller | None = None
        self._tolerant = tolerant
        self.refresh()
        self._tolerant = True

    @property
    def problems(self) -> list[str]:
        return list(self._problems.values())

    def refresh(self) -> bool:
        """Takes in changed files and Open-Meteo's answers, and says whether any row changed. Cheap when none did."""
        before = dict(self._rows)
        for kind, path in self._paths.items():
            if (version := _version(path)) != self._versions.get(kind):
                self._read(kind, path, version)
        while self._poller and not self._poller.results.empty():
            result = self._poller.results.get()
            if isinstance(result, str):
                self._report(_OPEN_METEO, result)
            else:
                self._accept(_OPEN_METEO, result)
        return any(rows is not before[source] for source, rows in self._rows.items())

    def inputs(self, updates: Sequence[Update] = ()) -> Inputs:
        """The files' rows together with those sent, which come in the order of sending."""
        config = self._config
        row_sets = {kind: RowSet(self._rows.get(kind, ())) for kind in KINDS}
        lines = repr([tuple(configured_line(config, radiometer.id)) for radiometer in config.radiometer])
        in_force, digests = updates_in_force(updates, row_sets, lines, self._digests)
        if not digests.items() <= self._digests.items():
            self._digests = self._digests | digests
            self._remember("sent", self._digests)
        weather = _only(WeatherRow, self._rows.get(_OPEN_METEO, ()))
        calibration: list[CalibrationRow] = []
        for update in [*(Update(kind, tuple(row_sets[kind].rows)) for kind in ("forecast", "weather")), *in_force]:
            if update.kind == "forecast":
                weather += [row.model_copy(update={"forecast": True}) for row in _only(WeatherRow, update.rows)]
            elif update.kind == "weather":
                weather += _only(WeatherRow, update.rows)
            elif update.kind == "calibration":
                calibration += sorted(_only(CalibrationRow, update.rows), key=_general_first)
            else:
                row_sets[update.kind].correct(update.rows)
        irrigation, probes = _only(IrrigationRow, row_sets["irrigation"].rows), _only(ProbeRow, row_sets["probes"].rows)
        return Inputs(config, weather, irrigation, probes, calibration)

    def start_polling(self) -> None:
        """Starts asking Open-Meteo, if the configuration wants that."""
        if self._config.weather.open_meteo and not self._poller:
            from edge_agent.inputs.weather.open_meteo import OpenMeteoPoller

            self._poller = OpenMeteoPoller(self._config)

    def close(self) -> None:
        if self._poller:
            self._poller.close()

    def _read(self, kind: str, path: Path, version: object) -> None:
        try:
            rows = read_rows(kind, path, self._config)
            if not rows and self._rows[kind] and kind == "weather":
                raise InputError(f"{path}: there are no rows under the header. Export it again.")
        except InputError as error:
            if not self._tolerant:
                raise
            self._report(kind, f"{error} The last good data stays in use." if self._rows[kind] else str(error))
        else:
            if self._tolerant and _version(path) != version:
                return  # it was still being written, so the next refresh reads it again
            self._accept(kind, rows)
        self._versions[kind] = version

    def _report(self, source: str, problem: str) -> None:
        if self._problems.get(source) != problem:
            log.warning("%s", problem)
        self._problems[source] = problem

    def _accept(self, source: str, rows: Sequence[Row]) -> None:
        self._problems.pop(source, None)
        if source != "forecast" and (days := _only(WeatherRow, rows)):
            first, oldest = days[0].date, days[0].date - timedelta(KEPT_WEATHER_DAYS)
            rows = [*(row for row in _only(WeatherRow, self._rows[source]) if oldest <= row.date < first), *rows]
        if tuple(rows) != self._rows[source]:
            self._remember(source, dump_rows(rows))
            self._rows[source] = tuple(rows)

    def _recall_rows(self, source: str) -> tuple[Row, ...]:
        body = self._recall(source)
        return load_rows("weather" if source == _OPEN_METEO else source, body) if body else ()

    def _recall(self, name: str) -> Any:
        try:
            return json.loads(zlib.decompress(self._memory[f"inputs/{_FORMAT}/{name}"]))
        except (KeyError, ValueError, zlib.error):
            return None

    def _remember(self, name: str, value: object) -> None:
        self._memory[f"inputs/{_FORMAT}/{name}"] = zlib.compress(json.dumps(value).encode())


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
