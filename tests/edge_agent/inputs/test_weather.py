"""Units, missing values, sub-daily rows, and ET0 where the file has none."""

from datetime import datetime, timedelta

import pytest
from pytest import approx

from edge_agent.inputs.watcher import InputFiles
from edge_agent.times import from_iso

US_ROWS = "2021-06-01,0.2,0.5,68\n2021-06-02,0.3,0,77\n"
US_DAYS = {"2021-06-01": (5.08, 12.7, 20), "2021-06-02": (7.62, 0, 25)}


def hourly(first, hours, cells, header="time,rain_mm,temp_c"):
    """`cells` gives a row's values from its stamp."""
    stamps = (datetime.fromisoformat(first) + timedelta(hours=hour) for hour in range(hours))
    return f"{header}\n" + "".join(f"{stamp.isoformat()},{cells(stamp)}\n" for stamp in stamps)


@pytest.mark.parametrize(
    "header",
    [
        "date,et0_in,rain_in,tmean_f",
        "Date,ETo (inches),Precip [in],Avg Temp °F",
        "Date,ETo,Rain,Temp\n,in/day,in,deg F",
        "Depths in inches and temperatures in Fahrenheit\nDate,ETo,Rain,Temp",
        "Units: US\nDate,ETo,Rain,Temp",
    ],
)
def test_us_units_that_the_file_states(weather, header):
    assert weather(f"{header}\n{US_ROWS}").days == US_DAYS


def test_a_title_that_gives_a_gauges_size_gives_no_unit(weather):
    assert weather("From the 8 inch gauge\ndate,rain\n2021-06-01,4\n").days["2021-06-01"][1] == 4


def test_unstated_units_that_cannot_be_metric_name_the_setting(weather):
    text = f"date,et0,rain,tmean\n{US_ROWS}"
    refusal = weather(text).refusal
    assert "table.csv: line 3: tmean has no unit" in refusal and "weather.units" in refusal
    assert weather(text, "--units", "us").days == US_DAYS
    assert weather(text, settings='[weather]\nunits = "us"').days == US_DAYS
    assert weather(text, settings='[files]\nunits = "us"').days == US_DAYS


def test_rain_with_no_unit_beside_fahrenheit_is_not_taken_for_mm(weather):
    assert "rain has no unit" in weather("date,rain,temp_f\n2021-06-01,0.5,68\n").refusal


def test_a_stated_unit_beats_the_setting(weather):
    assert weather("date,rain_mm,temp\n2021-06-01,4,68\n", "--units", "us").days["2021-06-01"][1:] == (4, 20)


@pytest.mark.parametrize(
    "heading",
    [
        "rain (tips)",
        "Rain (buckets)",
        "Rain (0.2 mm tips)",
        "Rain (1/100 mm)",
        "Rain x10 (mm)",
        "Daily rain (ticks)",
        "Rain mm/week",
        "rain_x10",
        "Rain (mm*10)",
    ],
)
def test_rain_in_a_unit_that_is_not_known_is_refused_by_name(weather, heading):
    assert heading in weather(f"date,et0,{heading}\n2021-06-01,4,50\n").refusal


def test_a_column_map_covers_unknown_headings(weather):
    text = "Dag;Verd;G2;Lucht\n2021-06-01;5;0,5;200\n"
    assert "[weather.columns]" in weather(text).refusal
    columns = '[weather.columns]\ndate = "dag"\net0 = "Verd (mm)"\nrain = "G2 (in)"\ntmean = "Lucht (0.1 C)"'
    assert weather(text, settings=columns).days == {"2021-06-01": (5, 12.7, 20)}
    assert "names it 'G3 (in)'" in weather(text, settings=columns.replace("G2", "G3")).refusal


@pytest.mark.parametrize("code", ["", "-999", "-9999.0", "-99", "-996", "999.99", "NaN", "M", "n/a", "---", "#N/A"])
def test_a_missing_value_is_absent_and_not_zero(weather, code):
    days = weather(f"date,et0_mm,rain_mm,tmean_c\n2021-06-01,{code},{code},{code}\n2021-06-02,4,T,20\n").days
    assert days == {"2021-06-01": (None, None, None), "2021-06-02": (4, 0, 20)}


def test_an_unknown_code_is_refused_until_it_is_listed(weather):
    text = "date,et0_mm,rain_mm\n2021-06-01,4,-8\n"
    assert "line 2: rain_mm comes to -8 mm" in weather(text).refusal and "weather.missing" in weather(text).refusal
    assert weather(text, settings="[weather]\nmissing = [-8]").days == {"2021-06-01": (4, None, None)}


def test_rows_may_be_out_of_order_or_copied_but_may_not_disagree(weather):
    text = "date,rain_mm\n2021-06-02,1\n2021-06-01,2\n2021-06-02,1\n"
    assert list(weather(text).days.items()) == [("2021-06-01", (None, 2, None)), ("2021-06-02", (None, 1, None))]
    assert "line 5: line 3 has the same date" in weather(text + "2021-06-01,3\n").refusal


