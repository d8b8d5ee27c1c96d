from pathlib import Path

import click

from edge_agent.board.service.lifecycle import Lifecycle
from edge_agent.cli.options import config_option, db_option


@click.command("run")
@config_option
@db_option
def command(config_path: Path, db_path: Path) -> None:
    """Run the service on live serial ports, until SIGTERM or Ctrl-C."""
    lifecycle = Lifecycle()
    # These take seconds to import on a small board, and a stop that comes meanwhile should be a clean one.
    from edge_agent.board.serial_setup import load_live_config
    from edge_agent.board.service.loop import serve

    serve(load_live_config(config_path), db_path, lifecycle)
