from pathlib import Path

import click

from edge_agent.board.pipeline.rebuild import rebuild
from edge_agent.cli.options import config_option, db_option, progress_bar
from edge_agent.config import load_config
from edge_agent.errors import InputError
from edge_agent.store import Store
from edge_agent.store.connection import explained
from edge_agent.times import iso


@click.command("rebuild")
@config_option
@db_option
def command(config_path: Path, db_path: Path) -> None:
    """Work every stored reading through the present grid, soil, calibration and weather.

    Stop the service first. The estimates are replaced; the readings and the messages stay as they are.
    If the pivot point has moved by more than 10 m, the estimate starts afresh, without the old readings.
    """
    config = load_config(config_path)
    if not db_path.is_file():
        raise InputError(f"{db_path}: there is no such database. Check --db.")
    with explained(db_path), Store.claim(db_path) as store:
        steps, windows = rebuild(config, store), store.journal.count()
        with progress_bar("Rebuilding", windows, "window") as bar:
            for _ in steps:
                bar.update()
        click.echo(f"{windows} windows rebuilt")
        if start_s := store.journal.start_s:
            click.echo(f"Those up to {iso(start_s)} were taken about another pivot point, and are left out.")
