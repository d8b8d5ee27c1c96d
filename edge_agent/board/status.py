"""The agent's status: how far it has come, and what is wrong, in words that a technician can act on."""

import shutil
from collections.abc import Iterable, Iterator
from importlib.metadata import version
from pathlib import Path
from typing import Any

from edge_agent.config import Config
from edge_agent.link.payloads.status import Status
from edge_agent.season import messages
from edge_agent.store import Store, salvage
from edge_agent.store.retention import DISK_RESERVE_BYTES
from edge_agent.times import iso

NEARLY_FULL = "The disk is nearly full, so old history is being dropped. Free some space."

_VERSION = version("pivot-agent")


def build_status(
    config: Config,
    store: Store,
    health: dict[str, Any] | None,
    ports: dict[str, dict[str, str]] | None = None,
    problems: Iterable[str] = (),
    credits: Iterable[str] = (),
) -> dict[str, Any]:
    body = {
        "pivot": config.pivot.id,
        "version": _VERSION,
        **_counts(store),
        "health": health,
        "ports": ports or {},
        "credits": list(credits),
        "problems": [
            *problems,
            *closed_ports(ports or {}).values(),
            *_sensor_problems(health),
            *_storage_problems(store),
        ],
    }
    return Status.model_validate(body).to_dict()


def stored_status(config: Config, store: Store) -> dict[str, Any]:
    """The status that the agent last wrote, with the counts and the state of the card as they are now."""
    status = store.last_status() or build_status(config, store, None)
    problems = dict.fromkeys([*status["problems"], *_storage_problems(store)])
    return status | _counts(store) | {"problems": list(problems)}


def closed_ports(ports: dict[str, dict[str, str]]) -> dict[str, str]:
    """A radiometer sleeps while the pivot stands, so a silent port is a problem only if its sensor's health says so."""
    closed = {port: state for port, state in ports.items() if state["state"] not in ("open", "silent")}
    return {port: f"{port}: {state['detail']}" for port, state in closed.items()}


def is_nearly_full(db_path: Path) -> bool:
    return shutil.disk_usage(db_path).free < DISK_RESERVE_BYTES


def _counts(store: Store) -> dict[str, Any]:
    progress = store.progress
    return {
        "stream": progress.stream,
        "time": None if progress.end_s is None else iso(progress.end_s),
        "seq": progress.seq,
        "windows": progress.seq,
        "oldest_seq": store.outbox.oldest_seq(),
        "outbox_pending": store.outbox.count(),
        "damaged_rows": salvage.damaged_rows(store.path).total(),
        "alerts": messages.open_alerts(store.recall("memory") or {}),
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


def _storage_problems(store: Store) -> list[str]:
    return [NEARLY_FULL] * is_nearly_full(store.path) + salvage.problems(store.path)
