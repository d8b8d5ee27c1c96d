"""The trusted clock on plain logs, where the sentences are the only evidence."""

import pytest

from firmware_bridge import Bridge, Chunk, Fault, Fix, Reading, Tick, TrustedClock
from firmware_bridge.timing.utc import DAY_S, HOUR_S, ROLLOVER_S
from firmware_bridge.wire.framing import sentence
from tests.support.wire import HERE, NOON_S, epochs, frame, gga, only, parse, rmc, zda

YEAR_S = 365 * DAY_S
MIDNIGHT_S = NOON_S + 12 * HOUR_S
PLANTED_S = NOON_S - 24 * DAY_S


def every(step_s, count, start_s=NOON_S):
    return [start_s + step_s * number for number in range(count)]


def trusted(*chunks, season_s=PLANTED_S):
    return parse(Bridge(TrustedClock(season_s)), *chunks)


def times(kind, events):
    return [event.time_s and round(event.time_s, 3) for event in only(kind, events)]


def assert_all_at(events, times_s):
    assert times(Fix, events) == times(Reading, events) == [round(time_s, 3) for time_s in times_s]


@pytest.mark.parametrize("step_s", [0.1, 1, 30, 120, HOUR_S])
@pytest.mark.parametrize("count", [2, 150])
def test_any_rate_is_believed_with_nothing_lost(step_s, count):
    events = trusted(epochs(every(step_s, count)))
    assert_all_at(events, every(step_s, count))
    assert not only(Fault, events)


@pytest.mark.parametrize("after", [4, 100])
@pytest.mark.parametrize("before", [4, 50])
@pytest.mark.parametrize("gap_s", [45, 700, 5 * HOUR_S, 23.5 * HOUR_S, 3.3 * DAY_S, 5 * DAY_S + 777, 250.4 * DAY_S])
def test_a_power_cut_is_believed_with_nothing_lost(gap_s, before, after):
    times_s = every(30, before) + every(30, after, NOON_S + 30 * before + gap_s)
    assert_all_at(trusted(epochs(times_s)), times_s)


@pytest.mark.parametrize("days", [1, 3, 365])
@pytest.mark.parametrize("extra_s", [0, 30])
def test_so_is_one_of_whole_days(days, extra_s):
    times_s = every(30, 50) + every(30, 70, NOON_S + 49 * 30 + days * DAY_S + extra_s)
    assert_all_at(trusted(epochs(times_s)), times_s)


def test_so_is_a_flickering_supply():
    times_s = every(1, 30) + [time_s for burst in range(1, 20) for time_s in every(1, 3, NOON_S + burst**2 * 5000)]
    assert_all_at(trusted(epochs(times_s)), times_s)


@pytest.mark.parametrize("gap_s", [13 * HOUR_S, 23.5 * HOUR_S, 2.6 * DAY_S])
def test_ggas_before_the_first_rmc_after_a_gap_get_its_date(gap_s):
    times_s = every(1, 30) + every(1, 400, NOON_S + gap_s)
    log = b"".join(gga(time_s) + rmc(time_s) * (n % 5 == 4 or n == 0) + frame() for n, time_s in enumerate(times_s))
    assert_all_at(trusted(log), times_s)


@pytest.mark.parametrize("shift_s", [DAY_S, -DAY_S, 30 * DAY_S, -60 * DAY_S, 7 * YEAR_S, -5 * YEAR_S, 40 * YEAR_S])
@pytest.mark.parametrize(("first", "count"), [(0, 1), (0, 5), (1, 3), (50, 1), (50, 18), (99, 1), (95, 5)])
@pytest.mark.parametrize("step_s", [1, 120])
def test_a_wild_date_moves_nothing_and_loses_nothing(shift_s, first, count, step_s):
    times_s = every(step_s, 100)
    sent_s = [time_s + shift_s * (first <= n < first + count) for n, time_s in enumerate(times_s)]
    assert_all_at(trusted(b"".join(rmc(t) + gga(t) + zda(t) + frame() for t in sent_s)), times_s)


