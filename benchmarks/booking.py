"""How near the booked depth is to the depth that was set, sector by sector, on simulated pivots.

    python -m benchmarks.booking [FIELDS]

Each field gets a steady pass, one to a plan of 6, 20, 0 and 12 mm by quarter, and one that stalls for two hours with
the water running. All have the simulator's GPS noise and random dry stops. Each log is then booked with more or less
known about it. Seeds 0 to 7 were used in designing the booking, so the figures come from others.
"""

import sys
import tempfile
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from edge_agent.bench.simulation import Stall, random_scenario, simulate
from edge_agent.board.logs import events_of
from edge_agent.config import load_config
from edge_agent.inputs.season import Inputs
from edge_agent.inputs.updates import read_input
from edge_agent.season.field.drivers import Drivers
from edge_agent.season.field.setup import build_grid
from edge_agent.season.windows.binner import Binner
from firmware_bridge.events import Flow

PASSES = {"steady": (12, 12, 12, 12), "plan": (6, 20, 0, 12), "stall": (12, 12, 12, 12)}
STALL = Stall(1, 0.4125, 2)
# The frames, whether there is a diary with the pass's mean depth, and whether the full-speed settings are given.
KNOWN = {
    "meter": ("meter", False, False),
    "meter, diary": ("meter", True, False),
    "switch, diary": ("switch", True, False),
    "switch, full-speed settings": ("switch", False, True),
    "diary, full-speed settings": (None, True, True),
    "diary": (None, True, False),
}


def booked_mm(folder, events, frames, has_diary, has_settings):
    config = load_config(folder / "pivot.toml")
    if not has_settings:
        config = config.changed("irrigation", full_speed_depth_mm=None, full_speed_hours=None)
    if frames == "switch":
        events = [Flow(it.time_s, 250 * bool(it.flow_l_per_s), None) if isinstance(it, Flow) else it for it in events]
    windows = list(Binner(config).feed(it for it in events if frames or not isinstance(it, Flow)))
    diary = read_input("irrigation", folder / "irrigation.csv", config).rows if has_diary else ()
    inputs = Inputs(config, irrigation=diary).with_journal(
        lambda after_s, until_s: [window for window in windows if after_s < window.end_s <= until_s], windows[-1].end_s
    )
    drivers = Drivers(config, build_grid(config))
    for window in windows:
        drivers.advance(window, inputs)
    return drivers.applied_by_day()[1].sum(axis=0)


def main(fields):
    errors_mm = defaultdict(list)
    for seed in range(100, 100 + fields):
        for name, depths_mm in PASSES.items():
            scenario = replace(
                random_scenario(seed),
                days=3,
                last_start_hours=72,
                full_speed_depth_mm=4,
                full_speed_hours=12,
                depths_mm=(1,),
                sector_shares=depths_mm,
                diary_by_setting=False,
                stalls=(STALL,) * (name == "stall"),
                flow_period_s=60,
                field_points=4,
                frame_period_s=1800,
            )
            true_mm = np.repeat(depths_mm, 10).astype(float)
            with tempfile.TemporaryDirectory() as scratch:
                world = simulate(scenario, folder := Path(scratch))
                for stall in world.machine.stalls:
                    sector = int((stall.from_deg - scenario.start_deg) % 360 / scenario.span_deg * 40)
                    true_mm[sector] += 40 * 4 * STALL.hours / 12
                config = load_config(folder / "pivot.toml")
                events = [event for batch in events_of(folder / "serial.log.gz", config) for event in batch]
                for known, how in KNOWN.items():
                    errors_mm[name, known].append(booked_mm(folder, events, *how) - true_mm)
    print(
        f"{'pass':8}{'known':30}{'RMSE by sector':>16}{'worst quarter':>16}{'worst total':>14}   (mm, {fields} fields)"
    )
    for (name, known), errors in errors_mm.items():
        quarters = np.reshape(errors, (fields, 4, -1)).mean(axis=2)
        rmse, quarter, total = np.sqrt(np.mean(np.square(errors))), abs(quarters).max(), abs(quarters.mean(1)).max()
        print(f"{name:8}{known:30}{rmse:16.2f}{quarter:16.2f}{total:14.2f}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 12)
