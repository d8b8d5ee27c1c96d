"""A grower who waters by the weather and by habit, and never asks the agent."""

import numpy as np

from edge_agent.bench.simulation.world import World
from edge_agent.times import DAY_S, HOUR_S

_LONGEST_REST_S = 5 * DAY_S


def order_season(world: World) -> None:
    """Orders every pass. Each waits until the crop has used what the last one applied."""
    scenario, weather, crop = world.scenario, world.weather, world.crop
    random = scenario.random("grower")
    use_mm = scenario.watering_share * (crop.kcb + crop.ke) * weather.reported_et0_mm
    start_s = scenario.start_s + scenario.first_run_hours * HOUR_S
    while start_s < scenario.end_s - bool(world.machine.legs) * scenario.last_start_hours * HOUR_S:
        dry = bool(world.machine.legs) and random.random() < scenario.dry_run_share
        depth_mm = 0.0 if dry else float(random.choice(scenario.depths_mm))
        world.machine.start_pass(round(start_s), [depth_mm * share for share in scenario.sector_shares])

        day = weather.day_at(start_s)
        owed_mm = np.cumsum(use_mm[day:] - weather.reported_rain_mm[day:])
        due_s = start_s + DAY_S * np.argmax(np.append(owed_mm, np.inf) > depth_mm)
        rest_s = np.clip(due_s - world.machine.free_at_s, 0, _LONGEST_REST_S) + random.uniform(3, 15) * HOUR_S
        start_s = world.machine.free_at_s + float(rest_s)
