"""How soon a stall is told, and how often one is told falsely. Everything here is simulated.

    python -m benchmarks.alerts [--fields 12] [--days 25] [--stalls 300]

The fields have their own machines and receivers, part circles that reverse, passes at several speeds and dry passes.
Each is run three ways: with flow frames and ordinary stops, with a diary rounded to the half hour, and with neither.
"""

import argparse
import csv
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from edge_agent.bench.simulation.machine import Machine
from edge_agent.bench.simulation.random_scenarios import random_scenario
from edge_agent.bench.simulation.scenario import Stall
from edge_agent.board.logs import windows_of
from edge_agent.config import Config, load_config
from edge_agent.inputs.rows import IrrigationRow
from edge_agent.inputs.season import Inputs
from edge_agent.times import DAY_S, HOUR_S, MINUTE_S, from_iso
from harness.data import reference_data
from harness.seasons.stalls import Receiver, changes, events, windows

ROUNDED_S = 30 * MINUTE_S


def diary(config, runs):
    rows = [
        IrrigationRow(start=datetime.fromtimestamp(start_s, UTC), end=datetime.fromtimestamp(end_s, UTC), depth_mm=mm)
        for start_s, end_s, mm in runs
    ]
    return Inputs(config, irrigation=rows)


def score(found, kind, spans_s):
    """The delay in minutes for each span in which `kind` is true, and how many alerts belong to none."""
    raised = [(change.kind, from_iso(change.time)) for change in found if change.state == "raised"]
    firsts = [next((t for k, t in raised if k == kind and a < t <= b + 10 * MINUTE_S), np.inf) for a, b in spans_s]
    delays = (np.array(firsts) - [start_s for start_s, _ in spans_s]) / MINUTE_S
    return delays, len(raised) - np.isfinite(delays).sum()


def line(name, delays, false):
    caught = delays[np.isfinite(delays)]
    times = f"median {np.median(caught):.0f} min, longest {caught.max():.0f}" if len(caught) else ""
    within = f"{(caught <= 30).sum()} within 30 min"
    print(f"{name:44} {len(caught)} of {len(delays)} caught, {within}, {false} false; {times}", flush=True)


def reference(name):
    """The log does not say when its pipe stood, so that is read off the whole track, with hindsight."""
    folder = reference_data() / name
    config = load_config(folder / "pivot.toml")
    with (folder / "irrigation.csv").open() as file:
        runs = [(from_iso(row["start"]), from_iso(row["end"]), float(row["depth_mm"])) for row in csv.DictReader(file)]
    closed = list(windows_of(folder / "serial.log.gz", config))
    times_s = np.array([window.end_s for window in closed])
    turned_deg = np.cumsum([window.pipe.sweep_deg if window.pipe else 0 for window in closed])
    spans_s = []
    for start_s, end_s, _ in runs:
        inside = (times_s > start_s + HOUR_S) & (times_s < end_s - HOUR_S)
        t, deg = times_s[inside], turned_deg[inside]
        if (still := np.flatnonzero(abs(deg[12:] - deg[:-12]) < 1.5)).size:
            first, last = still[0], still[-1] + 12
            rest_deg = np.median(deg[first:last])
            before, after = np.polyfit(deg[:first], t[:first], 1), np.polyfit(deg[last:], t[last:], 1)
            spans_s.append((np.polyval(before, rest_deg), np.polyval(after, rest_deg)))
    line(f"{name}, with its diary", *score(changes(config, diary(config, runs), closed), "stall", spans_s))
    line(f"{name}, with none (stopped)", *score(changes(config, Inputs(config), closed), "stopped", spans_s))


def field(seed, days, source):
    random = np.random.default_rng(seed)
    stalls = tuple(Stall(run, random.uniform(0.06, 0.94), random.uniform(2, 10)) for run in range(1, 60, 2))
    scenario = random_scenario(seed, stops_per_run=float(source == "frames"))
    machine, runs, time_s = Machine(replace(scenario, stalls=stalls)), 0, scenario.start_s + 3 * HOUR_S
    while time_s < scenario.start_s + days * DAY_S:
        runs += 1
        depths_mm = random.choice([12, 16, 20, 24], random.choice([1, 1, 4])) * (runs % 8 != 0)
        machine.start_pass(time_s, depths_mm)
        at_once = scenario.arc_deg and random.random() < 0.5
        time_s = machine.free_at_s + (random.uniform(0, 300) if at_once else random.uniform(4, 48) * HOUR_S)

    place = {key: getattr(scenario, key) for key in ("latitude", "longitude", "radius_m", "timezone", "arc_deg")}
    config = Config(pivot={"id": scenario.pivot_id} | place)
    sd_m = scenario.gps_sd_m
    receiver = Receiver(scenario.gps_place * scenario.radius_m, sd_m, 600, sd_m / 4, scenario.gps_period_s, seed)
    flow = machine.flow_l_per_s if source == "frames" else None
    closed = windows(config, events(config, scenario.start_s, time_s, machine.bearing_deg, receiver, flow))
    rounded = [(*(round(s / ROUNDED_S) * ROUNDED_S for s in run[:2]), run[2]) for run in machine.diary()]
    inputs = diary(config, [run for run in rounded if run[0] < run[1] and source == "diary"])
    kind = "stopped" if source == "neither" else "stall"
    return *score(changes(config, inputs, closed), kind, [stall[:2] for stall in machine.stalls]), receiver


def at_one_speed(turn_hours, count):
    """Many stalls of the reference season's machine, each at another moment in its window."""
    config = Config(pivot={"id": "one", "latitude": 49.7, "longitude": -112.8, "radius_m": 290})
    random = np.random.default_rng(turn_hours)
    spells_s = np.column_stack([random.uniform(3, 8, count), random.uniform(1.5, 2, count)]).ravel() * HOUR_S
    knots_s = 1_600_000_000 + np.cumsum([0, *spells_s])
    knots_deg = np.cumsum([0, *(spells_s * np.resize([360 / (turn_hours * HOUR_S), 0], 2 * count))])
    fixes = events(
        config, knots_s[0], knots_s[-1], lambda t: np.interp(t, knots_s, knots_deg), Receiver(), lambda _: 50
    )
    found = changes(config, Inputs(config), windows(config, fixes))
    line(f"a turn of 290 m in {turn_hours} h", *score(found, "stall", knots_s[1:].reshape(-1, 2)))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--fields", type=int, default=12)
    parser.add_argument("--days", type=float, default=25)
    parser.add_argument("--stalls", type=int, default=300, help="at each of three speeds")
    options = parser.parse_args()
    for name in ("season", "season_sunny"):
        reference(name)
    for source in ("frames", "diary", "neither") if options.fields else ():
        scores = [field(seed, options.days, source) for seed in range(1, options.fields + 1)]
        for seed, (delays, false, gps) in enumerate(scores if source == "frames" else (), 1):
            line(f"  field {seed}: GPS at {gps.radius_m:.0f} m, ± {gps.wander_m:.1f} m", delays, false)
        delays, false, _ = zip(*scores, strict=True)
        line(f"{options.fields} fields, {source}", np.concatenate(delays), sum(false))
    for turn_hours in (24, 48, 70) if options.stalls else ():
        at_one_speed(turn_hours, options.stalls)


if __name__ == "__main__":
    main()
