"""Random scenarios that span what real fields do, for tuning and testing without favouring any one field."""

from dataclasses import replace
from datetime import date, timedelta
from typing import Any, TypeVar

import numpy as np

from edge_agent.bench.simulation.ground import TEXTURES
from edge_agent.bench.simulation.scenario import Mount, Scenario

T = TypeVar("T")

# Latitude, longitude, zone, and a date in early summer.
_SITES = (
    (49.9, -111.7, "America/Edmonton", date(2024, 6, 5)),
    (41.1, -100.8, "America/Chicago", date(2023, 6, 10)),
    (41.6, -0.001, "Europe/Madrid", date(2022, 5, 25)),
    (26.9, 73.1, "Asia/Kolkata", date(2024, 2, 10)),
    (-34.6, 146.1, "Australia/Sydney", date(2023, 12, 5)),
    (-43.8, 171.9, "Pacific/Auckland", date(2022, 12, 1)),
    (-29.1, 24.7, "Africa/Johannesburg", date(2024, 11, 20)),
)
_COMMON_TEXTURES = ("loamy sand", "sandy loam", "loam", "silt loam", "sandy clay loam", "clay loam")

_RANGES = {
    "parked_deg": (0, 360),
    "first_run_hours": (2, 12),
    "watering_share": (0.7, 1.3),
    "dry_run_share": (0, 0.15),
    "stops_per_run": (0, 1),
    "application_loss": (0, 0.15),
    "application_sd": (0.01, 0.07),
    "nozzle_sd": (0.03, 0.12),
    "wetted_width_m": (5, 12),
    "texture_error": (0, 0.6),
    "soil_variation": (0.6, 1.4),
    "soil_range_m": (30, 160),
    "micro_share": (0.02, 0.15),
    "subsoil_depth_m": (0.2, 0.5),
    "subsoil_likeness": (0.4, 0.95),
    "pond_mm": (4, 20),
    "initial_wetness": (0.4, 1.1),
    "et0_mm": (4.5, 7),
    "tmean_c": (14, 20),
    "rain_mm_per_day": (0.3, 2.5),
    "vigour_sd": (0.03, 0.12),
    "et0_sd": (0.05, 0.15),
    "gauge_sd": (0.1, 0.3),
    "a": (0.0024, 0.0036),
    "sensing_decay_m": (0.12, 0.6),
    "noise_sd": (0.008, 0.025),
    "run_bias_sd": (0.005, 0.025),
    "radiometer_bias_sd": (0.002, 0.012),
    "canopy_drift_sd": (0.005, 0.02),
    "spike_share": (0, 0.02),
    "interference_share": (0, 0.03),
    "probe_sd": (0.008, 0.022),
    "gps_place": (0.4, 1),
    "gps_sd_m": (0.3, 1.5),
}


def random_scenario(seed: int, **changes: Any) -> Scenario:
    """A field, machine and season drawn from the seed. `changes` then overrides any of its settings."""
    random = Scenario(seed).random("scenario")

    def pick(*choices: T) -> T:
        return choices[random.integers(len(choices))]

    drawn: dict[str, Any] = {name: round(random.uniform(*span), 5) for name, span in _RANGES.items()}
    latitude, longitude, timezone, summer = pick(*_SITES)
    radius_m = changes.get("radius_m", round(random.uniform(150, 450), -1))
    from_deg, span_deg = pick(*range(0, 360, 5)), pick(None, None, None, None, None, 90, 180, 270)
    period_s = pick(20, 30, 30, 60)
    scenario = Scenario(
        seed=seed,
        start=summer + timedelta(pick(*range(10))),
        pivot_id=f"simulated-{seed}",
        latitude=latitude,
        longitude=longitude,
        timezone=timezone,
        radius_m=radius_m,
        arc_deg=(from_deg, (from_deg + span_deg) % 360) if span_deg else None,
        clockwise=pick(True, False),
        full_speed_hours=round(random.uniform(12, 18) * (span_deg or 360) / 360, 1),
        texture=pick(*TEXTURES, *_COMMON_TEXTURES * 2),
        sand_lenses=pick(0, 0, 1, 2, 3, 5),
        crop=pick("barley", "barley", "wheat", "maize", "potato", "soybean"),
        crop_age_days=pick(*range(15, 45)),
        radiometers=_mounts(random, radius_m, count=pick(1, 2, 3, 3, 3, 4), offset_m=pick(8, 8, 12, 6, -8, -6)),
        frame_period_s=period_s,
        gps_period_s=period_s,
        b=round(0.28 + 200 * drawn["a"], 3),
        probes_per_run=pick(0, 2, 3, 4, 4, 6),
        deep_probes=pick(False, False, False, True),
        talker=pick("GN", "GP"),
        line_noise=pick(0, 0, 0.002, 0.03),
        **drawn,
    )
    return replace(scenario, **changes)


def _mounts(random: np.random.Generator, radius_m: float, count: int, offset_m: float) -> tuple[Mount, ...]:
    """Spread roughly evenly over the outer four fifths of the pipe."""
    places = 0.2 + 0.8 * (np.arange(count) + random.uniform(0.25, 0.75, count)) / count
    return tuple(
        Mount(f"R{number}", round(place * radius_m), offset_m, stokes=random.random() < 0.5)
        for number, place in enumerate(places.tolist(), 1)
    )
