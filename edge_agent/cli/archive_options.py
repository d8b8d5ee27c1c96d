"""The options that `report`, `serve` and `export` share."""

from datetime import UTC, tzinfo
from pathlib import Path

import click

from edge_agent.config import load_config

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
    help="Depths of water in millimetres (the default) or inches.",
)
output_file = click.Path(dir_okay=False, allow_dash=True, path_type=Path)


def default_zone(config_path: Path | None) -> tzinfo:
    return load_config(config_path).pivot.zone if config_path else UTC
