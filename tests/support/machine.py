"""A configuration and a noisy GPS, for tests that work on events rather than bytes."""

import math

import numpy as np

from edge_agent.config import Config
from firmware_bridge.events import Fix

START_S = 1_622_700_000  # 2021-06-03T06:00:00Z


def make_config(pivot=(), **sections):
    return Config.model_validate(
        {
            "pivot": {"id": "test", "latitude": 49.7, "longitude": -112.8, "radius_m": 290, **dict(pivot)},
            "radiometer": [{"id": "R1", "radius_m": 100, "offset_m": 8}, {"id": "R2", "radius_m": 250}],
            "calibration": {"a": 0.003, "b": 0.88},
            **sections,
        }
    )


def fixes(config, legs, radius_m=285, every_s=30, wander_m=0.8, seed=0, port=""):
    """`legs` is (hour, unwrapped bearing) at each change of speed. The error wanders, as a real receiver's does."""
    rng = np.random.default_rng(seed)
    hours, bearings_deg = zip(*legs, strict=True)
    memory = math.exp(-every_s / 600)
    error_m = rng.normal(0, wander_m, 2)
    for time_s in np.arange(hours[0] * 3600, hours[-1] * 3600, every_s).tolist():
        error_m = memory * error_m + rng.normal(0, wander_m * math.sqrt(1 - memory**2), 2)
        out_m, along_m = (error_m + rng.normal(0, wander_m / 3, 2)).tolist()
        bearing_deg = float(np.interp(time_s / 3600, hours, bearings_deg)) + math.degrees(along_m / radius_m)
        yield Fix(START_S + time_s, *config.pivot.plane.lat_lon(radius_m + out_m, bearing_deg), port)
