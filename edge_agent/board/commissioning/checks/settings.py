"""The configuration and the files that it names: what loads, but is unlikely to be meant."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path

from edge_agent.board.commissioning.checks.finding import Finding, fault, ok, warning
from edge_agent.board.commissioning.template import marked_keys
from edge_agent.config import Config
from edge_agent.config.load import read_text
from edge_agent.geometry import turn_deg
from edge_agent.inputs.watcher import InputFiles

_ZONE_SLACK_DEG = 55  # western China and Alaska in summer keep clocks three hours from the sun
_WEATHER_LAG_DAYS = 7


def check_configuration(config: Config, path: Path) -> Iterator[Finding]:
    pivot = config.pivot
    shape = f"{pivot.span_deg:.0f}° of a circle" if pivot.arc_deg else "a full circle"
    ids = ", ".join(radiometer.id for radiometer in config.radiometer) or "no radiometer"
    yield ok("configuration", f"{pivot.id}, {shape} of {pivot.radius_m:g} m, with {ids}")
    if keys := marked_keys(read_text(path)):
        yield warning("configuration", f"Still marked EXAMPLE: {', '.join(keys)}. Set each, and delete its mark.")
    offset = datetime.now(pivot.zone).utcoffset() or timedelta()
    if abs(turn_deg(offset / timedelta(hours=1) * 15, pivot.longitude)) > _ZONE_SLACK_DEG:
        yield warning(
            "configuration",
            f"The zone {pivot.timezone} is far from longitude {pivot.longitude:g}, so rain and ET would fall at the "
            "wrong hours. Set pivot.timezone, or correct the longitude's sign.",
        )


def check_inputs(config: Config) -> Iterator[Finding]:
    files = InputFiles(config, tolerant=True)
    yield from (fault("inputs", problem) for problem in files.problems)
    paths = [config.weather.file, config.weather.forecast, config.irrigation.file, config.calibration.probes]
    if not files.problems and (names := [path.name for path in paths if path]):
        yield ok("inputs", f"read {', '.join(names)}")

    now, inputs = datetime.now(UTC), files.inputs()
    yield from (warning("inputs", notice) for notice in inputs.notices(now.timestamp()))
    today = now.date()
    is_fresh = any(inputs.day(today - timedelta(days)).source == "measured" for days in range(_WEATHER_LAG_DAYS + 1))
    if not (is_fresh or config.weather.open_meteo or files.problems):
        yield warning(
            "inputs",
            f"No file gives weather for the {_WEATHER_LAG_DAYS} days to {today}, so rain and ET are assumed unless "
            "the farm sends them. Keep weather.file up to date, or set weather.open_meteo = true.",
        )
    irrigation = config.irrigation
    if not (irrigation.file or irrigation.flow_l_per_s or irrigation.default_depth_mm is not None or config.flow.port):
        yield warning(
            "inputs",
            "Nothing says how much water a pass applies. Set irrigation.file, flow_l_per_s or default_depth_mm.",
        )
