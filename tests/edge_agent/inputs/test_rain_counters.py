"""Running totals of rain and ET, known by heading or by behaviour, beside rain that only resembles them."""

from datetime import datetime, timedelta
from itertools import accumulate

import pytest
from pytest import approx

START = datetime.fromisoformat("2021-06-01T00:00")
# In quarter hours from the start. One shower runs through midnight, and the next day's first is larger than the last.
SHOWERS_MM = {20: 0.6, 21: 2.4, 22: 3.0, 93: 1.2, 94: 0.4, 95: 1.6, 97: 2.2, 98: 8.0, 150: 0.8, 151: 4.2, 200: 7.0}
RAIN_MM = [SHOWERS_MM.get(quarter, 0.0) for quarter in range(1, 289)]
DAYS_MM = {"2021-06-01": 9.2, "2021-06-02": 15.2, "2021-06-03": 7.0}


def since(quarters, shift=0):
    """Starts again every so many quarter hours. With no shift, the row on the mark closes the old period."""
    return [sum(RAIN_MM[max((at + shift) // quarters * quarters - shift, 0) : at + 1]) for at in range(288)]


def rolling(quarters):
    return [sum(RAIN_MM[max(at + 1 - quarters, 0) : at + 1]) for at in range(288)]


def events():
    return list(
        accumulate(
            zip(RAIN_MM, rolling(24), strict=True), lambda total, now: (total + now[0]) * bool(now[1]), initial=0
        )
    )[1:]


def table(heading, values, step=timedelta(minutes=15)):
    rows = (f"{START + step * at:%Y-%m-%d %H:%M},{round(value, 2)}\n" for at, value in enumerate(values, 1))
    return f"time,{heading}\n{''.join(rows)}"


def rain_of(done):
    return {date: rain_mm for date, (_, rain_mm, _) in done.days.items() if rain_mm}


COUNTERS = {
    "daily": (
        since(96),
        ["Daily Rain", "Rain today", "rain_day", "Rain so far", "Precip. Accum.", "Rain", "RAIN TOTAL"],
    ),
    "daily, zero at 00:00": (since(96, 1), ["DailyRain", "Rain since midnight", "Rain"]),
    "daily, from 9 am": (since(96, 60), ["Daily rain", "Rain since 9am", "Rain"]),
    "hourly": (since(4), ["Hourly Rain", "Rain this hour"]),
    "the last hour": (rolling(4), ["Hourly rain", "Rain last hour", "rain_1h", "Rain 60 min"]),
    "the last 24 hours": (rolling(96), ["Rain 24h", "Rain (24 hr)", "Rain last 24 hours"]),
    "event": (events(), ["Event Rain", "Storm rain", "Rain"]),
    "season": (
        [1210 + mm for mm in since(999)],
        ["Yearly rain", "Cumulative rainfall", "Rain counter", "Precipitation"],
    ),
    "from zero": (since(999), ["Accumulated precipitation", "Rain YTD", "Total rain"]),
    "no counter": (RAIN_MM, ["Rain", "Total rain", "Rain accumulation", "Rain_Tot"]),
}


@pytest.mark.parametrize(("kind", "heading"), [(kind, each) for kind, (_, many) in COUNTERS.items() for each in many])
def test_each_kind_of_counter_gives_the_rain_that_fell(weather, kind, heading):
    done = weather(table(f"{heading} (mm)", COUNTERS[kind][0]))
    assert rain_of(done) == approx(DAYS_MM)
    assert ("running total" in done.err) == (kind != "no counter")


def test_a_counter_is_read_with_its_newest_row_first(weather):
    header, *rows = table("Daily rain (mm)", since(96)).splitlines()
    assert rain_of(weather("\n".join([header, *rows[::-1]]))) == approx(DAYS_MM)


def test_a_days_counter_in_a_utc_file_starts_again_at_the_pivots_midnight(weather):
    text = "time,Daily rain (mm)\n" + "".join(
        f"2021-06-{at}:00Z,{mm}\n" for at, mm in [("01T23", 2), ("02T00", 3), ("02T01", 5)]
    )
    assert rain_of(weather(text, settings="")) == {"2021-06-01": 5}


def test_a_console_whose_midnight_moves_by_an_hour_counts_nothing_twice(weather):
    values = [0] * 20 + [5] * 4 + [0] * 20 + [7] * 5 + [0] * 20 + [3] * 3 + [0] * 3
    assert rain_of(weather(table("Daily rain (mm)", values, timedelta(hours=1)))) == {
        "2021-06-01": 5,
        "2021-06-02": 7,
        "2021-06-03": 3,
    }


@pytest.mark.parametrize(
    "heading", ["Rain since 9am", "Rain since last reading", "Storm rain", "Daily accumulated rain"]
)
def test_a_row_for_each_day_or_storm_holds_its_own_rain(weather, heading):
    assert [*rain_of(weather(table(f"{heading} (mm)", [5, 12, 20], timedelta(1)))).values()] == [5, 12, 20]


def test_a_days_counter_starts_again_even_where_it_does_not_fall(weather):
    done = weather(table("Daily rain (mm)", [0, 2, 2, 2, 5, 5, 6, 6, 0, 0], timedelta(hours=6)))
    assert rain_of(done) == {"2021-06-01": 2, "2021-06-02": 6}


@pytest.mark.parametrize(
    ("heading", "values", "rain_mm"),
    [
        ("Precip", [86.4, 86.3, 86.4, 94.0, 93.9, 94.0], [0, 0, 7.6, 0, 0]),  # a weighing gauge wavers
        ("Season rain", [86.4, 0, 86.4, 90.4], [0, 0, 4]),  # drops out
        ("Season rain", [480, 485, 60, 62], [5, None, 2]),  # and is emptied
        ("Monthly rain", [40, 42, 30, 30], [2, 30, 0]),
        ("Precip", [86.4] * 5, [0, 0, 0, 0]),
        ("Precip", [86.4, 88.4, 91.4, 95.4], [2, 3, 4]),
    ],
)
def test_a_long_counter_read_once_a_day(weather, heading, values, rain_mm):
    days = weather(table(f"{heading} (mm)", values, timedelta(1))).days
    assert [day[1] for day in days.values()] == approx([None, *rain_mm])


def test_a_total_at_the_days_start_holds_the_day_befores_rain(weather):
    text = "Date,Precipitation Accumulation (in) Start of Day Values\n2021-06-01,10.0\n2021-06-02,10.5\n2021-06-03,10.5"
    assert rain_of(weather(text)) == {"2021-06-01": 12.7}


@pytest.mark.parametrize(
    ("values", "hours"),
    [
        ([0, 0.2, 0.2, 0.2, 0.4, 0.4, 0.4], 1),  # drizzle, still falling
        ([0, 1.2, 3.4, 7.4, 9.0], 1),  # a storm, still building
        ([0, 3, 3, 3, 3, 3, 3, 0], 1),
        ([0, 1.2, 1.2, 1.2, 2.0, 2.0, 2.0, 1.5, 1.5, 1.5, 0], 1),  # a model's three-hour amounts
        ([2, 5, 5, 12], 24),
        ([4, 4, 4, 4, 4], 24),
        ([0, 0, 0, 12, 12], 24),
    ],
)
def test_rain_that_rises_or_repeats_is_still_summed(weather, values, hours):
    assert sum(rain_of(weather(table("Rain (mm)", values, timedelta(hours=hours)))).values()) == approx(sum(values))


def test_the_setting_overrules_the_reader(weather):
    text = table("Rain (mm)", [2, 2, 2, 5, 5, 5], timedelta(1))
    assert sum(rain_of(weather(text)).values()) == 3
    assert sum(rain_of(weather(text, settings="[weather]\nrain_is_total = false")).values()) == 21
    text = table("Rain (mm)", [2, 5, 12], timedelta(1))
    assert sum(rain_of(weather(text, settings="[weather]\nrain_is_total = true")).values()) == 10


def test_the_days_et_so_far_is_a_counter_too(weather):
    text = table("ETo today (mm)", [hour % 24 / 5 for hour in range(48)], timedelta(hours=1))
    assert [day[0] for day in weather(text).days.values()] == approx([4.6, 4.6])


def test_the_last_hours_rain_in_rows_further_apart_is_refused(weather):
    assert (
        "Hourly rain (mm) covers an hour" in weather(table("Hourly rain (mm)", [0, 2, 0], timedelta(hours=4))).refusal
    )


def test_an_interval_that_changes_gives_whole_days(weather):
    """Means are weighted by time, and a rate is worth its own row's interval."""
    minutes = [*range(10, 2161, 10), *range(2220, 4321, 60)]
    rows = "".join(f"{START + timedelta(minutes=at)},{10 if at <= 2160 else 20},0.25,6\n" for at in minutes)
    days = weather(f"time,temp (C),rain (mm/h),ETo (mm/day)\n{rows}").days
    assert list(days.values()) == [(6, 6, 10), (6, 6, 15), (6, 6, 20)]
