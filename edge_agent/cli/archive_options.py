"""The options that `report`, `serve`, `water` and `export` share."""

from datetime import UTC, tzinfo
from pathlib import Path

import click

from edge_agent.config import load_config
from edge_agent.farm.archive.database import Archive

optional_config_option = click.option(
    "--config",
    "config_path",
    type=click.Path(dir_okay=False, path_type=Path),
    help="A pivot's configuration. It is not needed: the database has everything.",
)
units_option = click.option(
    "--units",
    type=click.Choice(["mm", "in", "inches"], case_sensitive=False),
    callback=lambda _context, _option, units: units[:2],
    default="mm",
    metavar="mm|in",
    help="Water in millimetres and m³ (the default), or in inches and acre-feet.",
)
pivot_option = click.option("--pivot", help="Which pivot, where the database has several.")
first_day_option = click.option(
    "--from",
    "first",
    type=click.DateTime(["%Y-%m-%d"]),
    metavar="DATE",
    help="The first day of water to count, as 2025-05-01; by default the start of the water year.",
)
output_file = click.Path(dir_okay=False, allow_dash=True, path_type=Path)


def chosen_pivot(archive: Archive, pivot: str | None, config_path: Path | None) -> str:
    configured = load_config(config_path).pivot.id if config_path else None
    return archive.choose(configured if pivot is None else pivot)


def default_zone(config_path: Path | None) -> tzinfo:
    return load_config(config_path).pivot.zone if config_path else UTC
