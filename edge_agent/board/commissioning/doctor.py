"""Makes every check in turn. One that cannot be finished is itself a fault, and the rest still run."""

import os
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from edge_agent.board.commissioning.checks.finding import Finding, fault, ok, warning
from edge_agent.board.commissioning.checks.listen import listen
from edge_agent.board.commissioning.checks.running import check_running
from edge_agent.board.commissioning.checks.sandbox import check_sandbox
from edge_agent.board.commissioning.checks.sensors import check_sensors
from edge_agent.board.commissioning.checks.settings import check_configuration, check_inputs
from edge_agent.board.commissioning.checks.storage import check_database, check_disk, check_masks
from edge_agent.board.uplink.check import broker_lacks
from edge_agent.config import Config
from edge_agent.errors import AgentError
from edge_agent.store import is_claimed


def examine(config: Config, config_path: Path, db_path: Path | None, listen_s: float) -> Iterator[Finding]:
    checks: dict[str, Callable[[], Iterator[Finding]]] = {
        "configuration": partial(check_configuration, config, config_path),
        "inputs": partial(check_inputs, config),
    }
    if state := os.environ.get("STATE_DIRECTORY"):  # the installed command sets it for the service's own files
        checks["sandbox"] = partial(check_sandbox, config, config_path.parent, Path(state))
    if db_path and is_claimed(db_path):
        checks["service"] = partial(check_running, config, db_path)
    else:
        checks["port"] = lambda: check_sensors(config, listen(config, listen_s))
    checks["disk"] = partial(check_disk, config, db_path or Path("pivot.db"))
    if db_path:
        checks["database"] = partial(check_database, config, db_path)
    checks["masks"] = partial(check_masks, config)
    checks["broker"] = partial(_check_link, config)

    for topic, check in checks.items():
        try:
            yield from check()
        except (AgentError, OSError) as error:
            yield fault(topic, str(error))


def _check_link(config: Config) -> Iterator[Finding]:
    if not config.mqtt.address:
        yield warning("broker", "There is none, so messages wait in the outbox. Set mqtt.url.")
    elif lacks := list(broker_lacks(config)):
        yield from ((fault if lack.is_fault else warning)("broker", lack.text) for lack in lacks)
    else:
        yield ok("broker", f"{config.mqtt.address} takes this pivot's messages")
