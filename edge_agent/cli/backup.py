from pathlib import Path

import click

from edge_agent.cli.options import any_file, db_option
from edge_agent.farm.collector.schema import COLLECTOR
from edge_agent.store.backup import back_up, schema_of
from edge_agent.store.schema import AGENT

# So that the same flags serve here as for the pivot's other commands.
unused_config_option = click.option("--config", type=any_file, hidden=True, expose_value=False)


@click.command("backup")
@click.argument("target", metavar="FILE", type=any_file)
@db_option
@unused_config_option
def command(target: Path, db_path: Path) -> None:
    """Copy an agent's or a collector's database to FILE, and verify the copy. Works beside the running service.

    An earlier backup at FILE is replaced, and any other file is left alone. The configuration and the input files
    are not in the database, so copy those too.
    """
    if damage := back_up(db_path, target, schema_of(db_path, [AGENT, COLLECTOR])):
        click.echo(f"pivot-agent: {db_path}: {damage}. `restore` mends the copy, and a restart the original.", err=True)
    click.echo(f"{target}: {target.stat().st_size / 1e6:.1f} MB{'' if damage else ', every row verified'}")
