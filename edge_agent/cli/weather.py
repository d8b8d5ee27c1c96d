"""`pivot-agent weather`."""

from pathlib import Path
from typing import get_args

import click

from edge_agent.cli.options import any_file
from edge_agent.cli.read import show
from edge_agent.config import load_config
from edge_agent.config.files import DateOrder, UnitSystem
from edge_agent.errors import InputError
from edge_agent.inputs.updates import as_table
from edge_agent.inputs.weather.reader import WeatherOptions, read_weather


@click.command()
@click.argument("file", type=any_file)
@click.option(
    "--latitude", type=click.FloatRange(-90, 90), help="Degrees north, to compute ET0 where the file has none."
)
@click.option("--config", "config_path", type=any_file, help="Read the file as this pivot would.")
@click.option(
    "--units", type=click.Choice(get_args(UnitSystem)), help="For columns that state none: us is °F and inches."
)
@click.option("--date-order", type=click.Choice(get_args(DateOrder)), help="How to read a date such as 03/04/2021.")
def command(
    file: Path, latitude: float | None, config_path: Path | None, units: UnitSystem | None, date_order: DateOrder | None
) -> None:
    """Print a weather file as the agent reads it: date,et0_mm,rain_mm,tmean_c. An empty cell is an absent value."""
    if latitude != latitude:
        raise InputError("--latitude should be a number of degrees")
    given = WeatherOptions.of(load_config(config_path) if config_path else None)
    options = given._replace(
        settings=given.settings.model_copy(update={"units": units or given.settings.units}),
        date_order=date_order or given.date_order,
        latitude_deg=given.latitude_deg if latitude is None else latitude,
    )
    parsed = read_weather(file, options)
    if not parsed.rows:
        raise InputError(f"{file}: there is not one whole day under the header. Export it again.")
    show(file, parsed, as_table("weather", parsed.rows))
