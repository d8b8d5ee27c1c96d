from dataclasses import replace
from itertools import groupby, pairwise

import pytest

from edge_agent.geometry import turn_deg
from edge_agent.season.windows.binner import Binner
from tests.support.machine import START_S, fixes, make_config


def pipes(config, events):
    return [window.pipe for window in Binner(config).feed(events)]


def runs_deg(pipes):
    moving = [pipe for pipe in pipes if pipe.sweep_deg]
    return [sum(pipe.sweep_deg for pipe in run) for _, run in groupby(moving, key=lambda pipe: pipe.run)]


@pytest.mark.parametrize("wander_m", [0.3, 0.8, 2.5])
@pytest.mark.parametrize("seed", range(2))
def test_a_parked_pipe_never_moves(wander_m, seed):
    config = make_config()
    parked = pipes(config, fixes(config, [(0, 20), (96, 20)], every_s=60, wander_m=wander_m, seed=seed))
    assert {(pipe.sweep_deg, pipe.run, pipe.direction) for pipe in parked} == {(0, 0, 0)}


@pytest.mark.parametrize("latitude, longitude", [(49.7, -112.8), (-34.5, 146.0), (-16.8, 179.9995)])
@pytest.mark.parametrize("direction", [1, -1])
def test_a_full_circle_is_swept_once_without_gap_or_overlap(latitude, longitude, direction):
    config = make_config({"latitude": latitude, "longitude": longitude})
    end_deg = 350 + 360 * direction
    circle = pipes(config, fixes(config, [(0, 350), (3, 350), (51, end_deg), (55, end_deg)], every_s=60))
    assert runs_deg(circle) == [pytest.approx(360 * direction, abs=1)]
    for before, after in pairwise(circle):
        assert turn_deg(before.bearing_deg + after.sweep_deg, after.bearing_deg) == pytest.approx(0, abs=1e-6)


def test_a_gps_near_the_centre_still_sees_a_slow_run():
    config = make_config()
    slow = pipes(config, fixes(config, [(0, 0), (3, 0), (51, 180), (60, 180)], radius_m=45, every_s=60))
    assert runs_deg(slow) == [pytest.approx(180, abs=4)]


@pytest.mark.parametrize("arc_deg", [(0, 90), (300, 120)])
def test_each_reversal_is_a_new_run(arc_deg):
    config = make_config({"arc_deg": arc_deg})
    start, span = arc_deg[0], config.pivot.span_deg
    legs = [(0, start), (2, start), (14, start + span), (26, start), (28, start)]
    assert runs_deg(pipes(config, fixes(config, legs))) == pytest.approx([span, -span], abs=2.5)


def test_a_short_stop_is_within_a_run_and_a_long_one_is_between_runs():
    config = make_config()
    legs = [(0, 0), (1, 0), (6, 40), (9, 40), (14, 80), (30, 80), (35, 120), (37, 120)]
    assert runs_deg(pipes(config, fixes(config, legs))) == pytest.approx([80, 40], abs=1)


def test_endless_circling_is_one_run_a_turn():
    config = make_config()
    assert len(runs_deg(pipes(config, fixes(config, [(0, 0), (50, 900)], every_s=60)))) == 3


def test_a_log_that_starts_in_mid_run_loses_no_travel():
    config = make_config()
    assert runs_deg(pipes(config, fixes(config, [(0, 0), (2, 30), (4, 30)]))) == [pytest.approx(30, abs=1)]


def test_the_speed_is_right_from_the_start_of_a_run():
    config = make_config()
    moving = [pipe for pipe in pipes(config, fixes(config, [(0, 0), (9, 0), (14, 36)], wander_m=0.3)) if pipe.sweep_deg]
    assert sum(pipe.sweep_s for pipe in moving) == pytest.approx(5 * 3600, abs=1300)


@pytest.mark.parametrize("wild", [1, 5, 20])
def test_wild_positions_on_the_field_do_not_move_the_pipe(wild):
    config = make_config()
    events = list(fixes(config, [(0, 20), (3, 20)]))
    lat_deg, lon_deg = config.pivot.plane.lat_lon(285, 140)
    events[100 : 100 + wild] = [replace(fix, lat_deg=lat_deg, lon_deg=lon_deg) for fix in events[100 : 100 + wild]]
    assert all(abs(pipe.bearing_deg - 20) < 1 and not pipe.sweep_deg for pipe in pipes(config, events))


def test_a_wild_first_position_waters_nothing():
    config = make_config()
    events = [*fixes(config, [(0.16, 200), (0.165, 200)]), *fixes(config, [(0.17, 20), (2, 20)])]
    found = pipes(config, events)
    assert not runs_deg(found)
    assert found[-1].bearing_deg == pytest.approx(20, abs=1)


@pytest.mark.parametrize("silent_hours", [4, 30])
def test_ground_crossed_while_the_gps_was_silent_is_credited_the_way_the_pipe_went(silent_hours):
    config = make_config()
    events = fixes(config, [(0, 0), (1, 0), (46, 350), (48, 350)], every_s=60)
    heard = [fix for fix in events if not 8 < (fix.time_s - START_S) / 3600 < 8 + silent_hours]
    assert sum(runs_deg(pipes(config, heard))) == pytest.approx(350, abs=1)


def test_one_fix_an_hour_is_enough():
    config = make_config()
    hourly = pipes(config, fixes(config, [(0, 0), (3, 0), (33, 240), (38, 240)], every_s=3600))
    assert runs_deg(hourly) == [pytest.approx(240, abs=1)]
