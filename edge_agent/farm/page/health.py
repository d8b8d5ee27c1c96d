"""The state of the sensors and the link, as lines that a grower can read out to a technician."""

from collections.abc import Iterator
from itertools import islice
from typing import Any, Literal, NamedTuple

from edge_agent.farm.archive import loose
from edge_agent.farm.page.clock import span
from edge_agent.farm.page.overview import STALE_AFTER_S, Overview

MAX_LINES = 64  # of each kind

Level = Literal["ok", "quiet", "warning", "fault"]

_SENSOR_STATES: dict[str, tuple[Level, str]] = {
    "ok": ("ok", "working"),
    "idle": ("quiet", "idle while the pivot stands"),
    "noisy": ("warning", "noisy"),
    "silent": ("fault", "silent"),
}
_COUNTED = {"fixes": "fix", "frames": "frame", "rejected": "rejected"}  # each key's word for one


class Check(NamedTuple):
    name: str
    level: Level
    state: str
    detail: str = ""


def checks(overview: Overview, is_collector: bool) -> list[Check]:
    status = overview.status.body if overview.status else {}
    health = loose.table(overview.summary.get("health")) or loose.table(status.get("health"))
    link, sensors = _link(status, is_collector, overview.is_fresh), _sensors(health)
    ports = list(_ports(status))
    status_is_old = overview.status and overview.clock.now_s - overview.status.time_s > STALE_AFTER_S
    return [
        _as_last_heard(link) if status_is_old and not overview.is_fresh else link,
        *(map(_as_last_heard, sensors) if overview.stale else sensors),
        *ports,
        *_discarded(health),
        *_problems(status, ports),
    ]


def _as_last_heard(check: Check) -> Check:
    """Old good news must not pass for the present."""
    return check._replace(level="quiet", state=f"{check.state} when last heard") if check.level == "ok" else check


def _link(status: dict[str, Any], is_collector: bool, is_fresh: bool) -> Check:
    waiting = loose.number(status.get("outbox_pending"), 0)
    backlog = f"{_count(waiting, 'message', 'messages')} waiting on the pivot." if waiting else ""
    link = loose.table(status.get("link"))
    state = loose.text(link.get("state"))
    if is_collector and status.get("online") is True:
        return Check("Link", "ok", "online", backlog)
    if is_collector and status.get("online") is False:  # no fault while the data keeps coming, as it does with `sync`
        detail = "The pivot keeps its messages, and sends them when it is back."
        return Check("Link", "quiet" if is_fresh else "fault", "offline", detail)
    if state == "off":
        return Check("Link", "quiet", "no broker is set", backlog)
    if state:
        detail = f"{backlog} {loose.text(link.get('detail'))}".strip()
        return Check("Link", "ok" if state == "online" else "warning", state, detail)
    return Check("Link", "quiet", "not reported", backlog)


def _sensors(health: dict[str, Any]) -> Iterator[Check]:
    radiometers = islice(loose.table(health.get("radiometers")).items(), MAX_LINES)
    sensors = {"GPS": health.get("gps")} | {f"Radiometer {loose.text(id_)}": stored for id_, stored in radiometers}
    for name, stored in sensors.items():
        sensor = loose.table(stored)
        state = loose.text(sensor.get("state"))
        level, words = _SENSOR_STATES.get(state, ("quiet", state or "not reported"))
        yield Check(name, level, words, _activity(sensor))


def _activity(sensor: dict[str, Any]) -> str:
    counts = [_count(n, one, key) for key, one in _COUNTED.items() if (n := loose.number(sensor.get(key), 0))]
    if counts:
        return f"{' and '.join(counts)} in 10 minutes."
    if (age_s := loose.number(sensor.get("age_s"), 0)) is not None:
        return f"Last heard {span(age_s)} before the latest data."
    return "Not heard yet." if "age_s" in sensor else ""


def _count(number: float, one: str, many: str) -> str:
    return f"{number:,.0f} {one if number == 1 else many}"


def _ports(status: dict[str, Any]) -> Iterator[Check]:
    for name, stored in islice(loose.table(status.get("ports")).items(), MAX_LINES):
        port = loose.table(stored)
        state = loose.text(port.get("state"))
        if state and state != "open":
            level: Level = "quiet" if state == "silent" else "fault"  # a silent sensor has a line of its own
            yield Check(f"Port {loose.text(name)}", level, state, loose.text(port.get("detail")))


def _discarded(health: dict[str, Any]) -> Iterator[Check]:
    faults = islice(loose.table(health.get("faults")).items(), MAX_LINES)
    counts = [f"{loose.text(cause).replace('_', ' ')} {n:,.0f}" for cause, it in faults if (n := loose.number(it, 0))]
    if counts:
        yield Check("Serial line", "quiet", "some data skipped", f"In 10 minutes: {', '.join(counts)}.")
    if count := loose.number(health.get("out_of_range"), 0):
        detail = f"{count:,.0f} in 10 minutes. If this lasts, check the calibration."
        yield Check("Readings", "warning", "out of range", detail)
    if count := loose.number(health.get("reset_columns"), 0):
        yield Check("Soil model", "warning", "cells restarted", f"{count:,.0f} in 10 minutes.")


def _problems(status: dict[str, Any], ports: list[Check]) -> Iterator[Check]:
    """A failed port is among the status's problems too, and is told only once."""
    told = [port.detail for port in ports if port.level == "fault" and port.detail]
    for problem in map(loose.text, loose.items(status.get("problems"))[:MAX_LINES]):
        if problem and not any(detail in problem for detail in told):
            yield Check("Agent", "warning", "reports a problem", problem)
