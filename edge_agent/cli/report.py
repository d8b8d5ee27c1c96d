"""`pivot-agent report`."""

from pathlib import Path

import click

from edge_agent.cli.archive_options import default_zone, optional_config_option, output_file, units_option
from edge_agent.cli.options import db_option, progress_bar
from edge_agent.farm.archive.database import Archive
from edge_agent.farm.output import STDOUT, write_output
from edge_agent.farm.page.document import Page
from edge_agent.farm.page.layout import Options


@click.command("report")
@db_option
@click.option("--output", "--out", "-o", type=output_file, default="report.html", help="By default report.html.")
@click.option("--pivot", help="Show this pivot alone.")
@units_option
@optional_config_option
def command(db_path: Path, output: Path, pivot: str | None, units: str, config_path: Path | None) -> None:
    """Write the page as one HTML file, from an agent's or a collector's database.

    The file needs no internet, so it can be mailed or copied to a phone. Its path is printed.
    `--output -` writes the page itself to stdout.
    """
    options = Options(pivot, units, default_zone(config_path))
    with Archive.open(db_path) as archive, progress_bar("Drawing", None, "pivot") as bar:

        def advance(total: int) -> None:
            bar.total = total
            bar.update()

        html = Page(archive, options).html(advance)
    write_output(output, html)
    if output != STDOUT:
        click.echo(output)
