from pathlib import Path

import click

from edge_agent.board.replay import replay
from edge_agent.cli.options import config_option, db_option, log_argument, reading_bar
from edge_agent.config import load_config
from edge_agent.times import iso


@click.command("replay")
@log_argument
@config_option
@db_option
def command(log_path: Path, config_path: Path, db_path: Path) -> None:
    """Run the pipeline on a LOG, as fast as it goes.

    LOG is a serial log (plain or gzipped), a capture, a folder of captures, or a table of readings.
    Run again on the same database, it carries on where it stopped.
    """
    config = load_config(config_path)
    with reading_bar("Replaying", log_path) as on_progress:
        done = replay(log_path, config, db_path, on_progress)
    click.echo(f"{done.new_windows} new windows, {done.windows} in all, up to {iso(done.end_s or 0)}")
    click.echo(f"{done.frames} radiometer frames placed; {done.outbox_pending} messages wait in the outbox")
    if done.faults:
        click.echo("skipped: " + ", ".join(f"{count} {cause}" for cause, count in done.faults.most_common()))
