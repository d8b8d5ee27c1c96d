from pathlib import Path

import click

from edge_agent.board.pipeline.rebuild import rebuild
from edge_agent.cli.options import config_option, db_option, progress_bar
from edge_agent.config import load_config
from edge_agent.store import Store


@click.command("rebuild")
@config_option
@db_option
def command(config_path: Path, db_path: Path) -> None:
    """Work every stored reading through the present grid, soil, calibration and weather.

    Stop the service first. The estimates are replaced; the readings and the messages stay as they are.
    """
    config = load_config(config_path)
    with Store.open_readonly(db_path) as store:
        windows = store.db.table("windows").count
    with Store.claim(db_path) as store, progress_bar("Rebuilding", windows, "window") as bar:

        def count() -> None:
            bar.update()

        rebuild(config, store, count)
    click.echo(f"{windows} windows rebuilt")
