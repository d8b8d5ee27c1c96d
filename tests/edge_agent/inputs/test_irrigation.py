"""The depth on the ground that the pipe crossed: from the diary, the flow, the speed or a default."""

import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from edge_agent.board.logs import windows_of
from edge_agent.inputs.rows import IrrigationRow
from edge_agent.inputs.season import Inputs
from edge_agent.season.field.drivers import Drivers
from edge_agent.season.windows.binner import Binner
from edge_agent.times import from_iso, iso
from edge_agent.window import Pipe, Window
from estimator.grid import Grid
from firmware_bridge.events import Flow
from tests.support.machine import START_S, fixes
from tests.support.wire import position_of, rmc, sentence

DIARY = [
    IrrigationRow(start="2021-06-01T06:00Z", end="2021-06-02T18:00Z", depth_mm=12),
    IrrigationRow(start="2021-06-02T18:00Z", end="2021-06-03T06:00Z", depth_mm=0),
    IrrigationRow(start="2021-06-10T06:00Z", depth_mm=20),
]
FLOW_MM = 50 * 36 * 3600 / (math.pi * 300**2)  # 50 l/s over a turn of 36 hours


def window(end="2021-06-01T12:00Z", sweep_deg=10 / 6, **frames):
    return Window(int(from_iso(end)), Pipe(90, sweep_deg, 600, 1, 1, **frames))


@pytest.mark.parametrize(
    ("end", "depth_mm", "is_recorded"),
    [
        ("2021-06-01T05:40Z", 12, True),  # the diary's times are rounded
        ("2021-06-02T18:00Z", 12, True),
        ("2021-06-02T18:10Z", 0, True),
        ("2021-06-06T12:00Z", 0, False),  # a move that the diary passed over
        ("2021-06-12T12:00Z", 20, True),
        ("2021-06-20T12:00Z", 15, False),  # the diary has not caught up
    ],
)
def test_the_diary_gives_the_depth(configure, end, depth_mm, is_recorded):
    inputs = Inputs(configure(), irrigation=DIARY)
    assert [wetting[2:] for wetting in inputs.wettings(window(end))] == [(depth_mm, is_recorded)]


@pytest.mark.parametrize(
    ("settings", "at_speed_mm", "at_half_speed_mm"),
    [
        ("flow_l_per_s = 50\ndefault_depth_mm = 9", FLOW_MM, 2 * FLOW_MM),
        ("full_speed_depth_mm = 5\nfull_speed_hours = 18", 10, 20),
        ("default_depth_mm = 9", 9, 9),
        ("", 15, 15),
    ],
)
def test_with_no_diary_the_depth_is_derived(configure, settings, at_speed_mm, at_half_speed_mm):
    inputs = Inputs(configure(f"[irrigation]\n{settings}"))
    depths_mm = [inputs.irrigation_mm(window(sweep_deg=sweep_deg)) for sweep_deg in (10 / 6, -5 / 6, 0)]
    assert depths_mm == approx([at_speed_mm, at_half_speed_mm, 0])
    assert not inputs.wettings(window())[0].recorded


@pytest.mark.parametrize(("hours_a_turn", "depth_mm"), [(36, 12), (47, 12), (72, 24), (18, 6)])
@pytest.mark.parametrize("sweep_deg", [0.2, 10 / 6])
def test_in_a_noted_run_the_depth_follows_the_speed_and_not_one_windows_travel(
    configure, hours_a_turn, depth_mm, sweep_deg
):
    inputs = Inputs(configure(f"[irrigation]\n{FULL_SPEED}"), irrigation=DIARY)
    noisy = window(sweep_deg=sweep_deg, speed_deg_per_s=360 / (hours_a_turn * 3600))
    assert inputs.irrigation_mm(noisy) == approx(depth_mm)


def test_frames_overrule_what_is_assumed_and_a_dry_pipe_overrules_the_diary(configure):
    inputs = Inputs(configure(), irrigation=DIARY)
    assert inputs.irrigation_mm(window(wet=False)) == 0
    assert inputs.irrigation_mm(window(wet=True, flow_l_per_s=50)) == 12
    assert inputs.irrigation_mm(window("2021-06-06T12:00Z", wet=True)) == 15
    assert inputs.irrigation_mm(window("2021-06-06T12:00Z", wet=True, flow_l_per_s=50)) == approx(FLOW_MM)


