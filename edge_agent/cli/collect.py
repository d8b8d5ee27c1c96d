from contextlib import closing, suppress
from pathlib import Path

import click

from edge_agent.board.service.lifecycle import Lifecycle, Stopped
from edge_agent.cli.broker_options import broker_options, broker_settings
from edge_agent.cli.notify import alerts_option
from edge_agent.cli.options import db_option
from edge_agent.config.alerts import AlertSettings
from edge_agent.farm.collector.service import Collector
from edge_agent.farm.notify.service import notifying
from edge_agent.farm.notify.silence import Silence
from edge_agent.store.connection import explained
from edge_agent.store.lock import sole_writer


@click.command()
@db_option
@alerts_option
@broker_options
def command(db_path: Path, alerts: AlertSettings, **options: str | None) -> None:
    """Store every pivot's messages, each exactly once, and ask for those that are missing.

    It runs until it is stopped, and waits for a broker that is away. It mends a damaged database, and asks the pivots
    again for what that had lost. It raises an alert for a pivot that falls silent, and with --alerts sends alerts on.
    """
    lifecycle = Lifecycle()
    settings = broker_settings(options)
    # Two collectors would share a client id, and push each other off the broker.
    with sole_writer(db_path, "collector"), explained(db_path), suppress(Stopped):
        lifecycle.notifier.ready()  # the check of a large database may take longer than systemd waits for a start
        with closing(Collector(settings, db_path, lifecycle.beat)) as collector, notifying(db_path, alerts):
            silence = Silence(db_path, alerts.silent_after_minutes)
            while True:
                lifecycle.beat()
                collector.step()
                _watch(collector, silence)
                lifecycle.notifier.status(collector.summary)
    lifecycle.notifier.stopping()


def _watch(collector: Collector, silence: Silence) -> None:
    while collector.heard:
        silence.heard(collector.heard.pop())
    for alert in silence.changes():
        collector.raise_alert(alert.pivot or "", alert.to_json().encode())
