"""The open alerts. One is raised when its trouble appears, and cleared when that has gone."""

import zlib
from datetime import datetime, tzinfo
from typing import Any, NamedTuple

from edge_agent.config.alerts import ALERT_KINDS, AlertKind
from edge_agent.times import iso

Memory = dict[str, Any]


class Trouble(NamedTuple):
    kind: AlertKind
    since_s: float
    text: str
    cleared_text: str


Troubles = dict[str, Trouble]  # by a name that lasts as long as the trouble does


class Change(NamedTuple):
    seq: int
    id: str
    kind: AlertKind
    state: str
    time: str
    since: str
    text: str


def settle(memory: Memory, watch: str, troubles: Troubles, time_s: float) -> list[Change]:
    """Makes one watch's open alerts those of `troubles`. If they are so already, `memory` is left alone."""
    was = open_in(memory, watch)
    if was.keys() == troubles.keys():
        return []
    time = iso(int(time_s))
    changes: list[Change] = []

    def note(alert: Memory, state: str, text: str) -> None:
        memory["seq"] = memory.get("seq", 0) + 1
        changes.append(Change(memory["seq"], alert["id"], alert["kind"], state, time, alert["since"], text))

    now = memory.setdefault("open", {})[watch] = {name: was[name] for name in sorted(was) if name in troubles}
    for name in sorted(was.keys() - troubles.keys()):
        note(was[name], "cleared", was[name]["cleared_text"])
    for name in sorted(troubles.keys() - was.keys()):
        kind, since_s, text, cleared_text = troubles[name]
        # The count tells apart two that are raised in one second, or again while the data's time stands still.
        mark = zlib.crc32(f"{name} {memory.get('seq', 0)}".encode())
        now[name] = {"id": f"{kind}-{time}-{mark:08x}", "kind": kind, "time": time, "since": iso(int(since_s))}
        now[name] |= {"text": text, "cleared_text": cleared_text}
        note(now[name], "raised", text)
    return changes


def open_in(memory: Memory, watch: str) -> Memory:
    return memory.get("open", {}).get(watch, {})


def open_alerts(memory: Memory) -> list[dict[str, str]]:
    """Gravest first."""
    alerts = [alert for watch in memory.get("open", {}).values() for alert in watch.values()]
    alerts.sort(key=lambda alert: (ALERT_KINDS.index(alert["kind"]), alert["id"]))
    return [{key: alert[key] for key in ("id", "kind", "time", "text")} for alert in alerts]


def on_clock(time_s: float, zone: tzinfo) -> str:
    moment = datetime.fromtimestamp(time_s, zone)
    return f"{moment:%H:%M} on {moment:%a} {moment.day} {moment:%b}"