@pytest.mark.parametrize(("wet", "dry", "settings"), [("250,", "0,", "flow_l_per_s = 50"), (",50", ",0", "")])
def test_from_serial_bytes_the_field_gets_what_was_pumped_while_the_pipe_was_wet(save, configure, wet, dry, settings):
    config = configure(f"[irrigation]\n{settings}")
    start_s, lines = from_iso("2021-06-01T06:00Z"), []
    for minute in range(8 * 60):
        position = position_of(*config.pivot.plane.lat_lon(280, minute / 6))
        lines += [rmc(start_s + 60 * minute, position), sentence(f"PRADF,{wet if minute < 5 * 60 else dry}")]
    inputs, windows = Inputs(config), list(windows_of(save(b"".join(lines), "serial.log"), config))
    litres = [inputs.irrigation_mm(window) * window.pipe.sweep_deg / 360 * math.pi * 300**2 for window in windows]
    assert sum(litres[:30]) == approx(50 * 5 * 3600, rel=0.04)
    assert litres[30:] == [0] * 18


PLAN_MM = (6, 20, 0, 12)
FULL_SPEED = "full_speed_depth_mm = 4\nfull_speed_hours = 12"
PLAN_FLOW = 4 * math.pi * 300**2 / (12 * 3600)  # the same machine, in l/s


def plan_legs(depths_mm=PLAN_MM):
    """Parked for an hour, a quarter at each depth's speed, and parked again."""
    hours = np.cumsum([1, *(3 * max(depth_mm, 4) / 4 for depth_mm in depths_mm)]).tolist()
    return [(0, 0), *zip(hours, range(0, 361, 90), strict=True), (hours[-1] + 3, 360)]


def journal_of(config, legs, frames=None, is_wet=lambda hour, bearing_deg: True, **gps):
    events = list(fixes(config, legs, every_s=60, **gps))
    if frames:
        wet = Flow(0, *{"switch": (250, None), "meter": (None, PLAN_FLOW)}[frames])
        dry = Flow(0, *{"switch": (0, None), "meter": (None, 0)}[frames])
        hours = [(fix.time_s - START_S) / 3600 for fix in events]
        flows = [wet if is_wet(hour, np.interp(hour, *zip(*legs, strict=True))) else dry for hour in hours]
        events = [it for fix, flow in zip(events, flows, strict=True) for it in (fix, replace(flow, time_s=fix.time_s))]
    return list(Binner(config).feed(events))


def run(from_hour, to_hour, depth_mm, arc_deg=(None, None)):
    start, end = (iso(START_S + 3600 * hour) for hour in (from_hour, to_hour))
    return IrrigationRow(start=start, end=end, depth_mm=depth_mm, from_deg=arc_deg[0], to_deg=arc_deg[1])


def booked(config, windows, diary=()):
    """The mm on each of 40 sectors, and how many times a pipeline would have had to run the model again."""

    def journal(after_s, until_s):
        return [window for window in windows if after_s < window.end_s <= until_s]

    inputs, revisions = Inputs(config, irrigation=diary).with_journal(journal, 0), 0
    for window in windows:
        if inputs.is_revised_by(window):
            inputs, revisions = inputs.with_journal(journal, window.end_s), revisions + 1
    restarted = inputs.with_journal(journal, windows[-1].end_s)
    assert list(map(inputs.wettings, windows)) == list(map(restarted.wettings, windows))
    drivers = Drivers(config, Grid(300, 1, 40, (1.0,), config.pivot.start_deg, config.pivot.span_deg))
    return sum(drivers.advance(window, inputs).irrigation_mm for window in windows), revisions


@pytest.mark.parametrize(
    ("settings", "frames", "diary"),
    [
        ("", "meter", None),
        ("", "meter", "mean"),
        ("", "meter", "deepest"),
        ("", "switch", "mean"),
        ("default_depth_mm = 9.5", "switch", None),
        (FULL_SPEED, "switch", None),
        (FULL_SPEED, "switch", "mean"),
        (FULL_SPEED, "switch", "mean where wet"),
        (FULL_SPEED, None, "mean"),
        ("", None, "arcs"),
        (FULL_SPEED, None, "arcs"),
        ("[[arc]]\narc_deg = [180, 270]\nirrigated = false", None, "mean where wet"),
    ],
)
def test_a_plan_is_booked_sector_by_sector(configure, settings, frames, diary):
    config, legs = configure(f"[irrigation]\n{settings}"), plan_legs()
    end_hour = legs[-2][0]
    windows = journal_of(config, legs, frames, lambda hour, deg: 1 <= hour < end_hour and not 180 <= deg < 270)
    depths_mm = {"mean": 9.5, "mean where wet": 38 / 3, "deepest": 20}
    rows = [run(1, end_hour, depths_mm[diary])] if diary in depths_mm else []
    if diary == "arcs":
        rows = [run(1, end_hour, mm, (90 * at, 90 * at + 90)) for at, mm in enumerate(PLAN_MM) if mm]
    by_quarter = booked(config, windows, rows)[0].reshape(4, 10)
    assert by_quarter.mean(axis=1) == approx(PLAN_MM, abs=0.4)
    assert by_quarter[:, 1:-1] == approx(np.repeat(PLAN_MM, 8).reshape(4, 8), rel=0.1, abs=0.4)


