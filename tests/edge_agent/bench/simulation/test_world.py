"""The simulated machine, sensors and weather."""

from dataclasses import replace

import numpy as np
import pytest

from edge_agent.bench.simulation import Logger, Mount, Stall, World
from edge_agent.bench.simulation.points import waves
from edge_agent.times import HOUR_S
from firmware_bridge import Bridge
from firmware_bridge.events import Chunk, Fault, Fix, Flow, Reading
from harness.seasons.tiny import TINY

PERFECT = replace(
    TINY,
    rain_mm_per_day=0,
    **dict.fromkeys([name for name in vars(TINY) if name.endswith("_sd")], 0),
    gps_sd_m=0,
    application_loss=0,
    spike_share=0,
    interference_share=0,
)


def run(world, hours):
    """The events that the real bridge makes of the world's bytes."""
    bridge = Bridge()
    data = b"".join(world.step() for _ in range(round(2 * hours)))
    return bridge.feed(Chunk("", data)) + bridge.finish()


def watering(scenario, depths_mm=(12,)):
    world = World(scenario)
    world.machine.start_pass(world.time_s, depths_mm)
    return world


def only(kind, events):
    return [event for event in events if isinstance(event, kind)]


def sensed_vwc(scenario, events):
    return np.array([scenario.b - scenario.a * reading.t_sys_k for reading in only(Reading, events)])


@pytest.mark.parametrize("clockwise", [True, False])
def test_a_whole_turn_gives_every_point_its_depth_once(clockwise):
    world = watering(replace(PERFECT, clockwise=clockwise, stops_per_run=6))
    while world.time_s < world.machine.free_at_s:
        world.step()
    assert world.totals["irrigation_mm"] == pytest.approx(12)
    assert world.machine.diary() == [(PERFECT.start_s, world.machine.free_at_s, 12)]
    assert world.machine.free_at_s - PERFECT.start_s > 12.2 * HOUR_S


