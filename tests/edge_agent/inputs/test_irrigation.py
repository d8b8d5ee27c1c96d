"""The depth on the ground that the pipe crossed: from the diary, the flow, the speed or a default."""

import math

import pytest
from pytest import approx

from edge_agent.board.logs import windows_of
from edge_agent.inputs.rows import IrrigationRow
from edge_agent.inputs.season import Inputs
from edge_agent.times import from_iso
from edge_agent.window import Pipe, Window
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
    assert (inputs.irrigation_mm(window(end)), inputs.irrigation_is_recorded(window(end))) == (depth_mm, is_recorded)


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
    assert not inputs.irrigation_is_recorded(window())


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
