"""The agent's status: how far it has come, and what is wrong, in words that a technician can act on."""

import shutil
from collections.abc import Iterable, Iterator
from importlib.metadata import version
from typing import Any

from edge_agent.config import Config
from edge_agent.store import Store
from edge_agent.store.retention import DISK_RESERVE_BYTES
from edge_agent.store.salvage import damaged_copies
from edge_agent.times import iso

_VERSION = version("pivot-agent")


def build_status(
    config: Config,
    store: Store,
    health: dict[str, Any] | None,
    ports: dict[str, dict[str, str]] | None = None,
    problems: Iterable[str] = (),
) -> dict[str, Any]:
    # A radiometer sleeps while the pivot stands, so a silent port is a problem only if its sensor's health says so.
    closed = {port: state for port, state in (ports or {}).items() if state["state"] not in ("open", "silent")}
    port_problems = [f"{port}: {state['detail']}" for port, state in closed.items()]
    return {
        "schema": 1,
        "pivot": config.pivot.id,
        "version": _VERSION,
        **_counts(store),
        "health": health,
        "ports": ports or {},
        "problems": [*problems, *port_problems, *_sensor_problems(health), *_storage_problems(store)],
    }


def stored_status(config: Config, store: Store) -> dict[str, Any]:
    """The status that the agent last wrote, with the counts and the state of the card as they are now."""
    status = store.last_status() or build_status(config, store, None)
    problems = dict.fromkeys([*status["problems"], *_storage_problems(store)])
    return status | _counts(store) | {"problems": list(problems)}


def _counts(store: Store) -> dict[str, Any]:
    progress = store.progress
    return {
        "stream": progress.stream,
        "time": None if progress.end_s is None else iso(progress.end_s),
        "seq": progress.seq,
        "windows": progress.seq,
        "oldest_seq": store.outbox.oldest_seq(),
        "outbox_pending": store.outbox.count(),
    }


def _sensor_problems(health: dict[str, Any] | None) -> Iterator[str]:
    if not health:
        return
    if health["gps"]["state"] == "silent":
        if "fix_off_pivot" in health["faults"]:
            yield "The GPS's fixes are not on this pivot. Check pivot.latitude, longitude and radius_m."
        else:
            yield "The GPS gives no fix, so readings cannot be placed. Check its antenna and cable."
    for id_, radiometer in health["radiometers"].items():
        if radiometer["state"] == "silent":
            yield f"Radiometer {id_} is silent. Check its power and cable."
        elif radiometer["state"] == "noisy":
            yield f"Most frames from radiometer {id_} are rejected. Look for a transmitter nearby, or a loose antenna."
    if {"time_jump", "time_behind"} & health["faults"].keys():
        yield "The GPS gave a time that does not follow on, and it was not believed. If this lasts, replace the GPS."
    if "unknown_radiometer" in health["faults"]:
        yield "Frames come from a radiometer that is not configured. `pivot-agent doctor` shows its id."


def _storage_problems(store: Store) -> Iterator[str]:
    if shutil.disk_usage(store.path).free < DISK_RESERVE_BYTES:
        yield "The disk is nearly full, so old history is being dropped. Free some space."
    for path in damaged_copies(store.path):
        yield f"The database was corrupt, and has been salvaged. Delete the damaged copy, {path.name}, to clear this."
