"""The state of the sensors and the link, as lines that a grower can read out to a technician."""

from collections.abc import Iterator
from itertools import islice
from typing import Literal, NamedTuple

from edge_agent.farm.page.clock import span
from edge_agent.farm.page.overview import STALE_AFTER_S, Overview
from edge_agent.link.payloads.health import GpsHealth, Health, RadiometerHealth
from edge_agent.link.payloads.status import Status

MAX_LINES = 64  # of each kind

Level = Literal["ok", "quiet", "warning", "fault"]

_SENSOR_STATES: dict[str | None, tuple[Level, str]] = {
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
    status = overview.status.body if overview.status else Status.read({})
    health = overview.summary.health or status.health
    link, sensors = _link(status, is_collector, overview.is_fresh), _sensors(health)
    ports = list(_ports(status))
    status_is_old = overview.status and overview.clock.now_s - overview.status.time_s > STALE_AFTER_S
    return [
        _as_last_heard(link) if status_is_old and not overview.is_fresh else link,
        *(map(_as_last_heard, sensors) if overview.stale else sensors),
        *ports,
        *(_discarded(health) if health else ()),
        *_problems(status, ports),
    ]


def _as_last_heard(check: Check) -> Check:
    """Old good news must not pass for the present."""
    return check._replace(level="quiet", state=f"{check.state} when last heard") if check.level == "ok" else check


def _link(status: Status, is_collector: bool, is_fresh: bool) -> Check:
    backlog = f"{_count(n, 'message', 'messages')} waiting on the pivot." if (n := status.outbox_pending) else ""
    state, detail = (status.link.state, status.link.detail) if status.link else (None, None)
    if is_collector and status.online is True:
        return Check("Link", "ok", "online", backlog)
    if is_collector and status.online is False:  # no fault while the data keeps coming, as it does with `sync`
        detail = "The pivot keeps its messages, and sends them when it is back."
        return Check("Link", "quiet" if is_fresh else "fault", "offline", detail)
    if state == "off":
        return Check("Link", "quiet", "no broker is set", backlog)
    if state:
        return Check("Link", "ok" if state == "online" else "warning", state, f"{backlog} {detail or ''}".strip())
    return Check("Link", "quiet", "not reported", backlog)


def _sensors(health: Health | None) -> Iterator[Check]:
    yield _sensor("GPS", health.gps if health else None)
    for id_, radiometer in islice(health.radiometers.items() if health else (), MAX_LINES):
        yield _sensor(f"Radiometer {id_}", radiometer)
    if health and "radiometers" in health.model_fields_set and not health.radiometers:
        detail = "The estimate rests on the weather, the passes and any probes, so its intervals are wider."
        yield Check("Radiometers", "quiet", "none fitted", detail)


def _sensor(name: str, sensor: GpsHealth | RadiometerHealth | None) -> Check:
    level, state = _SENSOR_STATES.get(sensor.state if sensor else None, ("quiet", "not reported"))
    return Check(name, level, state, _activity(sensor) if sensor else "")


def _activity(sensor: GpsHealth | RadiometerHealth) -> str:
    if counts := [_count(n, one, key) for key, one in _COUNTED.items() if (n := getattr(sensor, key, 0))]:
        return f"{' and '.join(counts)} in 10 minutes."
    if sensor.age_s is not None:
        return f"Last heard {span(sensor.age_s)} before the latest data."
    return "Not heard yet." if "age_s" in sensor.model_fields_set else ""


def _count(number: int, one: str, many: str) -> str:
    return f"{number:,} {one if number == 1 else many}"


def _ports(status: Status) -> Iterator[Check]:
    for name, port in islice(status.ports.items(), MAX_LINES):
        if port.state and port.state != "open":
            level: Level = "quiet" if port.state == "silent" else "fault"  # a silent sensor has a line of its own
            yield Check(f"Port {name}", level, port.state, port.detail or "")


def _discarded(health: Health) -> Iterator[Check]:
    if counts := [f"{cause.replace('_', ' ')} {n:,}" for cause, n in islice(health.faults.items(), MAX_LINES) if n]:
        yield Check("Serial line", "quiet", "some data skipped", f"In 10 minutes: {', '.join(counts)}.")
    if health.out_of_range:
        detail = f"{health.out_of_range:,} in 10 minutes. If this lasts, check the calibration."
        yield Check("Readings", "warning", "out of range", detail)
    if health.reset_columns:
        yield Check("Soil model", "warning", "cells restarted", f"{health.reset_columns:,} in 10 minutes.")


def _problems(status: Status, ports: list[Check]) -> Iterator[Check]:
    """A failed port is among the status's problems too, and is told only once."""
    told = [port.detail for port in ports if port.level == "fault" and port.detail]
    for problem in status.problems[:MAX_LINES]:
        if problem and not any(detail in problem for detail in told):
            yield Check("Agent", "warning", "reports a problem", problem)
    if status.damaged_rows:
        yield Check("Storage", "quiet", f"{_count(status.damaged_rows, 'damaged row', 'damaged rows')} set aside")
    for problem in status.broker_problems[:MAX_LINES]:
        yield Check("Broker", "quiet", "has a limit", problem)
