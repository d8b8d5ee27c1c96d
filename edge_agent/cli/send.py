import json
import re
from pathlib import Path

import click

from edge_agent.cli.broker_options import broker_options, broker_settings
from edge_agent.cli.options import any_file, existing_file
from edge_agent.config import load_config
from edge_agent.errors import InputError
from edge_agent.farm import dispatch
from edge_agent.inputs.updates import KINDS, read_update
from edge_agent.link.topics import KEY_PATTERN


@click.command()
@click.argument("kind", required=False, type=click.Choice(KINDS, case_sensitive=False))
@click.argument("file", required=False, type=existing_file)
@click.option(
    "--config",
    "config_path",
    type=any_file,
    help="A copy of the pivot's configuration.",
)
@click.option("--pivot", metavar="ID", help="The pivot's id, if not the configuration's.")
@click.option("--id", "id_", metavar="ID", help="Names the input, so that sending it twice applies it once.")
@click.option(
    "--wait",
    "wait_s",
    type=click.FloatRange(0),
    default=10,
    show_default=True,
    help="Seconds to wait.",
)
@click.option("--list", "listing", is_flag=True, help="Send nothing: show the last 30 days' inputs and answers.")
@click.option("--withdraw", metavar="ID", help="Send nothing: take back an input that still waits at the broker.")
@broker_options
def command(
    kind: str | None,
    file: Path | None,
    config_path: Path | None,
    pivot: str | None,
    id_: str | None,
    wait_s: float,
    listing: bool,
    withdraw: str | None,
    **options: str | None,
) -> None:
    """Send a FILE's rows to a pivot, and print its answer as a JSON line.

    If the pivot is offline the input waits at the broker for up to 30 days, and --list shows the answer later.
    It exits 0 if the input is accepted or waits, 2 if the pivot refuses it, and 1 if the broker is away or refuses.
    With --broker, nothing of the configuration's [mqtt] section is used.
    """
    if [bool(kind), listing, withdraw is not None].count(True) != 1 or (kind and not file):
        raise click.UsageError("give a kind and a file, or else --list or --withdraw")
    for flag, value in (("--id", id_), ("--withdraw", withdraw)):
        if value is not None and not re.fullmatch(KEY_PATTERN, value):
            raise InputError(f"{flag}: use up to 64 letters, digits and _.:- that start with a letter or a digit")
    config = load_config(config_path) if config_path else None
    pivot = pivot or (config.pivot.id if config else None)
    if not pivot or len(pivot) > 64:
        raise InputError("name the pivot: give --config, or --pivot with an id of up to 64 characters")
    settings = broker_settings(options, config.mqtt if config else None)

    if withdraw:
        if not any(each.id == withdraw and each.result == "waiting" for each in dispatch.list_inputs(settings, pivot)):
            raise InputError(f"--withdraw: no input {withdraw} is waiting. `send --list` shows those that are.")
        dispatch.withdraw(settings, pivot, withdraw)
        return
    if not (kind and file):
        for status in dispatch.list_inputs(settings, pivot):
            click.echo(json.dumps(status._asdict()))
        return
    status = dispatch.send(settings, pivot, kind, read_update(kind, file, config), id_, wait_s)
    click.echo(json.dumps(status._asdict()))
    if status.result == "refused":
        raise InputError(f"{file}: the pivot refused it: {status.detail!r}")
    if status.result == "waiting":
        waits = "The input waits at the broker, and `send --list` shows what comes of it."
        click.echo(f"No answer yet. {status.detail or waits}", err=True)
