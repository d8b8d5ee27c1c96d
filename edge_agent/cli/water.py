"""`pivot-agent water`."""

from datetime import datetime
from pathlib import Path

import click

from edge_agent.cli.archive_options import (
    chosen_pivot,
    first_day_option,
    optional_config_option,
    pivot_option,
    units_option,
)
from edge_agent.cli.options import db_option
from edge_agent.farm.archive.database import Archive
from edge_agent.farm.export.water import TABLES, required_season, water_report


@click.command("water")
@db_option
@click.option(
    "--by",
    "tables",
    type=click.Choice(TABLES, case_sensitive=False),
    multiple=True,
    help="A table to print. It may be repeated. By default: month, pass and sector.",
)
@first_day_option
@click.option("--to", "last", type=click.DateTime(["%Y-%m-%d"]), metavar="DATE", help="The last day to count.")
@pivot_option
@units_option
@optional_config_option
def command(
    db_path: Path,
    tables: tuple[str, ...],
    first: datetime | None,
    last: datetime | None,
    pivot: str | None,
    units: str,
    config_path: Path | None,
) -> None:
    """Report the season's water: irrigation, rain, use and drainage.

    A pass ends with a reversal, a whole turn, or a stop of over six hours.
    With an allocation in the pivot's configuration, it also says what is left and whether that will last.
    `pivot-agent export water` writes the same tables as CSV.
    """
    with Archive.open(db_path) as archive:
        pivot = chosen_pivot(archive, pivot, config_path)
        season = required_season(archive, pivot, first and first.date(), last and last.date())
    click.echo(water_report(pivot, season, tables or ("month", "pass", "sector"), units), nl=False)
