"""Looks for trouble in each window, and in what the service sees of its own board."""

from collections.abc import Container, Mapping
from typing import Any

from edge_agent.config import Config
from edge_agent.inputs.season import Inputs
from edge_agent.season.alerts.machine import Machine
from edge_agent.season.alerts.register import Change, Memory, Trouble, Troubles, on_clock, open_in, settle
from edge_agent.times import DAY_S, HOUR_S, WINDOW_S, from_iso
from edge_agent.window import Window

FAILED_AFTER_S = HOUR_S
DUE_WITHIN_S = DAY_S
NOT_DUE_BEYOND_S = 2 * DAY_S  # so that a time which wavers about a day ahead gives one alert
AFTER_WATERING_S = 3 * HOUR_S


def of_window(
    config: Config, inputs: Inputs, window: Window, advice: Mapping[str, Any], memory: Memory
) -> list[Change]:
    """`advice` is as in the summary."""
    raised, pipe = open_in(memory, "window"), window.pipe
    troubles = _sensors(config, window, memory, raised)
    if pipe and pipe.since_s:
        troubles |= Machine(config, inputs, pipe, window.end_s, memory.setdefault("machine", {})).troubles(raised)
    if "stall" in troubles or (pipe and pipe.moving and inputs.irrigation_mm(window)):
        memory["watered_s"] = window.end_s
    if window.end_s - memory.get("watered_s", 0) >= AFTER_WATERING_S:
        troubles |= _due(config, advice, window.end_s, "due" in raised)
    return settle(memory, "window", troubles, window.end_s)


def of_board(config: Config, faults: Mapping[tuple[str, str], str], time_s: float, memory: Memory) -> list[Change]:
    """`faults` has the words for each that stands now, by its kind and subject: a port, or the card."""
    troubles: Troubles = {}
    ports = {f"port {subject}": text for (kind, subject), text in faults.items() if kind == "port"}
    lasting = _lasting(memory, "ports", dict.fromkeys(ports, time_s), time_s)
    for name, since_s in lasting.items():
        text = f"The {name} has been out of use since {on_clock(since_s, config.pivot.zone)}: {ports[name]}"
        troubles[name] = Trouble("sensor", since_s, text, f"The {name} is open again.")
    for (kind, _), text in faults.items():
        if kind != "port":
            cleared_text = "The card has room again." if kind == "card_full" else "The card's damage has been seen to."
            troubles[kind] = Trouble("storage", time_s, text, cleared_text)
    return settle(memory, "board", troubles, time_s)


def _sensors(config: Config, window: Window, memory: Memory, raised: Container[str]) -> Troubles:
    """With no GPS nothing says whether the pivot moves, and so whether a radiometer should be awake."""
    if not window.health:
        return {}
    gps, failing, words = window.health["gps"], {}, {}
    if gps["state"] == "silent":
        failing["The GPS"] = window.end_s - (gps["age_s"] or WINDOW_S)
        words["The GPS"] = "has given no position since {}, so a stall would go unseen. Check its antenna and cable."
    for id_, radiometer in window.health["radiometers"].items():
        name = f"Radiometer {id_}"
        if radiometer["state"] == "noisy":
            failing[name] = window.start_s
            words[name] = "has sent mostly bad frames since {}. Look for a transmitter nearby, or a loose antenna."
        elif radiometer["state"] == "silent" and (gps["state"] == "ok" or name in raised):
            failing[name] = window.end_s - min(radiometer["age_s"] or HOUR_S, 3 * WINDOW_S)
            words[name] = "has been silent since {}. Check its power and cable."
    troubles = {}
    for name, since_s in _lasting(memory, "sensors", failing, window.end_s).items():
        text = f"{name} {words[name].format(on_clock(since_s, config.pivot.zone))}"
        troubles[name] = Trouble("sensor", since_s, text, f"{name} is no longer failing.")
    return troubles


def _lasting(memory: Memory, key: str, failing: Mapping[str, float], now_s: float) -> dict[str, float]:
    """Since when each has been failing, of those that have been so for an hour."""
    known = memory.get(key, {})
    since_s = {name: min(known.get(name, first_s), first_s) for name, first_s in failing.items()}
    if since_s != known:
        memory[key] = since_s
    return {name: first_s for name, first_s in since_s.items() if now_s - first_s >= FAILED_AFTER_S}


def _due(config: Config, advice: Mapping[str, Any], now_s: int, raised: bool) -> Troubles:
    if not advice["water_by"]:
        return {}
    by_s = from_iso(advice["water_by"])
    if by_s - now_s > (NOT_DUE_BEYOND_S if raised else DUE_WITHIN_S):
        return {}
    when = "now" if by_s <= now_s else f"by {on_clock(by_s, config.pivot.zone)}"
    text = f"Start the pivot {when}. {advice.get('reason', '')}".strip()
    return {"due": Trouble("due", now_s, text, "The pass has begun, or is no longer due.")}
