"""The advice as it is published. `link.payloads.advice` describes each key. A `part` is the field or one arc."""

import math
import statistics
from datetime import datetime
from typing import Any

import numpy as np

from edge_agent.config import Config
from edge_agent.inputs.arcs import Arc
from edge_agent.link.payloads.advice import FORECAST_DAYS
from edge_agent.season.advice import reasons
from edge_agent.season.advice.balance import Balance
from edge_agent.season.advice.outlook import STEP_DAYS, Mask, Outlook
from edge_agent.season.advice.planner import Pass, Planner
from edge_agent.times import DAY_S, WINDOW_S, iso
from estimator.soil import Array

Z_90 = 1.645
TIMES = ("stress_at", "stress_earliest", "stress_latest", "water_by")
CURVE_STEP_HOURS = 12


def state(outlook: Outlook, part: Mask) -> dict[str, Any]:
    depletion_mm = float(np.maximum(outlook.depletion_mm[part, 0], 0).mean())
    available_mm = float(outlook.available_mm[part, 0].mean())
    return {
        "depletion_mm": round(depletion_mm, 1),
        "available_mm": round(available_mm, 1),
        "depletion_share": round(min(depletion_mm / available_mm, 1.0), 2),
        "threshold_mm": round(float(outlook.threshold_mm[part, 0].mean()), 1),
    }


def answer(config: Config, planner: Planner, plan: Pass, part: Mask, water_by_s: float, now_s: int) -> dict[str, Any]:
    """A part's stress starts with that of its first sector."""
    outlook, machine = planner.outlook, planner.machine
    stress_s = [now_s + DAY_S * float(outlook.stress_days(sds)[part].min()) for sds in (0, Z_90, -Z_90)]
    times = [
        iso(math.floor(time_s / WINDOW_S) * WINDOW_S) if time_s <= now_s + FORECAST_DAYS * DAY_S else None
        for time_s in (*stress_s, water_by_s)
    ]
    depths_mm, now = plan.depth_mm[part], datetime.fromtimestamp(now_s, config.pivot.zone)
    body: dict[str, Any] = state(outlook, part) | dict(zip(TIMES, times, strict=True))
    body["depth_mm"] = round(float(depths_mm.mean()), 1)
    body["reason"] = reasons.reason(planner, part, now, is_due=body["water_by"] is not None)
    if caution := reasons.caution(_balance(outlook, part), body["available_mm"]):
        body["caution"] = caution
    if body["depth_mm"]:
        body["limit"] = statistics.mode(plan.limit[part][depths_mm > 0].tolist())
        body["volume_m3"] = round(float(depths_mm.sum() * planner.grid.area_m2.sum()) / len(part) / 1000)
        if (percent := machine.speed_percent(np.array(body["depth_mm"]))) is not None:
            body["timer_percent"] = round(float(percent))
        if machine.capacity_is_known:
            body["run_hours"] = round(24 * float(machine.lap_days(depths_mm).sum()) / len(part), 1)
    return body


def plan(planner: Planner, plan: Pass) -> dict[str, list[Any]]:
    grid, outlook = planner.grid, planner.outlook
    edges_deg = (grid.start_deg + np.arange(grid.sectors + 1) * grid.sector_width_deg).round(6)
    depletion_mm, percent = np.maximum(outlook.depletion_mm[:, 0], 0), planner.machine.speed_percent(plan.depth_mm)

    def stress_days(sds: float) -> list[float | None]:
        return [day if day <= FORECAST_DAYS else None for day in _listed(outlook.stress_days(sds), 1)]

    return {
        "from_deg": _listed(edges_deg[:-1] % 360, 2),
        "to_deg": _listed(360 - -edges_deg[1:] % 360, 2),
        "depletion_mm": _listed(depletion_mm, 1),
        "depletion_share": _listed(np.minimum(depletion_mm / outlook.available_mm[:, 0], 1), 2),
        "stress_in_days": stress_days(0),
        "stress_earliest_days": stress_days(Z_90),
        "stress_latest_days": stress_days(-Z_90),
        "arrives_in_days": _listed(plan.arrival_days, 1),
        "depth_mm": _listed(plan.depth_mm, 1),
        "speed_percent": [None] * grid.sectors if percent is None else _listed(percent, 1),
    }


def forecast(outlook: Outlook, part: Mask) -> dict[str, Any]:
    week = slice(0, round(FORECAST_DAYS / STEP_DAYS) + 1, round(CURVE_STEP_HOURS / 24 / STEP_DAYS))
    depletion_mm = np.clip(outlook.depletion_mm, 0, outlook.available_mm)[part, week]
    threshold_mm = outlook.threshold_mm[part, week]
    curves = {
        "depletion_mm": depletion_mm.mean(axis=0),
        "sd_mm": outlook.sd_mm[part, week].mean(axis=0),
        "threshold_mm": threshold_mm.mean(axis=0),
        "driest_mm": threshold_mm.mean(axis=0) * (depletion_mm / threshold_mm).max(axis=0),
    }
    return {"step_hours": CURVE_STEP_HOURS} | {name: _listed(curve, 1) for name, curve in curves.items()}


def balance(outlook: Outlook, part: Mask) -> dict[str, float]:
    return {name: round(value, 1) + 0.0 for name, value in _balance(outlook, part)._asdict().items()}


def arc(arc: Arc, outlook: Outlook) -> dict[str, Any]:
    """The crop that has the rest of the field has no bearings."""
    bearings = dict(zip(("from_deg", "to_deg"), arc.arc_deg or (), strict=False))
    return {"crop": arc.name, "growing": bool(outlook.growing[arc.sectors, 0].any()), **bearings}


def _balance(outlook: Outlook, part: Mask) -> Balance:
    return Balance(*outlook.balances[part].mean(axis=0).tolist())


def _listed(values: Array, digits: int) -> list[float]:
    return (values.round(digits) + 0.0).tolist()  # adding 0 turns -0.0 into 0.0
