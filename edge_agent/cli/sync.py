import time
from contextlib import closing
from functools import partial
from pathlib import Path

import click

from edge_agent.board.pipeline.remake import mend
from edge_agent.board.status import stored_status
from edge_agent.board.uplink.sender import COMMIT_EVERY_S
from edge_agent.board.uplink.uplink import Uplink
from edge_agent.cli.options import config_option, db_option, progress_bar
from edge_agent.config import load_config
from edge_agent.errors import AgentError, InputError
from edge_agent.store import Store, is_claimed

LINGER_S = 2.0  # for the collector to ask for what it misses


@click.command()
@config_option
@db_option
def command(config_path: Path, db_path: Path) -> None:
    """Send what is in the outbox, and take the farm's inputs.

    This is for a link that is up only now and then. It also sends what the collector has asked for again. The next
    `run` or `replay` applies the inputs. It exits 0 when the outbox is empty, and 1 when the broker is away or
    refuses. It is safe beside a running agent.
    """
    config = load_config(config_path)
    mend(config, db_path)
    with Store.open_beside(db_path) as store:
        if not config.mqtt.url and store.outbox.count():
            raise InputError(f"{config_path}: mqtt.url: missing, so there is no broker to send to. Add it.")
        if beside := is_claimed(db_path):
            _let_agent_finish(store)
            uplink = Uplink(config, store, None)
        else:
            # An input is only stored here: the next `run` or `replay` applies it.
            uplink = Uplink(config, store, partial(stored_status, config, store), lambda: None)
        with closing(uplink), progress_bar("sending", store.outbox.count(), " messages") as bar:
            uplink.flush(
                config.mqtt.timeout_s + 1, 0 if beside else LINGER_S, lambda: bar.update(uplink.delivered - bar.n)
            )
            problem = uplink.state()["detail"]
        pending = store.outbox.count()
    click.echo(f"{uplink.delivered} sent, {pending} waiting")
    if pending:
        raise AgentError(problem or f"broker {config.mqtt.address}: no reply. Check the network.")
    if problem:
        click.echo(f"pivot-agent: {problem}", err=True)


def _let_agent_finish(store: Store) -> None:
    """While an agent is getting through the outbox, a second sender would only double the traffic."""
    before = float("inf")
    while 0 < (pending := store.outbox.count()) < before:
        before = pending
        time.sleep(COMMIT_EVERY_S + 1)
