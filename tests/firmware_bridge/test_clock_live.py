"""The trusted clock with the monotonic clock as a witness."""

import pytest

from firmware_bridge import Bridge, Chunk, Fix, Reading, Tick, TrustedClock
from firmware_bridge.timing.utc import DAY_S, HOUR_S
from tests.support.wire import NOON_S, epochs, frame, only, parse


class Line:
    """A live port, on a clock of the test's own."""

    def __init__(self):
        self.bridge, self.now_s, self.events = Bridge(TrustedClock(NOON_S)), 0.0, []

    def send(self, data):
        self.events += self.bridge.feed(Chunk("", data, self.now_s))

    def wait(self, seconds):
        steps = max(1, min(round(seconds), 50))
        for _ in range(steps):
            self.now_s += seconds / steps
            self.events += self.bridge.idle(self.now_s)

    def talk(self, seconds, error_s=0, step_s=1):
        """A receiver in real time."""
        for _ in range(seconds // step_s):
            self.send(epochs([NOON_S + round(self.now_s) + error_s]))
            self.wait(step_s)

    def times(self, *kinds):
        return [round(event.time_s - NOON_S, 3) for event in only(kinds, self.events)]


@pytest.fixture
def line():
    return Line()


def test_the_first_time_is_given_within_seconds(line):
    line.talk(12)
    assert line.times(Fix) == list(range(11))


def test_the_monotonic_clock_carries_time_while_the_gps_is_silent(line):
    line.talk(30)
    line.wait(2 * HOUR_S)
    line.send(frame())
    assert line.times(Reading)[-1] == 30 + 2 * HOUR_S
    assert line.times(Tick) == list(range(600, 2 * HOUR_S + 1, 600))


@pytest.mark.parametrize("error_s", [0, -3, -40, 40])
def test_a_gps_that_comes_back_off_the_carried_clock_takes_over_without_going_back(line, error_s):
    line.talk(30)
    line.wait(HOUR_S)
    line.talk(100, error_s)
    given_s = line.times(Fix, Reading, Tick)
    assert given_s == sorted(given_s)
    assert len(line.times(Reading)) == 129
    assert line.times(Fix)[-1] == HOUR_S + 128 + error_s


@pytest.mark.parametrize("error_s", [300, 3 * HOUR_S, -3 * HOUR_S, 30 * DAY_S, 99.4 * DAY_S, 3000 * DAY_S])
def test_a_jump_against_the_monotonic_clock_holds_nothing_up_and_loses_nothing(line, error_s):
    line.talk(900, step_s=30)
    line.talk(2 * HOUR_S, error_s, step_s=30)
    assert line.times(Fix)[-1] == 870 + 2 * HOUR_S
    line.talk(300, step_s=30)
    assert line.times(Fix) == line.times(Reading) == list(range(0, 1200 + 2 * HOUR_S, 30))


def test_a_receiver_that_insists_for_hours_is_right(line):
    line.talk(900, step_s=30)
    line.talk(7 * HOUR_S, 2 * DAY_S, step_s=30)
    assert line.times(Fix)[-1] == 870 + 7 * HOUR_S + 2 * DAY_S
    assert len(line.times(Reading)) == (900 + 7 * HOUR_S) // 30


def test_a_wild_date_gains_nothing_from_an_earlier_false_alarm(line):
    line.talk(900, step_s=30)
    line.talk(30, 300, step_s=30)
    line.wait(900)
    line.talk(900, step_s=30)
    line.talk(90, 200 * DAY_S, step_s=30)
    assert line.times(Fix)[-1] == 2790


def test_a_receiver_that_keeps_returning_to_the_right_date_is_never_believed_wrong(line):
    line.talk(900, step_s=30)
    for _ in range(8):
        line.talk(HOUR_S - 30, 30 * DAY_S, step_s=30)
        line.talk(30, step_s=30)
    assert line.times(Fix) == list(range(0, 900 + 8 * HOUR_S, 30))


def test_a_wild_last_word_does_not_stop_the_clock(line):
    line.talk(30)
    line.talk(1, 30 * DAY_S)
    line.wait(HOUR_S)
    assert line.times(Fix) == list(range(31))
    assert line.times(Tick)[-1] == HOUR_S


def test_a_short_burst_is_believed_once_it_ends(line):
    line.send(epochs([NOON_S, NOON_S + 1, NOON_S + 2]))
    line.wait(15)
    assert line.times(Fix) == [0, 1, 2]


@pytest.mark.parametrize("speed", [1, 3, 60, 1e6])
def test_a_log_played_at_any_speed_gets_the_times_of_its_replay(line, speed):
    seconds = [*range(0, 3000, 120), *range(3000, 6000, 30), *range(20_000, 23_000, 30)]
    for second in seconds:
        line.wait(second / speed - line.now_s + 0.05 * (second % 7 == 0))
        line.send(epochs([NOON_S + second]))
    line.events += line.bridge.finish()
    replayed = parse(Bridge(TrustedClock(NOON_S)), *(epochs([NOON_S + second]) for second in seconds))
    assert only((Fix, Reading), line.events) == replayed


def test_a_pause_in_the_playing_changes_no_time(line):
    for start in 0, 100:
        line.send(epochs(range(int(NOON_S) + start, int(NOON_S) + start + 100)))
        line.wait(120)
    assert line.times(Fix) == line.times(Reading) == list(range(200))


def test_captures_from_either_side_of_a_power_cut(line):
    line.talk(900, step_s=30)
    line.now_s = 0
    line.talk(900, 5 * HOUR_S, step_s=30)
    assert line.times(Fix) == [*range(0, 900, 30), *range(5 * HOUR_S, 5 * HOUR_S + 900, 30)]
