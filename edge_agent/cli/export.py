"""`pivot-agent export`."""

import math
from datetime import UTC, datetime
from pathlib import Path

import click

from edge_agent.cli.archive_options import optional_config_option, output_file, units_option
from edge_agent.cli.options import db_option
from edge_agent.config import load_config
from edge_agent.errors import InputError
from edge_agent.farm.archive.database import Archive
from edge_agent.farm.archive.maps import zone_of
from edge_agent.farm.export.features import features
from edge_agent.farm.export.formats import as_csv, as_geojson
from edge_agent.farm.output import write_output
from edge_agent.link.payloads.map import Map


@click.command("export")
@click.argument("what", type=click.Choice(["plan", "moisture", "soil"], case_sensitive=False))
@db_option
@click.option(
    "--format",
    "format_",
    type=click.Choice(["csv", "geojson"], case_sensitive=False),
    help="By default CSV, unless --output ends in .geojson or .json.",
)
@click.option("--output", "--out", "-o", type=output_file, default="-", help="The file; by default stdout.")
@click.option("--pivot", help="Which pivot, where the database has several.")
@click.option("--at", metavar="TIME", help="The last map up to this ISO 8601 time; by default the latest.")
@units_option
@optional_config_option
def command(
    what: str,
    db_path: Path,
    format_: str | None,
    output: Path,
    pivot: str | None,
    at: str | None,
    units: str,
    config_path: Path | None,
) -> None:
    """Write the watering plan or a map as CSV or GeoJSON.

    \b
    plan      each sector's bearings, depth to apply and speed
    moisture  each cell's water content, with its uncertainty
    soil      each cell's five soil parameters, with their uncertainty

    The plan is advice for a person to enter. It is not any control panel's own format.
    """
    configured = load_config(config_path).pivot.id if config_path else None
    with Archive.open(db_path) as archive:
        pivot = archive.choose(configured if pivot is None else pivot)
        until_s = math.inf if at is None else _time_s(at, archive, pivot)
        plane, rows = features(archive, pivot, what, until_s, units)
    geojson = format_ == "geojson" if format_ else output.suffix.lower() in (".geojson", ".json")
    write_output(output, as_geojson(plane, rows) if geojson else as_csv(rows))


def _time_s(text: str, archive: Archive, pivot: str) -> float:
    """A time without an offset is on the pivot's clock."""
    latest = archive.latest(pivot, Map)
    zone = (latest and zone_of(latest.body)) or UTC
    try:
        moment = datetime.fromisoformat(text.strip().upper())
        return moment.replace(tzinfo=moment.tzinfo or zone).astimezone(UTC).timestamp()
    except (ValueError, OverflowError):
        raise InputError(f"--at: {text!r} is not a time. Write it as 2021-06-30T06:00, or with Z for UTC.") from None
