import math
import shutil
import tempfile
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import click

from edge_agent.board.commissioning.survey import survey
from edge_agent.board.commissioning.template import Guess, marked_keys, render
from edge_agent.cli.options import any_file, reading_bar
from edge_agent.config import load_config
from edge_agent.errors import InputError

_EXAMPLE_RADIUS_M = 400.0
_RIM_SLACK_M = 10.0


def _radiometers(_context: click.Context, _option: click.Parameter, texts: tuple[str, ...]) -> list[dict[str, Any]]:
    radiometers = []
    for text in texts:
        id_, radius, offset, port = [*text.split(":", 3), "", "", ""][:4]
        try:
            radiometers.append(
                {"id": id_, "radius_m": float(radius), "offset_m": float(offset or 0), "port": port or None}
            )
        except ValueError:
            raise click.BadParameter(f"{text!r} should look like R1:95, R1:95:8 or R1:95:8:/dev/ttyUSB1") from None
    return radiometers


@click.command("init")
@click.option("--config", "config_path", type=any_file, default="pivot.toml", help="The file to write; - for stdout.")
@click.option("--force", is_flag=True, help="Replace that file if it exists, keeping a copy as .bak.")
@click.option(
    "--from-log",
    "log_path",
    type=click.Path(exists=True, path_type=Path),
    help="Fit the pivot point to this log's GPS track, and take the radiometers' ids from it.",
)
@click.option("--id", "id_", help="The pivot's name in MQTT topics.")
@click.option("--latitude", type=float, help="Of the pivot point.")
@click.option("--longitude", type=float, help="Of the pivot point; negative in the west.")
@click.option("--radius", type=float, metavar="M", help="The wetted radius.")
@click.option("--arc", type=(float, float), metavar="FROM TO", help="A part circle's bearings, clockwise.")
@click.option("--timezone", help="Such as America/Edmonton.")
@click.option("--port", help="The GPS's serial port.")
@click.option("--baud", type=int, help="Its speed, if not 115200.")
@click.option(
    "--radiometer",
    "radiometers",
    multiple=True,
    callback=_radiometers,
    metavar="ID:RADIUS[:OFFSET[:PORT]]",
    help="One for each radiometer, with its footprint's place in metres.",
)
@click.option("--no-radiometer", is_flag=True, help="The pivot carries only a GPS.")
@click.option("--calibration", type=(float, float), metavar="A B", help="Water content = B - A × T_sys.")
@click.option("--soil", metavar="TEXTURE", help='A USDA class, such as "clay loam".')
@click.option("--crop", help="Such as maize.")
@click.option("--planted", type=click.DateTime(["%Y-%m-%d"]), metavar="YYYY-MM-DD", help="The day of planting.")
@click.option("--broker", metavar="URL", help="Such as mqtts://farm.example:8883.")
def command(
    config_path: Path,
    force: bool,
    log_path: Path | None,
    radiometers: list[dict[str, Any]],
    no_radiometer: bool,
    planted: datetime | None,
    **given: Any,
) -> None:
    """Write a commented configuration. What is not given here is marked EXAMPLE in the file, to be edited."""
    to_stdout = str(config_path) == "-"
    if config_path.exists() and not (force or to_stdout):
        raise InputError(f"{config_path} exists. Replace it with --force, or print the new one with --config -.")
    if log_path and (given["latitude"] is not None or given["longitude"] is not None):
        raise InputError("--from-log finds the pivot point, so leave out --latitude and --longitude")
    if no_radiometer and radiometers:
        raise InputError("give --radiometer or --no-radiometer, not both")

    pivot = {key: given[key] for key in ("latitude", "longitude", "timezone")}
    pivot |= {"id": given["id_"], "radius_m": given["radius"], "arc_deg": given["arc"]}
    ids: Sequence[str | None] = _survey(log_path, pivot) if log_path else [None]
    if no_radiometer:
        ids = []
    elif not ids and not radiometers:
        click.echo("The log has no radiometer's frames, so none is configured. If there is one, add it.", err=True)
    if pivot["radius_m"] is None:
        pivot["radius_m"] = Guess(max([_EXAMPLE_RADIUS_M, *(each["radius_m"] for each in radiometers)]))
    settings = {
        "pivot": pivot,
        "gps": {"port": given["port"], "baud": given["baud"]},
        "calibration": dict(zip("ab", given["calibration"] or (), strict=False)),
        "soil": {"texture": given["soil"]},
        "crop": {"name": given["crop"], "planted": planted and planted.date()},
        "mqtt": {"url": given["broker"]},
    }
    text = render(settings, radiometers or _spread(ids, pivot["radius_m"]))
    _refuse_unless_it_loads(text)
    if to_stdout:
        click.echo(text, nl=False)
    else:
        _write(config_path, text)
        click.echo(f"Wrote {config_path}.", err=True)
    if keys := marked_keys(text):
        click.echo(f"Edit the lines marked EXAMPLE, and delete each mark: {', '.join(keys)}.", err=True)


def _survey(log_path: Path, pivot: dict[str, Any]) -> list[str]:
    """Puts what the log tells of the pivot in `pivot`, and gives the radiometers that it holds."""
    with reading_bar("reading", log_path) as advance:
        centre, ids = survey(log_path, advance)
    click.echo(centre.describe(), err=True)
    pivot |= {"latitude": round(centre.lat_deg, 7), "longitude": round(centre.lon_deg, 7)}
    if pivot["radius_m"] is None:
        pivot["radius_m"] = Guess(math.ceil(centre.gps_radius_m))
    elif pivot["radius_m"] < centre.gps_radius_m - centre.error_m - _RIM_SLACK_M:
        raise InputError(f"--radius {pivot['radius_m']:g} puts the GPS outside the field. Give the radius in metres.")
    return ids


def _spread(ids: Sequence[str | None], radius_m: float) -> list[dict[str, Any]]:
    """No log tells where a radiometer is mounted. An id of None leaves the example's."""
    step_m = radius_m / (len(ids) + 1)
    return [{"id": id_, "radius_m": Guess(round(step_m * number, 1))} for number, id_ in enumerate(ids, 1)]


def _refuse_unless_it_loads(text: str) -> None:
    with tempfile.NamedTemporaryFile("w", encoding="utf-8", errors="replace") as draft:
        draft.write(text)
        draft.flush()
        try:
            load_config(Path(draft.name))
        except InputError as error:
            raise InputError(f"nothing was written:\n{str(error).replace(f'{draft.name}:', ' ')}") from None


def _write(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.exists():
        shutil.copy2(path, f"{path}.bak")
    path.touch(0o640)  # a broker's URL may hold a password
    path.write_text(text, encoding="utf-8", errors="replace")