@pytest.mark.parametrize("clockwise", [True, False])
def test_each_sector_gets_its_own_depth_wherever_the_pipe_starts(clockwise):
    depths_mm = np.array([6, 0, 18, 12])
    world = watering(replace(PERFECT, clockwise=clockwise, parked_deg=200), depths_mm)
    assert world.machine.free_at_s - PERFECT.start_s == pytest.approx(1.5 * (1 + 1 + 3 + 2) * HOUR_S)
    run(world, 11)
    clear = np.abs(world.points.bearing_deg % 90 - 45) < 34
    sector = (world.points.bearing_deg // 90).astype(int)
    assert world.totals["irrigation_mm"][clear] == pytest.approx(depths_mm[sector][clear])


def test_a_part_circle_across_north_reverses_at_its_ends():
    world = watering(replace(PERFECT, arc_deg=(300, 60)), [6])
    with pytest.raises(ValueError, match="not finished"):
        world.machine.start_pass(world.time_s, [6])
    world.machine.start_pass(world.machine.free_at_s + HOUR_S, [6])
    times_s = PERFECT.start_s + HOUR_S * np.array([0, 3, 6, 7, 10, 13])
    assert world.machine.bearing_deg(times_s) % 360 == pytest.approx([300, 0, 60, 60, 0, 300])


@pytest.mark.parametrize(("latitude", "longitude"), [(49.9, -111.7), (-43.8, 171.9), (0.0002, -0.0002)])
def test_the_fixes_lie_on_the_pipe(latitude, longitude):
    scenario = replace(PERFECT, latitude=latitude, longitude=longitude, gps_place=0.5)
    world = watering(scenario, [6])
    events = run(world, 6)
    fixes = only(Fix, events)
    assert not only(Fault, events)
    assert [fix.time_s for fix in fixes] == list(range(scenario.start_s, world.time_s, 60))
    radius_m, bearing_deg = np.array([scenario.plane.polar(fix.lat_deg, fix.lon_deg) for fix in fixes]).T
    assert radius_m == pytest.approx(60, abs=0.02)
    assert np.unwrap(bearing_deg, period=360) == pytest.approx(40 + np.arange(360), abs=0.02)


@pytest.mark.parametrize("stokes", [False, True])
def test_a_leading_footprint_reads_dry_soil_and_a_trailing_one_wet(stokes):
    uniform = replace(PERFECT, soil_variation=0, sand_lenses=0, et0_mm=0, sensing_decay_m=1e6)
    means = {}
    for offset_m in (8, -8):
        scenario = replace(uniform, radiometers=(Mount("R1", 100, offset_m, stokes),))
        world = watering(scenario)
        seen = world.points.on_track(0, 40 + np.arange(30, 120) / 2 + np.degrees(offset_m / 100))
        before = world.vwc(0, 0.2)[seen].mean()
        means[offset_m] = sensed_vwc(scenario, run(world, 2))[30:].mean() - before
    assert means[8] == pytest.approx(0, abs=0.001)
    assert 0.045 < means[-8] < 0.08  # 12 mm in 20 cm is 0.06, and the top counts most while it ponds


def test_full_rates():
    scenario = replace(PERFECT, parked_gps_period_s=0.1, frame_period_s=1 / 3, frames_when_parked=True)
    data = World(scenario).step()
    assert (data.count(b"RMC"), data.count(b"PRADT,R1"), data.count(b"PRADS,R2")) == (18000, 5400, 5400)
    assert len({line[7:16] for line in data.split() if b"RMC" in line}) == 18000


def test_a_noisy_line_loses_about_its_share_of_frames():
    events = run(watering(replace(PERFECT, line_noise=0.1)), 6)
    assert len(only(Reading, events)) == pytest.approx(0.9 * 720, rel=0.04)
    assert only(Fault, events)


def test_interference_is_recognised_by_the_bridge():
    events = run(watering(replace(PERFECT, interference_share=0.5)), 3)
    assert len([fault for fault in only(Fault, events) if fault.radiometer == "R2"]) == pytest.approx(90, rel=0.25)


def test_the_field_gets_the_days_weather_whatever_the_schedule():
    scenario = replace(TINY, rain_mm_per_day=7)
    idle, busy = World(scenario), watering(scenario)
    for world in (idle, busy):
        for _ in range(48):
            world.step()
    day = idle.weather.dates.index(scenario.start)
    assert idle.weather.between(scenario.start_s, scenario.end_s) == pytest.approx(
        (idle.weather.rain_mm[day], idle.weather.et0_mm[day])
    )
    assert idle.field_mean(idle.totals["rain_mm"]) == pytest.approx(idle.weather.rain_mm[day], rel=0.1)
    assert np.array_equal(idle.totals["rain_mm"], busy.totals["rain_mm"])


def test_only_a_dry_field_counts_stress_days():
    days = {}
    for wetness in (0.02, 0.9):
        world = World(replace(PERFECT, initial_wetness=wetness))
        for _ in range(48):
            world.step()
        days[wetness] = world.field_mean(world.totals["stress_days"])
    assert days[0.9] == 0
    assert days[0.02] > 0.2


def test_random_maps_have_the_stated_variance_and_range():
    random = np.random.default_rng(0)
    draws = np.array([waves(random, np.array([[0.0, 50, 1000], [0, 0, 0]]), 50) for _ in range(2000)])
    assert np.cov(draws.T)[0] == pytest.approx([1, 0.44, 0], abs=0.08)


def test_the_flow_meter_accounts_for_the_water_of_a_stall():
    world = watering(replace(PERFECT, stalls=(Stall(1, 0.5, 3),), flow_period_s=60, field_points=2000))
    litres = 60 * sum(frame.flow_l_per_s for frame in only(Flow, run(world, hours=16)))
    assert litres / (np.pi * PERFECT.radius_m**2) == pytest.approx(12 + 3, rel=0.005)
    assert world.field_mean(world.totals["irrigation_mm"]) == pytest.approx(12 + 3, rel=0.03)
    assert np.median(world.totals["irrigation_mm"]) == pytest.approx(12)


def test_a_diary_may_give_one_depth_for_a_run_by_sector():
    world = watering(replace(PERFECT, diary_by_setting=False), [6, 20, 0, 12])
    assert world.machine.diary() == [(PERFECT.start_s, world.machine.free_at_s, 9.5)]


def test_t_sys_swings_with_the_heat_of_the_day():
    def t_sys_k(swing_k):
        scenario = replace(PERFECT, radiometers=(Mount("R1", 50),), frames_when_parked=True, t_sys_swing_k=swing_k)
        return np.array([reading.t_sys_k for reading in only(Reading, run(World(scenario), hours=24))])

    swing_k = t_sys_k(9) - t_sys_k(0)
    assert 12 < swing_k.argmax() / 60 < 15
    assert 12 < np.ptp(swing_k) < 28


def test_a_logger_reads_hourly_with_its_offset():
    world = World(replace(PERFECT, radiometers=(), logger=Logger(point=3, depths_cm=(45,), noise_sd=0)))
    run(world, hours=2)
    assert len(world.logged) == 2
    assert world.logged[-1] == (world.time_s, [pytest.approx(world.vwc(0.42, 0.48)[3] + 0.04)])