def test_a_wild_date_is_reported():
    times_s = every(1, 40)
    times_s[20] += YEAR_S
    assert only(Fault, trusted(epochs(times_s))) == [Fault("time_jump")]


@pytest.mark.parametrize("shift_s", [50, 400, 5 * HOUR_S, 11.9 * HOUR_S, -50, -400, -5 * HOUR_S])
@pytest.mark.parametrize("gga_first", [False, True])
def test_a_wild_hour_in_one_gga_moves_nothing(shift_s, gga_first):
    times_s = every(10, 60)
    pairs = [[rmc(time_s), gga(time_s + shift_s * (n == 30))] for n, time_s in enumerate(times_s)]
    assert_all_at(trusted(b"".join(b"".join(pair[:: -1 if gga_first else 1]) + frame() for pair in pairs)), times_s)


@pytest.mark.parametrize("shift_s", [5 * HOUR_S, -5 * HOUR_S, 99.3 * DAY_S])
def test_a_jump_that_proves_false_leaves_its_frames_at_the_last_good_time(shift_s):
    times_s = every(10, 60)
    events = trusted(epochs(time_s + shift_s * (30 <= n < 40) for n, time_s in enumerate(times_s)))
    assert times(Fix, events) == times_s[:30] + times_s[40:]
    assert times(Reading, events) == times_s[:30] + [times_s[29]] * 10 + times_s[40:]


def test_a_wild_date_just_after_a_power_cut_costs_neither():
    times_s = every(30, 30) + every(30, 60, NOON_S + 5 * HOUR_S)
    assert_all_at(trusted(epochs(time_s + 3 * YEAR_S * (n == 33) for n, time_s in enumerate(times_s))), times_s)


def test_corrupt_lines_after_a_power_cut_do_not_refute_it():
    times_s = every(1, 30) + every(1, 200, NOON_S + 3.3 * DAY_S)
    assert_all_at(trusted(epochs(t - 99 * DAY_S * (n in (60, 150, 220)) for n, t in enumerate(times_s))), times_s)


def test_nor_do_missing_dates_from_an_hourly_receiver():
    times_s = every(HOUR_S, 30) + every(HOUR_S, 60, NOON_S + 30 * HOUR_S + 5 * DAY_S)
    assert_all_at(trusted(b"".join(rmc(t) * (n % 4 != 3) + gga(t) + frame() for n, t in enumerate(times_s))), times_s)


def test_a_date_years_ahead_is_not_believed_for_hours_on_end():
    times_s = every(120, 400)
    assert_all_at(trusted(epochs(time_s + 5 * YEAR_S * (n > 20) for n, time_s in enumerate(times_s))), times_s)


def test_but_a_log_that_goes_on_there_for_a_day_is():
    times_s = every(120, 20) + every(120, 800, NOON_S + 2.5 * YEAR_S)
    assert_all_at(trusted(epochs(times_s)), times_s)


def test_a_stretch_that_is_logged_twice_is_refused_and_time_never_goes_back():
    events = trusted(epochs(every(30, 400)), epochs(every(30, 400, NOON_S + 3000)))
    assert times(Fix, events) == every(30, 500)
    assert times(Reading, events) == sorted(times(Reading, events))
    assert Fault("time_behind") in events


@pytest.mark.parametrize("rollovers", [-1, -2, 1])
def test_a_week_rollover_is_moved_to_the_season(rollovers):
    assert_all_at(trusted(epochs(every(1, 20, NOON_S + rollovers * ROLLOVER_S))), every(1, 20))


def test_a_rollover_in_mid_log_needs_no_season():
    times_s = every(1, 40)
    assert_all_at(trusted(epochs(t - ROLLOVER_S * (t > NOON_S + 20) for t in times_s), season_s=None), times_s)


def test_a_log_read_again_after_a_stop_gets_the_same_times():
    log = epochs(every(HOUR_S, 200))
    assert trusted(log, season_s=NOON_S + 5 * DAY_S) == trusted(log)


