"""The JSON that a window publishes.

Every window has a summary. Maps are some ten times its size, so on a metered link they go out every third hour,
and the slowly changing soil once a day. A payload depends on its arguments alone, so a rerun repeats it exactly.
"""

import math
from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from edge_agent.config import Config
from edge_agent.link.layers import encode_layer
from edge_agent.link.payloads.alert import Alert
from edge_agent.link.payloads.base import Payload
from edge_agent.link.payloads.map import Map
from edge_agent.link.payloads.soil import Soil
from edge_agent.link.payloads.summary import Summary
from edge_agent.season import alerts
from edge_agent.season.advice import update_advice
from edge_agent.times import DAY_S, HOUR_S, iso
from edge_agent.window import Pipe, Window
from estimator.grid import Grid
from estimator.soil import Array

if TYPE_CHECKING:
    from edge_agent.inputs.season import Inputs
    from edge_agent.season.field.model import FieldModel, Moisture, RootZone, Step

MAP_EVERY_S = 3 * HOUR_S
WEATHER_DAYS = 8  # today, and the seven days for which weather may come late
ROOTLESS_DEPTH_M = 0.2  # stands for the root zone of bare soil

Json = dict[str, Any]


class Outgoing(NamedTuple):
    kind: str
    seq: int
    time_s: int
    payload: str


def build(
    config: Config,
    model: "FieldModel",
    inputs: "Inputs",
    window: Window,
    step: "Step",
    seq: int,
    stream: str,
    memory: Json,
) -> list[Outgoing]:
    """The messages of a window that `model` has just advanced through, summary first. `memory` is changed in place."""
    grid, with_map = model.grid, seq == 1 or window.end_s % MAP_EVERY_S == 0
    roots_m = _root_depth_m(grid, inputs, window)
    moisture = {"0_20": model.moisture(0, 0.2), "0_60": model.moisture(0, 0.6), "root": model.moisture(0, roots_m)}
    advice = update_advice(config, model, inputs, window, memory.get("advice"), with_map=with_map)
    memory["advice"] = advice.memory

    envelope = {"pivot": config.pivot.id, "stream": stream, "seq": seq, "time": iso(window.end_s)}
    attachments: list[Payload] = []
    if with_map:
        body = {
            "field": _field(config, grid),
            "layers": _water_layers(moisture, model.root_zone(roots_m)),
            "days": _recent_days(config, inputs, window),
            "last_profile": (profile_s := inputs.last_profile_s(window.end_s)) and iso(profile_s),
        }
        attachments.append(Map.model_validate(envelope | body | advice.map))
    if seq == 1 or window.end_s % DAY_S == 0:
        body = {"field": _field(config, grid), "layers": _soil_layers(model)}
        attachments.append(Soil.model_validate(envelope | body))

    mean_roots_m = grid.field_mean(roots_m) if isinstance(roots_m, np.ndarray) else roots_m
    summary: Json = {
        "vwc_0_20": _statistics(grid, moisture["0_20"]),
        "vwc_0_60": _statistics(grid, moisture["0_60"]),
        "root_zone": _statistics(grid, moisture["root"]) | {"depth_m": round(mean_roots_m, 2)},
        "sectors": {f"vwc_{at}": grid.sector_means(moisture[at].vwc).round(3).tolist() for at in ("0_20", "0_60")},
        "pipe": _pipe(window.pipe),
        "water": _water(step),
        "advice": advice.summary,
        "health": window.health
        | {"reset_columns": int(step.reset_columns), "out_of_range": int(step.samples_out_of_range)},
    }
    if step.probes_used or with_map:
        summary["b_correction"] = _b_correction(config, model)
    if attachments:
        summary["attachments"] = [attachment.topic for attachment in attachments]
    changes = alerts.of_window(config, inputs, window, advice.summary, memory.setdefault("alerts", {}))
    return [
        Outgoing(Summary.topic, seq, window.end_s, Summary.json_of(envelope | summary)),
        *(Outgoing(payload.topic, seq, window.end_s, payload.to_json()) for payload in attachments),
        *_alerts(config, stream, window.end_s, changes),
    ]


def board_alerts(
    config: Config, faults: Mapping[tuple[str, str], str], time_s: int, stream: str, memory: Json
) -> list[Outgoing]:
    """The alerts for the faults of ports and card that have come or gone. It is called between windows too."""
    if not faults and "alerts" not in memory:
        return []
    return _alerts(config, stream, time_s, alerts.of_board(config, faults, time_s, memory.setdefault("alerts", {})))


