import json
import math
import random

import pytest

from edge_agent.season.windows.binner import Binner
from firmware_bridge.events import Fault, Fix, Flow, Reading, Tick
from tests.support.machine import START_S, fixes, make_config

CONFIG = make_config()


def traffic(hours=1.0, t_sys_k=lambda seq: 200.0, every_s=30, radiometers=("R1", "R2")):
    """A pipe that turns 10° an hour from north, with a frame from each radiometer after each fix."""
    for seq, fix in enumerate(fixes(CONFIG, [(0, 0), (hours, 10 * hours)], every_s=every_s, wander_m=0.1)):
        yield fix
        yield from (Reading(fix.time_s, id_, seq % 65536, t_sys_k(seq)) for id_ in radiometers)


def binned(events, config=CONFIG):
    binner = Binner(config)
    return [*binner.feed(events), binner.peek()]


def test_windows_align_to_utc_and_a_gap_has_its_empty_windows():
    windows = binned([Tick(START_S + 599.9), Tick(START_S + 600), Tick(START_S + 2500)])
    assert [window.end_s - START_S for window in windows] == [600, 1200, 1800, 2400, 3000]
    assert all(window.pipe is None and not window.samples for window in windows)


def test_a_winter_has_no_windows_and_no_sweep():
    later = [Fix(fix.time_s + 200 * 86400, fix.lat_deg, fix.lon_deg) for fix in fixes(CONFIG, [(0, 90), (0.3, 90)])]
    windows = binned([*fixes(CONFIG, [(0, 0), (0.3, 0)]), *later])
    assert [window.end_s - START_S for window in windows] == [600, 1200, 200 * 86400 + 600, 200 * 86400 + 1200]
    assert not any(window.pipe.sweep_deg for window in windows)


def test_a_reading_lies_at_its_footprint():
    for sample in (sample for window in binned(traffic()) for sample in window.samples):
        radius_m, ahead_deg = {"R1": (100, math.degrees(8 / 100)), "R2": (250, 0)}[sample.radiometer]
        expected_deg = (sample.time_s - START_S) / 360 + ahead_deg
        assert sample.radius_m == radius_m
        assert (sample.bearing_deg - expected_deg + 180) % 360 - 180 == pytest.approx(0, abs=0.1)


def test_fast_frames_are_averaged_and_all_counted():
    first = binned(traffic(0.2, lambda seq: 198.0 + 4 * (seq % 2), every_s=0.5))[0]
    assert len(first.samples) == 40
    assert {(sample.t_sys_k, sample.frames) for sample in first.samples} == {(200.0, 60)}
    assert first.health["radiometers"]["R1"] == {"state": "ok", "frames": 1200, "rejected": 0, "age_s": 0}


def test_spikes_and_impossible_values_are_rejected_by_cause():
    first = binned(traffic(t_sys_k=lambda seq: {7: 260.0, 12: 900.0}.get(seq, 200.0), radiometers=["R1"]))[0]
    assert {sample.t_sys_k for sample in first.samples} == {200.0}
    assert first.health["faults"] == {"spike": 1, "t_sys_range": 1}


def test_a_real_step_in_the_soil_is_believed():
    first = binned(traffic(t_sys_k=lambda seq: 200.0 if seq < 10 else 245.0, radiometers=["R1"]))[0]
    assert [sample.t_sys_k for sample in first.samples] == [200.0] * 10 + [245.0] * 7


def test_hourly_frames_are_not_spikes_and_not_silence():
    windows = binned(traffic(8, lambda seq: 170.0 + 60 * (seq % 2), every_s=3600))
    assert sum(len(window.samples) for window in windows) == 16
    assert {window.health["gps"]["state"] for window in windows[6:]} == {"ok"}
    assert {window.health["radiometers"]["R1"]["state"] for window in windows[6:]} == {"ok", "idle"}


def test_a_radiometer_is_silent_only_if_it_should_be_heard():
    moving = binned(traffic(radiometers=["R1"]))[-1].health["radiometers"]
    parked = binned(fixes(CONFIG, [(0, 0), (3, 0)]))[-1].health["radiometers"]
    assert (moving["R1"]["state"], moving["R2"]["state"], parked["R2"]["state"]) == ("ok", "silent", "idle")


@pytest.mark.parametrize("seed", range(8))
def test_radiometers_that_sleep_at_the_end_of_a_run_are_not_silent(seed):
    events = []
    for seq, fix in enumerate(fixes(CONFIG, [(0, 0), (2, 30), (5, 30)], radius_m=110, every_s=60, seed=seed)):
        events += [fix, Reading(fix.time_s, "R1", seq, 200.0)] if fix.time_s < START_S + 7200 else [fix]
    assert binned(events)[-1].health["radiometers"]["R1"]["state"] == "idle"


def test_interference_and_strangers_are_counted():
    events = [Tick(START_S), Fault("interference", radiometer="R1"), Fault("checksum"), Reading(START_S, "R9", 1, 200)]
    health = binned(events)[0].health
    assert health["faults"] == {"checksum": 1, "interference": 1, "unknown_radiometer": 1}
    assert health["radiometers"]["R1"]["state"] == "noisy"


def test_a_reading_with_no_position_is_not_guessed():
    last = binned([*traffic(0.1), Reading(START_S + 3000, "R1", 99, 200.0)])[-1]
    assert not last.samples
    assert (last.health["faults"], last.health["gps"]["state"]) == ({"no_position": 1}, "silent")


def test_a_radiometer_with_its_own_gps_is_placed_by_it():
    config = make_config(radiometer=[{"id": "R1", "port": "own", "radius_m": 100, "own_gps": True}])
    events = []
    for seq, fix in enumerate(fixes(config, [(0, 0), (1, 20)], radius_m=104, wander_m=0.01, port="own")):
        events += [fix, Reading(fix.time_s, "R1", seq, 200.0, "own")]
    windows = binned(events, config)
    assert all(sample.radius_m == pytest.approx(104, abs=0.1) for sample in windows[2].samples)
    assert sum(window.pipe.sweep_deg for window in windows) == pytest.approx(20, abs=2.5)


def test_pressure_and_flow_tell_wet_from_dry():
    flows = [Flow(START_S + 1, 250.0, None), Flow(START_S + 601, 3.0, None), Flow(START_S + 1201, None, 55.0)]
    events = sorted([*fixes(CONFIG, [(0, 0), (2, 20)]), *flows], key=lambda event: event.time_s)
    states = [(window.pipe.wet, window.pipe.flow_l_per_s) for window in binned(events)]
    assert states[:4] == [(True, None), (False, None), (True, 55.0), (True, 55.0)]
    assert states[-1] == (None, None)


@pytest.mark.parametrize("from_the_start", [True, False])
def test_a_restart_anywhere_gives_the_same_windows(from_the_start):
    noise = random.Random(1)
    events = list(traffic(0.7, lambda seq: noise.gauss(200, 9), every_s=10))
    whole = binned(events)
    for cut in noise.sample(range(1, len(events)), 25):
        first = Binner(CONFIG)
        before = list(first.feed(events[:cut]))
        second = Binner(CONFIG, json.loads(json.dumps(first.state())))
        assert [*before, *second.feed(events if from_the_start else events[cut:]), second.peek()] == whole
