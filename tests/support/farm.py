"""A collector's database filled with made-up messages, whose every value a test can choose."""

import json

import numpy as np

from edge_agent.farm.collector.schema import COLLECTOR
from edge_agent.link.layers import encode_layer
from edge_agent.store.connection import connect
from edge_agent.times import DAY_S, WINDOW_S, from_iso, iso

NOW_S = from_iso("2021-07-01T18:00:00Z")  # noon on a Thursday, in Alberta
FIELD = {
    "latitude": 49.7,
    "longitude": -112.8,
    "radius_m": 300,
    "timezone": "America/Edmonton",
    "rings": 3,
    "sectors": 4,
    "start_deg": 0,
    "span_deg": 360,
}


def summary(water_by_s=NOW_S + 2 * DAY_S, **changes):
    stress = water_by_s and iso(water_by_s + DAY_S)
    return {
        "vwc_0_20": {"mean": 0.24, "spread": 0.02, "sd": 0.01},
        "vwc_0_60": {"mean": 0.27, "spread": 0.02, "sd": 0.01},
        "root_zone": {"mean": 0.28, "spread": 0.02, "sd": 0.01, "depth_m": 0.8},
        "pipe": {"bearing_deg": 90.0, "state": "stopped", "run": 3},
        "water": {"rain_mm": 0.0, "irrigation_mm": 0.0, "et_mm": 0.04, "drainage_mm": 0.0, "weather": "measured"},
        "advice": {
            "depletion_mm": 40.0,
            "available_mm": 100.0,
            "depletion_share": 0.4,
            "stress_at": stress,
            "stress_earliest": water_by_s and iso(water_by_s),
            "stress_latest": None,
            "water_by": water_by_s and iso(water_by_s),
            "depth_mm": 19.05 if water_by_s else 0.0,
        },
        "health": {
            "gps": {"state": "ok", "fixes": 600, "age_s": 0},
            "radiometers": {"R1": {"state": "idle", "frames": 0, "rejected": 0, "age_s": 7200}},
            "faults": {},
        },
    } | changes


def water_map(wetter=0.0, **field):
    """The top 20 cm runs from 0.10 in the first cell to 0.21 in the last: on the default grid, 0.01 a cell."""
    field = FIELD | field
    sectors = field["sectors"]
    vwc = np.linspace(0.10, 0.21, field["rings"] * sectors) + wetter
    layers = {"vwc_0_20": vwc, "vwc_0_60": vwc + 0.1, "vwc_root": vwc + 0.2, "depletion_share": 1 - 2 * vwc}
    layers |= {"sd_0_20": vwc / 10, "sd_0_60": vwc / 5, "sd_root": vwc / 4}
    edges_deg = (field["start_deg"] + np.linspace(0, field["span_deg"], sectors + 1)) % 360
    plan = {
        "from_deg": edges_deg[:-1].tolist(),
        "to_deg": [edge or 360 for edge in edges_deg[1:].tolist()],
        "depth_mm": np.linspace(12.7, 25.4, sectors).round(1).tolist(),
        "speed_percent": np.linspace(50, 25, sectors).round(1).tolist(),
        "depletion_mm": [40.0] * sectors,
        "depletion_share": [0.4] * sectors,
        "arrives_in_days": [2.5] * sectors,
        "stress_in_days": [3.0] * sectors,
        "stress_earliest_days": [2.0] * sectors,
        "stress_latest_days": [None] * sectors,
    }
    return {"field": field, "layers": {name: encode_layer(it) for name, it in layers.items()}, "plan": plan, "days": []}


def soil_map(**field):
    field = FIELD | field
    ramp = np.linspace(1, 2, field["rings"] * field["sectors"])
    values = {"ks_m_per_day": 0.05, "theta_s": 0.25, "theta_r": 0.05, "alpha_per_m": 1.9, "n": 1.2}
    layers = {}
    for name, value in values.items():
        log = name == "ks_m_per_day"
        layers |= {name: encode_layer(value * ramp, log=log), f"sd_{name}": encode_layer(value * ramp / 10, log=log)}
    return {"field": field, "layers": layers}


class Farm:
    def __init__(self, path):
        self.path = path
        self.db = connect(path, COLLECTOR, durable=False)

    def add(self, pivot, kind, body, time_s=NOW_S, stream="a"):
        self.add_many(pivot, kind, {time_s: body}, stream)

    def add_many(self, pivot, kind, bodies, stream="a"):
        rows = [(pivot, stream, kind, int(at // WINDOW_S), int(at), json.dumps(body)) for at, body in bodies.items()]
        with self.db.atomic():
            self.db.conn.executemany(
                "INSERT OR REPLACE INTO messages (pivot, stream, kind, seq, time_s, payload) VALUES (?, ?, ?, ?, ?, ?)",
                rows,
            )

    def status(self, pivot, **body):
        with self.db.atomic():
            self.db.execute(
                "INSERT OR REPLACE INTO statuses (pivot, time_s, payload) VALUES (?, ?, ?)",
                [pivot, NOW_S, json.dumps(body)],
            )

    def add_pivot(self, pivot="north", **field):
        """Two maps a day apart, of which the first is wetter, with their summaries, the soil and a status."""
        self.add(pivot, "summary", summary(pipe={"bearing_deg": 180, "state": "clockwise"}), NOW_S - DAY_S)
        self.add(pivot, "map", water_map(wetter=0.05, **field), NOW_S - DAY_S)
        self.add(pivot, "summary", summary())
        self.add(pivot, "map", water_map(**field))
        self.add(pivot, "soil", soil_map(**field))
        self.status(pivot, online=True, outbox_pending=0)

    def alert(self, pivot, kind, state="raised", time_s=NOW_S, id=None, text="Look at it.", stream="a"):
        body = {"schema": 1, "pivot": pivot, "id": id or kind, "kind": kind, "state": state, "time": iso(time_s)}
        with self.db.atomic():
            self.db.execute(
                "INSERT INTO messages (pivot, stream, kind, seq, time_s, payload)"
                " SELECT ?, ?, 'alert', count(*) + 1, ?, ? FROM messages",
                [pivot, stream, int(time_s), json.dumps(body | {"text": text})],
            )
