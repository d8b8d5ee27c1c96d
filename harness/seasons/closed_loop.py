"""A simulated field that is watered by the agent's advice, or by the calendar."""

import copy
import tempfile
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from edge_agent.bench.simulation import World
from edge_agent.bench.simulation.folder import write_inputs
from edge_agent.bench.simulation.ground import THICKNESS_MM
from edge_agent.bench.simulation.scenario import STEP_S
from edge_agent.bench.simulation.world import STRESSED_BELOW
from edge_agent.board.serial_setup import make_bridge
from edge_agent.config import load_config
from edge_agent.inputs.rows import IrrigationRow, ProbeRow, WeatherRow
from edge_agent.inputs.season import Inputs
from edge_agent.season.advice import update_advice
from edge_agent.season.field.model import FieldModel
from edge_agent.season.windows.binner import Binner
from edge_agent.times import DAY_S, HOUR_S, from_iso
from firmware_bridge import Chunk

LOOK_EVERY_S = 12 * HOUR_S


class Outcome(NamedTuple):
    """Means over the field. `shortfall` is the share of its potential transpiration that the crop went without."""

    applied_mm: float
    drainage_mm: float  # all that went below the deepest roots
    runoff_mm: float
    stress_days: float
    shortfall: float
    stored_change_mm: float
    use_mm: float  # the crop's potential transpiration and the soil's evaporation
    rain_mm: float

    @classmethod
    def of(cls, world):
        total = {name: world.field_mean(values) for name, values in world.totals.items()}
        lost_mm = sum(total[f"{name}_mm"] for name in ("evaporation", "transpiration", "drainage", "runoff"))
        applied_mm = sum(
            leg.depth_mm * abs(np.interp(world.time_s, leg[:2], leg[2:4]) - leg.from_deg) for leg in world.machine.legs
        )
        potential_mm = total["potential_transpiration_mm"]
        return cls(
            applied_mm / world.scenario.span_deg,
            total["drainage_mm"] + world.field_mean(_below_roots_mm(world) - _below_roots_mm(World(world.scenario))),
            total["runoff_mm"],
            total["stress_days"],
            1 - total["transpiration_mm"] / potential_mm if potential_mm else 0.0,
            total["rain_mm"] + total["irrigation_mm"] - lost_mm,
            potential_mm + total["evaporation_mm"],
            total["rain_mm"],
        )


class Agent:
    """The agent without its store and link. It gets the serial bytes, and what a farm would know by then.

    The advice has no weather forecast, not even today's. The model has today's row, as it will once that has come.
    `summaries` holds the time and the advice of every window.
    """

    def __init__(self, world):
        self.config = configuration(world)
        self.model = FieldModel(self.config)
        self.summaries = []
        self._world, self._bridge, self._binner = world, make_bridge(self.config, None), Binner(self.config)
        self._known = self._memory = None

    def hear(self, serial_bytes):
        world = self._world
        today = world.weather.day_at(world.time_s)
        if (known := (today, len(world.machine.legs), len(world.probes))) != self._known:
            self._known, self._with_today, self._until_today = known, self.inputs(today + 1), self.inputs(today)
        for window in self._binner.feed(self._bridge.feed(Chunk("", serial_bytes))):
            self.window, self.step = window, self.model.advance(window, self._with_today)
            self.summaries.append((self.window.end_s, self.advise(with_map=False).summary))

    def advise(self, with_map=True):
        advice = update_advice(self.config, self.model, self._until_today, self.window, self._memory, with_map=with_map)
        self._memory = advice.memory
        return advice

    def inputs(self, days):
        """The station's first `days` days, the diary, and the probe readings so far."""
        world, weather = self._world, self._world.weather
        station = zip(weather.dates, weather.reported_et0_mm, weather.reported_rain_mm, weather.tmean_c, strict=True)
        probes = []
        for time_s, point, top_m, bottom_m, vwc in world.probes:
            lat, lon = world.scenario.plane.lat_lon(world.points.radius_m[point], world.points.bearing_deg[point])
            depths = {"depth_top_cm": round(100 * top_m), "depth_bottom_cm": round(100 * bottom_m)}
            probes.append(ProbeRow(time=_utc(time_s), lat=lat, lon=lon, vwc=vwc, **depths))
        return Inputs(
            self.config,
            [WeatherRow(date=day, et0_mm=et0, rain_mm=rain, tmean_c=c) for day, et0, rain, c in list(station)[:days]],
            [IrrigationRow(start=_utc(start), end=_utc(end), depth_mm=mm) for start, end, mm in world.machine.diary()],
            probes,
        )


def configuration(world):
    with tempfile.TemporaryDirectory() as folder:
        write_inputs(world, Path(folder))
        return load_config(Path(folder) / "pivot.toml")


def follow_advice(world, agent, by_sector=True, on_look=lambda plan: None):
    """The grower looks twice a day and after each pass, and starts at `water_by` if that is before the next look.

    Without `by_sector`, the whole field gets the summary's one depth.
    """
    look_s = world.time_s + HOUR_S
    while world.time_s < world.scenario.end_s:
        agent.hear(world.step())
        if world.time_s >= look_s:
            advice, in_map, _ = agent.advise()
            plan = in_map["plan"]
            on_look(plan)
            look_s = world.time_s + LOOK_EVERY_S
            if advice["water_by"] and advice["depth_mm"] and from_iso(advice["water_by"]) < look_s:
                depths_mm = plan["depth_mm"] if by_sector else [advice["depth_mm"]]
                world.machine.start_pass(max(from_iso(advice["water_by"]), world.time_s), depths_mm)
                look_s = world.machine.free_at_s + HOUR_S
    return Outcome.of(world)


def follow_calendar(scenario, depth_mm, every_days):
    """One depth at one interval, whatever the weather."""
    starts_s = np.arange(scenario.start_s, scenario.end_s, every_days * DAY_S)
    return follow_schedule(scenario, [(start_s, depth_mm) for start_s in starts_s])


def follow_schedule(scenario, passes):
    """Each pass is a start and a depth. It waits if the last has not ended."""
    world = World(scenario)
    for start_s, depth_mm in passes:
        world.machine.start_pass(max(start_s, world.machine.free_at_s), [depth_mm])
    while world.time_s < scenario.end_s:
        world.move_water()
    return Outcome.of(world)


def true_stress_days(world, sectors, days):
    """When each sector would be stressed if no more passes were ordered: the middle of its first such 24 hours."""
    world, scenario, field = copy.deepcopy(world), world.scenario, world.points.field
    along = (world.points.bearing_deg[field] - scenario.start_deg) % 360 / scenario.span_deg
    sums = []
    for day in range(days + 1):
        for _ in range(DAY_S // STEP_S if day else 0):
            world.move_water()
        totals = (world.totals[name][field] for name in ("transpiration_mm", "potential_transpiration_mm"))
        sums.append([np.bincount((along * sectors).astype(int), values, sectors) for values in totals])
    actual_mm, potential_mm = np.diff(sums, axis=0).swapaxes(0, 1)
    stressed = actual_mm < STRESSED_BELOW * potential_mm
    return np.where(stressed.any(axis=0), stressed.argmax(axis=0) + 0.5, np.inf)


def _below_roots_mm(world):
    return (world.crop.roots(world.weather.day_at(world.scenario.end_s)) == 0) @ (world.soil.vwc * THICKNESS_MM)


def _utc(time_s):
    return datetime.fromtimestamp(time_s, UTC)
