"""`pivot-agent notify`."""

import time
from contextlib import suppress
from pathlib import Path

import click

from edge_agent.board.service.lifecycle import Lifecycle, Stopped
from edge_agent.config.alerts import AlertSettings
from edge_agent.config.load import load_toml
from edge_agent.errors import AgentError, InputError
from edge_agent.farm.archive.database import Archive
from edge_agent.farm.notify.channel import Channel
from edge_agent.farm.notify.notice import Notice
from edge_agent.farm.notify.service import notifying, opened, turn

TEST = Notice("pivot-agent: a test", "Alerts from the farm's pivots will reach you this way.", raises=False)

alerts_option = click.option(
    "--alerts",
    type=click.Path(path_type=Path),
    envvar="PIVOT_ALERTS",
    show_envvar=True,
    callback=lambda _context, _option, path: load_toml(path, AlertSettings) if path else AlertSettings(),
    help="The TOML file that says who is told of which alerts.",
)


@click.command()
@alerts_option
@click.option("--test", is_flag=True, help="Send a test to every recipient, whatever the hour, and exit.")
@click.option("--db", "db_path", type=click.Path(path_type=Path), help="A collector's or an agent's database.")
@click.option("--once", is_flag=True, help="Send what is waiting, and exit: 1 if a send failed.")
def command(alerts: AlertSettings, test: bool, db_path: Path | None, once: bool) -> None:
    """Send alerts on by e-mail, text or push, or send a test.

    `collect --alerts` does the same as it collects. This is for a test, and for a pivot that has no collector.
    """
    if not alerts.recipient:
        raise InputError(
            "there is no one to tell. Give --alerts a file with a [[recipient]] that has a name and a url."
        )
    if test:
        return _send_tests(alerts)
    if not db_path:
        raise InputError("give --db, the database whose alerts are to be sent, or --test.")
    with Archive.open(db_path):  # refuses a wrong path before anything is made beside it
        pass
    if once:
        with opened(db_path, alerts) as notifier:
            if not turn(notifier, db_path, patient=False):
                raise AgentError("some alerts were not sent. They are kept for the next time.")
        return None
    lifecycle = Lifecycle()
    with notifying(db_path, alerts), suppress(Stopped):
        lifecycle.notifier.ready()
        while True:
            lifecycle.beat()
            time.sleep(0.2)
    return None


def _send_tests(alerts: AlertSettings) -> None:
    faults = []
    for channel in [Channel(recipient) for recipient in alerts.recipient]:
        try:
            channel.send(TEST)
            click.echo(f"sent to {channel.recipient.name}")
        except AgentError as error:
            faults.append(str(error))
    if faults:
        raise AgentError("\n".join(faults))