def open_alerts(memory: Json) -> list[dict[str, str]]:
    return alerts.open_alerts(memory.get("alerts", {}))


def _alerts(config: Config, stream: str, time_s: int, changes: list[alerts.Change]) -> list[Outgoing]:
    sent = (Alert.model_validate({"pivot": config.pivot.id, "stream": stream} | it._asdict()) for it in changes)
    return [Outgoing(Alert.topic, alert.seq or 0, time_s, alert.to_json()) for alert in sent]


def _root_depth_m(grid: Grid, inputs: "Inputs", window: Window) -> float | Array:
    """By column, where there are several crops."""
    roots_m, deepest_m = inputs.root_depth_m(window.start_s), grid.layer_bottoms_m[-1]
    if isinstance(roots_m, np.ndarray):
        return np.minimum(np.where(roots_m > 0, roots_m, ROOTLESS_DEPTH_M), deepest_m)
    return min(roots_m or ROOTLESS_DEPTH_M, deepest_m)


def _statistics(grid: Grid, moisture: "Moisture") -> Json:
    """`spread` is how much the field varies, and `sd` how well its mean is known."""
    mean = grid.field_mean(moisture.vwc)
    spread = math.sqrt(grid.field_mean((moisture.vwc - mean) ** 2))
    return {"mean": round(mean, 4), "spread": round(spread, 4), "sd": round(float(moisture.field_sd), 4)}


def _pipe(pipe: Pipe | None) -> Json | None:
    if pipe is None:
        return None
    state = "clockwise" if pipe.sweep_deg > 0 else "anticlockwise" if pipe.sweep_deg < 0 else "stopped"
    return {"bearing_deg": round(pipe.bearing_deg, 1) % 360, "state": state, "run": pipe.run}


def _water(step: "Step") -> Json:
    amounts = ("rain_mm", "irrigation_mm", "et_mm", "drainage_mm")
    weather = "assumed" if step.assumed_weather else "measured"
    return {name: round(float(getattr(step, name)), 3) + 0.0 for name in amounts} | {"weather": weather}


def _b_correction(config: Config, model: "FieldModel") -> Json:
    corrections = zip(config.radiometer, *(each.round(4).tolist() for each in model.offsets()), strict=True)
    return {mount.id: {"mean": mean, "sd": sd} for mount, mean, sd in corrections}


def _field(config: Config, grid: Grid) -> Json:
    return {
        "latitude": config.pivot.latitude,
        "longitude": config.pivot.longitude,
        "radius_m": grid.radius_m,
        "timezone": config.pivot.timezone,
        "rings": grid.rings,
        "sectors": grid.sectors,
        "start_deg": grid.start_deg,
        "span_deg": grid.span_deg,
    }


def _water_layers(moisture: dict[str, "Moisture"], root_zone: "RootZone") -> Json:
    available_mm = np.maximum(root_zone.field_capacity_mm - root_zone.wilting_point_mm, 0.1)
    layers = {"depletion_share": np.clip((root_zone.field_capacity_mm - root_zone.water_mm) / available_mm, 0, 1)}
    for at, estimate in moisture.items():
        layers |= {f"vwc_{at}": estimate.vwc, f"sd_{at}": estimate.sd}
    return {name: encode_layer(values) for name, values in layers.items()}


def _soil_layers(model: "FieldModel") -> Json:
    layers: Json = {}
    for name, (value, sd) in model.soil_maps().items():
        log = name == "ks_m_per_day"
        layers |= {name: encode_layer(value, log=log), f"sd_{name}": encode_layer(sd, log=log)}
    return layers


def _recent_days(config: Config, inputs: "Inputs", window: Window) -> list[Json]:
    """Summaries are never sent twice, so this is how rain that was reported late reaches the farm."""
    today = datetime.fromtimestamp(window.end_s, config.pivot.zone).date()
    days = (inputs.day(today - timedelta(ago)) for ago in reversed(range(WEATHER_DAYS)))
    return [
        {"date": str(day.date), "et0_mm": round(day.et0_mm, 1), "rain_mm": round(day.rain_mm, 1), "source": day.source}
        for day in days
    ]
