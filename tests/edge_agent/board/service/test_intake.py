from edge_agent.board.service.intake import Intake
from edge_agent.season.windows.binner import Binner
from firmware_bridge.events import Tick
from tests.support.machine import START_S, make_config


class DeadLine:
    now_s = 0.0

    def read(self, timeout_s):
        return []


def test_with_a_gps_dead_from_the_start_time_goes_on_from_the_database():
    config = make_config()
    binner = Binner(config)
    list(binner.feed([Tick(START_S)]))
    intake = Intake(config, DeadLine(), START_S)
    assert (intake.read(0), list(intake.problems())) == ([], [])
    intake.ports.now_s += 1900
    windows = list(binner.feed(intake.read(0)))
    assert [(window.end_s - START_S, window.health["gps"]["state"]) for window in windows] == [
        (600, "silent"),
        (1200, "silent"),
        (1800, "silent"),
    ]
    assert "no date and time" in next(intake.problems())


def test_a_new_database_waits_for_the_gps_and_ignores_the_boards_clock():
    intake = Intake(make_config(), DeadLine(), None)
    intake.ports.now_s += 86400
    assert intake.read(0) == []