@pytest.mark.parametrize(("settings", "frames"), [("", None), (FULL_SPEED, None), ("", "switch"), ("", "meter")])
@pytest.mark.parametrize("gps", [{}, {"wander_m": 2.5, "seed": 1}, {"radius_m": 60, "seed": 2}])
def test_gps_noise_and_a_dry_stop_leave_a_steady_pass_at_the_diarys_depth(configure, settings, frames, gps):
    config = configure(f"[irrigation]\n{settings}")
    legs = [(0, 0), (1, 0), (13, 120), (13.8, 120), (37.8, 360), (41, 360)]
    windows = journal_of(config, legs, frames, lambda hour, _: 1 <= hour < 13 or 13.8 <= hour < 37.8, **gps)
    by_sector, revisions = booked(config, windows, [run(1, 37.8, 12)])
    assert by_sector[1:-1] == approx(12, rel=0.05 if frames else 1e-9)
    assert not revisions or settings or frames


@pytest.mark.parametrize(("settings", "frames"), [("", "meter"), (FULL_SPEED, "switch"), ("", "switch")])
@pytest.mark.parametrize("diary", [[], [run(1, 40, 12)]])
def test_water_that_runs_while_the_pipe_stands_falls_on_that_spot(configure, settings, frames, diary):
    config = configure(f"[irrigation]\ndefault_depth_mm = 12\n{settings}")
    legs = [(0, 0), (1, 0), (14.05, 130.5), (17.05, 130.5), (40, 360), (43, 360)]
    by_sector, _ = booked(config, journal_of(config, legs, frames, lambda hour, _: 1 <= hour < 40), diary)
    assert by_sector[14] == approx(12 + 12 * 30 / 9, rel=0.15)  # three hours' water is that of 30°
    assert np.delete(by_sector, [0, 14, 39]) == approx(12, rel=0.1)


def test_hourly_fixes_do_not_make_the_ends_of_a_steady_pass_look_slow(configure):
    config = configure()
    windows = list(Binner(config).feed(fixes(config, [(0, 0), (1.5, 0), (25.5, 360), (30, 360)], every_s=3600)))
    assert booked(config, windows, [run(1.5, 25.5, 12)])[0][1:-1] == approx(12)


def test_a_stop_in_a_run_with_no_frames_gets_no_water(configure):
    config = configure(f"[irrigation]\n{FULL_SPEED}")
    legs = [(0, 0), (1, 0), (13, 120), (21, 120), (45, 360), (48, 360)]
    assert booked(config, journal_of(config, legs), [run(1, 45, 12)])[0][1:-1] == approx(12)


def test_a_row_for_an_arc_overrules_the_whole_run_and_a_dry_arc_across_north(configure):
    config = configure("[[arc]]\narc_deg = [270, 90]\nirrigated = false")
    windows = journal_of(config, [(0, 180), (1, 180), (25, -180), (28, -180)])
    diary = [run(1, 25, 10), run(1, 25, 5, (342, 18)), run(1, 25, 20, (90, 135))]
    expected = [5] * 2 + [0] * 8 + [20] * 5 + [10] * 15 + [0] * 8 + [5] * 2
    assert booked(config, windows, diary)[0] == approx(expected, abs=0.7)  # the ends overlap by half a degree
    says = [Inputs(config, irrigation=diary).diary_says_wet(START_S + 7200, deg) for deg in (0, 45, 200)]
    assert says == [True, False, True]


def test_a_power_cut_books_no_water_for_the_time_that_the_board_was_off(configure):
    config = configure(f"[irrigation]\n{FULL_SPEED}")
    events = [
        event
        for fix in fixes(config, [(0, 0), (6, 60), (16, 60), (22, 120)], every_s=60)
        if not 6 < (fix.time_s - START_S) / 3600 < 16
        for event in (fix, Flow(fix.time_s, 250, None))
    ]
    assert booked(config, list(Binner(config).feed(events)))[0].sum() * 9 == approx(12 * 120, rel=0.1)
