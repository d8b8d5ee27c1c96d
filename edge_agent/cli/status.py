import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from edge_agent.board.status import stored_status
from edge_agent.cli.options import config_option, db_option
from edge_agent.config import load_config
from edge_agent.store import Store, is_claimed


@click.command("status")
@config_option
@db_option
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def command(config_path: Path, db_path: Path, as_json: bool) -> None:
    """Show what the agent has stored and sent, and what is wrong. Works beside a running agent.

    --json gives the `status` payload of MQTT, with `running`, and with `link` for the broker.
    """
    config = load_config(config_path)
    with Store.open_readonly(db_path) as store:
        status = stored_status(config, store) | {"running": is_claimed(db_path)}
    if as_json:
        click.echo(json.dumps(status))
    else:
        for label, text in _lines(status):
            click.echo(f"{label:<12}{text}")


def _lines(status: dict[str, Any]) -> Iterator[tuple[str, str]]:
    yield "pivot", f"{status['pivot']}, {'running' if status['running'] else 'not running'}"
    yield "windows", f"{status['windows']}, up to {status['time']}" if status["time"] else "none yet"
    yield "outbox", f"{status['outbox_pending']} messages wait"
    if status["running"] and (link := status.get("link")):
        yield "broker", ": ".join(filter(None, [link["state"], link.get("detail")]))
    if health := status["health"]:
        yield "gps", f"{health['gps']['state']}, {health['gps']['fixes']} fixes in the last window"
        for id_, radiometer in health["radiometers"].items():
            yield (
                "radiometer",
                f"{id_} {radiometer['state']}, {radiometer['frames']} frames, {radiometer['rejected']} rejected",
            )
    for problem in status["problems"]:
        yield "problem", problem
    for alert in status["alerts"]:
        yield "alert", f"since {alert['time']}: {alert['text']}"
    for credit in status.get("credits", ()):
        yield "credit", credit
