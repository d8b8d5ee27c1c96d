"""Writes a simulated season as the files that a real one leaves, with its truth beside them."""

import gzip
import json
import math
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np

from edge_agent.bench.simulation.ground import depth_shares
from edge_agent.bench.simulation.grower import order_season
from edge_agent.bench.simulation.scenario import Scenario
from edge_agent.bench.simulation.world import World
from edge_agent.times import HOUR_S, iso

_TRACK_POINTS = 60
_UNSCORED_SHARE = 0.2  # of the season, at its start, while any estimator is still finding its feet


def simulate(scenario: Scenario, folder: Path, on_step: Callable[[], object] = lambda: None) -> World:
    """Writes pivot.toml, serial.log.gz, and the weather, irrigation, probes and truth CSVs. Returns the final world."""
    folder.mkdir(parents=True, exist_ok=True)
    world = World(scenario)
    order_season(world)
    scored_from_s = scenario.start_s + _UNSCORED_SHARE * (scenario.end_s - scenario.start_s)
    last_hour_s = scenario.end_s - scenario.end_s % HOUR_S
    truth_times_s = range(last_hour_s, math.ceil(scored_from_s) - 1, -scenario.truth_period_hours * HOUR_S)
    with (
        gzip.GzipFile(folder / "serial.log.gz", "wb", compresslevel=2, mtime=0) as log,
        (folder / "truth.csv").open("w") as truth,
    ):
        truth.write("time,lat,lon,where,true_0_20,true_0_60\n")
        while world.time_s < scenario.end_s:
            log.write(world.step())
            if world.time_s in truth_times_s:
                truth.writelines(_truth_lines(world))
            on_step()
        if scenario.closing_fix:
            log.write(world.closing_epoch())
    write_inputs(world, folder)
    return world


def write_inputs(world: World, folder: Path) -> None:
    """Writes all that the agent is told: the configuration, and the weather, diary and probes so far."""
    weather = world.weather
    days = zip(weather.dates, weather.reported_et0_mm, weather.reported_rain_mm, weather.tmean_c, strict=True)
    (folder / "pivot.toml").write_text(_configuration(world), encoding="utf-8")
    if logger := world.scenario.logger:
        _write_table(
            folder / "logger.csv",
            ",".join(["time", *(f"vwc_{cm}cm" for cm in logger.depths_cm)]),
            (",".join([iso(time_s), *(f"{vwc:.3f}" for vwc in read)]) for time_s, read in world.logged),
        )
    _write_table(
        folder / "weather.csv",
        "date,et0_mm,rain_mm,tmean_c",
        (f"{day},{et0_mm:.1f},{rain_mm:.1f},{tmean_c:.1f}" for day, et0_mm, rain_mm, tmean_c in days),
    )
    _write_table(
        folder / "irrigation.csv",
        "start,end,depth_mm",
        (f"{iso(round(start_s))},{iso(round(end_s))},{mm:g}" for start_s, end_s, mm in world.machine.diary()),
    )
    _write_table(
        folder / "probes.csv",
        "time,lat,lon,depth_top_cm,depth_bottom_cm,vwc",
        (
            f"{iso(time_s)},{_place(world, point)},{100 * top_m:.0f},{100 * bottom_m:.0f},{vwc:.3f}"
            for time_s, point, top_m, bottom_m, vwc in world.probes
        ),
    )


def _write_table(path: Path, header: str, lines: Iterable[str]) -> None:
    path.write_text("\n".join([header, *lines, ""]))


def _place(world: World, point: int) -> str:
    lat_deg, lon_deg = world.scenario.plane.lat_lon(world.points.radius_m[point], world.points.bearing_deg[point])
    return f"{lat_deg:.7f},{lon_deg:.7f}"


def _truth_lines(world: World) -> Iterator[str]:
    count = world.scenario.field_points
    on_tracks = np.flatnonzero(world.points.inside)[count:]
    shallow, deep, time = world.vwc(0, 0.2), world.vwc(0, 0.6), iso(world.time_s)
    for point in [*range(count), *on_tracks[:: max(len(on_tracks) // _TRACK_POINTS, 1)].tolist()]:
        where = "field" if point < count else "track"
        yield f"{time},{_place(world, point)},{where},{shallow[point]:.4f},{deep[point]:.4f}\n"


def _configuration(world: World) -> str:
    scenario = world.scenario
    port = json.dumps(scenario.port)
    arc = f"arc_deg = {list(scenario.arc_deg)}\n" if scenario.arc_deg else ""
    sensors = "".join(
        f'[[radiometer]]\nid = "{name}"\nport = {port}\nradius_m = {radius_m}\noffset_m = {offset_m}\n\n'
        for name, radius_m, offset_m, _ in scenario.radiometers
    )
    wilting, capacity = (world.field_mean(depth_shares(0, 1) @ vwc) for vwc in world.soil.limits_vwc)
    limits = f"field_capacity = {capacity:.2f}\nwilting_point = {wilting:.2f}\n" if scenario.limits_known else ""
    if scenario.logger:
        lat, lon = _place(world, scenario.logger.point).split(",")
        sensors += f'[[probe]]\nfile = "logger.csv"\nlatitude = {lat}\nlongitude = {lon}\n\n'
    return f"""\
# A simulated pivot.

[pivot]
id = "{scenario.pivot_id}"
latitude = {scenario.latitude}
longitude = {scenario.longitude}
radius_m = {scenario.radius_m}
timezone = "{scenario.timezone}"
{arc}
[gps]
port = {port}

{sensors}[calibration]
a = {scenario.a}
b = {scenario.b}
probes = "probes.csv"

[soil]
texture = "{scenario.texture}"
{limits}
[crop]
name = "{scenario.crop}"
planted = {scenario.planted}

[weather]
file = "weather.csv"

[irrigation]
file = "irrigation.csv"
full_speed_depth_mm = {scenario.full_speed_depth_mm}
full_speed_hours = {scenario.full_speed_hours}

{scenario.more_config}"""
