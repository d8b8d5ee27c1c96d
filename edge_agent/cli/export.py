"""`pivot-agent export`."""

import math
from datetime import UTC, datetime
from pathlib import Path

import click

from edge_agent.cli.archive_options import (
    chosen_pivot,
    first_day_option,
    optional_config_option,
    output_file,
    pivot_option,
    units_option,
)
from edge_agent.cli.options import db_option
from edge_agent.errors import InputError
from edge_agent.farm.archive.database import Archive
from edge_agent.farm.archive.maps import zone_of
from edge_agent.farm.export.features import Feature, features, wedge
from edge_agent.farm.export.formats import as_csv, as_geojson, as_kml, as_shapefile, zipped
from edge_agent.farm.export.water import TABLES, required_season, water_rows
from edge_agent.farm.output import STDOUT, write_output
from edge_agent.geometry import Plane
from edge_agent.link.payloads.map import Map

FORMATS = ("csv", "geojson", "kml", "shp", "zip")
_OTHER_ENDINGS = {"": "csv", "txt": "csv", "json": "geojson"}


@click.command("export")
@click.argument("what", type=click.Choice(["plan", "moisture", "soil", "water"], case_sensitive=False))
@db_option
@click.option(
    "--format",
    "format_",
    type=click.Choice(FORMATS, case_sensitive=False),
    help="By default the ending of --output, or else CSV. shp is a shapefile's five files, and zip is those in one.",
)
@click.option("--output", "--out", "-o", type=output_file, default="-", help="The file; by default stdout.")
@pivot_option
@click.option(
    "--at",
    metavar="TIME",
    help="The last map up to this ISO 8601 time, or the water to the end of its day; by default the latest.",
)
@click.option(
    "--by",
    type=click.Choice(TABLES, case_sensitive=False),
    help="What a row of water is: by default a pass in CSV, and a sector in the other formats.",
)
@first_day_option
@units_option
@optional_config_option
def command(
    what: str,
    db_path: Path,
    format_: str | None,
    output: Path,
    pivot: str | None,
    at: str | None,
    by: str | None,
    first: datetime | None,
    units: str,
    config_path: Path | None,
) -> None:
    """Write the plan, a map or the season's water as CSV, GeoJSON, KML or a shapefile.

    \b
    plan      each sector's bearings, depth to apply and speed
    moisture  each cell's water content, with its uncertainty
    soil      each cell's five soil parameters, with their uncertainty
    water     the depth and volume applied, with rain, use and drainage

    The plan is advice for a person to enter. It is not any control panel's own format.
    """
    format_ = format_ or _format_of(output)
    if what != "water" and (by or first):
        raise InputError(f"--by and --from are for `export water`. Leave them out to export the {what}.")
    with Archive.open(db_path) as archive:
        pivot = chosen_pivot(archive, pivot, config_path)
        until = None if at is None else _moment(at, archive, pivot)
        if what != "water":
            _write(output, format_, *features(archive, pivot, what, until.timestamp() if until else math.inf, units))
            return
        season = required_season(archive, pivot, first and first.date(), until and until.date())
    by = by or ("pass" if format_ == "csv" else "sector")
    if not (rows := [{"pivot": pivot} | row for row in water_rows(season, by, units)]):
        raise InputError(f"{db_path}: pivot {pivot!r} has made no pass with water in that time. Try --by month.")
    if format_ == "csv":
        write_output(output, as_csv(rows))
    elif by == "sector" and season.field:
        wedges = (wedge(season.field, from_deg, to_deg) for from_deg, to_deg, _ in season.sectors)
        _write(output, format_, season.field.plane, list(map(Feature, wedges, rows)))
    else:
        raise InputError(f"water by {by} has no place on a map here. Write it as CSV.")


def _format_of(output: Path) -> str:
    ending = output.suffix.lower().removeprefix(".")
    if (format_ := _OTHER_ENDINGS.get(ending, ending)) not in FORMATS:
        known = ", ".join(f".{each}" for each in FORMATS)
        raise InputError(
            f"{output}: cannot write a {output.suffix} file. End the name in one of {known}; or give --format."
        )
    return format_


def _write(output: Path, format_: str, plane: Plane, rows: list[Feature]) -> None:
    if format_ == "csv":
        write_output(output, as_csv([row.properties for row in rows]))
    elif format_ in ("geojson", "kml"):
        write_output(output, (as_kml if format_ == "kml" else as_geojson)(plane, rows))
    elif format_ == "zip":
        write_output(output, zipped("export" if output == STDOUT else output.stem, as_shapefile(plane, rows)))
    elif output.suffix.lower() == ".shp":
        for ending, data in as_shapefile(plane, rows).items():
            write_output(output.with_suffix(ending.upper() if output.suffix.isupper() else ending), data)
    else:
        raise InputError("a shapefile is five files. Give an --output that ends in .shp, or use --format zip.")


def _moment(text: str, archive: Archive, pivot: str) -> datetime:
    """A time without an offset is on the pivot's clock."""
    latest = archive.latest(pivot, Map)
    zone = (latest and zone_of(latest.body)) or UTC
    try:
        moment = datetime.fromisoformat(text.strip().upper())
        return moment.replace(tzinfo=moment.tzinfo or zone).astimezone(UTC).astimezone(zone)
    except (ValueError, OverflowError):
        raise InputError(f"--at: {text!r} is not a time. Write it as 2021-06-30T06:00, or with Z for UTC.") from None
