"""Made-up days of a 290 m machine with a wandering GPS, from fixes to alerts. Times are hours from the start."""

import re
from datetime import UTC, datetime

import numpy as np
import pytest

from edge_agent.config import Config
from edge_agent.inputs.rows import IrrigationRow
from edge_agent.inputs.season import Inputs
from edge_agent.times import HOUR_S, from_iso
from harness.seasons.stalls import Receiver, changes, events, windows

START_S = from_iso("2021-06-12T00:00:00Z")
PIVOT = {"id": "north", "latitude": 49.7, "longitude": -112.8, "radius_m": 290, "timezone": "America/Edmonton"}
SLOWEST = 360 / 70  # degrees an hour
STALLED = {0: 0, 1: 0, 7.05: 6.05 * SLOWEST, 10: 6.05 * SLOWEST, 12: 8.05 * SLOWEST}
WHOLE_TURN = {0: 40, 1: 40, 11: 399, 15: 399}


def run(path, diary=(), wet=None, arc_deg=None, every_s=60, restart=False, lost=(0, 0), **receiver):
    """`path` gives the bearing at each hour. `wet` is the span in which flow frames show water."""
    config = Config(pivot=PIVOT | {"arc_deg": arc_deg})

    def hours(time_s):
        return (time_s - START_S) / HOUR_S

    def moment(hour):
        return hour and datetime.fromtimestamp(START_S + hour * HOUR_S, UTC)

    def bearing_deg(times_s):
        return np.interp(hours(times_s), list(path), list(path.values()))

    flow = wet and (lambda time_s: 50.0 * (wet[0] <= hours(time_s) < wet[1]))
    made = events(config, START_S, START_S + max(path) * HOUR_S, bearing_deg, Receiver(**receiver), flow, every_s)
    made = (event for event in made if not lost[0] <= hours(event.time_s) < lost[1])
    rows = [IrrigationRow(start=moment(start), end=moment(end), depth_mm=mm) for start, end, mm in diary]
    return changes(config, Inputs(config, irrigation=rows), windows(config, made, restart), restart)


def told(found):
    return [f"{change.kind} {change.state}" for change in found]


def hour(change):
    return (from_iso(change.time) - START_S) / HOUR_S


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("source", [{"diary": [(1, 70, 24)]}, {"wet": (1, 70)}])
def test_a_stall_at_the_slowest_speed_is_told_within_half_an_hour(source, seed):
    raised, cleared = run(STALLED, seed=seed, **source)
    assert told([raised, cleared]) == ["stall raised", "stall cleared"]
    assert raised.id == cleared.id
    assert 7.05 < hour(raised) <= 7.55
    assert 10 < hour(cleared) <= 10.7
    assert from_iso(raised.since) == pytest.approx(START_S + 7.05 * HOUR_S, abs=600)
    assert re.search(r"at 3[12]° since (00:5|01:[01])\d on Sat 12 Jun", raised.text)  # 01:03 in Alberta


def test_restarts_change_nothing():
    assert run(STALLED, wet=(1, 70), restart=True) == run(STALLED, wet=(1, 70))


def test_a_stall_clears_when_the_pump_is_stopped():
    assert [hour(change) for change in run(STALLED, wet=(1, 9), diary=[(1, 10, 24)])][1] < 9.3


def test_a_pipe_that_never_sets_off_has_stalled():
    (raised,) = run({0: 40, 5: 40}, wet=(3, 9))
    assert raised.kind == "stall"
    assert 3.25 < hour(raised) <= 3.75


def test_a_stall_stays_open_while_the_gps_is_lost():
    found = run(STALLED, diary=[(1, 70, 24)], lost=(8, 9.5))
    assert told(found) == ["stall raised", "sensor raised", "sensor cleared", "stall cleared"]


@pytest.mark.parametrize(
    "case",
    [
        pytest.param({"path": WHOLE_TURN}, id="a whole turn"),
        pytest.param({"path": WHOLE_TURN, "diary": [(0.1, 12, 12)]}, id="a diary an hour too wide"),
        pytest.param({"path": WHOLE_TURN, "wet": (0.8, 11.2)}, id="a pump that primes and runs on"),
        pytest.param({"path": WHOLE_TURN, "wet": (1, 11.01), "every_s": 3600}, id="hourly frames"),
        pytest.param({"path": STALLED, "wet": (1, 7.1), "diary": [(1, 10, 24)]}, id="the frames overrule the diary"),
        pytest.param({"path": STALLED, "diary": [(1, 7.5, 24), (9.5, 12, 24)]}, id="a noted pause, rounded"),
        pytest.param({"path": STALLED, "diary": [(1, 12, 0)], "wet": (0, 0)}, id="a dry run"),
        pytest.param({"path": {0: 0, 1: 0, 9: 40}, "wet": (1, 9), "lost": (4, 4.8)}, id="a gap in the fixes"),
        pytest.param({"path": {0: 0, 1: 0, 4: 60, 9: 85}, "wet": (1, 9)}, id="slowing to a quarter"),
        pytest.param({"path": {0: 0, 1: 0, 9: 40}, "wet": (1, 9), "wander_m": 3, "jitter_m": 2}, id="a poor receiver"),
        pytest.param({"path": {0: 0, 1: 0, 5: 21, 8: 5}, "wet": (1, 9)}, id="turning back in mid-field"),
        pytest.param({"path": {0: 0, 1: 0, 7: 30, 7.2: 30, 12: 6}, "wet": (1, 12), "arc_deg": (0, 30)}, id="reversal"),
        pytest.param({"path": {0: 0, 1: 0, 4: 60, 4.1: 60, 9: 35}, "wet": (1, 9)}, id="coming back more slowly"),
        pytest.param({"path": {0: 0, 1: 0, 7: 30, 12: 30}, "arc_deg": (0, 30)}, id="the end of a part circle"),
    ],
)
def test_ordinary_days_raise_nothing(case):
    assert run(**case) == []


@pytest.mark.parametrize("diary", [[], [(1, None, 24)]])
def test_a_short_pass_of_which_nothing_is_known_has_stopped(diary):
    assert told(run(STALLED, diary=diary)) == ["stopped raised", "stopped cleared"]


def test_a_pipe_left_for_a_day_is_parked_there():
    found = run({0: 0, 1: 0, 4: 90, 30: 90, 40: 450, 42: 450}, period_s=120)
    assert told(found) == ["stopped raised", "stopped cleared"]
    assert 28 < hour(found[1]) < 29


@pytest.mark.parametrize("diary", [[], [(1, 11, 12)]])
def test_losing_the_water_on_the_move_is_told(diary):
    raised, cleared = run(WHOLE_TURN, wet=(1, 5), diary=diary)
    assert told([raised, cleared]) == ["no_water raised", "no_water cleared"]
    assert 5 < hour(raised) <= 5.5
    assert hour(cleared) > 11


def test_a_pump_that_never_starts_is_told_only_if_the_diary_says_it_should():
    assert told(run(WHOLE_TURN, wet=(0, 0), diary=[(1, 11, 12)]))[0] == "no_water raised"
    assert run(WHOLE_TURN, wet=(0, 0)) == []