def test_a_gauge_read_twice_on_one_day_is_not_taken_for_a_copy(weather):
    stamps = ("01 08:00", "02 08:00", "02 17:00", "03 08:00", "04 08:00")
    assert "line 4: line 3 has" in weather("date,rain_mm\n" + "".join(f"2021-06-{at},4\n" for at in stamps)).refusal


def test_a_day_stamped_with_its_midnight_in_utc_keeps_its_date(weather):
    text = "latitude,longitude,utc_offset_seconds\n52.5,13.4,7200\n\ntime,rain_sum (mm)\n1622498400,3\n1622584800,4\n"
    assert list(weather(text).days) == ["2021-06-01", "2021-06-02"]


def test_hours_that_add_up_to_an_impossible_day_are_refused(weather):
    text = hourly("2021-06-01T01:00", 24, lambda _: 5, "time,et0_mm")
    assert "line 2: on 2021-06-01, et0_mm should be less than or equal to 25" in weather(text).refusal


@pytest.mark.parametrize(
    ("setting", "zone", "wet_from"),
    [
        ("", "", "2021-06-01T20:00Z"),
        ('stamps = "start"', "", "2021-06-01T21:00Z"),
        ('timezone = "Etc/GMT+7"', "", "2021-06-01T21:00Z"),
        ("", " (Local Standard Time)", "2021-06-01T21:00Z"),
        ("", " (UTC)", "2021-06-01T14:00Z"),
    ],
)
def test_hourly_rain_falls_in_its_own_hour(save, configure, setting, zone, wet_from):
    save(hourly("2021-05-31T00:00", 72, lambda at: 12 * ((at.day, at.hour) == (1, 15)), f"time{zone},rain_mm"))
    inputs = InputFiles(configure(f'[weather]\nfile = "table.csv"\n{setting}')).inputs()
    start_s = from_iso(wet_from)
    windows_mm = [inputs.atmosphere(start_s + 600 * at, start_s + 600 * (at + 1)).rain_mm for at in range(-2, 8)]
    assert windows_mm == approx([0, 0, 2, 2, 2, 2, 2, 2, 0, 0])


def test_the_long_day_in_autumn_keeps_all_its_hours(weather):
    lines = hourly("2021-11-07T01:00", 24, lambda _: "1,5").splitlines()
    days = weather("\n".join([*lines[:2], *lines[1:]]), settings="").days
    assert days["2021-11-07"][1] == 25


def test_a_day_with_few_rows_has_no_mean_but_keeps_the_rain_that_fell(weather):
    days = weather(hourly("2021-06-01T20:00", 35, lambda at: f"{int(at.day == 3)},20")).days
    assert days == {"2021-06-02": (None, 1, 20), "2021-06-03": (None, 6, None)}


def test_penman_monteith_gives_fao_56s_worked_example(weather):
    """Example 18: Uccle on 6 July, 3.88 mm."""
    text = (
        "date,tmax,tmin,rhmax,rhmin,wind speed 10 m (km/h),solar (MJ/m2),elevation\n"
        "2021-07-06,21.5,12.3,84,63,10,22.07,100\n"
    )
    assert weather(text, "--latitude", 50.8).days["2021-07-06"][0] == approx(3.88, abs=0.03)


def test_temperature_alone_gives_hargreaves(weather):
    """At 20° S on 3 September the sun gives 32.2 MJ/m² above the air."""
    text = "date,tmax,tmin\n2021-09-03,28,12\n"
    expected_mm = 0.0023 * (20 + 17.8) * 16**0.5 * 0.408 * 32.2
    assert weather(text, "--latitude", -20).days["2021-09-03"][0] == approx(expected_mm, abs=0.01)
    done = weather(text)
    assert done.days["2021-09-03"] == (None, None, 20) and "--latitude" in done.err


@pytest.mark.parametrize("heading", ["ETr (mm)", "ETo (alfalfa)", "tall_reference_et", "ETRS"])
def test_alfalfa_et_is_not_taken_for_grass(weather, heading):
    assert weather(f"date,{heading}\n2021-06-01,6\n").days["2021-06-01"][0] == 5


def test_et_that_names_no_crop_is_flagged_and_can_be_declared_alfalfas(weather):
    text = "date,PET (mm)\n2021-06-01,6\n"
    done = weather(text)
    assert done.days["2021-06-01"][0] == 6 and "weather.columns.etr" in done.err
    assert weather(text, settings='[weather.columns]\netr = "PET"').days["2021-06-01"][0] == 5


@pytest.mark.parametrize("heading", ["Crop ET (mm)", "Actual ET (mm)", "Pan evaporation (mm)"])
def test_other_evaporation_is_not_taken_for_et0(weather, heading):
    assert weather(f"date,rain,{heading}\n2021-06-01,0,6\n").days["2021-06-01"][0] is None


def test_a_station_that_writes_zero_for_et_has_it_computed(weather):
    assert weather("date,ET,tmax,tmin\n2021-06-01,0.00,28,12\n", "--latitude", 50).days["2021-06-01"][0] > 5
