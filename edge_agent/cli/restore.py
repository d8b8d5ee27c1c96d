from pathlib import Path

import click

from edge_agent.cli.backup import unused_config_option
from edge_agent.cli.options import db_option, existing_file
from edge_agent.farm.collector.schema import COLLECTOR
from edge_agent.store import salvage
from edge_agent.store.backup import restore, schema_of
from edge_agent.store.schema import AGENT


@click.command("restore")
@click.argument("source", metavar="FILE", type=existing_file)
@db_option
@unused_config_option
def command(source: Path, db_path: Path) -> None:
    """Put the backup FILE in the database's place, and verify it. Stop the service first.

    The database that was there is kept beside it. The season goes on from where the backup ends.
    """
    kept = restore(source, db_path, schema_of(source, [AGENT, COLLECTOR]))
    for problem in salvage.problems(db_path):
        click.echo(f"pivot-agent: {problem}", err=True)
    click.echo(f"{db_path} is restored" + (f"; the one that was there is kept as {kept.name}" if kept else ""))