@pytest.mark.parametrize("make_clock", [lambda: None, TrustedClock])
def test_midnight_arrives_in_a_gga_before_the_new_date(make_clock):
    times_s = every(1, 40, MIDNIGHT_S - 22)
    log = b"".join(gga(time_s) + rmc(time_s) * (n % 5 == 0) + frame() for n, time_s in enumerate(times_s))
    assert_all_at(parse(Bridge(make_clock()), log), times_s)


def test_an_rmc_that_is_late_to_turn_its_date():
    times_s = every(1, 40, MIDNIGHT_S - 20)
    assert_all_at(trusted(epochs(time_s - DAY_S * (time_s == MIDNIGHT_S) for time_s in times_s)), times_s)


@pytest.mark.parametrize("make_clock", [lambda: None, TrustedClock])
def test_a_leap_second(make_clock):
    leap = sentence(f"GPRMC,235960.00,A,{HERE},,,030621,,") + frame()
    events = parse(Bridge(make_clock()), epochs(every(1, 20, MIDNIGHT_S - 20)), leap, epochs(every(1, 5, MIDNIGHT_S)))
    assert_all_at(events, [*every(1, 20, MIDNIGHT_S - 20), MIDNIGHT_S - 0.01, *every(1, 5, MIDNIGHT_S)])


def test_one_date_and_then_only_ggas_for_days():
    times_s = every(120, 1500) + every(120, 50, NOON_S + 1500 * 120 + 14 * HOUR_S)
    assert_all_at(trusted(zda(NOON_S) + b"".join(gga(time_s) + frame() for time_s in times_s)), times_s)


def test_one_wild_date_and_then_only_ggas():
    times_s = every(30, 200)
    log = epochs(times_s[:20]) + rmc(times_s[20] + 30 * DAY_S) + b"".join(gga(t) + frame() for t in times_s[20:])
    assert_all_at(trusted(log), times_s)


def test_a_cold_receivers_default_date_does_not_start_the_clock():
    cold = b"".join(rmc(time_s, ",,,", "V") + zda(time_s) for time_s in every(1, 600, NOON_S + 200 * DAY_S))
    events = trusted(cold + frame(), epochs(every(1, 20)))
    assert times(Reading, events) == [None, *every(1, 20)]
    assert not only(Tick, events)


def test_time_goes_on_while_the_fix_is_lost():
    lost_s = every(120, 30, NOON_S + 600)
    events = trusted(epochs(every(30, 20)), *(rmc(time_s, ",,,", "V") + frame() for time_s in lost_s))
    assert times(Tick, events) == times(Reading, events)[20:] == lost_s


def test_frames_that_go_on_without_a_gps_lose_their_time():
    frames_s = times(Reading, trusted(epochs(every(1, 20)), frame() * 2000))
    assert frames_s[20] == NOON_S + 19
    assert frames_s[-1500:] == [None] * 1500


@pytest.mark.parametrize("error_s", [0, -1, -ROLLOVER_S, 40 * DAY_S, -40 * DAY_S, 3 * HOUR_S, -3 * HOUR_S])
def test_a_second_receiver_that_goes_wrong_keeps_its_fixes_and_cannot_move_the_clock(error_s):
    times_s = every(10, 600) + every(10, 100, NOON_S + 7 * HOUR_S)
    chunks = [
        Chunk(port, rmc(time_s + error_s * (port == "b" and 50 < n < 550)) + frame())
        for n, time_s in enumerate(times_s)
        for port in "ab"
    ]
    events = trusted(*chunks)
    for port in "ab":
        assert_all_at([event for event in events if event.port == port], times_s)


@pytest.mark.parametrize("order", [1, -1])
def test_of_two_receivers_that_never_agree_the_earlier_is_followed(order):
    sources = [("a", 0), ("b", 40 * DAY_S)][::order]
    events = trusted(*(Chunk(port, rmc(t + error_s)) for t in every(10, 400) for port, error_s in sources))
    assert sorted(times(Fix, events)) == sorted(2 * every(10, 400))
