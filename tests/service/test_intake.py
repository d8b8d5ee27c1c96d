from edge_agent.service.intake import Intake
from edge_agent.windows.binner import Binner
from firmware_bridge.events import Tick
from tests.support.machine import START_S, make_config


class DeadLine:
    def read(self, timeout_s):
        return []


def test_with_a_gps_dead_from_the_start_time_goes_on_from_the_database():
    config, clock_s = make_config(), [5000.0]
    binner = Binner(config)
    list(binner.feed([Tick(START_S)]))
    intake = Intake(config, DeadLine(), START_S, lambda: clock_s[0])
    assert (intake.read(0), list(intake.problems())) == ([], [])
    clock_s[0] += 1900
    windows = list(binner.feed(intake.read(0)))
    assert [(window.end_s - START_S, window.health["gps"]["state"]) for window in windows] == [
        (600, "silent"),
        (1200, "silent"),
        (1800, "silent"),
    ]
    assert "no date and time" in next(intake.problems())


def test_a_new_database_waits_for_the_gps_and_ignores_the_boards_clock():
    clock_s = [0.0]
    intake = Intake(make_config(), DeadLine(), None, lambda: clock_s[0])
    clock_s[0] += 86400
    assert intake.read(0) == []
