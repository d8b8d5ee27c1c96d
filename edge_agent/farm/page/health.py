"""The state of the sensors and the link, as lines that a grower can read out to a technician."""

from collections.abc import Iterator
from itertools import islice
from typing import Any, Literal, NamedTuple

from edge_agent.farm.archive import loose
from edge_agent.farm.page.clock import span
from edge_agent.farm.page.overview import Overview

MAX_LINES = 64  # of each kind

Level = Literal["ok", "quiet", "warning", "fault"]

_SENSOR_STATES: dict[str, tuple[Level, str]] = {
    "ok": ("ok", "Working"),
    "idle": ("quiet", "Idle while the pivot stands"),
    "noisy": ("warning", "Noisy"),
    "silent": ("fault", "Silent"),
}


class Check(NamedTuple):
    name: str
    level: Level
    state: str
    detail: str = ""


def checks(overview: Overview, is_collector: bool) -> list[Check]:
    status = overview.status.body if overview.status else {}
    health = loose.table(overview.summary.get("health")) or loose.table(status.get("health"))
    return [
        *_link(status, is_collector),
        *_sensors(health),
        *_ports(status),
        *_discarded(health),
        *(Check("Agent", "warning", "Problem", text) for text in _problems(status)),
    ]


def _link(status: dict[str, Any], is_collector: bool) -> Iterator[Check]:
    waiting = loose.number(status.get("outbox_pending"), 0)
    backlog = f"Messages waiting on the pivot: {waiting:,.0f}." if waiting else ""
    link = loose.table(status.get("link"))
    state = loose.text(link.get("state"))
    if is_collector and status.get("online") is True:
        yield Check("Link", "ok", "Online", backlog)
    elif is_collector and status.get("online") is False:
        yield Check("Link", "fault", "Offline", "The pivot keeps its messages, and sends them when it is back.")
    elif state:
        level: Level = "ok" if state == "online" else "quiet" if state == "off" else "warning"
        yield Check("Link", level, state.capitalize(), f"{backlog} {loose.text(link.get('detail'))}".strip())
    else:
        yield Check("Link", "quiet", "Not reported", backlog)


def _sensors(health: dict[str, Any]) -> Iterator[Check]:
    radiometers = islice(loose.table(health.get("radiometers")).items(), MAX_LINES)
    sensors = {"GPS": health.get("gps")} | {f"Radiometer {loose.text(id_)}": stored for id_, stored in radiometers}
    for name, stored in sensors.items():
        sensor = loose.table(stored)
        state = loose.text(sensor.get("state"))
        level, words = _SENSOR_STATES.get(state, ("quiet", state or "Not reported"))
        yield Check(name, level, words, _activity(sensor))


def _activity(sensor: dict[str, Any]) -> str:
    counts = {key: loose.number(sensor.get(key), 0) for key in ("fixes", "frames", "rejected")}
    if any(counts.values()):
        return (
            ", ".join(f"{key}: {count:,.0f}" for key, count in counts.items() if count).capitalize() + " in 10 minutes."
        )
    if (age_s := loose.number(sensor.get("age_s"), 0)) is not None:
        return f"Last heard {span(age_s)} before the latest data."
    return "Not heard yet." if "age_s" in sensor else ""


def _ports(status: dict[str, Any]) -> Iterator[Check]:
    for name, stored in islice(loose.table(status.get("ports")).items(), MAX_LINES):
        port = loose.table(stored)
        state = loose.text(port.get("state"))
        if state and state != "open":
            level: Level = "quiet" if state == "silent" else "fault"  # a silent sensor has a line of its own
            yield Check(f"Port {loose.text(name)}", level, state.capitalize(), loose.text(port.get("detail")))


def _discarded(health: dict[str, Any]) -> Iterator[Check]:
    faults = islice(loose.table(health.get("faults")).items(), MAX_LINES)
    counts = [f"{loose.text(cause).replace('_', ' ')} {n:,.0f}" for cause, it in faults if (n := loose.number(it, 0))]
    if counts:
        yield Check("Serial line", "quiet", "Some data skipped", f"In 10 minutes: {', '.join(counts)}.")
    if count := loose.number(health.get("out_of_range"), 0):
        detail = f"{count:,.0f} in 10 minutes. If this lasts, check the calibration."
        yield Check("Readings", "warning", "Out of range", detail)
    if count := loose.number(health.get("reset_columns"), 0):
        yield Check("Soil model", "warning", "Cells restarted", f"{count:,.0f} in 10 minutes.")


def _problems(status: dict[str, Any]) -> Iterator[str]:
    return filter(None, map(loose.text, loose.items(status.get("problems"))[:MAX_LINES]))
