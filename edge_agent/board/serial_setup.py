"""The agent's side of the bridge: the parser and the ports that a configuration describes, and logs."""

from collections.abc import Callable, Iterator
from datetime import UTC, datetime, time
from pathlib import Path

from edge_agent.config import Config, load_config
from edge_agent.config.sensors import FlowMeter, Gps, Radiometer
from edge_agent.errors import InputError
from firmware_bridge import Bridge, Chunk, LineFormat, LogError, TrustedClock, read_log
from firmware_bridge.io.ports import Ports

DEFAULT_BAUD = 115_200


def load_live_config(path: Path) -> Config:
    """A configuration whose ports are to be opened. One for `replay` need name none."""
    config = load_config(path)
    try:
        port_bauds(config)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return config


def make_bridge(config: Config, anchor_s: float | None) -> Bridge:
    """`anchor_s` is the end of the last stored window. The later of that and the planting date tells the season."""
    planted = config.crop.planted
    planted_s = datetime.combine(planted, time(), UTC).timestamp() if planted else None
    season_s = max(filter(None, [anchor_s, planted_s]), default=None)
    return Bridge(TrustedClock(season_s), line_formats(config))


def log_chunks(path: Path, on_progress: Callable[[int], object] | None = None) -> Iterator[Chunk]:
    """`read_log`, with a log that cannot be read as an `InputError`."""
    try:
        yield from read_log(path, on_progress)
    except LogError as error:
        raise InputError(str(error)) from None


def open_ports(config: Config) -> Ports:
    return Ports(port_bauds(config))


def port_bauds(config: Config) -> dict[str, int]:
    """Every port in the configuration. Devices that share one need state its baud only once."""
    devices: dict[str, Gps | Radiometer | FlowMeter] = {"gps": config.gps, "flow": config.flow}
    devices |= {f"radiometer[{number}]": radiometer for number, radiometer in enumerate(config.radiometer, 1)}
    stated: dict[str, int] = {}
    for key, device in devices.items():
        if device.port and device.baud and stated.setdefault(device.port, device.baud) != device.baud:
            raise InputError(f"{key}.baud: {device.port} is already set to {stated[device.port]}. Give it one speed.")
    bauds = {device.port: stated.get(device.port, DEFAULT_BAUD) for device in devices.values() if device.port}
    if not bauds:
        raise InputError('gps.port: missing, so there is nothing to read. Add it, such as port = "/dev/ttyUSB0".')
    return bauds


def line_formats(config: Config) -> list[LineFormat]:
    return [
        LineFormat(radiometer.id, line.columns, line.delimiter, line.prefix, radiometer.port or config.gps.port or "")
        for radiometer in config.radiometer
        if (line := radiometer.line)
    ]
