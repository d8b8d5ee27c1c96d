"""Works the advice out again when it may have changed, and otherwise repeats it."""

import functools
import zlib
from datetime import date, datetime, timedelta
from typing import Any, NamedTuple

import numpy as np

from edge_agent.config import Config
from edge_agent.inputs.season import Inputs
from edge_agent.link.payloads.advice import FORECAST_DAYS
from edge_agent.season.advice import result
from edge_agent.season.advice.machine import Machine, seen_capacity
from edge_agent.season.advice.outlook import Outlook
from edge_agent.season.advice.planner import Planner
from edge_agent.season.advice.reasons import HELD
from edge_agent.season.advice.steady import NEVER_S, steadied
from edge_agent.season.field.model import FieldModel
from edge_agent.times import DAY_S, HOUR_S, iso
from edge_agent.window import Window

REWORK_EVERY_S = 3 * HOUR_S
REWORK_AFTER_MM = 5.0  # of change in the root zone's water, as after a probe or a late diary

Json = dict[str, Any]


class Update(NamedTuple):
    summary: Json
    map: Json
    memory: Json


def update_advice(
    config: Config, model: FieldModel, inputs: Inputs, window: Window, memory: Json | None, *, with_map: bool
) -> Update:
    """The advice at the window's end. `memory` is the last window's, and is not changed."""
    memory, now_s = memory or {}, window.end_s
    today = datetime.fromtimestamp(now_s, config.pivot.zone).date()
    grounds = [_digest(inputs, today), bool(inputs.irrigation_mm(window))]
    in_map: Json = {}
    if (
        with_map
        or memory.get("grounds") != grounds
        or now_s >= memory["rework_s"]
        or (now_s % HOUR_S == 0 and abs(_water_mm(model, memory["roots_m"]) - memory["water_mm"]) > REWORK_AFTER_MM)
    ):
        memory, in_map = _rework(config, model, inputs, window, memory, with_map)
        roots_m = min(inputs.day(today).root_depth_m, model.grid.layer_bottoms_m[-1])
        memory |= {"grounds": grounds, "roots_m": roots_m, "water_mm": _water_mm(model, roots_m)}
    return Update(_as_of(now_s, memory["answers"][0]), in_map, memory)


def _rework(
    config: Config, model: FieldModel, inputs: Inputs, window: Window, last: Json, with_map: bool
) -> tuple[Json, Json]:
    now_s, grid, applying_mm = window.end_s, model.grid, inputs.irrigation_mm(window)
    capacity = seen_capacity(last.get("capacity"), grid, window, applying_mm)
    outlook = Outlook.ahead(config, model, inputs, now_s)
    machine = Machine.configured(config, outlook.field_capacity_vwc, capacity)
    planner = Planner(outlook, machine, grid, window.pipe, applying_mm > 0)

    # The field comes first, and then each arc if there are several.
    cropped = np.asarray(outlook.growing.any(axis=1))
    parts = [cropped if cropped.any() else ~cropped, *(arc.sectors for arc in inputs.arcs if len(inputs.arcs) > 1)]
    histories = last["histories"] if len(last.get("histories", ())) == len(parts) else [[] for _ in parts]
    starts = [
        steadied(history, min(now_s + DAY_S * float(planner.start_days[part].min(initial=np.inf)), NEVER_S), now_s)
        for part, history in zip(parts, histories, strict=True)
    ]
    is_due = np.array([start.water_by_s < NEVER_S for start in starts[-len(inputs.arcs) :]])
    plan = planner.next_pass((starts[0].water_by_s - now_s) / DAY_S, is_due[inputs.arc_of_sector])

    answers = []
    for index, (part, start) in enumerate(zip(parts, starts, strict=True)):
        answer = result.answer(config, planner, plan, part, start.water_by_s, now_s)
        answers.append(
            last["answers"][index] | result.state(outlook, part) | {"reason": HELD} if start.locked else answer
        )
    every_s = HOUR_S if any(start.locked for start in starts) else REWORK_EVERY_S
    memory = {
        "answers": answers,
        "histories": [start.history for start in starts],
        "capacity": capacity,
        "rework_s": now_s + every_s - now_s % every_s,
    }
    if not with_map:
        return memory, {}
    in_map: Json = {"plan": result.plan(planner, plan), "forecast": result.forecast(outlook, parts[0])}
    in_map["balance"] = result.balance(outlook, parts[0])
    if len(inputs.arcs) > 1:
        arcs = zip(inputs.arcs, answers[1:], strict=True)
        in_map["arcs"] = [result.arc(arc, outlook) | _as_of(now_s, answer) for arc, answer in arcs]
    return memory, in_map


def _as_of(now_s: int, answer: Json) -> Json:
    """A time that has passed reads as now."""
    now = iso(now_s)
    return answer | {key: max(answer[key], now) for key in result.TIMES if answer[key]}


@functools.lru_cache(maxsize=1)
def _digest(inputs: Inputs, today: date) -> int:
    """Of the crops and the weather, from as far back as a row may come late."""
    days = [today + timedelta(ahead) for ahead in range(-FORECAST_DAYS - 1, FORECAST_DAYS)]
    return zlib.crc32(repr([inputs.day(day, arc) for day in days for arc in range(len(inputs.arcs))]).encode())


def _water_mm(model: FieldModel, depth_m: float) -> float:
    return round(model.grid.field_mean(1000 * depth_m * model.moisture(0, depth_m).vwc), 2)
