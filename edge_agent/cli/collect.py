import sqlite3
from contextlib import closing, suppress
from pathlib import Path

import click

from edge_agent.board.service.lifecycle import Lifecycle, Stopped
from edge_agent.cli.broker_options import broker_options, broker_settings
from edge_agent.cli.options import db_option
from edge_agent.errors import AgentError, InputError
from edge_agent.farm.collector.schema import COLLECTOR
from edge_agent.farm.collector.service import Collector
from edge_agent.store.connection import connect, is_damage
from edge_agent.store.lock import sole_writer


@click.command()
@db_option
@broker_options
def command(db_path: Path, **options: str | None) -> None:
    """Store every pivot's messages, each exactly once, and ask for those that are missing.

    It runs until it is stopped, and waits for a broker that is away.
    """
    lifecycle = Lifecycle()
    settings = broker_settings(options)
    try:
        with (
            sole_writer(db_path, "collector"),  # two would share a client id, and push each other off the broker
            connect(db_path, COLLECTOR) as db,
            closing(Collector(settings, db)) as collector,
            suppress(Stopped),
        ):
            lifecycle.notifier.ready()
            while True:
                lifecycle.beat()
                collector.step()
                lifecycle.notifier.status(collector.summary)
    except sqlite3.Error as error:
        if is_damage(error):
            raise InputError(
                f"{db_path}: {error}. Check --db. If this is the collector's, move it aside: "
                "a new one is filled from what the pivots still hold."
            ) from None
        raise AgentError(f"{db_path}: {error}. Check --db, the user and the disk.") from None
    lifecycle.notifier.stopping()
